"""The potentials of loads: a force on flat ends, an enclosed fluid, and gravity.

A force or a pressure is an unknown in the real element. A further equation either gives it, or
gives the length or the volume on which it does work; it is then a Lagrange multiplier.
"""

import ufl
from ufl.core.expr import Expr

from fesurf.laws import parameter
from fesurf.mechanics.kinematics import Kinematics, in_3d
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
    """−P (V − v V₀) on the wall of a fluid, whose volume is V, and V₀ at rest.

    By the divergence theorem, V is the flux through the wall of a field along one axis. Flat lids
    along that axis have no such flux, and neither has one across it at which the field vanishes. So
    they close the wall without being meshed.

    Attributes:
        axis: The direction of the field: 0 for x, 1 for y, and 2 for z.
        level: The coordinate of the lid across that axis.
        level_at_rest: Its coordinate in the reference configuration.
        skew: In 3d the second coordinate is y − skew z, so a lid across it may be oblique.
    """

    axis: int = 1
    level: float = parameter("length", default=0.0)
    level_at_rest: float = parameter("length", default=0.0)
    skew: float = parameter(default=0.0)
    pressure: Expr = unknown(Unknown.SCALAR)
    volume: Expr = unknown(Unknown.SCALAR)

    def energy(self, k: Kinematics) -> Expr:
        V = -ufl.dot(self._field(k, k.x, self.level), k.area_vector)
        at_rest = -ufl.dot(self._field(k, k.X, self.level_at_rest), k.N)
        return -self.pressure * (V - self.volume * at_rest)

    def _field(self, k: Kinematics, x: Expr, level: Expr) -> Expr:
        is_oblique = self.axis == 1 and k.mesh.geometric_dimension == 3
        return k.unit_divergence(x, self.axis, level + self.skew * x[2] if is_oblique else level)

    def quadrature_degree(self, degree: int) -> int:
        return 3 * degree  # which makes the volume exact


class Gravity(Term):
    """−ρ g · x.

    Attributes:
        acceleration: The components of g along x, y and z.
        density: The mass per reference volume.
    """

    acceleration: tuple[float, ...] = parameter("acceleration")
    density: float = parameter("density")

    def energy(self, k: Kinematics) -> Expr:
        return -self.density * ufl.dot(in_3d(self.acceleration), k.x)


class Buoyancy(Gravity):
    """ρ J g · x: the work against the pressure of a bath of density ρ, which is 0 at the origin."""

    def energy(self, k: Kinematics) -> Expr:
        return -k.J * super().energy(k)
