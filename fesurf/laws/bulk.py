"""The built-in bulk laws. In each, the shear modulus at rest is `mu`, or the sum of its kind."""

from fesurf.laws.declaration import BulkLaw, Expression, log, parameter


class NeoHookean(BulkLaw, name="neo-hookean"):
    """W = μ (I1 − 3) / 2, incompressible."""

    mu: float = parameter("stress", above=0)

    def energy(self, I1: Expression, I2: Expression, J: Expression) -> Expression:
        return self.mu * (I1 - 3) / 2


class Gent(BulkLaw, name="gent"):
    """W = −μ (jm / 2) ln(1 − (I1 − 3) / jm), incompressible. It locks at I1 − 3 = jm."""

    mu: float = parameter("stress", above=0)
    jm: float = parameter(above=0)

    def energy(self, I1: Expression, I2: Expression, J: Expression) -> Expression:
        return -self.mu * self.jm / 2 * log(1 - (I1 - 3) / self.jm)


class MooneyRivlin(BulkLaw, name="mooney-rivlin"):
    """W = μ ((1 − β)(I1 − 3) + β (I2 − 3)) / 2, incompressible."""

    mu: float = parameter("stress", above=0)
    beta: float = parameter(at_least=0, at_most=1)

    def energy(self, I1: Expression, I2: Expression, J: Expression) -> Expression:
        return self.mu * ((1 - self.beta) * (I1 - 3) + self.beta * (I2 - 3)) / 2


class CompressibleNeoHookean(BulkLaw, name="compressible-neo-hookean"):
    """W = μ (I1 − 3 − 2 ln J) / 2 + μ ν / (1 − 2ν) ((J² − 1) / 2 − ln J); ν is Poisson's ratio."""

    mu: float = parameter("stress", above=0)
    nu: float = parameter(at_least=0, below=0.5)

    def energy(self, I1: Expression, I2: Expression, J: Expression) -> Expression:
        shear = (I1 - 3 - 2 * log(J)) / 2
        return self.mu * (shear + self.nu / (1 - 2 * self.nu) * ((J**2 - 1) / 2 - log(J)))


class Yeoh(BulkLaw, name="yeoh"):
    """W = μ (x + c2 x² + c3 x³) / 2 with x = I1 − 3, incompressible."""

    mu: float = parameter("stress", above=0)
    c2: float = parameter()
    c3: float = parameter()

    def energy(self, I1: Expression, I2: Expression, J: Expression) -> Expression:
        x = I1 - 3
        return self.mu * (x + self.c2 * x**2 + self.c3 * x**3) / 2


class Ogden(BulkLaw, name="ogden"):
    """W = Σ 2 μᵢ / αᵢ² (λ₁^αᵢ + λ₂^αᵢ + λ₃^αᵢ − 3), incompressible, with up to three terms."""

    mu: float = parameter("stress")
    alpha: float = parameter(nonzero=True)
    mu2: float = parameter("stress", default=0.0)
    alpha2: float = parameter(nonzero=True, default=2.0, goes_with="mu2")
    mu3: float = parameter("stress", default=0.0)
    alpha3: float = parameter(nonzero=True, default=2.0, goes_with="mu3")

    def principal_energy(self, l1: Expression, l2: Expression, l3: Expression) -> Expression:
        terms = (self.mu, self.alpha), (self.mu2, self.alpha2), (self.mu3, self.alpha3)
        return sum(2 * mu / a**2 * (l1**a + l2**a + l3**a - 3) for mu, a in terms)
