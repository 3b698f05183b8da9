"""The errors along an outline, as its own residuals tell them.

They are a scatter from point to point, plus a part that is correlated over some length. Few
residuals cannot rule out a faint part of long range, and that would matter most. So the covariance
is the mean over all sizes and ranges, each weighed by its restricted likelihood.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import linalg

from fesurf.arrays import Floats
from fesurf.studies.calibration.verdicts import LEAST_NOISE

MAX_BINS = 120  # neighbouring points are averaged down to so many
_FIRST_GUESS = 2e-3  # of a bin's noise, in radii
_RANGES = 6  # from the spacing of the bins to a third of the outline
_SHARES = np.geomspace(1e-5, 1e4, 28)  # of the correlated variance, over the scatter's
_OF_PIXELS, _UNSEEN_RANGE = 0.01, 0.5  # the least smooth error of an edge, and its range in radii
_KERNELS = (lambda apart: np.exp(-apart), lambda apart: np.exp(-(apart**2) / 2))  # rough; smooth


class Bins:
    """Runs of neighbouring points of an outline."""

    def __init__(self, z: Floats) -> None:
        count = min(len(z), MAX_BINS)
        self._starts = np.arange(count) * len(z) // count
        self.counts = np.diff(self._starts, append=len(z))
        self.z = self.means(z)

    def means(self, by_point: Floats) -> Floats:
        """Return the mean in each bin, along the first axis."""
        return np.asarray((np.add.reduceat(by_point, self._starts).T / self.counts).T)


@dataclass(frozen=True)
class OutlineNoise:
    """The Cholesky factor of the covariance of the bins, and the deviations of its two parts."""

    factor: Floats
    scatter: float  # of one point
    correlated: float

    @classmethod
    def guessed(cls, bins: Bins) -> "OutlineNoise":
        """Return a guess of the noise, for the first steps of a fit."""
        return cls(_FIRST_GUESS * np.eye(len(bins.z)), _FIRST_GUESS, 0.0)

    @classmethod
    def estimated(
        cls, bins: Bins, residuals: Floats, fitted: Floats, pixel: float
    ) -> "OutlineNoise":
        """Estimate the noise from what no sum of the columns of `fitted` explains.

        A photograph has a `pixel`, and smooth errors that look just like those columns.
        """
        roots = np.sqrt(bins.counts / bins.counts.mean())
        free = linalg.null_space(span(roots[:, None] * fitted).T) * roots[:, None]
        left, freedom = free.T @ residuals, free.shape[1]
        apart, length = np.abs(np.subtract.outer(bins.z, bins.z)), np.ptp(bins.z)
        ranges = np.geomspace(length / len(bins.z), length / 3, _RANGES)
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
        white, by_range = max(parts.sum(), LEAST_NOISE**2), parts @ _SHARES
        covariance = white * np.diag(roots**-2) + np.tensordot(by_range, correlations, 1)
        unseen = (_OF_PIXELS * pixel) ** 2
        covariance += unseen * _KERNELS[1](apart / _UNSEEN_RANGE)
        scatter, correlated = np.sqrt([white * bins.counts.mean(), by_range.sum() + unseen])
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
    basis = span(columns)
    return np.asarray(values - basis @ (basis.T @ values))
