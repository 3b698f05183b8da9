"""The built-in surface laws. In each, `gamma` is the tension that no stretch changes."""

from fesurf.laws.declaration import Expression, SurfaceLaw, log, parameter


class Tension(SurfaceLaw, name="tension"):
    """Γ = γ Js: the constant tension of a liquid."""

    gamma: float = parameter("tension", at_least=0)

    def energy(self, I1s: Expression, Js: Expression) -> Expression:
        return self.gamma * Js


class Elastic(SurfaceLaw, name="elastic"):
    """Γ = γ Js + μ (I1s − 2 − 2 ln Js) / 2 + μ ν / (1 − ν) ((Js² − 1) / 2 − ln Js).

    `mu` is the shear modulus of the surface and `nu` its Poisson's ratio.
    """

    gamma: float = parameter("tension", at_least=0)
    mu: float = parameter("tension", at_least=0)
    nu: float = parameter(at_least=0, below=1)

    def energy(self, I1s: Expression, Js: Expression) -> Expression:
        shear = (I1s - 2 - 2 * log(Js)) / 2
        dilation = self.nu / (1 - self.nu) * ((Js**2 - 1) / 2 - log(Js))
        return self.gamma * Js + self.mu * (shear + dilation)


class Prestretched(Elastic, name="prestretched"):
    """Γ = γ Js + Γ₀(λp² I1s, λp² Js) / λp², where Γ₀ is the elastic law with no tension.

    It is a skin that was stretched by λp in both directions before it was bonded to the bulk.
    """

    prestretch: float = parameter(above=0)

    def energy(self, I1s: Expression, Js: Expression) -> Expression:
        area = self.prestretch**2
        return self.gamma * Js + Elastic(0, self.mu, self.nu).energy(area * I1s, area * Js) / area
