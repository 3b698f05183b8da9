"""The table [solver]: how accurately to trace, for how long, and which branch."""

from fesurf.case import keys
from fesurf.case.definition import Solver
from fesurf.case.validation import ValidationErrors
from fesurf.jsonable import Json

_ADMITTED = keys.admitted(keys.SOLVER)


def read(errors: ValidationErrors, usual_tolerance: float = Solver.tolerance) -> Solver:
    """Return the values of the table, or their defaults."""
    errors.only("solver", keys.SOLVER)
    tolerance = errors.quantity("solver.tolerance", _ADMITTED["tolerance"]) or usual_tolerance
    given: Json = {
        name: errors.count(f"solver.{name}", allowed)
        for name, allowed in _ADMITTED.items()
        if isinstance(allowed, range)
    }
    rows = errors.choice("solver.off_axis", _ADMITTED["off_axis"], "choice of rows")
    given["off_axis"] = None if rows == "sample" else rows
    return Solver(tolerance, **{name: value for name, value in given.items() if value})
