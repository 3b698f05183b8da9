"""SLEPc's eigenvalue nearest zero, against a dense solver."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from fesurf.solvers.eigenvalues import nearest_zero


@given(st.integers(0, 1000), st.integers(0, 30))
def test_the_softest_mode_is_that_of_a_dense_solver_however_many_weights_are_zero(seed, zeros):
    random = np.random.default_rng(seed)
    turn = np.linalg.qr(random.normal(size=(40, 40)))[0]
    matrix = turn * np.append(random.uniform(1, 9, 39), random.uniform(-0.01, 0.01)) @ turn.T
    weights = np.append(np.zeros(zeros), random.uniform(0.5, 2, 40 - zeros))
    exact = min(scipy.linalg.eigvals(matrix, np.diag(weights)).real, key=abs)
    value, mode = nearest_zero(lambda load: np.linalg.solve(matrix, load), weights, np.ones(40))
    assert value == pytest.approx(exact, rel=1e-4)
    assert matrix @ mode == pytest.approx(value * weights * mode, abs=1e-2 * abs(value))
