"""A law's energy as a SymPy expression, and the checks that need no values of its parameters."""

import inspect
from itertools import permutations

import sympy

from fesurf.caches import remembered
from fesurf.errors import InputError
from fesurf.laws.declaration import BulkLaw, Expression, Law
from fesurf.laws.densities import I1, I2, I1s, J, Js, l1, l2, l3

_SAMPLE = (sympy.Rational(11, 10), sympy.Rational(19, 20), sympy.Rational(200, 209))  # J = 1
_DIGITS, _ALIKE = 40, 1e-12  # a user's own constants, such as 1 / 3, have only 16 digits


def parameters(law: type[Law]) -> list[Expression]:
    """Return a symbol for each parameter."""
    prefix = "bulk" if issubclass(law, BulkLaw) else "surface"
    return [sympy.Symbol(f"{prefix}{index}") for index in range(len(law.parameters()))]


def expression(law: type[Law]) -> Expression:
    """Return what a law's method now makes of symbols for its invariants or stretches."""
    declared: Expression = law(*parameters(law))
    is_bulk = issubclass(law, BulkLaw)
    method, variables = declared.energy, [I1, I2, J] if is_bulk else [I1s, Js]
    if _is_in_stretches(law):
        method, variables = declared.principal_energy, [l1, l2, l3] if is_bulk else [l1, l2]
        variables += [J] * (is_bulk and len(inspect.signature(method).parameters) > 3)
    try:
        energy = sympy.S.One * method(*variables)
    except (TypeError, AttributeError, NotImplementedError) as error:
        raise InputError(
            f'the energy of the law "{law.name}" cannot be differentiated ({error}): '
            "write it with arithmetic and SymPy's functions, such as sympy.log"
        ) from None
    except Exception as error:  # an error in the user's own code
        raise InputError(f'the energy of the law "{law.name}" fails: {error!r}') from None
    return _checked(law, energy)


def _is_in_stretches(law: type[Law]) -> bool:
    """Return whether the law, or its nearest parent, defines `principal_energy`."""
    for ancestor in law.__mro__:
        methods = {"energy", "principal_energy"} & vars(ancestor).keys()
        if methods:
            return methods == {"principal_energy"}
    return False


@remembered
def _checked(law: type[Law], energy: Expression) -> Expression:
    if (in_stretches := _without_gap(energy)) is not energy:
        return in_stretches if _is_symmetric(law, in_stretches) else energy
    if energy.has(l1, l2, l3):
        if not _is_symmetric(law, energy):
            raise InputError(
                f'the law "{law.name}" is not symmetric in its stretches, as an isotropic one is'
            )
        if issubclass(law, BulkLaw) and not energy.has(J):
            _require_no_bulk_modulus(law, energy)
    return energy


def _without_gap(energy: Expression) -> Expression:
    """Rewrite in stretches a surface energy that has √(I1s − 2 Js) = λ₁ − λ₂."""
    lesser, gap = sympy.symbols("lesser gap", positive=True)
    invariants = {I1s: (lesser + gap) ** 2 + lesser**2, Js: (lesser + gap) * lesser}
    bases = {
        power.base: sympy.factor(power.base.xreplace(invariants))
        for power in energy.atoms(sympy.Pow)
        if power.exp.is_number and not power.exp.is_integer and power.base.has(I1s)
    }
    if not any(factored.subs(gap, 0) == 0 for factored in bases.values()):
        return energy
    simple = energy.xreplace(bases).xreplace(invariants)
    return simple.xreplace({lesser: l2, gap: l1 - l2})


def _sampled(law: type[Law], term: Expression, stretches: tuple[Expression, ...]) -> complex:
    """Return a term at some stretches, for values of the parameters that have nothing special."""
    values = {each: sympy.Rational(37 + 6 * n, 101) for n, each in enumerate(parameters(law))}
    values |= dict(zip((l1, l2, l3), stretches, strict=True)) | {J: sympy.prod(stretches)}
    value = term.xreplace(values).evalf(_DIGITS)
    return complex(value) if value.is_number else complex("nan")


def _is_symmetric(law: type[Law], energy: Expression) -> bool:
    count = 3 if issubclass(law, BulkLaw) else 2
    first, *others = (
        _sampled(law, energy, (*order, *_SAMPLE[count:])) for order in permutations(_SAMPLE[:count])
    )
    return not any(abs(other - first) > _ALIKE * (1 + abs(first)) for other in others)


def _require_no_bulk_modulus(law: type[Law], energy: Expression) -> None:
    """Refuse a parameter that acts only if the volume changes, in a law that keeps it."""
    swollen = tuple(stretch * _SAMPLE[0] for stretch in _SAMPLE)
    for name, symbol in zip(law.parameters(), parameters(law), strict=True):
        kept, changed = (abs(_sampled(law, energy.diff(symbol), at)) for at in (_SAMPLE, swollen))
        if kept < _ALIKE * changed:
            raise InputError(
                f'the law "{law.name}" is incompressible, so its {name} has no effect; a '
                "compressible one is written in J too: principal_energy(self, l1, l2, l3, J)"
            )
