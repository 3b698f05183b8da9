"""Rings of cells at a corner, and reading states on them."""

import numpy as np
import pytest
from cases import case
from hypothesis import given
from hypothesis import strategies as st

from fesurf.mesh import corner_grids
from fesurf.mesh.cells import reference_cell
from fesurf.mesh.grading import BlockMesh
from fesurf.parallel import Communicator
from fesurf.specimen import scale

TUBE = scale(case("gripped", {"geometry.core": "hollow", "geometry.inner_radius": 0.4}))
AXIAL = np.array([-10, -9.7, -4, 0, 1, 9.7, 10])
GRID = corner_grids.CornerGrid(TUBE, AXIAL, np.array([0.4, 0.7, 1]), level=0)


def test_the_rings_fill_their_cells_and_leave_no_hanging_node():
    cells = BlockMesh.of(GRID.local_mesh(Communicator()))
    a, b = (cells.points[:, 3] - cells.points[:, 0]).T
    c, d = np.diff(cells.points[:, 1:3], axis=1)[:, 0].T
    assert np.abs(a * d - b * c).sum() / 2 == pytest.approx(20 * 0.6)
    ends = np.sort(cells.numbers[:, cells.geometry.facets], axis=2).reshape(-1, 2)
    _, inverse, counts = np.unique(ends, axis=0, return_inverse=True, return_counts=True)
    assert np.array_equal(
        counts[inverse] == 1, np.isin(cells.sides.ravel(), ["end", "inner", "outer"])
    )
    assert len(cells.corners()) == 4


@given(st.sampled_from([-1, 1]), st.sampled_from([0.4, 1.0]), st.floats(-5, 0), st.floats(0, 1.57))
def test_a_polynomial_is_read_exactly_at_any_distance_from_a_rim(end, rim, exponent, angle):
    def field(points):
        return (points[..., :1] ** 2 + 3 * points[..., 1:]) * (1 + points[..., 1:])

    distance = 0.6 * 10**exponent
    inwards = [-end * np.cos(angle), np.sign(0.7 - rim) * np.sin(angle)]
    point = np.array([[10 * end, rim]]) + distance * np.array(inwards)
    values = field(GRID.local_mesh(Communicator()).nodes(reference_cell("quadrilateral", 4)))
    assert corner_grids.sampled(Communicator(), GRID, values, point) == pytest.approx(
        field(point), rel=1e-11
    )
