"""What a fit asks of a model of its specimens."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from fesurf.arrays import Floats
from fesurf.studies.calibration.experiment import Experiment
from fesurf.studies.calibration.matching import Match
from fesurf.studies.calibration.space import Space


@dataclass(frozen=True)
class Prediction:
    """What the specimens show for some values of the parameters.

    Attributes:
        values: Those values.
        rows: The rows that were solved.
        numbers: By measure and by row; NaN for what is not predicted.
        rates: Their derivatives by the parameters, in the last axis.
        matches: The match of each outline, by row.
        states: What the predictor needs to go on from here, by row.
        along: The derivatives of the numbers on curves by the varied key, once those are filled in.
    """

    values: Floats
    rows: Sequence[int]
    numbers: Floats
    rates: Floats
    matches: Mapping[int, Match] = field(default_factory=dict)
    states: Mapping[int, Any] = field(default_factory=dict)
    along: Floats | None = None


class Predictor(ABC):
    """A model that is quick enough to fit, and a better one by which it is checked.

    Attributes:
        is_cheap: Whether thousands of predictions take no longer than a user will wait.
        agreement: The standard deviations by which the check may move the fit.
        stations: The number of rows of a curve that are solved at first.
    """

    is_cheap: ClassVar[bool]
    agreement: ClassVar[float]
    stations: ClassVar[int]

    def __init__(self, experiment: Experiment, space: Space) -> None:
        self.experiment, self.space = experiment, space

    @property
    def is_exact(self) -> bool:
        """Whether there is no better model."""
        return False

    @abstractmethod
    def at(self, values: Floats, rows: Sequence[int], near: Prediction | None = None) -> Prediction:
        """Return a prediction for some rows, or raise SolverError."""

    def glance(self, values: Floats, rows: Sequence[int]) -> Prediction:
        """Return one that need have no derivatives."""
        return self.at(values, rows)

    @abstractmethod
    def checked(self, near: Prediction, rows: Sequence[int], anew: bool = True) -> Prediction:
        """Return the better model's prediction for the same values, or raise SolverError.

        If it is not traced `anew`, its states may stay on the branch of the last check.
        """

    @abstractmethod
    def adopt(self, checked: Prediction, deviations: Floats) -> bool:
        """Predict as the latest check did from now on, or return False if that gains nothing."""

    def rival(self) -> "Predictor | None":
        """Return a model that holds just as well as this one, far from where that was checked."""
        return None

    @abstractmethod
    def warnings(self, best: Prediction) -> list[str]:
        """Return what a reader should know of the fitted states."""

    @abstractmethod
    def close(self) -> None:
        """Free the solvers."""

    def nudges(self, values: Floats, share: float) -> Floats:
        """Return a small change of each parameter, which stays in its range."""
        nudges = share * self.space.scales(values)
        return np.where(values + nudges > self.space.high, -nudges, nudges)
