"""Confidence intervals by the profile likelihood: the span of all values that fit.

χ² jumps where a specimen loses stability, and a local search stalls on such a cliff. An interval
found that way would be far too narrow. So every good trial that any search has met counts towards
the intervals of all parameters. If trials are cheap, each end is also checked from nearby starts.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from fesurf.arrays import Floats
from fesurf.studies.calibration.descent import LEAST_REACH, MAX_REACH, Descent, LinearModel
from fesurf.studies.calibration.misfit import Trial

_ON_LIMIT = 0.02  # of the way from the optimum: a last step that needs no solve
_HOPELESS = 3.0  # scales from the optimum: a limit that is further is not worth dear trials
_MAX_PASSES, _MAX_ESCAPES = 4, 8
_SIDESTEPS = np.array([-0.15, -0.03, -0.003, 0.003, 0.03, 0.15])  # of a parameter's size


@dataclass(frozen=True)
class IntervalEnd:
    """One end of a profile, with the last trial on the way.

    If χ² has not `crossed` its threshold there, the value is the bound of the search.
    """

    value: float
    crossed: bool
    trial: Trial


class Profiles:
    """The profiles around the `best` trial, up to a `rise` of χ².

    Args:
        descent: What makes trials.
        best: The optimum.
        rise: The rise of χ² at the ends.
        others: Other trials that are known.
        glance: What gives a trial with no derivatives, if trials are cheap.
        deeper: The share of the rise by which a trial must be better to lie in another valley.

    Attributes:
        ends: The ends, by parameter and side, −1 or 1. They are not all found if one is `deeper`.
    """

    def __init__(
        self,
        descent: Descent,
        best: Trial,
        rise: float,
        others: Sequence[Trial],
        glance: Callable[[Floats], Trial | None] | None,
        deeper: float,
    ) -> None:
        self._descent, self._space, self._glance = descent, descent.space, glance
        self.best, self.rise, self._target = best, rise, best.chi_squared + rise
        self._floor, self._known = best.chi_squared - deeper * rise, [best, *others]
        self.ends: dict[tuple[int, int], IntervalEnd] = {}
        for _, index, side in product(range(_MAX_PASSES), range(len(best.values)), (-1, 1)):
            end, start = self.ends.get((index, side)), self._outermost(index, side)
            if self.deeper is None and (
                end is None or side * (start.values[index] - end.value) > 0
            ):
                self.ends[index, side] = self._end(start, index, side)

    @property
    def deeper(self) -> Trial | None:
        """The best trial that was met, if that lies in a deeper valley than the optimum."""
        lowest = min(self._known, key=lambda trial: trial.chi_squared)
        return lowest if lowest.chi_squared < self._floor else None

    def _outermost(self, index: int, side: int) -> Trial:
        good = (trial for trial in self._known if trial.chi_squared <= self._target)
        return max(good, key=lambda trial: side * trial.values[index])

    def _end(self, start: Trial, index: int, side: int) -> IntervalEnd:
        for _ in range(_MAX_ESCAPES):
            end = self._walk(start, index, side)
            self._known.append(end.trial)
            if not end.crossed or (further := self._escape(end, index, side)) is None:
                break
            self._known.append(start := further)
        return end

    def _walk(self, trial: Trial, index: int, side: int) -> IntervalEnd:
        """Return how far one parameter can go from a trial, with the others refitted."""
        space, rise, target, reach = self._space, self.rise, self._target, 1.0
        bound, origin = (space.high if side > 0 else space.low)[index], self.best.values[index]
        scale, inside = space.scales(self.best.values)[index], trial
        for _ in range(self._descent.max_steps):
            values, promised = LinearModel(trial, space, reach).furthest(index, side, target)
            value, is_level = float(values[index]), abs(trial.chi_squared - promised) < 0.15 * rise
            is_there = abs(value - trial.values[index]) <= _ON_LIMIT * abs(value - origin)
            if is_there and is_level and abs(promised - target) < 1e-3 * rise:
                return IntervalEnd(value, True, trial)
            is_hopeless = (
                not self._glance and abs(inside.values[index] - origin) > _HOPELESS * scale
            )
            if is_hopeless or (abs(value - bound) < 1e-6 * scale and is_there and is_level):
                break
            new = self._descent.attempt(values, trial)
            if new and new.chi_squared < max(
                target + (0.2 if self._glance else 4) * rise, trial.chi_squared
            ):
                trial, reach = new, min(1.5 * reach, MAX_REACH)
                inside = new if new.chi_squared <= target else inside
                if new.chi_squared < self._floor:
                    break
            elif (reach := self._descent.length(trial, values) / 3) < LEAST_REACH or (
                new and is_there and not self._glance
            ):
                if new:  # a cliff, where a specimen jumps to another state
                    return IntervalEnd(
                        side * max(side * value, side * trial.values[index]), True, trial
                    )
                break
        return IntervalEnd(float(bound), False, trial)

    def _escape(self, end: IntervalEnd, index: int, side: int) -> Trial | None:
        """Return a good trial just beyond an end, from a start to one side of it."""
        space, values = self._space, end.trial.values.copy()
        if self._glance is None or len(values) == 1:
            return None
        values[index] = end.value + side * _ON_LIMIT * abs(end.value - self.best.values[index])
        moves = np.delete(np.diag(space.size), index, axis=0)
        starts = np.clip(
            [values + step * move for step in _SIDESTEPS for move in moves], space.low, space.high
        )
        nearest = min(
            filter(None, map(self._glance, starts)), key=lambda t: t.chi_squared, default=None
        )
        if nearest is None or (start := self._descent.attempt(nearest.values, nearest)) is None:
            return None
        found, _ = self._descent.minimum(start, held=index)
        return found if found.chi_squared <= self._target else None

    def curve(self, index: int) -> list[tuple[float, float]]:
        """Return values of one parameter, and the rise of χ² there over that at the ends."""
        best, origin = self.best, float(self.best.values[index])
        found = {origin: best.chi_squared}
        for end in (self.ends[index, side] for side in (-1, 1)):
            last = end.value if end.crossed else float(end.trial.values[index])
            for share in (0.25, 0.5, 0.75, 1.0):
                value, near = origin + share * (last - origin), best if share < 0.5 else end.trial
                if self._glance and share < 1:
                    between = best.values + share * (end.trial.values - best.values)
                    start = self._descent.attempt(between, near)
                    near = self._descent.minimum(start, held=index)[0] if start else near
                model = LinearModel(near, self._space, MAX_REACH)
                if model.low[index] <= value <= model.high[index]:
                    found.setdefault(value, model.best(index, value)[1])
        return sorted((x, (y - best.chi_squared) / self.rise) for x, y in found.items())
