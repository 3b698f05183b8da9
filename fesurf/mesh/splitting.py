"""From the cells of a file to a triangulation.

A quadrilateral is cut along a diagonal, and a hexahedron, a prism or a pyramid into tetrahedra. The
new nodes lie on the old cell's map, so the body keeps its shape.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import combinations, product
from typing import NamedTuple

import basix
import numpy as np
from scipy.spatial import KDTree

from fesurf.arrays import Floats, Integers
from fesurf.errors import UnusableError
from fesurf.mesh.cells import ReferenceCell
from fesurf.mesh.simplices import FACETS, barycentric, cross, determinant, labels, simplex
from fesurf.mesh.triangulation import GroupName, Triangulation

MAX_CELLS = {2: 100_000, 3: 1_000_000}  # by dimension; 2 and 15 million unknowns by default
MAX_ORDER = {2: 5, 3: 3}
MAX_CORNERS = 8
# By dimension, each shape with the number of its simplices. The one with most corners is first.
_SHAPES = {
    2: {"quadrilateral": 2, "triangle": 1},
    3: {"hexahedron": 6, "prism": 3, "pyramid": 2, "tetrahedron": 1},
}
_HALVES = [[0, 1, 3], [0, 3, 2]], [[0, 1, 2], [1, 3, 2]]  # of a quadrilateral, by its diagonal
_STRAIGHT = 1e-11  # of the mesh's extent: a node so near to its chord is on it
_AT_ONCE = 20_000  # cells whose Jacobians are checked together


class CellBlock(NamedTuple):
    """Cells of one kind, as a file or another library gives them."""

    local: Floats  # of each node, in Basix's reference cell
    cells: Integers  # the numbers of the nodes

    @property
    def shape(self) -> basix.CellType:
        """The shape whose corners are all among the nodes."""
        shapes = (basix.CellType[name] for name in _SHAPES[self.local.shape[1]])
        return next(each for each in shapes if self._gaps(each).min(axis=1).max() < 1e-9)

    @property
    def corners(self) -> Integers:
        """The node at each corner."""
        return np.asarray(self._gaps(self.shape).argmin(axis=1))

    @property
    def order(self) -> int:
        """The degree of the map along an edge."""
        return int(np.sum(np.abs(self.local[:, 1:]).max(axis=1) < 1e-9)) - 1

    def _gaps(self, shape: basix.CellType) -> Floats:
        return np.asarray(np.linalg.norm(self.local - basix.geometry(shape)[:, None], axis=2))


def triangulated(
    points: Floats, blocks: Iterable[CellBlock], groups: Mapping[GroupName, Integers]
) -> Triangulation:
    """Return the triangulation of some cells. UnusableError says what is wrong with them.

    A member of a group is given by its corner nodes in rising order, of which the last may repeat.
    """
    blocks, dim = [*map(_without_repeats, blocks)], points.shape[1]
    geometry = _geometry(blocks, dim)
    if not all(np.isfinite(points[block.cells]).all() for block in blocks):
        raise UnusableError("is damaged: a node has no finite place")
    split = _triangles if dim == 2 else _tetrahedra
    parts = [_simplices(points, block, *split(points, block), geometry) for block in blocks]
    nodes, corners, names = (np.concatenate(each) for each in zip(*parts, strict=True))
    near_each_other = KDTree(nodes.mean(axis=1)).indices  # so a process gets a compact part
    nodes, corners, names = nodes[near_each_other], corners[near_each_other], names[near_each_other]
    if np.abs(nodes - barycentric(geometry.nodes) @ points[corners]).max() < _STRAIGHT * np.ptp(
        nodes
    ):
        geometry = simplex(dim, 1)
        nodes = points[corners][:, geometry.order]
    used, cells = np.unique(corners, return_inverse=True)
    mesh = Triangulation(geometry, nodes, cells.reshape(-1, dim + 1), {})
    _check_cells(mesh)
    members = {}
    for key, listed in sorted(groups.items()):
        if key.dim == dim:
            members[key] = _rows_among(names, padded(listed))
        else:  # a quadrilateral has become two of the triangles between its corners
            subsets = [*combinations(range(listed.shape[1]), key.dim + 1)]
            rows = listed[:, subsets].reshape(-1, key.dim + 1)
            members[key] = _rows_among(used[mesh.entities(key.dim)[0]], rows)
    return replace(mesh, groups=members)


def padded(corners: Integers, width: int = MAX_CORNERS) -> Integers:
    """Return rows of corners with the last one repeated."""
    return np.asarray(corners[:, np.arange(width).clip(max=corners.shape[1] - 1)])


def _without_repeats(block: CellBlock) -> CellBlock:
    """Return each cell once; gmsh's format 2.2 repeats it for each of its groups."""
    names = labels(np.sort(block.cells[:, block.corners]))
    return block._replace(cells=block.cells[np.unique(names, return_index=True)[1]])


def _geometry(blocks: list[CellBlock], dim: int) -> ReferenceCell:
    """Return the element of the simplices. A warped face of four corners needs an order more."""
    if (order := max(block.order for block in blocks)) > MAX_ORDER[dim]:
        raise UnusableError(f"has cells of order {order}, above the limit of {MAX_ORDER[dim]}")
    count = sum(len(block.cells) * _SHAPES[dim][block.shape.name] for block in blocks)
    if count > MAX_CELLS[dim]:
        kind = "triangles" if dim == 2 else "tetrahedra"
        raise UnusableError(f"has {count:,} {kind}, above the limit of {MAX_CELLS[dim]:,}")
    may_warp = dim == 3 and any(len(block.corners) > 4 for block in blocks)
    return simplex(dim, min(order + may_warp, MAX_ORDER[dim]))


def _triangles(points: Floats, block: CellBlock) -> tuple[Integers, Integers]:
    """Return the cell of each triangle, and its corners there: anticlockwise, the widest first."""
    corners = points[block.cells[:, block.corners]]
    splits = np.zeros((len(corners), 1, 3), dtype=int) + np.arange(3)
    if corners.shape[1] == 4:
        areas = _areas(corners[:, _HALVES])
        least = (areas * np.sign(areas.sum(axis=2, keepdims=True))).min(axis=2)
        splits = np.array(_HALVES)[(least[:, 1] > (1 + 1e-9) * least[:, 0]).astype(int)]
    cells, chosen = np.repeat(np.arange(len(corners)), splits.shape[1]), splits.reshape(-1, 3)
    own = corners[cells[:, None], chosen]
    lengths = np.linalg.norm(np.diff(own[:, FACETS[2]], axis=2)[:, :, 0], axis=2)
    steps = np.where(_areas(own) < 0, -1, 1)[:, None] * np.arange(3)
    return cells, np.take_along_axis(chosen, (lengths.argmax(axis=1)[:, None] + steps) % 3, 1)


def _areas(corners: Floats) -> Floats:
    return cross(corners[..., 1, :] - corners[..., 0, :], corners[..., 2, :] - corners[..., 0, :])


def _tetrahedra(points: Floats, block: CellBlock) -> tuple[Integers, Integers]:
    """Return the cell of each tetrahedron, and its corners there in positive orientation.

    Each face is cut from its corner with the lowest number, so two cells cut it alike. The
    triangles that do not have the cell's lowest corner are then joined to that.
    """
    numbers, outline = block.cells[:, block.corners], basix.geometry(block.shape)
    apex, found = numbers.argmin(axis=1), []
    for face in basix.topology(block.shape)[2]:
        around = np.array(face)[[0, 1, 3, 2] if len(face) == 4 else [0, 1, 2]]
        cells = np.flatnonzero(~np.isin(apex, face))
        first = numbers[cells][:, around].argmin(axis=1)[:, None]
        for step in range(1, len(face) - 1):
            triangles = around[(first + np.array([0, step, step + 1])) % len(face)]
            found.append(np.c_[cells, apex[cells], triangles])
    cells, chosen = np.split(np.vstack(found), [1], axis=1)
    around_centre = outline.mean(axis=0) + 0.01 * np.eye(4)[:, 1:]
    near = _weights(block, around_centre) @ points[block.cells]
    in_reference, in_space = (
        determinant(np.moveaxis(each[:, 1:] - each[:, :1], 1, 0))
        for each in (outline[chosen], near)
    )
    is_negative = in_reference * in_space[cells[:, 0]] < 0
    return cells[:, 0], np.where(is_negative[:, None], chosen[:, [0, 1, 3, 2]], chosen)


def _simplices(
    points: Floats, block: CellBlock, cells: Integers, chosen: Integers, geometry: ReferenceCell
) -> tuple[Floats, Integers, Integers]:
    """Return the nodes and the vertices of some simplices, and the corners of each one's cell."""
    nodes, kinds = np.zeros((len(cells), *geometry.nodes.shape)), labels(chosen)
    for kind in range(kinds.max() + 1):
        alike = np.flatnonzero(kinds == kind)
        local = barycentric(geometry.nodes) @ basix.geometry(block.shape)[chosen[alike[0]]]
        nodes[alike] = _weights(block, local) @ points[block.cells[cells[alike]]]
    corners = block.cells[cells[:, None], block.corners]
    return nodes, np.take_along_axis(corners, chosen, 1), padded(np.sort(corners))


def _weights(block: CellBlock, at: Floats) -> Floats:
    """Return the weights of a cell's nodes at some points. It may lack its inner nodes."""
    shape, corners = block.shape, block.corners

    def basis(degree: int, points: Floats) -> Floats:
        if shape == basix.CellType.pyramid:  # whose Legendre polynomials span more than its element
            variant = basix.LagrangeVariant.equispaced
            element = basix.create_element(basix.ElementFamily.P, shape, degree, variant)
            return np.asarray(element.tabulate(0, np.ascontiguousarray(points))[0, :, :, 0])
        legendre = basix.PolynomialType.legendre
        return np.asarray(basix.tabulate_polynomials(legendre, shape, degree, points).T)

    def interpolation(degree: int, given: Floats, wanted: Floats) -> Floats:
        return np.asarray(basis(degree, wanted) @ np.linalg.pinv(basis(degree, given)))

    if at.shape[1] == 3 and len(block.local) < basis(block.order, at).shape[1]:
        weights = _serendipity(block, at)
    else:
        weights = interpolation(block.order, block.local, at)
    flat_at, flat_nodes = (
        interpolation(1, block.local[corners], each) for each in (at, block.local)
    )
    weights[:, corners] += flat_at - weights @ flat_nodes
    return np.where(np.abs(weights) < 1e-13, 0.0, weights)


def _serendipity(block: CellBlock, at: Floats) -> Floats:
    """Return the weights of a hexahedron or a prism whose nodes all lie on its edges."""
    powers = np.array([*product(range(block.order + 1), repeat=3)])
    is_prism = block.shape == basix.CellType.prism
    degrees = np.c_[powers[:, :2].sum(axis=1), powers[:, 2]] if is_prism else powers
    powers = powers[(degrees.max(axis=1) <= block.order) & ((degrees > 1).sum(axis=1) <= 1)]
    if len(powers) != len(block.local) or len(block.corners) < 6:
        raise UnusableError(
            "has cells that lack the nodes on their faces; set Mesh.SecondOrderIncomplete = 0"
        )
    given, wanted = (np.prod(each[:, None] ** powers, axis=2) for each in (block.local, at))
    return np.asarray(wanted @ np.linalg.inv(given))


def _rows_among(rows: Integers, listed: Integers) -> Integers:
    """Return the indices of the rows that another array has too."""
    numbers = labels(np.vstack([rows, listed]).astype(np.int64))
    return np.flatnonzero(np.isin(numbers[: len(rows)], numbers[len(rows) :]))


def _check_cells(mesh: Triangulation) -> None:
    """Refuse cells that have no volume, that are folded, or that lie on top of each other."""
    dim, is_bad = mesh.dim, []
    slopes = mesh.geometry.at(simplex(dim, 4 if mesh.geometry.degree > 1 else 1).nodes)[1:, None]
    for first in range(0, len(mesh.cells), _AT_ONCE):
        some = slice(first, first + _AT_ONCE)
        volumes = determinant(slopes @ mesh.nodes[some])
        is_flat = volumes.mean(axis=1) <= 1e-10 * mesh.sizes[some] ** dim
        is_bad.append(is_flat | (volumes.min(axis=1) < -1e-3 * volumes.max(axis=1)))
    facets = mesh.cells[:, FACETS[dim]]
    swaps = sum(facets[..., i] > facets[..., j] for i, j in combinations(range(dim), 2))
    directed = 2 * mesh.entities(dim - 1)[1] + swaps % 2
    _, firsts, counts = np.unique(directed, return_index=True, return_counts=True)
    for cells, fault in (
        (np.flatnonzero(np.concatenate(is_bad)), "a cell that is flat or folded"),
        (firsts[counts > 1] // (dim + 1), "cells that overlap"),
    ):
        if len(cells):
            place = ", ".join(f"{each:.6g}" for each in mesh.nodes[cells[0]].mean(axis=0))
            raise UnusableError(f"has {fault}, near ({place}); mesh it more finely there")
