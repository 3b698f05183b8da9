"""The free surfaces and interfaces of a state: their stability to short waves, and contact."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from fesurf.arrays import Floats, Integers
from fesurf.bodies.elements.discretization import Discretization
from fesurf.bodies.setup.body import AXIS
from fesurf.bodies.setup.holds import COINCIDENT, Hold, held_edges
from fesurf.bodies.setup.ramp import SHARE, Values
from fesurf.case.units import powers_of
from fesurf.fe.validity import free_of_traction
from fesurf.mechanics.own_terms import PointwiseEnergy
from fesurf.mesh.triangulation import FACET_ENDS, cross
from fesurf.numerics import polynomials
from fesurf.specimen.material import Bulk, Constituent, Principal, Surface
from fesurf.supports import RADIAL
from fesurf.theory.azimuthal.half_space import CREASE, membrane_margins
from fesurf.theory.half_space import NO_STIFFNESS, biot_margins

_ZERO_MODULUS = 1e-7  # of μ times the body's extent: a surface at rest has no tension
_OVERLAP = 2e-3  # of a cell of the user's mesh: a depth that counts as contact
_NEAR_CREASE = 2.0  # the normal over the tangential stretch, from which a corner is not refined
_STEEP, _FLAT = np.radians([50, 80])  # the same for the lean of a bare surface, and of any other


class Plane(NamedTuple):
    """The plane of a support, which has the whole body on the `side` −1 or +1."""

    hold: Hold
    coordinate: float
    side: float
    is_mirror: bool


class Surfaces:
    """This process's facets that no support holds. All processes make each call.

    A state is given by its values by cell, node and field.
    """

    def __init__(self, meshed: Discretization) -> None:
        self._meshed, self._body, self._comm = meshed, meshed.body, meshed.comm
        body, mesh, leaves, share = (
            meshed.body,
            meshed.body.mesh,
            meshed.leaves,
            meshed.tagged.share,
        )
        self._tables = body.tables("surfaces")
        law = np.where(mesh.is_outer, len(self._tables), -1)  # by edge; the last is no law
        for index, table in enumerate(self._tables):
            law[body.groups[table].members] = index
        law[body.edges_of("supports")] = law[body.groups[AXIS].members] = -1
        edges = leaves.root_edges[share]
        self.cells, facets = np.nonzero((edges >= 0) & (law[edges] >= 0))
        self.edges: Integers = edges[self.cells, facets]
        self._law, self._nodes = law[self.edges], meshed.layout.cell.facets[facets]
        self.X: Floats = meshed.layout.points[self.cells[:, None], self._nodes]
        self._vertices = leaves.cells[share][self.cells[:, None], FACET_ENDS[facets]]
        self._at_corner = np.isin(self._vertices, body.corners.vertices)
        self._is_regular = ~self._at_corner.any(axis=1)
        self._is_outer = mesh.is_outer[self.edges]
        self._overlap = _OVERLAP * mesh.sizes[leaves.root[share][self.cells]]

    def deformed(self, values: Floats) -> Floats:
        """Return the position of each facet's nodes."""
        return np.asarray(self.X + values[self.cells[:, None], self._nodes, :2])

    def _scaled[C: Constituent](self, kind: type[C], table: str, case: Values) -> C:
        length, stress, law = (
            self._body.mesh.extent,
            self._body.moduli.min(),
            self._body.energies[table],
        )
        powers = np.reshape(
            [powers_of(each.dimension) for each in law.parameters().values()], (-1, 2)
        )
        scales = length ** powers[:, 0] * stress ** powers[:, 1]
        return kind(law, tuple(np.divide(self._body.law_values(table, case), scales)))

    @cached_property
    def _is_plain(self) -> np.ndarray:
        """By facet, whether no term of the user's adds a stress in it or below it."""
        body, roots = self._body, self._meshed.leaves.root[self._meshed.tagged.share][self.cells]
        is_plain = np.ones(len(self.cells), dtype=bool)
        for table in body.tables("terms"):
            dim, members = body.groups[table]
            if PointwiseEnergy(body.own_term(table, body.ramp.at(0.5))).has_stress:
                is_plain &= ~np.isin(roots if dim == 2 else self.edges, members)
        return is_plain

    def _parts(
        self, values: Floats, case: Values
    ) -> Iterator[tuple[np.ndarray, Surface | Bulk, Principal]]:
        """Yield some facets, what decides their short waves, and the stretches at their nodes.

        That is the surface's own law if it has an energy, and else the solid below.
        """
        meshed, x = self._meshed, self.deformed(values)
        slopes = polynomials.basis(meshed.layout.cell.degree).derivative
        meridian = np.linalg.norm(slopes @ x, axis=2) / np.linalg.norm(slopes @ self.X, axis=2)
        hoop, R = np.ones_like(meridian), self.X[..., RADIAL]
        if self._body.is_axisymmetric:
            hoop = np.divide(x[..., RADIAL], R, out=meridian.copy(), where=R > 0).clip(1e-6)
        is_bare = self._is_outer & self._is_plain
        for index, table in enumerate(self._tables):
            law, own = self._scaled(Surface, table, case), (self._law == index) & self._is_plain
            if own.any() and case[SHARE] and law.has_energy(hoop[own], meridian[own]):
                is_bare = is_bare & ~own
                yield (
                    own,
                    law,
                    Principal(hoop[own].ravel(), meridian[own].ravel(), *np.ones((3, 1))),
                )
        for index, (patch, field) in enumerate(
            zip(self._body.patches, meshed.pressure_fields(), strict=True)
        ):
            if (own := is_bare & (meshed.patch_of_cell[self.cells] == index)).any():
                swelling = self._body.of_material(patch.table, "swelling", case)
                first, second = hoop[own].ravel() / swelling, meridian[own].ravel() / swelling
                dilation = np.ones_like(first)
                if self._body.is_compressible(patch):
                    dilation = values[self.cells[own, None], self._nodes[own], field + 1].ravel()
                bulk = self._scaled(Bulk, patch.table, case)
                state = Principal(first, second, dilation / (first * second), dilation, 0 * first)
                yield own, bulk, state

    def margins(self, values: Floats, case: Values, in_any_direction: bool = False) -> Floats:
        """Return, by facet, a number that is positive if arbitrarily short waves are stable.

        A facet at a corner is left out, since the strain has no limit there.
        """
        margins = np.ones(len(self.cells))
        for own, law, state in self._parts(values, case):
            regular = np.repeat(self._is_regular[own], self._nodes.shape[1])
            if regular.any():
                state = Principal(
                    *(np.broadcast_to(each, regular.shape)[regular] for each in state)
                )
                found = np.broadcast_to(_margins(law, state, in_any_direction), regular.sum())
                margins[own & self._is_regular] = found.reshape(-1, self._nodes.shape[1]).min(
                    axis=1
                )
        return margins + _ZERO_MODULUS

    def least(self, margins: Floats) -> float:
        """Return the least of all processes' margins."""
        return float(min(self._comm.gather(margins.min(initial=1.0))))

    def _compressions(self, values: Floats, case: Values) -> Floats:
        """Return, by facet, the mean normal over tangential stretch if it is bare.

        A surface with an energy gives 0, or infinity if it has lost its tension.
        """
        found = np.zeros(len(self.cells))
        for own, law, state in self._parts(values, case):
            if isinstance(law, Bulk):
                ratios = state.radial / np.minimum(state.axial, state.hoop)
                found[own] = np.median(ratios.reshape(own.sum(), -1), axis=1)
            else:
                margins = np.median(_margins(law, state, False).reshape(own.sum(), -1), axis=1)
                found[own] = np.where(margins < -_ZERO_MODULUS, np.inf, 0.0)
        return found

    def may_crease(self, values: Floats, case: Values) -> bool:
        """Return whether a surface with no energy is compressed enough for that."""
        found = self._compressions(values, case)[self._is_regular]
        return any(self._comm.gather(bool(np.any((found > CREASE) & np.isfinite(found)))))

    def folding_corners(self, values: Floats, case: Values) -> Integers:
        """Return the corners at which smaller cells would crease, or lie down on a plate."""
        if not len(self._body.corners.vertices):
            return self._body.corners.vertices
        mesh, compressions = self._body.mesh, self._compressions(values, case)
        chords = [each[:, -1] - each[:, 0] for each in (self.X, self.deformed(values))]
        turns = np.arctan2(cross(*chords), np.sum(chords[0] * chords[1], axis=1))
        found = [self._vertices[self._at_corner & (compressions > _NEAR_CREASE)[:, None]]]
        bonded = mesh.edges[held_edges(mesh, self._body.holds)[0]]
        for end, outwards in enumerate((-1, 1)):  # the cell lies on the left, from the first end
            is_steep = outwards * turns > np.where(compressions > 0, _STEEP, _FLAT)
            at_rim = self._at_corner[:, end] & np.isin(self._vertices[:, end], bonded)
            found.append(self._vertices[at_rim & is_steep & self._is_outer, end])
        return np.unique(np.concatenate(self._comm.gather(np.concatenate(found))))

    @cached_property
    def _planes(self) -> list[Plane]:
        mesh, found = self._body.mesh, []
        slack, is_bonded = COINCIDENT * mesh.extent, held_edges(mesh, self._body.holds)[0]
        for hold in (
            each for each in self._body.holds if len(each.flat_edges) == len(each.edges) > 0
        ):
            coordinate = mesh.vertices[hold.vertices[0], hold.axis]
            heights = mesh.vertices[:, hold.axis] - coordinate
            in_plane = np.flatnonzero((np.abs(heights[mesh.edges]) < slack).all(axis=1))
            is_whole = np.array_equal(in_plane, np.sort(hold.edges))
            if is_whole and (heights.min() > -slack or heights.max() < slack):
                found.append(
                    Plane(hold, coordinate, np.sign(heights.sum()), not is_bonded[hold.edges].any())
                )
        return found

    def passed_planes(self, values: Floats, columns: Values) -> list[Plane]:
        """Return the planes of supports that a surface has passed."""
        x, passed = self.deformed(values), []
        for plane in self._planes:
            level = plane.coordinate + columns[plane.hold.displacement]
            depths = plane.side * (level - x[..., plane.hold.axis]).T
            passed += [plane] * any(self._comm.gather(bool(np.any(depths > self._overlap))))
        return passed

    def meet(self, values: Floats) -> bool:
        """Return whether two surfaces cross each other, or one crosses the axis."""
        x = self.deformed(values)
        closes = self._body.is_axisymmetric and np.any(-x[..., RADIAL].T > self._overlap)
        own = self._is_outer & self._is_regular
        centres = self._meshed.layout.points[self.cells].mean(axis=1)
        turns = np.sign(cross(self.X[:, -1] - self.X[:, 0], centres - self.X[:, 0])).astype(int)
        order = np.arange(x.shape[1]) * turns[:, None] - (turns[:, None] < 0)  # solid on the left
        lines = np.take_along_axis(np.dstack([self.X, x]), order[..., None], axis=1)[own]
        lines = np.concatenate(self._comm.gather(lines))
        return any(self._comm.gather(bool(closes))) or (len(lines) > 0 and _cross(lines))


def _margins(law: Surface | Bulk, state: Principal, in_any_direction: bool) -> Floats:
    if isinstance(law, Bulk):
        state = free_of_traction(law, state)
        margins = biot_margins(law, state)
        if in_any_direction:
            swapped = state._replace(hoop=state.axial, axial=state.hoop)
            margins = np.minimum(margins, biot_margins(law, swapped))
        return margins
    if in_any_direction:
        return membrane_margins(law, state.hoop, state.axial)
    G = law.moduli(state.hoop, state.axial)
    is_liquid = np.abs(G.G_22) < NO_STIFFNESS * (1 + np.abs(G.G_2))
    return np.asarray(np.minimum(G.G_2, np.where(is_liquid, np.inf, G.G_22)))


def _cross(lines: Floats) -> bool:
    """Return whether two polygonal lines cross, given their points at rest and deformed.

    The two faces of a thin wall may seem to, since a line only approximates its facet. They do not
    count, and are told by the solid that lies between them.
    """
    at_rest, starts = np.split(lines[:, :-1].reshape(-1, 4), 2, axis=1)
    rest_steps, steps = np.split(np.diff(lines, axis=1).reshape(-1, 4), 2, axis=1)
    tree, lengths = KDTree(starts + steps / 2), np.linalg.norm(steps, axis=1)
    near = tree.query_ball_point(tree.data, lengths)  # the longer one asks
    own, other = np.repeat(range(len(near)), [*map(len, near)]), np.concatenate(near)
    area, offset = cross(steps[own], steps[other]), starts[other] - starts[own]
    with np.errstate(all="ignore"):
        shares = np.array([cross(offset, steps[other]), cross(offset, steps[own])]) / area
    crosses = (np.abs(area) > 1e-6 * lengths[own] * lengths[other]) & (
        np.abs(shares - 0.5) < 0.499
    ).all(axis=0)
    apart, along = at_rest[other] - at_rest[own], rest_steps[own]
    is_opposite = np.abs(np.sum(apart * along, axis=1)) < 3 * np.sum(along**2, axis=1)
    return bool(np.any(crosses & ~(is_opposite & (cross(along, apart) > 0))))
