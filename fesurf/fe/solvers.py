"""PETSc: the LDLᵀ factorization with its inertia, and SNES as the corrector."""

import math
import re
import shlex
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from fesurf.arrays import Floats
from fesurf.errors import InputError, SolverError, StepError
from fesurf.launchers import one_thread

PREFIX = "fesurf_"
_DEFAULTS = {
    "snes_type": "qn",
    "snes_qn_type": "broyden",
    "snes_qn_scale_type": "none",
    "snes_qn_restart_type": "none",
    "snes_qn_m": "12",
    "snes_max_it": "12",
    "snes_linesearch_type": "basic",
    "ksp_type": "preonly",
    "pc_type": "cholesky",
    "pc_factor_mat_solver_type": "mumps",
    "mat_mumps_icntl_13": "1",  # the root is not left to ScaLAPACK, which gives no inertia
    "mat_mumps_icntl_24": "1",  # PETSc reports the inertia only with null pivots detected,
    "mat_mumps_cntl_3": "-1e-200",  # but only 0 is null: a tiny pivot is a neutral mode
    "mat_mumps_icntl_8": "0",  # the problem is scaled already; MUMPS would take a third longer
    "mat_mumps_cntl_1": "1e-6",  # a pressure's pivot is small beside its row, and need not wait
    "mat_mumps_icntl_14": "100",  # room for delayed pivots, in per cent
}
# On a long strip, minimum fill takes half the work of dissection, but cannot be shared out.
_ALONE = {"mat_mumps_icntl_7": "2"}
_FIXED = ("pc_type", "pc_factor_mat_solver_type", "mat_mumps_icntl_13", "mat_mumps_icntl_24")
_MAX_ENLARGEMENTS = 5  # of that room, threefold each
_CONTRACTION = 0.45  # for each iteration: if slower, a new factorization gets there sooner
_DIVERGENCE = 3.0  # of the first correction; Broyden's method may overshoot by less
_SHORT_OF_WORKSPACE = (-8, -9, -14, -15, -17, -20)  # MUMPS' errors that more room cures
_OUT_OF_MEMORY = (-5, -7, -13, -19)


@contextmanager
def options(text: str, processes: int = 1) -> Iterator[Callable[[], list[str]]]:
    """Put the defaults and a user's options in force. The function lists those not yet read."""
    try:
        words = shlex.split(text)
    except ValueError as error:
        raise InputError(f"--petsc-options: {error}") from None
    given: dict[str, str | None] = {}
    for word in words:
        if word.startswith("-") and word[1:2].isalpha():
            given[word[1:]] = None
        elif given and given[last := next(reversed(given))] is None:
            given[last] = word
        else:
            raise InputError(
                f'--petsc-options: expected an option such as -snes_monitor, not "{word}"'
            )
    for name in _FIXED:
        if given.get(name, _DEFAULTS[name]) != _DEFAULTS[name]:
            raise InputError(
                f"--petsc-options: -{name} must stay {_DEFAULTS[name]}, since the unstable "
                "modes are counted from MUMPS' LDLᵀ factorization"
            )
    database = PETSc.Options(PREFIX)
    in_force = _DEFAULTS | (_ALONE if processes == 1 else {}) | given
    for name, value in in_force.items():
        database[name] = value
    try:
        if given:
            _try_options()
        with one_thread():  # PETSc's own BLAS may have been loaded since the study began
            yield lambda: [f"-{name}" for name in given if not PETSc.Options().used(PREFIX + name)]
    finally:
        for name in in_force:
            del database[name]


def _try_options() -> None:
    """Solve one equation: PETSc finds most options unusable only when it comes to use them."""
    csr = np.array([0, 1], dtype=PETSc.IntType), np.zeros(1, dtype=PETSc.IntType), np.ones(1)
    with ExitStack() as stack:
        try:
            matrix = PETSc.Mat().createSBAIJ(1, 1, csr=csr, comm=PETSc.COMM_SELF)
            stack.callback(matrix.destroy)
            stack.callback((factorization := Factorization(matrix)).destroy)
            stack.callback((corrector := Corrector(PETSc.COMM_SELF, 1)).destroy)
            factorization.update()
            if corrector.may_iterate:  # if not, a run still gives its uniform rows
                corrector.solve(lambda x: factorization.solve(x - 1), 1e-8)
        except (PETSc.Error, SolverError) as error:
            raise InputError(f"--petsc-options: {_complaint(error)}") from None


def _complaint(error: Exception) -> str:
    """What PETSc says of an error, without the calls that led to it."""
    lines = [re.sub(r"^\[\d+\] ", "", line) for line in str(error).splitlines()]
    return " ".join(line for line in lines[len(lines) > 1 :] if "() at " not in line)


class Factorization:
    """The factors of a symmetric matrix. Its symbolic analysis is done once."""

    def __init__(self, matrix: PETSc.Mat) -> None:
        self._matrix = matrix
        self._ksp = self._new_solver()
        self._solution, self._load = matrix.createVecs()

    def _new_solver(self) -> PETSc.KSP:
        ksp = PETSc.KSP().create(self._matrix.comm)
        ksp.setOptionsPrefix(PREFIX)
        ksp.setOperators(self._matrix)
        ksp.setFromOptions()
        return ksp

    def update(self) -> int:
        """Factorize the matrix as it now is, and return its number of negative eigenvalues.

        MUMPS itself reports success for a matrix that is singular or not finite. Either one
        raises StepError here, since neither its inertia nor its solutions would mean anything.
        """
        if not math.isfinite(self._matrix.norm(PETSc.NormType.FROBENIUS)):
            raise StepError("the factorization failed, since the stiffness is not finite")
        for _ in range(_MAX_ENLARGEMENTS + 1):
            pc = self._ksp.getPC()
            pc.setUp()  # KSPSetUp would leave the old factors until the next solve
            factors = pc.getFactorMatrix()
            code, room = factors.getMumpsInfog(1), factors.getMumpsIcntl(14)
            if code >= 0:
                negative, null, _ = factors.getInertia()
                if null:
                    raise StepError("the factorization failed, since the stiffness is singular")
                return int(negative)
            # PETSc never factorizes again with a MUMPS instance that has once failed.
            self._ksp.destroy()
            self._ksp = self._new_solver()
            if code not in _SHORT_OF_WORKSPACE:
                break
            PETSc.Options(PREFIX)["mat_mumps_icntl_14"] = 3 * max(room, 20)
        if code in _OUT_OF_MEMORY:
            raise SolverError(f"the factorization failed for lack of memory (MUMPS error {code})")
        raise StepError(f"the factorization failed (MUMPS error {code})")

    def solve(self, load: Floats) -> Floats:
        """The solution for a right-hand side."""
        self._load.array = load
        self._ksp.solve(self._load, self._solution)
        return np.array(self._solution.array_r)

    def destroy(self) -> None:
        """Free PETSc's objects; on several processes the garbage collector must not."""
        for part in (self._ksp, self._solution, self._load):
            part.destroy()


class Corrector:
    """SNES on the Newton correction, as a function of the distance from a guess.

    That function is the residual preconditioned by one factorization. Its Jacobian is near the
    identity, which Broyden's updates improve, and its norm is the error of the state.
    """

    def __init__(self, comm: MPI.Comm, size: int) -> None:
        self._distance = PETSc.Vec().createMPI((size, None), comm=comm)
        self._value = self._distance.duplicate()
        self._identity = PETSc.Mat().createConstantDiagonal(
            ((size, None), (size, None)), 1.0, comm=comm
        )
        self._snes = PETSc.SNES().create(comm)
        self._snes.setOptionsPrefix(PREFIX)
        inner = self._snes.getKSP()
        inner.setOptionsPrefix(PREFIX + "identity_")
        inner.setType("preonly")
        inner.getPC().setType("none")
        self._snes.setFromOptions()
        self._snes.setConvergenceTest(self._judge)
        self.may_iterate: bool = self._snes.getTolerances()[3] != 0

    def solve(
        self, correction: Callable[[Floats], Floats | None], tolerance: float
    ) -> tuple[Floats, float, float]:
        """The best distance found, and the norms of the first and the best correction.

        `correction` returns None where the residual is not finite.
        """
        self._correction, self._tolerance = correction, tolerance
        self._norms: list[float] = []
        self._distance.zeroEntries()
        self._best = self._latest = np.array(self._distance.array_r)
        self._snes.reset()  # SNESQN would keep the updates of the last solve
        self._snes.setFunction(self._evaluate, self._value)
        self._snes.setJacobian(lambda *_: None, self._identity)
        try:
            self._snes.solve(None, self._distance)
        except PETSc.Error as error:
            raise SolverError(f"PETSc's corrector failed: {_complaint(error)}") from None
        if not self.may_iterate:
            raise SolverError("SNES is allowed no iterations")
        norms = self._norms or [math.inf]
        return self._best, norms[0], min(norms)

    def _evaluate(self, _: PETSc.SNES, distance: PETSc.Vec, value: PETSc.Vec) -> None:
        correction = self._correction(distance.array_r)
        value.array = math.inf if correction is None else correction
        if correction is not None:
            self._latest = distance.array_r - correction

    def _judge(self, _: PETSc.SNES, iteration: int, norms: tuple[float, float, float]) -> int:
        reasons, norm = PETSc.SNES.ConvergedReason, norms[2]
        if not math.isfinite(norm):
            return int(reasons.DIVERGED_DTOL)
        if norm < min(self._norms, default=math.inf):
            self._best = self._latest
        self._norms.append(norm)
        if norm < self._tolerance:
            return int(reasons.CONVERGED_FNORM_ABS)
        slow = iteration >= 2 and norm > self._norms[0] * _CONTRACTION ** (iteration - 1)
        return int(
            reasons.DIVERGED_DTOL
            if slow or norm > _DIVERGENCE * self._norms[0]
            else reasons.ITERATING
        )

    def destroy(self) -> None:
        """Free PETSc's objects."""
        for part in (self._snes, self._identity, self._distance, self._value):
            part.destroy()
