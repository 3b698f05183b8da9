"""A single neck or bulge in an infinite cylinder, from the first integral Φ − B λ'²/2 = Φ(λ∞)."""

import numpy as np
import scipy

from fesurf.arrays import Floats
from fesurf.errors import SolverError
from fesurf.numerics import polynomials
from fesurf.reduced.finite import ill_posed
from fesurf.specimen import Material
from fesurf.theory.fibre import homogeneous

# λ = λ∞ + (λ0 − λ∞) sech² u takes both singular ends out of the integral for Z(λ). The cells in u
# are graded towards 0, where a plateau grows without bound in the Maxwell limit.
_EDGES = np.concatenate([[0.0], np.geomspace(1e-7, 0.3, 16), np.linspace(0.6, 3, 7), [4, 5.5, 7]])


def _remainder(material: Material, base: float, offsets: Floats) -> Floats:
    """Return (Φ(base + δ) − Φ(base) − Φ'(base) δ) / δ², with no cancellation for small δ."""
    points, weights = polynomials.gauss(10)
    curvature = homogeneous(material, base + offsets[..., None] * points).curvature
    near = curvature @ (weights * (1 - points))
    here, there = homogeneous(material, base), homogeneous(material, base + offsets)
    with np.errstate(all="ignore"):
        far = (there.energy - here.energy - here.stress / 2 * offsets) / offsets**2
    return np.where(np.abs(offsets) < 0.2 * base, near, far)


def central_stretch(material: Material, remote: float, other_phase: float) -> float:
    """Return λ0, the root of Φ(λ0) = Φ(λ∞) between λ∞ and the well of Φ near `other_phase`."""
    stress, well = float(homogeneous(material, remote).stress), other_phase
    for _ in range(60):
        state = homogeneous(material, well)
        step = float((state.stress - stress) / (2 * state.curvature))
        step = min(max(step, -0.3 * well), 0.3 * well)
        while not np.isfinite(homogeneous(material, well - step).energy):
            step /= 2
        well -= step
        if abs(step) < 1e-13 * well:
            break

    def excess(offset: float) -> float:
        return float(_remainder(material, remote, np.array(offset)))

    if excess(well - remote) >= 0:
        return well  # the Maxwell limit, to rounding
    return remote + float(scipy.optimize.brentq(excess, 0.0, well - remote, xtol=1e-15))


def profile(
    material: Material, remote: float, centre: float, degree: int = 6
) -> tuple[Floats, Floats, Floats]:
    """Return Z, z and λ by cell and node, from the centre until the feature is down to 3e-6."""
    rule, height = polynomials.basis(degree), centre - remote
    u = polynomials.spread(_EDGES, rule.nodes)
    stretch = remote + height / np.cosh(u) ** 2
    modulus = homogeneous(material, stretch).modulus
    if not np.all(modulus > 0):
        raise SolverError(
            ill_posed(f"at the stretch {stretch.flat[modulus.argmin()]:.3g}"), "ill-posed"
        )
    drop = -height * np.tanh(u) ** 2
    slope = float(np.diff(homogeneous(material, np.array([remote, centre])).stress)[0]) / 2
    inner = max(-height * slope, 1e-14) - height * drop * _remainder(material, centre, drop)
    inner *= np.cosh(u) ** 4
    with np.errstate(all="ignore"):
        outer = _remainder(material, remote, stretch - remote) / np.tanh(u) ** 2
    rate = np.sqrt(2 * modulus / np.where(u < 0.7, inner / height**2, outer))  # dZ/du
    return polynomials.integral(_EDGES, rate), polynomials.integral(_EDGES, rate * stretch), stretch
