"""Specimens that are glued to plates. Reference values are from NGSolve, with no shared code."""

import re

import numpy as np
import pytest
from cases import IN_SI, TENSION, case, cli, generate, located, template_file, traced
from scipy.interpolate import CubicSpline

import fesurf

SHORT = {"geometry.half_length": 1, "loading": {"vary": "stretch", "stop": 0.3}}


def close(value, digits=1e-5):
    return pytest.approx(value, rel=digits)


def radius_at(branch, row, Z):
    profile = branch.profile(row)
    return CubicSpline(profile.Z, profile.r)(Z)


def volume(profile):
    return np.pi * CubicSpline(profile.z, profile.r**2).integrate(*profile.z[[0, -1]])


def test_the_reference_fibre_thickens_smoothly_and_then_turns_lopsided():
    result = traced("gripped")
    fe, (report,), (onset,) = result.fe, result.fe.rows("report"), result.fe.rows("bifurcation")
    assert (fe.a_center[0], fe.stress[0]) == close((0.807392, 3.946893))
    assert (fe.a_center[report], fe.stress[report]) == close((0.786448, 7.205089))
    assert [radius_at(fe, row, 9) for row in (0, report)] == close([0.83697, 0.915943], 3e-5)
    assert fe.parameter[onset] == close(8.685868)
    last = fe.row(-1)
    assert (last["stress"], last["a_max"]) == close((10.5175, 1.33396))
    assert (last["a_center"], last["a_min"]) == close((1.1702, 0.5525), 1e-4)
    assert radius_at(fe, -1, 5) > 1 > radius_at(fe, -1, -5)
    assert volume(fe.profile(-1)) == close(20 * np.pi)
    assert np.all(np.diff(fe.parameter) > 0)
    assert not fe.unstable_modes.any()
    assert (fe.outcome.shape, fe.outcome.jump, result.warnings) == ("lopsided", None, ())
    assert result.reduced.status == "not-applicable"


def test_only_sliding_ends_are_called_an_idealization():
    assert 'geometry.ends = "bonded"' in str(traced("fixed-ends"))
    assert "geometry.ends" not in str(traced("gripped"))


def test_a_start_past_the_onset_is_reached_along_the_lopsided_branch():
    late = case("gripped", {"loading.start": 10.8, "loading.report": None})
    assert located(fesurf.run(late).fe)[:, -1] == close(located(traced("gripped").fe)[:, -1])
    with pytest.raises(fesurf.InputError, match="past its onset"):
        fesurf.onset(late)


@pytest.mark.parametrize(("stretch", "near"), [(1, 1e-5), (1.0001, 2e-4)])
def test_an_unstretched_fibre_gives_way_to_an_odd_mode(stretch, near):
    exact = fesurf.onset(case("gripped", TENSION, {"loading.stretch": stretch})).exact
    assert (exact.parameter, exact.loss) == (close(6.659373, near), "lopsided")


def test_its_subcritical_branch_has_a_jump_onto_a_row_of_the_same_tension():
    fe = fesurf.run(case("gripped", TENSION, {"loading.stretch": 1, "loading.stop": 7})).fe
    (onset,), (fold,), jump = fe.rows("bifurcation"), fe.rows("fold"), fe.outcome.jump
    assert set(fe.unstable_modes[onset + 1 : fold]) == {1}
    assert (jump.parameter, jump.returns_at) == (fe.parameter[onset], fe.parameter[fold])
    assert fe.undulation[fold] < jump.amplitude < fe.undulation[-1]


def test_onset_has_the_units_of_the_case():
    lengths = {"geometry.half_length": "0.1 mm", "loading.start": "36 mN/m"}
    exact = fesurf.onset(case("gripped", IN_SI, lengths)).exact
    assert exact.parameter == close(8.685868 * 0.012)


@pytest.mark.slow
def test_force_and_stretch_trace_one_curve_and_the_symmetry_returns():
    held = {"geometry.half_length": 6, "surface.gamma": 11}
    by_force = case("gripped", held, {"loading": {"vary": "stress", "start": 10, "stop": 12}})
    fe = fesurf.run(by_force).fe
    lost, regained = fe.rows("bifurcation")
    assert fe.unstable_modes[lost + 1] == 1
    assert fe.unstable_modes[-1] == 0
    assert fe.profile(-1).r == close(fe.profile(-1).r[::-1])
    pulled = {"vary": "stretch", "start": fe.stretch[-1], "stop": fe.stretch[lost]}
    exact = fesurf.onset(case("gripped", held, {"loading": pulled})).exact
    assert (exact.stretch, exact.stress) == close((fe.stretch[regained], fe.stress[regained]), 3e-5)


def test_a_thin_bonded_disc_has_the_stiffness_of_gent_and_lindley():
    disc = {"geometry.half_length": 0.02, "surface.gamma": 0, "surface.mu": 0}
    fe = fesurf.run(case("gripped", disc, {"loading": {"vary": "stretch", "stop": 1.0001}})).fe
    assert fe.stress[-1] / 1e-4 == close(3 * (1 + 1 / (8 * 0.02**2)), 0.03)


@pytest.mark.slow
def test_the_middle_of_a_long_tube_is_the_uniform_tube():
    tube = {"geometry.half_length": 15, "geometry.core": "hollow", "geometry.inner_radius": 0.4}
    tube |= {"surface.gamma": 0.2, "inner_surface": {"law": "tension", "gamma": 0.1}}
    tube |= {"loading": {"vary": "stress", "start": 0.5, "stop": 0.7}}
    sliding, bonded = (
        fesurf.run(case("gripped", tube, {"geometry.ends": ends})).fe
        for ends in ("sliding", "bonded")
    )
    for name in ("a_center", "a_inner_center", "stretch_center"):
        assert bonded.columns[name][-1] == close(sliding.columns[name][-1])


@pytest.mark.parametrize(("gamma", "low", "high"), [(1, 0.55, 0.7), (0, 0.9, 1)])
def test_a_surface_that_reaches_a_plate_ends_the_run_with_its_rows(gamma, low, high):
    """A bare surface folds at its rim almost at once, and one with tension only near the end."""
    result = fesurf.run(case("gripped", TENSION, SHORT, {"surface.gamma": gamma}))
    fe = result.fe
    assert fe.status == "closed"
    assert "reaches a plate" in result.warnings[0]
    (stretch,) = re.findall(r"From stretch = (\S+) on, a surface folds", fe.outcome.message)
    assert low < float(stretch) < high
    assert 0.5 < fe.stretch[-1] < 0.9
    assert fe.profile(-1).z.max() == pytest.approx(fe.stretch[-1], abs=3e-3)


def test_on_the_maxwell_plateau_of_a_long_fibre_the_state_is_called_neutral():
    changes = {"geometry.half_length": 25, "surface.gamma": 10, "solver.off_axis": "none"}
    changes |= {"loading": {"vary": "stress", "start": 9.8, "stop": 11}}
    result = fesurf.run(
        case("gripped", changes, {"solver.tolerance": 1e-4, "solver.max_steps": 22})
    )
    (stress,) = re.findall(r"At stress = (\S+) and perhaps beyond.* neutral", result.warnings[0])
    assert float(stress) == close(9.71785467, 1e-4)
    assert "neutral" not in traced("gripped").fe.outcome.message


def test_a_meshed_cylinder_is_the_built_in_one(tmp_path):
    mesh = generate(
        tmp_path / "a.msh", "quadrilaterals.geo", half_length=10, along=20, across=2, grading=1
    )
    fe = fesurf.run(case("gripped", mesh)).fe
    assert located(fe) == close(located(traced("gripped").fe), 2e-5)


@pytest.mark.parametrize("mesh", [[], ["--set", "mesh.cells=[10,2]"]])
@pytest.mark.slow
def test_a_lopsided_run_is_extended_on_two_ranks(tmp_path, mesh):
    words = "run", template_file("gripped"), "--out", tmp_path, "--no-plots", *mesh
    assert cli(*words, "--set", "loading.stop=9.2").returncode == 0
    done = cli(*words, "--resume", ranks=2)
    assert done.returncode == 0, done.stderr
    fe = fesurf.load_result(tmp_path).fe
    assert located(fe) == close(located(traced("gripped").fe), 5e-5 if mesh else 1e-5)
    assert (fe.outcome.shape, fe.fields(-1).points[:, 0].min()) == ("lopsided", close(-10))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"geometry.half_length": "inf"}, "an infinite cylinder"),
        ({"geometry.core": "rigid", "geometry.inner_radius": 0.5}, "a rigid core needs"),
        ({"solver.mode": 2}, "solver.mode"),
        ({"geometry.ends": "free"}, "free ends take no stretch"),
        ({"geometry.ends": "bonden"}, "bonded"),
    ],
)
def test_what_real_ends_do_not_allow_is_named(changes, message):
    with pytest.raises(fesurf.InputError, match=message):
        case("gripped", changes)


def test_a_tube_whose_elastic_surface_has_no_tension_is_stretched_from_rest():
    """Its shortest waves have no stiffness at rest, and no mesh must be asked to hold them."""
    tube = {"geometry.core": "hollow", "geometry.inner_radius": 0.5, "geometry.half_length": 6}
    tube |= {"inner_surface": {"law": "tension", "gamma": 0.1}}
    tube |= {"loading": {"vary": "surface.gamma", "stretch": 1.1, "stop": 0.02}}
    fe = fesurf.run(case("gripped", tube), model="fe").fe
    wall = volume(fe.profile(-1)) - volume(fe.profile(-1).inner)
    assert (fe.status, wall) == ("completed", close(12 * np.pi * (1 - 0.5**2)))


def test_a_plateau_under_a_varied_force_is_neutral_and_lies_at_the_maxwell_stress():
    force = {"surface.gamma": 10, "loading": {"vary": "stress", "start": 9.6, "stop": 11}}
    coarse = {"geometry.half_length": 20, "solver.tolerance": 1e-3, "solver.max_steps": 25}
    result = fesurf.run(case("gripped", force, coarse))
    assert "neutral" in result.fe.outcome.message
    assert result.fe.stress[-1] == close(9.71785467, 1e-3)
