"""Bending in the finite elements of a cylinder, against the theory and against closed forms."""

import math

import numpy as np
import pytest
from cases import (
    BENT_ONSETS,
    TUBE,
    bent,
    bent_fibre,
    case,
    cli,
    elastic,
    helfrich_tension,
    liquid,
    located,
    rising_tension,
    specimen_of,
    template_file,
)

import fesurf

UNEXAMINED = {"solver.off_axis": "none"}
BONDED = {"geometry.ends": "bonded", "geometry.half_length": 3}


def own_onset(specimen):
    branch = fesurf.run(fesurf.load_case(specimen, UNEXAMINED), model="fe").fe
    return branch.parameter[branch.rows("bifurcation")[0]]


def compressed(bending, stop, *changes):
    skin = {"surface": bent(elastic(0, 3), bending)}
    return specimen_of(1, skin, {"loading": {"vary": "stretch", "stop": stop}}, *changes)


@pytest.mark.parametrize(("curvature", "onset"), BENT_ONSETS.items())
def test_the_elements_meet_the_reference_onsets(curvature, onset):
    assert own_onset(bent_fibre(curvature, {"loading.stop": 9.6})) == pytest.approx(onset, rel=1e-6)


def test_a_stiffness_of_zero_changes_no_digit():
    short = {"loading.stop": 9.3, "loading.report": None}
    plain, limp = (
        fesurf.run(case("fixed-ends", short, each)).fe
        for each in ({}, {"surface.bending": 0, "surface.curvature": 2})
    )
    assert np.array_equal(located(plain), located(limp))


@pytest.mark.slow
def test_the_elements_meet_both_closed_forms():
    membrane = {"surface": bent(liquid(0), 0.5, 1.0)}
    long = own_onset(specimen_of(2000, membrane, rising_tension(6.51)))
    assert long == pytest.approx(6 + 0.5 * (3 - 1) / 2, rel=1e-5)
    limp = {"surface": bent(liquid(0), 1), "bulk.mu": 1e-6}
    assert own_onset(specimen_of(10, limp, rising_tension(1.6204))) == pytest.approx(
        helfrich_tension(math.pi / 10, 0), rel=1e-5
    )


@pytest.mark.slow
@pytest.mark.parametrize("degree", [2, 3])
def test_the_onset_converges_at_twice_the_degree(degree):
    skin = compressed(1e-2, 0.7, {"mesh.degree": degree, "loading.stop": 0.83})
    exact = fesurf.onset(skin).exact.parameter
    coarse, fine = (
        abs(own_onset(fesurf.load_case(skin, {"mesh.cells": [cells] * 2})) - exact)
        for cells in (8, 16)
    )
    assert math.log2(coarse / fine) == pytest.approx(2 * degree, abs=0.3)


@pytest.mark.slow
def test_a_long_fibre_follows_its_1d_model_onto_the_maxwell_state():
    long = bent_fibre(
        0.3, {"surface.bending": 0.1, "geometry.half_length": 100, "loading.stop": 9.5}
    )
    result, maxwell = fesurf.run(long), fesurf.onset(long).maxwell
    for branch in (result.fe, result.reduced):
        assert branch.stress[-1] == pytest.approx(maxwell.stress, rel=1e-5)
        assert branch.amplitude[-1] == pytest.approx(maxwell.amplitude, rel=1e-3)


@pytest.mark.slow
def test_a_channel_between_two_bent_walls_has_the_onset_of_the_theory():
    walls = {"surface": bent(elastic(0.2), 0.02, 1), "inner_surface": bent(liquid(0), 3e-5, -1)}
    loading = {"loading": {"vary": "inner_surface.gamma", "stretch": 1.1, "stop": 0.73}}
    gel = {"bulk.law": "compressible-neo-hookean", "bulk.nu": 0.49, "geometry.inner_radius": 0.3}
    channel = specimen_of(0.45, TUBE, walls, loading, gel)
    assert own_onset(channel) == pytest.approx(fesurf.onset(channel).exact.parameter, rel=1e-5)


@pytest.mark.slow
def test_a_row_of_pearls_counts_the_modes_that_the_whole_length_has():
    half_wave = fesurf.run(case("pearling", {"surface.gamma": "8 uN/m"}), model="fe").fe
    whole = case("pearling", {"surface.gamma": "8 uN/m", "mesh.cells": [60, 4]})
    whole = fesurf.run(whole, model="fe").fe
    assert located(half_wave) == pytest.approx(located(whole), rel=1e-4)
    assert half_wave.unstable_modes[-1] == whole.unstable_modes[-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        BONDED | {"loading.stop": 4},
        {"geometry.ends": "free", "geometry.half_length": 1, "loading.stretch": None},
    ],
    ids=["bonded", "free"],
)
def test_hinged_rims_agree_with_those_of_a_body(changes):
    fibre = bent_fibre(0.5, {"loading.stop": 1, "surface.bending": 0.05}, changes, UNEXAMINED)
    as_body = fesurf.load_case(fibre, {"bulk.swelling": 1 + 1e-13, "solver.tolerance": 1e-4})
    ours, theirs = (fesurf.run(each, model="fe").fe.row(-1) for each in (fibre, as_body))
    for name in ("stretch", "stress", "a_center", "a_end"):
        assert ours[name] == pytest.approx(theirs[name], rel=1e-4, abs=1e-9)


@pytest.mark.slow
def test_a_stiffness_that_is_varied_from_zero_and_back_passes_the_same_states():
    def last(**loading):
        table = {"loading": {"vary": "surface.bending", "stretch": 1.3} | loading}
        branch = fesurf.run(specimen_of(3, {"surface": elastic(2)}, BONDED, table, UNEXAMINED)).fe
        assert branch.status == "completed"
        return branch.stress[[0, -1]]

    plain = fesurf.run(specimen_of(3, {"surface": elastic(0)}, BONDED, rising_tension(2, 1.3))).fe
    rising = last(stop=1)
    assert rising == pytest.approx(last(start=1, stop=0)[::-1], rel=1e-5)
    assert rising[0] == pytest.approx(plain.stress[-1], rel=1e-5)


@pytest.mark.slow
def test_a_disturbance_grows_at_the_rate_of_the_theory():
    moving = {"dynamics": {"viscosity": 1, "duration": 16, "mode": 1, "disturbance": 1e-6}}
    fibre = bent_fibre(1, moving, {"loading.stop": 11, "dynamics.report": [8]})
    history = fesurf.evolve(fibre).history
    rate = np.diff(np.log(history.undulation[[*history.rows("report"), -1]]))[0] / 8
    assert rate == pytest.approx(fesurf.onset(fibre).growth.rate, rel=1e-3)


@pytest.mark.slow
def test_wrinkles_grow_as_the_root_of_the_excess_strain():
    skin = compressed(1e-6, 0.99)
    exact, branch = fesurf.onset(skin).exact, fesurf.run(skin, model="fe").fe
    assert (branch.status, branch.stable.all()) == ("completed", True)
    # The film keeps its length along the axis, and so lays the excess into waves.
    height = 2 / exact.wavenumber * math.sqrt(exact.parameter - 0.99)
    assert branch.undulation[-1] / 2 == pytest.approx(height, rel=0.1)


@pytest.mark.slow
def test_between_grips_the_mesh_is_refined_until_it_shows_the_wrinkles():
    first = fesurf.onset(compressed(1e-4, 0.9, {"geometry.ends": "bonded"})).first
    assert (first.azimuthal, first.error_estimate < 1e-5) == (0, True)
    assert first.wavenumber == pytest.approx(1e-4 ** (-1 / 3), rel=0.1)


@pytest.mark.parametrize(
    ("bending", "changes", "wavelength"),
    [
        (1e-6, {"mesh.cells": [8, 2]}, "0.06"),
        pytest.param(1e-12, {"geometry.half_length": 3}, "0.000628", marks=pytest.mark.slow),
        pytest.param(1e-9, {"geometry.ends": "bonded"}, "0.00628", marks=pytest.mark.slow),
    ],
    ids=["a given mesh", "too many waves", "between grips"],
)
def test_a_wavelength_that_is_too_short_is_named(bending, changes, wavelength):
    branch = fesurf.run(compressed(bending, 0.98, changes, UNEXAMINED), model="fe").fe
    assert branch.status == "failed"
    assert f"deformed wavelength of {wavelength}" in branch.outcome.message


@pytest.mark.slow
def test_lobes_that_are_too_short_are_named():
    lost = fesurf.run(compressed(1e-10, 1.01, {"geometry.ends": "bonded"})).fe.outcome.off_axis
    assert lost.kind == "wrinkles"
    assert lost.wavelength == pytest.approx(2 * math.pi * 1e-10 ** (1 / 3), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("ends", ["sliding", "bonded"])
def test_two_ranks_take_up_a_run_with_bending(ends, tmp_path):
    words = "run", template_file("pearling"), "--out", tmp_path, "--no-plots", "--model", "fe"
    words += "--set", f"geometry.ends={ends}", "--set", "geometry.half_length=300 nm"
    assert cli(*words, "--set", "loading.stop=17 1/um", ranks=2).returncode == 0
    assert cli(*words, "--resume", ranks=2).returncode == 0
    serial = case("pearling", {"geometry.ends": ends, "geometry.half_length": "300 nm"})
    assert located(fesurf.load_result(tmp_path).fe) == pytest.approx(
        located(fesurf.run(serial, model="fe").fe), rel=2e-5
    )


@pytest.mark.slow
def test_a_membrane_that_hardly_feels_its_bulk_claims_no_spurious_modes():
    def run(mu):
        limp = {"surface": bent(liquid(0), 1), "bulk.mu": mu}
        return fesurf.run(specimen_of(10, limp, rising_tension(1.63)), model="fe").fe

    soft, softer = run(1e-4), run(1e-6)
    assert (soft.status, soft.outcome.off_axis) == ("completed", None)
    assert "spurious modes" in soft.outcome.off_axis_check.gap
    assert (list(softer.point[-1:]), softer.status) == (["bifurcation"], "failed")
    assert "spurious modes" in softer.outcome.message
