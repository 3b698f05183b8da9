"""The Fourier modes of one state: their matrices, their supports and their eigenvalues."""

from typing import NamedTuple

import numpy as np
from petsc4py import PETSc

from fesurf.arrays import Floats, Integers
from fesurf.fe.cells import reference_cell
from fesurf.fe.numbering import Numbering
from fesurf.fe.off_axis import variation
from fesurf.fe.off_axis.variation import AXIAL, DIFFERENCE, PRESSURE, SUM
from fesurf.fe.solvers import Factorization
from fesurf.fe.states import State
from fesurf.numerics.eigenvalues import Pencil
from fesurf.parallel import Team
from fesurf.specimen import Specimen
from fesurf.specimen.boundary import Support

_HELD = 1e30  # the stiffness of a support. They differ with the mode, and the matrices do not
_LANCZOS = 5  # steps: enough for a margin's size, and for all its digits where it is near zero
_FIELDS = {"axial": [AXIAL], "radial": [SUM, DIFFERENCE]}


class Harmonic(NamedTuple):
    """A kind of mode: its waves around the axis, and whether its mirror image is its negative."""

    azimuthal: float
    is_odd: bool = False


def parities(specimen: Specimen, state: State) -> tuple[bool, ...]:
    """The values of `is_odd` that a state needs. Only the half of a real specimen has two."""
    return (False,) if specimen.ends.are_mirrors or state.slab.whole else (False, True)


class FourierSystem:
    """The modes of a state, in elements of some degree. All processes must make the same calls."""

    def __init__(self, team: Team, specimen: Specimen, state: State, degree: int) -> None:
        self.team, self.specimen, self.state = team, specimen, state
        self.cell = reference_cell(state.cell.shape, degree)
        self._numbering = Numbering(team, state.slab, variation.field_cells(self.cell, specimen))
        self._multipliers = team.total(int(np.sum(self._numbering.field == PRESSURE)))
        self._sides = [surface.side for surface in specimen.section.surfaces]
        along = (self._numbering.along(state.slab, self._sides, field) for field in range(PRESSURE))
        self._weights = np.sum(list(along), axis=0)
        self._nodes = state.slab.nodes(self.cell)
        self._known: dict[Harmonic, tuple[float, Floats]] = {}
        self._powers = self._assembled()
        self._matrix = self._powers[0].duplicate()
        self._factorization = Factorization(self._matrix)

    def _assembled(self) -> list[PETSc.Mat]:
        """K₀, K₁ and K₂."""
        numbering = self._numbering
        dofs, matrices = numbering.of_cells, [numbering.symmetric_matrix() for _ in range(3)]

        def add_cells() -> None:
            for cells, parts in variation.cell_matrices(self.specimen, self.state, numbering.cells):
                for matrix, part in zip(matrices, parts, strict=True):
                    matrix.setValuesLocalRCV(
                        dofs[cells], dofs[cells], part.reshape(len(cells), -1), True
                    )

        self.team.each(add_cells)
        for matrix in matrices:
            matrix.assemble()
        return matrices

    def _supports(self, harmonic: Harmonic) -> list[Support]:
        """Those of the specimen and of a mirror plane. That of a tip is a mere gauge."""
        supports = [*self.specimen.ends.supports, *self.specimen.section.supports]
        if not self.state.slab.whole:
            supports.append(Support("center", "radial" if harmonic.is_odd else "axial"))
        return [support for support in supports if support.side != "tip"]

    def _may_shift(self, harmonic: Harmonic) -> bool:
        """Whether a sideways shift of the whole body is among the modes."""
        directions = {support.direction for support in self._supports(harmonic)}
        return harmonic.azimuthal == 1 and "radial" not in directions

    def _supported(self, harmonic: Harmonic) -> Floats:
        """The stiffness with which each unknown is held."""
        specimen, slab, numbering = self.specimen, self.state.slab, self._numbering
        held = [
            numbering.on_side(slab, support.side, field)
            for support in self._supports(harmonic)
            for field in _FIELDS[support.direction]
        ]
        # On the axis only m = 1 may move, and only sideways.
        on_axis = (SUM, AXIAL) if harmonic.azimuthal == 1 else (SUM, DIFFERENCE, AXIAL)
        held += [numbering.on_side(slab, "axis", field) for field in on_axis]
        if self._may_shift(harmonic):
            held.append(self._pin(DIFFERENCE))
        elif harmonic.azimuthal == 1 and specimen.ends.are_surfaces:
            held.append(self._pin(AXIAL))  # against a tilt
        return _HELD * np.sign(numbering.summed(np.concatenate([dofs.ravel() for dofs in held])))

    def _pin(self, field: int) -> Integers:
        """One unknown of a field: the outermost at Z = 0, on the first process that has it."""
        center = self.state.slab.facets("center")
        nodes = center[:, :1], self.cell.facets[center[:, 1]]
        radii = self._nodes[nodes][..., 1].ravel()
        owner = int(np.argmax(self.team.gather(radii.max(initial=0.0))))
        dofs: Integers = self._numbering.dofs[field][nodes].ravel()
        return dofs[[radii.argmax()]] if owner == self.team.rank else dofs[:0]

    def _softest(self, harmonic: Harmonic) -> tuple[float, Floats]:
        if harmonic not in self._known:
            same = PETSc.Mat.Structure.SAME_NONZERO_PATTERN
            self._matrix.zeroEntries()
            for power, part in enumerate(self._powers):
                self._matrix.axpy(harmonic.azimuthal**power, part, same)
            supports = self._matrix.createVecLeft()
            supports.array = self._supported(harmonic)
            self._matrix.setDiagonal(supports, PETSc.InsertMode.ADD_VALUES)
            supports.destroy()
            # A stable state has one negative pivot for each pressure unknown.
            is_unstable = self._factorization.update() > self._multipliers
            pencil = Pencil(self._factorization.solve, self._weights, self.team.total)
            value, mode = pencil.softest(self._start(), _LANCZOS)
            self._known[harmonic] = -abs(value) if is_unstable else abs(value), mode
        return self._known[harmonic]

    def _start(self) -> Floats:
        """A chirp, which has some of every mode."""
        Z, R = np.moveaxis(self._nodes, -1, 0)
        phases = (9 * (Z / self.state.span) ** 2 + R)[..., None] + np.arange(
            len(self._numbering.cells)
        )
        return self._numbering.vector(np.cos(phases))

    def margin(self, harmonic: Harmonic) -> float:
        """The size of the eigenvalue nearest zero, over m; negative if any mode is unstable."""
        return self._softest(harmonic)[0] / harmonic.azimuthal

    def mode(self, harmonic: Harmonic) -> Floats:
        """The amplitudes of δz, δr and δθ in that eigenvalue's mode, by cell and node."""
        fields = np.moveaxis(self._numbering.by_cell(self._softest(harmonic)[1]), -1, 0)
        f, g = (fields[SUM] + fields[DIFFERENCE]) / 2, (fields[SUM] - fields[DIFFERENCE]) / 2
        if self._may_shift(harmonic):  # then its pin is at no special place
            ranges = self.team.gather(
                [np.min(f - g, initial=np.inf), np.max(f - g, initial=-np.inf)]
            )
            shift = (min(low for low, _ in ranges) + max(high for _, high in ranges)) / 4
            f, g = f - shift, g + shift
        return np.stack([fields[AXIAL], f, g], axis=-1)

    def close(self) -> None:
        """Free PETSc's objects, on all processes at once."""
        self._factorization.destroy()
        for matrix in (self._matrix, *self._powers):
            matrix.destroy()
