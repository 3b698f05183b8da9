"""The work of a force on flat ends, and that of a fluid in a channel.

Each load is an unknown in the real element. A further equation either gives it, or gives the
length or the volume on which it does work; it is then a Lagrange multiplier.
"""

import ufl
from ufl.core.expr import Expr

from fesurf.laws import parameter
from fesurf.mechanics.kinematics import Kinematics
from fesurf.mechanics.term import Term, Unknown, unknown


class EndForce(Term):
    """−force × elongation, on ends that a support keeps flat, so that only the resultant matters.

    Attributes:
        area: The reference area of one end.
    """

    area: float = parameter()
    force: Expr = unknown(Unknown.SCALAR)

    def energy(self, k: Kinematics) -> Expr:
        return -self.force / self.area * ufl.dot(k.u, k.N)


class EnclosedFluid(Term):
    """−P (V − v V₀) on the wall of a channel, whose volume is V, and V₀ at rest.

    By the divergence theorem, V is half the flux of the position across the x axis into the fluid.
    Flat lids across that axis have no such flux, so they close the channel without being meshed.
    """

    pressure: Expr = unknown(Unknown.SCALAR)
    volume: Expr = unknown(Unknown.SCALAR)

    def energy(self, k: Kinematics) -> Expr:
        V = -(k.x[1] * k.area_vector[1] + k.x[2] * k.area_vector[2]) / 2
        at_rest = -(k.X[1] * k.N[1] + k.X[2] * k.N[2]) / 2
        return -self.pressure * (V - self.volume * at_rest)

    def quadrature_degree(self, degree: int) -> int:
        return 3 * degree  # which makes the volume exact
