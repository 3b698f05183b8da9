"""The discrete equilibrium on meshes of one topology and degree."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from fesurf.arrays import Floats
from fesurf.equilibrium.bordering import (
    BEYOND_LIMIT,
    NUDGE,
    PARAMETER,
    STRESS,
    STRETCH,
    Bordered,
    Frame,
)
from fesurf.errors import StepError
from fesurf.fe.assembly import AXIAL, PRESSURE, RADIAL, Assembler, free_surfaces
from fesurf.fe.meshes import on_side
from fesurf.fe.solvers import Corrector, Factorization
from fesurf.fe.states import State
from fesurf.numerics.continuation import Plane
from fesurf.parallel import Team
from fesurf.specimen import Specimen

_MAX_FACTORIZATIONS = 5  # in one correction; beyond that a shorter step is cheaper
_NEAR = 2e-3  # a factorization at a state this near serves as well as a new one
_SETTLED = 1e-4  # the error from which the exact Jacobian is the better one
_STALL = 100  # over the tolerance: where neutral modes amplify rounding, no solve does better


@dataclass(frozen=True)
class _Kept:
    """A factorization, and the state at which it was made. One at a guess is not `exact`."""

    unknowns: Floats
    controls: Floats
    bordered: Bordered
    exact: bool


class System:
    """Corrections and linearizations, with the latest factorization kept for reuse."""

    def __init__(self, team: Team, specimen: Specimen, state: State) -> None:
        self.team, self.specimen = team, specimen
        self._length = float(state.outline.edges[-1])
        self.assembler = Assembler(team, specimen, state.slab, state.cell.degree)
        self._factorization = Factorization(self.assembler.matrix)
        self._corrector = Corrector(self.assembler.comm, self.assembler.size + 3 * (team.rank == 0))
        self._gauges = self._gauge_rows(state)
        self._edges: list[list[float] | None] = []
        self._kept: _Kept | None = None

    def _gauge_rows(self, state: State) -> Floats:
        """The gauges are 1 + these rows times the unknowns."""
        sides, nodes = free_surfaces(self.specimen), state.slab.nodes(state.cell)
        points = [on_side(state.slab, state.cell, side, nodes) for side in sides]
        rows = []
        for index, Z, R in state.gauge_places:
            chosen = np.linalg.norm(points[index] - [Z, R], axis=-1) < 1e-9 * self._length
            row = self.assembler.on_surface(state.slab, sides[index], chosen.astype(float))
            rows.append(row / (R * self.team.total(row.sum())))
        return np.array(rows)

    def _place(self, state: State) -> None:
        # Far along a slender fibre, rounding at a front would move it by more than the tolerance.
        Z, z, r = state.surfaces[-1]
        steepest = int((np.ptp(r, axis=1) / np.ptp(Z, axis=1).clip(1e-12)).argmax())
        self.assembler.measure_from(z[steepest, 0] - state.controls[STRETCH] * Z[steepest, 0])
        if (slab := state.slab).edges != self._edges:
            self.assembler.place(slab)
            self._edges, self._kept = slab.edges, None

    def _residual(self, unknowns: Floats, controls: Floats) -> tuple[Floats, float]:
        """The residual, and the stress N that balances the resultant on the end."""
        self.assembler.load(unknowns, controls[STRETCH], self.specimen.at(controls[PARAMETER]))
        residual, force = self.assembler.residual()
        return residual, 2 * force / self._length

    def _factorize(
        self, frame: Frame, unknowns: Floats, controls: Floats, guessing: bool
    ) -> Bordered:
        self._kept = None
        by_parameter, stress_rate = np.zeros_like(unknowns), 0.0
        if self.specimen.slot is not None:
            nudge = NUDGE * frame.parameter
            by_parameter, stress_rate = self._residual(unknowns, controls + [0, 0, nudge])
        residual, stress = self._residual(unknowns, controls)
        if not math.isfinite(stress):
            raise StepError(BEYOND_LIMIT)
        if self.specimen.slot is not None:
            by_parameter = (by_parameter - residual) / nudge
            stress_rate = (stress_rate - stress) / nudge
        by_stretch, stiffness = self.assembler.stretch_rates()
        self.assembler.jacobian(guessing)
        # A stable state has one negative pivot for each pressure unknown.
        unstable = self._factorization.update() - self.assembler.multipliers
        per_length = 2 / self._length
        probes = np.vstack([per_length * by_stretch, self._gauges])
        bordered = Bordered.of(
            frame,
            self._factorization.solve,
            lambda vector: self.team.total(probes @ vector),
            (by_stretch, by_parameter),
            (per_length * stiffness, stress_rate),
            unstable,
        )
        self._kept = _Kept(unknowns, controls, bordered, exact=not guessing)
        return bordered

    def _reusable(
        self, frame: Frame, unknowns: Floats, controls: Floats, sizes: Floats, reach: float
    ) -> _Kept | None:
        """The kept factorization, if it was made within `reach` of a state."""
        kept = self._kept
        if kept is None or kept.bordered.frame != frame:
            return None
        apart = np.abs((unknowns - kept.unknowns) / sizes).max(initial=0.0)
        moved = np.abs(frame.position(controls - kept.controls, np.zeros(0))).max()
        return kept if max(*self.team.gather(apart), moved) < reach else None

    def _sizes(self, state: State) -> Floats:
        """The size against which each unknown's error counts."""
        unit = self.specimen.inner_radius or 1.0
        sizes = np.ones(4)
        sizes[[AXIAL, RADIAL]] = max(unit, 0.1 * self._length), unit
        sizes[PRESSURE] = max(
            self.team.gather(np.abs(state.values[:, :, PRESSURE]).max(initial=1e-9))
        )
        return np.asarray(sizes[self.assembler.field])

    def linearized(self, frame: Frame, state: State) -> Bordered:
        """The factorized problem at a state."""
        self._place(state)
        unknowns = self.assembler.vector(state.values)
        kept = self._reusable(frame, unknowns, state.controls, self._sizes(state), 1e-12)
        if kept is not None and kept.exact:
            return kept.bordered
        return self._factorize(frame, unknowns, state.controls, guessing=False)

    def correct(
        self, frame: Frame, guess: State, plane: Plane, tolerance: float
    ) -> tuple[Floats, Floats]:
        """The controls and the values of the equilibrium on `plane`."""
        self._place(guess)
        unknowns, controls = self.assembler.vector(guess.values), guess.controls
        sizes, count = self._sizes(guess), self.assembler.size
        kept = self._reusable(frame, unknowns, controls, sizes, _NEAR)
        # In these units SNES's norm is the root mean square of the relative errors.
        sizes = sizes * math.sqrt(self.assembler.total)
        control_sizes = np.array([frame.stretch, max(1.0, abs(controls[STRESS])), frame.parameter])
        rounding = 1e-13 * control_sizes[STRESS] * max(10.0, self._length)

        def state_at(distance: Floats) -> tuple[Floats, Floats]:
            shift = self.team.gather(distance[count:])[0]
            return unknowns + sizes * distance[:count], controls + control_sizes * shift

        def correction(bordered: Bordered, distance: Floats) -> Floats | None:
            x, c = state_at(distance)
            residual, stress = self._residual(x, c)
            defects = frame.defects(c, 1 + self.team.total(self._gauges @ x), stress, plane)
            if not np.all(np.isfinite(defects)):
                return None
            # Near a bifurcation, K⁻¹ would turn the rounding in the residual into a correction.
            if previous < 1e-3:
                largest = self.team.gather(np.abs(residual).max(initial=0))
                if max(*largest, *np.abs(defects)) < rounding:
                    return np.zeros_like(distance)
            step, control_step = bordered.correction(residual, defects, plane)
            return np.concatenate([step / sizes, control_step / control_sizes])[: len(distance)]

        previous = best = math.inf  # the first error of the last fresh solve, and the least of any
        for _ in range(_MAX_FACTORIZATIONS):
            fresh, guessing = kept is None, best > _SETTLED
            linear = kept.bordered if kept else self._factorize(frame, unknowns, controls, guessing)
            distance, first, best = self._corrector.solve(partial(correction, linear), tolerance)
            contracts = first < min(0.5, 2 * previous + _STALL * tolerance)
            if fresh and best > tolerance and not contracts:
                break
            if fresh or best < first or best < tolerance:
                unknowns, controls = state_at(distance)
            if best < tolerance or (fresh and first < _STALL * tolerance):
                return controls, self.assembler.by_cell(unknowns)
            kept, previous = None, first if fresh else previous
        raise StepError("the corrector does not converge")

    def destroy(self) -> None:
        """Free PETSc's objects."""
        self._corrector.destroy()
        self._factorization.destroy()
        self.assembler.matrix.destroy()
