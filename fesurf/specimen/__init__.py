"""The problem that solvers see: lengths over the radius, stresses over a reference modulus.

A specimen is made of a cross-section, ends, its loads and a material. The models put questions to
these parts, and never ask what kind a part is.
"""

from fesurf.specimen.material import Material
from fesurf.specimen.scalars import UNCHANGED, ScalarUnknowns
from fesurf.specimen.scaling import scale
from fesurf.specimen.specimen import Preloading, Scales, Specimen

__all__ = ["UNCHANGED", "Material", "Preloading", "ScalarUnknowns", "Scales", "Specimen", "scale"]
