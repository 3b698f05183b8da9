"""Backward differences of orders 1 to 5, whose steps and order adapt to the error.

They suit a stiff system with constraints: a step is one implicit solve, and unlike a Runge–Kutta
method with diagonal stages they keep their order. A history is a few time levels, the newest first.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from fesurf.arrays import Floats
from fesurf.errors import Failure, fails_on_breakdown
from fesurf.numerics.polynomials import lagrange_weights

MAX_ORDER = 5
KEPT = MAX_ORDER + 1  # time levels: the prediction of an order goes through one more than it
_SAFETY = 0.8
_WORTH = 1.25  # a smaller gain in the step is not worth a new factorization
_GROWTH = {1: 8.0, 2: 3.0, 3: 2.0, 4: 2.0, 5: 1.7}  # by order, the most that a step grows at once
# From order 3 on, a step amplifies the vibrations that it only just resolves, unless their damping
# over their stiffness is so many steps. That is 1.5 times the bound from each stable sector.
_NEEDED_DAMPING = {3: 0.2, 4: 0.45, 5: 0.6}
_MAX_FAILURES = 20  # in a row
_LEAST = 1e-11  # of the time since a history began: a step that rounding would swamp


class Difference(NamedTuple):
    """The rate of y at a new time is `lead` (y − y₀) + Σ `weights` (yⱼ − y₀), over a history."""

    lead: float
    weights: Floats

    @classmethod
    def of(cls, times: Sequence[float], new: float) -> "Difference":
        """Return the backward difference whose order is the number of `times`."""
        weights = lagrange_weights(times, new) / (np.array(times) - new)
        return cls(-float(weights.sum()), weights)


def second_difference(times: Sequence[float], new: float) -> Floats:
    """Return the weights on yⱼ − y that give the second rate of y at a new time, over a history.

    It is that of the polynomial through all values. The rate of a rate that is itself a backward
    difference would lose an order wherever the step changes.
    """
    inverse = 1 / (new - np.array(times))
    return np.asarray(2 * Difference.of(times, new).weights * (inverse.sum() - inverse))


class Timed(Protocol):
    """A time level."""

    @property
    def time(self) -> float: ...


class Evolving[M](Protocol):
    """A system of differential and algebraic equations."""

    @property
    def retardation(self) -> float:
        """The damping over the stiffness, if the system can vibrate; else infinite."""

    def step(
        self, history: Sequence[M], time: float, rate: Difference, guess: Floats
    ) -> M | Failure:
        """Return the time level at a new time, from a `guess` by weights on the history."""

    def distance(self, new: M, history: Sequence[M], weights: Floats) -> float:
        """Return how far the new time level lies from a weighted sum, over the tolerance."""


@dataclass(frozen=True)
class StepControl:
    """The step and the order to try next, and for how many steps each has been kept."""

    step: float
    order: int = 1
    of_step: int = 0
    of_order: int = 0


def advance[M: Timed](
    system: Evolving[M], history: Sequence[M], control: StepControl, until: float, began: float
) -> tuple[M, StepControl]:
    """Return the next time level, at the latest `until`, of a history that `began` at some time."""
    now, failure = history[0].time, Failure("the error does not fall with the step")
    for failures in range(_MAX_FAILURES):
        time, order = _next_time(now, control.step, until), control.order
        if time - now < _LEAST * (now - began) or time == now:
            break
        if isinstance(found := _stepped(system, history, time, order), Failure):
            failure, control = found, StepControl((time - now) / 4, max(1, order - 1))
            continue
        new, error = found
        if error <= 1:
            return new, _next_control(system, new, history, control, error)
        shorter = (time - now) * max(0.1, _gain(error, min(order, len(history) - 1)))
        control = StepControl(shorter, max(1, order - (failures > 0)))
    if failure.status == "failed":
        failure = replace(failure, reason=f"the time step has collapsed, since {failure.reason}")
    raise failure.error()


def _next_time(now: float, step: float, until: float) -> float:
    """Return the time after a step. The last few before a given time are all alike."""
    count = math.ceil((until - now) / step - 0.05)
    return until if count <= 1 else now + ((until - now) / count if count <= 3 else step)


@fails_on_breakdown
def _stepped[M: Timed](
    system: Evolving[M], history: Sequence[M], time: float, order: int
) -> tuple[M, float] | Failure:
    """Return the time level at a new time, and its local error over the tolerance."""
    times = [level.time for level in history]
    guess = lagrange_weights(times[: order + 1], time)
    new = system.step(history, time, Difference.of(times[:order], time), guess)
    return new if isinstance(new, Failure) else (new, _error(system, new, history, order))


def _error[M: Timed](system: Evolving[M], new: M, history: Sequence[M], order: int) -> float:
    """Return the local error of a step of some order, over the tolerance."""
    times = [level.time for level in history[: order + 1]]
    share = 1 / (Difference.of(times[:order], new.time).lead * (new.time - times[-1]))
    return share * system.distance(new, history, lagrange_weights(times, new.time))


def _gain(error: float, order: int) -> float:
    """Return the factor on a step that brings its error safely within the tolerance."""
    return float(_SAFETY * max(error, 1e-10) ** (-1 / (order + 1)))


def _next_control[M: Timed](
    system: Evolving[M], new: M, history: Sequence[M], control: StepControl, error: float
) -> StepControl:
    gains, step = {control.order: _gain(error, control.order)}, new.time - history[0].time
    if is_reviewed := control.of_order >= control.order:
        for other in (control.order - 1, control.order + 1):
            if 1 <= other <= min(MAX_ORDER, len(history) - 1):
                gains[other] = _gain(_error(system, new, history, other), other)
    for order in gains.keys() & _NEEDED_DAMPING.keys():
        gains[order] = min(gains[order], system.retardation / _NEEDED_DAMPING[order] / step)
    order = max(gains, key=gains.__getitem__)
    age = 0 if is_reviewed else control.of_order + 1
    # High orders are stable only if a longer step is followed by a few alike.
    may_grow = gains[order] > _WORTH and control.of_step >= order - 2
    if may_grow or gains[order] < 0.9:
        return StepControl(step * min(gains[order], _GROWTH[order]), order, 0, age)
    return StepControl(step, order, control.of_step + 1, age)
