"""What a run is: its schema, its units, and how it is read."""

from fesurf.case.definition import Case
from fesurf.case.reading import CaseSource, load_case

__all__ = ["Case", "CaseSource", "load_case"]
