"""The searches for a least value and for a region."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fesurf.numerics import valleys
from fesurf.numerics.regions import region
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


def test_the_region_of_a_disc_has_its_area_and_one_closed_edge():
    grid = np.linspace(-1.5, 1.5, 32)
    disc = region(lambda x, y: np.sign(x) if x**2 + y**2 < 1 else None, grid, grid)
    areas = [
        (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2 for x, y in map(np.transpose, disc.polygons)
    ]
    (edge,) = disc.curves
    assert sum(areas) == pytest.approx(np.pi, rel=3e-3)
    assert np.hypot(*edge.T) == pytest.approx(1, abs=1e-3)
    assert tuple(edge[0]) == tuple(edge[-1])
    assert (disc.labels == np.sign(disc.segments[..., 0])).all()
