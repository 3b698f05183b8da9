"""Cells that shrink towards a singular corner, in rings around it.

Only the cells that touch the corner are split, and only along the edges that meet there. So the
mesh stays conforming, and each ring costs two cells for each of them, however long the body is.
"""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.mesh.cells import ReferenceCell, reference_cell, table
from fesurf.mesh.local import ZERO_COORDINATE, LocalMesh
from fesurf.parallel import Communicator
from fesurf.specimen import Specimen
from fesurf.specimen.boundary import Side

RATIO = 0.3  # of the size of one ring to that of the next one out
_SINGULAR = 0.05  # of the wall or the length: so near to a corner, stresses are not judged
KINK = np.radians(15)  # a line that turns by less is a polygon that stands for a smooth curve

_SIDES: tuple[Side, ...] = ("center", "end", "axis", "inner", "outer")
_MIRRORS, _SURFACES = {"center", "axis"}, {"inner", "outer"}


def core_size(specimen: Specimen) -> float:
    """Return the size of the smallest cell at a corner. What it gets wrong goes as its square."""
    return math.sqrt(specimen.solver.tolerance) * least_dimension(specimen)


def least_dimension(specimen: Specimen) -> float:
    """Return the radius of a bore, the wall or the half length: the reach of what a corner does."""
    cross_section = specimen.cross_section
    return min(cross_section.least_radius, cross_section.thickness, specimen.half_length)


def rings_within(size: float, core: float) -> int:
    """Return how many rings take a cell of some size down to a core."""
    return max(0, math.ceil(math.log(core / size) / math.log(RATIO) - 1e-9))


class _FacetEnd(NamedTuple):
    """A point of a facet, that facet's side, and the direction in which it leaves the point."""

    point: int
    side: str
    direction: Floats


@dataclass(frozen=True)
class BlockMesh:
    """All cells of a mesh, on one process."""

    geometry: ReferenceCell
    numbers: Integers  # of the points, by cell and point
    points: Floats  # Z and R, by cell and point
    sides: np.ndarray  # by cell and facet, the name of its side, or ""
    singular: np.ndarray  # by cell

    @classmethod
    def of(cls, mesh: LocalMesh) -> "BlockMesh":
        """Build it from a mesh that one process holds whole."""
        sides = np.full((len(mesh.cells), len(mesh.geometry.facets)), "", dtype="U6")
        for side, rows in mesh.sides.items():
            sides[*rows.T] = side
        return cls(mesh.geometry, mesh.cells, mesh.points, sides, ~mesh.regular)

    def on(self, side: Side) -> Floats:
        """Return Z and R by facet and point of a side."""
        cells, facets = np.nonzero(self.sides == side)
        return np.asarray(self.points[cells[:, None], self.geometry.facets[facets]])

    def local_mesh(self, own: range, topology: Hashable) -> LocalMesh:
        """Return some of the cells, with a tip: the point nearest the far end of the axis."""
        part, points = slice(own.start, own.stop), self.points.reshape(-1, 2)
        on_axis = points[:, 1] == 0
        candidates = points[on_axis] if on_axis.any() else points
        furthest = candidates[candidates[:, 0] > (1 - 1e-12) * candidates[:, 0].max()]
        return LocalMesh(
            topology=topology,
            geometry=self.geometry,
            total=len(self.points),
            cells=self.numbers[part],
            points=self.points[part],
            sides={side: np.argwhere(self.sides[part] == side) for side in _SIDES},
            tip=tuple(furthest[furthest[:, 1].argmin()]),
            whole=bool(points[:, 0].min() < 0),
            singular=self.singular[part],
        )

    def graded(self, specimen: Specimen) -> "BlockMesh":
        """Return the mesh with rings at each corner, down to the specimen's core size."""
        graded = self
        for corner in self.corners():
            touching = self.points[(self.numbers == corner).any(axis=1)]
            size = float(np.ptp(touching, axis=1).max())
            graded = graded.with_rings(specimen, corner, rings_within(size, core_size(specimen)))
        return graded

    def corners(self) -> list[int]:
        """Return the points at which a free surface has a kink, or ends but not at a mirror."""
        return _corners(self.facet_ends(), _MIRRORS)

    def facet_ends(self) -> list[_FacetEnd]:
        """Return both ends of each facet that lies on a side."""
        cells, facets = np.nonzero(self.sides != "")
        ends = self.geometry.facets[facets][:, [0, -1]]
        _, by_x, by_y = table(self.geometry, self.geometry)
        found = []
        for cell, facet, pair in zip(cells, facets, ends, strict=True):
            for vertex, other in (pair, pair[::-1]):
                x, y = self.geometry.nodes[other] - self.geometry.nodes[vertex]
                away = (x * by_x[vertex] + y * by_y[vertex]) @ self.points[cell]
                point, side = int(self.numbers[cell, vertex]), str(self.sides[cell, facet])
                found.append(_FacetEnd(point, side, away / np.linalg.norm(away)))
        return found

    def with_rings(self, specimen: Specimen, corner: int, rings: int) -> "BlockMesh":
        """Return the mesh with each cell at a point replaced by its `children`, in order."""
        parents, vertices = np.nonzero(self.numbers == corner)
        place = self.points[parents[0], vertices[0]]
        family = np.ones(len(self.points), dtype=int)
        family[parents] = 2 * rings + 1
        ancestor = np.repeat(np.arange(len(family)), family)
        numbers, points, sides = self.numbers[ancestor], self.points[ancestor], self.sides[ancestor]
        for parent, vertex in zip(parents, vertices, strict=True):
            weights, inherited = _children(self.geometry, int(vertex), rings)
            points[ancestor == parent] = place + weights @ (self.points[parent] - place)
            sides[ancestor == parent] = np.where(inherited < 0, "", self.sides[parent][inherited])
        points[np.abs(points) < ZERO_COORDINATE] = 0.0  # on the axis, or at Z = 0
        new = np.isin(ancestor, parents)
        numbers[new] = self._numbered(points[new], parents)
        near = np.linalg.norm(points - place, axis=2) < _SINGULAR * least_dimension(specimen)
        singular = self.singular[ancestor] | near.any(axis=1)
        return replace(self, numbers=numbers, points=points, sides=sides, singular=singular)

    def _numbered(self, points: Floats, parents: Integers) -> Integers:
        """Return numbers for the children's points: that of a parent's point, or a new one."""
        every = np.concatenate([self.points[parents], points]).reshape(-1, 2)
        apart = np.abs(every[:, None] - every).max(axis=2)
        first_alike = (apart < 1e-3 * np.ptp(points, axis=1).max(axis=1).min()).argmax(axis=1)
        fresh = self.numbers.max() + 1 + np.arange(points.size // 2)
        numbers = np.append(self.numbers[parents], fresh)[first_alike]
        return np.asarray(numbers[-len(fresh) :].reshape(points.shape[:2]))


def corner_points(comm: Communicator, specimen: Specimen, mesh: LocalMesh) -> list[int]:
    """Return the numbers of the `corners` of a mesh that all processes share."""
    mirrors = _MIRRORS | ({"end"} if specimen.ends.are_symmetry_planes else set())
    return _corners(chain(*comm.gather(BlockMesh.of(mesh).facet_ends())), mirrors)


def _corners(ends: Iterable[_FacetEnd], mirrors: set[str]) -> list[int]:
    meeting: dict[int, list[_FacetEnd]] = {}
    for end in ends:
        meeting.setdefault(end.point, []).append(end)
    return [point for point, met in meeting.items() if _is_corner(met, mirrors)]


def _is_corner(meeting: list[_FacetEnd], mirrors: set[str]) -> bool:
    """Return whether the fields are singular where some facets meet."""
    surfaces_first = sorted(meeting, key=lambda end: end.side not in _SURFACES)
    first, last = surfaces_first[0], surfaces_first[-1]
    sides, cosine = {first.side, last.side}, float(first.direction @ last.direction)
    if not sides & _SURFACES:
        return False
    if sides & mirrors:
        return bool(abs(cosine) > np.sin(KINK))
    return first.side != last.side or bool(cosine > -np.cos(KINK))


@cache
def _children(geometry: ReferenceCell, vertex: int, rings: int) -> tuple[Floats, Integers]:
    """Return each child's points as weights on its parent's, and the parent's facets.

    A facet of a child that lies on none of its parent's has −1.
    """
    linear, corner = reference_cell(geometry.shape, 1), geometry.nodes[vertex]
    edges = [geometry.nodes[facet[[0, -1]]] for facet in geometry.facets]
    away = [edge.sum(axis=0) - 2 * corner for edge in edges if (edge == corner).all(axis=1).any()]
    along_first = np.array(sorted(away, key=lambda way: abs(way[1])))
    vertices = corner + _pattern(geometry.shape, rings) @ along_first
    places = table(linear, geometry)[0] @ vertices
    weights = geometry.element.basix_element.tabulate(0, places.reshape(-1, 2))[0, ..., 0]
    inherited = np.full((len(places), len(edges)), -1)
    for index, (start, end) in enumerate(edges):
        (x, y), (along_x, along_y) = np.moveaxis(places - start, -1, 0), end - start
        on_edge = np.abs(x * along_y - y * along_x) < 1e-3 * RATIO**rings
        inherited[on_edge[:, geometry.facets].all(axis=2)] = index
    return weights[:, geometry.order].reshape(*places.shape[:2], -1), inherited


def _pattern(shape: str, rings: int) -> Floats:
    """Return the vertices of the children along the two edges from the corner.

    There are two children in each ring, from the outside in, and then the core.
    """
    q = RATIO
    if shape == "triangle":
        ring = [[(q, 0), (0, 1), (1, 0)], [(q, 0), (0, q), (0, 1)]]
        core = [(0, 0), (0, 1), (1, 0)]
    else:
        ring = [[(q, 0), (q, q), (1, 0), (1, 1)], [(0, q), (q, q), (0, 1), (1, 1)]]
        core = [(0, 0), (0, 1), (1, 0), (1, 1)]
    shrunk = [q**depth * np.array(child) for depth in range(rings) for child in ring]
    return np.array([*shrunk, q**rings * np.array(core)])


def in_children(along: Floats, across: Floats, rings: int) -> tuple[Integers, Floats, Floats]:
    """Return the child that holds each point of a rectangle, and both coordinates in it.

    A point is given by its share of the two edges from the corner.
    """
    far, near = np.maximum(along, across).clip(RATIO ** (rings + 1)), np.minimum(along, across)
    depth = np.floor(np.log(far) / np.log(RATIO)).astype(int).clip(0, rings)
    size, in_core = RATIO**depth, depth == rings
    x = np.where(in_core, along / size, (far / size - RATIO) / (1 - RATIO))
    y = np.where(in_core, across / size, near / far)
    return 2 * depth + ((across > along) & ~in_core), x, y
