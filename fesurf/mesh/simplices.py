"""Triangles and tetrahedra: their parts, their barycentric coordinates and their normals."""

from functools import cache

import basix
import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.mesh.cells import ReferenceCell, Shape, reference_cell

SHAPES: dict[int, Shape] = {2: "triangle", 3: "tetrahedron"}
# Each facet is opposite its vertex, and so ordered that its normal points outwards.
FACETS = {
    2: np.array([[1, 2], [2, 0], [0, 1]]),
    3: np.array([[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]]),
}


def simplex(dim: int, degree: int) -> ReferenceCell:
    """Return the reference triangle or tetrahedron with Lagrange elements of a degree."""
    return reference_cell(SHAPES[dim], degree)


def unit_vertices(dim: int) -> Floats:
    """Return the vertices of the reference simplex."""
    return np.eye(dim + 1)[:, 1:]


def barycentric(local: Floats) -> Floats:
    """Return the weight of each vertex at some reference points."""
    return np.concatenate([1 - local.sum(axis=-1, keepdims=True), local], axis=-1)


@cache
def parts(dim: int, of_dim: int) -> Integers:
    """Return the vertices of a simplex's entities of a dimension, in Basix's order."""
    return np.array(basix.topology(basix.CellType[SHAPES[dim]])[of_dim])


def quadrature(dim: int, degree: int) -> tuple[Floats, Floats]:
    """Return the points and the weights of a rule on the reference simplex."""
    points, weights = basix.make_quadrature(basix.CellType[SHAPES.get(dim, "interval")], degree)
    return np.asarray(points), np.asarray(weights)


def labels(rows: Integers) -> Integers:
    """Return the rank of each row among the distinct rows, which have no negative entry."""
    found = rows[:, 0].astype(np.int64)
    for column in rows.T[1:] if rows.shape[1] > 1 else rows.T:
        found = np.unique(found * (int(column.max(initial=0)) + 1) + column, return_inverse=True)[1]
    return found


def entities_of(cells: Integers, dim: int) -> tuple[Integers, Integers]:
    """Return the sorted vertices of the entities of a dimension, and the entities of each cell."""
    rows = np.sort(cells[:, parts(cells.shape[1] - 1, dim)]).reshape(-1, dim + 1)
    numbers = labels(rows)
    found = np.zeros((numbers.max() + 1, dim + 1), dtype=int)
    found[numbers] = rows
    return found, numbers.reshape(len(cells), -1)


def cross(first: Floats, second: Floats) -> Floats:
    """Return the signed area that two vectors in the plane span."""
    return np.asarray(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0])


def normal(tangents: Floats) -> Floats:
    """Return the area vector of one tangent in the plane, or of two in space, which come first."""
    return tangents[0][..., ::-1] * [1, -1] if len(tangents) == 1 else np.cross(*tangents)


def determinant(slopes: Floats) -> Floats:
    """Return the signed volume that as many vectors span as they have components."""
    return np.asarray(np.sum(slopes[0] * normal(slopes[1:]), axis=-1))


def unit(vectors: Floats) -> Floats:
    """Return some vectors divided by their lengths."""
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))
