"""The free surfaces and interfaces of a state, and their stability to short waves."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.bodies.elements.discretization import Discretization
from fesurf.bodies.elements.wrinkles import FacetWrinkles
from fesurf.bodies.setup.body import AXIS
from fesurf.bodies.setup.holds import held_facets
from fesurf.bodies.setup.ramp import SHARE, Values
from fesurf.case.units import powers_of
from fesurf.mechanics.own_terms import PointwiseEnergy
from fesurf.mesh import cells as reference
from fesurf.mesh.simplices import FACETS, cross, unit_vertices
from fesurf.specimen.material import Bulk, Constituent, Principal, Surface
from fesurf.supports import RADIAL
from fesurf.theory.azimuthal.half_space import CREASE, membrane_margins
from fesurf.theory.half_space import NO_STIFFNESS, biot_margins, free_of_traction
from fesurf.theory.wrinkles import Substrate, Wrinkles, wrinkles

_ZERO_MODULUS = 1e-7  # of μ times the body's extent: a surface at rest has no tension
_NEAR_CREASE = 2.0  # the normal over the tangential stretch, from which a corner is not refined
_STEEP, _FLAT = np.radians([50, 80])  # the same for the lean of a bare surface, and of any other


class Surfaces:
    """This process's facets that no support holds. All processes make each call.

    A state is given by its values by cell, node and field.

    Attributes:
        cells: The cell of each facet.
        places: Which of that cell's facets it is.
        vertices: Its vertices, in the order that faces out of the cell.
        X: The reference position of its nodes.
        is_outer: Whether it lies on the boundary, or else on an interface.
        is_regular: Whether it is clear of the corners.
        resists_bending: Whether it is part of a sheet.
    """

    def __init__(self, meshed: Discretization) -> None:
        self._meshed, self._body, self._comm = meshed, meshed.body, meshed.comm
        body, leaves, share, cell = (
            self._body,
            meshed.leaves,
            meshed.tagged.share,
            meshed.layout.cell,
        )
        self._tables, self._dim = body.tables("surfaces"), body.mesh.dim
        law = np.where(body.mesh.is_outer, len(self._tables), -1)  # by facet; the last is no law
        for index, name in enumerate(self._tables):
            law[body.groups[name].members] = index
        law[body.facets_of("supports")] = law[body.groups[AXIS].members] = -1
        roots = leaves.on_roots(self._dim - 1)[share]
        self.cells, self.places = np.nonzero((roots >= 0) & (law[roots] >= 0))
        self._roots = roots[self.cells, self.places]
        self._law, self._nodes = law[self._roots], cell.facets[self.places]
        self.X: Floats = meshed.layout.points[self.cells[:, None], self._nodes]
        own = self.cells[:, None], FACETS[self._dim][self.places]
        self.vertices: Integers = leaves.cells[share][own]
        self._at_corner = body.corners.at(leaves)[share][own]
        self.is_regular: np.ndarray = ~self._at_corner.any(axis=1)
        self.is_outer: np.ndarray = body.mesh.is_outer[self._roots]
        sheets = [self._tables.index(table) for sheet in body.sheets for table in sheet.tables]
        self.resists_bending: np.ndarray = np.isin(self._law, sheets)

    def deformed(self, values: Floats) -> Floats:
        """Return the position of each facet's nodes."""
        return np.asarray(self.X + self.on_facets(values)[..., : self._dim])

    def on_facets(self, values: Floats) -> Floats:
        """Return values by cell and node at the nodes of each facet."""
        return np.asarray(values[self.cells[:, None], self._nodes])

    def at_vertices(self, nodal: Floats) -> Floats:
        """Return values by facet and node at only the `vertices`."""
        cell = self._meshed.layout.cell
        corners = cell.order.argsort()[FACETS[self._dim]]
        places = (cell.facets[:, None] == corners[..., None]).argmax(axis=2)
        return np.asarray(nodal[np.arange(len(nodal))[:, None], places[self.places]])

    @cached_property
    def _slopes(self) -> Floats:
        """By facet, the maps from its nodal values to their derivatives along its sides."""
        cell, corners = self._meshed.layout.cell, unit_vertices(self._dim)[FACETS[self._dim]]
        within = reference.table(cell, cell)[1:, cell.facets[:, :, None], cell.facets[:, None]]
        steps = corners[:, 1:] - corners[:, :1]
        return np.asarray(np.einsum("dfij,ftd->ftij", within, steps)[self.places])

    def _stretches(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the principal stretches by facet and node; on a section, the hoop one first."""
        x = self.deformed(values)
        tangents = ((self._slopes @ each[:, None]).swapaxes(1, 2) for each in (self.X, x))
        at_rest, metric = (each @ each.mT for each in tangents)
        whitened = np.linalg.inv(np.linalg.cholesky(at_rest))
        found = np.sqrt(np.linalg.eigvalsh(whitened @ metric @ whitened.mT).clip(1e-12))
        if self._dim == 3:
            return found[..., 0], found[..., 1]
        meridian, R = found[..., 0], self.X[..., RADIAL]
        if not self._body.is_axisymmetric:
            return np.ones_like(meridian), meridian
        return np.divide(x[..., RADIAL], R, out=meridian.copy(), where=R > 0).clip(1e-6), meridian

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

    def _surface(self, table: str, case: Values) -> Surface:
        """Return a table's surface, over the body's extent and its least shear modulus."""
        body, length = self._body, self._body.mesh.extent
        return replace(
            self._scaled(Surface, table, case),
            bending=body.beside_law(table, "bending", case) / (body.moduli.min() * length**3),
            curvature=body.beside_law(table, "curvature", case) * length,
        )

    def _below(
        self,
        patch: int,
        own: np.ndarray,
        stretches: tuple[Floats, Floats],
        values: Floats,
        case: Values,
    ) -> Substrate:
        """Return the solid of a patch, and its stretches at the nodes of some facets beside it."""
        meshed, solid = self._meshed, self._body.patches[patch]
        swelling = self._body.beside_law(solid.table, "swelling", case)
        first, second = (each[own].ravel() / swelling for each in stretches)
        dilation = np.ones_like(first)
        if self._body.is_compressible(solid):
            field = meshed.pressure_fields()[patch] + 1
            dilation = values[self.cells[own, None], self._nodes[own], field].ravel()
            dilation = np.where(dilation > 0, dilation, 1.0)  # it is 0 from the other side
        state = Principal(first, second, dilation / (first * second), dilation, 0 * first)
        return self._scaled(Bulk, solid.table, case), state

    def _wrinkles(
        self, stretches: tuple[Floats, Floats], values: Floats, case: Values, around: bool
    ) -> Wrinkles:
        """Return the weakest wave of each facet that resists bending, and is clear of corners."""
        body, nodes = self._body, self._nodes.shape[1]
        found = Wrinkles(np.ones(len(self.cells)), np.zeros(len(self.cells)))
        kinds = np.c_[self._law, self.is_outer, body.patch_of_cell[body.mesh.beside[self._roots]]]
        is_judged = self.resists_bending & self.is_regular & self._is_plain
        is_judged &= body.is_axisymmetric or not around
        for kind in np.unique(kinds[is_judged], axis=0):
            own, (law, is_outer, *patches) = is_judged & (kinds == kind).all(axis=1), kind
            below = [self._below(each, own, stretches, values, case) for each in patches[is_outer:]]
            hoop, meridian = (each[own].ravel() for each in stretches)
            surface = self._surface(self._tables[law], case)
            margins, wavenumbers = wrinkles(surface, hoop, meridian, below, around).by_facet(nodes)
            found.margin[own], found.wavenumber[own] = margins, wavenumbers / body.mesh.extent
        return found

    def wrinkles(self, values: Floats, case: Values) -> FacetWrinkles:
        """Return where the facets are about to wrinkle."""
        meshed, x, stretches = self._meshed, self.deformed(values), self._stretches(values)
        return FacetWrinkles(
            comm=self._comm,
            along=self._wrinkles(stretches, values, case, around=False),
            around=self._wrinkles(stretches, values, case, around=True),
            stretches=stretches[1].mean(axis=1),
            lengths=np.linalg.norm(x[:, -1] - x[:, 0], axis=1) / np.where(self.is_outer, 1, 2),
            sizes=meshed.leaves.sizes[meshed.tagged.share][self.cells],
            centres=self.X.mean(axis=1),
            radii=x[..., RADIAL].mean(axis=1),
            degree=meshed.layout.cell.degree,
        )

    @cached_property
    def _is_plain(self) -> np.ndarray:
        """By facet, whether no term of the user's adds a stress in it or below it."""
        body, roots = self._body, self._meshed.leaves.root[self._meshed.tagged.share][self.cells]
        is_plain = np.ones(len(self.cells), dtype=bool)
        for table in body.tables("terms"):
            dim, members = body.groups[table]
            if PointwiseEnergy(body.own_term(table, body.ramp.at(0.5))).has_stress:
                is_plain &= ~np.isin(roots if dim == self._dim else self._roots, members)
        return is_plain

    def _parts(
        self, values: Floats, case: Values
    ) -> Iterator[tuple[np.ndarray, Surface | Bulk, Principal]]:
        """Yield some facets, what decides their short waves, and the stretches at their nodes.

        That is the surface's own law if it has an energy, and else the solid below.
        """
        meshed, (hoop, meridian) = self._meshed, self._stretches(values)
        is_bare = self.is_outer & self._is_plain
        for index, table in enumerate(self._tables):
            law, own = self._surface(table, case), (self._law == index) & self._is_plain
            if own.any() and case[SHARE] and law.has_energy(hoop[own], meridian[own]):
                is_bare = is_bare & ~own
                yield (
                    own,
                    law,
                    Principal(hoop[own].ravel(), meridian[own].ravel(), *np.ones((3, 1))),
                )
        for patch in range(len(self._body.patches)):
            if (own := is_bare & (meshed.patch_of_cell[self.cells] == patch)).any():
                yield own, *self._below(patch, own, (hoop, meridian), values, case)

    def margins(self, values: Floats, case: Values, in_any_direction: bool = False) -> Floats:
        """Return, by facet, a number that is positive if waves too short for it are stable.

        A facet at a corner is left out, since the strain has no limit there.
        """
        margins, in_any_direction = np.ones(len(self.cells)), in_any_direction or self._dim == 3
        for own, law, state in self._parts(values, case):
            regular = np.repeat(self.is_regular[own], self._nodes.shape[1])
            if regular.any():
                state = Principal(
                    *(np.broadcast_to(each, regular.shape)[regular] for each in state)
                )
                found = np.broadcast_to(_margins(law, state, in_any_direction), regular.sum())
                margins[own & self.is_regular] = found.reshape(-1, self._nodes.shape[1]).min(axis=1)
        if self._body.sheets and case[SHARE]:
            margins = np.minimum(margins, self.wrinkles(values, case).margins(in_any_direction))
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
        found = self._compressions(values, case)[self.is_regular]
        return any(self._comm.gather(bool(np.any((found > CREASE) & np.isfinite(found)))))

    def folding_corners(self, values: Floats, case: Values) -> Integers:
        """Return the corners at which smaller cells would crease, or lie down on a plate.

        The cells along an edge in 3d never get that small.
        """
        if self._dim == 3 or not len(self._body.corners.vertices):
            return self._body.corners.vertices[:0]
        mesh, compressions = self._body.mesh, self._compressions(values, case)
        chords = [each[:, -1] - each[:, 0] for each in (self.X, self.deformed(values))]
        turns = np.arctan2(cross(*chords), np.sum(chords[0] * chords[1], axis=1))
        found = [self.vertices[self._at_corner & (compressions > _NEAR_CREASE)[:, None]]]
        bonded = mesh.facets[held_facets(mesh, self._body.holds)[0]]
        for end, outwards in enumerate((-1, 1)):  # the cell lies on the left, from the first end
            is_steep = outwards * turns > np.where(compressions > 0, _STEEP, _FLAT)
            at_rim = self._at_corner[:, end] & np.isin(self.vertices[:, end], bonded)
            found.append(self.vertices[at_rim & is_steep & self.is_outer, end])
        return np.unique(np.concatenate(self._comm.gather(np.concatenate(found))))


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
    across = 1.0 if law.resists_bending else G.G_2
    return np.asarray(np.minimum(across, np.where(is_liquid, np.inf, G.G_22)))
