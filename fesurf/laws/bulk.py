"""The built-in bulk laws. In each, `mu` is the shear modulus at rest."""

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
