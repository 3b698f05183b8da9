"""The searches for a least value and for a region."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fesurf.numerics import valleys
from fesurf.numerics.regions import RESOLUTION, Witness, region
from fesurf.numerics.valleys import Ladder


@given(st.integers(1, 300), st.floats(0.02, 50), st.floats(-0.8, 0.8))
def test_a_search_finds_the_bottom_of_an_oblique_valley_that_just_reaches_zero(m, k, skew):
    def function(places):
        x, y = np.log(np.divide(places, [m, k])).T
        return x**2 + y**2 + 2 * skew * x * y - 1e-4

    ladders = [
        Ladder.of(valleys.geometric(1, 500, 2), 1.0),
        Ladder.of(valleys.geometric(0.01, 100, 2), 0.0),
    ]
    value, place = valleys.lowest(function, ladders)
    assert value < 0
    assert place == pytest.approx((m, k), rel=0.02)


def among(*functions):
    """The search for the first of some functions that is negative; its place is its label."""
    witnesses = [Witness(*each) for each in enumerate(functions)]
    return lambda x, y: next((each for each in witnesses if each.function(x, y) < 0), None)


def test_the_edge_of_a_union_is_that_of_whichever_part_reaches_further():
    centres, grid = np.array([[-0.3, 0], [0.45, 0.1]]), np.linspace(-1.5, 1.5, 21)
    discs = [lambda x, y, c=c: np.hypot(x - c[0], y - c[1]) - 0.8 for c in centres]
    (edge,) = region(among(*discs), grid, grid).curves
    distances = np.array([disc(*edge[:, :2].T) for disc in discs])
    assert np.abs(distances.min(axis=0)).max() < RESOLUTION * 0.15
    assert (edge[:, 2] == distances.argmin(axis=0)).all()


def test_a_band_between_the_searched_lines_is_followed_from_the_part_that_it_leaves():
    grid = np.linspace(0, 1, 11)
    found = region(among(lambda x, y: x - 0.15, lambda x, y: abs(y - 0.3) - 0.03), grid, grid)
    at_far_side = found.segments[found.segments[..., 0] == 1]
    assert sorted(at_far_side[:, 1]) == pytest.approx([0.27, 0.33], abs=RESOLUTION * 0.1)


def test_the_region_of_a_disc_has_its_area_and_one_closed_edge():
    grid = np.linspace(-1.5, 1.5, 33)
    disc = region(among(lambda x, y: x**2 + y**2 - 1), grid, grid)
    areas = [
        (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2 for x, y in map(np.transpose, disc.polygons)
    ]
    (edge,) = disc.curves
    assert sum(areas) == pytest.approx(np.pi, rel=3e-3)
    assert np.hypot(*edge.T[:2]) == pytest.approx(1, abs=1e-3)
    assert tuple(edge[0]) == tuple(edge[-1])
