"""What the finite elements can spare between sliding ends, which are mirror planes."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.continuation import Point
from fesurf.equilibrium.bordering import Bordered
from fesurf.equilibrium.model import SAFETY
from fesurf.fe.bloch_waves import FACES, BlochWaves, phases
from fesurf.fe.model import FiniteElements
from fesurf.fe.states import State
from fesurf.fe.system import System

_END_SHARE = 0.3  # of the tolerance: an error of the stretch at an end that is worth a smaller cell
_END_FACTORS = (2.0, 5.0)  # by which that cell is divided
_REMEMBERED = 15  # a search for a bifurcation comes back to the ends of its bracket


@dataclass
class _Row:
    """What is known of the modes of a state's copies."""

    state: State
    waves: BlochWaves
    softest: dict[int, float] = field(default_factory=dict)  # by family


def bloch_waves_of(system: System, state: State, copies: int) -> BlochWaves:
    is_held = system.space.held([s for s in system.problem.supports if s.on not in FACES])
    weights, each = system.surface_measure(state), phases(copies)[1:]
    return BlochWaves(system.space, system.stiffness, is_held, weights, each)


class BetweenMirrors(FiniteElements):
    """Judges a row of beads by Bloch waves, and refines an end without the rest."""

    _end_cells = np.full(2, math.inf)  # the most that they may measure, for one point
    _rows_of_beads: tuple[_Row, ...] = ()  # of the latest few states

    def _row(self, state: State) -> _Row:
        if (row := next((r for r in self._rows_of_beads if r.state is state), None)) is None:
            self.linearized(state)
            waves = bloch_waves_of(self.system(state), state, self.counted_copies)
            row = _Row(state, waves)
            self._rows_of_beads = (row, *self._rows_of_beads[:_REMEMBERED])
        return row

    def _unstable_in_row(self, state: State, own: Bordered) -> int:
        return own.held_unstable + sum(self._by_family(state, own)[1:])

    def _by_family(self, state: State, own: Bordered) -> tuple[int, ...]:
        """A family is a phase, and the first has the half wave's own modes."""
        return (own.unstable, *self._row(state).waves.unstable) if self.is_part(state) else ()

    def _softest_eigenvalue(self, state: State, families: tuple[int, ...]) -> float:
        if not self.is_part(state):
            return self.softest_mode(state)[0]
        row = self._row(state)
        families = families or tuple(range(1 + len(row.waves.unstable)))
        for family in sorted(set(families) - row.softest.keys()):
            row.softest[family] = (
                row.waves.softest(family - 1) if family else self.softest_mode(state)[0]
            )
        return min((row.softest[family] for family in families), key=abs)

    def refine(self, point: Point[State], excess: float) -> bool:
        """A stretch at an end converges more slowly than all else, and needs only its own cell."""
        state, better = self._improved or (None, None)
        if self.given or state is not point.state or better is None:
            return super().refine(point, excess)
        unit, sizes = self.specimen.solver.tolerance / SAFETY, np.diff(state.outline.edges)[[0, -1]]
        at_ends = np.abs(np.divide(state.end_stretches, better.end_stretches) - 1) / unit
        is_coarse = (at_ends > _END_SHARE) & np.isinf(self._end_cells)  # each end is tried once
        if not is_coarse.any():
            return super().refine(point, excess)
        factors = ((at_ends / _END_SHARE) ** (1 / state.cell.degree)).clip(*_END_FACTORS)
        self._end_cells = np.where(is_coarse, sizes / factors, self._end_cells)
        others = replace(state, end_stretches=better.end_stretches).row_error(better, self.frame)
        rest = excess - (state.row_error(better, self.frame) - others) / unit
        if rest > 1 - _END_SHARE:
            super().refine(point, max(rest, 1.0))
        return True

    def relax(self) -> None:
        super().relax()
        self._end_cells = np.full(2, math.inf)

    def _largest_cells(self, state: State) -> Floats | float:
        largest = np.full(len(state.outline.roughness), super()._largest_cells(state))
        largest[[0, -1]] = np.minimum(largest[[0, -1]], self._end_cells)
        return largest
