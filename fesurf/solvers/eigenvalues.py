"""The eigenvalue nearest zero of K v = μ diag(weights) v, by SLEPc, from solves with K."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

from fesurf.arrays import Floats
from fesurf.errors import BreakdownError, SolverError
from fesurf.solvers.prefix import PREFIX, complaint

type Solve = Callable[[Floats], Floats]

# Relative residuals. An eigenvalue's error is the square of one, over the gap to the next.
ACCURATE = 3e-3
ROUGH = 0.3  # enough for the size of a margin, and for all its digits where it is near zero
_KRYLOV_VECTORS = 6  # a soft mode needs fewer; the clustered modes of a row of beads need restarts
_MAX_RESTARTS = 200


@dataclass(frozen=True)
class _ShiftInverted:
    """W½ K⁻¹ W½. It is symmetric although many weights are zero, and has the eigenvalues 1/μ."""

    solve: Solve
    roots: Floats

    def mult(self, _: PETSc.Mat, vector: PETSc.Vec, image: PETSc.Vec) -> None:
        image.array = self.roots * self.solve(self.roots * vector.array_r)


def nearest_zero(
    solve: Solve,
    weights: Floats,
    start: Floats,
    comm: PETSc.Comm | None = None,
    tolerance: float = ACCURATE,
) -> tuple[float, Floats]:
    """Return the eigenvalue, and its mode of weighted norm 1, from a `start` with some of it.

    The vectors are distributed over `comm`; with none, they are this process's alone.
    """
    roots, sizes = np.sqrt(weights), ((len(weights), None),) * 2
    with ExitStack() as stack:
        context = _ShiftInverted(solve, roots)
        operator = PETSc.Mat().createPython(sizes, context, comm=comm or PETSc.COMM_SELF)
        vector, eps = operator.createVecRight(), SLEPc.EPS().create(operator.comm)
        for each in (operator, vector, eps):
            stack.callback(each.destroy)
        vector.array = roots * start
        eps.setOperators(operator)
        eps.setProblemType(SLEPc.EPS.ProblemType.HEP)
        eps.setDimensions(1, min(_KRYLOV_VECTORS, operator.size[0]))
        eps.setTolerances(tolerance, _MAX_RESTARTS)
        eps.setInitialSpace(vector)
        eps.setOptionsPrefix(PREFIX)
        try:
            eps.setFromOptions()
            eps.solve()
        except (PETSc.Error, SystemError) as error:  # some builds of slepc4py wrap PETSc's error
            raise SolverError(f"SLEPc failed: {complaint(error.__cause__ or error)}") from None
        if not eps.getConverged():
            raise BreakdownError("the eigenvalue nearest zero was not found")
        value = 1 / eps.getEigenpair(0, vector).real
        return value, value * solve(roots * vector.array_r)  # also right where the weights are zero
