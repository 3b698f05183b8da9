"""Bisection keeps a mesh conforming and on its curved cells, and fields pass between meshes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fesurf.mesh.bisection import Leaves
from fesurf.mesh.cells import reference_cell
from fesurf.mesh.leaf_transfer import Transfer
from fesurf.mesh.simplices import cross, entities_of
from fesurf.mesh.splitting import CellBlock, triangulated
from fesurf.parallel import Communicator

CELL = reference_cell("triangle", 4)
MARKS = st.lists(st.integers(0, 10_000), min_size=1, max_size=12)


def arch():
    """Three quadrilaterals of order 2 under y = 2 − x²/9, whose area is 5."""
    s, t = (each.ravel() for each in np.meshgrid(np.linspace(0, 3, 7), [0, 0.5, 1], indexing="ij"))
    cells = 6 * np.arange(3)[:, None] + np.arange(9)
    block = CellBlock(np.c_[s, t][:9], cells)
    return triangulated(np.c_[s, t * (2 - s**2 / 9)], [block], {})


ROOTS = arch()


def refined(marks):
    leaves = Leaves.of(ROOTS)
    for mark in marks:
        leaves = leaves.bisected(np.arange(len(leaves)) == mark % len(leaves))
    return leaves


def in_roots(leaves):
    return leaves.in_roots(CELL.nodes, slice(None))


@given(MARKS)
def test_a_refined_mesh_has_no_hanging_node_and_the_area_of_the_curved_body(marks):
    leaves = refined(marks)
    edges, _ = entities_of(leaves.cells, 1)
    assert len(np.unique(leaves.cells)) - len(edges) + len(leaves) == 1  # Euler's formula
    middles = leaves.in_roots(np.array([[0.5, 0], [0.5, 0.5], [0, 0.5]]), slice(None))
    areas = cross(*ROOTS.mapped(leaves.root, middles)[1:]).mean(axis=1) / 2 ** (leaves.depths + 1)
    assert areas.sum() == pytest.approx(5, rel=1e-12)


@given(MARKS)
def test_the_keys_of_a_mesh_restore_it(marks):
    leaves = refined(marks)
    assert np.array_equal(Leaves.with_keys(ROOTS, leaves.keys).corners, leaves.corners)


@given(MARKS, MARKS)
def test_a_polynomial_passes_unchanged_between_any_two_meshes(first, second):
    def values(leaves):
        a, b = np.moveaxis(in_roots(leaves), -1, 0)
        return np.dstack([a**4 - 3 * a * b**2 + leaves.root[:, None], b**3])

    old, new = refined(first), refined(second)
    moved = Transfer(Communicator(), CELL, old, new)(values(old))
    assert moved == pytest.approx(values(new), abs=1e-11)


@given(st.floats(0, 3), st.floats(0, 1))
def test_a_point_of_the_body_is_found_in_it(x, share):
    assert ROOTS.nearest(np.array([x, share * (2 - x**2 / 9)]))[1] < 1e-10


def test_a_point_outside_has_its_distance():
    assert ROOTS.nearest(np.array([1.0, -0.25]))[1] == pytest.approx(0.25)
