"""Growth rates, against Rayleigh and against a Ritz method that shares no code."""

import math

import pytest
from cases import IN_SI, case, elastic, liquid, specimen_of
from scipy.special import iv

import fesurf

WIRE = {"geometry.core": "rigid", "geometry.inner_radius": 0.3}
JET = {"surface": liquid(0), "loading": {"vary": "surface.gamma", "stretch": 1, "stop": 10}}
FIBRE = JET | {"surface": elastic(0), "loading.stretch": 1.5}


def growth(length, viscosity, density, *changes):
    dynamics = {"dynamics": {"viscosity": viscosity, "density": density}}
    return fesurf.onset(specimen_of(length, dynamics, *changes)).growth


@pytest.mark.parametrize(
    ("changes", "viscosity", "density", "wavenumber", "rate"),
    [
        (JET, 1, 0, 0, 2 / 3),
        (JET, 0, 1, 0.44409, 0.44146287),
        (FIBRE, 0.5, 2, 0.50433, 0.15810045),
        (JET | WIRE | {"loading.stop": 80}, 1, 0, 0.63809, 0.79433592),
        (JET | WIRE | {"loading.stop": 80}, 0.5, 2, 0.65125, 0.88279180),
    ],
)
def test_the_fastest_wave_matches_its_reference(changes, viscosity, density, wavenumber, rate):
    found = growth("inf", viscosity, density, changes)
    assert found.wavenumber == pytest.approx(wavenumber, abs=5e-6)
    assert (found.rate, found.mode) == (pytest.approx(rate, abs=5e-9), None)


def test_a_short_fibre_takes_the_fastest_wave_that_fits():
    assert growth(10, 1, 0, FIBRE).rate == pytest.approx(0.31712183, abs=5e-9)
    assert (growth(10, 0.5, 2, FIBRE).mode, growth(2, 0.5, 2, FIBRE)) == (2, None)


def test_with_no_elasticity_the_fibre_is_rayleighs_jet_or_his_viscous_thread():
    melted = JET | {"loading.stop": 1, "bulk.mu": 1e-6}
    jet, thread = growth("inf", 0, 1, melted), growth("inf", 1, 0, melted)
    k = jet.wavenumber
    assert k == pytest.approx(0.69702, abs=2e-5)
    assert jet.rate == pytest.approx(math.sqrt(k * (1 - k**2) * iv(1, k) / iv(0, k)), rel=2e-5)
    assert (thread.wavenumber, thread.rate) == (0, pytest.approx(1 / 6, rel=2e-5))


@pytest.mark.parametrize("viscosity", ["2 Pa s", "2 Pa.s", "2000 mPa·s", "20 poise", "2000 cP"])
def test_units_change_nothing(viscosity):
    time = 2 / 1200
    real = {"viscosity": viscosity, "density": "1.1 g/cm3", "duration": "5 ms"}
    plain = {"viscosity": 1, "density": 1100 * 1e-10 / (1200 * time**2)}
    in_si, scaled = (
        fesurf.onset(case("fixed-ends", changes, {"dynamics": table}))
        for changes, table in ((IN_SI, real), ({}, plain))
    )
    assert in_si.growth.rate * time == pytest.approx(scaled.growth.rate, rel=1e-9)
    assert f"{scaled.growth.rate / time / 1e3:.7g} per ms" in str(in_si)


def test_only_a_case_with_dynamics_has_growth_in_its_json():
    assert "growth" not in fesurf.onset(case("fixed-ends")).summary()
    assert fesurf.onset(case("beading")).summary()["growth"]["mode"] == 5
    assert fesurf.onset(case("beading", {"loading.stop": 5})).summary()["growth"] is None
