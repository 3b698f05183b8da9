"""Matrices of the finite elements as dense arrays."""

from fesurf.solvers.factorization import own_rows


def dense_stiffness(system):
    """The latest stiffness without supports, and the change of the solution with the stretch."""
    return own_rows(system.stiffness).toarray(), system.problem.stretching()
