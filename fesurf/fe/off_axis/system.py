"""The Fourier modes of one state on its whole mesh: their matrices and their eigenvalues."""

import numpy as np
from petsc4py import PETSc

from fesurf.arrays import Floats
from fesurf.fe.numbering import HELD
from fesurf.fe.off_axis import variation
from fesurf.fe.off_axis.harmonics import LANCZOS, FourierSpace, Harmonic
from fesurf.fe.off_axis.variation import AXIAL, DIFFERENCE, PRESSURE, SUM
from fesurf.fe.solvers import Factorization
from fesurf.fe.states import State
from fesurf.numerics.eigenvalues import Pencil
from fesurf.parallel import Team
from fesurf.specimen import Specimen


class FourierSystem:
    """The modes of a state, in elements of some degree. All processes must make the same calls."""

    def __init__(self, team: Team, specimen: Specimen, state: State, degree: int) -> None:
        self.team, self.specimen, self.state = team, specimen, state
        self._space = FourierSpace(team, specimen, state, degree)
        self.cell = self._space.cell
        self._multipliers = team.total(int(np.sum(self._space.field == PRESSURE)))
        self._known: dict[Harmonic, tuple[float, Floats]] = {}
        self._powers = self._assembled()
        self._matrix = self._powers[0].duplicate()
        self._factorization = Factorization(self._matrix)

    def _assembled(self) -> list[PETSc.Mat]:
        """K₀, K₁ and K₂."""
        space = self._space
        dofs, matrices = space.of_cells, [space.symmetric_matrix(space.of_cells) for _ in range(3)]

        def add_cells() -> None:
            for cells, parts in variation.cell_matrices(self.specimen, self.state, space.cells):
                for matrix, part in zip(matrices, parts, strict=True):
                    matrix.setValuesLocalRCV(
                        dofs[cells], dofs[cells], part.reshape(len(cells), -1), True
                    )

        self.team.each(add_cells)
        for matrix in matrices:
            matrix.assemble()
        return matrices

    def _softest(self, harmonic: Harmonic) -> tuple[float, Floats]:
        if harmonic not in self._known:
            same = PETSc.Mat.Structure.SAME_NONZERO_PATTERN
            self._matrix.zeroEntries()
            for power, part in enumerate(self._powers):
                self._matrix.axpy(harmonic.azimuthal**power, part, same)
            supports = self._matrix.createVecLeft()
            supports.array = HELD * (self._space.held(harmonic) + self._space.pinned(harmonic))
            self._matrix.setDiagonal(supports, PETSc.InsertMode.ADD_VALUES)
            supports.destroy()
            # A stable state has one negative pivot for each pressure unknown.
            is_unstable = self._factorization.update() > self._multipliers
            pencil = Pencil(self._factorization.solve, self._space.weights, self.team.total)
            value, mode = pencil.softest(self._start(), LANCZOS)
            self._known[harmonic] = -abs(value) if is_unstable else abs(value), mode
        return self._known[harmonic]

    def _start(self) -> Floats:
        """A chirp, which has some of every mode."""
        Z, R = np.moveaxis(self.state.slab.nodes(self.cell), -1, 0)
        phases = (9 * (Z / self.state.span) ** 2 + R)[..., None] + np.arange(len(self._space.cells))
        return self._space.vector(np.cos(phases))

    def margin(self, harmonic: Harmonic) -> float:
        """The size of the eigenvalue nearest zero, over m; negative if any mode is unstable."""
        return self._softest(harmonic)[0] / harmonic.azimuthal

    def mode(self, harmonic: Harmonic) -> Floats:
        """The amplitudes of δz, δr and δθ in that eigenvalue's mode, by cell and node."""
        fields = np.moveaxis(self._space.by_cell(self._softest(harmonic)[1]), -1, 0)
        f, g = (fields[SUM] + fields[DIFFERENCE]) / 2, (fields[SUM] - fields[DIFFERENCE]) / 2
        if self._space.may_shift(harmonic):  # then its pin is at no special place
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
