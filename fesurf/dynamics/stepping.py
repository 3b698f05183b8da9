"""The time levels of an evolution, one after another."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from fesurf.branches.policies.closing import closure
from fesurf.branches.symmetry_breaking import antisymmetric_mode
from fesurf.dynamics.disturbances import FADED, disturbed, nudged
from fesurf.dynamics.initial_state import InitialState
from fesurf.dynamics.motion import Motion, TimeLevel
from fesurf.dynamics.schedule import Schedule
from fesurf.errors import SolverError
from fesurf.fe.states import State
from fesurf.numerics.time_steps import KEPT, StepControl, advance

# Both are shares of the specimen's own time, or of the way to the first time that is due.
_FIRST_STEP = 1e-5  # after a kink; nothing lies behind it from which to estimate its error
_STARTING = 1e-2  # so far the steps are of too low an order, and too short, to give exact rates
_AT_REST = 1e-3  # a change of radius that is still to come


@dataclass(frozen=True)
class StepperMemory:
    """All that is needed to go on."""

    history: tuple[TimeLevel, ...]  # the newest first, back to where the motion last had a kink
    control: StepControl
    began: float = 0.0  # the time of that kink
    steps: int = 0
    is_disturbed: bool = False
    has_settled: bool = False  # as a symmetric half, whose stability has then been judged
    pushes: tuple[float, ...] = ()  # the times after 0 at which it was disturbed
    folding: float | None = None  # the time from which a surface folds onto a plate

    @property
    def change_to_come(self) -> float:
        """The change of a radius, if the history's mean rate went on for as long again."""
        last, before = self.history[0], self.history[-1]
        return before.state.change_to(last.state) / (last.time - before.time) * last.time


class Stepper:
    """Iterates over the time levels up to the last of some times, and lands on each of those.

    The steps with which the scheme starts after a kink of the motion are taken, but not yielded.
    An unstable state with nothing left to set it going is pushed: a uniform one whose disturbance
    has faded away, and a symmetric one at rest. Given `pushes`, that is done at just those times.
    """

    def __init__(
        self, initial: InitialState, times: Iterable[float], pushes: tuple[float, ...] | None = None
    ) -> None:
        self.initial, self.model, self._pushes = initial, initial.model, pushes
        self.motion = Motion(self.model, initial.parameter)
        self._ramp, tolerance = self.motion.dynamics.ramp, self.model.specimen.solver.tolerance
        self.schedule = Schedule(times, (self._ramp, *(pushes or ())), tolerance)
        self.memory: StepperMemory | None = None

    def levels(self) -> Iterator[TimeLevel]:
        """Yield all time levels from the first, or those after a given `memory`."""
        if self.memory is None:
            state, is_disturbed = self.initial.first_state()
            self.memory = self._anew(TimeLevel.at_rest(0.0, state), is_disturbed=is_disturbed)
            self.motion.is_disturbed = is_disturbed
            yield self.memory.history[0]
        specimen, self.motion.is_disturbed = self.model.specimen, self.memory.is_disturbed
        while (until := self.schedule.due_after(self.memory.history[0].time)) is not None:
            if failure := closure(specimen, self.memory.history[0].state):
                raise failure.error()
            if self.memory.steps >= specimen.solver.max_steps:
                raise SolverError(f"the limit of {self.memory.steps} steps was reached")
            memory = self._prepared(self.memory)
            self.motion.is_disturbed = memory.is_disturbed
            new, control = advance(self.motion, memory.history, memory.control, until, memory.began)
            history = (new, *memory.history)[:KEPT]
            self.memory = replace(memory, history=history, control=control, steps=memory.steps + 1)
            if memory.folding is None and self.model.meshing.has_merged_rims(new.state):
                self.memory = replace(self.memory, folding=new.time)
            if new.time - memory.began >= _STARTING * self._first_span(memory.began):
                yield new

    def _first_span(self, kink: float) -> float:
        """Return the specimen's own time, or the way from a kink to the next time that is due."""
        return min(1.0, (self.schedule.due_after(kink) or math.inf) - kink)

    def _anew(
        self, level: TimeLevel, before: StepperMemory | None = None, is_disturbed: bool = False
    ) -> StepperMemory:
        """Return the memory at a kink of the motion, across which no difference may reach."""
        step = max(_FIRST_STEP * self._first_span(level.time), 1e-10 * level.time)
        for _ in range(2):  # a disturbance keeps the volume only to first order
            (level,) = self.motion.on_mesh([level], level.state.mesh, step)
        memory = before or StepperMemory((), StepControl(step), is_disturbed=is_disturbed)
        return replace(memory, history=(level,), control=StepControl(step), began=level.time)

    def _prepared(self, memory: StepperMemory) -> StepperMemory:
        """Return the memory from which the next step is taken."""
        last = memory.history[0]
        if self._pushes is None and not memory.has_settled and self._is_at_rest(memory):
            memory = replace(memory, has_settled=True)
            if self._breaks_symmetry(last.state):
                return self._pushed(memory)
        elif last.time in self._pushes if self._pushes is not None else self._needs_noise(memory):
            return self._pushed(memory)
        if last.time == self._ramp > memory.began:
            return self._anew(last, memory)
        if (mesh := self.model.meshing.following_mesh(last.state, None)) is last.state.mesh:
            return memory
        history = self.motion.on_mesh(
            memory.history, self.model.with_room(mesh), memory.control.step
        )
        return replace(memory, history=tuple(history))

    def _is_at_rest(self, memory: StepperMemory) -> bool:
        """Return whether a symmetric half is."""
        last, before = memory.history[0], memory.history[-1]
        if not self.model.is_part(last.state) or before.time < self._ramp or before is last:
            return False
        return last.time > self._ramp + 1 and memory.change_to_come < _AT_REST

    def _breaks_symmetry(self, half: State) -> bool:
        own, whole = (
            self.model.linearized(each).unstable for each in (half, self.model.whole(half))
        )
        return whole > own and self.motion.dynamics.disturbance > 0

    def _needs_noise(self, memory: StepperMemory) -> bool:
        state = memory.history[0].state
        has_faded = memory.is_disturbed and state.undulation < FADED
        return has_faded and self.model.linearized(state).held_unstable > 0

    def _pushed(self, memory: StepperMemory) -> StepperMemory:
        model, last, size = self.model, memory.history[0], self.motion.dynamics.disturbance
        if model.is_part(last.state):
            whole, mode = model.whole(last.state), antisymmetric_mode(model, last.state)
            state = whole if mode is None else nudged(model, whole, mode, size)
            level = TimeLevel.at_rest(last.time, state, 2 * last.dissipated)
        else:
            level = replace(last, state=disturbed(model, last.state, self.initial.amplitudes, size))
        pushes = (*memory.pushes, last.time)
        return replace(self._anew(level, memory), is_disturbed=True, pushes=pushes)
