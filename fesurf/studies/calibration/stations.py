"""The few rows of a curve that are solved, and the spline through them that gives the others."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import make_interp_spline

from fesurf.arrays import Floats, Integers
from fesurf.studies.calibration.experiment import Experiment
from fesurf.studies.calibration.predictors.predictor import Prediction

_DEGREE = 5
_PIECES = 50  # of the broken line that stands for the measured curve
_NEAREST = 1e-4  # of the range: knots that are nearer would magnify the solver's rounding
_WORTH_SOLVING = 0.1  # of the largest error of the spline
_MAX_STATIONS = 200


class Stations:
    """The rows that are solved: all that are on no curve, and on each branch some that are."""

    def __init__(self, experiment: Experiment, count: int) -> None:
        self._experiment, table = experiment, experiment.table
        self._branches = [
            np.array(own) for own in experiment.alike(r for c in table.curves for r in c)
        ]
        self._chosen = {*range(len(table.rows))}.difference(*table.curves)
        self._chosen |= {
            *table.outlines,
            *np.flatnonzero(experiment.column("wavelength") > 0).tolist(),
        }
        for branch in self._branches:
            self._chosen |= {*self._spread(self._sorted(branch), count).tolist()}

    def _sorted(self, rows: Integers) -> Integers:
        return np.asarray(rows[self._experiment.stops[rows].argsort(kind="stable")])

    def _spread(self, rows: Integers, count: int) -> Integers:
        """Return rows at even steps along the measured curve, so more where it is steep."""
        stops, firsts = np.unique(self._experiment.stops[rows], return_index=True)
        if len(stops) <= count:
            return rows[firsts]
        pieces = np.array_split(rows, min(_PIECES, len(rows) // 4))
        columns = (
            self._experiment.stops,
            *map(self._experiment.column, self._experiment.table.measures),
        )
        means = np.array([[np.mean(each[piece]) for each in columns] for piece in pieces])
        steps = np.nan_to_num(np.diff(means, axis=0) / np.ptp(means, axis=0).clip(1e-300))
        lengths = np.append(0, np.linalg.norm(steps, axis=1).cumsum())
        lengths = np.interp(stops, means[:, 0], lengths) + (stops - stops[0]) / np.ptp(stops) / 2
        wanted = np.linspace(lengths[0], lengths[-1], count)
        return np.asarray(rows[firsts[np.abs(lengths - wanted[:, None]).argmin(axis=1)]])

    @property
    def rows(self) -> list[int]:
        """The rows to solve. Which lie at the ends of a branch depends on their offsets."""
        ends = (int(row) for branch in self._branches for row in self._sorted(branch)[[0, -1]])
        return sorted(self._chosen.union(ends))

    def _knots(self, branch: Integers, solved: Sequence[int]) -> Integers:
        knots, stops = self._sorted(np.intersect1d(branch, solved)), self._experiment.stops
        return np.asarray(
            knots[np.diff(stops[knots], prepend=-np.inf) > _NEAREST * np.ptp(stops[knots])]
        )

    @property
    def midway(self) -> list[int]:
        """The row that is nearest to the middle between each two stations, if there is one."""
        found, stops = [], self._experiment.stops
        for branch in self._branches:
            for low, high in sliding_window_view(stops[self._knots(branch, self.rows)], 2):
                apart = np.abs(stops[branch] - (low + high) / 2)
                found += [int(branch[apart.argmin()])] * bool(apart.min() < 0.49 * (high - low))
        return found

    def filled(self, prediction: Prediction) -> Prediction:
        """Return a prediction whose curves are whole, from the rows that were solved."""
        if not self._branches:
            return prediction
        numbers, rates = prediction.numbers.copy(), prediction.rates.copy()
        along, stops = np.zeros_like(numbers), self._experiment.stops
        for branch in self._branches:
            knots = self._knots(branch, prediction.rows)
            others = np.setdiff1d(branch, prediction.rows)
            for place in np.flatnonzero(np.isfinite(numbers[:, knots]).all(axis=1)):
                known = np.column_stack([numbers[place, knots], rates[place, knots]])
                spline = make_interp_spline(stops[knots], known, min(_DEGREE, len(knots) - 1))
                found = spline(stops[others])
                numbers[place, others], rates[place, others] = found[:, 0], found[:, 1:]
                along[place, branch] = spline(stops[branch], 1)[:, 0]
        return replace(prediction, numbers=numbers, rates=rates, along=along)

    def refine(self, solved: Prediction, deviations: Floats) -> bool:
        """Add the rows of a prediction that the spline misses most; False if there are none."""
        rows = self.rows
        others = np.setdiff1d(solved.rows, rows)
        misses = (
            np.abs(self.filled(replace(solved, rows=rows)).numbers - solved.numbers) / deviations
        )
        errors = np.nan_to_num(misses[:, others]).max(axis=0)
        added = others[errors > _WORTH_SOLVING * errors.max(initial=0.0)]
        on_curves = sum(len(self._knots(branch, rows)) for branch in self._branches)
        if on_curves >= _MAX_STATIONS * len(self._branches):
            return False
        self._chosen |= {*added.tolist()}
        return bool(len(added))
