"""The kinds of axial load. Each is one linear equation for the controls."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

from fesurf.specimen.controls import Controls


class Equation(NamedTuple):
    """The sum of the controls, each times its coefficient, equals `value`."""

    coefficients: Controls
    value: float

    def defect(self, controls: Controls) -> float:
        """By how much some controls miss it."""
        return float(self.coefficients.array @ controls.array - self.value)


@dataclass(frozen=True)
class Load(ABC):
    """What the models need to know of a load."""

    held: float | None  # its value; None if it is the parameter that varies
    ramp: float = 0.0  # what is added to that value for each unit of the parameter

    frees_ends: ClassVar[bool]  # whether the length is left to find itself
    at_rest: ClassVar[float]

    @property
    def varies(self) -> bool:
        """Whether it is the parameter."""
        return self.held is None

    @property
    @abstractmethod
    def equation(self) -> Equation:
        """What it asks of the controls."""

    @abstractmethod
    def imposed(self, controls: Controls, stress_unit: float) -> Controls:
        """Controls in the user's units, with no rounding left in the one that is given."""

    def stretch_at(self, parameter: float) -> float | None:
        """The mean stretch at a value of the parameter, if the load gives it."""
        return None

    def stress_at(self, parameter: float) -> float | None:
        """The stress at a value of the parameter, if the load gives it."""
        return None

    @property
    def nominal_stretch(self) -> float:
        """The stretch if it is held, and else 1."""
        return 1.0

    def ramped(self, parameter: float) -> "Load":
        """The load that grows from rest to its value at `parameter`, as another goes to 1."""
        return replace(self, held=self.at_rest, ramp=self._at(parameter) - self.at_rest)

    def _at(self, parameter: float) -> float:
        return parameter if self.held is None else self.held + self.ramp * parameter

    def _equation_for(self, given: Controls) -> Equation:
        if self.held is None:
            return Equation(given - Controls(parameter=1.0), 0.0)
        return Equation(given - Controls(parameter=self.ramp), self.held)


@dataclass(frozen=True)
class GivenStretch(Load):
    """The distance between the ends is given."""

    frees_ends = False
    at_rest = 1.0

    @property
    def equation(self) -> Equation:
        return self._equation_for(Controls(stretch=1.0))

    def imposed(self, controls: Controls, stress_unit: float) -> Controls:
        return replace(controls, stretch=self._at(controls.parameter))

    def stretch_at(self, parameter: float) -> float:
        return self._at(parameter)

    @property
    def nominal_stretch(self) -> float:
        return self.held or 1.0


@dataclass(frozen=True)
class GivenStress(Load):
    """The force on the ends is given, as by a hanging weight."""

    frees_ends = True
    at_rest = 0.0

    @property
    def equation(self) -> Equation:
        return self._equation_for(Controls(stress=1.0))

    def imposed(self, controls: Controls, stress_unit: float) -> Controls:
        stress = controls.parameter if self.held is None else self.held * stress_unit
        return replace(controls, stress=stress)

    def stress_at(self, parameter: float) -> float:
        return self._at(parameter)
