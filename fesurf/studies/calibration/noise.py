"""The errors along an outline or a curve, as its own residuals tell them.

They are a scatter from point to point, plus a part that is correlated over some length. Few
residuals cannot rule out a faint part of long range, and that would matter most. So the covariance
is the mean over all sizes and ranges, each weighed by its restricted likelihood.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from fesurf.arrays import Floats, Integers

_RANGES = 6  # from the spacing of the bins to a third of the whole
_SHARES = np.geomspace(1e-5, 1e4, 28)  # of the correlated variance, over the scatter's
_UNSEEN_RANGE = 0.5  # of an error that no residual shows
_KERNELS = (lambda apart: np.exp(-apart), lambda apart: np.exp(-(apart**2) / 2))  # rough; smooth


class Bins:
    """Up to so many groups of neighbouring points, of about the same count. Places are by point."""

    def __init__(self, places: Floats, most: int) -> None:
        groups = _halved(places, np.lexsort(places.T[::-1]), min(len(places), most))
        self._order, self.counts = np.concatenate(groups), np.array([*map(len, groups)])
        self.places = self.means(places)

    def means(self, by_point: Floats) -> Floats:
        """Return the mean in each bin, along the first axis."""
        sums = np.add.reduceat(by_point[self._order], self.counts.cumsum() - self.counts)
        return np.asarray((sums.T / self.counts).T)


def _halved(places: Floats, points: Integers, count: int) -> list[Integers]:
    """Return some points in so many groups, by cuts across the longest side of their box."""
    if count == 1:
        return [points]
    own = places[points]
    points = points[own[:, np.ptp(own, axis=0).argmax()].argsort(kind="stable")]
    cut = len(points) * (half := count // 2) // count
    return _halved(places, points[:cut], half) + _halved(places, points[cut:], count - half)


@dataclass(frozen=True)
class Noise:
    """The Cholesky factor of the covariance of some bins, and the deviations of its two parts."""

    factor: Floats
    scatter: float  # of one point
    correlated: float

    @classmethod
    def guessed(cls, bins: Bins, deviation: float) -> "Noise":
        """Return independent bins, for the first steps of a fit."""
        return cls(deviation * np.eye(len(bins.counts)), deviation, 0.0)

    @classmethod
    def estimated(
        cls, bins: Bins, residuals: Floats, fitted: Floats, least: float, unseen: float = 0.0
    ) -> "Noise":
        """Estimate the noise from what no sum of the columns of `fitted` explains.

        A typical bin scatters by `least` or more. Smooth errors that look just like those columns
        are known to add `unseen`.
        """
        roots = np.sqrt(bins.counts / bins.counts.mean())
        free = linalg.null_space(span(roots[:, None] * fitted).T) * roots[:, None]
        left, freedom, apart = free.T @ residuals, free.shape[1], cdist(bins.places, bins.places)
        spacing = max(np.median(np.partition(apart, 1)[:, 1]), apart.max() / len(apart))
        ranges = np.geomspace(spacing, apart.max() / 3, _RANGES)
        correlations = [kernel(apart / each) for kernel, each in product(_KERNELS, ranges)]
        logs, variances = np.zeros((2, len(correlations), len(_SHARES)))
        for index, correlation in enumerate(correlations):
            strengths, modes = np.linalg.eigh(free.T @ correlation @ free)
            spectra = 1 + np.outer(_SHARES, strengths.clip(0))
            squares = np.sum((modes.T @ left) ** 2 / spectra, axis=1) + 1e-30
            logs[index] = -np.log(spectra).sum(axis=1) / 2 - freedom / 2 * np.log(squares)
            variances[index] = squares / max(freedom - 2, 1)
        weights = np.exp(logs - logs.max())
        parts = variances * weights / weights.sum()
        white, by_range = max(parts.sum(), least**2), parts @ _SHARES
        covariance = white * np.diag(roots**-2) + np.tensordot(by_range, correlations, 1)
        covariance += unseen**2 * _KERNELS[1](apart / _UNSEEN_RANGE)
        scatter, correlated = np.sqrt([white * bins.counts.mean(), by_range.sum() + unseen**2])
        return cls(np.linalg.cholesky(covariance), float(scatter), float(correlated))

    def whitened(self, by_bin: Floats) -> Floats:
        """Return values whose noise is independent, with a deviation of 1."""
        return np.asarray(linalg.solve_triangular(self.factor, by_bin, lower=True))


def span(columns: Floats) -> Floats:
    """Return an orthonormal basis for those of some columns that are more than rounding."""
    sizes = np.linalg.norm(columns, axis=0)
    real = sizes > 1e-7 * sizes.max(initial=0.0)
    return np.asarray(linalg.orth(columns[:, real] / sizes[real], rcond=1e-6))


def without(columns: Floats, values: Floats) -> Floats:
    """Return what no sum of some columns explains of `values`."""
    if not columns.shape[1]:
        return values
    basis = span(columns)
    return np.asarray(values - basis @ (basis.T @ values))
