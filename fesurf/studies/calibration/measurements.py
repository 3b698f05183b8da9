"""The three kinds of data, each with its noise: single readings, curves and outlines.

Each may have offsets of its own, such as an unknown zero. Those enter linearly, so what they can
explain is taken out of its residuals.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats
from fesurf.studies.calibration.cylinders import Cylinders
from fesurf.studies.calibration.experiment import Experiment
from fesurf.studies.calibration.matching import Match
from fesurf.studies.calibration.noise import Bins, Noise, without
from fesurf.studies.calibration.predictors.predictor import Prediction

ASSUMED_NOISE = 0.01  # relative: that of a column at first, and the least if it is short
LEAST_NOISE = 1e-4  # relative; the finite elements' own error must stay a small part of it
_OF_OUTLINES = 2e-3  # the first guess of a bin's noise, over the outline's size
_OF_PIXELS = 0.01  # the least smooth error of the edge in a photograph
_BINS, _BINS_OF_TRACES = 120, 360  # a trace may cover many waves, and a scan has two directions
_LEAST_BINNED = 8  # a column with fewer values on a curve counts among the single readings


class Linear(NamedTuple):
    """Residuals, and their derivatives by each parameter and by each offset."""

    residuals: Floats
    jacobian: Floats
    by_offsets: Floats

    @property
    def projected(self) -> tuple[Floats, Floats]:
        """The residuals and the Jacobian, with the offsets at their best."""
        return without(self.by_offsets, self.residuals), without(self.by_offsets, self.jacobian)

    @property
    def offsets(self) -> tuple[Floats, Floats, Floats]:
        """The best offsets, their derivatives by the parameters, and their own variances."""
        sizes = np.linalg.norm(self.by_offsets, axis=0).clip(1e-300)
        inverse = np.linalg.pinv(self.by_offsets / sizes, 1e-6) / sizes[:, None]
        return -inverse @ self.residuals, -inverse @ self.jacobian, np.sum(inverse**2, axis=1)


def _stacked(parts: Sequence[Linear]) -> Linear:
    return Linear(*map(np.concatenate, zip(*parts, strict=True)))


class Measurements(ABC):
    """Data whose errors are independent of those of all others."""

    @abstractmethod
    def whitened(self, prediction: Prediction) -> Linear:
        """Return residuals whose noise is independent, with a deviation of 1."""

    @abstractmethod
    def estimate_noise(self, prediction: Prediction, scales: Floats, leverages: Floats) -> None:
        """Estimate what the table does not state, from the residuals of a fit.

        The `leverages` are the shares of the whitened residuals that the fit has used up.
        """


class Column:
    """One measure in some rows. `typical` is the size of its values."""

    def __init__(self, experiment: Experiment, name: str, rows: Sequence[int]) -> None:
        self.name, self.place = name, experiment.measures.index(name)
        self.rows = np.array(rows, dtype=int)[np.isfinite(experiment.column(name)[rows])]
        self.data, self.stated = (
            experiment.column(each)[self.rows] for each in (name, f"{name}_sd")
        )
        self.is_stated = bool(np.isfinite(self.stated).all())
        self.count = int(np.count_nonzero(self.data))  # 0 is a specimen that stayed uniform
        self.typical = float(np.abs(self.data).sum() / max(self.count, 1)) or 1.0

    def linear(self, prediction: Prediction, offsets: Sequence[str], varied: str) -> Linear:
        """Return the predicted less the measured values. An offset adds to what is measured."""
        at, along = (self.place, self.rows), prediction.along
        by_offsets = np.zeros((len(self.rows), len(offsets)))
        for index, name in enumerate(offsets):
            by_offsets[:, index] = (
                -along[at] if name == varied and along is not None else name == self.name
            )
        return Linear(prediction.numbers[at] - self.data, prediction.rates[at], by_offsets)


def _over(linear: Linear, deviations: Floats) -> Linear:
    return Linear(*((each.T / deviations).T for each in linear))


class Readings(Measurements):
    """Numbers with independent errors. They share the offset of each column, as of one instrument.

    Attributes:
        columns: Each column that has any.
        offsets: The names of those that have an offset.
        noise: The standard deviations by column, without what a wavelength's rounding adds.
    """

    def __init__(self, experiment: Experiment, taken: Sequence[Column]) -> None:
        self._parameters, self.columns = len(experiment.keys), []
        for name in experiment.table.measures:
            rows = {*range(len(experiment.stops))}.difference(
                *(c.rows.tolist() for c in taken if c.name == name)
            )
            if len((column := Column(experiment, name, sorted(rows))).rows):
                self.columns.append(column)
        self.offsets = [each.name for each in self.columns if each.name in experiment.offsets]
        self.noise = [np.nan_to_num(c.stated, nan=ASSUMED_NOISE * c.typical) for c in self.columns]
        waves = experiment.quantization if isinstance(experiment, Cylinders) else experiment.stops
        self._rounding = [waves[c.rows] if c.name == "wavelength" else 0.0 for c in self.columns]

    @property
    def deviations(self) -> list[Floats]:
        """The standard deviation of each number, by column."""
        return [*map(np.hypot, self.noise, self._rounding)]

    @property
    def count(self) -> int:
        """The number of readings that tell the noise, less the offsets."""
        return sum(column.count for column in self.columns) - len(self.offsets)

    @property
    def too_short(self) -> list[Column]:
        """The columns with no stated noise that a fit could meet exactly, and so call exact."""
        unstated = (each for each in self.columns if not each.is_stated)
        return [c for c in unstated if c.count <= self._parameters + (c.name in self.offsets)]

    def linears(self, prediction: Prediction) -> list[Linear]:
        """Return the residuals of each column, in its own unit."""
        return [column.linear(prediction, self.offsets, "") for column in self.columns]

    def whitened(self, prediction: Prediction) -> Linear:
        return _stacked([*map(_over, self.linears(prediction), self.deviations)])

    def estimate_noise(self, prediction: Prediction, scales: Floats, leverages: Floats) -> None:
        offsets, linears = self.whitened(prediction).offsets[0], self.linears(prediction)
        used = np.split(leverages, np.cumsum([len(column.rows) for column in self.columns]))
        for index, (column, linear) in enumerate(zip(self.columns, linears, strict=True)):
            if not column.is_stated:
                misfits = linear.residuals + linear.by_offsets @ offsets
                freedom = max(column.count - used[index].sum() - (column.name in self.offsets), 1.0)
                least = (
                    ASSUMED_NOISE if column in self.too_short else LEAST_NOISE
                ) * column.typical
                self.noise[index][:] = max(np.sqrt(misfits @ misfits / freedom), least)


class Curve(Measurements):
    """The columns of one specimen along its branch. The errors of neighbouring rows may be alike.

    Attributes:
        rows: Its rows, by the rising varied key.
        columns: Each column that has enough values.
        offsets: The names of those that have an offset, and of the varied key if that has.
        units: By column, what its noise is a multiple of: its stated deviations, or its size.
        noise: That of each column.
    """

    def __init__(self, experiment: Experiment, rows: Sequence[int]) -> None:
        self.rows, self._varied = list(rows), experiment.varied
        columns = (Column(experiment, name, rows) for name in experiment.table.measures)
        least = _LEAST_BINNED + len(experiment.keys)
        self.columns = [c for c in columns if len(c.rows) >= least and c.name != "wavelength"]
        names = self._varied, *(column.name for column in self.columns)
        self.offsets = [name for name in experiment.offsets if name in names]
        self.units = [np.nan_to_num(each.stated, nan=each.typical) for each in self.columns]
        self._bins = [Bins(np.linspace(0, 1, len(c.rows))[:, None], _BINS) for c in self.columns]
        guesses = (1.0 if each.is_stated else ASSUMED_NOISE for each in self.columns)
        self.noise = [*map(Noise.guessed, self._bins, guesses)]

    @property
    def deviations(self) -> list[Floats]:
        """The standard deviation of each number, by column."""
        parts = zip(self.columns, self.units, self.noise, strict=True)
        return [u if c.is_stated else u * np.hypot(n.scatter, n.correlated) for c, u, n in parts]

    def linears(self, prediction: Prediction) -> list[Linear]:
        """Return the residuals of each column, in its own unit."""
        return [column.linear(prediction, self.offsets, self._varied) for column in self.columns]

    def shift(self, prediction: Prediction) -> tuple[float, Floats]:
        """Return what is left of the varied key's offset, and its derivatives by the parameters."""
        offsets, slopes, _ = self.whitened(prediction).offsets
        index = self.offsets.index(self._varied)
        return float(offsets[index]), slopes[index]

    def _binned(self, prediction: Prediction) -> list[Linear]:
        scaled = map(_over, self.linears(prediction), self.units)
        return [
            Linear(*map(bins.means, each)) for bins, each in zip(self._bins, scaled, strict=True)
        ]

    def whitened(self, prediction: Prediction) -> Linear:
        pairs = zip(self.noise, self._binned(prediction), strict=True)
        return _stacked([Linear(*map(noise.whitened, binned)) for noise, binned in pairs])

    def estimate_noise(self, prediction: Prediction, scales: Floats, leverages: Floats) -> None:
        parts = zip(self._binned(prediction), self.linears(prediction), strict=True)
        for index, (binned, linear) in enumerate(parts):
            # The steps from row to row show the scatter better than the bins can.
            scatter = float(np.diff(linear.residuals / self.units[index]).std() / np.sqrt(2))
            bins, scatter = self._bins[index], max(scatter, self.columns[index].is_stated)
            least = max(scatter / np.sqrt(bins.counts.mean()), LEAST_NOISE)
            self.noise[index] = Noise.estimated(
                bins, binned.residuals, _fitted(binned, scales), least
            )


def _fitted(linear: Linear, scales: Floats) -> Floats:
    """Return all that a fit may vary, as columns of comparable sizes."""
    offsets = linear.by_offsets / np.abs(linear.by_offsets).max(axis=0).clip(1e-300)
    slopes = linear.jacobian * scales
    return np.hstack([offsets * max(np.abs(slopes).max(), 1e-3), slopes])


class OutlinePoints(Measurements):
    """The points of one outline. Its offsets are that of its edge, and its placement."""

    def __init__(self, row: int, match: Match) -> None:
        self.row, outline, tracing = row, match.outline, match.outline.tracing
        self._size, self._bins = match.size, _bins_of(match)
        self._unseen = _OF_PIXELS * outline.pixel_size / match.size if tracing else 0.0
        self.noise = Noise.guessed(self._bins, _OF_OUTLINES)

    @property
    def deviations(self) -> tuple[float, float]:
        """The scatter of one point, and the correlated part of its error."""
        return self._size * self.noise.scatter, self._size * self.noise.correlated

    def _binned(self, match: Match) -> Linear:
        parts = match.distances, match.slopes, match.by_placement
        return Linear(*(self._bins.means(each) / self._size for each in parts))

    def whitened(self, prediction: Prediction) -> Linear:
        match = prediction.matches[self.row]
        own = Linear(*map(self.noise.whitened, self._binned(match)))
        priors = np.diag(1 / match.priors)[np.isfinite(match.priors)]
        nothing = np.zeros((len(priors), own.jacobian.shape[1]))
        return _stacked([own, Linear(np.zeros(len(priors)), nothing, priors)])

    def estimate_noise(self, prediction: Prediction, scales: Floats, leverages: Floats) -> None:
        self._bins = _bins_of(match := prediction.matches[self.row])
        binned = self._binned(match)
        fitted = _fitted(binned, scales)
        self.noise = Noise.estimated(
            self._bins, binned.residuals, fitted, LEAST_NOISE, self._unseen
        )


def _bins_of(match: Match) -> Bins:
    """Return bins by the points' feet. A measured point's own place would give its error away."""
    feet = match.outline.points - match.distances[:, None] * match.normals
    return Bins(feet / match.size, _BINS if match.by_placement.shape[1] == 2 else _BINS_OF_TRACES)
