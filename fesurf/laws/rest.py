"""Whether a law, with its values, describes a material at rest."""

import numpy as np

from fesurf.laws import kernels
from fesurf.laws.declaration import BulkLaw, Energy, Law

_NEGLIGIBLE_MODULUS = 1e-6  # of the largest modulus
_SINGULAR = (
    "its shear modulus is not finite at rest; if that is because two stretches are equal there, "
    "declare it by principal_energy"
)


def fault_at_rest(law: Law) -> str | None:
    """Return why a law cannot be used, if it cannot."""
    energy, values = kernels.energy_of(type(law)), [getattr(law, key) for key in law.parameters()]
    return _of_bulk(energy, values) if isinstance(law, BulkLaw) else _of_surface(energy, values)


def _of_bulk(energy: Energy, values: list[float]) -> str | None:
    rest = kernels.at_rest(energy, values)
    if not np.isfinite(rest.shear_modulus):
        return _SINGULAR
    if rest.shear_modulus <= 0:
        return "it is not stable at rest: its shear modulus at rest is not positive"
    if not kernels.is_compressible(energy):
        return None
    if not abs(rest.stress) < _NEGLIGIBLE_MODULUS * rest.shear_modulus:
        return "a compressible law must be free of stress at rest"
    if rest.bulk_modulus <= 0:
        return "it is not stable at rest: its bulk modulus at rest is not positive"
    return None


def _of_surface(energy: Energy, values: list[float]) -> str | None:
    """Return what is wrong with a surface at rest: a negative stiffness in its plane."""
    arguments = np.array([1.0, 1.0, *values])
    _, *derivatives, stretching = kernels.surface_moduli(energy)(*arguments)
    _, shear, _ = kernels.surface_shears(energy)(*arguments)
    terms = np.array([*derivatives, stretching, shear])
    if min(stretching, shear) < -_NEGLIGIBLE_MODULUS * np.abs(terms).max():
        return "it is not stable at rest: a stiffness in its own plane is negative"
    return None
