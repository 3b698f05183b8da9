"""Every formula that follows from a law's energy, derived by SymPy and printed as Python.

The bulk density is W(I1, I2, θ) − p (J − θ). An incompressible law has θ = 1. In a compressible
one the dilation θ is a field of its own, so that nothing locks as the bulk modulus grows.
`kernels` says what each formula holds.
"""

from collections.abc import Collection, Sequence

import sympy
from sympy.printing.pycode import PythonCodePrinter

from fesurf.caches import remembered
from fesurf.errors import InputError
from fesurf.laws import bending
from fesurf.laws.declaration import Energy, Expression, Formula
from fesurf.laws.densities import Density, I1s, J, Js, OfInvariants, OfStretches, Planar, l1, l2, l3
from fesurf.laws.expressions import expression, parameters

hoop, z_Z, r_R, dilation, pressure, z_R, r_Z = _BULK_VARIABLES = sympy.symbols(
    "hoop z_Z r_R dilation pressure z_R r_Z"
)
meridian = sympy.Symbol("meridian")  # the stretch of the surface along its generator
_F = Planar(z_Z, z_R, r_Z, r_R)
_IN_BULK = {l1: z_Z, l2: r_R, l3: hoop, J: dilation}
_ON_SURFACE = {l1: hoop, l2: meridian}


def source(name: str, laws: Sequence[Energy], functions: Collection[str]) -> str:
    """Return the formula `name` as a function of its variables and then of the laws' parameters."""
    for law in laws:
        called = {type(call).__name__ for call in _energy(law).atoms(sympy.Function)}
        if unknown := called - set(functions):
            raise InputError(
                f'the law "{law.name}" uses {min(unknown)}; expected only {", ".join(functions)}'
            )
    variables, values = (vars(bending) | globals())[name](*laws)
    arguments = [*variables, *(symbol for law in laws for symbol in parameters(law.law))]
    shared, values = sympy.cse(list(values))
    options = {"fully_qualified_modules": False, "user_functions": {"where": "where"}}
    code = PythonCodePrinter(options).doprint
    lines = [f"def formula({', '.join(map(str, arguments))}):"]
    lines += [f"    {symbol} = {code(value)}" for symbol, value in shared]
    return "\n".join([*lines, f"    return [{', '.join(map(code, values))}]\n"])


@remembered
def _energy(law: Energy) -> Expression:
    return expression(law.law) if law.expression is None else law.expression


@remembered
def _density(law: Energy) -> Density:
    energy = _energy(law)
    return OfStretches(energy) if energy.has(l1, l2, l3) else OfInvariants(energy)


def _principal(law: Energy, variables: dict[Expression, Expression]) -> list[Expression]:
    """Return the energy and its two shear moduli in a state without shear, in some variables."""
    W = _density(law)
    terms = W.energy, W.one_shear, W.both_shears
    return [W.unsheared(term).xreplace(variables) for term in terms]


def _constraint(bulk: Energy, area: Expression) -> Expression:
    """Return the term of the density that ties the volume to the dilation."""
    return -pressure * (hoop * area - (dilation if _energy(bulk).has(J) else 1))


def compressibility(bulk: Energy) -> Formula:
    return (), [sympy.Integer(_energy(bulk).has(J))]


def rest_state(bulk: Energy) -> Formula:
    W, shear, _ = _principal(bulk, _IN_BULK)
    swollen = W.xreplace({z_Z: hoop, r_R: hoop, dilation: hoop**3})
    terms = swollen, shear, swollen.diff(hoop) / 3, swollen.diff(hoop, 2) / 9
    return (hoop, z_Z, r_R, dilation), terms


def bulk_density(bulk: Energy) -> Formula:
    C11, C22, C33, C12, C13, C23 = entries = sympy.symbols("C11 C22 C33 C12 C13 C23")
    C = sympy.Matrix([[C11, C12, C13], [C12, C22, C23], [C13, C23, C33]])
    return (*entries, J), [_density(bulk).of_strain(C)]


def surface_density(surface: Energy) -> Formula:
    return (I1s, Js), [_density(surface).of_invariants(I1s, Js)]


def bulk_stresses(bulk: Energy) -> Formula:
    density, constraint = _density(bulk), _constraint(bulk, _F.area)
    terms = density.energy, density.energy.diff(l3), density.energy.diff(J)
    W, by_hoop, by_dilation, one_shear, both_shears = (
        density.sheared(term, _F).xreplace(_IN_BULK)
        for term in (*terms, density.one_shear, density.both_shears)
    )
    stresses = {hoop: by_hoop, dilation: by_dilation, pressure: 0}
    for entry, cofactor in zip(_F, _F.cofactor, strict=True):
        stresses[entry] = one_shear * entry - both_shears * cofactor
    constrained = (stresses[variable] + constraint.diff(variable) for variable in _BULK_VARIABLES)
    return _BULK_VARIABLES, [W + constraint, *constrained]


def bulk_moduli(bulk: Energy) -> Formula:
    normal, (W, one_shear, both_shears) = _BULK_VARIABLES[:5], _principal(bulk, _IN_BULK)
    W, both_shears = W + _constraint(bulk, z_Z * r_R), both_shears + pressure * hoop
    return normal, [W, *sympy.hessian(W, normal), one_shear, both_shears, both_shears, one_shear]


def surface_moduli(surface: Energy) -> Formula:
    G, _, _ = _principal(surface, _ON_SURFACE)
    G_1, G_2 = G.diff(hoop), G.diff(meridian)
    return (hoop, meridian), [G, G_1, G_2, G_1.diff(hoop), G_1.diff(meridian), G_2.diff(meridian)]


def surface_shears(surface: Energy) -> Formula:
    return (hoop, meridian), _principal(surface, _ON_SURFACE)


def fibre_derivatives(bulk: Energy, surface: Energy) -> Formula:
    a, stretch = hoop, meridian
    G, _, _ = _principal(surface, _ON_SURFACE)
    W, *shears = _principal(bulk, {l1: stretch, l2: a, l3: a})
    dilation = {J: a**2 * stretch}
    phi = W.xreplace(dilation) / 2 + G
    phi_a, phi_l, G_2 = phi.diff(a), phi.diff(stretch), G.diff(stretch)
    terms = [phi, phi_a, phi_l, phi_a.diff(a), phi_a.diff(stretch), phi_l.diff(stretch)]
    terms += [term.xreplace(dilation) for term in (*shears, W.diff(J))]
    return (a, stretch), [*terms, G_2, G_2.diff(a), G_2.diff(stretch)]
