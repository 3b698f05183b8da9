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

# Of (λ₁ − λ₂)/(λ₁ + λ₂). Below it a quotient is taken at its limit. Rounding in the one and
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
        """Return a term as a function of λ₁ and λ₂."""

    @abstractmethod
    def sheared(self, term: Expression, F: Planar) -> Expression:
        """Return a term as a function of F."""

    @abstractmethod
    def of_invariants(self, trace: Expression, area: Expression) -> Expression:
        """Return the energy in λ₁² + λ₂² and λ₁λ₂, in a form whose derivatives are never 0/0."""

    @abstractmethod
    def of_strain(self, C: sympy.Matrix) -> Expression:
        """Return the energy of a bulk in the right Cauchy–Green tensor, twice differentiable."""


class OfInvariants(Density):
    """An energy in I1s = λ₁² + λ₂² and Js = λ₁λ₂, which are polynomials in F."""

    def __init__(self, declared: Expression) -> None:
        self._declared = declared
        self.energy = declared.xreplace({I1: I1s + l3**2, I2: l3**2 * I1s + Js**2})
        self.one_shear, self.both_shears = 2 * self.energy.diff(I1s), -self.energy.diff(Js)

    def unsheared(self, term: Expression) -> Expression:
        return term.xreplace({I1s: l1**2 + l2**2, Js: l1 * l2})

    def sheared(self, term: Expression, F: Planar) -> Expression:
        return term.xreplace({I1s: sum(entry**2 for entry in F), Js: F.area})

    def of_invariants(self, trace: Expression, area: Expression) -> Expression:
        return self.energy.xreplace({I1s: trace, Js: area})

    def of_strain(self, C: sympy.Matrix) -> Expression:
        return self._declared.xreplace({I1: C.trace(), I2: C.adjugate().trace()})


class OfStretches(Density):
    """An energy in λ₁ and λ₂ themselves, which are not smooth in F where they coincide."""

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

    def of_invariants(self, trace: Expression, area: Expression) -> Expression:
        """Expand the energy in the spread of the stretches, where those coincide."""
        mean, spread, half_gap = _mean_and_gap(trace, area)
        series = _at(self.energy, mean, 0) + spread * _at(self._limit, mean, 0)
        return where(spread - (_COINCIDENT * mean) ** 2, series, _at(self.energy, mean, half_gap))

    def of_strain(self, C: sympy.Matrix) -> Expression:
        """Return the energy, exact to second order in the out-of-plane shears C₁₃ and C₂₃.

        A plane or an axisymmetric state has no such shears, and an azimuthal mode needs no higher
        order. A shear b between the directions i and 3 adds b² (∂W/∂cᵢ − ∂W/∂c₃)/(cᵢ − c₃), where
        the c are the squares of the principal stretches.
        """
        plane, shear = C[:2, :2], C[:2, 2]
        trace, area = plane.trace(), sympy.sqrt(plane.det())
        mean, _, half_gap = _mean_and_gap(trace, area)
        quotient = self.both_shears / (2 * l1 * l2)
        first, second = (
            _at(quotient.xreplace(renamed), mean, half_gap)
            for renamed in ({l2: l3, l3: l2}, {l1: l3, l3: l1})
        )
        direction = (plane - trace / 2 * sympy.eye(2)) / (2 * mean * half_gap)
        sheared = (first + second) * shear.dot(shear) + (first - second) * shear.dot(
            direction * shear
        )
        return (self.of_invariants(trace, area) + sheared / 2).xreplace({l3: sympy.sqrt(C[2, 2])})


def _mean_and_gap(trace: Expression, area: Expression) -> tuple[Expression, ...]:
    """Return (λ₁ + λ₂)/2, (λ₁ − λ₂)²/4, and |λ₁ − λ₂|/2 with a floor that keeps it finite."""
    mean, spread = sympy.sqrt(trace + 2 * area) / 2, (trace - 2 * area) / 4
    least = (_COINCIDENT * mean) ** 2
    return mean, spread, sympy.sqrt(where(spread - least, least, spread))


def _at(term: Expression, mean: Expression, half_gap: Expression) -> Expression:
    return term.xreplace({l1: mean + half_gap, l2: mean - half_gap})
