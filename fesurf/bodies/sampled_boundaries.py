"""The boundary of a body that an outline shows, as many small simplices. It needs one process."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from fesurf.arrays import Floats, Integers
from fesurf.bodies.elements.discretization import CellLayout
from fesurf.bodies.setup.body import AXIS, Body
from fesurf.bodies.setup.corners import linked
from fesurf.bodies.setup.groups import boundary_named
from fesurf.bodies.setup.holds import COINCIDENT, held_facets
from fesurf.errors import InputError
from fesurf.mesh.simplices import FACETS, barycentric, unit_vertices
from fesurf.numerics.sampled_surfaces import Plane, SampledSurface

_PARTS = {2: 32, 3: 8}  # of the side of a facet; a chord then lies within the solver's tolerance


def facets_named(body: Body, name: str) -> Integers:
    """Return those of a boundary; or with no name all that are free, or have a surface law."""
    mesh = body.mesh
    if name:
        found = boundary_named(mesh, name)
    else:
        found = np.union1d(np.flatnonzero(mesh.is_outer), body.facets_of("surfaces"))
        found = np.setdiff1d(found, body.facets_of("supports"))
    if not len(found := np.setdiff1d(found, body.groups[AXIS].members)):
        raise InputError("the body has no such boundary off its axis and its supports")
    return found


class BoundarySamples:
    """A lattice of material points on each leaf's part of some facets of a body's own mesh."""

    def __init__(self, layout: CellLayout, facets: Integers) -> None:
        body, self.leaves, self._dim = layout.body, layout.leaves, layout.body.mesh.dim
        # Of the two sides of an interface, the same region is the solid all along.
        beside = body.mesh.beside[facets]
        ranks = body.patch_of_cell[beside] + len(body.patches) * body.own_tags(self._dim)[beside]
        sides = np.full(len(body.mesh.facets) + 1, -1)
        sides[facets] = beside[np.arange(len(facets)), ranks.argmin(axis=1)]
        cells, places = np.nonzero(
            sides[self.leaves.on_roots(self._dim - 1)] == self.leaves.root[:, None]
        )
        local, simplices = _lattice(self._dim)
        corners = unit_vertices(self._dim)[FACETS[self._dim]]
        bases = np.array([layout.cell.values_at(barycentric(local) @ each) for each in corners])
        at_rest = np.concatenate(bases[places] @ layout.points[cells])
        pairs = KDTree(at_rest).query_pairs(1e-10 * body.mesh.extent, output_type="ndarray")
        _, kept, labels = np.unique(
            linked(pairs, len(at_rest)), return_index=True, return_inverse=True
        )
        facet, point = np.divmod(kept, len(local))
        self._cells, self._basis, self._at_rest = (
            cells[facet],
            bases[places[facet], point],
            at_rest[kept],
        )
        self._simplices = labels[
            np.concatenate(simplices + len(local) * np.arange(len(cells))[:, None, None])
        ]
        self._planes = tuple(_planes(body, self._at_rest))

    def _moves(self, values: Floats) -> Floats:
        return np.asarray(np.einsum("sn,snx->sx", self._basis, values[self._cells, :, : self._dim]))

    def deformed(self, values: Floats, rates: Sequence[Floats]) -> SampledSurface:
        """Return the surface of a state, from its values and their derivatives by parameters."""
        moves = np.stack([self._moves(each) for each in rates], axis=-1)
        return SampledSurface(
            self._at_rest + self._moves(values), moves, self._simplices, self._planes
        )


def _lattice(dim: int) -> tuple[Floats, Integers]:
    """Return points of the reference facet, and the simplices that join them."""
    parts = _PARTS[dim]
    if dim == 2:
        return np.linspace(0, 1, parts + 1)[:, None], np.arange(parts)[:, None] + [0, 1]
    points = [each for each in product(range(parts + 1), repeat=2) if sum(each) <= parts]
    tiles = ((0, 0), (1, 0), (0, 1)), ((1, 0), (1, 1), (0, 1))
    triangles = ([(i + a, j + b) for a, b in tile] for i, j in points for tile in tiles)
    within = (each for each in triangles if max(map(sum, each)) <= parts)
    return np.divide(points, parts), np.array([[*map(points.index, each)] for each in within])


def _planes(body: Body, points: Floats) -> Iterator[Plane]:
    """Yield the flat supports under some points. One that slides and bounds the body mirrors."""
    mesh, near = body.mesh, COINCIDENT * body.mesh.extent
    slides = held_facets(mesh, body.holds)[1]
    for hold in body.holds:
        coordinates = mesh.vertices[:, hold.axis]
        levels = coordinates[mesh.facets[hold.flat_facets, 0]]
        for side, level in ((-1, coordinates.min()), (1, coordinates.max())):
            own = hold.flat_facets[np.abs(levels - level) < near]
            if len(own) and len(
                samples := np.flatnonzero(np.abs(points[:, hold.axis] - level) < near)
            ):
                is_radial = body.is_axisymmetric and hold.axis == 1
                yield Plane(hold.axis, samples, side * bool(slides[own].all() and not is_radial))
