"""No result shows another run's data, and results cross processes and threads."""

import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from cases import ROOT, case, located, python, template_file, traced

import fesurf

SHORT = {"loading.stop": 8.3, "loading.report": None}
AT_REST = {"loading.stretch": 1, "loading.stop": 1, "surface": {"law": "tension"}}


@pytest.mark.parametrize(
    ("first", "second"),
    [(SHORT, SHORT | {"surface.mu": 0.1}), (AT_REST, AT_REST | {"bulk.mu": 2})],
    ids=["another shape", "the same table, but another pressure"],
)
def test_a_result_never_hands_out_the_fields_of_the_run_that_replaced_it(tmp_path, first, second):
    options = {"model": "fe", "plots": False, "overwrite": True}
    results = (
        fesurf.run(case("fixed-ends", first), tmp_path, **options),
        fesurf.load_result(tmp_path),
    )
    assert np.array_equal(*(result.fe.fields(0).pressure for result in results))
    fesurf.run(case("fixed-ends", second), tmp_path, **options)
    for result in results:
        with pytest.raises(fesurf.InputError, match="a later run has replaced"):
            result.fe.fields(0)


def test_a_folder_of_format_1_is_told_from_the_run_that_replaces_it(tmp_path):
    folder = shutil.copytree(ROOT / "tests/frozen/format-1/result", tmp_path / "result")
    earlier = fesurf.load_result(folder)
    fesurf.run(case("fixed-ends", SHORT), folder, plots=False, overwrite=True)
    with pytest.raises(fesurf.InputError, match="a later run has replaced"):
        earlier.fe.fields(0)


def test_an_extended_run_keeps_its_earlier_fields_and_drops_its_earlier_pictures(tmp_path):
    before = fesurf.run(case("fixed-ends", SHORT), tmp_path, model="fe", plots=False).fe
    (tmp_path / "diagram.png").write_text("of the shorter run")
    after = fesurf.run(case(), tmp_path, model="fe", plots=False, resume=True).fe
    assert np.array_equal(before.fields(3).stress, after.fields(3).stress)
    assert len(fesurf.load_result(tmp_path).fe.fields(-1).points) > 0
    assert not (tmp_path / "diagram.png").exists()


def stiffening(modulus):
    """A law whose energy reads `modulus[0]` whenever it is called."""

    class Stiffening(fesurf.SurfaceLaw, name="stiffening"):
        gamma: float = fesurf.parameter("tension", at_least=0)

        def energy(self, I1s, Js):
            return self.gamma * Js + modulus[0] * (Js - 1) ** 2 / 2

    return Stiffening(gamma=0)


def closed_form(modulus, x=1.5):
    """The long-wave onset of that law, whose Φ gains K (√λ − 1)² / 2."""
    return 2 * (x**3 + 2) / x**1.5 + modulus


def test_a_law_is_what_its_energy_says_now(tmp_path):
    modulus = [0.5]
    mine = case("fixed-ends", {"surface": stiffening(modulus), "loading.stop": 7})
    fesurf.run(mine, tmp_path, model="1d", plots=False)
    for modulus[0] in (0.5, 1.0, 0.5, 1.0):
        assert fesurf.onset(mine).long_wave.parameter == pytest.approx(closed_form(modulus[0]))
    with pytest.raises(fesurf.InputError, match="your law has changed"):
        fesurf.run(mine, tmp_path, model="1d", resume=True)


def test_two_laws_of_one_name_each_keep_their_own_energy():
    cases = [case("fixed-ends", {"surface": law}) for law in (stiffening([0.5]), stiffening([1]))]
    onsets = [fesurf.onset(fesurf.load_case(each, {"loading.stop": 9})) for each in cases]
    assert [onset.long_wave.parameter for onset in onsets] == pytest.approx(
        [closed_form(0.5), closed_form(1)]
    )


def test_a_result_is_pickled_with_its_fields_and_needs_no_dolfinx_afterwards(tmp_path):
    result = traced("fixed-ends")
    (tmp_path / "result").write_bytes(pickle.dumps((result, fesurf.onset(case()), case())))
    code = """
import pickle, sys
result, _, _ = pickle.load(open(sys.argv[1], "rb"))
print(result.fe.fields(-1).von_mises.max(), "dolfinx" in sys.modules)
"""
    assert python(code, tmp_path / "result").stdout.split() == [
        str(result.fe.fields(-1).von_mises.max()),
        "False",
    ]


def test_one_rank_alone_can_pickle_a_result():
    code = """
import pickle, sys, fesurf
result = fesurf.run(sys.argv[1], model="fe")
if fesurf.is_first_process():
    copy = pickle.loads(pickle.dumps(result))
    print(copy.completed)
    try:
        copy.fe.fields(0)
    except ValueError as error:
        print(error)
"""
    printed = python(code, template_file("fixed-ends"), ranks=2).stdout
    assert (printed.split()[0], "give that run a folder" in printed) == ("True", True)


def test_threads_give_what_runs_in_turn_give():
    def solve(stretch):
        return located(fesurf.run(case("fixed-ends", SHORT, {"loading.stretch": stretch})).fe)

    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(solve, [1.3, 1.4, 1.5]))
    for found, alone in zip(together, map(solve, [1.3, 1.4, 1.5]), strict=True):
        assert found == pytest.approx(alone, rel=1e-9)
