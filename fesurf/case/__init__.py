"""What a run is: its schema, its units, how it is read, and its scaled form."""

from fesurf.case.definition import Case
from fesurf.case.reading import CaseSource, load_case
from fesurf.case.scaled import Material, Scales, Specimen, scale

__all__ = ["Case", "CaseSource", "Material", "Scales", "Specimen", "load_case", "scale"]
