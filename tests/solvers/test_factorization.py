"""The factors of a distributed matrix, against NumPy on the whole of it."""

import pytest
from cases import python

MANY_LOADS = """
import numpy as np
from scipy.sparse import csr_array
from fesurf.solvers.factorization import Factorization
from fesurf.solvers.options import solver_options
from petsc4py import PETSc

random, comm, size = np.random.default_rng(0), PETSc.COMM_WORLD, 40
whole = np.triu(np.tril(random.normal(size=(size, size)), 3))
whole += whole.T
is_held = random.random(size) < 0.2
loads = random.normal(size=(size, 70)) * (random.random((size, 70)) < 0.05)
assert not loads.any(axis=0).all()  # some are zero
free = np.flatnonzero(~is_held)
expected = np.zeros_like(loads)
expected[free] = np.linalg.solve(whole[np.ix_(free, free)], loads[free])

own = np.array_split(np.arange(size), comm.size)[comm.rank]
rows = csr_array(np.triu(whole)[own])
csr = rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data
matrix = PETSc.Mat().createSBAIJ(((len(own), size),) * 2, 1, csr=csr, comm=comm)
with solver_options("", comm.size):
    factors = Factorization()
    negative = factors.update(matrix, is_held[own])
    found = factors.solve_columns(csr_array(loads[own]))
    one = factors.solve(loads[own].sum(axis=1))
    factors.close()
assert negative == np.sum(np.linalg.eigvalsh(whole[np.ix_(free, free)]) < 0)
np.testing.assert_allclose(found, expected[own], atol=1e-8)
np.testing.assert_allclose(one, expected[own].sum(axis=1), atol=1e-8)
"""


@pytest.mark.parametrize("ranks", [1, 3])
def test_sparse_loads_and_the_inertia_are_those_of_the_dense_matrix(ranks):
    done = python(MANY_LOADS, ranks=ranks)
    assert done.returncode == 0, done.stderr
