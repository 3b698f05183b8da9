"""The moments of an evolution, one after another."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from fesurf.branches.policies.closing import closure
from fesurf.branches.symmetry_breaking import lopsided_mode
from fesurf.dynamics.disturbances import FADED, disturbed, nudged
from fesurf.dynamics.initial_state import Beginning
from fesurf.dynamics.motion import Moment, Motion
from fesurf.dynamics.schedule import Schedule
from fesurf.errors import SolverError
from fesurf.fe.states import State
from fesurf.numerics.time_steps import KEPT, Pace, advance

# Both are shares of the specimen's own time, or of the way to the first time that is due.
_FIRST_STEP = 1e-5  # after a kink; nothing lies behind it from which to estimate its error
_STARTING = 1e-2  # so far the steps are of too low an order, and too short, to give exact rates
_AT_REST = 1e-3  # a change of radius that is still to come


@dataclass(frozen=True)
class Memory:
    """All that is needed to go on."""

    history: tuple[Moment, ...]  # the newest first, back to where the motion last had a kink
    pace: Pace
    began: float = 0.0  # the time of that kink
    steps: int = 0
    is_disturbed: bool = False
    has_settled: bool = False  # as a symmetric half, whose stability has then been judged
    pushes: tuple[float, ...] = ()  # the times after 0 at which it was disturbed
    folding: float | None = None  # the time from which a surface folds onto a plate

    @property
    def change_to_come(self) -> float:
        """That of a radius, if the mean rate over the history went on for as long again."""
        last, before = self.history[0], self.history[-1]
        return before.state.change_to(last.state) / (last.time - before.time) * last.time


class Stepper:
    """Iterates over the moments up to the last of some times, and lands on each of those.

    The steps with which the scheme starts after a kink of the motion are taken, but not yielded.
    An unstable state with nothing left to set it going is pushed: a uniform one whose disturbance
    has faded away, and a symmetric one at rest. Given `pushes`, that is done at just those times.
    """

    def __init__(
        self, beginning: Beginning, times: Iterable[float], pushes: tuple[float, ...] | None = None
    ) -> None:
        self.beginning, self.model, self._pushes = beginning, beginning.model, pushes
        self.motion = Motion(self.model, beginning.parameter)
        self._ramp, tolerance = self.motion.dynamics.ramp, self.model.specimen.solver.tolerance
        self.schedule = Schedule(times, (self._ramp, *(pushes or ())), tolerance)
        self.memory: Memory | None = None

    def moments(self) -> Iterator[Moment]:
        """All from the first, or those after the `memory` that it has been given."""
        if self.memory is None:
            state, is_disturbed = self.beginning.first_state()
            self.memory = self._anew(Moment.at_rest(0.0, state), is_disturbed=is_disturbed)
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
            new, pace = advance(self.motion, memory.history, memory.pace, until, memory.began)
            history = (new, *memory.history)[:KEPT]
            self.memory = replace(memory, history=history, pace=pace, steps=memory.steps + 1)
            if memory.folding is None and self.model.meshing.has_merged_rims(new.state):
                self.memory = replace(self.memory, folding=new.time)
            if new.time - memory.began >= _STARTING * self._first_span(memory.began):
                yield new

    def _first_span(self, kink: float) -> float:
        """The specimen's own time, or the way from a kink to the next time that is due."""
        return min(1.0, (self.schedule.due_after(kink) or math.inf) - kink)

    def _anew(
        self, moment: Moment, before: Memory | None = None, is_disturbed: bool = False
    ) -> Memory:
        """The memory at a kink of the motion, across which no difference may reach."""
        step = max(_FIRST_STEP * self._first_span(moment.time), 1e-10 * moment.time)
        for _ in range(2):  # a disturbance keeps the volume only to first order
            (moment,) = self.motion.on_mesh([moment], moment.state.slab, step)
        memory = before or Memory((), Pace(step), is_disturbed=is_disturbed)
        return replace(memory, history=(moment,), pace=Pace(step), began=moment.time)

    def _prepared(self, memory: Memory) -> Memory:
        """The memory from which the next step is taken."""
        last = memory.history[0]
        if self._pushes is None and not memory.has_settled and self._is_at_rest(memory):
            memory = replace(memory, has_settled=True)
            if self._turns_lopsided(last.state):
                return self._pushed(memory)
        elif last.time in self._pushes if self._pushes is not None else self._needs_noise(memory):
            return self._pushed(memory)
        if last.time == self._ramp > memory.began:
            return self._anew(last, memory)
        if (slab := self.model.meshing.following_slab(last.state, None)) is last.state.slab:
            return memory
        history = self.motion.on_mesh(memory.history, self.model.with_room(slab), memory.pace.step)
        return replace(memory, history=tuple(history))

    def _is_at_rest(self, memory: Memory) -> bool:
        """Whether a symmetric half is."""
        last, before = memory.history[0], memory.history[-1]
        if not self.model.is_part(last.state) or before.time < self._ramp or before is last:
            return False
        return last.time > self._ramp + 1 and memory.change_to_come < _AT_REST

    def _turns_lopsided(self, half: State) -> bool:
        own, whole = (
            self.model.linearized(each).unstable for each in (half, self.model.whole(half))
        )
        return whole > own and self.motion.dynamics.disturbance > 0

    def _needs_noise(self, memory: Memory) -> bool:
        state = memory.history[0].state
        has_faded = memory.is_disturbed and state.undulation < FADED
        return has_faded and self.model.linearized(state).held_unstable > 0

    def _pushed(self, memory: Memory) -> Memory:
        model, last, size = self.model, memory.history[0], self.motion.dynamics.disturbance
        if model.is_part(last.state):
            whole, mode = model.whole(last.state), lopsided_mode(model, last.state)
            state = whole if mode is None else nudged(model, whole, mode, size)
            moment = Moment.at_rest(last.time, state, 2 * last.dissipated)
        else:
            moment = replace(
                last, state=disturbed(model, last.state, self.beginning.amplitudes, size)
            )
        pushes = (*memory.pushes, last.time)
        return replace(self._anew(moment, memory), is_disturbed=True, pushes=pushes)
