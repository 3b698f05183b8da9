"""Predictions by the theory of a long fibre, corrected by finite elements until they agree."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np

from fesurf.arrays import Floats
from fesurf.errors import SolverError
from fesurf.studies.calibration import azimuthal
from fesurf.studies.calibration.cylinders import Cylinders
from fesurf.studies.calibration.predictors.fibres import WAVELENGTH, Fibres
from fesurf.studies.calibration.predictors.predictor import Prediction, Predictor
from fesurf.studies.calibration.predictors.wavelengths import wavelengths
from fesurf.studies.calibration.space import Space
from fesurf.studies.elements import require_dolfinx

if TYPE_CHECKING:
    from fesurf.studies.calibration.predictors.elements import Elements

_NUDGE = 1e-5  # of a parameter's scale
_REACH = 0.4  # of a correction, in the parameters' sizes


@dataclass(frozen=True)
class _Correction:
    """Finite elements less theory near an `anchor`, at which some specimens had `split` in two."""

    anchor: Floats
    split: np.ndarray
    offset: Floats
    slopes: Floats
    most: Floats  # that the slopes may add


class Theory(Predictor):
    """Uniform states where they are stable, and else Maxwell states."""

    is_cheap, agreement, stations = True, 0.1, 48

    def __init__(self, experiment: Cylinders, space: Space) -> None:
        super().__init__(experiment, space)
        self.cylinders, self._fibres = experiment, cache(partial(Fibres, experiment))
        self._corrections: list[_Correction] = []
        self._elements: Elements | None = None
        self._traced: dict[int, tuple[Prediction, np.ndarray]] = {}  # with which had split
        self._unconfirmed: list[int] = []
        static = np.isfinite(experiment.data[:WAVELENGTH])
        self._inexact = {  # the measured rows that may split, and are too short for the theory
            row
            for row, each in enumerate(experiment.scaled)
            if static[:, row].any() and math.isfinite(each.half_length) and not each.load.frees_ends
        }

    def fibres(self, rows: Sequence[int]) -> Fibres:
        """Return the theory of some rows."""
        return self._fibres(tuple(rows))

    @property
    def is_exact(self) -> bool:
        return not self._inexact

    def _plain(self, values: Floats, rows: Sequence[int]) -> tuple[Floats, np.ndarray]:
        statics, split = self.fibres(rows).statics(values)
        return np.vstack([statics, wavelengths(self.cylinders, values)]), split

    def _numbers(self, values: Floats, rows: Sequence[int]) -> Floats:
        numbers, split = self._plain(values, rows)
        # Each correction holds near its anchor; far from all of them the theory stands alone.
        total, weights = np.zeros_like(numbers), 1.0
        for known in self._corrections:
            move = values - known.anchor
            weight = (_REACH**2 / (np.sum((move / self.space.size) ** 2) + 1e-12)) ** 2
            change = known.offset + np.clip(known.slopes @ move, -known.most, known.most)
            total += weight * change * (split == known.split)
            weights += weight
        return np.asarray(numbers + total / weights)

    def glance(self, values: Floats, rows: Sequence[int]) -> Prediction:
        numbers = self._numbers(values, rows)
        if lost := [row for row in rows if not np.isfinite(numbers[:WAVELENGTH, row]).all()]:
            raise SolverError(f"the state of {self.experiment.listed(lost)} is not reached")
        return Prediction(values, rows, numbers, np.zeros((*numbers.shape, len(values))))

    def at(self, values: Floats, rows: Sequence[int], near: Prediction | None = None) -> Prediction:
        here, nudges = self.glance(values, rows), self.nudges(values, _NUDGE)
        changes = [self._numbers(values + move, rows) - here.numbers for move in np.diag(nudges)]
        return replace(here, rates=np.nan_to_num(np.stack(changes, axis=-1) / nudges))

    def checked(self, near: Prediction, rows: Sequence[int], anew: bool = True) -> Prediction:
        own, split = self.at(near.values, rows), self.fibres(rows).statics(near.values)[1]
        numbers, rates, confirmed = own.numbers.copy(), own.rates.copy(), list[int]()
        self._unconfirmed = [] if anew else self._unconfirmed
        for group in self.experiment.alike(self._inexact.intersection(rows)):
            # A specimen is moved from its latest trace, if it has neither split nor healed since.
            before, had_split = self._traced.get(group[0], (None, split))
            is_warm = before is not None and not anew and all(had_split[group] == split[group])
            try:
                found = self._solver().of_states(near.values, group, before if is_warm else None)
            except SolverError:
                self._unconfirmed += group * anew
                continue
            self._traced |= {} if is_warm else {group[0]: (found, split)}
            place, confirmed = np.ix_(range(WAVELENGTH), group), confirmed + group
            numbers[place], rates[place] = found.numbers[place], found.rates[place]
        return replace(own, numbers=numbers, rates=rates, states=dict.fromkeys(confirmed))

    def _solver(self) -> "Elements":
        """Return the finite elements, which alone need DOLFINx."""
        if self._elements is None:
            require_dolfinx()
            from fesurf.studies.calibration.predictors.elements import Elements

            self._elements = Elements(self.experiment, self.space)
        return self._elements

    def adopt(self, checked: Prediction, deviations: Floats) -> bool:
        plain = self._uncorrected().at(checked.values, checked.rows)
        split = self.fibres(checked.rows).statics(checked.values)[1]
        offset = np.nan_to_num(checked.numbers - plain.numbers)
        most = 2 * np.abs(offset) + np.nan_to_num(deviations)
        slopes = np.nan_to_num(checked.rates - plain.rates)
        self._corrections = [
            *self._corrections,
            _Correction(checked.values, split, offset, slopes, most),
        ]
        return bool(checked.states)

    def _uncorrected(self) -> "Theory":
        plain = copy(self)
        plain._corrections = []
        return plain

    def rival(self) -> Predictor | None:
        return self._uncorrected() if self._corrections else None

    def warnings(self, best: Prediction) -> list[str]:
        experiment, split = self.cylinders, self.fibres(best.rows).statics(best.values)[1]
        warnings = [
            f"For {experiment.listed(group)}, finite elements do not reach every stable state, so "
            "the prediction is not confirmed."
            for group in experiment.alike(self._unconfirmed)
        ]
        upsets = azimuthal.of_uniform_states(experiment, best.values, best.rows, split)
        warnings += azimuthal.warnings(upsets, experiment)
        if not split.any() and np.nansum(experiment.column("amplitude")) > 0:
            warnings.append(
                "No parameters were found at which any specimen loses stability; check the case's "
                "loading."
            )
        return warnings

    def close(self) -> None:
        if self._elements is not None:
            self._elements.close()
