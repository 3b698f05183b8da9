"""The optimum, by Gauss–Newton steps within a trust region.

A trial may cost a solve of each specimen, so each step goes as far as its linear model says.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, lsq_linear

from fesurf.arrays import Floats
from fesurf.studies.calibration.misfit import Trial
from fesurf.studies.calibration.space import Space

type Attempt = Callable[[Floats, Trial], Trial | None]  # from a near one; None if there is no state

_FIRST_REACH, MAX_REACH, LEAST_REACH = 1.0, 2.0, 2e-3  # of a step, in the parameters' scales
_SETTLED = 2e-3  # a fall of χ² that is not worth a step: it moves no value by 0.05 deviations
_OF_MISFIT = 1e-6  # nor is this share of a χ² that is hopeless anyway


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
        tolerance = 1e-12 * self._scales[index]
        value = brentq(
            lambda x: self.best(index, x)[1] - chi_squared, lowest[0][index], edge, xtol=tolerance
        )
        return self.best(index, value)


@dataclass(frozen=True)
class Descent:
    """Steps towards an optimum. If they are cheap, they follow a curved valley to its end."""

    attempt: Attempt
    space: Space
    is_cheap: bool

    @property
    def max_steps(self) -> int:
        """The most steps of one search."""
        return 150 if self.is_cheap else 30

    def length(self, trial: Trial, values: Floats) -> float:
        """Return the length of a step, in the parameters' scales."""
        return float(np.abs((values - trial.values) / self.space.scales(trial.values)).max())

    def minimum(
        self, trial: Trial, settled: float = 0.0, held: int | None = None
    ) -> tuple[Trial, bool]:
        """Return the nearest optimum, and whether the steps came to rest there.

        They end when χ² would fall by less than `settled`. One parameter may be `held`.
        """
        reach, value = _FIRST_REACH, 0.0 if held is None else trial.values[held]
        settled = settled or _SETTLED / (100 if self.is_cheap else 1)
        for _ in range(self.max_steps):
            values, promised = LinearModel(trial, self.space, reach).best(held, value)
            if (hoped := trial.chi_squared - promised) < max(
                settled, _OF_MISFIT * trial.chi_squared
            ):
                return trial, reach > LEAST_REACH
            new = self.attempt(values, trial)
            kept = (trial.chi_squared - new.chi_squared) / hoped if new else -1.0
            if kept < 0.25:
                if new and hoped < 30 * settled:  # the rest is lost in rounding or remeshing
                    return min(trial, new, key=lambda each: each.chi_squared), True
                reach = self.length(trial, values) / 3
            elif kept > 0.7:
                reach = min(2 * reach, MAX_REACH)
            trial = new if new and kept > 0 else trial
            if reach < LEAST_REACH:
                break
        return trial, hoped < _SETTLED
