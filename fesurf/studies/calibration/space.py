"""Where the fitted parameters are looked for."""

from dataclasses import dataclass

import numpy as np

from fesurf.arrays import Floats
from fesurf.case.schema import declared_parameters
from fesurf.studies.calibration.prediction import Experiment

_FAR = 300.0  # times its size: where the search for an unbounded parameter ends


@dataclass(frozen=True)
class Space:
    """The bounds of the parameters, and the size of each."""

    low: Floats
    high: Floats
    size: Floats


def search_space(
    experiment: Experiment, guess: Floats, samples: Floats
) -> tuple[Space, list[Floats]]:
    """The bounds of the fit, and starts spread over where the instability happens.

    There is one start for each of the `samples` of the unit cube.
    """
    declared, columns, bounds = declared_parameters(experiment.case), [], []
    for key, first, sample in zip(experiment.keys, guess, samples.T, strict=True):
        limits = declared[key]
        if np.isfinite(size := limits.high - limits.low):
            low = limits.low + 1e-3 * size * (not limits.includes_low)
            high = limits.high - 1e-3 * size * (not limits.includes_high)
            columns.append(low + sample * (high - low))
        else:
            size, spread = abs(first) or 1.0, 5.0
            # A tension of 6 μA gives way, and a surface modulus of μA prevents that.
            if limits.dimension == "tension":
                factor, spread = (12, 3.0) if key.endswith(".gamma") else (0.1, 15.0)
                size = factor * experiment.capillary_scale
            low = max(limits.low + 1e-6 * size * (not limits.includes_low), -_FAR * size)
            high = min(limits.high, _FAR * size)
            columns.append(np.clip(size * spread ** (2 * sample - 1), low, high))
        bounds.append((low, high, size))
    return Space(*np.array(bounds).T), list(np.array(columns).T)
