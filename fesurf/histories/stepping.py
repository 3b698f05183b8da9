"""The moments of an evolution, one after another."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from fesurf.branches.symmetry import lopsided_mode
from fesurf.errors import SolverError
from fesurf.fe.motion.disturbances import nudged
from fesurf.fe.motion.moments import Moment, Motion
from fesurf.fe.real_ends import RealEnds
from fesurf.histories.beginning import Beginning
from fesurf.numerics.time_steps import KEPT, Pace, advance
from fesurf.theory.closure import closure

_FIRST_STEP = 1e-4  # of the specimen's own time, or of the way to the first time that is due
_AT_REST = 1e-3  # a change of radius, if the present rate went on for as long again


@dataclass(frozen=True)
class Memory:
    """All that is needed to go on."""

    history: tuple[Moment, ...]  # the newest first, back to where the motion last had a kink
    pace: Pace
    began: float = 0.0  # the time of that kink
    steps: int = 0
    is_disturbed: bool = False
    settled: float | None = None  # when a symmetric half first came to rest
    is_nudged: bool = False  # whether that state was unstable, and was given a push


class Stepper:
    """Iterates over the moments up to the last of some times, and lands on each of those.

    A symmetric specimen is judged once it is at rest, or at the time `settles` if that is given.
    """

    def __init__(
        self, beginning: Beginning, times: Iterable[float], settles: float | None = None
    ) -> None:
        self.beginning, self.model, self._settles = beginning, beginning.model, settles
        self.motion = Motion(self.model, beginning.parameter)
        self._ramp, end = self.motion.dynamics.ramp, max(times := list(times))
        self._times = sorted(time for time in {*times, self._ramp, settles or 0.0} if time <= end)
        self.memory: Memory | None = None

    def moments(self) -> Iterator[Moment]:
        """All from the first, or those after the `memory` that it has been given."""
        if self.memory is None:
            state, is_disturbed = self.beginning.first_state()
            self.memory = self._anew(Moment.at_rest(0.0, state), is_disturbed=is_disturbed)
            yield self.memory.history[0]
        specimen = self.model.specimen
        while (now := self.memory.history[0].time) < self._times[-1]:
            if reason := closure(specimen, self.memory.history[0].state):
                raise SolverError(reason, "closed")
            if self.memory.steps >= specimen.solver.max_steps:
                raise SolverError(f"the limit of {self.memory.steps} steps was reached")
            memory = self._prepared(self.memory)
            self.motion.is_disturbed, until = memory.is_disturbed, self._due_after(now)
            new, pace = advance(self.motion, memory.history, memory.pace, until, memory.began)
            history = (new, *memory.history)[:KEPT]
            self.memory = replace(memory, history=history, pace=pace, steps=memory.steps + 1)
            yield new

    def _due_after(self, now: float) -> float:
        return next(time for time in self._times if time > now)

    def _anew(
        self, moment: Moment, before: Memory | None = None, is_disturbed: bool = False
    ) -> Memory:
        """The memory at a kink of the motion, across which no difference may reach."""
        step = _FIRST_STEP * min(1.0, self._due_after(moment.time) - moment.time)
        step = max(step, 1e-10 * moment.time)
        for _ in range(2):  # a disturbance keeps the volume only to first order
            (moment,) = self.motion.on_mesh([moment], moment.state.slab, step)
        memory = before or Memory((), Pace(step), is_disturbed=is_disturbed)
        return replace(memory, history=(moment,), pace=Pace(step), began=moment.time)

    def _prepared(self, memory: Memory) -> Memory:
        """The memory from which the next step is taken."""
        last = memory.history[0]
        if memory.settled is None and self._has_settled(memory):
            return self._judged(replace(memory, settled=last.time))
        if last.time == self._ramp > memory.began:
            return self._anew(last, memory)
        if (slab := self.model.following_slab(last.state)) is last.state.slab:
            return memory
        history = self.motion.on_mesh(memory.history, slab, memory.pace.step)
        return replace(memory, history=tuple(history))

    def _has_settled(self, memory: Memory) -> bool:
        last, before = memory.history[0], memory.history[-1]
        if self._settles is not None:
            return last.time == self._settles
        if (
            not self.model.is_part(last.state)
            or len(memory.history) < KEPT
            or before.time < self._ramp
        ):
            return False
        rate = before.state.change_to(last.state) / (last.time - before.time)
        return last.time > self._ramp + 1 and rate * last.time < _AT_REST

    def _judged(self, memory: Memory) -> Memory:
        """If the symmetric state is unstable, the same on the whole length and with a push."""
        model, last, size = self.model, memory.history[0], self.motion.dynamics.disturbance
        assert isinstance(model, RealEnds)
        whole = model.whole(last.state)
        is_unstable = model.linearized(whole).unstable > model.linearized(last.state).unstable
        if not (size and is_unstable) or (mode := lopsided_mode(model, last.state)) is None:
            return memory
        moment = Moment.at_rest(last.time, nudged(model, whole, mode, size), 2 * last.dissipated)
        return replace(self._anew(moment, memory), is_disturbed=True, is_nudged=True)
