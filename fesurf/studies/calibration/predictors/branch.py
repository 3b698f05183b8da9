"""The finite elements of the rows that share one branch."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fesurf.arrays import Floats
from fesurf.errors import SolverError
from fesurf.studies.calibration.matching import Match


@dataclass(frozen=True)
class Shown:
    """What one row shows for some values.

    Attributes:
        values: Those values.
        state: Its state, and how that changes with each parameter.
        numbers: Each measure of the experiment.
        rates: Their derivatives by the parameters, in the last axis.
        match: The match of its outline, if it has one.
    """

    values: Floats
    state: Any
    numbers: Floats
    rates: Floats
    match: Match | None


class Branch(ABC):
    """Each method takes the values of the parameters and their nudges, or raises SolverError."""

    @abstractmethod
    def traced(self, values: Floats, nudges: Floats, rows: Sequence[int]) -> dict[int, Shown]:
        """Return what some rows show, in the states to which their loading takes them."""

    @abstractmethod
    def moved(self, values: Floats, nudges: Floats, row: int, near: Shown) -> Shown:
        """Return what a row shows, by Newton's method from a state nearby."""

    def may_retrace(self, error: SolverError) -> bool:
        """Return whether a new trace may find a state that Newton's method has not."""
        return True

    @abstractmethod
    def checked(self, values: Floats, nudges: Floats, rows: Sequence[int]) -> dict[int, Shown]:
        """Return what a new trace shows in finer elements, and examine its stability."""

    @abstractmethod
    def adopt(self) -> bool:
        """Go on from the latest check, or return False if that gains nothing."""

    @abstractmethod
    def close(self) -> None:
        """Free the solvers. They are made again if they are needed."""

    @property
    def upsets(self) -> dict[int, float]:
        """By row, the m of a mode that the latest check found unstable; NaN if it cannot tell."""
        return {}

    @property
    def warnings(self) -> list[str]:
        """What else that check has to say."""
        return []
