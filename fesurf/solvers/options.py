"""The options of PETSc and SLEPc: fesurf's defaults, and those that a user gives."""

import shlex
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial

import numpy as np
from petsc4py import PETSc
from scipy.sparse import csr_array

from fesurf.arrays import Floats
from fesurf.errors import InputError, SolverError
from fesurf.launchers import one_thread
from fesurf.parallel import Communicator
from fesurf.solvers.eigenvalues import nearest_zero
from fesurf.solvers.factorization import Factorization
from fesurf.solvers.newton import Newton
from fesurf.solvers.prefix import PREFIX, complaint

_DEFAULTS = {
    "snes_max_it": "12",
    "snes_qn_type": "broyden",  # the Jacobian is not symmetric
    "snes_qn_restart_type": "none",
    "ksp_type": "preonly",
    "pc_factor_mat_solver_type": "mumps",
    "mat_mumps_icntl_13": "1",  # the root is not left to ScaLAPACK, which gives no inertia
    "mat_mumps_icntl_24": "1",  # PETSc reports the inertia only with null pivots detected,
    "mat_mumps_cntl_3": "-1e-200",  # but only 0 is null: a tiny pivot is a neutral mode
    "mat_mumps_icntl_8": "0",  # the problem is scaled already; MUMPS would take a third longer
    "mat_mumps_cntl_1": "1e-6",  # a pressure's pivot is small beside its row, and need not wait
    "mat_mumps_icntl_14": "100",  # room for delayed pivots, in per cent
}
# On a long strip, minimum fill takes half the work of dissection, but cannot be shared out.
_SERIAL_DEFAULTS = {"mat_mumps_icntl_7": "2"}
_DEFAULTS_IN_3D = {
    "mat_mumps_icntl_7": "5",  # METIS' nested dissection
    "mat_mumps_icntl_14": "30",  # the factors are most of the memory
    # Block low-rank mode that drops nothing. It is exact, and avoids OpenBLAS' slow GEMMT.
    "mat_mumps_icntl_35": "2",
    "mat_mumps_cntl_7": "0",
}
_FOR_INERTIA = ("mat_mumps_icntl_13", "mat_mumps_icntl_24")
_TOLERANCES = ("snes_atol", "snes_rtol", "snes_stol")

type Options = dict[str, str | None]


@contextmanager
def solver_options(
    text: str, processes: int = 1, dim: int = 2
) -> Iterator[Callable[[], list[str]]]:
    """Put the defaults and a user's options in force. The function lists warnings on those."""
    given = _parsed(text)
    if given.get("pc_type") == "cholesky":  # which the default applies to the stiffness
        del given["pc_type"]
    for name in _FOR_INERTIA + ("pc_factor_mat_solver_type",) * ("pc_type" not in given):
        if given.get(name, _DEFAULTS[name]) != _DEFAULTS[name]:
            unless = ", unless -pc_type is given too" * name.startswith("pc")
            raise InputError(
                f"--petsc-options: -{name} must stay {_DEFAULTS[name]}{unless}, since the "
                "unstable modes are counted from MUMPS' LDLᵀ factorization"
            )
    database = PETSc.Options(PREFIX)
    own = _DEFAULTS_IN_3D if dim == 3 else _SERIAL_DEFAULTS if processes == 1 else {}
    in_force = _DEFAULTS | own | given
    for name, value in in_force.items():
        database[name] = value
    try:
        if given:
            _try_options()
        with one_thread():  # PETSc's own BLAS may have been loaded since the study began
            yield partial(_warnings, given)
    finally:
        for name in in_force:
            del database[name]


def _parsed(text: str) -> Options:
    try:
        words = shlex.split(text)
    except ValueError as error:
        raise InputError(f"--petsc-options: {error}") from None
    given: Options = {}
    for word in words:
        if word.startswith("-") and word[1:2].isalpha():
            given[word[1:]] = None
        elif given and given[last := next(reversed(given))] is None:
            given[last] = word
        else:
            raise InputError(
                f'--petsc-options: expected an option such as -snes_monitor, not "{word}"'
            )
    return given


def _warnings(given: Options) -> list[str]:
    unused = [f"-{name}" for name in given if not PETSc.Options().used(PREFIX + name)]
    warnings = [f"PETSc did not use the options {', '.join(unused)}."] * bool(unused)
    if tolerances := [f"-{name}" for name in _TOLERANCES if name in given]:
        warnings.append(
            f"Newton's method may have been stopped by {' or '.join(tolerances)}; the error "
            "estimate leaves out the error that this allows."
        )
    return warnings


class _OneEquation:
    """The equation x = 1."""

    def residual(self, x: Floats) -> Floats:
        return x - 1

    def linearize(self, x: Floats) -> bool:
        return True

    def solve(self, residual: Floats) -> Floats:
        return residual

    def jacobian(self) -> csr_array:
        return csr_array(np.ones((1, 1)))


def _try_options() -> None:
    """Solve one equation: PETSc finds most options unusable only when it comes to use them."""
    csr = np.array([0, 1], dtype=PETSc.IntType), np.zeros(1, dtype=PETSc.IntType), np.ones(1)
    matrix = PETSc.Mat().createSBAIJ(1, 1, csr=csr, comm=PETSc.COMM_SELF)
    try:
        with closing(Factorization()) as factors, closing(Newton(Communicator(), 1)) as newton:
            factors.update(matrix, np.zeros(1, dtype=bool))
            nearest_zero(np.asarray, np.ones(2), np.ones(2))
            if newton.may_iterate:  # if not, a run still gives its uniform rows
                newton.solve(_OneEquation(), 1e-8)
    except (PETSc.Error, SolverError) as error:
        raise InputError(f"--petsc-options: {complaint(error)}") from None
    finally:
        matrix.destroy()
