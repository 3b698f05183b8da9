"""The LDLᵀ factorization of a symmetric matrix by MUMPS, with its inertia."""

import math

import numpy as np
from petsc4py import PETSc
from scipy.sparse import csr_array, eye_array, vstack

from fesurf.arrays import Floats, Integers
from fesurf.errors import BreakdownError, SolverError
from fesurf.solvers.prefix import PREFIX

_MAX_ENLARGEMENTS = 5  # of the room for delayed pivots, threefold each
_SHORT_OF_WORKSPACE = (-8, -9, -14, -15, -17, -20)  # MUMPS' errors that more room cures
_OUT_OF_MEMORY = (-5, -7, -13, -19)


def own_rows(matrix: PETSc.Mat) -> csr_array:
    """Return this process's whole rows of a matrix, with the global numbers of their columns."""
    general = matrix.convert("aij", PETSc.Mat())
    rows = csr_array(general.getValuesCSR()[::-1], shape=(general.local_size[0], general.size[1]))
    general.destroy()
    return rows


def petsc_csr(rows: csr_array) -> tuple[Integers, Integers, Floats]:
    """Return the three arrays of some sparse rows, in PETSc's order and with its integers."""
    return rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data


def tied(matrix: PETSc.Mat, leaders: Integers, followers: Integers, diagonal: Floats) -> PETSc.Mat:
    """Return a new symmetric matrix, in which each leader also moves its follower the opposite way.

    Both are unknowns of this process. The caller must hold the followers. A `diagonal` is added.
    """
    (size, total), first = matrix.sizes[0], matrix.getOwnershipRange()[0]
    links = csr_array((-np.ones(len(leaders)), (followers, first + leaders)), shape=(size, total))
    rows = csr_array(eye_array(size, total, k=first) + links)
    change = PETSc.Mat().createAIJ(matrix.sizes, csr=petsc_csr(rows), comm=matrix.comm)
    general = matrix.convert("aij", PETSc.Mat())
    product = general.ptap(change)
    added = product.createVecLeft()
    added.array = diagonal
    product.setDiagonal(added, PETSc.InsertMode.ADD_VALUES)
    product.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    found = product.convert("sbaij", PETSc.Mat())
    for each in (change, general, product, added):
        each.destroy()
    return found


class Factorization:
    """The factors of matrices of one pattern, whose symbolic analysis is done once.

    All processes make each call.
    """

    def __init__(self) -> None:
        self._objects: list[PETSc.Object] = []

    def _set_up(self, pattern: PETSc.Mat) -> None:
        self.matrix = pattern.duplicate()  # the latest, scaled, and the identity where held
        self._solution, self._load = pattern.createVecs()
        self._objects = [self.matrix, self._solution, self._load]
        self._renew_solver()

    def _renew_solver(self) -> None:
        self._pc = PETSc.PC().create(self.matrix.comm)
        self._pc.setOptionsPrefix(PREFIX)
        self._pc.setType("cholesky")
        self._pc.setFactorSolverType("mumps")
        self._pc.setOperators(self.matrix)
        self._objects.append(self._pc)

    def update(
        self,
        matrix: PETSc.Mat,
        is_held: np.ndarray,
        scales: Floats | float = 1.0,
        shift: Floats | float = 0.0,
    ) -> int:
        """Factorize a matrix without the unknowns that are held; count its negative eigenvalues.

        Rows and columns are multiplied by their `scales`, which should make the pivots alike, and
        a `shift` is added to the diagonal. MUMPS itself reports success for a matrix that is
        singular or not finite. Either one raises BreakdownError here, since neither its inertia nor
        its solutions would mean anything.
        """
        if not self._objects:
            self._set_up(matrix)
        matrix.copy(self.matrix, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        self._scales = self._load.array = scales * (1.0 - is_held)
        self.matrix.diagonalScale(self._load, self._load)
        self._load.array = is_held + shift
        self.matrix.setDiagonal(self._load, PETSc.InsertMode.ADD_VALUES)
        if not math.isfinite(self.matrix.norm(PETSc.NormType.FROBENIUS)):
            raise BreakdownError("the factorization failed, since the stiffness is not finite")
        for _ in range(_MAX_ENLARGEMENTS + 1):
            self._pc.setUp()
            factors = self._pc.getFactorMatrix()
            code, room = factors.getMumpsInfog(1), factors.getMumpsIcntl(14)
            if code >= 0:
                negative, null, _ = factors.getInertia()
                if null:
                    raise BreakdownError(
                        "the factorization failed, since the stiffness is singular"
                    )
                return int(negative)
            # PETSc never factorizes again with a MUMPS instance that has once failed.
            self._objects.pop().destroy()
            self._renew_solver()
            if code not in _SHORT_OF_WORKSPACE:
                break
            PETSc.Options(PREFIX)["mat_mumps_icntl_14"] = 3 * max(room, 20)
        if code in _OUT_OF_MEMORY:
            raise SolverError(f"the factorization failed for lack of memory (MUMPS error {code})")
        raise BreakdownError(f"the factorization failed (MUMPS error {code})")

    def solve(self, load: Floats) -> Floats:
        """Return the response to a load. It is zero at the unknowns that are held."""
        self._load.array = load * self._scales
        self._pc.apply(self._load, self._solution)
        return np.asarray(self._solution.array_r * self._scales)

    def solve_rows(self, loads: Floats) -> Floats:
        """Return the response to each row of some loads, in one pass through the factors."""
        if len(loads) < 2:
            return np.reshape([*map(self.solve, loads)], loads.shape)
        arrays = np.ascontiguousarray(loads * self._scales), np.empty(loads.shape)
        sizes, comm = (self.matrix.sizes[0], len(loads)), self.matrix.comm
        given, found = (PETSc.Mat().createDense(sizes, array=each.T, comm=comm) for each in arrays)
        self._pc.getFactorMatrix().matSolve(given, found)
        given.destroy()
        found.destroy()
        return np.asarray(arrays[1] * self._scales)

    def solve_columns(self, loads: csr_array) -> Floats:
        """Return the response to each column of some sparse loads, in one pass through the factors.

        MUMPS skips the factors that a load does not reach. It takes the loads from the first
        process, as the transpose of a matrix of rows.
        """
        comm, count = self.matrix.comm, loads.shape[1]
        parts = comm.tompi4py().gather(loads.multiply(self._scales[:, None]))
        rows = csr_array(vstack(parts).T) if parts else csr_array((0, 0))
        sizes = [(own, None) for own in rows.shape]
        by_row = PETSc.Mat().createAIJ(sizes, csr=petsc_csr(rows), comm=comm)
        given, responses = PETSc.Mat().createTranspose(by_row), np.empty(loads.shape, order="F")
        found = PETSc.Mat().createDense((self.matrix.sizes[0], count), array=responses, comm=comm)
        self._pc.getFactorMatrix().matSolve(given, found)
        for matrix in (found, given, by_row):
            matrix.destroy()
        responses *= self._scales[:, None]
        return responses

    def close(self) -> None:
        """Free PETSc's objects; on several processes the garbage collector must not."""
        while self._objects:
            self._objects.pop().destroy()
