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
from fesurf.laws.declaration import BulkLaw, Energy, Expression, Law

type Formula = tuple[Sequence[Expression], Sequence[Expression]]  # its variables and its values

I1, I2, J, I1s, Js = sympy.symbols("I1 I2 J I1s Js")
hoop, z_Z, r_R, dilation, pressure, z_R, r_Z = _BULK_VARIABLES = sympy.symbols(
    "hoop z_Z r_R dilation pressure z_R r_Z"
)
meridian = sympy.Symbol("meridian")  # the stretch of the surface along its generator


def source(name: str, laws: Sequence[Energy], functions: Collection[str]) -> str:
    """The formula `name` as a function of its variables and then of the laws' parameters."""
    for law in laws:
        called = {type(call).__name__ for call in _energy(law).atoms(sympy.Function)}
        if unknown := called - set(functions):
            raise InputError(
                f'the law "{law.name}" uses {min(unknown)}; expected only {", ".join(functions)}'
            )
    variables, values = globals()[name](*laws)
    arguments = [*variables, *(symbol for law in laws for symbol in _parameters(law.law))]
    shared, values = sympy.cse(list(values))
    code = PythonCodePrinter({"fully_qualified_modules": False}).doprint
    lines = [f"def formula({', '.join(map(str, arguments))}):"]
    lines += [f"    {symbol} = {code(value)}" for symbol, value in shared]
    return "\n".join([*lines, f"    return [{', '.join(map(code, values))}]\n"])


def _parameters(law: type[Law]) -> list[Expression]:
    prefix = "bulk" if issubclass(law, BulkLaw) else "surface"
    return [sympy.Symbol(f"{prefix}{index}") for index in range(len(law.parameters()))]


@remembered
def _energy(law: Energy) -> Expression:
    return expression(law.law) if law.expression is None else law.expression


def expression(law: type[Law]) -> Expression:
    """What a law's method `energy` now makes of symbols for its invariants and parameters."""
    declared: Expression = law(*_parameters(law))
    invariants = (I1, I2, J) if issubclass(law, BulkLaw) else (I1s, Js)
    try:
        return sympy.S.One * declared.energy(*invariants)
    except (TypeError, AttributeError, NotImplementedError) as error:
        raise InputError(
            f'the energy of the law "{law.name}" cannot be differentiated ({error}): '
            "write it with arithmetic and SymPy's functions, such as sympy.log"
        ) from None


def compressibility(bulk: Energy) -> Formula:
    return (), [sympy.Integer(_energy(bulk).has(J))]


def rest_state(bulk: Energy) -> Formula:
    W = _energy(bulk)
    W_1, W_2, W_J = (W.diff(invariant) for invariant in (I1, I2, J))
    return (I1, I2, J), [W, 2 * (W_1 + W_2), 2 * W_1 + 4 * W_2 + W_J]


def density(law: Energy) -> Formula:
    energy = _energy(law)
    if not issubclass(law.law, BulkLaw):
        stretched = {I1s: hoop**2 + meridian**2, Js: hoop * meridian}
        return (hoop, meridian), [energy.xreplace(stretched)]
    plane, area = z_Z**2 + z_R**2 + r_Z**2 + r_R**2, z_Z * r_R - z_R * r_Z
    stored = energy.xreplace({I1: hoop**2 + plane, I2: hoop**2 * plane + area**2, J: dilation})
    volume = dilation if energy.has(J) else 1
    return _BULK_VARIABLES, [stored - pressure * (hoop * area - volume)]


def bulk_stresses(bulk: Energy) -> Formula:
    variables, (W,) = density(bulk)
    return variables, [W, *(W.diff(variable) for variable in variables)]


def bulk_moduli(bulk: Energy) -> Formula:
    variables, (W,) = density(bulk)
    normal, shear = variables[:5], variables[5:]
    no_shear = dict.fromkeys(shear, sympy.S.Zero)
    terms = [W, *sympy.hessian(W.xreplace(no_shear), normal), *sympy.hessian(W, shear)]
    return normal, [term.xreplace(no_shear) for term in terms]


def surface_moduli(surface: Energy) -> Formula:
    variables, (G,) = density(surface)
    G_1, G_2 = G.diff(hoop), G.diff(meridian)
    return variables, [G, G_1, G_2, G_1.diff(hoop), G_1.diff(meridian), G_2.diff(meridian)]


def surface_shears(surface: Energy) -> Formula:
    energy, stretched = _energy(surface), {I1s: hoop**2 + meridian**2, Js: hoop * meridian}
    terms = energy, 2 * energy.diff(I1s), -energy.diff(Js)
    return (hoop, meridian), [term.xreplace(stretched) for term in terms]


def fibre_derivatives(bulk: Energy, surface: Energy) -> Formula:
    (a, stretch), (G,) = density(surface)
    invariants = {I1: 2 * a**2 + stretch**2, I2: a**4 + 2 * a**2 * stretch**2, J: a**2 * stretch}
    W = _energy(bulk)
    phi = W.xreplace(invariants) / 2 + G
    phi_a, phi_l, G_2 = phi.diff(a), phi.diff(stretch), G.diff(stretch)
    terms = [phi, phi_a, phi_l, phi_a.diff(a), phi_a.diff(stretch), phi_l.diff(stretch)]
    terms += [W.diff(invariant).xreplace(invariants) for invariant in invariants]
    return (a, stretch), [*terms, G_2, G_2.diff(a), G_2.diff(stretch)]
