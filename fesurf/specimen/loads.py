"""The kinds of load, on the ends and in a channel. Each gives the value of one scalar unknown."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

from fesurf.specimen.scalars import ScalarUnknowns


class Equation(NamedTuple):
    """The sum of the scalar unknowns, each times its coefficient, equals `value`."""

    coefficients: ScalarUnknowns
    value: float

    def defect(self, scalars: ScalarUnknowns) -> float:
        """Return by how much some scalar unknowns miss the equation."""
        return float(self.coefficients.array @ scalars.array - self.value)


@dataclass(frozen=True)
class Load:
    """What the models need to know of any load."""

    held: float | None  # its value; None if it is the parameter that varies
    ramp: float = 0.0  # what is added to that value for each unit of the parameter

    scalar: ClassVar[str]  # which one it gives
    is_force: ClassVar[bool] = False  # or else a size, which is 1 at rest

    @property
    def varies(self) -> bool:
        """Whether it is the parameter."""
        return self.held is None

    @cached_property
    def equation(self) -> Equation:
        """What it asks of the scalar unknowns."""
        given = ScalarUnknowns(**{self.scalar: 1.0})
        if self.held is None:
            return Equation(given - ScalarUnknowns(parameter=1.0), 0.0)
        return Equation(given - ScalarUnknowns(parameter=self.ramp), self.held)

    def imposed(self, scalars: ScalarUnknowns, stress_unit: float) -> ScalarUnknowns:
        """Return scalar unknowns in the user's units, with no rounding in the given one."""
        unit = stress_unit if self.is_force else 1.0
        value = scalars.parameter if self.held is None else self.held * unit
        return replace(scalars, **{self.scalar: value})

    def ramped(self, parameter: float) -> Self:
        """Return the load that grows from rest to its value at `parameter`, as p goes to 1."""
        at_rest = 0.0 if self.is_force else 1.0
        return replace(self, held=at_rest, ramp=self._at(parameter) - at_rest)

    def held_at(self, parameter: float) -> Self:
        """Return the load that keeps its value at `parameter`."""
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
        """Return the mean stretch at a value of the parameter, if the load gives it."""
        return None if self.is_force else self._at(parameter)

    def stress_at(self, parameter: float) -> float | None:
        """Return the stress at a value of the parameter, if the load gives it."""
        return self._at(parameter) if self.is_force else None

    @property
    def nominal_stretch(self) -> float:
        """The stretch if it is held, and else 1."""
        return 1.0 if self.is_force else self.held or 1.0


@dataclass(frozen=True)
class GivenStretch(AxialLoad):
    """The distance between the ends is given."""

    scalar = "stretch"


@dataclass(frozen=True)
class GivenStress(AxialLoad):
    """The force on the ends is given, as by a hanging weight."""

    scalar = "stress"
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
        """Return the volume at a value of the parameter, if it is given."""
        return None if self.is_force else self._at(parameter)

    def pressure_at(self, parameter: float) -> float | None:
        """Return the pressure at a value of the parameter, if it is given."""
        return self._at(parameter) if self.is_force else None


@dataclass(frozen=True)
class GivenVolume(Fluid):
    """An incompressible liquid, sealed in or fed by a syringe."""

    scalar = "volume"


@dataclass(frozen=True)
class GivenPressure(Fluid):
    """A fluid from a large reservoir."""

    scalar = "pressure"
    is_force = True


@dataclass(frozen=True)
class NoFluid(GivenPressure):
    """An empty channel, or none. The models then spend nothing on its volume."""

    held: float | None = 0.0
    is_present = False
