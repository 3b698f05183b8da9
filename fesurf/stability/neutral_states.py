"""Where a finite-element branch is neutral to an azimuthal mode, and how well that is known."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fesurf.continuation import Point, between, chord, locate
from fesurf.continuation.location import SEARCH_SHARE
from fesurf.equilibrium.constraints import PARAMETER_AXIS, SMALL
from fesurf.equilibrium.model import SAFETY
from fesurf.errors import BreakdownError, required
from fesurf.fe.fields import critical_mode
from fesurf.fe.model import FiniteElements
from fesurf.fe.states import State
from fesurf.numerics.edges import EdgeFinder
from fesurf.results.off_axis import CriticalMode
from fesurf.stability.azimuthal_modes import Harmonic
from fesurf.stability.azimuthal_search import WRINKLES, AzimuthalSearch
from fesurf.stability.monitor import Crossing

_BESIDE = 0.01  # of a step: how far from a root the rate of its margin is taken
_MAX_EXTRA = 4  # degrees by which a mode may exceed its state
_MAX_PASSES = 4  # each with a mode of a higher degree, or a finer mesh
_ALONG = 0.5  # a cosine: a tangent further from the chord is that of a branch that crosses


@dataclass(frozen=True, eq=False)
class StateAtRow:
    """A state at a row, or between two; there it has the `point` and the `rate` of a root."""

    row: float
    state: State
    error: float = 0.0
    point: Point[State] | None = None
    rate: float = 0.0  # of the margin, along the branch

    def crossing(self, mode: Harmonic) -> Crossing:
        """Return this place as the one where a mode is neutral."""
        return Crossing(self.state.scalars, mode.azimuthal, math.ceil(self.row), self.error)


class NeutralStates(EdgeFinder[StateAtRow, Harmonic]):
    """Keeps the matrices of one state at a time, until it is closed."""

    def __init__(self, model: FiniteElements) -> None:
        self._model, self._solver = model, model.specimen.solver
        self._extra = int(self._solver.is_thorough)  # the degree of a mode, over that of its state
        self._latest: tuple[State, AzimuthalSearch] | None = None

    def close(self) -> None:
        """Free them."""
        if self._latest is not None:
            self._latest[1].close()
        self._latest = None

    def modes(self, place: StateAtRow | Point[State], more: int = 0) -> AzimuthalSearch:
        """Return the modes of a state, if asked in elements of some `more` degrees."""
        model, state = self._model, place.state
        degree = model.adapter.degree + self._extra + more
        if self._latest is None or self._latest[0] is not state or self._latest[1].degree != degree:
            self.close()
            is_bead = model.specimen.ends.are_symmetry_planes and model.is_part(state)
            copies = model.counted_copies if is_bead else 1
            self._latest = state, AzimuthalSearch(model.comm, model.specimen, state, degree, copies)
        return self._latest[1]

    def along(self, place: StateAtRow) -> float:
        return place.row

    def unstable_mode(self, place: StateAtRow, neutral: Harmonic | None) -> Harmonic | None:
        modes = self.modes(place)
        if modes.limit <= 0 and neutral != WRINKLES:
            return WRINKLES
        margin, mode = modes.weakest(self._solver.is_thorough)
        return mode if margin < 0 else None

    def margin(self, place: StateAtRow, mode: Harmonic) -> float:
        return self.modes(place).margin(mode)

    def root(self, earlier: StateAtRow, later: StateAtRow, mode: Harmonic) -> StateAtRow:
        def margin(point: Point[State]) -> float:
            return self.modes(point).margin(mode)

        model, (first, second) = self._model, self._bracket(earlier.state, later.state)
        found = required(
            locate(model, first, second, margin, SEARCH_SHARE * self._solver.tolerance)
        )
        at_root = margin(found)
        fraction = float(np.clip(found.arclength / second.arclength, 1e-9, 1 - 1e-9))
        nearby = fraction + math.copysign(_BESIDE, 0.5 - fraction)
        beside = required(between(model, first, second, nearby, [found]))
        rate = abs(margin(beside) - at_root) / chord(found, beside)
        row = earlier.row + fraction * (later.row - earlier.row)
        return StateAtRow(row, found.state, point=found, rate=rate)

    def _bracket(self, *states: State) -> list[Point[State]]:
        """Return two states as points, by the observables that the model has now."""
        model = self._model
        anew = (model.state(s.mesh, s.scalars, s.values, s.cell) for s in states)
        points = [required(model.point(state)) for state in anew]
        length = chord(*points)
        direction = (points[1].position - points[0].position) / length
        return [
            replace(point.facing(direction), arclength=arclength)
            if abs(point.tangent @ direction) > _ALONG
            else replace(point, tangent=direction, beside=None, arclength=arclength)
            for point, arclength in zip(points, (0.0, length), strict=True)
        ]

    def located(
        self, behind: Sequence[StateAtRow], suspect: StateAtRow
    ) -> tuple[StateAtRow, Harmonic] | None:
        """Return the `edge`, found with finer modes or states until it meets the tolerance."""
        model, best = self._model, None
        for _ in range(_MAX_PASSES):
            if (found := self.edge(behind, suspect)) is None or found[0].point is None:
                return best or found
            place, mode = found
            of_mode, of_state = self._errors(place, mode)
            if best is None or of_mode + of_state < best[0].error:
                best = replace(place, error=of_mode + of_state), mode
            excess = (of_mode + of_state) / self._solver.tolerance
            if excess <= 1 or model.meshing.has_merged_rims(place.state):  # where nothing converges
                break
            if of_mode > of_state and self._extra < _MAX_EXTRA:
                self._extra += 2
            elif place.point is None or not model.refine(place.point, excess):
                break
        return best

    def _errors(self, place: StateAtRow, mode: Harmonic) -> tuple[float, float]:
        """Return how far a finer mode moves the parameter of a root, and then a finer state."""
        model, point = self._model, place.point
        assert point is not None
        per_margin = abs(point.slope) / max(place.rate, 1e-300)
        size = max(abs(point.parameter), SMALL)
        try:
            ours, finer_mode = (self.modes(place, more).margin(mode) for more in (0, 1))
            if not isinstance(better := model.better(point.state, point.across), State):
                return 0.0, 1.0
            finer_state = self.modes(StateAtRow(place.row, better), 1).margin(mode)
        except BreakdownError:
            return 0.0, 1.0  # not even one digit is confirmed
        across = abs(model.position(better)[PARAMETER_AXIS] - point.parameter)
        of_mode = (abs(ours) + SAFETY * abs(finer_mode - ours)) * per_margin
        return of_mode / size, SAFETY * (abs(finer_state - finer_mode) * per_margin + across) / size

    def critical_mode(self, place: StateAtRow, mode: Harmonic) -> CriticalMode:
        """Return the shape in which a state loses stability."""
        if self._model.specimen.ends.are_symmetry_planes:
            place = replace(place, state=self._model.counted(place.state))
        modes = self.modes(place)
        system, m = modes.system, round(mode.azimuthal)
        return critical_mode(
            modes.comm, modes.specimen, modes.state, system.cell, system.mode(mode), m, mode.is_odd
        )
