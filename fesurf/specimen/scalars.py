"""The few numbers that every state has, whatever its model."""

from collections.abc import Iterable
from dataclasses import dataclass, fields

import numpy as np

from fesurf.arrays import Floats


@dataclass(frozen=True, slots=True)
class ScalarUnknowns:
    """The mean stretch e, the stress N and the varied parameter p; or changes of them.

    A fluid adds the volume v of its channel, over that at rest, and its pressure P. With no fluid
    these two stay as they are, and mean nothing.
    """

    stretch: float = 0.0
    stress: float = 0.0
    parameter: float = 0.0
    volume: float = 0.0
    pressure: float = 0.0

    @classmethod
    def blend(cls, several: Iterable["ScalarUnknowns"], weights: Floats) -> "ScalarUnknowns":
        """Return the weighted sum of several."""
        return cls(*(weights @ np.array([scalars.array for scalars in several])))

    @property
    def array(self) -> Floats:
        """All in their order."""
        return np.array([self.stretch, self.stress, self.parameter, self.volume, self.pressure])

    def __add__(self, other: "ScalarUnknowns") -> "ScalarUnknowns":
        return ScalarUnknowns(*(self.array + other.array))

    def __sub__(self, other: "ScalarUnknowns") -> "ScalarUnknowns":
        return ScalarUnknowns(*(self.array - other.array))

    def __mul__(self, factor: float) -> "ScalarUnknowns":
        return ScalarUnknowns(*(self.array * factor))


UNCHANGED = ScalarUnknowns()
EACH_SCALAR = {each.name: ScalarUnknowns(**{each.name: 1.0}) for each in fields(ScalarUnknowns)}
SCALAR_COUNT = len(EACH_SCALAR)
