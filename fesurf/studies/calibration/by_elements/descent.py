"""The optimum and its limits, by Gauss–Newton steps within a trust region.

Every trial costs a solve of each specimen, so each step goes as far as its linear model says.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, lsq_linear

from fesurf.arrays import Floats
from fesurf.studies.calibration.by_elements.misfit import Trial
from fesurf.studies.calibration.space import Space

type Attempt = Callable[[Floats, Trial], Trial | None]  # from a near one; None if there is no state

_MAX_STEPS = 30
_FIRST_REACH, _MAX_REACH, _LEAST_REACH = 1.0, 2.0, 2e-3  # of a step, in the parameters' scales
_SETTLED = 2e-3  # a fall of χ² that is not worth a step: it moves no value by 0.05 deviations
_ON_LIMIT = 0.02  # of the way from the optimum: a last step that needs no solve
_HOPELESS = 3.0  # scales from the optimum: a limit that is further says nothing


class LinearModel:
    """χ² near a trial, for values within `reach` of it."""

    def __init__(self, trial: Trial, space: Space, reach: float) -> None:
        self._centre, self._scales = trial.values, space.scales(trial.values)
        self.low, self.high = space.around(trial.values, reach)
        basis, self._factor = np.linalg.qr(trial.jacobian * self._scales)
        self._residuals = basis.T @ trial.residuals
        self._rest = trial.chi_squared - self._residuals @ self._residuals

    def best(self, held: int | None = None, value: float = 0.0) -> tuple[Floats, float]:
        """Return the values of least χ², and that; perhaps with one `held` at a value."""
        free, steps = np.arange(len(self._centre)) != held, np.zeros(len(self._centre))
        if held is not None:
            steps[held] = (value - self._centre[held]) / self._scales[held]
        if count := int(free.sum()):
            low, high = (
                ((end - self._centre) / self._scales)[free] for end in (self.low, self.high)
            )
            # A faint pull to the centre keeps still what the data do not feel.
            matrix = np.vstack([self._factor[:, free], 1e-2 * np.eye(count)])
            wanted = np.append(-self._residuals - self._factor @ steps, np.zeros(count))
            steps[free] = lsq_linear(matrix, wanted, (low, high), "bvls").x
        left = self._residuals + self._factor @ steps
        values = np.clip(self._centre + steps * self._scales, self.low, self.high)
        return values, float(self._rest + left @ left)

    def furthest(self, index: int, side: int, chi_squared: float) -> tuple[Floats, float]:
        """Return the values that take one parameter furthest to a side for no more than some χ²."""
        lowest, edge = self.best(), (self.high if side > 0 else self.low)[index]
        if lowest[1] >= chi_squared:
            return lowest
        if (at_edge := self.best(index, edge))[1] <= chi_squared:
            return at_edge
        tolerance = 1e-9 * self._scales[index]
        value = brentq(
            lambda x: self.best(index, x)[1] - chi_squared, lowest[0][index], edge, xtol=tolerance
        )
        return self.best(index, value)


def _length(space: Space, trial: Trial, values: Floats) -> float:
    return float(np.abs((values - trial.values) / space.scales(trial.values)).max())


def minimum(
    attempt: Attempt, space: Space, trial: Trial, settled: float = _SETTLED
) -> tuple[Trial, bool]:
    """Return the nearest optimum, and whether the steps came to rest there."""
    reach = _FIRST_REACH
    for _ in range(_MAX_STEPS):
        values, promised = LinearModel(trial, space, reach).best()
        if (hoped := trial.chi_squared - promised) < settled:
            return trial, reach > _LEAST_REACH
        new = attempt(values, trial)
        kept = (trial.chi_squared - new.chi_squared) / hoped if new else -1.0
        if kept < 0.25:
            if new and hoped < 30 * settled:  # the rest is lost in the changes of the mesh
                return min(trial, new, key=lambda each: each.chi_squared), True
            reach = _length(space, trial, values) / 3
        elif kept > 0.7:
            reach = min(2 * reach, _MAX_REACH)
        trial = new if new and kept > 0 else trial
        if reach < _LEAST_REACH:
            break
    return trial, False


@dataclass(frozen=True)
class IntervalEnd:
    """One end of a profile, with the last trial on the way.

    If χ² has not `crossed` its threshold there, the value is the bound of the search.
    """

    value: float
    crossed: bool
    trial: Trial


def interval_end(
    attempt: Attempt, space: Space, best: Trial, index: int, side: int, rise: float
) -> IntervalEnd:
    """Return how far one parameter can go, with the others refitted, for a `rise` of χ²."""
    trial, reach, target = best, _FIRST_REACH, best.chi_squared + rise
    bound, origin = (space.high if side > 0 else space.low)[index], best.values[index]
    scale, new = space.scales(best.values)[index], None
    for _ in range(_MAX_STEPS):
        values, promised = LinearModel(trial, space, reach).furthest(index, side, target)
        value, is_level = float(values[index]), abs(trial.chi_squared - promised) < 0.15 * rise
        is_there = abs(value - trial.values[index]) <= _ON_LIMIT * abs(value - origin)
        if is_there and is_level and abs(promised - target) < 1e-3 * rise:
            return IntervalEnd(value, True, trial)
        is_inside = trial.chi_squared <= target
        at_bound = abs(value - bound) < 1e-6 * scale and is_there and is_level
        if at_bound or (is_inside and abs(trial.values[index] - origin) > _HOPELESS * scale):
            break
        new = attempt(values, trial)
        if new and new.chi_squared < max(target + 4 * rise, trial.chi_squared):
            if new.chi_squared < best.chi_squared - 0.05 * rise:  # a deeper valley
                return IntervalEnd(value, False, new)
            trial, reach = new, min(1.5 * reach, _MAX_REACH)
        elif (reach := _length(space, trial, values) / 3) < _LEAST_REACH or (new and is_there):
            if new:  # a cliff, where a specimen jumps to another state
                return IntervalEnd(
                    max(value, trial.values[index], key=lambda x: side * x), True, trial
                )
            break
    return IntervalEnd(float(bound), False, trial)


def profile(
    space: Space, best: Trial, ends: tuple[IntervalEnd, IntervalEnd], index: int
) -> list[tuple[float, float]]:
    """Return values of one parameter and the rise of χ² there, each by the nearest linear model."""
    origin, found = float(best.values[index]), {float(best.values[index]): 0.0}
    for end in ends:
        last = end.value if end.crossed else float(end.trial.values[index])
        for share in (0.25, 0.5, 0.75, 1.0):
            value = origin + share * (last - origin)
            model = LinearModel(best if share < 0.5 else end.trial, space, _MAX_REACH)
            if model.low[index] <= value <= model.high[index]:
                found.setdefault(value, model.best(index, value)[1] - best.chi_squared)
    return sorted(found.items())
