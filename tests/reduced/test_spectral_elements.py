"""The 1d model's discrete equations."""

import numpy as np
import pytest
from cases import case

from fesurf.numerics import polynomials
from fesurf.reduced.spectral_elements import Elements
from fesurf.specimen import scale
from fesurf.theory.fibre import homogeneous

EDGES = np.array([0.0, 7, 15, 30, 40])
Z = polynomials.joined(polynomials.spread(EDGES, polynomials.basis(8).nodes))


def test_the_jacobian_is_the_derivative_of_the_residual():
    elements, material = Elements(EDGES, 8), scale(case()).at(9.0)
    unknowns, change = np.append(1.5 + 0.3 * np.cos(Z / 9), 9), np.append(np.sin(Z / 5), 1)
    after, before = (elements.residual(unknowns + h * change, 1.5, material) for h in (1e-4, -1e-4))
    solve, _ = elements.factorized(unknowns, material)
    assert solve((after - before) / 2e-4) == pytest.approx(change, abs=1e-4)


@pytest.mark.parametrize("gamma", [7.0, 8.3, 8.6, 9.0])
def test_a_uniform_state_has_the_unstable_modes_of_the_dispersion_relation(gamma):
    material = scale(case()).at(gamma)
    state, k = homogeneous(material, np.array([1.5])), np.pi / 40 * np.arange(1, 50)
    _, unstable = Elements(EDGES, 8).factorized(np.append(0 * Z + 1.5, state.stress), material)
    assert unstable == np.sum(state.curvature + state.modulus * k**2 < 0)
