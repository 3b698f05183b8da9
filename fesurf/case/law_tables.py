"""Tables that name a law or a term, and give the values of its parameters."""

from collections.abc import Collection, Mapping
from typing import Any

from fesurf.case import keys
from fesurf.case.definition import LawName, Loading, Physics
from fesurf.case.validation import ValidationErrors
from fesurf.errors import InputError
from fesurf.laws import BulkLaw, Law, Parameter
from fesurf.laws.rest import fault_at_rest

# What a table has beside the parameters of its law, unless that law takes one of these names.
OF_MATERIAL, BENDING = map(keys.admitted, (keys.BESIDE_BULK_LAW, keys.BESIDE_SURFACE_LAW))


def law_class(
    errors: ValidationErrors, table: str, known: Mapping[str, Any], also: Collection[str] = ()
) -> Any:
    """Return the class that a table names, or None. The table may have some keys `also`."""
    if isinstance(given := errors.written(f"{table}.law"), LawName) and given in known:
        known = {**known, given: given.law}
    errors.require(f"{table}.law")
    name = errors.choice(f"{table}.law", known, "law")
    if name is None:
        if errors.written(f"{table}.law") is not None:
            errors.problems[-1] += " (the command line loads a law of your own by --laws FILE.py)"
        return None
    errors.only(table, dict.fromkeys(("law", *known[name].parameters(), *also)))
    return known[name]


def optional_keys(law: type[Law]) -> dict[str, Parameter]:
    """Return what the table of a law of either kind may have beside the law's parameters."""
    return OF_MATERIAL if issubclass(law, BulkLaw) else BENDING


def material_law(errors: ValidationErrors, table: str, kind: type[Law]) -> Any:
    """Return the class that the table of a bulk or of a surface names, or None."""
    return law_class(errors, table, kind.known, optional_keys(kind))


def beside_law(table: str, law: type[Law]) -> dict[str, Parameter]:
    """Return the keys of a bulk's or a surface's table that are not those of its law."""
    own = law.parameters()
    return {f"{table}.{name}": each for name, each in optional_keys(law).items() if name not in own}


def in_use(errors: ValidationErrors, declared: Mapping[str, Parameter]) -> dict[str, Parameter]:
    """Return those of some keys that are written or varied."""
    varied = errors.chosen("loading.vary", declared)
    return {k: each for k, each in declared.items() if k == varied or errors.written(k) is not None}


def parameters_of(laws: Mapping[str, Any]) -> dict[str, Parameter]:
    """Return the keys of the laws of some tables. A table whose law is None has none."""
    return {
        f"{table}.{name}": parameter
        for table, law in laws.items()
        for name, parameter in (law.parameters().items() if law else ())
    }


def value_of(errors: ValidationErrors, key: str, declared: Parameter) -> float | None:
    """Return the value of a key, or its default."""
    value = errors.quantity(key, declared)
    return declared.default if errors.written(key) is None else value


def require_parameters(errors: ValidationErrors, declared: Mapping[str, Parameter]) -> None:
    """Complain of those that are neither written, nor varied, nor optional."""
    given = set(in_use(errors, declared))
    for key, parameter in declared.items():
        pair = {key, f"{key.rpartition('.')[0]}.{parameter.goes_with}"} & declared.keys()
        if parameter.default is None and key not in given:
            errors.require(key)
        elif pair & given and pair - given:
            errors.add(min(pair - given), f"missing; it goes with {min(pair & given)}")


def instance[L: Law](table: str, law: type[L], values: Mapping[str, Any]) -> L:
    """Return the law of a table, with its values."""
    return law(*(values[f"{table}.{name}"] for name in law.parameters()))


def require_stable(table: str, law: Law) -> None:
    """Refuse a law that describes no material at rest."""
    if fault := fault_at_rest(law):
        raise InputError(f'{table}.law = "{law.name}": {fault}')


def bending_tables(physics: Physics, loading: Loading | None) -> list[str]:
    """Return the tables of the surfaces whose bending stiffness is not 0 throughout."""
    found = []
    for key, value in physics.values.items():
        table, _, name = key.rpartition(".")
        is_of_law = table in physics.laws and name in physics.laws[table].parameters()
        if name == "bending" and not is_of_law and (value or (loading and loading.vary == key)):
            found.append(table)
    return sorted(found)


def refuse_bending_in_3d(physics: Physics, loading: Loading | None) -> None:
    """Refuse a surface with a bending stiffness."""
    if tables := bending_tables(physics, loading):
        raise InputError(
            f"{tables[0]}.bending: a bending stiffness is not available in 3d; it needs the "
            "axisymmetric models of a cylinder, or an axisymmetric or plane-strain [body]"
        )
