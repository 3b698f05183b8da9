"""The kinds of load: one on the ends, and one in a channel. Each gives the value of one control."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

from fesurf.specimen.controls import Controls


class Equation(NamedTuple):
    """The sum of the controls, each times its coefficient, equals `value`."""

    coefficients: Controls
    value: float

    def defect(self, controls: Controls) -> float:
        """By how much some controls miss it."""
        return float(self.coefficients.array @ controls.array - self.value)


@dataclass(frozen=True)
class Load:
    """What the models need to know of any load."""

    held: float | None  # its value; None if it is the parameter that varies
    ramp: float = 0.0  # what is added to that value for each unit of the parameter

    control: ClassVar[str]  # which one it gives
    is_force: ClassVar[bool] = False  # or else a size, which is 1 at rest

    @property
    def varies(self) -> bool:
        """Whether it is the parameter."""
        return self.held is None

    @cached_property
    def equation(self) -> Equation:
        """What it asks of the controls."""
        given = Controls(**{self.control: 1.0})
        if self.held is None:
            return Equation(given - Controls(parameter=1.0), 0.0)
        return Equation(given - Controls(parameter=self.ramp), self.held)

    def imposed(self, controls: Controls, stress_unit: float) -> Controls:
        """Controls in the user's units, with no rounding left in the one that is given."""
        unit = stress_unit if self.is_force else 1.0
        value = controls.parameter if self.held is None else self.held * unit
        return replace(controls, **{self.control: value})

    def ramped(self, parameter: float) -> Self:
        """The load that grows from rest to its value at `parameter`, as another goes to 1."""
        at_rest = 0.0 if self.is_force else 1.0
        return replace(self, held=at_rest, ramp=self._at(parameter) - at_rest)

    def held_at(self, parameter: float) -> Self:
        """The load that keeps its value at `parameter`."""
        return replace(self, held=self._at(parameter), ramp=0.0)

    def _at(self, parameter: float) -> float:
        return parameter if self.held is None else self.held + self.ramp * parameter


@dataclass(frozen=True)
class AxialLoad(Load):
    """What the grips give."""

    @property
    def frees_ends(self) -> bool:
        """Whether the length is left to find itself."""
        return self.is_force

    def stretch_at(self, parameter: float) -> float | None:
        """The mean stretch at a value of the parameter, if the load gives it."""
        return None if self.is_force else self._at(parameter)

    def stress_at(self, parameter: float) -> float | None:
        """The stress at a value of the parameter, if the load gives it."""
        return self._at(parameter) if self.is_force else None

    @property
    def nominal_stretch(self) -> float:
        """The stretch if it is held, and else 1."""
        return 1.0 if self.is_force else self.held or 1.0


@dataclass(frozen=True)
class GivenStretch(AxialLoad):
    """The distance between the ends is given."""

    control = "stretch"


@dataclass(frozen=True)
class GivenStress(AxialLoad):
    """The force on the ends is given, as by a hanging weight."""

    control = "stress"
    is_force = True


@dataclass(frozen=True)
class Fluid(Load):
    """What is in a channel whose ends are closed. The pressure is that inside less that outside."""

    is_present: ClassVar[bool] = True

    @property
    def holds_volume(self) -> bool:
        """Whether the volume is given, and the pressure left to find itself."""
        return not self.is_force

    def volume_at(self, parameter: float) -> float | None:
        """The volume at a value of the parameter, if it is given."""
        return None if self.is_force else self._at(parameter)

    def pressure_at(self, parameter: float) -> float | None:
        """The pressure at a value of the parameter, if it is given."""
        return self._at(parameter) if self.is_force else None


@dataclass(frozen=True)
class GivenVolume(Fluid):
    """An incompressible liquid, sealed in or fed by a syringe."""

    control = "volume"


@dataclass(frozen=True)
class GivenPressure(Fluid):
    """A fluid from a large reservoir."""

    control = "pressure"
    is_force = True


@dataclass(frozen=True)
class NoFluid(GivenPressure):
    """An empty channel, or none. The models then spend nothing on its volume."""

    held: float | None = 0.0
    is_present = False
