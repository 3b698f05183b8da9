"""How a law is declared: parameters with ranges and dimensions, and one energy."""

import dataclasses
import math
from typing import Any, ClassVar, Literal, dataclass_transform

type Dimension = Literal["number", "length", "stress", "tension", "force"]
type Expression = Any  # what SymPy builds from the invariants and the parameters


@dataclasses.dataclass(frozen=True)
class Parameter:
    """The dimension of a value and the interval that it must lie in."""

    dimension: Dimension = "number"
    low: float = -math.inf
    high: float = math.inf
    includes_low: bool = False
    includes_high: bool = False

    def admits(self, value: float) -> bool:
        """Whether `value` lies in the interval."""
        above = value >= self.low if self.includes_low else value > self.low
        return above and (value <= self.high if self.includes_high else value < self.high)

    @property
    def requirement(self) -> str:
        """The interval as the end of a message."""
        if math.isinf(self.high):
            if math.isinf(self.low):
                return "must be finite"
            return f"must be {'at least' if self.includes_low else 'above'} {self.low:g}"
        left, right = "[" if self.includes_low else "(", "]" if self.includes_high else ")"
        return f"must lie in {left}{self.low:g}, {self.high:g}{right}"


def parameter(
    dimension: Dimension = "number",
    *,
    above: float = -math.inf,
    at_least: float | None = None,
    below: float = math.inf,
    at_most: float | None = None,
) -> Any:
    """Declare a parameter of a law.

    `dimension` is "stress" (Pa), "tension" (N/m) or "number". The keywords bound its range.
    """
    low = above if at_least is None else at_least
    high = below if at_most is None else at_most
    declared = Parameter(dimension, low, high, at_least is not None, at_most is not None)
    return dataclasses.field(metadata={"parameter": declared})


def log(argument: Expression) -> Expression:
    """SymPy's logarithm. SymPy is loaded only when an energy is differentiated."""
    import sympy

    return sympy.log(argument)


@dataclass_transform(frozen_default=True, field_specifiers=(parameter,))
class Law:
    """Base of both kinds of law. A subclass with a `name` is known to case files by it."""

    name: ClassVar[str]
    known: ClassVar[dict[str, type["Law"]]]
    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __init_subclass__(cls, name: str | None = None) -> None:
        dataclasses.dataclass(frozen=True)(cls)
        if Law in cls.__bases__:
            cls.known = {}
            return
        cls.name = name or cls.__name__
        taken = cls.known.get(cls.name)
        if taken is not None and taken.is_built_in():
            raise ValueError(f'"{cls.name}" is a built-in law: give yours another name')
        cls.known[cls.name] = cls

    @classmethod
    def is_built_in(cls) -> bool:
        """Whether the law comes with fesurf."""
        return cls.__module__.startswith("fesurf.")

    @classmethod
    def parameters(cls) -> dict[str, Parameter]:
        """The law's parameters by name, in the order of declaration."""
        return {f.name: f.metadata.get("parameter", Parameter()) for f in dataclasses.fields(cls)}


@dataclasses.dataclass(frozen=True, eq=False)
class Energy:
    """A law's energy as it was defined at one moment; `kernels.energy_of` makes one.

    A user's method may read a global that changes later. So all that is derived from a law is
    kept under this, and never under its class.
    """

    law: type[Law]
    expression: Expression  # None for a built-in law, which cannot change

    @property
    def name(self) -> str:
        """The law's name."""
        return self.law.name

    def parameters(self) -> dict[str, Parameter]:
        """The law's parameters by name."""
        return self.law.parameters()


class BulkLaw(Law):
    """An isotropic bulk solid. It is compressible if its energy depends on J."""

    def energy(self, I1: Expression, I2: Expression, J: Expression) -> Expression:
        """Energy per reference volume, from the invariants of FᵀF and J = det F."""
        raise NotImplementedError(f"{type(self).__name__} needs a method energy(self, I1, I2, J)")


class SurfaceLaw(Law):
    """An isotropic surface."""

    def energy(self, I1s: Expression, Js: Expression) -> Expression:
        """Energy per reference area, from I1s = λ₁² + λ₂² and the area ratio Js = λ₁λ₂."""
        raise NotImplementedError(f"{type(self).__name__} needs a method energy(self, I1s, Js)")
