"""The bending energy of a surface, in a mixed form that needs only first derivatives."""

import ufl
from ufl.core.expr import Expr

from fesurf.laws import parameter
from fesurf.mechanics.kinematics import Kinematics, VectorField
from fesurf.mechanics.term import Term, Unknown, unknown

# Of μ times the cube of the body's size. It stands for 0, which would leave the moment open.
LEAST_BENDING = 1e-24
# Times that size: what the error of a `moment` counts against in Newton's method. In a small cell
# that error is the rounding of a second derivative. Where it matters, the displacement shows it.
MOMENT_SIZE = 1e4


def acting_stiffness(stiffness: float, share: float, least: float) -> float:
    """Return the bending stiffness that acts with a `share` of the surface energies.

    It grows as the cube of that share. The bent zone at a hinge, and the compression at which the
    surface wrinkles, then both grow in proportion.
    """
    return max(share * share * share * stiffness, least)


class Bending(Term):
    """Helfrich's (κ/2)(2H − c₀)² per deformed area, as the largest value over a vector M of

        M · (2H − c₀) n − M · M / 2κ.

    On a surface with no edge, the integral of M · 2H n is that of the surface divergence of M. At
    an edge, each component of M that is left free makes that of the conormal vanish. So M = 0 is a
    hinge, and the supports of a mirror plane give a right angle.

    The bending moment M is `factor` × `moment` / `length`². With κ as the factor, the unknown is a
    length that stays finite as κ vanishes.

    Attributes:
        curvature: The spontaneous curvature c₀.
        compliance: The factor over κ. Surfaces that go on into each other have one factor.
        length: The size of the body.
    """

    curvature: float = parameter("curvature")
    compliance: float = parameter(default=1.0)
    length: float = parameter("length", default=1.0)
    moment: VectorField = unknown(Unknown.MOMENT)

    def energy(self, k: Kinematics) -> Expr:
        M, gradient = (each / self.length**2 for each in self.moment)
        work = k.area_change(gradient) - self.curvature * ufl.dot(M, k.area_vector)
        return work - self.compliance * k.Js * ufl.dot(M, M) / 2
