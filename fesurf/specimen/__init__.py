"""The problem that solvers see: lengths over the radius, stresses over a reference modulus."""

from fesurf.specimen.scaling import Material, Scales, Specimen, scale

__all__ = ["Material", "Scales", "Specimen", "scale"]
