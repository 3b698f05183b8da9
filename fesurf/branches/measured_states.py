"""The states in which specimens are measured: traced once, and then kept warm for other values."""

import math
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.branches.by_finite_elements import model_and_start, monitor_of
from fesurf.branches.following import Follower
from fesurf.branches.starts.uniform import UniformStart
from fesurf.errors import SolverError, required
from fesurf.fe.model import FiniteElements
from fesurf.fe.states import State
from fesurf.mesh.given import GivenMesh
from fesurf.parallel import Communicator
from fesurf.specimen import ScalarUnknowns, Specimen
from fesurf.stability.monitor import Examined, StabilityMonitor
from fesurf.theory.path import UniformPath
from fesurf.theory.start import stable_path
from fesurf.theory.uniform import uniform_at
from fesurf.theory.waves import Waves

_MAX_RETREATS = 6  # of a start, by a third each
_NEGLIGIBLE_DEPARTURE = 1e-8  # of an undulation or an asymmetry that is none


@dataclass(frozen=True)
class Reached:
    """A stable state, and the m of any azimuthal mode that turns unstable on the way."""

    state: State
    upset_by: float | None
    is_examined: bool


def traced(
    specimen: Specimen, ends: Sequence[float], mesh: GivenMesh | None, examine: bool
) -> list[Reached]:
    """Return the first stable state at each of some values of the parameter, or a SolverError."""
    specimen, path = _passing(specimen, ends), None
    if specimen.ends.are_symmetry_planes:
        specimen, path = _stable_before(specimen, ends)
    model, start = model_and_start(Communicator(), specimen, path, mesh)
    if isinstance(start, UniformStart):
        start.seeks_stop = True
    monitor = monitor_of(model, start) if examine else StabilityMonitor[State](specimen)
    found: dict[float, tuple[int, State]] = {}
    with closing(model):
        monitor.begin()
        for number, row in enumerate(Follower(start, monitor).rows()):
            for end in ends:
                is_there = math.isclose(row.state.scalars.parameter, end, abs_tol=1e-12)
                if is_there and not row.unstable:
                    found.setdefault(end, (number, row.state))
            if found.keys() >= set(ends):
                break
        else:
            raise SolverError("no state there is stable")
        monitor.catch_up()
    known, is_examined = monitor.examined, examine and not monitor.examined.gap
    return [Reached(found[end][1], _upset(known, found[end][0]), is_examined) for end in ends]


def _passing(specimen: Specimen, ends: Sequence[float]) -> Specimen:
    """Return the specimen whose loading goes the case's way, from before all `ends` to the last."""
    onward = math.copysign(1, specimen.stop - specimen.start)
    start = min(specimen.start, *ends, key=lambda value: onward * value)
    last = max(ends, key=lambda value: onward * value)
    stop = last if last != start else start + 1e-3 * (specimen.stop - specimen.start)
    return replace(specimen, start=start, stops=(stop,), reports=tuple({*ends} - {start, stop}))


def _stable_before(specimen: Specimen, ends: Sequence[float]) -> tuple[Specimen, UniformPath]:
    """Return the specimen with a start from which its uniform path is stable before all `ends`."""
    onward = math.copysign(1, specimen.stop - specimen.start)
    for _ in range(_MAX_RETREATS):
        with suppress(SolverError):
            path = stable_path(specimen)
            if path and all(
                onward * (end - path.first.state.scalars.parameter) > -_NEGLIGIBLE_DEPARTURE
                for end in ends
            ):
                return specimen, path
        specimen = _passing(replace(specimen, start=specimen.start * 1.5**-onward), ends)
    raise SolverError("the uniform state is unstable from the start on")


def _upset(known: Examined[State], row: int) -> float | None:
    if known.opens is not None and row < known.opens.row:
        return known.opens.azimuthal
    return known.closes.azimuthal if known.closes and row >= known.closes.row else None


@dataclass(frozen=True)
class Shift:
    """A change of a state."""

    values: Floats
    scalars: ScalarUnknowns


class WarmSpecimen:
    """Finds a specimen's state again for other values of its laws, by Newton's method alone.

    A specimen is measured at its `stop`.
    """

    def __init__(self, specimen: Specimen, mesh: GivenMesh | None) -> None:
        self._may_be_uniform = specimen.ends.are_symmetry_planes and (mesh is None or mesh.uniform)
        self.model = FiniteElements(specimen, Communicator(), mesh)

    def taken_over(self, specimen: Specimen, state: State) -> State:
        """Return a state of a trace as this model's own: on the half, if it is symmetric."""
        model = self.model
        model.adopt(specimen)
        if state.mesh.whole and model.departure(state) < _NEGLIGIBLE_DEPARTURE:
            return model.symmetric_part(state)
        return model.state(state.mesh, state.scalars, state.values, state.cell)

    def solved(self, specimen: Specimen, near: State, shift: Shift | None = None) -> State:
        """Return the stable state near a shifted one, or raise SolverError."""
        model = self.model
        model.adopt(specimen)
        guess = self.shifted(near, shift) if shift else near
        guess = replace(guess, scalars=replace(guess.scalars, parameter=specimen.stop))
        point = required(model.solve_from(guess, model.at_own_parameter(guess)))
        if point.unstable or self._hides_waves(point.state):
            raise SolverError("the state is no longer stable")
        return point.state

    def _hides_waves(self, state: State) -> bool:
        """Return whether a uniform state has unstable waves that its coarse mesh hides."""
        if not self._may_be_uniform or state.undulation > _NEGLIGIBLE_DEPARTURE:
            return False
        specimen = self.model.specimen
        return Waves(uniform_at(specimen, state.scalars)).weakest(specimen.half_length)[0] < 0

    def shifts(self, state: State, others: Sequence[Specimen]) -> list[Shift]:
        """Return the change of the latest state for each of some nearly equal specimens."""
        model, materials = self.model, [other.at(other.stop) for other in others]
        system = model.system(state)
        found = system.sensitivities(state, model.at_own_parameter(state), materials)
        return [Shift(model.shaped(state, each.unknowns), each.scalars) for each in found]

    def shifted(self, state: State, shift: Shift) -> State:
        """Return a state with a change added."""
        return self.model.moved(state, shift.values, 1.0, shift.scalars)

    def finer(self, state: State) -> State:
        """Return the latest state in elements of a higher degree; itself if those cannot be had."""
        better = self.model.better(state, self.model.at_own_parameter(state))
        return better if isinstance(better, State) else state

    def close(self) -> None:
        """Free the solvers."""
        self.model.close()


def combined(shifts: Sequence[Shift], weights: Floats) -> Shift:
    """Return the weighted sum of some changes."""
    values = np.tensordot(weights, [shift.values for shift in shifts], 1)
    return Shift(values, ScalarUnknowns.blend((shift.scalars for shift in shifts), weights))
