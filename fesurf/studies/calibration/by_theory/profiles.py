"""Confidence intervals by the profile likelihood: the span of all parameters that fit.

χ² jumps where a specimen loses stability, and a local search stalls on such a cliff. An interval
found that way would be far too narrow. So each high value is checked from starts around it, and
every good point that any search has met counts towards the intervals of all parameters.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from fesurf.arrays import Floats
from fesurf.studies.calibration.by_theory import likelihood
from fesurf.studies.calibration.by_theory.likelihood import Residuals
from fesurf.studies.calibration.space import Space

_MAX_TRIALS = 30  # in one walk
_MAX_PASSES = 4
_SIDESTEPS = np.array([-0.15, -0.03, -0.003, 0.003, 0.03, 0.15])  # of a parameter's size
_HIT = 0.004  # a trial whose height is this near 1 is on the limit


@dataclass(frozen=True)
class ProfilePoint:
    """Some parameters, and the rise of χ² there over that at the limits."""

    values: Floats
    rise: float

    @property
    def height(self) -> float:
        """The root of the rise, which is about linear in the distance from the optimum."""
        return float(np.sqrt(max(self.rise, 0)))


@dataclass(frozen=True)
class ProfileEnd:
    """The parameters at one end of a profile, and whether χ² has `crossed` its threshold there."""

    values: Floats
    crossed: bool


class Profiles:
    """The profiles around the first of some `optima`, up to a rise of χ² by `threshold`."""

    def __init__(
        self, residuals: Residuals, space: Space, optima: Sequence[Floats], threshold: float
    ) -> None:
        self._residuals, self._space, self._threshold = residuals, space, threshold
        self._best = optima[0]
        self._least = likelihood.chi_squared(residuals, self._best)
        self._known = [self._trial(values) for values in optima]
        derivatives = likelihood.jacobian(residuals, space, self._best)
        self.covariance = space.covariance(derivatives)
        self.interval_ends: dict[tuple[int, int], ProfileEnd] = {}  # by parameter and side, −1 or 1
        for _, index, side in product(range(_MAX_PASSES), range(len(self._best)), (-1, 1)):
            if not self._encloses(index, side):
                self.interval_ends[index, side] = self._walk(index, side)

    @property
    def lowest(self) -> ProfilePoint:
        """The best point met, which may lie in a deeper valley than the optimum."""
        return min(self._known, key=lambda trial: trial.rise)

    def curve(self, index: int) -> list[ProfilePoint]:
        """Return the profile of one parameter, from its lower limit to its upper one."""
        trials = self._known[:1]
        for side in (-1, 1):
            end = self.interval_ends[index, side].values
            for share in (0.25, 0.5, 0.75, 1.0) if end[index] != self._best[index] else ():
                guess = self._best + share * (end - self._best)
                walked = self._known_at(end) if share == 1 else None
                starts = [guess, trials[-1].values]
                trials.append(walked or self._refitted(index, guess[index], starts))
        return sorted(trials, key=lambda trial: trial.values[index])

    def _known_at(self, values: Floats) -> ProfilePoint | None:
        return next((trial for trial in self._known if np.array_equal(trial.values, values)), None)

    def _trial(self, values: Floats) -> ProfilePoint:
        rise = likelihood.chi_squared(self._residuals, values) - self._least
        return ProfilePoint(values, rise / self._threshold)

    def _outermost(self, index: int, side: int) -> ProfilePoint:
        good = (trial for trial in self._known if trial.height < 1 - _HIT)
        return max(good, key=lambda trial: side * trial.values[index])

    def _encloses(self, index: int, side: int) -> bool:
        end, furthest = self.interval_ends.get((index, side)), self._outermost(index, side)
        return end is not None and side * (end.values - furthest.values)[index] >= 0

    def _refitted(self, index: int, value: float, guesses: Sequence[Floats]) -> ProfilePoint:
        """Return the best fit with one parameter at `value`."""
        space = self._space

        def from_best_of(guesses: Sequence[Floats]) -> ProfilePoint:
            starts = np.clip(guesses, space.low, space.high)
            starts[:, index] = value
            start = min(starts, key=lambda start: self._trial(start).rise)
            return self._trial(likelihood.minimum(self._residuals, space, start, index))

        found = from_best_of(guesses)
        moves = np.delete(np.diag(space.size), index, axis=0)
        if found.height > 1 - _HIT and len(moves):
            around = [found.values + step * move for step in _SIDESTEPS for move in moves]
            found = min(found, from_best_of(around), key=lambda trial: trial.rise)
        self._known.append(found)
        return found

    def _walk(self, index: int, side: int) -> ProfileEnd:
        """Move one parameter outwards from the last good point, refitting the rest."""
        space, best = self._space, self._best[index]
        bound = (space.high if side > 0 else space.low)[index]
        variance = self.covariance[index, index]
        stride = 0.6 * np.sqrt(self._threshold * variance)
        stride = min(stride, 0.2 * max(abs(best), space.size[index]))
        inside, outside = self._outermost(index, side), None
        direction = self.covariance[index] / variance  # of all parameters, per unit of this one
        value = inside.values[index] + side * stride
        for _ in range(_MAX_TRIALS):
            last = inside.values[index]
            if abs(bound - last) < 1e-9 * space.size[index]:
                break
            value = np.clip(value, space.low[index], space.high[index])
            ahead = inside.values + direction * (value - last)
            trial = self._refitted(index, value, [ahead, inside.values])
            if abs(trial.height - 1) < _HIT:
                return ProfileEnd(trial.values, True)
            if trial.height < 1:
                inside, direction = trial, (trial.values - inside.values) / (value - last)
            else:
                outside = trial
            if outside is None:
                value = best + (value - best) / max(trial.height, 0.5)
                continue
            gap = (outside.values - inside.values)[index]
            if abs(gap) < 2e-3 * abs(outside.values[index] - best):  # the limit is a cliff
                break
            share = (1 - inside.height) / (outside.height - inside.height)
            value = inside.values[index] + np.clip(share, 0.15, 0.95) * gap
        values = inside.values.copy()
        values[index] = bound if outside is None else outside.values[index]
        return ProfileEnd(values, outside is not None)
