"""What a run is: its schema, its units, and how it is read."""

from fesurf.case.body import BodyCase
from fesurf.case.definition import Case
from fesurf.case.reading import CaseSource, load_case

__all__ = ["BodyCase", "Case", "CaseSource", "load_case"]
