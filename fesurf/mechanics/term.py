"""How a piece of mechanics is declared: one energy density, its parameters and its unknowns."""

import dataclasses
from collections.abc import Iterator, Mapping
from enum import Enum, auto
from functools import cached_property
from typing import Any, Self

import numpy as np
from ufl.core.expr import Expr

from fesurf.arrays import Floats
from fesurf.caches import remembered
from fesurf.laws import parameter
from fesurf.laws.terms import NamedTerm
from fesurf.mechanics.kinematics import Kinematics


class Unknown(Enum):
    """The kinds of unknown that a term may have besides the displacement."""

    FIELD = auto()  # continuous within the term's region, one degree below the displacement
    MULTIPLIER = auto()  # such a field, which enforces a constraint
    MOMENT = auto()  # a `VectorField` of the displacement's degree; the energy is concave in it
    SCALAR = auto()  # one number, in the real element
    VELOCITY = auto()  # of a dissipation potential or a kinetic energy


def unknown(kind: Unknown) -> Any:
    """Declare an unknown of a term. Within `energy`, the attribute is its UFL expression."""
    return dataclasses.field(default=None, metadata={"unknown": kind})


class Term(NamedTerm):
    """One energy density on one named region or boundary of a mesh.

    A subclass declares its numbers by `parameter`, and writes `energy`. Every force, stiffness and
    sensitivity is a derivative of that method. A table of [terms] names the class by its `name`, as
    in `class Spin(Term, name="spin")`. A new value of a parameter compiles nothing; any other
    attribute is part of the compiled form.

    Attributes:
        on: The name of a region or a boundary.
        factor: The number that multiplies the energy, as when a load is ramped up from rest.
    """

    on: str
    factor: float = parameter(default=1.0)
    # Of a user's energy, which may read a global that changes: it keeps old forms from being used.
    _signature: str = dataclasses.field(default="", repr=False)

    def energy(self, k: Kinematics) -> Expr:
        """Return the energy density, as a scalar UFL expression, in SI if the case has units.

        It is per reference volume on a region, and per reference area on a boundary.

        Args:
            k: The deformation.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a method energy(self, k)")

    def quadrature_degree(self, degree: int) -> int:
        """Return the degree of its quadrature, given that of the displacement."""
        return 2 * degree + 1

    @classmethod
    def unknowns(cls, *kinds: Unknown) -> dict[str, Unknown]:
        """Return the term's unknowns of some kinds, by name, in the order of declaration."""
        declared = {each.name: each.metadata.get("unknown") for each in dataclasses.fields(cls)}
        return {name: kind for name, kind in declared.items() if kind and kind in kinds}

    def _parameters(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _parameter_names(type(self))}

    @cached_property
    def values(self) -> Floats:
        """The values of all its parameters in one array, with `factor` first."""
        parts = (v if isinstance(v, tuple) else (v,) for v in self._parameters().values())
        return np.array([value for part in parts for value in part], dtype=float)

    def substituted(self, values: Iterator[Any], unknowns: Mapping[str, Expr]) -> Self:
        """Return a copy with other `values`, in order, and with expressions for unknowns."""
        parameters: dict[str, Any] = {
            name: tuple(next(values) for _ in old) if isinstance(old, tuple) else next(values)
            for name, old in self._parameters().items()
        }
        return dataclasses.replace(self, **parameters, **unknowns)

    def without_values(self) -> Self:
        """Return a copy that is equal for all terms that share their compiled forms."""
        return dataclasses.replace(self.substituted(iter(0 * self.values), {}), on="")


@remembered
def _parameter_names(kind: type[Term]) -> list[str]:
    return ["factor", *kind.parameters()]
