"""The three numbers that every state has, whatever its model."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fesurf.arrays import Floats


@dataclass(frozen=True, slots=True)
class Controls:
    """The mean stretch e, the stress N and the varied parameter p; or changes of them."""

    stretch: float = 0.0
    stress: float = 0.0
    parameter: float = 0.0

    @classmethod
    def blend(cls, several: Iterable["Controls"], weights: Floats) -> "Controls":
        """The weighted sum of several."""
        return cls(*(weights @ np.array([controls.array for controls in several])))

    @property
    def array(self) -> Floats:
        """The three in their order."""
        return np.array([self.stretch, self.stress, self.parameter])

    def __add__(self, other: "Controls") -> "Controls":
        return Controls(
            self.stretch + other.stretch,
            self.stress + other.stress,
            self.parameter + other.parameter,
        )

    def __sub__(self, other: "Controls") -> "Controls":
        return self + other * -1.0

    def __mul__(self, factor: float) -> "Controls":
        return Controls(self.stretch * factor, self.stress * factor, self.parameter * factor)


UNCHANGED = Controls()
