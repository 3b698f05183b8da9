"""A user's mesh as curved triangles or tetrahedra, with its facets and its named groups."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy
from scipy.spatial import KDTree

from fesurf.arrays import Floats, Integers
from fesurf.mesh.cells import ReferenceCell
from fesurf.mesh.simplices import FACETS, barycentric, entities_of, normal, parts, unit_vertices

_BULGE = 0.05  # of a cell's box: how far its curved facets may reach beyond its nodes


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
    """Simplices of positive orientation. A triangle's first vertex is opposite its longest edge.

    A facet is an edge in 2d and a face in 3d. Facets meet in ridges: vertices in 2d, edges in 3d.

    Attributes:
        geometry: The element that gives each cell its shape.
        nodes: The coordinates, by cell and node of that element.
        cells: The numbers of the vertices of each cell.
        groups: The entities of each group.
    """

    geometry: ReferenceCell
    nodes: Floats
    cells: Integers
    groups: Mapping[GroupName, Integers]
    _entities: dict[int, tuple[Integers, Integers]] = field(default_factory=dict, repr=False)

    @property
    def dim(self) -> int:
        """The dimension, 2 or 3."""
        return int(self.nodes.shape[2])

    def scaled(self, factor: float) -> "Triangulation":
        """Return the mesh with its coordinates multiplied."""
        return replace(self, nodes=self.nodes * factor)

    def entities(self, dim: int) -> tuple[Integers, Integers]:
        """Return the vertices of the entities of a dimension, and the entities of each cell."""
        if dim == self.dim:
            return self.cells, np.arange(len(self.cells))[:, None]
        if dim not in self._entities:
            self._entities[dim] = entities_of(self.cells, dim)
        return self._entities[dim]

    @property
    def facets(self) -> Integers:
        """The vertices of each facet, in rising order."""
        return self.entities(self.dim - 1)[0]

    @cached_property
    def sides(self) -> Integers:
        """By facet, its two sides, each as (dim + 1) × cell + place. An outer one has one twice."""
        of_cells, places = self.entities(self.dim - 1)[1].ravel(), np.arange(self.cells.size)
        sides = np.zeros((len(self.facets), 2), dtype=int)
        sides[of_cells[::-1], 0], sides[of_cells, 1] = places[::-1], places
        return sides

    @cached_property
    def beside(self) -> Integers:
        """By facet, the cells of its two sides."""
        return self.sides // (self.dim + 1)

    @cached_property
    def is_outer(self) -> np.ndarray:
        """By facet, whether it lies on the boundary."""
        return np.asarray(self.sides[:, 0] == self.sides[:, 1])

    @cached_property
    def vertices(self) -> Floats:
        """The coordinates of the vertices."""
        points = np.zeros((self.cells.max() + 1, self.dim))
        points[self.cells] = self.nodes[:, self.geometry.order.argsort()[: self.dim + 1]]
        return points

    @cached_property
    def extent(self) -> float:
        """The longest side of the bounding box."""
        return float(np.ptp(self.nodes.reshape(-1, self.dim), axis=0).max())

    @cached_property
    def sizes(self) -> Floats:
        """The longest chord of each cell."""
        ends = self.vertices[self.cells[:, parts(self.dim, 1)]]
        return np.asarray(np.linalg.norm(ends[:, :, 1] - ends[:, :, 0], axis=2).max(axis=1))

    def mapped(self, cells: Integers, local: Floats) -> Floats:
        """Return the position and its derivatives, at reference points by cell and point."""
        shapes = self.geometry.at(np.ascontiguousarray(local.reshape(-1, self.dim)))
        return np.asarray(
            shapes.reshape(self.dim + 1, *local.shape[:-1], shapes.shape[-1]) @ self.nodes[cells]
        )

    def positions(self, points: MaterialPoints) -> Floats:
        """Return the reference position of some material points."""
        return np.asarray(self.mapped(points.cells, points.local[:, None])[0, :, 0])

    def outwards(self, facets: Integers) -> Integers:
        """Return the vertices of some facets, in the order that faces out of their first cells."""
        cells, places = np.divmod(self.sides[facets, 0], self.dim + 1)
        return np.asarray(self.cells[cells[:, None], FACETS[self.dim][places]])

    def on_facets(self, facets: Integers, local: Floats) -> tuple[Floats, Floats]:
        """Return points by facet and point, and before those indices their derivatives.

        The `local` coordinates go from the first of the vertices `outwards` to each other.
        """
        cells, places = np.divmod(self.sides[facets, 0], self.dim + 1)
        corners = unit_vertices(self.dim)[FACETS[self.dim][places]]
        points, *slopes = self.mapped(cells, barycentric(local) @ corners)
        return points, np.einsum("dcpx,ctd->tcpx", slopes, corners[:, 1:] - corners[:, :1])

    def facet_centres(self, facets: Integers) -> tuple[Floats, Floats]:
        """Return the centre of each of some facets, and about its area."""
        points, tangents = self.on_facets(facets, np.full((1, self.dim - 1), 1 / self.dim))
        return points[:, 0], np.linalg.norm(normal(tangents)[:, 0], axis=1) / (self.dim - 1)

    def _aims(self, cells: Integers, local: Floats, points: Floats) -> tuple[Floats, Floats]:
        """Return where Newton's method looks for some points in their cells, and its Jacobians."""
        position, *slopes = self.mapped(cells, local[:, None])[:, :, 0]
        jacobians = np.stack(slopes, axis=-1)
        return local + np.linalg.solve(jacobians, (points - position)[..., None])[..., 0], jacobians

    def nearest(self, point: Floats) -> tuple[MaterialPoints, float]:
        """Return the material point that is nearest to a position, and its distance."""
        gaps = np.linalg.norm(self.nodes.mean(axis=1) - point, axis=1) - self.sizes
        cells = np.flatnonzero(gaps <= max(0.0, gaps.min()))
        local = np.full((len(cells), self.dim), 1 / (self.dim + 1))
        for _ in range(20):  # Newton's method on the map of each cell, which it may not leave
            before, local = local, np.array([*map(_within, *self._aims(cells, local, point))])
            if np.abs(local - before).max() < 1e-12:
                break
        distances = np.linalg.norm(self.positions(MaterialPoints(cells, local)) - point, axis=1)
        best = distances.argmin()
        return MaterialPoints(cells[[best]], local[best][None]), float(distances[best])

    def located(self, points: Floats) -> MaterialPoints:
        """Return many positions as material points. Each must lie in the body, or very near it."""
        low, high = self.nodes.min(axis=1), self.nodes.max(axis=1)
        centres, reach = (low + high) / 2, (0.5 + _BULGE) * (high - low)
        near = KDTree(points).query_ball_point(centres, reach.max(axis=1), p=np.inf)
        cells = np.repeat(np.arange(len(near)), [*map(len, near)])
        owners = np.concatenate(near).astype(int)
        in_box = (np.abs(points[owners] - centres[cells]) <= reach[cells]).all(axis=1)
        cells, owners = cells[in_box], owners[in_box]
        local = np.full((len(cells), self.dim), 1 / (self.dim + 1))
        for _ in range(6):
            weights = barycentric(self._aims(cells, local, points[owners])[0]).clip(0)
            local = weights[:, 1:] / weights.sum(axis=1, keepdims=True)
        misses = self.positions(MaterialPoints(cells, local)) - points[owners]
        order = np.lexsort((np.linalg.norm(misses, axis=1), owners))
        best = order[np.searchsorted(owners[order], np.arange(len(points)))]
        return MaterialPoints(cells[best], local[best])


def _within(local: Floats, jacobian: Floats) -> Floats:
    """Return the nearest point of the reference simplex, in the metric of a cell."""
    if barycentric(local).min() >= 0:
        return local
    arms = jacobian @ (unit_vertices(len(local)) - local).T
    rows = np.vstack([arms / np.abs(arms).max(), np.ones(len(local) + 1)])
    weights = scipy.optimize.nnls(rows, np.append(0 * local, 1.0))[
        0
    ]  # a multiple of the nearest point's
    return np.asarray(weights[1:] / weights.sum())
