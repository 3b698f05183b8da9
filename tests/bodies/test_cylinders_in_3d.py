"""A cylinder past its first non-axisymmetric instability: the ring, the elastica and others."""

import json
import shlex

import numpy as np
import pytest
from cases import cli
from scipy.optimize import brentq
from scipy.special import ellipe, ellipk
from sections import RUBBER

import fesurf

TUBE = {"inner_radius": 0.8, "core": "hollow", "half_length": 10}
EMPTIED = {"vary": "volume", "stretch": 1, "start": 1, "stop": 0.8}


class Wind(fesurf.Term, name="wind"):
    def energy(self, k):
        return 1e-3 * k.x[1]


def cylinder(geometry, loading, **others):
    tables = {"geometry": {"radius": 1} | geometry, "bulk": RUBBER, "loading": loading}
    return fesurf.load_case(tables | others)


def followed(case, out=None, **options):
    result = fesurf.run(case, out, model="3d", **options)
    branch, first = result.branches["3d"], fesurf.onset(case).first
    assert branch.parameter[branch.rows("bifurcation")[0]] == pytest.approx(
        first.parameter, rel=1e-3
    )
    return result, branch


def test_a_tube_goes_oval_as_the_ring_does(tmp_path):
    """The values come from a separate NGSolve program in plane strain."""
    result, _ = followed(cylinder(TUBE, EMPTIED), tmp_path)
    branch = fesurf.load_result(tmp_path).best
    names = "pressure", "a_min", "a_max", "a_inner_min", "a_inner_max"
    found = [branch.pressure[branch.rows("bifurcation")[0]], *map(branch.row(-1).get, names)]
    reference = [-0.01124260, -0.01201895, 0.6685742, 1.2197954, 0.583880, 1.273265]
    error = np.abs(np.divide(found, reference) - 1).max()
    assert error < branch.outcome.error_estimate < 1e-3
    assert (branch.stable.all(), branch.columns["deflection"].max(), result.warnings) == (
        True,
        0,
        (),
    )
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert "uniform along the axis" in summary["models"]["3d"]["modes_counted"]
    assert {"branch_3d.csv", "shape.png", "diagram.png"} < {p.name for p in tmp_path.iterdir()}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"geometry.half_length": "inf"}, "the 3d model needs a finite length"),
        ({"mesh.cells": [4, 2]}, "cannot be combined with the 3d model"),
        ({"terms.wind": {"law": "wind", "on": "bulk"}}, "not alike in every plane"),
    ],
)
def test_what_no_sector_stands_for_is_refused(changes, message):
    case = cylinder({"half_length": 10}, {"vary": "stress", "start": 0, "stop": -0.1})
    with pytest.raises(fesurf.InputError, match=message):
        fesurf.run(fesurf.load_case(case, changes), model="3d")


@pytest.mark.slow
def test_a_slender_fibre_follows_the_elastica():
    """Its half length is a half wave. The corrections are of the order (A/L)²."""
    L, modulus = 60, brentq(lambda m: 2 * ellipe(m) / ellipk(m) - 1 - 0.75, 0.01, 0.9)
    _, branch = followed(
        cylinder({"half_length": L}, {"vary": "stretch", "start": 1, "stop": 0.75})
    )
    wavenumber = 2 * ellipk(modulus) / L
    found = branch.stress[-1], branch.columns["deflection"][-1]
    assert found == pytest.approx((-0.75 * wavenumber**2, 4 * modulus**0.5 / wavenumber), rel=3e-3)
    assert (branch.a_center[-1], branch.stable.all()) == (pytest.approx(1, abs=1e-3), True)


@pytest.mark.slow
def test_the_report_of_a_2d_run_gives_the_command_that_follows_it_also_on_two_ranks(tmp_path):
    (case := tmp_path / "my tube.toml").write_text(
        "[geometry]\nradius = 1\nhalf_length = 3\ninner_radius = 0.8\ncore = 'hollow'\n"
        "[bulk]\nlaw = 'neo-hookean'\nmu = 1\n[loading]\nvary = 'volume'\nstretch = 1\nstart = 1\n"
    )
    done = cli("run", case, "--out", tmp_path / "out", "--no-plots", "--set", "loading.stop=0.9")
    _, *words = shlex.split(done.stdout.partition("in 3d: ")[2].splitlines()[0])
    assert cli(*words, "--no-plots", ranks=2).returncode == 0
    done = cli(*words, "--set", "loading.stop=0.1", "--resume")
    branch = fesurf.load_result(tmp_path / "out-3d").best
    assert (done.returncode, branch.status, 0.9 in branch.parameter) == (0, "closed", True)
    assert branch.row(-1)["a_inner_min"] < 2e-3


@pytest.mark.slow
def test_a_bonded_fibre_buckles():
    case = cylinder(
        {"half_length": 15, "ends": "bonded"},
        {"vary": "stress", "start": 0, "stop": -0.034},
        solver={"tolerance": 3e-3},
    )
    result, branch = followed(case)
    assert (branch.status, branch.stable.all(), result.warnings) == ("completed", True, ())
    assert (branch.columns["deflection"][-1] > 1, branch.a_end[-1]) == (
        True,
        pytest.approx(1, abs=1e-5),
    )


@pytest.mark.slow
def test_a_crushed_tube_snaps_into_three_lobes_on_one_of_its_half_waves(tmp_path):
    """The sector has an oblique mirror plane. An even number of half waves ends as it begins."""
    thin = TUBE | {"inner_radius": 0.9, "half_length": 2}
    case = cylinder(
        thin, {"vary": "stretch", "start": 0.95, "stop": 0.93}, solver={"tolerance": 1e-2}
    )
    result, branch = followed(case, tmp_path)
    onset, last = branch.rows("bifurcation")[0], branch.row(-1)
    assert branch.stress[onset] == pytest.approx(fesurf.onset(case).first.stress, rel=1e-3)
    assert branch.volume[onset] == pytest.approx(1, rel=1e-5)
    assert (branch.unstable_modes[onset + 1], len(branch.rows("fold"))) == (1, 1)
    assert (last["amplitude"], last["a_max"] - last["a_min"] > 0.15) == (0, True)
    assert "60 degrees, over one of 2 half waves" in str(result)


@pytest.mark.slow
def test_a_fibre_that_only_bulges_has_its_bulge_where_the_axisymmetric_model_has():
    loading = {"vary": "surface.gamma", "stretch": 1.5, "start": 6, "stop": 6.8}
    case = cylinder({"half_length": 8}, loading, surface={"law": "tension"})
    exact = fesurf.run(case, model="fe").fe.row(-1)
    found = fesurf.run(fesurf.load_case(case, {"solver.tolerance": 1e-2}), model="3d").best.row(-1)
    for name in ("a_center", "a_end", "force"):
        assert found[name] == pytest.approx(exact[name], rel=1e-3)
    assert abs(exact["amplitude"]) > 0.1


@pytest.mark.slow
def test_a_compressible_coating_that_stays_round_has_the_rows_of_the_axisymmetric_model():
    geometry = {"inner_radius": 0.7, "core": "rigid", "half_length": 1}
    loading = {"vary": "surface.gamma", "stretch": 1, "start": 0.5, "stop": 0.6}
    foam = {"law": "compressible-neo-hookean", "mu": 1, "nu": 0.3}
    case = cylinder(geometry, loading, bulk=foam, surface={"law": "tension"})
    result, exact = fesurf.run(case, model="3d"), fesurf.run(case, model="fe").fe.row(-1)
    del exact["point"]
    assert {name: result.best.row(-1)[name] for name in exact} == pytest.approx(
        exact, rel=1e-4, abs=1e-6
    )
    assert "neither buckling nor lobes" in result.warnings[0]
