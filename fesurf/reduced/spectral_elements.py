"""The energy ∫ Φ + B λ'²/2 dZ in spectral elements, with the mean stretch held.

The unknowns are λ at the nodes and, last, the multiplier of the mean stretch, which is N.
The ends' condition λ' = 0 is the natural one.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.numerics import polynomials
from fesurf.numerics.symmetric_factors import SymmetricFactors
from fesurf.specimen import Material
from fesurf.theory.fibre import homogeneous

STRETCHES, STRESS = slice(None, -1), -1  # among the unknowns
ENDS = [0, -2]  # the stretches at Z = 0 and Z = L

# B' and B'' by differences of fourth order: in closed form they need five derivatives of the laws.
_SPACING = 2e-3
_STENCIL = 1 + _SPACING * np.array([0.0, -2, -1, 1, 2])[:, None, None]
_DIFFERENCES = np.array([[0, 1, -8, 8, -1], [-30, -1, 16, 16, -1]]) / 12


@cache
def _tables(degree: int) -> tuple[Floats, Floats, Floats]:
    points, weights = polynomials.gauss(degree + 2)
    values = polynomials.basis(degree).at(points)
    return weights, values, values @ polynomials.basis(degree).derivative


class Elements:
    """The discrete equations on one grid."""

    def __init__(self, edges: Floats, degree: int) -> None:
        weights, self._values, self._slopes = _tables(degree)
        self._sizes = np.diff(edges)[:, None]
        self._weights = weights * self._sizes
        cells = np.arange(len(edges) - 1)[:, None]
        self.nodes: Integers = degree * cells + np.arange(degree + 1)
        self.length = float(edges[-1])
        self.measure = self._gathered(self._weights @ self._values)  # ∫ of each basis function

    def _gathered(self, by_cell: Floats) -> Floats:
        """Return, by node, the sum of what the cells that share it contribute."""
        return np.bincount(self.nodes.ravel(), by_cell.ravel()).astype(float, copy=False)

    def _terms(self, unknowns: Floats, material: Material) -> tuple[Floats, ...]:
        """Return λ', N, Φ'', B, B' and B'' by cell and point of quadrature."""
        nodal = unknowns[self.nodes]
        stretch, slope = nodal @ self._values.T, nodal @ self._slopes.T / self._sizes
        state = homogeneous(material, stretch * _STENCIL)
        first, second = (_DIFFERENCES @ state.modulus.reshape(5, -1)).reshape(2, *stretch.shape)
        step = _SPACING * stretch
        moduli = state.modulus[0], first / step, second / step**2
        return slope, state.stress[0], state.curvature[0], *moduli

    def residual(self, unknowns: Floats, mean_stretch: float, material: Material) -> Floats:
        """Return the weak form of Φ' − B' λ'²/2 − B λ'' = 0, and then the mean stretch."""
        slope, stress, _, B, B_1, _ = self._terms(unknowns, material)
        force = (stress - unknowns[STRESS] + B_1 * slope**2) / 2 * self._weights
        flux = B * slope * self._weights / self._sizes
        held = (mean_stretch * self.length - self.measure @ unknowns[STRETCHES]) / 2
        return np.append(self._gathered(force @ self._values + flux @ self._slopes), held)

    def factorized(
        self, unknowns: Floats, material: Material
    ) -> tuple[Callable[[Floats], Floats], int]:
        """Return the solver of the Jacobian, and the number of unstable modes."""
        slope, _, curvature, B, B_1, B_2 = self._terms(unknowns, material)

        def block(left: Floats, factor: Floats, right: Floats) -> Floats:
            return np.asarray((left.T * (factor * self._weights)[:, None, :]) @ right)

        mixed = block(self._values, B_1 * slope / self._sizes, self._slopes)
        blocks = block(self._values, curvature + B_2 * slope**2 / 2, self._values)
        blocks += (
            mixed + mixed.swapaxes(1, 2) + block(self._slopes, B / self._sizes**2, self._slopes)
        )
        size = len(unknowns)
        places = (self.nodes[:, :, None] * size + self.nodes[:, None, :]).ravel()
        matrix = np.bincount(places, blocks.ravel(), size * size).reshape(size, size)
        matrix[STRESS, STRETCHES] = matrix[STRETCHES, STRESS] = -self.measure / 2
        factors = SymmetricFactors(matrix)
        return factors.solve, factors.negative - 1  # one negative eigenvalue is the multiplier's
