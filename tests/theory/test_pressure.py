"""Uniform tubes with a fluid: against closed forms, and a Ritz method that shares no code."""

import math

import numpy as np
import pytest
from cases import case, liquid, tube
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import approx_fprime

import fesurf
from fesurf.results.unscaling import unscaled_maxwell
from fesurf.specimen import scale
from fesurf.theory.uniform import uniform

GENT = {"bulk.law": "gent", "bulk.jm": 30}


def gent_tube(bore, jm, stretch, volume):
    """Its energy for each unit of length over π, its end force over π, and its pressure."""

    def integral(density):
        def integrand(R):
            hoop2 = (1 + bore**2 * (volume - 1) / R**2) / stretch
            radial2 = 1 / (hoop2 * stretch**2)
            slack = 1 - (hoop2 + stretch**2 + radial2 - 3) / jm
            return 2 * R * density(R, hoop2, radial2, slack)

        return quad(integrand, bore, 1, epsabs=1e-13, epsrel=1e-12)[0]

    energy = integral(lambda R, hoop2, radial2, slack: -jm / 2 * math.log(slack))
    stress = integral(lambda R, h2, r2, slack: (2 * stretch**2 - h2 - r2) / (2 * stretch * slack))
    pressure = integral(lambda R, h2, r2, slack: (h2 - r2) / (2 * slack * R**2 * h2 * stretch))
    return energy, stress, pressure


@given(st.floats(0.05, 0.98), st.floats(0.8, 2), st.floats(0.2, 15))
def test_an_inflated_tube_has_the_force_and_the_pressure_of_its_closed_form(bore, stretch, volume):
    specimen = scale(tube(bore, 5, {"vary": "volume", "stretch": 1, "stop": 2}, GENT))
    state = uniform(specimen, stretch, volume)
    expected = gent_tube(bore, 30, stretch, volume)[1:]
    assert (state.stress, state.pressure) == pytest.approx(expected, rel=1e-8, abs=1e-10)


@settings(max_examples=5)
@given(st.floats(0.2, 0.9), st.floats(0.9, 1.6), st.floats(0.5, 5))
def test_the_hessian_of_a_compressible_tube_is_the_rate_of_its_loads(bore, stretch, volume):
    laws = {"bulk.law": "compressible-neo-hookean", "bulk.nu": 0.3, "inner_surface": liquid(0.2)}
    specimen = scale(tube(bore, 5, {"vary": "volume", "stretch": 1, "stop": 2}, laws))

    def loads(place):
        state = uniform(specimen, *place)
        return np.array([state.stress, bore**2 * state.pressure])

    rates = approx_fprime([stretch, volume], loads, 1e-7)
    assert uniform(specimen, stretch, volume).hessian == pytest.approx(rates, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize(("vary", "stop"), [("volume", 7), ("pressure", 0.36)])
def test_a_tube_bulges_at_the_reference_whichever_of_the_two_is_varied(vary, stop):
    first = fesurf.onset(tube(0.6, 20, {"vary": vary, "stretch": 1.5, "stop": stop}, GENT)).first
    assert (first.kind, first.mode) == ("bulge", 1)
    assert (first.pressure, first.volume) == pytest.approx((0.34963912, 6.6106931), rel=2e-8)


def test_a_sealed_channel_necks_at_the_reference_and_a_long_one_near_two():
    result = fesurf.onset(case("sealed-channel"))
    assert result.first.parameter == pytest.approx(2.0952661, rel=3e-8)
    assert result.first.pressure == pytest.approx(result.first.parameter)  # Laplace's
    assert result.long_wave.parameter == pytest.approx(2, rel=2e-3)  # Xuan and Biggins


def suction(bore):
    ring = -(((1 - bore) / ((1 + bore) / 2)) ** 3)  # 3 E′I/R³, with E′ = 4μ in plane strain
    first = fesurf.onset(tube(bore, 20, {"vary": "pressure", "stretch": 1, "stop": 2 * ring})).first
    assert (first.kind, first.azimuthal, first.mode) == ("out-of-round", 2, 0)
    return first.parameter, first.parameter / ring - 1


def test_suction_makes_a_tube_oval_and_a_thin_one_collapses_like_a_ring():
    assert suction(0.8)[0] == pytest.approx(-0.01124260, rel=5e-7)
    (_, thick), (_, thin) = suction(0.96), suction(0.99)
    assert abs(thin) < min(1e-4, abs(thick) / 10)


def test_the_maxwell_state_has_equal_forces_pressures_and_areas():
    maxwell = unscaled_maxwell(scale(case("inflated-tube")))
    thick, thin = (
        gent_tube(0.6, 60, *at) for at in zip(maxwell.stretches, maxwell.volumes, strict=True)
    )
    assert (*thick[1:], *thin[1:]) == pytest.approx((0, maxwell.pressure) * 2, abs=1e-9)
    work = 0.6**2 * maxwell.pressure * (maxwell.volumes[0] - maxwell.volumes[1])
    assert thick[0] - thin[0] == pytest.approx(work, rel=1e-8)


def test_each_loading_picks_its_own_pair_of_phases():
    def maxwell(**loading):
        return unscaled_maxwell(scale(case("inflated-tube", {"loading": loading})))

    free = maxwell(vary="pressure", stress=0, stop=1)
    assert maxwell(vary="pressure", stress=0, stop=0.9 * free.pressure) is None
    assert maxwell(
        vary="stress", pressure=free.pressure, start=-1, stop=1
    ).parameter == pytest.approx(0, abs=1e-7)
    softened = maxwell(vary="bulk.mu", stress=0, pressure=0.8 * free.pressure, stop=0.5)
    assert softened.parameter == pytest.approx(0.8, rel=1e-7)
    stretch, volume = np.mean([free.stretches, free.volumes], axis=1)
    halved = maxwell(vary="volume", stretch=stretch, stop=volume)
    begun = maxwell(vary="pressure", stretch=free.stretches[1], stop=1)
    assert (halved.pressure, begun.parameter) == pytest.approx([free.pressure] * 2, rel=1e-7)


def test_a_neo_hookean_tube_has_no_second_phase():
    assert (
        unscaled_maxwell(scale(tube(0.6, 9, {"vary": "volume", "stress": 0, "stop": 50}))) is None
    )


def test_a_held_pressure_is_reached_from_rest_or_refused():
    held = {"vary": "bulk.mu", "stretch": 1.5, "pressure": 0.3, "stop": 0.8}
    exact = fesurf.onset(tube(0.6, 20, held, GENT)).exact
    assert (0.3 / exact.parameter, exact.volume) == pytest.approx((0.34963912, 6.6106931), rel=2e-8)
    with pytest.raises(fesurf.InputError, match="no uniform state carries that pressure"):
        fesurf.onset(tube(0.9, 20, held))


def test_a_wall_that_locks_ends_the_path_with_no_spurious_wave():
    locking = tube(0.4, 19, {"vary": "pressure", "stretch": 1.7, "stop": 5}, GENT, {"bulk.jm": 6.5})
    with pytest.raises(fesurf.InputError, match=r"cannot be reached.*limit of a material law"):
        fesurf.onset(locking)


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("fixed-ends", {"loading.pressure": 1}, r'loading\.pressure.*core = "hollow"'),
        ("coated-fibre", {"loading.volume": 1}, r'loading\.volume.*core = "hollow"'),
        ("fixed-ends", {"loading.vary": "pressure"}, r'loading\.vary.*core = "hollow"'),
        ("sealed-channel", {"loading.pressure": 0}, r"either this or loading\.pressure"),
        ("inflated-tube", {"loading.pressure": 1}, r'pressure.*while vary = "volume"'),
        ("inflated-tube", {"loading.stress": None}, "hold exactly one"),
        ("inflated-tube", {"loading.stress": None, "geometry.ends": "free"}, "open at its ends"),
        ("sealed-channel", {"loading.volume": 0}, r"loading\.volume = 0: must lie in"),
        ("inflated-tube", {"inner_surface.law": "same"}, r"no \[surface\]"),
        ("channel", {"surface": liquid(1), "inner_surface.law": "same"}, "unknown parameter"),
        (
            "inflated-tube",
            {"surface": liquid(1), "inner_surface": {"law": "same", "gamma": 1}},
            "takes its values",
        ),
    ],
)
def test_what_cannot_hold_a_fluid_is_refused_by_name(name, changes, words):
    with pytest.raises(fesurf.InputError, match=words):
        fesurf.onset(case(name, changes))
