"""Bending in the theory of uniform states and in the 1d model, against closed forms."""

import math

import numpy as np
import pytest
from cases import (
    BENT_ONSETS,
    TUBE,
    bent,
    bent_fibre,
    elastic,
    helfrich_tension,
    liquid,
    rising_tension,
    specimen_of,
)
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import fsolve

import fesurf
from fesurf.specimen import scale
from fesurf.theory.fibre import homogeneous
from fesurf.theory.uniform import uniform
from fesurf.theory.waves import Waves

STIFFNESSES, CURVATURES = st.floats(0.01, 1), st.floats(-1.5, 1.5)


def membrane(half_length, bending, curvature, *changes):
    surface = {"surface": bent(liquid(0), bending, curvature)}
    return specimen_of(half_length, surface, rising_tension(14), *changes)


@pytest.mark.parametrize(("curvature", "onset"), BENT_ONSETS.items())
def test_the_reference_onsets_are_met(curvature, onset):
    assert fesurf.onset(bent_fibre(curvature)).first.parameter == pytest.approx(onset, rel=1e-8)


@given(STIFFNESSES, CURVATURES)
def test_long_waves_are_neutral_at_the_closed_form(bending, curvature):
    specimen = scale(membrane(math.inf, bending, curvature))
    state = uniform(specimen, 1.0, 6 + bending * (3 - curvature**2) / 2)
    assert (state.stiffness, Waves(state).margin(0)) == pytest.approx((0, 0), abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("curvature", "mode"), [(0, 1), (1, 3)])
def test_a_fibre_with_no_bulk_is_a_liquid_tube(curvature, mode):
    exact = fesurf.onset(membrane(10, 1, curvature, {"bulk.mu": 1e-8, "loading.stop": 2})).first
    assert (exact.azimuthal, exact.mode) == (0, mode)
    expected = helfrich_tension(mode * math.pi / 10, curvature)
    assert exact.parameter == pytest.approx(expected, rel=1e-5)


def energy(stretch, gamma, bending, curvature):
    """That of a neo-Hookean fibre for each unit of its length, over its area."""
    radius = stretch**-0.5
    of_surface = gamma + bending / 2 * (1 / radius - curvature) ** 2
    return (stretch**2 + 2 / stretch - 3) / 2 + 2 * radius * stretch * of_surface


def stress(stretch, *surface):
    return energy(stretch + 1e-30j, *surface).imag / 1e-30


def test_the_maxwell_state_is_the_common_tangent_of_the_energy():
    surface = 9.0, 0.3, 0.8

    def defects(stretches):
        chord = np.diff(energy(stretches, *surface)) / np.diff(stretches)
        return stress(stretches, *surface) - chord

    maxwell = fesurf.onset(membrane(40, 0.3, 0.8, {"loading.stop": 9})).maxwell
    assert maxwell.stretches == pytest.approx(fsolve(defects, np.array([0.4, 3.5])), rel=1e-7)
    assert maxwell.stress == pytest.approx(stress(maxwell.stretches[0], *surface))


@given(STIFFNESSES, CURVATURES, st.floats(0.7, 2))
def test_the_wall_of_a_channel_has_the_opposite_curvature(bending, curvature, stretch):
    wall = {"inner_surface": bent(liquid(0), bending, curvature)}
    loading = {"loading": {"vary": "stretch", "stop": 2, "volume": 1}}
    state = uniform(scale(specimen_of(5, TUBE, wall, loading)), stretch, stretch)

    def of_tube(stretch):  # which keeps its volumes, and so deforms evenly
        radius = 0.5 * stretch**-0.5
        of_wall = radius * stretch * bending * (-1 / radius - curvature) ** 2
        return 0.75 * (stretch**2 + 2 / stretch - 3) / 2 + of_wall

    assert state.stress == pytest.approx(of_tube(stretch + 1e-30j).imag / 1e-30, abs=1e-8)


@pytest.mark.parametrize("bulk", [{}, {"bulk.law": "compressible-neo-hookean", "bulk.nu": 0.499}])
def test_the_gradient_modulus_gives_the_exact_dispersion_to_second_order(bulk):
    def miss(half_length):
        fibre = bent_fibre(0.7, bulk, {"geometry.half_length": half_length, "loading.stop": 30})
        exact = fesurf.onset(fibre).exact
        state = homogeneous(scale(fibre).at(exact.parameter), 1.5)
        return state.curvature + state.modulus * exact.wavenumber**2

    assert miss(40) / miss(80) == pytest.approx(2**4, rel=0.02)


def test_the_longest_wave_grows_at_its_viscous_rate():
    moving = {"loading.stop": 8, "dynamics": {"viscosity": 2}}
    growth = fesurf.onset(membrane(math.inf, 0.4, 0.1, moving)).growth
    assert growth.rate == pytest.approx((8 - 6 - 0.4 * (3 - 0.1**2) / 2) / (6 * 2), rel=1e-7)


def test_a_thin_tube_collapses_at_the_pressure_of_a_ring():
    skin = {"surface": bent(elastic(0, 100), 1e-3, 1.0), "geometry.inner_radius": 0.99}
    suction = {"loading": {"vary": "pressure", "stretch": 1, "stop": -0.01}}
    first = fesurf.onset(specimen_of(2, TUBE, skin, suction)).first
    assert (first.azimuthal, first.wavenumber) == (2, 0)
    assert first.parameter == pytest.approx(-3 * (1e-3 + 4 * 0.01**3 / 3), rel=0.01)


@pytest.mark.parametrize("bending", [1e-8, 1e-11])
def test_a_skin_wrinkles_across_its_compression_at_the_wavenumber_of_a_film(bending):
    def first(stop):
        skin = {"surface": bent(elastic(0, 2), bending)}
        return fesurf.onset(
            specimen_of(1, skin, {"loading": {"vary": "stretch", "stop": stop}})
        ).first

    shortened, stretched, expected = first(0.9), first(1.1), bending ** (-1 / 3)
    assert (shortened.azimuthal, stretched.wavenumber) == (0, 0)
    assert (shortened.wavenumber, stretched.azimuthal) == pytest.approx([expected] * 2, rel=0.02)
