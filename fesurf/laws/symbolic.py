"""A law's energy as a SymPy expression, and SymPy expressions as NumPy functions."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, cast

import numpy as np
import sympy

from fesurf.arrays import Floats
from fesurf.errors import InputError
from fesurf.laws.declaration import BulkLaw, Expression, Law

log = sympy.log
I1, I2, J, I1s, Js = sympy.symbols("I1 I2 J I1s Js")


def remembered[**P, R](function: Callable[P, R]) -> Callable[P, R]:
    """Do symbolic work once for each law, and keep the function's signature."""
    return cast("Callable[P, R]", cache(function))


@remembered
def symbols(law: type[Law]) -> tuple[Expression, ...]:
    """One symbol for each parameter. Bulk and surface never share one."""
    prefix = "bulk" if issubclass(law, BulkLaw) else "surface"
    return tuple(sympy.Symbol(f"{prefix}{index}") for index in range(len(law.parameters())))


@remembered
def energy(law: type[Law]) -> Expression:
    """The energy in the invariants and in `symbols(law)`."""
    declared: Any = law(*symbols(law))
    invariants = (I1, I2, J) if issubclass(law, BulkLaw) else (I1s, Js)
    try:
        return sympy.S.One * declared.energy(*invariants)
    except (TypeError, AttributeError, NotImplementedError) as error:
        raise InputError(
            f'the energy of the law "{law.name}" cannot be differentiated ({error}): '
            "write it with arithmetic and SymPy's functions, such as sympy.log"
        ) from None


@remembered
def is_compressible(law: type[Law]) -> bool:
    """Whether the energy of a bulk law depends on the volume."""
    return bool(energy(law).has(J))


def vectorized(
    arguments: Sequence[Expression], expressions: Sequence[Expression]
) -> Callable[..., Floats]:
    """A function that stacks the values of `expressions`, each shaped like its first argument.

    Where the first expression, an energy, is not finite, the law is past its limit and every
    value is NaN: the derivatives of a logarithm would carry on as if nothing had happened.
    """
    compiled = sympy.lambdify(arguments, list(expressions), np, cse=True, docstring_limit=0)

    def evaluate(*values: Any) -> Floats:
        stacked = np.empty((len(expressions), *np.shape(values[0])))
        with np.errstate(all="ignore"):
            for index, value in enumerate(compiled(*values)):
                stacked[index] = value
            stacked += 0 * stacked[0]
        return stacked

    return evaluate


@remembered
def _rest_state(law: type[Law]) -> Callable[..., Floats]:
    density = energy(law)
    shear = 2 * (density.diff(I1) + density.diff(I2))
    stress = 2 * density.diff(I1) + 4 * density.diff(I2) + density.diff(J)
    return vectorized([I1, I2, J, *symbols(law)], [density, shear, stress])


def at_rest(law: type[Law], values: Sequence[float]) -> tuple[float, float]:
    """The shear modulus of a bulk law at rest, and the stress that it leaves there."""
    _, shear, stress = _rest_state(law)(*np.array([3.0, 3.0, 1.0, *values]))
    return float(shear), float(stress) if is_compressible(law) else 0.0
