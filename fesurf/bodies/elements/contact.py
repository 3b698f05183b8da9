"""Whether the surfaces of a state pass through each other, the axis, or the plane of a support."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from fesurf.arrays import Floats, Integers
from fesurf.bodies.elements.discretization import Discretization
from fesurf.bodies.elements.surfaces import Surfaces
from fesurf.bodies.setup.holds import COINCIDENT, Hold, held_facets
from fesurf.bodies.setup.ramp import Values
from fesurf.mesh.simplices import normal, unit
from fesurf.supports import RADIAL

_OVERLAP = 2e-3  # of a cell of the user's mesh: a depth that counts as contact
_INSIDE = 1e-3  # of a piece of a facet: a crossing nearer to its rim is rounding
_THIN = 3.0  # times the size of a facet: within that, one behind it is the other face of its wall


class Plane(NamedTuple):
    """The plane of a support, which has the whole body on the `side` −1 or +1."""

    hold: Hold
    coordinate: float
    side: float
    is_mirror: bool


class Contact:
    """Examines the free facets of one mesh. All processes make each call.

    A state is given by its values by cell, node and field.
    """

    def __init__(self, meshed: Discretization, surfaces: Surfaces) -> None:
        self._body, self._comm, self._surfaces = meshed.body, meshed.comm, surfaces
        roots = meshed.leaves.root[meshed.tagged.share][surfaces.cells]
        self._overlap = _OVERLAP * self._body.mesh.sizes[roots]
        self._pieces = meshed.layout.cell.facet_pieces

    @cached_property
    def _planes(self) -> list[Plane]:
        mesh, holds, found = self._body.skewed_mesh, self._body.holds, []
        slack, is_bonded = COINCIDENT * mesh.extent, held_facets(mesh, holds)[0]
        for hold in (each for each in holds if len(each.flat_facets) == len(each.facets) > 0):
            coordinate = mesh.vertices[hold.vertices[0], hold.axis]
            heights = mesh.vertices[:, hold.axis] - coordinate
            in_plane = np.flatnonzero((np.abs(heights[mesh.facets]) < slack).all(axis=1))
            is_whole = np.array_equal(in_plane, np.sort(hold.facets))
            if is_whole and (heights.min() > -slack or heights.max() < slack):
                is_mirror = not is_bonded[hold.facets].any()
                found.append(Plane(hold, coordinate, np.sign(heights.sum()), is_mirror))
        return found

    def passed_planes(self, values: Floats, columns: Values) -> list[Plane]:
        """Return the planes of supports that a surface has passed."""
        x, passed = self._body.skewed(self._surfaces.deformed(values)), []
        for plane in self._planes:
            level = plane.coordinate + columns[plane.hold.displacement]
            depths = plane.side * (level - x[..., plane.hold.axis]).T
            passed += [plane] * any(self._comm.gather(bool(np.any(depths > self._overlap))))
        return passed

    def surfaces_meet(self, values: Floats) -> bool:
        """Return whether two surfaces cross each other, or one crosses the axis."""
        surfaces, comm = self._surfaces, self._comm
        x = surfaces.deformed(values)
        closes = self._body.is_axisymmetric and np.any(-x[..., RADIAL].T > self._overlap)
        own = surfaces.is_outer & (surfaces.is_regular | (self._body.mesh.dim == 3))
        parts = (
            surfaces.vertices,
            surfaces.at_vertices(surfaces.X),
            surfaces.at_vertices(x),
            x[np.arange(len(x))[:, None, None], self._pieces[surfaces.places]],
        )
        vertices, at_rest, deformed, pieces = (
            np.concatenate(comm.gather(each[own])) for each in parts
        )
        first, second = _facing(vertices, at_rest, deformed, comm.share(len(vertices)))
        return any(comm.gather(bool(closes) or _pierce(pieces[first], pieces[second])))


def _normals(corners: Floats) -> Floats:
    """Return the area vectors of straight facets, whose vertices are the last index but one."""
    return normal(np.moveaxis(corners[..., 1:, :] - corners[..., :1, :], -2, 0))


def _facing(vertices: Integers, at_rest: Floats, deformed: Floats, asking: range) -> Integers:
    """Return pairs of facets that are near and face each other. The larger is among the `asking`.

    The two faces of a thin wall may seem to cross, since pieces only approximate a facet. They are
    left out, and are told by the solid that lies between them.
    """
    if not len(asking):
        return np.zeros((2, 0), dtype=int)
    centres = deformed.mean(axis=1)
    radii = np.linalg.norm(deformed - centres[:, None], axis=2).max(axis=1)
    near = KDTree(centres).query_ball_point(centres[asking], 2.2 * radii[asking])
    own, other = np.repeat(asking, [*map(len, near)]), np.concatenate(near).astype(int)
    normals = _normals(deformed)
    is_kept = np.sum(normals[own] * normals[other], axis=1) < 0
    own, other = own[is_kept], other[is_kept]
    apart = (at_rest[other] - at_rest[own]).mean(axis=1)
    outwards = unit(_normals(at_rest[own]))
    height = np.sum(apart * outwards, axis=1)
    aside = np.linalg.norm(apart - height[:, None] * outwards, axis=1)
    is_behind = (height < 0) & (aside < _THIN * np.ptp(at_rest[own], axis=1).max(axis=1))
    are_joined = (vertices[own, :, None] == vertices[other, None]).any(axis=(1, 2))
    return np.array([own, other])[:, ~is_behind & ~are_joined]


def _pierce(first: Floats, second: Floats) -> bool:
    """Return whether an edge of a piece of either facet of a pair passes through one of the other.

    The facets are given by pair, piece and vertex.
    """
    for edges, pieces in ((first, second), (second, first)):
        starts = edges[:, :, :, None]
        steps, origins = np.roll(starts, 1, axis=2) - starts, pieces[:, None, None, :, 0]
        normals = _normals(pieces)[:, None, None]
        with np.errstate(all="ignore"):
            along = np.sum((origins - starts) * normals, axis=-1) / np.sum(steps * normals, axis=-1)
        pair, piece, edge, hit = np.nonzero(np.abs(along - 0.5) < 0.5 - _INSIDE)
        at = (pair, piece, edge, 0)
        points = starts[at] + along[pair, piece, edge, hit, None] * steps[at]
        sides = pieces[pair, hit, 1:] - pieces[pair, hit, :1]
        local = np.linalg.solve(
            sides @ sides.mT, sides @ (points - pieces[pair, hit, 0])[..., None]
        )
        if np.any((local.min(axis=1) > _INSIDE) & (local.sum(axis=1) < 1 - _INSIDE)):
            return True
    return False
