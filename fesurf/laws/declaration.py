"""How a law is declared: parameters with ranges and dimensions, and one energy."""

import dataclasses
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar, dataclass_transform

type Dimension = str  # a name such as "stress", or a unit such as "Pa/m^2"
type Expression = Any  # what SymPy builds from the invariants and the parameters
type Formula = tuple[Sequence[Expression], Sequence[Expression]]  # its variables and its values

# The built-in laws of version 0.1.0. A user's own may take the name of any later one.
_RESERVED = {
    "neo-hookean",
    "gent",
    "mooney-rivlin",
    "compressible-neo-hookean",
    "tension",
    "elastic",
}


@dataclasses.dataclass(frozen=True)
class Parameter:
    """The dimension of a value and the interval that it must lie in."""

    dimension: Dimension = "number"
    low: float = -math.inf
    high: float = math.inf
    includes_low: bool = False
    includes_high: bool = False
    nonzero: bool = False
    default: float | None = None
    goes_with: str | None = None  # another parameter, which is given if and only if this one is

    def admits(self, value: float) -> bool:
        """Return whether `value` lies in the interval."""
        if self.nonzero and value == 0:
            return False
        above = value >= self.low if self.includes_low else value > self.low
        return above and (value <= self.high if self.includes_high else value < self.high)

    @property
    def requirement(self) -> str:
        """The interval as the end of a message."""
        if self.nonzero:
            return f"{dataclasses.replace(self, nonzero=False).requirement}, and not 0"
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
    nonzero: bool = False,
    default: float | None = None,
    goes_with: str | None = None,
) -> Any:
    """Declare a parameter of a law or of a term.

    Args:
        dimension: "number", "length", "stress", "tension" (N/m), "force" or "density"; or a unit,
            such as "Pa/m^2". In a case with units, the energy gets the value in SI.
        above: A value that it must exceed.
        at_least: The least value that it may have.
        below: A value that it must stay below.
        at_most: The largest value that it may have.
        nonzero: Whether 0 is refused.
        default: Its value if a case leaves it out.
        goes_with: The name of another parameter, without which it may not be left out.

    Returns:
        A field, to be assigned to an annotated attribute of the class.
    """
    low = above if at_least is None else at_least
    high = below if at_most is None else at_most
    closed = at_least is not None, at_most is not None
    metadata = {"parameter": Parameter(dimension, low, high, *closed, nonzero, default, goes_with)}
    if default is None:
        return dataclasses.field(metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


def log(argument: Expression) -> Expression:
    """Return SymPy's logarithm. SymPy is loaded only when an energy is differentiated."""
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
        if cls.name in _RESERVED and cls.name in cls.known:
            raise ValueError(f'"{cls.name}" is a built-in law: give yours another name')
        cls.known[cls.name] = cls

    @classmethod
    def is_built_in(cls) -> bool:
        """Return whether the law comes with fesurf."""
        return cls.__module__.startswith("fesurf.")

    @classmethod
    def parameters(cls) -> dict[str, Parameter]:
        """Return the law's parameters by name, in the order of declaration."""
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

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names of the law's parameters."""
        return tuple(self.parameters())

    def parameters(self) -> dict[str, Parameter]:
        """Return the law's parameters by name."""
        return self.law.parameters()


class BulkLaw(Law):
    """An isotropic bulk solid. It is compressible if its energy depends on J.

    In place of `energy` it may have `principal_energy(self, l1, l2, l3)`, in the principal
    stretches. A compressible one takes J as a fourth argument.
    """

    def energy(self, I1: Expression, I2: Expression, J: Expression) -> Expression:
        """Return the energy per reference volume, in the case's unit of stress.

        Args:
            I1: The trace of C = FᵀF.
            I2: The second invariant of C.
            J: The determinant of F, which an incompressible law does not use.
        """
        raise NotImplementedError(
            f"{type(self).__name__} needs a method energy(self, I1, I2, J) or "
            "principal_energy(self, l1, l2, l3)"
        )


class SurfaceLaw(Law):
    """An isotropic surface. In place of `energy` it may have `principal_energy(self, l1, l2)`."""

    def energy(self, I1s: Expression, Js: Expression) -> Expression:
        """Return the energy per reference area, in the case's unit of tension.

        Args:
            I1s: The sum λ₁² + λ₂² of the squared principal stretches.
            Js: The area ratio λ₁λ₂.
        """
        raise NotImplementedError(
            f"{type(self).__name__} needs a method energy(self, I1s, Js) or "
            "principal_energy(self, l1, l2)"
        )
