"""The free surfaces of a mesh as lines, and the observables that continuation reads off them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.mesh.cells import ReferenceCell
from fesurf.mesh.local import ZERO_COORDINATE, LocalMesh, on_side
from fesurf.numerics import polynomials
from fesurf.parallel import Communicator
from fesurf.specimen import Specimen
from fesurf.specimen.boundary import FreeSurface

_WAVES = (8, 48)  # the fewest and the most cosines along a half; else one for each radius
_QUADRATURE = 40  # points in a cell, which may be a quarter of the line


@dataclass(frozen=True)
class Route:
    """The way through the facets of a side, as all processes list them one after another."""

    order: Integers
    backwards: np.ndarray  # by place in that order
    count: int  # of all facets; those around a further cavity are not on the way
    own: slice

    def along(self, listed: Floats) -> Floats:
        """Return values by listed facet and node, in the order and direction of the line."""
        ordered = listed[self.order]
        ordered[self.backwards] = ordered[self.backwards, ::-1]
        return ordered

    def of_own(self, along: Floats) -> Floats:
        """Return the reverse, for this process's facets."""
        listed = np.zeros((self.count, along.shape[1]))
        listed[self.order] = np.where(self.backwards[:, None], along[:, ::-1], along)
        return listed[self.own]


@dataclass(frozen=True)
class Line:
    """A free surface, from its end of least Z. Arrays run over facets and nodes."""

    route: Route
    Z: Floats
    R: Floats
    observables: Floats  # for each observable, its weights on the radial displacement

    def readings(self, radial_displacement: Floats) -> Floats:
        """Return the observables, which are 1 at rest."""
        return np.asarray(1 + (self.observables * radial_displacement).sum(axis=(1, 2)))

    @cached_property
    def own_observables(self) -> list[Floats]:
        """The weights on this process's facets."""
        return [self.route.of_own(weights) for weights in self.observables]


def lines(
    comm: Communicator, specimen: Specimen, mesh: LocalMesh, cell: ReferenceCell, by_series: bool
) -> list[Line]:
    """Return the line of each free surface, perhaps observed `by_series`. All must ask."""
    if (cell, by_series) not in mesh.known:
        mesh.known[cell, by_series] = [
            _line(comm, specimen, mesh, cell, surface, by_series)
            for surface in specimen.cross_section.surfaces
        ]
    found: list[Line] = mesh.known[cell, by_series]
    return found


def _line(
    comm: Communicator,
    specimen: Specimen,
    mesh: LocalMesh,
    cell: ReferenceCell,
    surface: FreeSurface,
    by_series: bool,
) -> Line:
    vertices = on_side(mesh, mesh.geometry, surface.side, mesh.cells)[:, [0, -1]]
    parts = comm.gather((vertices, on_side(mesh, cell, surface.side, mesh.nodes(cell))))
    first = sum(len(theirs) for theirs, _ in parts[: comm.rank])
    ends, nodes = (np.concatenate(listed) for listed in zip(*parts, strict=True))
    route = Route(*_walk(ends, nodes[:, [0, -1]]), len(ends), slice(first, first + len(vertices)))
    Z, R = np.moveaxis(route.along(np.where(np.abs(nodes) < ZERO_COORDINATE, 0.0, nodes)), -1, 0)
    observables = [_at_points(R)] if specimen.ends.are_symmetry_planes else []
    if by_series:
        waves = int(np.clip(specimen.half_length / surface.radius, *_WAVES))
        observables.append(_cosine_series(Z, R, waves * (1 + mesh.whole)))
    return Line(route, Z, R, np.concatenate(observables))


def _walk(ends: Integers, places: Floats) -> tuple[Integers, np.ndarray]:
    """Return the facets in order, and whether each is met backwards."""
    meeting: dict[int, list[tuple[int, int]]] = {}
    for facet, pair in enumerate(ends.tolist()):
        for end, vertex in enumerate(pair):
            meeting.setdefault(vertex, []).append((facet, end))
    loose = [met[0] for met in meeting.values() if len(met) == 1]
    way = [min(loose, key=lambda end: (round(places[end][0], 9), -places[end][1]))]
    while True:
        facet, entered = way[-1]
        onward = [other for other in meeting[ends[facet, 1 - entered]] if other[0] != facet]
        if not onward:
            order, entries = np.array(way).T
            return order, entries == 1
        way.append(onward[0])


def _at_points(R: Floats) -> Floats:
    """Return the weights for r/R at both ends of a line, and at its waist if it has one."""
    nodes = [0, R.size - 1, *([int(R.round(9).argmin())] if np.ptp(R) > 1e-9 else [])]
    return np.array([(np.arange(R.size) == node).reshape(R.shape) / R for node in nodes])


def _cosine_series(Z: Floats, R: Floats, count: int) -> Floats:
    """Return the weights for the cosine series along a line, over its largest radius.

    It sees what the radii at the ends miss: a front between grips, or beads that shift.
    """
    lengths = np.hypot(np.diff(Z), np.diff(R)).sum(axis=1)
    edges = np.append(0, np.cumsum(lengths)) / lengths.sum()
    points, weights = polynomials.gauss(_QUADRATURE)
    cosines = np.cos(np.pi * np.arange(count)[:, None, None] * polynomials.spread(edges, points))
    cosines[1:] *= 2
    integrals = cosines * weights @ polynomials.basis(Z.shape[1] - 1).at(points)
    return np.asarray(integrals * np.diff(edges)[:, None] / R.max())
