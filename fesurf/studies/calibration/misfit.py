"""The differences between a prediction and all the data, over their noise."""

from dataclasses import dataclass

import numpy as np

from fesurf.arrays import Floats
from fesurf.studies.calibration.experiment import Experiment
from fesurf.studies.calibration.measurements import Curve, Measurements, OutlinePoints, Readings
from fesurf.studies.calibration.noise import span
from fesurf.studies.calibration.predictors.predictor import Prediction
from fesurf.studies.calibration.stations import Stations
from fesurf.studies.calibration.verdicts import Verdict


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
    """The data and the estimate of their noise. A `first` prediction has placed the outlines."""

    def __init__(self, experiment: Experiment, stations: Stations, first: Prediction) -> None:
        self.stations, self._shape = stations, first.numbers.shape
        curves = (Curve(experiment, rows) for rows in experiment.table.curves)
        self.curves = [curve for curve in curves if curve.columns]
        self.readings = Readings(experiment, [c for curve in self.curves for c in curve.columns])
        self.outlines = [
            OutlinePoints(row, first.matches[row]) for row in experiment.table.outlines
        ]
        self.numbers: list[Readings | Curve] = [self.readings] * bool(self.readings.columns)
        self.numbers += self.curves
        self._parts: list[Measurements] = [*self.numbers, *self.outlines]

    @property
    def deviations(self) -> Floats:
        """The standard deviation of each number, by measure and by row."""
        found = np.full(self._shape, np.nan)
        for part in self.numbers:
            for column, deviations in zip(part.columns, part.deviations, strict=True):
                found[column.place, column.rows] = deviations
        return found

    def weighed(self, prediction: Prediction) -> Trial:
        """Return the trial of a prediction, whose curves are filled in from its solved rows."""
        prediction = self.stations.filled(prediction)
        parts = (part.whitened(prediction).projected for part in self._parts)
        return Trial(prediction, *map(np.concatenate, zip(*parts, strict=True)))

    def estimate_noise(self, trial: Trial, scales: Floats) -> None:
        """Estimate the noise from the residuals of a fit, where the table does not state it."""
        leverages = np.sum(span(trial.jacobian * scales) ** 2, axis=1)
        for part in self._parts:
            count = len(part.whitened(trial.prediction).residuals)
            own, leverages = np.split(leverages, [count])
            part.estimate_noise(trial.prediction, scales, own)

    def verdict(self, trial: Trial, scales: Floats) -> Verdict:
        """Return the verdict on a fit.

        An outline or a curve counts for as many numbers as it tells parameters. The others have
        given its noise.
        """
        chi_squared, count = 0.0, self.readings.count
        for part in self._parts:
            residuals, jacobian = part.whitened(trial.prediction).projected
            if part is not self.readings:
                residuals = span(jacobian * scales).T @ residuals
                count += len(residuals)
            chi_squared += float(residuals @ residuals)
        pairs = zip(self.readings.columns, self.readings.noise, strict=True)
        noise = {column.name: float(own[0]) for column, own in pairs if not column.is_stated}
        return Verdict.of(chi_squared, count - len(scales), noise)
