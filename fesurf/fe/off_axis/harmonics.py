"""The kinds of Fourier mode of one state: their unknowns, and what holds them."""

from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.fe.cells import reference_cell
from fesurf.fe.numbering import Numbering
from fesurf.fe.off_axis import variation
from fesurf.fe.off_axis.variation import AXIAL, DIFFERENCE, PRESSURE, SUM
from fesurf.fe.states import State
from fesurf.parallel import Team
from fesurf.specimen import Specimen
from fesurf.specimen.boundary import Side, Support

LANCZOS = 5  # steps: enough for a margin's size, and for all its digits where it is near zero
_FIELDS = {"axial": [AXIAL], "radial": [SUM, DIFFERENCE]}


class Harmonic(NamedTuple):
    """A kind of mode: its waves around the axis, and whether its mirror image is its negative."""

    azimuthal: float
    is_odd: bool = False


def parities(specimen: Specimen, state: State) -> tuple[bool, ...]:
    """The values of `is_odd` that a state needs. Only the half of a real specimen has two."""
    return (False,) if specimen.ends.are_mirrors or state.slab.whole else (False, True)


class FourierSpace(Numbering):
    """The fields of the modes of a state, in elements of some degree."""

    def __init__(self, team: Team, specimen: Specimen, state: State, degree: int) -> None:
        self.specimen, self.slab = specimen, state.slab
        self.cell = reference_cell(state.cell.shape, degree)
        super().__init__(team, state.slab, variation.field_cells(self.cell, specimen))
        sides = [surface.side for surface in specimen.section.surfaces]
        along = [self.along(state.slab, sides, field) for field in range(PRESSURE)]
        self.weights: Floats = np.sum(along, axis=0)  # of a mode's size, which is on the surfaces

    def _supports(self, harmonic: Harmonic) -> list[Support]:
        """Those of the specimen and of a mirror plane. That of a tip is a mere gauge."""
        supports = [*self.specimen.ends.supports, *self.specimen.section.supports]
        if not self.slab.whole:
            supports.append(Support("center", "radial" if harmonic.is_odd else "axial"))
        return [support for support in supports if support.side != "tip"]

    def may_shift(self, harmonic: Harmonic) -> bool:
        """Whether a sideways shift of the whole body is among the modes."""
        directions = {support.direction for support in self._supports(harmonic)}
        return harmonic.azimuthal == 1 and "radial" not in directions

    def held(self, harmonic: Harmonic, but_for: tuple[Side, ...] = ()) -> Floats:
        """A vector that is positive where the axis or a support holds an unknown."""
        held = [
            self.on_side(self.slab, support.side, field)
            for support in self._supports(harmonic)
            for field in _FIELDS[support.direction]
            if support.side not in but_for
        ]
        # On the axis only m = 1 may move, and only sideways.
        on_axis = (SUM, AXIAL) if harmonic.azimuthal == 1 else (SUM, DIFFERENCE, AXIAL)
        held += [self.on_side(self.slab, "axis", field) for field in on_axis]
        return self.summed(np.concatenate(held, axis=None))

    def pinned(self, harmonic: Harmonic) -> Floats:
        """The same for the one unknown that keeps the body from a rigid shift or tilt."""
        if self.may_shift(harmonic):
            return self.summed(self._pin(DIFFERENCE))
        if harmonic.azimuthal == 1 and self.specimen.ends.are_surfaces:
            return self.summed(self._pin(AXIAL))
        return np.zeros(self.size)

    def _pin(self, field: int) -> Integers:
        """One unknown of a field: the outermost at Z = 0, on the first process that has it."""
        center = self.slab.facets("center")
        nodes = center[:, :1], self.cell.facets[center[:, 1]]
        radii = self.slab.nodes(self.cell)[nodes][..., 1].ravel()
        owner = int(np.argmax(self.team.gather(radii.max(initial=0.0))))
        dofs: Integers = self.dofs[field][nodes].ravel()
        return dofs[[radii.argmax()]] if owner == self.team.rank else dofs[:0]
