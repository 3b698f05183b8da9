"""Waves of every length, against Wilkes, Biot and Bharti et al.; and where a path begins."""

import math

import numpy as np
import pytest
from cases import BULK_LAWS, case
from hypothesis import assume, example, given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import ive

import fesurf
from fesurf.specimen import scale
from fesurf.theory import ritz
from fesurf.theory.azimuthal import variation as off_axis_variation
from fesurf.theory.fibre import homogeneous
from fesurf.theory.maxwell import coexistence, softest_stretch
from fesurf.theory.uniform import uniform
from fesurf.theory.variation import RitzMatrices
from fesurf.theory.waves import Waves

COMPRESSED = {"surface": None, "loading": {"vary": "stretch", "stop": 0.3}}
BIOT = brentq(lambda q: q**3 + q**2 + 3 * q - 1, 0, 1, xtol=1e-15) ** (2 / 3)


def wilkes(wavenumber):
    """The stretch at which a bare neo-Hookean cylinder is neutral to a wave (Wilkes 1955)."""

    def f(x):
        return x * ive(0, x) / ive(1, x)

    def equation(stretch):
        q = stretch**1.5
        return (1 + q**2) ** 2 * f(wavenumber / q) - 4 * f(wavenumber) + 2 * (1 - q**2)

    return brentq(equation, 0.2, 0.6, xtol=1e-15)


@pytest.mark.parametrize(
    ("length", "stretch", "mode"),
    [
        (0.01, wilkes(100 * math.pi), 1),
        (0.02, 0.44402867, 1),
        (0.05, 0.44443066, 1),
        (0.1, 0.44503771, 1),
        (5, 0.44672597, 13),
        (40, wilkes(105 * math.pi / 40), 105),
        (math.inf, 0.44672642, None),
    ],
)
def test_a_compressed_cylinder_gives_way_where_wilkes_says(length, stretch, mode):
    result = fesurf.onset(case("necking", COMPRESSED, {"geometry.half_length": length}))
    assert (result.exact.parameter, result.exact.mode) == (pytest.approx(stretch, abs=6e-9), mode)
    assert result.exact.error_estimate <= result.error_estimate < 1e-6
    assert mode or result.exact.wavenumber == pytest.approx(8.260, abs=5e-4)


@given(st.floats(0, 6))
def test_a_wave_of_any_length_is_resolved(power):
    stretch = wilkes(10**power)
    state = uniform(scale(case("necking", COMPRESSED)), stretch, stretch)
    assert abs(Waves(state).margin(10**power)) < 1e-7


def test_the_limit_of_short_waves_is_biots():
    specimen = scale(case("necking", COMPRESSED))
    limit = brentq(lambda x: Waves(uniform(specimen, x, x)).short.limit(), 0.3, 0.6, xtol=1e-14)
    assert limit == pytest.approx(BIOT, rel=1e-12)


@pytest.mark.parametrize("bulk", BULK_LAWS)
def test_the_half_space_is_the_limit_of_the_ritz_waves_for_each_law(bulk):
    specimen = scale(case("necking", COMPRESSED, BULK_LAWS[bulk]))
    limit, short = (
        brentq(lambda x, test=test: test(Waves(uniform(specimen, x, x))), 0.3, 0.6)
        for test in (lambda waves: waves.short.limit(), lambda waves: waves.margin(1e5))
    )
    assert short == pytest.approx(limit, rel=3e-6)


def test_a_thick_tube_gives_way_on_its_outside_as_a_solid_cylinder_does():
    wall = {"geometry.radius": 3, "inner_surface": None, "geometry.half_length": 0.03}
    result = fesurf.onset(case("channel", wall, {"loading": COMPRESSED["loading"]}))
    assert result.exact.parameter == pytest.approx(wilkes(math.pi / 0.01), rel=1e-8)


@given(
    st.sampled_from(list(BULK_LAWS)),
    st.sampled_from([None, 0.1, 0.8]),
    st.floats(-4, 1.3),
    st.floats(-4, 0),
    st.floats(0.35, 3),
)
def test_no_wave_past_the_end_of_the_search_is_unstable(bulk, inner, tension, modulus, stretch):
    changes = {"surface.mu": 10**modulus, "loading.stretch": stretch}
    changes |= {"geometry.core": "hollow", "geometry.inner_radius": inner} if inner else {}
    state = uniform(scale(case("fixed-ends", BULK_LAWS[bulk], changes)), stretch, 10**tension)
    waves = Waves(state)
    assume(waves.short.limit() > 0)
    last = waves.admissible(math.inf)[-1]
    assume(last < waves.shortest / 20)
    for k in last * np.array([1, 2, 5, 20]):
        basis = state.basis.for_decays(*(surface.fastest * k for surface in waves.short.surfaces))
        assert RitzMatrices(state, basis).spectra(np.array([k]))[0, 0] > 0


@pytest.mark.parametrize(
    ("inner", "gamma"),
    [(0.01, 13.879916), (0.3, 44.584740), (0.5, 111.37632), (0.8, 1543.0586), (0.9, 12088.279)],
)
def test_a_coated_wire_matches_the_determinant_of_bharti_et_al(inner, gamma):
    """Soft Matter 20, 5456 (2024)."""
    changes = {"geometry.inner_radius": inner, "geometry.half_length": math.inf}
    loading = {"loading.start": gamma / 2, "loading.stop": 2 * gamma}
    result = fesurf.onset(case("coated-fibre", changes, loading))
    assert result.exact.parameter == pytest.approx(gamma, rel=6e-8)
    assert result.error_estimate < 1e-6


def test_a_basis_that_is_too_small_grows_or_is_warned_of(monkeypatch):
    def onset(terms):
        monkeypatch.setattr(ritz.RadialBasis, "least_terms", terms)
        monkeypatch.setattr(ritz, "_DIGITS", 1e-9)  # no basis is ever sharpened
        for cached in (ritz.tabulated, ritz.plain_basis, off_axis_variation._tabulated):
            cached.cache_clear()
        try:
            return fesurf.onset(case("necking", COMPRESSED, {"geometry.half_length": 0.2}))
        finally:
            for cached in (ritz.tabulated, ritz.plain_basis, off_axis_variation._tabulated):
                cached.cache_clear()

    for terms, missed in ((6, False), (4, True)):
        result = onset(terms)
        error = abs(result.exact.parameter / wilkes(5 * math.pi) - 1)
        assert error < result.error_estimate + 1e-10 < 1e-3
        assert any("misses the tolerance" in warning for warning in result.warnings) == missed


def test_wrinkles_are_an_onset_of_their_own():
    result = fesurf.onset(case("necking", {"surface.gamma": 0.1, "loading": COMPRESSED["loading"]}))
    x = result.short_wave.stretch  # where Γ₂ of the elastic law changes sign
    assert 0.1 * x**-0.5 + 0.2 * (x - 1 / x) + 0.05 * (1 - 1 / x) == pytest.approx(0, abs=1e-9)
    assert (result.exact, "wrinkles" in str(result)) == (None, True)


@pytest.mark.parametrize("gamma", [30, 300])
def test_a_channel_that_has_all_but_closed_keeps_its_closed_form(gamma):
    specimen = scale(case("channel"))
    a, b = uniform(specimen, 1.0, gamma / specimen.scales.parameter).on_surfaces.hoop[::-1]
    assert (a**-2 - b**-2) / 2 - math.log(a / b) == pytest.approx(gamma / a, rel=1e-7)


def test_unstable_modes_are_counted_without_trying_each():
    waves = Waves(uniform(scale(case("necking", COMPRESSED)), 0.446, 0.446))
    expected = sum(wilkes(n * math.pi / 30) > 0.446 for n in range(10, 400))
    assert waves.unstable_modes(30) == expected > 50


@pytest.mark.parametrize(
    ("name", "start", "onset"), [("necking", 10.181, 10.18123968), ("bulging", 10.727, 10.72721429)]
)
def test_a_start_just_before_the_limit_point_is_on_the_loadings_own_branch(name, start, onset):
    changed = case(name, {"loading.start": start, "loading.report": None})
    result, run = fesurf.onset(changed), fesurf.run(changed, model="1d")
    assert result.exact.parameter == pytest.approx(onset, rel=1e-8)
    assert run.best.undulation.max() > 0.5
    assert all("More than one uniform state" in each.warnings[0] for each in (result, run))


@given(st.floats(-4, 0.5), st.floats(0.001, 0.999), st.booleans())
@example(-4, 0.5, True)
def test_within_any_hysteresis_the_start_is_on_the_side_that_the_load_comes_from(gap, share, rises):
    """For a constant tension N = λ − λ⁻² + γ/√λ, which turns where 2 λ³ + 4 = γ λ^1.5."""
    gamma = 32**0.5 + 10**gap
    turns = np.sort(np.roots([2, -gamma, 4])) ** (2 / 3)
    top, bottom = turns - turns**-2 + gamma / turns**0.5
    start = bottom + share * (top - bottom)
    loading = {"vary": "stress", "start": start, "stop": start + (3 if rises else -3)}
    changes = {"surface": {"law": "tension", "gamma": gamma}, "geometry.half_length": math.inf}
    found = fesurf.onset(case("necking", changes, {"loading": loading})).long_wave
    assert found.stretch == pytest.approx(turns[0 if rises else 1], rel=1e-6)


@given(st.sampled_from([6, 20, 100]), st.floats(6, 300), st.floats(0, 2))
@example(6, 300, 0)
def test_a_gent_fibre_that_softens_has_a_maxwell_state_however_near_its_limit(jm, gamma, mu):
    changes = {"bulk.law": "gent", "bulk.jm": jm, "surface.gamma": gamma, "surface.mu": mu}
    material = scale(case("necking", changes)).material
    assume(softest_stretch(material)[1] < 0)
    state = coexistence(material)
    assert homogeneous(material, np.array(state.stretches)).stress == pytest.approx(state.stress)


def test_a_material_with_no_second_phase_is_not_called_stable():
    changes = {"bulk.law": "mooney-rivlin", "bulk.beta": 1, "surface": {"law": "tension"}}
    result = fesurf.onset(case("fixed-ends", changes))
    assert (result.maxwell, "no second phase" in result.warnings[0]) == (None, True)
