"""The table [dynamics]: what slows a specimen down, and how long it is followed."""

from fesurf.case import keys
from fesurf.case.definition import Dynamics
from fesurf.case.loading_table import listed
from fesurf.case.validation import ValidationErrors
from fesurf.laws import Parameter

_ADMITTED = keys.admitted(keys.DYNAMICS)
_QUANTITIES = {name: each for name, each in _ADMITTED.items() if isinstance(each, Parameter)}
_LEAST_DISTURBANCE = 1e-8  # rounding would be a part of a smaller one


def read(errors: ValidationErrors, has_mass: bool = False) -> Dynamics | None:
    """Return the values of the table, if the case has it. A body may have a mass of its own."""
    if "dynamics" not in errors.tables:
        return None
    errors.only("dynamics", keys.DYNAMICS)
    before = len(errors.problems)
    values = {name: errors.quantity(f"dynamics.{name}", each) for name, each in _QUANTITIES.items()}
    if len(errors.problems) == before and not (
        values["viscosity"] or values["density"] or has_mass
    ):
        errors.add("dynamics.viscosity", "give this or dynamics.density a value above 0")
    if 0 < (values["disturbance"] or 0) < _LEAST_DISTURBANCE:
        errors.add("dynamics.disturbance", f"must be 0, or at least {_LEAST_DISTURBANCE:g}")
    seed, mode = (errors.count(f"dynamics.{name}", _ADMITTED[name]) for name in ("seed", "mode"))
    given = {name: value for name, value in values.items() if value is not None}
    report = listed(errors, "dynamics.report", _ADMITTED["ramp"])
    return Dynamics(**given, report=report, seed=seed or 0, mode=mode)
