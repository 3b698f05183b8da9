"""Where the fitted parameters are looked for."""

from dataclasses import dataclass

import numpy as np

from fesurf.arrays import Floats
from fesurf.laws import Parameter
from fesurf.studies.calibration.experiment import Experiment

_FAR = 300.0  # times its size: where the search for an unbounded parameter ends
_DECADES = 100.0  # the ratio of such limits as those of a swelling or a volume
_TELLING = 0.3  # of μA: a change of a surface's parameter that shows in a shape


@dataclass(frozen=True)
class Space:
    """The bounds of the parameters, and the size of each where the instability happens.

    `least_scale` is what a change of one counts against while its own value is smaller.
    """

    low: Floats
    high: Floats
    size: Floats
    spread: Floats  # of the starts around that size, as a factor; 0 for a bounded range
    least_scale: Floats

    def starts(self, samples: Floats) -> list[Floats]:
        """Return a start for each of some `samples` of the unit cube."""
        within = self.low + samples * (self.high - self.low)
        around = np.clip(self.size * self.spread.clip(1) ** (2 * samples - 1), self.low, self.high)
        return list(np.where(self.spread > 0, around, within))

    def scales(self, values: Floats) -> Floats:
        """Return what changes of some values count against."""
        return np.maximum(np.abs(values), self.least_scale)

    def around(self, values: Floats, reach: float) -> tuple[Floats, Floats]:
        """Return the bounds of a step by so many scales.

        A law may be singular at an open end of its range, so one step goes only a part of the way
        there.
        """
        step = reach * self.scales(values)
        low = np.where(self.low == 0, 0, values - 0.7 * (values - self.low))
        high = values + 0.5 * (self.high - values)
        low, high = np.maximum(values - step, low), np.minimum(values + step, high)
        return low, np.maximum(high, low + 1e-12 * step)

    def covariance(self, derivatives: Floats) -> Floats:
        """Return the linearized one. What the data leave open gets a huge but finite variance."""
        scaled = derivatives * self.size
        inverse = np.linalg.inv(scaled.T @ scaled + 1e-6 * np.eye(len(self.size)))
        return np.asarray(inverse * np.outer(self.size, self.size))

    def correlations(self, derivatives: Floats) -> Floats:
        """Return the correlations of the parameters, from the derivatives of the residuals."""
        deviations = np.sqrt(np.diag(covariance := self.covariance(derivatives)))
        return np.asarray(covariance / np.outer(deviations, deviations))


def span_of(declared: Parameter) -> float:
    """Return the width of a parameter's range. Limits that are decades apart tell no scale."""
    is_factor = 0 < _DECADES * declared.low <= declared.high
    return np.inf if is_factor else declared.high - declared.low


def search_space(experiment: Experiment, guess: Floats) -> Space:
    """Return the space of the fitted keys."""
    columns = []
    for key, first in zip(experiment.keys, guess, strict=True):
        limits = experiment.declared[key]
        if np.isfinite(size := span_of(limits)):
            low = limits.low + 1e-3 * size * (not limits.includes_low)
            high = limits.high - 1e-3 * size * (not limits.includes_high)
            columns.append((low, high, size, 0.0, size / 2))
            continue
        size, spread = abs(first) or experiment.typical(limits.dimension), 5.0
        least_scale = size / 10
        if limits.dimension == "tension":
            # A tension of 6 μA is unstable, and a surface modulus of μA prevents that.
            factor, spread = (12, 3.0) if key.endswith(".gamma") else (0.1, 15.0)
            size, least_scale = np.array([factor, _TELLING]) * experiment.capillary_scale
            least_scale = (
                min(least_scale, abs(first) or least_scale)
                if experiment.quantities.symmetry
                else least_scale
            )
        if limits.dimension == "curvature":
            size = least_scale = max(abs(first), 1 / float(np.median(experiment.lengths)))
            spread = 3.0
        if is_bending := limits.dimension == "energy":
            spread = 15.0
        far = _FAR * max(size, abs(first))
        # Where a surface is hinged, the shape has no derivative by a bending stiffness of 0.
        low = max(limits.low + 1e-6 * size * (is_bending or not limits.includes_low), -far)
        columns.append((low, min(limits.high, far), size, spread, least_scale))
    return Space(*np.reshape(columns, (-1, 5)).T)
