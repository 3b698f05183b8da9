"""A law's energy as a function of the deformation in one plane, in SymPy.

That plane is the meridian one of the bulk, or the tangent plane of a surface. Its principal
stretches are λ₁ and λ₂, and in the bulk λ₃ is the hoop stretch. Isotropy leaves two moduli against
its shears, which also give the stress: ∂W/∂F = one_shear F − both_shears cof F.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import sympy

from fesurf.laws.declaration import Expression

I1, I2, J, I1s, Js = sympy.symbols("I1 I2 J I1s Js")
l1, l2, l3 = sympy.symbols("l1 l2 l3")
where = sympy.Function("where")  # its second argument where its first is negative, else its third

# Of (λ₁ − λ₂)/(λ₁ + λ₂). Below it a quotient gives way to its limit. Rounding in the one and
# truncation in the other are both about 1e-10 there, and less everywhere else.
_COINCIDENT = sympy.Rational(1, 100_000)


class Planar(NamedTuple):
    """The deformation gradient in the meridian plane."""

    z_Z: Expression
    z_R: Expression
    r_Z: Expression
    r_R: Expression

    @property
    def area(self) -> Expression:
        """λ₁λ₂."""
        return self.z_Z * self.r_R - self.z_R * self.r_Z

    @property
    def cofactor(self) -> "Planar":
        """The derivative of the area."""
        return Planar(self.r_R, -self.r_Z, -self.z_R, self.z_Z)

    @property
    def mean(self) -> Expression:
        """(λ₁ + λ₂)/2."""
        return sympy.sqrt((self.z_Z + self.r_R) ** 2 + (self.r_Z - self.z_R) ** 2) / 2

    @property
    def spread(self) -> Expression:
        """(λ₁ − λ₂)²/4."""
        return ((self.z_Z - self.r_R) ** 2 + (self.r_Z + self.z_R) ** 2) / 4


class Density(ABC):
    """Three terms in variables of its own, and how to put a deformation into such a term."""

    energy: Expression
    one_shear: Expression  # the second derivative by one shear twice
    both_shears: Expression  # and by both

    @abstractmethod
    def unsheared(self, term: Expression) -> Expression:
        """A term as a function of λ₁ and λ₂."""

    @abstractmethod
    def sheared(self, term: Expression, F: Planar) -> Expression:
        """A term as a function of F."""

    def differentiable(self, F: Planar) -> Expression:
        """The energy as a function of F, in a form whose two derivatives are never 0/0."""
        return self.sheared(self.energy, F)


class OfInvariants(Density):
    """Its variables are I1s = λ₁² + λ₂² and Js = λ₁λ₂, which are polynomials in F."""

    def __init__(self, declared: Expression) -> None:
        self.energy = declared.xreplace({I1: I1s + l3**2, I2: l3**2 * I1s + Js**2})
        self.one_shear, self.both_shears = 2 * self.energy.diff(I1s), -self.energy.diff(Js)

    def unsheared(self, term: Expression) -> Expression:
        return term.xreplace({I1s: l1**2 + l2**2, Js: l1 * l2})

    def sheared(self, term: Expression, F: Planar) -> Expression:
        return term.xreplace({I1s: sum(entry**2 for entry in F), Js: F.area})


class OfStretches(Density):
    """Its variables are λ₁ and λ₂ themselves, which are not smooth in F where they coincide."""

    def __init__(self, declared: Expression) -> None:
        W_1, W_2 = declared.diff(l1), declared.diff(l2)
        self._limit = (W_1.diff(l1) + W_2.diff(l2)) / 2 - W_1.diff(l2)  # of the quotient below
        apart = (l1 - l2) ** 2 - (_COINCIDENT * (l1 + l2)) ** 2
        of_differences = where(apart, self._limit, (W_1 - W_2) / (l1 - l2))
        of_sums = (W_1 + W_2) / (l1 + l2)
        self.energy = declared
        self.one_shear = (of_differences + of_sums) / 2
        self.both_shears = (of_differences - of_sums) / 2

    def unsheared(self, term: Expression) -> Expression:
        return term

    def sheared(self, term: Expression, F: Planar) -> Expression:
        return _at(term, F.mean, sympy.sqrt(F.spread))

    def differentiable(self, F: Planar) -> Expression:
        """Where the stretches coincide, that is the beginning of its series in their spread."""
        least = (_COINCIDENT * F.mean) ** 2
        apart = F.spread - least
        series = _at(self.energy, F.mean, 0) + F.spread * _at(self._limit, F.mean, 0)
        half_gap = sympy.sqrt(where(apart, least, F.spread))  # finite in the unused branch too
        return where(apart, series, _at(self.energy, F.mean, half_gap))


def _at(term: Expression, mean: Expression, half_gap: Expression) -> Expression:
    return term.xreplace({l1: mean + half_gap, l2: mean - half_gap})
