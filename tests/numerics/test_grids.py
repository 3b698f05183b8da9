"""Roots and adaptive grids, on functions whose answers are known."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fesurf.numerics import adaptation, polynomials
from fesurf.numerics.roots import roots


def found(function, grid):
    return list(roots(function, ((x, function(x)) for x in grid)))


@given(st.floats(1.2, 1.8), st.floats(1e-4, 0.1))
def test_two_roots_in_one_cell_of_the_grid_are_both_found(middle, gap):
    both = found(lambda x: (x - middle) ** 2 - gap**2, range(4))
    assert both == pytest.approx([middle - gap, middle + gap], abs=1e-10)


def test_a_root_just_before_the_end_of_the_domain_is_found():
    def function(x):
        return math.log(1.5 - x) + 10 if x < 1.5 else math.nan

    assert found(function, range(4)) == pytest.approx([1.5 - math.exp(-10)], abs=1e-12)


@given(st.floats(0.05, 0.95))
def test_an_extreme_between_the_nodes_is_exact(place):
    nodes = polynomials.spread(np.linspace(0, 1, 4), polynomials.basis(4).nodes)
    assert polynomials.extremes(1 - (nodes - place) ** 2)[1] == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("place", [7.0, 50.0, 81.0])
def test_a_grid_gathers_at_a_front_until_it_is_resolved(place):
    adapter, edges = adaptation.Adapter(4, 1e-5, 1000), np.linspace(0, 100, 9)

    def front(Z):
        return 2 + np.tanh(Z - place)

    for _ in range(12):
        profile = front(polynomials.spread(edges, polynomials.basis(4).nodes))
        axial_profile = adaptation.axial_profile(
            edges, adaptation.indicator(profile, np.diff(edges)), profile
        )
        if not adapter.needs_refinement(axial_profile):
            break
        edges = adapter.plan([axial_profile], np.ones(1)).edges
    Z = np.linspace(0, 100, 5001)
    assert np.abs(polynomials.evaluate(edges, profile, Z) - front(Z)).max() < 1e-5
    assert len(edges) < 80  # even cells would be 400


def train(Z, period):
    """Five necks in a row, and then a level fibre."""
    necks = period * np.arange(1, 6)
    return 1 - 0.5 * np.exp(-(((Z[..., None] - necks) / (0.15 * period)) ** 2)).sum(axis=-1)


def outline_of(profile_at, edges):
    profile = profile_at(polynomials.spread(edges, polynomials.basis(4).nodes))
    return adaptation.axial_profile(edges, adaptation.indicator(profile, np.diff(edges)), profile)


@given(st.floats(1.5, 2.5), st.floats(0.01, 0.03))
def test_a_train_that_lengthens_is_predicted_by_moving_each_of_its_flanks(period, growth):
    edges, Z = np.linspace(0, 40, 801), np.linspace(0, 40, 4001)
    last, before = period * (1 + growth), period
    profiles = [outline_of(lambda Z, p=p: train(Z, p), edges) for p in (last, before)]
    assert [flank.rises for flank in profiles[0].flanks] == [False, True] * 5
    plan = adaptation.Adapter(4, 1e-3, 10_000).plan(profiles, np.array([2.0, -1.0]))
    moved = 2 * train(plan.source(0, Z), last) - train(plan.source(1, Z), before)
    at_rest = 2 * train(Z, last) - train(Z, before)
    true = train(Z, 2 * last - before)
    assert np.abs(moved - true).max() < 0.05 * np.abs(at_rest - true).max()


def test_a_front_that_overshoots_is_no_train_of_beads():
    axial_profile = outline_of(
        lambda Z: 2 + np.tanh(Z - 20) + 0.1 * np.sin(Z - 20) * np.exp(-(((Z - 20) / 6) ** 2)),
        np.linspace(0, 40, 201),
    )
    assert [flank.rises for flank in axial_profile.flanks] == [True]


@pytest.mark.parametrize(
    ("height", "waves", "are_equal"), [(0.02, 3, True), (0.3, 3, False), (0.02, 0, False)]
)
def test_only_a_faint_packet_of_waves_gets_equal_cells(height, waves, are_equal):
    adapter, nodes = adaptation.Adapter(4, 3e-4, 1000), polynomials.basis(4).nodes
    edges = 30 * np.linspace(0, 1, 41) ** 2

    def axial_profile(edges):
        Z = polynomials.spread(edges, nodes)
        radius = 1 + height * np.cos(waves * Z) / np.cosh(Z / 3)
        return adaptation.axial_profile(edges, adaptation.indicator(radius, np.diff(edges)), radius)

    for _ in range(3):
        edges = adapter.plan([axial_profile(edges)], np.ones(1)).edges
    assert (np.ptp(np.diff(edges)) < 1e-9) == are_equal
    assert not adapter.needs_refinement(axial_profile(edges))
