"""The formulas of `symbolic` as functions, of NumPy arrays or of UFL expressions.

Those of the built-in laws are kept on the disk, since loading SymPy takes longer than most traces.
Each function takes its variables, and then the values of the laws' parameters.
"""

import hashlib
import math
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy

from fesurf.arrays import Floats
from fesurf.caches import cache_folder, remembered
from fesurf.laws.declaration import Energy, Expression, Law

type Functions = Mapping[str, Callable[..., Expression]]
type Kernel = Callable[..., Floats]

# What an energy may call: the functions that both NumPy and UFL have.
FUNCTIONS = ("log", "exp", "sqrt", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "erf")
_NUMPY = {name: getattr(np, name) for name in FUNCTIONS if name != "erf"}
_NUMPY["erf"] = lambda x: scipy.special.erf(x)
_NUMPY["where"] = lambda sign, negative, positive: np.where(sign < 0, negative, positive)


def energy_of(law: type[Law]) -> Energy:
    """Return the energy that a law has now: one object for as long as that is unchanged."""
    if law.is_built_in():
        return _unique(law, None)
    from fesurf.laws.expressions import expression

    return _unique(law, expression(law))


@remembered
def _unique(law: type[Law], expression: Expression) -> Energy:
    return Energy(law, expression)


@remembered
def _folder() -> Path | None:
    """Return the cache for exactly this version of the laws."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return cache_folder(f"laws-{hashlib.sha256(sources).hexdigest()[:12]}") if sources else None


@remembered
def _source(name: str, *laws: Energy) -> str:
    folder = _folder() if all(law.expression is None for law in laws) else None
    path = folder and folder / f"{name}-{'-'.join(law.name for law in laws)}.txt"
    with suppress(OSError, ValueError):
        if path and (stored := path.read_text()).endswith("]\n"):
            return stored
    from fesurf.laws import symbolic

    source = symbolic.source(name, laws, FUNCTIONS)
    if path:
        with suppress(OSError):
            draft = path.with_suffix(f".{os.getpid()}")
            draft.write_text(source)
            draft.replace(path)
    return source


def _function(
    name: str, laws: Sequence[Energy], functions: Functions
) -> Callable[..., list[Expression]]:
    namespace: dict[str, Expression] = {"pi": math.pi, "e": math.e, "nan": math.nan, **functions}
    exec(_source(name, *laws), namespace)  # SymPy printed it, from the laws' own Python
    formula: Callable[..., list[Expression]] = namespace["formula"]
    return formula


@remembered
def _kernel(name: str, *laws: Energy) -> Kernel:
    """Return a function that stacks the values of a formula, each shaped like its first argument.

    Where the first value, an energy, is not finite, the law is past its limit and every value is
    NaN: the derivatives of a logarithm would carry on as if nothing had happened.
    """
    formula = _function(name, laws, _NUMPY)

    def evaluate(*arguments: Floats | float) -> Floats:
        with np.errstate(all="ignore"):
            values = formula(*arguments)
            stacked = np.empty((len(values), *np.shape(arguments[0])))
            for index, value in enumerate(values):
                stacked[index] = value
            stacked += 0 * stacked[0]
        return stacked

    return evaluate


def bulk_density(law: Energy, functions: Functions, *arguments: Expression) -> Expression:
    """Return the stored energy of a bulk, built with the given `FUNCTIONS` and `where`.

    Its variables are C₁₁, C₂₂, C₃₃, C₁₂, C₁₃ and C₂₃ of C = FᵀF, and the dilation.
    """
    return _function("bulk_density", [law], functions)(*arguments)[0]


def surface_density(law: Energy, functions: Functions, *arguments: Expression) -> Expression:
    """Return the energy of a surface in I1s and Js, built with `FUNCTIONS` and `where`."""
    return _function("surface_density", [law], functions)(*arguments)[0]


def bulk_stresses(law: Energy) -> Kernel:
    """Return the bulk density and its derivatives by its seven variables."""
    return _kernel("bulk_stresses", law)


def bulk_moduli(law: Energy) -> Kernel:
    """Return the bulk density and its second derivatives in a state without shear.

    After the density come the 5 × 5 block of the first five variables, which are the arguments,
    and the 2 × 2 block of the shears. The two blocks are not coupled.
    """
    return _kernel("bulk_moduli", law)


def surface_moduli(law: Energy) -> Kernel:
    """Return the function of the hoop and meridian stretches for Γ, Γ₁, Γ₂, Γ₁₁, Γ₁₂ and Γ₂₂."""
    return _kernel("surface_moduli", law)


def surface_shears(law: Energy) -> Kernel:
    """Return the function for Γ and its second derivatives by one shear twice, and by both."""
    return _kernel("surface_shears", law)


def bending_moduli() -> Kernel:
    """Return the function for what bending adds to the `SurfaceModuli` of a cylinder.

    Its arguments are the hoop and the meridian stretch, the reference radius, κ and c₀.
    """
    return _kernel("bending_moduli")


def bending_waves() -> Kernel:
    """Return the function for the second variation of bending, in the six entries of δFs.

    Its arguments are m and k, and then those of `bending_moduli`.
    """
    return _kernel("bending_waves")


def fibre_derivatives(bulk: Energy, surface: Energy) -> Kernel:
    """Return the function of a and λ for Φ, 5 derivatives, 2 shear moduli, W_J, Γ₂, Γ₁₂, Γ₂₂."""
    return _kernel("fibre_derivatives", bulk, surface)


@remembered
def is_compressible(law: Energy) -> bool:
    """Return whether the energy of a bulk law depends on the volume."""
    return bool(_function("compressibility", [law], {})(*law.parameters())[0])


class AtRest(NamedTuple):
    """What a bulk law gives there. The last two mean nothing if it is incompressible."""

    shear_modulus: float
    stress: float
    bulk_modulus: float


def at_rest(law: Energy, values: Sequence[float]) -> AtRest:
    """Return the moduli of a bulk law at rest, and the stress that it leaves there."""
    return AtRest(*_kernel("rest_state", law)(*np.ones(4), *np.array(values))[1:].tolist())
