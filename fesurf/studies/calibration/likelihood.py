"""Bounded least squares from several starts, and limits from the profile likelihood."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from fesurf.arrays import Floats

type Residuals = Callable[[Floats], Floats]

_POLISHED_STARTS = 4
_MAX_PROFILE_POINTS = 30


@dataclass(frozen=True)
class Space:
    """The bounds of the parameters, and the size of each."""

    low: Floats
    high: Floats
    size: Floats


def minimum(
    residuals: Residuals, space: Space, start: Floats, held: int | None = None
) -> tuple[Floats, float]:
    """The nearest optimum and its χ², perhaps with one parameter `held` at its start."""
    free = np.arange(len(start)) != held

    def at(scaled: Floats) -> Floats:
        values = start.copy()
        values[free] = (scaled - 1) * space.size[free]
        return values

    if not free.any():
        return start, float(np.sum(residuals(start) ** 2))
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
    return at(fit.x), 2 * float(fit.cost)


def best_minimum(
    residuals: Residuals, space: Space, guess: Floats, candidates: Sequence[Floats]
) -> tuple[Floats, float]:
    """The best optimum from the user's guess and from the most promising candidates."""
    promising = sorted(candidates, key=lambda values: float(np.sum(residuals(values) ** 2)))
    starts = [guess, *promising[:_POLISHED_STARTS]]
    return min((minimum(residuals, space, start) for start in starts), key=lambda found: found[1])


def jacobian(
    function: Callable[[Floats], Floats], space: Space, values: Floats, step: float = 1e-5
) -> Floats:
    """The derivatives of a function by each parameter, in the last axis."""
    here, steps = function(values), step * np.maximum(space.size, np.abs(values))
    steps = np.where(values + steps > space.high, -steps, steps)
    return np.stack(
        [
            (function(values + h * unit) - here) / h
            for h, unit in zip(steps, np.eye(len(steps)), strict=True)
        ],
        axis=-1,
    )


def covariance(derivatives: Floats, space: Space) -> Floats:
    """The linearized covariance. What the data leave open gets a huge but finite variance."""
    scaled = derivatives * space.size
    inverse = np.linalg.inv(scaled.T @ scaled + 1e-6 * np.eye(len(space.size)))
    return np.asarray(inverse * np.outer(space.size, space.size))


@dataclass(frozen=True)
class Limit:
    """One side of a profile: where it crosses the threshold, or ends at a bound without."""

    value: float
    crossed: bool
    points: list[tuple[Floats, float]]  # the parameters and the rise of χ²


def profile(
    residuals: Residuals, space: Space, best: Floats, index: int, step: Floats, threshold: float
) -> Limit:
    """Walk one parameter away from the optimum, refitting the rest, until χ² rises by `threshold`.

    `step` is the linearized move of all parameters to that limit.
    """
    least, bound = (
        float(np.sum(residuals(best) ** 2)),
        (space.high if step[index] > 0 else space.low)[index],
    )
    room, direction = abs(bound - best[index]), step / abs(step[index])
    points: list[tuple[Floats, float]] = []
    inside, outside = (0.0, 0.0, best), None  # the distance, the root of the rise, the parameters
    distance = min(0.6 * abs(step[index]), 0.2 * max(abs(best[index]), space.size[index]), room)
    while room > 1e-9 * space.size[index] and len(points) < _MAX_PROFILE_POINTS:
        starts = [
            np.clip(inside[2] + f * direction * (distance - inside[0]), space.low, space.high)
            for f in (1, 0)
        ]
        for start in starts:
            start[index] = best[index] + np.sign(step[index]) * distance
        values, cost = minimum(
            residuals, space, min(starts, key=lambda s: float(np.sum(residuals(s) ** 2))), index
        )
        points.append((values, cost - least))
        height = np.sqrt(max(cost - least, 0) / threshold)
        if abs(height - 1) < 0.004:
            return Limit(float(values[index]), True, points)
        if height < 1:
            direction = (values - inside[2]) / (distance - inside[0])
            inside = distance, height, values
        else:
            outside = distance, height
        if outside is None:
            if distance >= room:
                break
            distance = min(distance / max(height, 0.5), room)
        elif outside[0] - inside[0] < 2e-3 * outside[0]:  # χ² jumps where a specimen gives way
            return Limit(float(best[index] + np.sign(step[index]) * outside[0]), True, points)
        else:
            share = (1 - inside[1]) / (outside[1] - inside[1])
            distance = inside[0] + float(np.clip(share, 0.15, 0.95)) * (outside[0] - inside[0])
    if outside is not None:
        return Limit(float(best[index] + np.sign(step[index]) * outside[0]), True, points)
    return Limit(float(bound), False, points)
