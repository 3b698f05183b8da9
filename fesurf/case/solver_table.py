"""The table [solver]: how accurately to trace, for how long, and which branch."""

from fesurf.case.definition import Solver
from fesurf.case.validation import ValidationErrors
from fesurf.jsonable import Json
from fesurf.laws import Parameter

_TOLERANCE = Parameter("number", 1e-9, 1e-2, True, True)
_COUNTS = {"max_steps": 100_000, "mode": 1000, "secondary": 1000}  # the most of each
_UNKNOWNS = 1000, 100_000_000
KEYS = ("tolerance", *_COUNTS, "off_axis", "max_unknowns")


def read(errors: ValidationErrors, usual_tolerance: float = Solver.tolerance) -> Solver:
    """Return the values of the table, or their defaults."""
    errors.only("solver", KEYS)
    tolerance = errors.quantity("solver.tolerance", _TOLERANCE) or usual_tolerance
    steps, mode, secondary = (errors.count(f"solver.{n}", 1, m) for n, m in _COUNTS.items())
    rows: Json = {"sample": None, "all": "all", "none": "none"}
    off_axis = rows.get(errors.choice("solver.off_axis", rows, "choice of rows") or "")
    unknowns = errors.count("solver.max_unknowns", *_UNKNOWNS)
    return Solver(tolerance, steps or Solver.max_steps, mode, secondary, off_axis, unknowns)
