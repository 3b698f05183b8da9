"""The table [dynamics]: what slows a specimen down, and how long it is followed."""

from fesurf.case.definition import Dynamics
from fesurf.case.loading_table import listed
from fesurf.case.validation import ValidationErrors
from fesurf.laws import Parameter

_TIME = Parameter("time", 0.0, includes_low=True)
_QUANTITIES = {
    "viscosity": Parameter("viscosity", 0.0, includes_low=True),
    "density": Parameter("density", 0.0, includes_low=True),
    "duration": Parameter("time", 0.0),
    "ramp": _TIME,
    "disturbance": Parameter("number", 0.0, 0.1, True, True),
}
_LEAST_DISTURBANCE = 1e-8  # rounding would be a part of a smaller one
KEYS = (*_QUANTITIES, "report", "seed", "mode")


def read(errors: ValidationErrors, has_mass: bool = False) -> Dynamics | None:
    """Return the values of the table, if the case has it. A body may have a mass of its own."""
    if "dynamics" not in errors.tables:
        return None
    errors.only("dynamics", KEYS)
    before = len(errors.problems)
    values = {name: errors.quantity(f"dynamics.{name}", each) for name, each in _QUANTITIES.items()}
    if len(errors.problems) == before and not (
        values["viscosity"] or values["density"] or has_mass
    ):
        errors.add("dynamics.viscosity", "give this or dynamics.density a value above 0")
    if 0 < (values["disturbance"] or 0) < _LEAST_DISTURBANCE:
        errors.add("dynamics.disturbance", f"must be 0, or at least {_LEAST_DISTURBANCE:g}")
    seed, mode = errors.count("dynamics.seed", 0, 2**31), errors.count("dynamics.mode", 1, 1000)
    given = {name: value for name, value in values.items() if value is not None}
    return Dynamics(
        **given, report=listed(errors, "dynamics.report", _TIME), seed=seed or 0, mode=mode
    )
