"""A user's 2d mesh as curved triangles, with its edges and its named groups.

A quadrilateral is cut in two along a diagonal. Its edges keep their shape, and so does the body.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import basix
import numpy as np
from scipy.spatial import KDTree

from fesurf.arrays import Floats, Integers
from fesurf.errors import UnusableError
from fesurf.mesh.cells import ReferenceCell, reference_cell

MAX_CELLS = 100_000  # of degree 4, two million unknowns
MAX_ORDER = 5
VERTICES = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])  # of the reference triangle
FACET_ENDS = np.array([[1, 2], [2, 0], [0, 1]])  # anticlockwise; a facet is opposite its vertex
_SQUARE = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])
_HALVES = [[0, 1, 2], [0, 2, 3]], [[0, 1, 3], [1, 2, 3]]  # of a quadrilateral, by its diagonal
_STRAIGHT = 1e-11  # of the mesh's extent: a node so near to its chord is on it


class CellBlock(NamedTuple):
    """Cells of one kind, as a file or another library gives them."""

    local: Floats  # of each node, in the unit triangle or the unit square
    cells: Integers  # the numbers of the nodes


class GroupName(NamedTuple):
    """What tells one group from another. One without a name has its number as the name."""

    dim: int
    tag: int
    name: str


class MaterialPoints(NamedTuple):
    """Points of a body, each by a cell of its triangulation and its reference coordinates there."""

    cells: Integers
    local: Floats


@dataclass(frozen=True, eq=False)
class Triangulation:
    """Anticlockwise triangles, whose first vertex is opposite the longest edge.

    Attributes:
        geometry: The element that gives each cell its shape.
        nodes: The coordinates, by cell and node of that element.
        cells: The numbers of the three vertices of each cell.
        groups: The cells, the edges or the vertices of each group.
    """

    geometry: ReferenceCell
    nodes: Floats
    cells: Integers
    groups: Mapping[GroupName, Integers]

    def scaled(self, factor: float) -> "Triangulation":
        """Return the mesh with its coordinates multiplied."""
        return replace(self, nodes=self.nodes * factor)

    @cached_property
    def _edges(self) -> tuple[Integers, Integers]:
        return edges_of(self.cells)

    @property
    def edges(self) -> Integers:
        """The two vertices of each edge."""
        return self._edges[0]

    @property
    def cell_edges(self) -> Integers:
        """The edge of each facet of each cell."""
        return self._edges[1]

    @cached_property
    def sides(self) -> Integers:
        """By edge, its two facets, each as 3 × cell + facet. On the boundary they are the same."""
        facets, sides = np.arange(self.cells.size), np.zeros((len(self.edges), 2), dtype=int)
        sides[self.cell_edges.ravel()[::-1], 0] = facets[::-1]
        sides[self.cell_edges.ravel(), 1] = facets
        return sides

    @cached_property
    def is_outer(self) -> np.ndarray:
        """By edge, whether it lies on the boundary."""
        return np.asarray(self.sides[:, 0] == self.sides[:, 1])

    @cached_property
    def vertices(self) -> Floats:
        """The coordinates of the vertices."""
        points = np.zeros((self.cells.max() + 1, 2))
        points[self.cells] = self.nodes[:, self.geometry.order.argsort()[:3]]
        return points

    @cached_property
    def extent(self) -> float:
        """The longer side of the bounding box."""
        return float(np.ptp(self.nodes.reshape(-1, 2), axis=0).max())

    @cached_property
    def sizes(self) -> Floats:
        """The longest chord of each cell."""
        ends = self.vertices[self.cells[:, 1:]]
        return np.asarray(np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1))

    def mapped(self, cells: Integers, local: Floats) -> Floats:
        """Return the position and its two derivatives, at reference points by cell and point."""
        shapes = self.geometry.at(np.ascontiguousarray(local.reshape(-1, 2)))
        return np.asarray(
            shapes.reshape(3, *local.shape[:-1], shapes.shape[-1]) @ self.nodes[cells]
        )

    def along(self, edges: Integers, fractions: Sequence[float] | Floats) -> tuple[Floats, Floats]:
        """Return points on some edges, and the rates of those, with the first cell on the left."""
        cells, facets = np.divmod(self.sides[edges, 0], 3)
        first, second = np.moveaxis(VERTICES[FACET_ENDS[facets]], 1, 0)
        local = first[:, None] + np.array(fractions)[:, None] * (second - first)[:, None]
        points, *slopes = self.mapped(cells, local)
        return points, np.einsum("dcpx,cd->cpx", slopes, second - first)

    def ends(self, edges: Integers) -> Integers:
        """Return the vertices of some edges, in the direction of `along`."""
        cells, facets = np.divmod(self.sides[edges, 0], 3)
        return np.asarray(self.cells[cells[:, None], FACET_ENDS[facets]])

    def nearest(self, point: Floats) -> tuple[MaterialPoints, float]:
        """Return the material point that is nearest to a position, and its distance."""
        gaps = np.linalg.norm(self.nodes.mean(axis=1) - point, axis=1) - self.sizes
        cells = np.flatnonzero(gaps <= max(0.0, gaps.min()))
        local = np.full((len(cells), 1, 2), 1 / 3)
        for _ in range(20):  # Newton's method on the map of each cell, which it may not leave
            position, *slopes = self.mapped(cells, local)[:, :, 0]
            jacobians = np.stack(slopes, axis=-1)
            aim = local[:, 0] + np.linalg.solve(jacobians, (point - position)[..., None])[..., 0]
            local = _within(aim, jacobians)[:, None]
        distances = np.linalg.norm(self.mapped(cells, local)[0, :, 0] - point, axis=1)
        best = distances.argmin()
        return MaterialPoints(cells[[best]], local[best]), float(distances[best])


def _within(local: Floats, jacobians: Floats) -> Floats:
    """Return the nearest points of the reference triangle, in the metric of each one's cell."""
    starts, steps = VERTICES[FACET_ENDS[:, 0]], np.diff(VERTICES[FACET_ENDS], axis=1)[:, 0]
    offsets, sides = (local[:, None] - starts) @ jacobians.mT, steps @ jacobians.mT
    shares = (np.sum(offsets * sides, axis=2) / np.sum(sides**2, axis=2)).clip(0, 1)[..., None]
    best = np.linalg.norm(offsets - shares * sides, axis=2).argmin(axis=1)
    on_edge = (starts + shares * steps)[np.arange(len(local)), best]
    is_inside = (local.min(axis=1) >= 0) & (local.sum(axis=1) <= 1)
    return np.where(is_inside[:, None], local, on_edge)


def edges_of(cells: Integers) -> tuple[Integers, Integers]:
    """Return the vertices of the edges of some triangles, and the edge of each facet."""
    first, second = cells[:, FACET_ENDS[:, 0]], cells[:, FACET_ENDS[:, 1]]
    count = int(cells.max()) + 1
    keys = np.minimum(first, second) * count + np.maximum(first, second)
    unique, inverse = np.unique(keys, return_inverse=True)
    return np.column_stack(np.divmod(unique, count)), inverse.reshape(-1, 3)


def cross(first: Floats, second: Floats) -> Floats:
    """Return the signed area that two vectors in the plane span."""
    return np.asarray(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0])


def triangulated(
    points: Floats, blocks: Iterable[CellBlock], groups: Mapping[GroupName, Integers]
) -> Triangulation:
    """Return the triangulation of some cells. UnusableError says what is wrong with them.

    A member of a group is given by its corner nodes in rising order; a cell, by the first three.
    """
    blocks = list(blocks)
    order = max(int(np.sum(np.abs(block.local[:, 1]) < 1e-9)) - 1 for block in blocks)
    if order > MAX_ORDER:
        raise UnusableError(f"has cells of order {order}, above the limit of {MAX_ORDER}")
    geometry = reference_cell("triangle", order)
    parts = [part for block in blocks for part in _triangles(points, block, geometry)]
    nodes, corners, names = (np.concatenate(each) for each in zip(*parts, strict=True))
    if len(nodes) > MAX_CELLS:
        raise UnusableError(f"has {len(nodes):,} triangles, above the limit of {MAX_CELLS:,}")
    if not np.all(np.isfinite(nodes)):
        raise UnusableError("is damaged: a node has no finite place")
    near_each_other = KDTree(nodes.mean(axis=1)).indices  # so a process gets a compact part
    nodes, corners, names = nodes[near_each_other], corners[near_each_other], names[near_each_other]
    straight = np.c_[1 - geometry.nodes.sum(axis=1), geometry.nodes] @ points[corners]
    if np.abs(nodes - straight).max() < _STRAIGHT * np.ptp(nodes):
        geometry = reference_cell("triangle", 1)
        nodes = points[corners][:, geometry.order]
    used, cells = np.unique(corners, return_inverse=True)
    mesh = Triangulation(geometry, nodes, cells.reshape(-1, 3), {})
    _check_cells(mesh)
    entities = used[:, None], used[mesh.edges], names
    members = {key: _rows_among(entities[key.dim], listed) for key, listed in groups.items()}
    return replace(mesh, groups=dict(sorted(members.items())))


def _triangles(
    points: Floats, block: CellBlock, geometry: ReferenceCell
) -> Iterable[tuple[Floats, Integers, Integers]]:
    """Yield the nodes and the corners of triangles, and the corners that name each one's cell."""
    is_square = bool(np.any(block.local.sum(axis=1) > 1.5))
    outline = _SQUARE if is_square else VERTICES
    at_corners = np.linalg.norm(block.local - outline[:, None], axis=2).argmin(axis=1)
    cells = block.cells[np.unique(np.sort(block.cells, axis=1), axis=0, return_index=True)[1]]
    corners = cells[:, at_corners]  # gmsh's format 2.2 repeats a cell for each of its groups
    splits = np.zeros((len(cells), 1, 3), dtype=int) + np.arange(3)
    if is_square:
        areas = _areas(points[corners[:, _HALVES]])
        least = (areas * np.sign(areas.sum(axis=2, keepdims=True))).min(axis=2)
        splits = np.array(_HALVES)[(least[:, 1] > (1 + 1e-9) * least[:, 0]).astype(int)]
    for chosen in np.moveaxis(splits, 1, 0):
        chosen = _longest_edge_first(points[np.take_along_axis(corners, chosen, 1)], chosen)
        for triple in np.unique(chosen, axis=0):
            alike = (chosen == triple).all(axis=1)
            local = np.c_[1 - geometry.nodes.sum(axis=1), geometry.nodes] @ outline[triple]
            shapes = _shapes(block.local, at_corners, local, geometry.degree)
            names = np.sort(corners[alike], axis=1)[:, :3]
            yield shapes @ points[cells[alike]], corners[alike][:, triple], names


def _areas(corners: Floats) -> Floats:
    return cross(corners[..., 1, :] - corners[..., 0, :], corners[..., 2, :] - corners[..., 0, :])


def _longest_edge_first(corners: Floats, labels: Integers) -> Integers:
    """Return the labels of each triangle's corners anticlockwise, from that of the widest angle."""
    lengths = np.linalg.norm(np.diff(corners[:, FACET_ENDS], axis=2)[:, :, 0], axis=2)
    steps = np.where(_areas(corners) < 0, -1, 1)[:, None] * np.arange(3)
    return np.take_along_axis(labels, (lengths.argmax(axis=1)[:, None] + steps) % 3, 1)


def _shapes(nodes: Floats, corners: Integers, at: Floats, order: int) -> Floats:
    """Return the weights of a cell's nodes at some points. It may lack its inner nodes."""
    shape = basix.CellType.quadrilateral if len(corners) == 4 else basix.CellType.triangle

    def interpolation(degree: int, given: Floats, wanted: Floats) -> Floats:
        old, new = (
            basix.tabulate_polynomials(basix.PolynomialType.legendre, shape, degree, each).T
            for each in (given, wanted)
        )
        return np.asarray(new @ np.linalg.pinv(old))

    weights = interpolation(order, nodes, at)
    flat_at, flat_nodes = (interpolation(1, nodes[corners], each) for each in (at, nodes))
    weights[:, corners] += flat_at - weights @ flat_nodes
    return np.where(np.abs(weights) < 1e-13, 0.0, weights)


def _rows_among(rows: Integers, listed: Integers) -> Integers:
    """Return the indices of the rows that another array has too."""
    both = np.vstack([rows, listed.reshape(-1, rows.shape[1])]).astype(np.int64)
    labels = np.unique(both, axis=0, return_inverse=True)[1].ravel()
    return np.flatnonzero(np.isin(labels[: len(rows)], labels[len(rows) :]))


def _check_cells(mesh: Triangulation) -> None:
    """Refuse cells that have no area, that are folded, or that lie on top of each other."""
    _, by_first, by_second = (
        mesh.geometry.at(reference_cell("triangle", 4).nodes)[:, None] @ mesh.nodes
    )
    areas = cross(by_first, by_second)
    is_bad = (areas.min(axis=1) < -1e-3 * areas.max(axis=1)) | (
        areas.mean(axis=1) <= 1e-10 * mesh.sizes**2
    )
    directed = mesh.cells[:, FACET_ENDS] @ [mesh.cells.max() + 1, 1]
    _, first, counts = np.unique(directed, return_index=True, return_counts=True)
    for cells, fault in (
        (np.flatnonzero(is_bad), "a cell that is flat or folded"),
        (first[counts > 1] // 3, "cells that overlap"),
    ):
        if len(cells):
            x, y = mesh.nodes[cells[0]].mean(axis=0)
            raise UnusableError(f"has {fault}, near ({x:.6g}, {y:.6g}); mesh it more finely there")
