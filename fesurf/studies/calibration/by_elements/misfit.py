"""The differences between a prediction and the data, over their noise."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats
from fesurf.studies.calibration.by_elements.bench import Prediction, Shown
from fesurf.studies.calibration.by_elements.noise import Bins, OutlineNoise, span, without
from fesurf.studies.calibration.experiment import Experiment
from fesurf.studies.calibration.verdicts import LEAST_NOISE, Verdict

ASSUMED_NOISE = 0.01  # relative: that of a column at first, and the least if it is short


class Linear(NamedTuple):
    """Residuals of unit noise, and their derivatives by each parameter."""

    residuals: Floats
    jacobian: Floats


@dataclass(frozen=True)
class Trial:
    """A prediction as some noise weighs it."""

    prediction: Prediction
    residuals: Floats
    jacobian: Floats

    @property
    def values(self) -> Floats:
        """The values of the parameters."""
        return self.prediction.values

    @property
    def chi_squared(self) -> float:
        """The sum of the squared residuals."""
        return float(self.residuals @ self.residuals)


class Misfit:
    """The data with the present estimate of their noise. Arrays are by measure and by specimen.

    Each outline has two unknowns of its own, the offsets of its edge and of its z. They enter
    linearly, so what they can explain is taken out of its residuals.
    """

    def __init__(self, experiment: Experiment) -> None:
        table, self._parameters = experiment.table, len(experiment.keys)
        self.measures, shape = table.measures, (len(table.measures), len(table.rows))
        self.data = np.reshape([table.columns[name] for name in self.measures], shape)
        self.noise = np.reshape([experiment.column(f"{name}_sd") for name in self.measures], shape)
        self.measured = np.isfinite(self.data)
        self._informative = self.measured & (self.data != 0)  # 0 is a specimen that stayed uniform
        self.unstated = np.flatnonzero(np.isnan(self.noise).all(axis=1)).tolist()
        self._typical = np.nansum(np.abs(self.data), axis=1) / self._informative.sum(axis=1).clip(1)
        self._typical[self._typical == 0] = 1.0
        self.noise[self.unstated] = ASSUMED_NOISE * self._typical[self.unstated, None]
        self._rounding = np.zeros(shape)
        if "wavelength" in self.measures:
            row = self.measures.index("wavelength")
            self._rounding[row] = experiment.quantization(self.data[row])
        self.bins = {i: Bins(each.z / experiment.radii[i]) for i, each in table.outlines.items()}
        pixels = {i: each.pixel_size / experiment.radii[i] for i, each in table.outlines.items()}
        self._pixels = {index: float(np.nan_to_num(size)) for index, size in pixels.items()}
        self.outline_noise = {i: OutlineNoise.guessed(bins) for i, bins in self.bins.items()}

    @property
    def deviations(self) -> Floats:
        """The standard deviation of each number."""
        return np.asarray(np.hypot(self.noise, self._rounding))

    @property
    def too_short(self) -> list[int]:
        """The columns with no stated noise that a fit could meet exactly, and so call exact."""
        counts = self._informative.sum(axis=1)
        return [row for row in self.unstated if counts[row] <= self._parameters]

    def weighed(self, prediction: Prediction) -> Trial:
        """Return the numbers come first, and then each outline."""
        outlines = [self._outline(index, prediction.specimens[index]) for index in self.bins]
        parts = zip(self._numbers(prediction), *outlines, strict=True)
        return Trial(prediction, *map(np.concatenate, parts))

    def _numbers(self, prediction: Prediction) -> Linear:
        deviations = self.deviations[self.measured]
        residuals = (prediction.numbers - self.data)[self.measured] / deviations
        return Linear(residuals, prediction.rates[self.measured] / deviations[:, None])

    def _binned(self, index: int, shown: Shown) -> tuple[Floats, Floats, Floats]:
        """Return the distances, and their derivatives by the parameters and by the two offsets."""
        assert shown.match is not None
        bins, distances = self.bins[index], shown.match.distances
        offsets = np.column_stack([np.ones_like(distances), shown.match.by_centre])
        return bins.means(distances), bins.means(shown.slopes), bins.means(offsets)

    def _outline(self, index: int, shown: Shown) -> Linear:
        distances, slopes, offsets = map(
            self.outline_noise[index].whitened, self._binned(index, shown)
        )
        return Linear(without(offsets, distances), without(offsets, slopes))

    def offsets(self, index: int, shown: Shown) -> Floats:
        """Return the offsets of an outline's edge, outwards, and of its z, past its match."""
        distances, _, offsets = map(self.outline_noise[index].whitened, self._binned(index, shown))
        return np.asarray(np.linalg.lstsq(offsets, distances, rcond=1e-6)[0])

    def estimate_noise(self, trial: Trial, scales: Floats) -> None:
        """Estimate the noise from the residuals of a fit, where the table does not state it."""
        for index, bins in self.bins.items():
            distances, slopes, offsets = self._binned(index, trial.prediction.specimens[index])
            fitted = np.hstack([offsets, slopes * scales])
            noise = OutlineNoise.estimated(bins, distances, fitted, self._pixels[index])
            self.outline_noise[index] = noise
        leverages = np.zeros_like(self.data)  # the share of each number that the fit has used up
        leverages[self.measured] = np.sum(span(trial.jacobian * scales) ** 2, axis=1)[
            : self.measured.sum()
        ]
        for row in self.unstated:
            misfits = np.nan_to_num(trial.prediction.numbers[row] - self.data[row])
            freedom = max(self._informative[row].sum() - leverages[row].sum(), 1.0)
            least = (ASSUMED_NOISE if row in self.too_short else LEAST_NOISE) * self._typical[row]
            self.noise[row] = max(np.sqrt(misfits @ misfits / freedom), least)

    def verdict(self, trial: Trial, scales: Floats) -> Verdict:
        """Return the degrees of freedom, without those of an outline that gave its noise."""
        numbers = self._numbers(trial.prediction).residuals
        chi_squared, count = float(numbers @ numbers), int(self._informative.sum())
        for index in self.bins:
            outline = self._outline(index, trial.prediction.specimens[index])
            told = span(outline.jacobian * scales).T @ outline.residuals
            chi_squared, count = chi_squared + float(told @ told), count + len(told)
        noise = {self.measures[row]: float(self.noise[row, 0]) for row in self.unstated}
        return Verdict.of(chi_squared, count - self._parameters, noise)
