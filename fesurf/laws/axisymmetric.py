"""The laws' densities in an axisymmetric deformation: the one source of theory and of forms.

The bulk density is W(I1, I2, θ) − p (J − θ). An incompressible law has θ = 1. In a compressible
one the dilation θ is a field of its own, so that nothing locks as the bulk modulus grows.
"""

from collections.abc import Callable

import sympy

from fesurf.arrays import Floats
from fesurf.laws import symbolic
from fesurf.laws.declaration import Expression, Law

hoop, z_Z, r_R, dilation, pressure, z_R, r_Z = BULK_VARIABLES = sympy.symbols(
    "hoop z_Z r_R dilation pressure z_R r_Z"
)
meridian = sympy.Symbol("meridian")  # the stretch of the surface along its generator
SURFACE_VARIABLES = (hoop, meridian)


@symbolic.remembered
def bulk_density(law: type[Law]) -> Expression:
    """The bulk density in `BULK_VARIABLES`."""
    plane = z_Z**2 + z_R**2 + r_Z**2 + r_R**2
    area = z_Z * r_R - z_R * r_Z
    volume = dilation if symbolic.is_compressible(law) else 1
    invariants = {symbolic.I1: hoop**2 + plane, symbolic.I2: hoop**2 * plane + area**2}
    stored = symbolic.energy(law).xreplace({**invariants, symbolic.J: dilation})
    return stored - pressure * (hoop * area - volume)


@symbolic.remembered
def surface_density(law: type[Law]) -> Expression:
    """The surface density in `SURFACE_VARIABLES`."""
    invariants = {symbolic.I1s: hoop**2 + meridian**2, symbolic.Js: hoop * meridian}
    return symbolic.energy(law).xreplace(invariants)


@symbolic.remembered
def bulk_stresses(law: type[Law]) -> Callable[..., Floats]:
    """The bulk density and its 7 first derivatives, from the variables and the parameters."""
    density = bulk_density(law)
    gradient = [density.diff(variable) for variable in BULK_VARIABLES]
    return symbolic.vectorized([*BULK_VARIABLES, *symbolic.symbols(law)], [density, *gradient])


@symbolic.remembered
def bulk_moduli(law: type[Law]) -> Callable[..., Floats]:
    """The bulk density and its second derivatives in a state without shear.

    After the density come the 5 × 5 block of the first five variables, which are the arguments,
    and the 2 × 2 block of the shears. The two blocks are not coupled.
    """
    density = bulk_density(law)
    no_shear = {z_R: sympy.S.Zero, r_Z: sympy.S.Zero}
    normal, shear = BULK_VARIABLES[:5], BULK_VARIABLES[5:]
    plain = density.xreplace(no_shear)
    terms = [plain, *sympy.hessian(plain, normal), *sympy.hessian(density, shear)]
    arguments = [*normal, *symbolic.symbols(law)]
    return symbolic.vectorized(arguments, [term.xreplace(no_shear) for term in terms])


@symbolic.remembered
def surface_moduli(law: type[Law]) -> Callable[..., Floats]:
    """Γ, Γ₁, Γ₂, Γ₁₁, Γ₁₂ and Γ₂₂, from the hoop and meridian stretches and the parameters."""
    density = surface_density(law)
    first, second = density.diff(hoop), density.diff(meridian)
    terms = [density, first, second, first.diff(hoop), first.diff(meridian), second.diff(meridian)]
    return symbolic.vectorized([*SURFACE_VARIABLES, *symbolic.symbols(law)], terms)
