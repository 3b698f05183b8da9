"""Bounded least squares from several starts."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.optimize import least_squares

from fesurf.arrays import Floats
from fesurf.studies.calibration.space import Space

type Residuals = Callable[[Floats], Floats]

_POLISHED_STARTS = 4


def chi_squared(residuals: Residuals, values: Floats) -> float:
    """Return the sum of the squared residuals."""
    return float(np.sum(residuals(values) ** 2))


def minimum(residuals: Residuals, space: Space, start: Floats, held: int | None = None) -> Floats:
    """Return the nearest optimum, perhaps with one parameter `held` at its start."""
    free = np.arange(len(start)) != held
    if not free.any():
        return start

    def at(scaled: Floats) -> Floats:
        values = start.copy()
        values[free] = (scaled - 1) * space.size[free]
        return values

    # Shifted by 1, the first trust region and the differences have a useful size even at 0.
    low, high, first = (v[free] / space.size[free] + 1 for v in (space.low, space.high, start))
    fit = least_squares(
        lambda x: residuals(at(x)),
        np.clip(first, low, high),
        bounds=(low, high),
        x_scale="jac",
        diff_step=1e-6,
        ftol=1e-7,
        xtol=1e-9,
        max_nfev=100,
    )
    return at(fit.x)


def minima(
    residuals: Residuals, space: Space, guess: Floats, candidates: Sequence[Floats]
) -> list[Floats]:
    """Return the optima from a guess and from the most promising candidates, the best first."""
    cost = partial(chi_squared, residuals)
    starts = [guess, *sorted(candidates, key=cost)[:_POLISHED_STARTS]]
    return sorted((minimum(residuals, space, start) for start in starts), key=cost)


def jacobian(
    function: Callable[[Floats], Floats], space: Space, values: Floats, step: float = 1e-5
) -> Floats:
    """Return the derivatives of a function by each parameter, in the last axis."""
    here, steps = function(values), step * np.maximum(space.size, np.abs(values))
    steps = np.where(values + steps > space.high, -steps, steps)
    changes = [function(values + move) - here for move in np.diag(steps)]
    return np.asarray(np.stack(changes, axis=-1) / steps)
