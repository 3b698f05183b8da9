"""The potentials of a motion. Their derivatives by the velocity are a force and a momentum."""

import ufl
from ufl.core.expr import Expr

from fesurf.laws import parameter
from fesurf.mechanics.kinematics import Kinematics
from fesurf.mechanics.term import Term, Unknown, unknown


class ViscousDissipation(Term):
    """Rayleigh's dissipation potential η J D : D, where D is the rate of deformation."""

    viscosity: float = parameter("viscosity")
    velocity: Expr = unknown(Unknown.VELOCITY)

    def energy(self, k: Kinematics) -> Expr:
        D = ufl.sym(k.grad(self.velocity) * ufl.inv(k.F))
        return self.viscosity * k.J * ufl.inner(D, D)


class KineticEnergy(Term):
    """ρ v · v / 2, with the density ρ per reference volume."""

    density: float = parameter("density")
    velocity: Expr = unknown(Unknown.VELOCITY)

    def energy(self, k: Kinematics) -> Expr:
        return self.density * ufl.dot(self.velocity, self.velocity) / 2
