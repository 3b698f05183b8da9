"""The azimuthal modes of one finite-element state: their supports, matrices and eigenvalues."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats
from fesurf.fe.bloch_waves import FACES, BlochWaves, phases
from fesurf.fe.layout import NodalLayout
from fesurf.fe.problem import MeshedSpecimen, with_moment
from fesurf.fe.states import State
from fesurf.mechanics.forms import MODE_AXIAL, MODE_COMPONENTS, MODE_DIFFERENCE, MODE_SUM
from fesurf.mechanics.problem import SecondVariation
from fesurf.mesh.cells import reference_cell, table
from fesurf.parallel import Communicator
from fesurf.solvers.eigenvalues import ROUGH, nearest_zero
from fesurf.solvers.factorization import Factorization
from fesurf.specimen import Specimen
from fesurf.specimen.boundary import Side
from fesurf.supports import AXIAL, RADIAL, Support

_FIELDS = {AXIAL: [MODE_AXIAL], RADIAL: [MODE_SUM, MODE_DIFFERENCE]}  # that such a support holds


class Harmonic(NamedTuple):
    """A kind of mode: its waves around the axis, and whether its mirror image is its negative."""

    azimuthal: float
    is_odd: bool = False


class AzimuthalModes:
    """The modes of so many `copies` of a state in a row, in elements of some `degree`.

    All processes make each call.
    """

    def __init__(
        self, comm: Communicator, specimen: Specimen, state: State, degree: int, copies: int = 1
    ) -> None:
        self._comm, self._specimen, self._mesh, self._span = comm, specimen, state.mesh, state.span
        self.cell, self._copies = reference_cell(state.cell.shape, degree), copies
        # A state is exact in any higher degree, and forms of one degree serve more cases.
        base = reference_cell(state.cell.shape, max(degree, state.cell.degree))
        meshed = MeshedSpecimen(comm, specimen, state.mesh, base)
        meshed.load(meshed.layout.vector(table(state.cell, base)[0] @ state.values), state.scalars)
        self._variation = SecondVariation(meshed.problem, degree)
        self._space = self._variation.space
        sides = [s.side for s in specimen.cross_section.surfaces]
        self._layout = NodalLayout(self._space, meshed.tagged.cells, self.cell)
        self._weights = np.sum(
            [self._layout.measure(state.mesh, sides, f) for f in MODE_COMPONENTS], 0
        )
        self._factors = Factorization()
        self._known: dict[Harmonic, tuple[float, Floats | None]] = {}

    def _supports(self, harmonic: Harmonic) -> list[Support]:
        """Return the supports of the specimen and of a mirror plane, without a tip's."""
        supports = [*self._specimen.ends.supports, *self._specimen.cross_section.supports]
        if not self._mesh.whole:
            supports.append(Support("center", RADIAL if harmonic.is_odd else AXIAL))
        return [support for support in supports if support.on != "tip"]

    def _may_shift(self, harmonic: Harmonic) -> bool:
        """Return whether a sideways shift of the whole body is among the modes."""
        return harmonic.azimuthal == 1 and all(s.field == AXIAL for s in self._supports(harmonic))

    def _held(self, harmonic: Harmonic, but_for: tuple[Side, ...] = ()) -> np.ndarray:
        """Return, by unknown, whether the axis or a support holds it."""
        supports = with_moment(self._specimen, [*self._supports(harmonic), Support("axis", RADIAL)])
        # On the axis only m = 1 may move, and only sideways.
        on_axis = (MODE_SUM, MODE_AXIAL) if harmonic.azimuthal == 1 else MODE_COMPONENTS
        return self._space.held(
            [
                replace(each, field=field)
                for each in supports
                if each.on not in but_for
                for field in (on_axis if each.on == "axis" else _FIELDS[each.field])
            ]
        )

    def _pinned(self, harmonic: Harmonic) -> np.ndarray:
        """Return, by unknown, whether it is the one at Z = 0 that stops a rigid motion."""
        may_tilt = harmonic.azimuthal == 1 and self._specimen.ends.are_surfaces
        field = MODE_DIFFERENCE if self._may_shift(harmonic) else MODE_AXIAL
        center = self._mesh.facets("center")
        nodes = center[:, :1], self.cell.facets[center[:, 1]]
        radii = self._mesh.nodes(self.cell)[nodes][..., 1].ravel()
        is_owner = np.argmax(self._comm.gather(radii.max(initial=0.0))) == self._comm.rank
        count = int(is_owner and (may_tilt or self._may_shift(harmonic)))
        return (
            self._space.summed(self._layout.dofs[field][nodes].ravel()[(-radii).argsort()[:count]])
            > 0
        )

    def _softest(self, harmonic: Harmonic) -> tuple[float, Floats | None]:
        """Return the eigenvalue nearest zero, negative if any is unstable, and its mode."""
        if harmonic not in self._known:
            matrix, pinned, mode = (
                self._variation.matrix(harmonic.azimuthal),
                self._pinned(harmonic),
                None,
            )
            if self._copies > 1:
                held, each = self._held(harmonic, but_for=FACES), phases(self._copies)
                waves = BlochWaves(self._space, matrix, held, self._weights, each, pinned)
                value = min(abs(waves.softest(index, ROUGH)) for index in range(len(each)))
                unstable = sum(waves.unstable)
            else:
                held, solve = self._held(harmonic) | pinned, self._factors.solve
                unstable = self._space.unstable_modes(self._factors, matrix, held)
                value, mode = nearest_zero(solve, self._weights, self._chirp(), matrix.comm, ROUGH)
            self._known[harmonic] = -abs(value) if unstable > 0 else abs(value), mode
        return self._known[harmonic]

    def _chirp(self) -> Floats:
        """Return a vector that has some of every mode."""
        Z, R = np.moveaxis(self._mesh.nodes(self.cell), -1, 0)
        return self._layout.vector(
            np.cos((9 * (Z / self._span) ** 2 + R)[..., None] + MODE_COMPONENTS)
        )

    def margin(self, harmonic: Harmonic) -> float:
        """Return the eigenvalue nearest zero over m; negative if any mode is unstable."""
        return self._softest(harmonic)[0] / harmonic.azimuthal

    def mode(self, harmonic: Harmonic) -> Floats:
        """Return the amplitudes of δz, δr and δθ in that eigenvalue's mode, by cell and node."""
        _, vector = self._softest(harmonic)
        assert vector is not None
        h, total, difference, *_ = np.moveaxis(self._layout.by_cell(vector), -1, 0)
        if self._may_shift(harmonic):  # then its pin is at no special place
            own = np.min(difference, initial=np.inf), np.max(difference, initial=-np.inf)
            lows, highs = zip(*self._comm.gather(own), strict=True)
            difference = difference - (min(lows) + max(highs)) / 2
        return np.stack([h, (total + difference) / 2, (total - difference) / 2], axis=-1)

    def close(self) -> None:
        """Free PETSc's objects, on all processes at once."""
        self._factors.close()
        self._variation.close()
