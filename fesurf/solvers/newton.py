"""PETSc's SNES on a system of equations that can solve with its own Jacobian."""

import math
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np
from petsc4py import PETSc
from scipy.sparse import csr_array

from fesurf.arrays import Floats
from fesurf.errors import SolverError
from fesurf.parallel import Communicator
from fesurf.solvers.factorization import petsc_csr
from fesurf.solvers.prefix import PREFIX, complaint

_CONTRACTION = 0.45  # for each iteration: if slower, a new factorization gets there sooner
_DIVERGENCE = 3.0  # of the first error; Broyden's method may overshoot by less
_CHOICES_OF_METHOD = (
    "snes_type",
    "snes_linesearch_type",
    "snes_lag_jacobian",
    "snes_test_jacobian",
)
_REASONS = PETSc.SNES.ConvergedReason


class Equations(Protocol):
    """Equations in an unknown that starts from zero, and is scaled so that its norm is an error.

    They have been linearized at or near that start.
    """

    def residual(self, x: Floats) -> Floats | None:
        """Return the residual, or None where it is not finite."""

    def linearize(self, x: Floats) -> bool:
        """Take the Jacobian at another point, and say whether it is regular there."""

    def solve(self, residual: Floats) -> Floats:
        """Return the inverse of the Jacobian times a vector."""

    def jacobian(self) -> csr_array:
        """Return this process's rows of the Jacobian."""


class Iteration(NamedTuple):
    """The best iterate, and the errors of the first and the best; zero, if that has converged."""

    best: Floats
    first_error: float
    least_error: float


class Newton:
    """A solver for equations with so many unknowns on this process. All processes make each call.

    By default it is Newton's method with the Jacobian lagged at the first iterate, and with
    Broyden's updates of each step. An option that chooses the method turns both off.

    Its linear solver is the equations' own, and their Jacobian is written out only if something
    multiplies by it. With -pc_type, PETSc's preconditioner gets the assembled Jacobian instead.
    """

    def __init__(self, comm: Communicator, size: int) -> None:
        self._comm, mpi = comm, comm.mpi or PETSc.COMM_SELF
        self._sizes, given = ((size, None),) * 2, PETSc.Options(PREFIX)
        self._operator = PETSc.Mat().createPython(self._sizes, self, comm=mpi)
        self._x, self._residual = self._operator.createVecs()
        self._assembled: PETSc.Mat | None = None
        self._is_assembled = False  # at the latest linearization
        self._snes = snes = PETSc.SNES().create(mpi)
        snes.setOptionsPrefix(PREFIX)
        snes.setType("newtonls")
        snes.getLineSearch().setType("basic")
        snes.setTolerances(rtol=0.0, atol=0.0, stol=0.0)
        self._has_own_solver = not given.hasName("pc_type")
        if self._has_own_solver:
            snes.getKSP().getPC().setType("python")
            snes.getKSP().getPC().setPythonContext(self)
        snes.setFromOptions()
        snes.setConvergenceTest(self._test)
        *self._given_tolerances, iterations = snes.getTolerances()
        self.may_iterate: bool = iterations != 0
        self.is_lagged = not any(map(given.hasName, _CHOICES_OF_METHOD))
        if self.is_lagged:
            snes.setLineSearchPreCheck(self._update_by_broyden)
        # A method that takes no Jacobian would not converge without that as its preconditioner.
        self._is_preconditioned = not snes.getType().startswith("newton")

    def solve(self, equations: Equations, tolerance: float, noise: float = 0.0) -> Iteration:
        """Iterate until the error is below `tolerance`, or falls too slowly.

        A residual whose entries are all below the `noise` counts as zero.
        """
        if not self.may_iterate:
            raise SolverError("SNES is allowed no iterations")
        self._equations, self._noise, self._is_regular = equations, noise, True
        self._tolerance, self._errors = self._given_tolerances[2] or tolerance, list[float]()
        self._x.zeroEntries()
        self._best, self._is_assembled = np.array(self._x.array_r), False
        self._steps: list[Floats] = []
        self._first_norm = math.inf
        if self._is_preconditioned:
            self._snes.reset()  # SNESQN would keep the updates of the last solve
        self._snes.setFunction(self._evaluate, self._residual)
        operator = self._operator if self._has_own_solver else self._jacobian()
        self._snes.setJacobian(self._linearize, operator)
        try:
            self._snes.solve(None, self._x)
        except PETSc.Error as error:
            raise SolverError(f"PETSc's corrector failed: {complaint(error)}") from None
        errors = self._errors or [math.inf]
        is_converged = self._snes.getConvergedReason() > 0
        return Iteration(self._best, errors[0], 0.0 if is_converged else min(errors))

    def _evaluate(self, _: PETSc.SNES, x: PETSc.Vec, residual: PETSc.Vec) -> None:
        found = self._equations.residual(x.array_r)
        if found is not None and self._is_preconditioned:
            found = self._equations.solve(found)
        residual.array = math.inf if found is None else found

    def _linearize(self, snes: PETSc.SNES, x: PETSc.Vec, *_: PETSc.Mat) -> None:
        if snes.getIterationNumber() and not (self.is_lagged or self._is_preconditioned):
            self._is_regular, self._is_assembled = self._equations.linearize(x.array_r), False
            if self._is_regular and not self._has_own_solver:
                self._jacobian()

    def _update_by_broyden(self, x: PETSc.Vec, step: PETSc.Vec) -> bool:
        """Turn the step of the lagged Jacobian into that of Broyden's good method.

        SNESQN cannot do this: its Broyden type always starts from the identity.
        """
        new = np.array(step.array_r)

        def share(earlier: Floats) -> float:
            along, size = self._comm.total(np.array([earlier @ new, earlier @ earlier]))
            return float(along / size)

        for earlier, later in pairwise(self._steps):
            new += share(earlier) * later
        step.array = new = new / (1 - share(self._steps[-1])) if self._steps else new
        self._steps.append(new)
        return True

    def _jacobian(self) -> PETSc.Mat:
        if self._assembled is None:
            self._assembled = PETSc.Mat().createAIJ(self._sizes, comm=self._x.comm)
        if not self._is_assembled:
            self._assembled.setPreallocationCSR(petsc_csr(self._equations.jacobian()))
            self._is_assembled = True
        return self._assembled

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, product: PETSc.Vec) -> None:
        """Multiply by the Jacobian. PETSc calls this."""
        self._jacobian().mult(x, product)

    def multTranspose(self, _: PETSc.Mat, x: PETSc.Vec, product: PETSc.Vec) -> None:
        """Multiply by the transpose of the Jacobian. PETSc calls this."""
        self._jacobian().multTranspose(x, product)

    def apply(self, _: PETSc.PC, residual: PETSc.Vec, step: PETSc.Vec) -> None:
        """Solve with the Jacobian. PETSc calls this."""
        if self.is_lagged and residual.equal(self._residual):
            step.array = self._correction  # which the test of convergence has just found
        else:
            step.array = self._equations.solve(residual.array_r) if self._is_regular else math.inf

    def _test(self, snes: PETSc.SNES, iteration: int, norms: tuple[float, float, float]) -> int:
        """Judge an iterate by its Newton correction, which is its error whatever the method."""
        (relative, absolute, _), norm = self._given_tolerances, norms[2]
        if not (math.isfinite(norm) and self._is_regular):
            return int(_REASONS.DIVERGED_DTOL)
        self._first_norm = self._first_norm if iteration else norm
        residual = np.array(self._residual.array_r)
        self._correction = residual if self._is_preconditioned else self._equations.solve(residual)
        # Near a bifurcation, the inverse of the Jacobian would turn rounding into a correction.
        if self._noise and self._residual.norm(PETSc.NormType.INFINITY) < self._noise:
            self._correction = 0 * residual
        error = math.sqrt(self._comm.total(float(self._correction @ self._correction)))
        if error < min(self._errors, default=math.inf):
            self._best = self._x.array_r - self._correction
        self._errors.append(error)
        if error < self._tolerance:
            return int(_REASONS.CONVERGED_SNORM_RELATIVE)
        if norm < absolute:
            return int(_REASONS.CONVERGED_FNORM_ABS)
        if norm < relative * self._first_norm:
            return int(_REASONS.CONVERGED_FNORM_RELATIVE)
        allowed = _CONTRACTION ** (iteration - 1) if iteration > 1 else _DIVERGENCE
        is_slow = not error <= allowed * self._errors[0]
        return int(_REASONS.DIVERGED_DTOL if is_slow else _REASONS.ITERATING)

    def close(self) -> None:
        """Free PETSc's objects."""
        for part in (self._snes, self._operator, self._x, self._residual, self._assembled):
            if part is not None:
                part.destroy()
