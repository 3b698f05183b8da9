"""How fast the axisymmetric waves of a uniform state grow, and which is the fastest."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from fesurf.arrays import Floats
from fesurf.case.definition import Dynamics
from fesurf.theory.waves import LONG, Waves, flattest

_MAX_ITERATIONS = 30  # they converge quadratically


@dataclass(frozen=True)
class Fastest:
    """A wave and its rate, scaled."""

    wavenumber: float
    rate: float


def growth_rate(waves: Waves, dynamics: Dynamics, wavenumber: float) -> float:
    """Return the largest root s of K + s η D + s² ρ M; 0 if the wave is stable.

    The matrices are symmetric, so each shape has one positive root of its own at most, and s is the
    largest of those. The softest shape at the latest root gives the next.
    """
    stiffness, damping, mass = waves.dynamic_matrices(max(wavenumber, LONG))
    damping, mass, rate = dynamics.viscosity * damping, dynamics.density * mass, 0.0
    for _ in range(_MAX_ITERATIONS):
        shape = np.linalg.eigh(stiffness + rate * damping + rate**2 * mass)[1][:, 0]
        K, D, M = (float(shape @ matrix @ shape) for matrix in (stiffness, damping, mass))
        if K >= 0:
            break
        before, rate = rate, -2 * K / (D + math.sqrt(D**2 - 4 * K * M))
        if rate - before < 1e-13 * rate:
            break
    return rate


def growth_rates(waves: Waves, dynamics: Dynamics, wavenumbers: Floats) -> Floats:
    """Return the growth rate of each of several waves."""
    return np.array([growth_rate(waves, dynamics, k) for k in wavenumbers.tolist()])


def fastest_wave(waves: Waves, dynamics: Dynamics, half_length: float) -> Fastest | None:
    """Return the fastest of the waves that fit; None if all are stable."""
    rate = partial(growth_rate, waves, dynamics)
    grid = np.union1d(waves.admissible(half_length), [waves.weakest(half_length)[1]])
    rates = growth_rates(waves, dynamics, grid)
    if not rates.any():
        return None
    padded = np.pad(rates, 1)
    peaks = np.flatnonzero((rates >= padded[:-2]) & (rates > padded[2:]))
    candidates = grid[peaks].tolist()
    for peak in peaks.tolist():
        bounds = grid[max(peak - 1, 0)], grid[min(peak + 1, len(grid) - 1)]
        if bounds[0] < bounds[1]:
            top = scipy.optimize.minimize_scalar(lambda k: -rate(k), bounds=bounds).x
            candidates += _fitting(waves, dynamics, float(top), half_length)
    best = max(candidates, key=rate)
    is_longest = math.isinf(half_length) and rate(LONG) > (1 - 1e-9) * rate(best)
    return Fastest(0.0, rate(LONG)) if is_longest else Fastest(best, rate(best))


def _fitting(waves: Waves, dynamics: Dynamics, near: float, half_length: float) -> list[float]:
    """Return the waves that fit next to a maximum of the rate."""
    if math.isinf(half_length):
        return [flattest(lambda wavenumbers: -growth_rates(waves, dynamics, wavenumbers), near)]
    unit = math.pi / half_length
    below = max(1, math.floor(near / unit))
    return [below * unit, (below + 1) * unit]
