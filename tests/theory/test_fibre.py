"""Onsets and Maxwell states against the paper, closed forms and an independent Ritz code."""

import math

import numpy as np
import pytest
from cases import BEADING, BULK_LAWS, TENSION, case
from hypothesis import example, given
from hypothesis import strategies as st

import fesurf
from fesurf.specimen import scale
from fesurf.theory.criticality import dispersion
from fesurf.theory.crossings import first_root
from fesurf.theory.fibre import homogeneous
from fesurf.theory.maxwell import coexistence
from fesurf.theory.onset import exact_onset
from fesurf.theory.start import stable_path

INFINITE = {"geometry.half_length": math.inf}


def close(value):
    return pytest.approx(value, rel=1e-7)


@pytest.mark.parametrize(
    ("mu", "nu", "stretch_min", "gamma"),
    [
        (0, 0.2, 1.2599, "5.85"),
        (0.2, 0.2, 1.2134, "8.16"),
        (0.4, 0.2, 1.1853, "10.48"),
        (0.2, 0, 1.2101, "8.0833"),
        (0.2, 0.4, 1.2189, "8.301049"),  # printed as 8.3011
        (0.2, 0.8, 1.2631, "9.3897"),
    ],
)
def test_the_values_printed_in_the_paper(mu, nu, stretch_min, gamma):
    found = fesurf.onset(
        case("fixed-ends", {"surface.mu": mu, "surface.nu": nu, "loading.stop": 12})
    ).long_wave
    assert round(found.stretch_min, 4) == stretch_min
    assert f"{found.parameter:.{len(gamma.split('.')[1])}f}" == gamma


@given(st.floats(0, 20), st.floats(0, 0.5), st.floats(0, 0.9), st.floats(0.2, 6))
@example(6, 0.2, 0.2, 1.0)
def test_phi_and_b_are_those_of_the_papers_appendix(gamma, mu, nu, x):
    loading = {"surface.gamma": gamma, "surface.mu": mu, "surface.nu": nu}
    state = homogeneous(scale(case("necking", loading)).material, x)
    q, cubic = mu * nu / (1 - nu), 2 * x**3 + x + 1
    phi = (
        x**3 + 4 * gamma * x**1.5 - 3 * x + 2 + mu * (2 * x**3 - 4 * x - 2 * x * math.log(x) + 2)
    ) / (4 * x)
    B = (x**3 + 4 * gamma * x**1.5 - 1 - 2 * mu * (3 * x + 1) - mu**2 * cubic**2) / (16 * x**6)
    B += q * (x - 3 - mu * (x + 1) * cubic) / (8 * x**5) - q**2 * (x + 1) ** 2 / (16 * x**4)
    assert state.energy == pytest.approx(phi + q * (x - 1 - math.log(x)) / 2, rel=1e-10, abs=1e-12)
    assert state.modulus == pytest.approx(B, rel=1e-9, abs=1e-11)


@pytest.mark.parametrize(
    ("name", "long_wave", "exact", "maxwell"),
    [
        (
            "necking",
            (10.1818433, 0.73218546),
            (10.18123968, 0.74336363),
            (9.71785467, 0.51852427, 2.829269),
        ),
        (
            "bulging",
            (10.72721504, 2.15727575),
            (10.72721429, 2.15614719),
            (10.34084396, 0.48993402, 2.99303735),
        ),
        ("fixed-ends", (8.16496581, 1.5), (8.17887177, 1.5), (10, 0.51852427, 2.829269)),
    ],
)
def test_the_three_scenarios(name, long_wave, exact, maxwell):
    result = fesurf.onset(case(name))
    assert (result.long_wave.parameter, result.long_wave.stretch) == close(long_wave)
    assert (result.exact.parameter, result.exact.stretch, result.exact.mode) == close((*exact, 1))
    assert (result.maxwell.parameter, *result.maxwell.stretches) == close(maxwell)
    assert result.long_wave.shape == ("neck" if name == "necking" else "bulge")
    assert result.warnings == ()


@pytest.mark.parametrize(
    ("changes", "wavenumber", "gamma"),
    [
        ({}, math.pi / 10, 8.39432205),
        ({}, 1.0, 11.43907541),
        (TENSION | {"loading.stretch": 1}, math.pi / 40, 6.03724233),
        (TENSION | {"loading.stretch": 1}, 0.5, 8.00336637),
    ],
)
def test_the_exact_onset_at_a_given_wavenumber(changes, wavenumber, gamma):
    one_wave = {"geometry.half_length": math.pi / wavenumber, "loading.stop": 15}
    assert fesurf.onset(case("fixed-ends", changes, one_wave)).exact.parameter == close(gamma)


@pytest.mark.parametrize(
    ("law", "long_wave", "exact"),
    [
        ("gent", 8.40168161, 8.41604007),
        ("mooney-rivlin", 7.06269543, 7.07440916),
        ("compressible", 7.8334477, None),
    ],
)
def test_other_bulk_laws(law, long_wave, exact):
    result = fesurf.onset(case("fixed-ends", BULK_LAWS[law]))
    assert result.long_wave.parameter == close(long_wave)
    assert exact is None or result.exact.parameter == close(exact)


def test_a_very_compressible_bulk_has_no_long_wave_onset():
    changes = {"bulk.nu": 0.4, "loading.stop": 60}
    assert fesurf.onset(case("fixed-ends", BULK_LAWS["compressible"], changes)).long_wave is None


def test_beading_comes_before_the_long_wave_and_is_warned_of():
    result = fesurf.onset(case("fixed-ends", BEADING, INFINITE))
    assert (result.long_wave.parameter, result.exact.parameter) == close((16.19384886, 14.52224948))
    assert result.exact.wavenumber == pytest.approx(0.72527, abs=5e-6)
    assert result.exact.wavelength == pytest.approx(2 * math.pi * 1.5 / 0.72527, rel=1e-5)
    assert [warning.split()[:2] for warning in result.warnings] == [
        ["Beading", "comes"],
        ["The", "gradient"],
    ]


def test_constant_tension_gives_way_at_six_and_never_below_the_root_of_32():
    result = fesurf.onset(case("fixed-ends", TENSION, INFINITE, {"loading.stretch": 1}))
    assert (result.long_wave.parameter, result.exact.parameter, result.exact.wavenumber) == close(
        (6, 6, 0)
    )
    assert result.long_wave.stretch_min == close(2 ** (1 / 3))
    weakest = case("fixed-ends", TENSION, {"loading.stretch": 2 ** (1 / 3)})
    assert fesurf.onset(weakest).long_wave.parameter == close(32**0.5)


@given(st.floats(5.6569, 60))
@example(5.657)
def test_the_maxwell_state_of_constant_tension_has_its_closed_form(gamma):
    state = coexistence(scale(case("necking", TENSION, {"surface.gamma": gamma})).material)
    S, P = (2 * gamma) ** (1 / 3), 2 ** (1 / 3)
    root = math.sqrt(S**2 - 4 * P)
    assert state.stretches == pytest.approx(((S - root) ** 2 / 4, (S + root) ** 2 / 4), rel=1e-6)
    assert state.stress == close(3 * (S**2 - P) / 2)


def test_a_window_of_instability_narrower_than_a_step_is_found():
    loading = {"vary": "stretch", "start": 0.3, "stop": 9}
    result = fesurf.onset(
        case("necking", TENSION, INFINITE, {"surface.gamma": 5.657, "loading": loading})
    )
    x = result.exact.stretch
    assert 2 * (x**3 + 2) / x**1.5 == close(5.657)
    assert x < 2 ** (1 / 3)


def dispersion_errors(changes):
    """How far the 1d model's γ is from the exact one, at two wavenumbers."""
    path = stable_path(scale(case("fixed-ends", changes, {"loading.start": 3, "loading.stop": 40})))

    def neutral(test):
        return first_root(path, test).state.scalars.parameter

    return [
        neutral(lambda s, k=k: s.waves.margin(k)) - neutral(lambda s, k=k: dispersion(s.uniform, k))
        for k in (0.04, 0.02)
    ]


@pytest.mark.parametrize("surface", [{}, TENSION], ids=["elastic", "tension"])
@pytest.mark.parametrize("bulk", BULK_LAWS)
def test_the_1d_dispersion_relation_is_exact_to_fourth_order(bulk, surface):
    coarse, fine = dispersion_errors(BULK_LAWS[bulk] | surface)
    assert math.log2(coarse / fine) == pytest.approx(4, abs=0.05)


@given(st.sampled_from(list(BULK_LAWS)), st.floats(0, 0.25), st.floats(0, 0.6), st.floats(0.9, 1.7))
@example("neo-hookean", 0.2, 0.2, 1.0)
@example("gent", 0.1, 0.5, 1.0)
@example("mooney-rivlin", 0.1, 0.5, 1.0)
@example("compressible", 0.1, 0.5, 1.0)
def test_fourth_order_holds_for_any_parameters(bulk, mu, nu, stretch):
    changes = {"surface.mu": mu, "surface.nu": nu, "loading.stretch": stretch}
    coarse, fine = dispersion_errors(BULK_LAWS[bulk] | changes)
    assert abs(fine - coarse / 16) < 0.02 * abs(fine) + 1e-9


@pytest.mark.parametrize("length", [8, 12, 15, 17, 20, 40])
def test_the_expansion_knows_whether_the_traced_branch_is_subcritical(length):
    shorter = case("fixed-ends", {"geometry.half_length": length})
    branch = fesurf.run(shorter, model="1d").reduced
    assert fesurf.onset(shorter).long_wave.subcritical == bool(np.any(branch.unstable_modes))


def test_a_surface_in_compression_is_an_unstable_start_and_not_the_onset():
    compressed = case("fixed-ends", {"loading.stretch": 0.9, "loading.start": 0})
    result = fesurf.onset(compressed)
    assert result.exact.parameter > 8
    assert "unstable at the start" in result.warnings[0]
    # Γ₂ = γ a + μ (λ − 1/λ) + q (Js − 1/Js) a changes sign where the path begins.
    a, first = 0.9**-0.5, stable_path(scale(compressed)).first
    assert first.state.scalars.parameter == pytest.approx(
        -(0.2 * (0.9 - 1 / 0.9) + 0.05 * (0.9 * a - 1 / (0.9 * a)) * a) / a, rel=1e-4
    )


def test_a_start_that_never_becomes_stable_is_refused():
    with pytest.raises(fesurf.InputError, match=r"loading\.start.*unstable"):
        fesurf.onset(case("fixed-ends", {"loading.start": 9}))


def test_a_case_beyond_gents_limit_is_refused():
    with pytest.raises(fesurf.InputError, match="limit of a material law"):
        fesurf.run(case("fixed-ends", BULK_LAWS["gent"], {"bulk.jm": 0.5}))


def test_of_two_stable_states_the_path_starts_from_the_one_the_loading_leads_to():
    paths = [
        stable_path(scale(case("necking", {"loading.start": 9.8, "loading.stop": stop})))
        for stop in (11, 9)
    ]
    assert [round(exact_onset(path).point.state.scalars.stretch, 4) for path in paths] == [
        0.7434,
        2.005,
    ]
