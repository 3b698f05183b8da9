"""Policies that keep a trace on its own branch, beside the trivial one and beside any other."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from fesurf.continuation import Ending, Memory, Point, Policy, chord
from fesurf.errors import Failure

FELL_BACK = Failure("the corrector fell back onto the uniform state")
LEAPT = Failure("the step has leapt to another branch")

_RETURNED = 0.25  # of its peak: a departure must fall below this to count as a return
_APPROACH = 0.6  # of the way to the trivial branch, where the corrector could take the wrong one
_COLLAPSE = 0.15  # of the last departure: far less than a step of that approach leaves
_LEAP = 0.02  # of the first step: a change of stability within a shorter one is taken as real


@dataclass(frozen=True)
class ReturnToTrivial[S](Policy[S]):
    """Approaches the trivial branch in ever shorter steps, and ends the trace close to it.

    Attributes:
        within: A falling departure below this ends the trace.
        is_bound_there: Whether a point so close is on its way to the trivial branch itself.
    """

    within: float
    is_bound_there: Callable[[Point[S]], bool] = lambda _: True

    def longest_step(self, memory: Memory[S]) -> float:
        before, last = memory.before, memory.last
        if before is None or last.departure >= before.departure:
            return math.inf
        fall = (before.departure - last.departure) / chord(before, last)
        return _APPROACH * last.departure / fall

    def veto(self, last: Point[S], new: Point[S], step: float) -> Failure | None:
        return FELL_BACK if new.departure < _COLLAPSE * last.departure else None

    def ending(self, memory: Memory[S]) -> Ending | None:
        before, last, near = memory.before, memory.last, min(self.within, _RETURNED * memory.peak)
        is_close = before is not None and last.departure < min(near, before.departure)
        return "returned" if is_close and self.is_bound_there(last) else None


@dataclass(frozen=True)
class KeepStability[S](Policy[S]):
    """Takes a bifurcation that keeps the symmetry for a leap, unless the step is very short.

    An imperfection or a grip unfolds such a bifurcation into two branches that pass each other.
    """

    first_step: float

    def veto(self, last: Point[S], new: Point[S], step: float) -> Failure | None:
        changes = new.unstable_within != last.unstable_within and new.slope * last.slope > 0
        return LEAPT if changes and step > _LEAP * self.first_step else None
