"""The stored energy of a hyperelastic solid, and that of an elastic surface."""

import ufl
from ufl.core.expr import Expr

from fesurf.arrays import Floats
from fesurf.laws import Energy, kernels, parameter
from fesurf.mechanics.kinematics import Kinematics
from fesurf.mechanics.term import Term, Unknown, unknown

_FUNCTIONS = {name: getattr(ufl, name.replace("log", "ln")) for name in kernels.FUNCTIONS}
_FUNCTIONS["where"] = lambda sign, *values: ufl.conditional(ufl.lt(sign, 0), *values)


class IncompressibleSolid(Term):
    """W(C) − p (J − 1), and an augmentation that vanishes for the exact solution.

    Without the augmentation, discrete fields that change the volume within a cell draw energy from
    the capillary pressure, and count as unstable modes. Like that pressure, it acts on the deformed
    volume, and on a section it grows as the hoop stretch falls.

    A solid that swells by s has the energy s³ W(F/s).

    Attributes:
        law: The stored energy W.
        law_values: The values of the law's parameters.
        augmentation: The modulus of the square of the error in volume.
        swelling: The linear stretch at which the solid is free of stress.
    """

    law: Energy
    law_values: tuple[Floats | float, ...] = parameter()
    augmentation: float = parameter("stress")
    swelling: float = parameter(default=1.0)
    pressure: Expr = unknown(Unknown.MULTIPLIER)

    def energy(self, k: Kinematics) -> Expr:
        return self._energy_at(k, dilation=1.0)

    def _energy_at(self, k: Kinematics, dilation: Expr) -> Expr:
        s = self.swelling
        C, excess = k.C, k.J / s**3 - dilation
        strain = [C[i, j] / s**2 for i, j in ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))]
        W = kernels.bulk_density(self.law, _FUNCTIONS, *strain, dilation, *self.law_values)
        hoop = ufl.sqrt(strain[2]) if k.mesh.geometric_dimension == 2 else 1.0
        modulus = self.augmentation / (hoop * dilation)
        return s**3 * (W - self.pressure * excess + modulus / 2 * excess**2)


class CompressibleSolid(IncompressibleSolid):
    """W(C, θ) − p (J − θ). The dilation θ is a field of its own, so that nothing locks."""

    dilation: Expr = unknown(Unknown.FIELD)

    def energy(self, k: Kinematics) -> Expr:
        return self._energy_at(k, self.dilation)


class SurfaceEnergy(Term):
    """Γ(I1s, Js), where I1s = Fs : Fs.

    Attributes:
        law: The energy Γ.
        law_values: The values of the law's parameters.
    """

    law: Energy
    law_values: tuple[Floats | float, ...] = parameter()

    def energy(self, k: Kinematics) -> Expr:
        I1s = ufl.inner(k.Fs, k.Fs)
        return kernels.surface_density(self.law, _FUNCTIONS, I1s, k.Js, *self.law_values)
