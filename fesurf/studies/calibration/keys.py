"""The keys and the offsets that a user asks to fit, and the first guess of each key."""

from collections.abc import Collection, Sequence

from fesurf.case import BodyCase, Case, law_tables, load_case
from fesurf.case.schema import optional_parameters
from fesurf.case.units import Unit, parse_quantity, si_unit
from fesurf.case.validation import suggestion
from fesurf.errors import InputError
from fesurf.lab.headings import Headings
from fesurf.lab.quantities import Quantities
from fesurf.lab.specimens import Specimens
from fesurf.laws import Parameter, SurfaceLaw

_OF_BODIES = ("bulk.swelling", "bulk.density", "gravity.", "terms.")  # no plain cylinder has these
_NO_SCALE = ("density", "acceleration")  # no product of a length and a modulus has these


def _spelt(typed: Sequence[str], known: Collection[str]) -> list[str]:
    """Return each of some keys once, in the letter case of the known one."""
    folded, keys = {key.casefold(): key for key in known}, filter(None, map(str.strip, typed))
    return list(dict.fromkeys(k if k in known else folded.get(k.casefold(), k) for k in keys))


def _optional(case: Case | BodyCase) -> dict[str, Parameter]:
    if isinstance(case, Case):
        return optional_parameters(case)
    surfaces = {t: law for t, law in case.physics.laws.items() if issubclass(law, SurfaceLaw)}
    return {k: each for t in surfaces for k, each in law_tables.beside_law(t, surfaces[t]).items()}


def with_optional_keys(
    case: Case | BodyCase, typed: Sequence[str], bending: float
) -> Case | BodyCase:
    """Return a case that has each optional key which is fitted. A bending of 0 becomes another."""
    optional, guesses = _optional(case), {}
    varied, values = case.loading and case.loading.vary, case.physics.values if case.physics else {}
    for key in (each for each in _spelt(typed, optional) if each in optional and each != varied):
        if not values.get(key):
            unit = si_unit(optional[key].dimension) if case.has_units else Unit()
            value = bending if key.endswith(".bending") else optional[key].default or 0.0
            guesses[key] = case.units.get(key, unit).written(value)
    found: Case | BodyCase = load_case(case, guesses)
    return found


def needs_body(case: Case | BodyCase, keys: Sequence[str]) -> bool:
    """Return whether a case, with some keys that are fitted or in a table, is solved as a body."""
    if isinstance(case, BodyCase) or case.beyond_theory:
        return True
    own = case.physics.values if case.physics else {}
    return any(key in own and key.startswith(_OF_BODIES) for key in _spelt(keys, own))


def checked_keys(quantities: Quantities, table: Specimens, typed: Sequence[str]) -> list[str]:
    """Return the keys to fit, or raise InputError."""
    known = [key for key in quantities.keys if not key.startswith(("geometry.", "loading."))]
    keys, what = _spelt(typed, known), "this case" + "'s laws" * (not quantities.symmetry)
    problems = [
        f"--fit {key}: not a parameter of {what}; {suggestion(key, known)}"
        for key in keys
        if key not in known
    ]
    problems += [
        f"--fit {key}: the table gives this for each specimen" for key in keys if key in table.keys
    ]
    if problems:
        raise InputError(*problems)
    return keys


def checked_offsets(headings: Headings, table: Specimens, typed: Sequence[str]) -> list[str]:
    """Return the columns whose zero is fitted, or raise InputError."""
    known = [*table.measures, *[table.varied] * bool(table.curves)]
    names = {text: headings.meaning(text).name for text in filter(None, map(str.strip, typed))}
    for text, name in names.items():
        if name == table.varied and not table.curves:
            raise InputError(f"--offset {text}: only a curve can show the zero of the varied key")
        if name not in known:
            raise InputError(f"--offset {text}: no measured column; {suggestion(text, known)}")
    return list(dict.fromkeys(names.values()))


def first_guess(case: Case | BodyCase, key: str, declared: Parameter) -> float:
    """Return the value that a case gives a key. For the varied key that may be its stop."""
    table, _, name = key.rpartition(".")
    if case.loading is None or key != case.loading.vary:
        value = float(case.value(key))
    elif (written := case.written.get(table, {}).get(name)) is None:
        value = case.loading.stop
    else:
        value = parse_quantity(written, declared.dimension)[0]
    if value == 0 and declared.dimension in _NO_SCALE:
        raise InputError(f"--fit {key}: give it a first guess other than 0 in the case")
    return value
