"""The first instability of any shape, in uniform states.

The reference values are from a Ritz method that shares no code with fesurf.
"""

import math

import numpy as np
import pytest
from cases import BULK_LAWS, DOWN, IN_SI, TUBE, case, elastic, liquid, specimen_of
from hypothesis import given, settings
from hypothesis import strategies as st

import fesurf
from fesurf.results.unscaling import unscaled_onset
from fesurf.specimen import scale
from fesurf.specimen.material import Deformation, Principal
from fesurf.theory.azimuthal import half_space
from fesurf.theory.azimuthal.waves import AzimuthalWaves, Wave
from fesurf.theory.half_space import biot_margins
from fesurf.theory.onset import exact_onset
from fesurf.theory.start import stable_path
from fesurf.theory.uniform import uniform


def rising(table, stretch, stop):
    return {
        table: liquid(0),
        "loading": {"vary": f"{table}.gamma", "stretch": stretch, "stop": stop},
    }


REFERENCES = {
    "slender": (specimen_of(40, DOWN), 0.99845814, "buckling", 1, 1),
    "stubby": (specimen_of(3, DOWN), 0.72792369, "buckling", 1, 1),
    "with a surface": (
        specimen_of(10, DOWN, {"surface": elastic(1)}),
        0.74663020,
        "buckling",
        1,
        1,
    ),
    "six lobes": (
        specimen_of(20, TUBE, rising("surface", 1, 1.5)),
        1.33993988,
        "out-of-round",
        6,
        0,
    ),
    "thick": (
        specimen_of(20, TUBE, rising("surface", 1, 2), {"geometry.inner_radius": 0.2}),
        *(1.6186886, "out-of-round", 6, 0),
    ),
    "thin": (
        specimen_of(20, TUBE, rising("surface", 1.5, 0.6), {"geometry.inner_radius": 0.8}),
        *(0.41141802, "out-of-round", 12, 0),
    ),
    "wet bore": (
        specimen_of(20, TUBE, rising("inner_surface", 1, 1)),
        0.58038905,
        "buckling",
        1,
        1,
    ),
    "both walls": (
        specimen_of(20, TUBE, rising("surface", 1.5, 1.2), {"inner_surface": {"law": "same"}}),
        *(1.11688678, "beads", 0, 144),
    ),
}


@pytest.mark.parametrize("name", REFERENCES)
def test_the_first_instability_matches_its_reference(name):
    specimen, parameter, kind, azimuthal, half_waves = REFERENCES[name]
    first = fesurf.onset(specimen).first
    assert (first.kind, first.azimuthal, first.mode) == (kind, azimuthal, half_waves)
    assert first.parameter == pytest.approx(parameter, rel=5e-8)
    assert first.wavenumber == pytest.approx(half_waves * math.pi / specimen.geometry.half_length)
    assert first.error_estimate < 1e-7


@pytest.mark.parametrize("inner", [0, 0.8])
def test_a_slender_column_buckles_at_eulers_load(inner):
    """E = 3μ, and the next term is of the order of k². A row of the path falls on that load."""
    cross_section = TUBE | {"geometry.inner_radius": inner} if inner else {}
    errors = []
    for length in (100, 1000):
        euler = -3 * (1 - inner**4) / 4 * (math.pi / length) ** 2
        pushed = {"loading": {"vary": "stress", "stop": 2 * euler}}
        errors.append(
            fesurf.onset(specimen_of(length, cross_section, pushed)).first.stress / euler - 1
        )
    assert abs(errors[1]) < 1e-4
    assert errors[0] / errors[1] == pytest.approx(100, rel=0.02)


def test_an_endless_column_bows_under_any_push_and_under_no_pull():
    pushed = {"loading": {"vary": "stress", "start": 1, "stop": -1}}
    first = fesurf.onset(specimen_of("inf", pushed)).first
    assert (first.kind, first.wavenumber) == ("buckling", 0)
    assert first.stress == pytest.approx(0, abs=1e-8)
    unloaded = {"surface": liquid(0), "loading": {"vary": "surface.gamma", "stress": 0, "stop": 1}}
    assert fesurf.onset(specimen_of("inf", unloaded)).first is None


def test_hoop_wrinkles_are_found_in_a_window_that_closes_again():
    stiff = {"surface": elastic(0.2, mu=2), "loading": {"vary": "stretch", "stop": 4}}
    result = fesurf.onset(specimen_of(20, stiff))
    assert (result.exact, result.short_wave) == (None, None)
    assert result.summary()["first"] | {"error_estimate": 0, "stress": 0} == pytest.approx(
        {"parameter": 1.18258059, "stretch": 1.18258059, "kind": "wrinkles", "azimuthal": None}
        | {"wavenumber": None, "mode": None, "error_estimate": 0, "stress": 0}
        | {"pressure": None, "volume": None}
    )
    within = fesurf.onset(specimen_of(20, stiff, {"loading.start": 2}))
    assert (within.first, within.stable_from.parameter) == (None, pytest.approx(2.96070, abs=5e-6))
    assert "At the start the specimen wrinkles" in within.warnings[0]


def test_a_specimen_that_is_never_stable_gives_way_at_its_start():
    result = fesurf.onset(specimen_of(10, DOWN, {"loading.start": 0.9}))
    assert (result.first.kind, result.first.parameter) == ("buckling", 0.9)
    assert "from the start" in result.warnings[-1]


@pytest.mark.parametrize(("stretch", "kind"), [(0.8, "neck"), (2.5, "bulge")])
def test_where_nothing_comes_sooner_the_first_is_the_exact_onset(stretch, kind):
    changes = {"geometry.half_length": 20, "loading.stretch": stretch, "loading.start": 2}
    result = fesurf.onset(case("fixed-ends", changes, {"loading.stop": 15}))
    first, exact = result.first, result.exact
    assert (first.parameter, first.wavenumber) == (exact.parameter, exact.wavenumber)
    assert (first.kind, first.azimuthal) == (kind, 0)


def test_a_short_cylinder_under_a_force_snaps_before_any_wave():
    result = fesurf.onset(case("necking", {"geometry.half_length": 2}))
    assert (result.first.wavenumber, result.first.kind) == (0, "neck")
    assert result.first.parameter == pytest.approx(result.long_wave.parameter, rel=1e-8)


@pytest.mark.parametrize("bulk", [{}, {"bulk.law": "compressible-neo-hookean", "bulk.nu": 0.3}])
def test_as_m_vanishes_the_axisymmetric_onset_is_neutral(bulk):
    walls = {"surface": elastic(0.3), "inner_surface": liquid(0)} | TUBE
    walls["loading"] = {"vary": "inner_surface.gamma", "stretch": 1.3, "start": 0.3, "stop": 4}
    tube = specimen_of(3, walls, bulk)
    exact = unscaled_onset(scale(tube), exact_onset(stable_path(scale(tube))))
    before, at = (
        AzimuthalWaves(uniform(scale(tube), 1.3, share * exact.parameter)) for share in (0.99, 1)
    )
    assert before.margin(Wave(1e-4, exact.wavenumber)) > 1e-4
    assert at.margin(Wave(1e-4, exact.wavenumber)) == pytest.approx(0, abs=1e-6)


def bare_surface(hoop, axial, law):
    bulk = scale(specimen_of(1, DOWN, law)).material.bulk
    state = Principal(*np.array([[hoop], [axial], [1 / (hoop * axial)], [1.0], [0.0]]))
    pressure = bulk.stresses(Deformation(*state)).r_R * state.radial
    return bulk, state._replace(pressure=pressure)


@given(st.floats(0.5, 2), st.floats(0.5, 2), st.floats(0, 1))
def test_no_direction_is_stiffer_than_biots_closed_form_allows(hoop, axial, beta):
    bulk, state = bare_surface(hoop, axial, {"bulk.law": "mooney-rivlin", "bulk.beta": beta})
    swapped = state._replace(hoop=state.axial, axial=state.hoop)
    principal = min(biot_margins(bulk, each)[0] for each in (state, swapped))
    assert half_space.FlatSurface(bulk, state).least_definiteness() <= principal + 1e-7
    _, even = bare_surface(hoop, hoop, {"bulk.law": "mooney-rivlin", "bulk.beta": beta})
    assert np.sign(half_space.FlatSurface(bulk, even).least_definiteness()) == np.sign(
        biot_margins(bulk, even)[0]
    )


def test_oblique_wrinkles_are_the_limit_of_short_waves_in_the_ritz_basis():
    """The wall of a Mooney–Rivlin channel, which is still stable in both principal directions."""
    law = {"bulk.law": "mooney-rivlin", "bulk.beta": 0.9, "geometry.inner_radius": 0.3}
    specimen = scale(specimen_of("inf", TUBE, rising("surface", 1.5, 9), law))

    def least(tension):
        waves = AzimuthalWaves(uniform(specimen, 1.5, tension))
        short = (Wave(300 * math.cos(a), 1000 * math.sin(a)) for a in np.linspace(0.1, 1.4, 14))
        return waves, min(map(waves.margin, short))

    tensions = np.linspace(0.5, 4, 71)
    limit = next(t for t in tensions if AzimuthalWaves(uniform(specimen, 1.5, t)).limit < 0)
    (_, before), (waves, after) = least(limit - 0.15), least(limit + 0.1)
    assert before > 0 > after
    wall = Principal(*(values[1:] for values in waves.state.on_surfaces))
    for each in (wall, wall._replace(hoop=wall.axial, axial=wall.hoop)):
        assert biot_margins(specimen.material.bulk, each) > 0


def test_a_bare_wall_may_crease_from_a_plane_strain_of_35_per_cent():
    tube = specimen_of(20, TUBE, rising("surface", 1, 1))
    result = fesurf.run(tube, model="fe")
    tension = result.fe.outcome.off_axis_check.crease_from
    assert uniform(scale(tube), 1, tension).on_surfaces.hoop[1] == pytest.approx(0.646, abs=1e-3)
    assert ("may crease" in result.warnings[0], result.fe.outcome.off_axis) == (True, None)


def test_units_change_nothing():
    pushed = {"loading": {"vary": "stretch", "stop": 0.5}, "surface.gamma": 0.3}
    in_si = IN_SI | pushed | {"surface.gamma": "3.6 mN/m"}
    del in_si["loading.stop"], in_si["loading.report"]
    plain, real = (fesurf.onset(case("fixed-ends", each)).first for each in (pushed, in_si))
    assert (real.parameter, real.wavenumber * 1e-5, real.stress / 1200) == pytest.approx(
        (plain.parameter, plain.wavenumber, plain.stress), rel=1e-8
    )


@settings(max_examples=3)
@given(st.floats(0.3, 0.95), st.floats(0.5, 8), st.sampled_from(list(BULK_LAWS.values())))
@pytest.mark.slow
def test_no_wave_is_unstable_where_the_first_is_neutral(inner, length, bulk):
    tube = specimen_of(
        length, TUBE, DOWN, bulk, {"geometry.inner_radius": inner, "loading.stop": 0.4}
    )
    first = fesurf.onset(tube).first
    waves = AzimuthalWaves(uniform(scale(tube), first.stretch, first.parameter))
    scan = [Wave(m, n * math.pi / length) for m in range(1, 7) for n in range(12)]
    assert min(map(waves.margin, scan)) > -1e-8
