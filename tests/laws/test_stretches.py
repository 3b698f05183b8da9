"""Laws in principal stretches. The reference onsets are from a Ritz method of other code."""

import json

import numpy as np
import pytest
import sympy
from cases import DOWN, TUBE, case, cli, elastic, located, specimen_of, template_file, traced
from hypothesis import given
from hypothesis import strategies as st

import fesurf
from fesurf.specimen import scale
from fesurf.specimen.material import Deformation, Principal

NEO_HOOKEAN = {"law": "ogden", "mu": 1, "alpha": 2}
MOONEY_RIVLIN = {"law": "ogden", "mu": 0.7, "alpha": 2, "mu2": 0.3, "alpha2": -2}
OWN = """
import fesurf

class Power(fesurf.BulkLaw, name="power"):
    mu: float = fesurf.parameter("stress", above=0)

    def principal_energy(self, l1, l2, l3):
        return 2 * self.mu / {0} ** 2 * (l1**{0} + l2**{0} + l3**{0} - 3)
"""


class Swelling(fesurf.BulkLaw):
    """The compressible neo-Hookean law with ν = 0.25."""

    mu: float = fesurf.parameter("stress", above=0)

    def principal_energy(self, l1, l2, l3, J):
        return self.mu * ((l1**2 + l2**2 + l3**2 - 3) / 2 + (J**2 - 1) / 4 - 1.5 * sympy.log(J))


class Skin(fesurf.SurfaceLaw):
    """The elastic law with ν = 0 and μ = 0.2."""

    gamma: float = fesurf.parameter("tension", at_least=0)

    def principal_energy(self, l1, l2):
        return self.gamma * l1 * l2 + 0.1 * sum(x**2 - 1 - 2 * sympy.log(x) for x in (l1, l2))


class SkinByRoots(fesurf.SurfaceLaw):
    gamma: float = fesurf.parameter("tension", at_least=0)

    def energy(self, I1s, Js):
        total, gap = sympy.sqrt(I1s + 2 * Js), sympy.sqrt(I1s - 2 * Js)
        return Skin.principal_energy(self, (total + gap) / 2, (total - gap) / 2)


@pytest.mark.parametrize(
    ("changes", "onset"),
    [
        ({"bulk": NEO_HOOKEAN | {"alpha": 3}}, 11.16299722),
        ({"bulk": NEO_HOOKEAN | {"alpha": -2}}, 4.49719603),
        ({"bulk": {"law": "ogden", "mu": 0.8, "alpha": 1.3, "mu3": 0.2, "alpha3": 5}}, 10.03426527),
        ({"bulk": NEO_HOOKEAN | {"alpha": 1.5}, "loading.stretch": 1}, 8.14623377),
        ({"bulk": {"law": "yeoh", "mu": 1, "c2": -0.02, "c3": 0.004}}, 7.85272272),
        ({"surface.law": "prestretched", "surface.prestretch": 1.3}, 8.01222794),
    ],
)
def test_the_onset_matches_its_reference(changes, onset):
    found = fesurf.onset(case("fixed-ends", changes, {"loading.stop": 12})).exact
    assert found.parameter == pytest.approx(onset, abs=1e-8)


gaps = st.one_of(st.just(0.0), st.floats(-16, -0.5).map(lambda power: 10**power))


@given(st.floats(0.5, 2), gaps, gaps, st.floats(-1, 1))
def test_stresses_and_moduli_are_those_of_invariants_however_near_the_stretches(
    x, gap, shear, turn
):
    neo_hookean = {"law": "neo-hookean", "mu": 1}
    compressible = {"law": "compressible-neo-hookean", "mu": 1, "nu": 0.25}
    state = Principal(*np.array([[1 / x**2], [x], [x + gap], [1.1], [0.4]]))
    F = Deformation(*state, np.array([turn + shear]), np.array([-turn]))
    for pair in (NEO_HOOKEAN, neo_hookean), (Swelling(1), compressible):
        ours, plain = (scale(case("fixed-ends", {"bulk": law})).material.bulk for law in pair)
        assert np.ravel(ours.stresses(F)) == pytest.approx(np.ravel(plain.stresses(F)), abs=1e-12)
        assert ours.moduli(state).shear == pytest.approx(plain.moduli(state).shear, abs=1e-9)


@given(st.floats(0.5, 2), gaps)
def test_the_shear_modulus_of_a_cubic_law_is_exact_however_near_the_stretches(x, gap):
    """For W = 2 Σ λ³ / 9 it is 2 (λ₁² + λ₁λ₂ + λ₂²) / 3 (λ₁ + λ₂)."""
    bulk = scale(case("fixed-ends", {"bulk": NEO_HOOKEAN | {"alpha": 3}})).material.bulk
    y, state = x + gap, Principal(*np.array([[1.0], [x], [x + gap], [1.0], [0.0]]))
    expected = 2 * (x**2 + x * y + y**2) / (3 * (x + y))
    assert bulk.moduli(state).shear[0, 0, 0] == pytest.approx(expected, rel=1e-10)


def test_ogden_with_alpha_two_traces_the_neo_hookean_branch():
    ours, plain = fesurf.run(case("fixed-ends", {"bulk": NEO_HOOKEAN})), traced("fixed-ends")
    for model in ("1d", "fe"):
        assert located(ours.branches[model]) == pytest.approx(
            located(plain.branches[model]), rel=1e-7
        )
    assert ours.fe.fields(-1).stress == pytest.approx(plain.fe.fields(-1).stress, abs=1e-5)


@pytest.mark.slow
def test_ogden_is_mooney_rivlin_between_grips_from_rest_and_off_the_axis():
    gripped = {"surface": elastic(0.5), "geometry.ends": "bonded", "loading.stop": 0.7}
    laws = MOONEY_RIVLIN, {"law": "mooney-rivlin", "mu": 1, "beta": 0.3}
    ours, plain = (fesurf.onset(specimen_of(8, DOWN, gripped, {"bulk": law})).first for law in laws)
    assert (ours.kind, ours.parameter) == ("buckling", pytest.approx(plain.parameter, rel=2e-6))


@pytest.mark.parametrize("law", [Skin, SkinByRoots])
@pytest.mark.parametrize(("stretch", "onset"), [(1.5, 8.097310), (1, 8.046186)])
def test_a_surface_in_stretches_has_the_onset_of_its_twin(law, stretch, onset):
    found = fesurf.onset(case("fixed-ends", {"surface": law(0), "loading.stretch": stretch}))
    assert found.exact.parameter == pytest.approx(onset, abs=1e-6)


def test_own_laws_in_stretches_go_out_of_round_like_their_twins():
    loading = {"loading": {"vary": "surface.gamma", "stretch": 1, "start": 0.2, "stop": 1.5}}
    twins = {"bulk": {"law": "compressible-neo-hookean", "mu": 1, "nu": 0.25}}
    twins["surface"] = elastic(0) | {"nu": 0}
    ours, plain = (
        fesurf.onset(specimen_of(5, TUBE, loading, laws)).first
        for laws in ({"bulk": Swelling(1), "surface": Skin(0)}, twins)
    )
    assert ours.azimuthal == plain.azimuthal > 1
    assert ours.parameter == pytest.approx(plain.parameter, rel=1e-8)


@pytest.mark.parametrize(
    ("energy", "words"),
    [
        (
            lambda self, a, b, c: self.mu * (a**2 + b**2 + 2 * c**2),
            "not symmetric in its stretches",
        ),
        (lambda self, a, b, c: -self.mu * (a**2 + b**2 + c**2), "not stable at rest: its shear"),
        (lambda self, a, b, c, J: self.mu * (a + b + c + (J - 1) ** 2), "free of stress at rest"),
        (lambda self, a, b, c, J: self.mu * (a + b + c - J - (J - 1) ** 2), "its bulk modulus"),
        (lambda self, a, b, c: a + b + c + self.mu * (a * b * c - 1) ** 2, "mu has no effect"),
        (lambda self, a, b, c: self.mu * sympy.sqrt(a + b + c - 3), "not finite at rest"),
        (lambda self, a, b, c: self.mu * a * b * c + {}["key"], "fails: KeyError"),
    ],
)
def test_a_law_that_is_no_material_is_refused_with_its_reason(energy, words):
    class Faulty(fesurf.BulkLaw):
        mu: float = fesurf.parameter("stress", above=0)
        principal_energy = energy

    with pytest.raises(fesurf.InputError, match=words):
        case("fixed-ends", {"bulk": Faulty(1)})


def test_a_surface_that_is_not_stable_at_rest_is_refused():
    class Faulty(Skin):
        def principal_energy(self, l1, l2):
            return self.gamma * l1 * l2 - (l1 - l2) ** 2

    with pytest.raises(fesurf.InputError, match=r"surface\.law.*not stable at rest"):
        case("fixed-ends", {"surface": Faulty(0)})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"mu2": 0.1}, r"bulk\.alpha2: missing; it goes with bulk\.mu2"),
        ({"alpha3": 4}, r"bulk\.mu3: missing"),
        ({"alpha": 0}, "and not 0"),
        ({"mu2": -1.5, "alpha2": 1}, "not stable at rest"),
    ],
)
def test_half_an_ogden_term_is_refused(changes, words):
    with pytest.raises(fesurf.InputError, match=words):
        case("fixed-ends", {"bulk": NEO_HOOKEAN | changes})


@pytest.mark.slow
def test_a_file_of_laws_serves_a_sweep_on_two_ranks_and_a_resumed_run_notices_a_change(tmp_path):
    laws = tmp_path / "mine.py"
    laws.write_text(OWN.format(3))
    common = [template_file("fixed-ends"), "--set", "bulk.law=power", "--set", "loading.stop=11.3"]
    assert "--laws FILE.py" in cli("onset", *common).stderr
    common += ["--laws", laws, "--model", "1d", "--no-plots"]
    swept = cli(
        "sweep", *common, "--over", "surface.mu=0.1,0.2", "--out", tmp_path, "--json", ranks=2
    )
    assert json.loads(swept.stdout)["members"][1]["onset"] == pytest.approx(11.162997, rel=1e-5)
    laws.write_text(OWN.format(4))
    resumed = cli("run", *common, "--out", tmp_path / "surface.mu=0.2", "--resume")
    assert (resumed.returncode, "your law has changed" in resumed.stderr) == (2, True)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("x = (", "line 1: "),
        ("import fesurf\n\nfesurf.Nothing", "line 3: AttributeError"),
        ("x = 1", "declares no"),
    ],
)
def test_a_bad_file_of_laws_gets_one_message(source, words, tmp_path):
    (tmp_path / "mine.py").write_text(source)
    done = cli("onset", template_file("fixed-ends"), "--laws", tmp_path / "mine.py")
    assert (done.returncode, done.stderr.count("\n"), words in done.stderr) == (2, 1, True)


def test_a_users_law_may_keep_a_name_that_has_since_become_built_in(tmp_path):
    (tmp_path / "mine.py").write_text(OWN.format(3).replace('"power"', '"yeoh"'))
    keys = ["--set", "bulk.law=yeoh", "--set", "loading.stop=12", "--laws", tmp_path / "mine.py"]
    assert "11.163" in cli("onset", template_file("fixed-ends"), *keys).stdout
