"""The homogeneous solid cylinder: the paper's Φ, N, a and B as functions of the stretch λ."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fesurf.arrays import Floats
from fesurf.laws import kernels
from fesurf.specimen import Material
from fesurf.specimen.cross_sections import OUTER
from fesurf.specimen.material import SurfaceModuli

STRETCHES = np.geomspace(1e-3, 1e3, 241)  # where uniform states are looked for
_MAX_CHANGE = 0.4  # of ln a, in one step
_MAX_ITERATIONS = 60  # of such steps, which span ten decades


@dataclass(frozen=True)
class Homogeneous:
    """The response at each of some stretches; NaN where a law is past its limit."""

    radius: Floats  # a
    radius_rate: Floats  # da/dλ
    energy: Floats  # Φ, without the work of the load
    stress: Floats  # N = 2 dΦ/dλ
    curvature: Floats  # Φ''
    pressure: Floats
    warping: Floats  # η a_λ / ζ
    modulus: Floats  # B


def homogeneous(material: Material, stretch: Floats | float) -> Homogeneous:
    """Return the response of a solid cylinder at the given stretches."""
    compiled = kernels.fibre_derivatives(material.bulk.law, material.surface.law)
    surface, values = material.surface, (*material.bulk.values, *material.surface.values)
    lam = np.asarray(stretch, dtype=float)[()]
    compressible = material.bulk.is_compressible

    def derivatives(a: Floats) -> tuple[Floats, Floats | float]:
        """Return those of Φ, the bulk's terms and three of Γ; and the `tilt` of bending."""
        terms = compiled(a, lam, *values)
        if surface.bending is None:
            return terms, 0.0
        G = SurfaceModuli(*surface.bending_moduli(OUTER, a, lam))
        terms[:6] += G.energy, G.G_1, G.G_2, G.G_11, G.G_12, G.G_22
        terms[-3:] += G.G_2, G.G_12, G.G_22
        return terms, G.tilt

    with np.errstate(all="ignore"):
        a = lam**-0.5
        if compressible:
            a = _transverse_equilibrium(lambda a: derivatives(a)[0], a)
        terms, tilt = derivatives(a)
        phi, phi_a, phi_l, phi_aa, phi_al, phi_ll, zeta, both_shears, W_J, G_2, G_12, G_22 = terms
        a_l = -phi_al / phi_aa if compressible else -a / (2 * lam)
        pressure = -W_J if compressible else phi_a / (a * lam)
        of_radius = 0.0 if compressible else phi_a * 3 * a / (4 * lam**2)
        # As shear moduli, ζ and η a_λ are regular where the paper's quotients are 0/0.
        eta_a_l = (a * pressure + both_shears - G_12) * a_l - G_22
        return Homogeneous(
            radius=a,
            radius_rate=a_l,
            energy=phi,
            stress=2 * (phi_l + phi_a * a_l),
            curvature=phi_ll + 2 * phi_al * a_l + phi_aa * a_l**2 + of_radius,
            pressure=pressure,
            warping=eta_a_l / zeta,
            modulus=((zeta * a_l) ** 2 - eta_a_l**2) / (4 * zeta) + a_l**2 * (G_2 / lam + tilt),
        )


def _transverse_equilibrium(derivatives: Callable[[Floats], Floats], a: Floats) -> Floats:
    """Return the root of ∂Φ/∂a, by Newton's method in ln a with steps that always go downhill."""
    for _ in range(_MAX_ITERATIONS):
        _, slope, _, curvature = derivatives(a)[:4]
        step = np.clip(slope / (a * np.abs(curvature)), -_MAX_CHANGE, _MAX_CHANGE)
        a = a * np.exp(-step)
        if not np.any(np.abs(step) > 1e-9):  # the next step would be below rounding
            return np.asarray(a)
    return np.where(np.abs(step) > 1e-9, np.nan, a)
