"""Where the finite elements stop, and what they then say."""

import numpy as np
import pytest
import scipy.linalg
from cases import case, python

import fesurf
from fesurf.errors import BreakdownError, Cause
from fesurf.fe.model import FiniteElements
from fesurf.fe.onset import ElementOnset
from fesurf.parallel import Communicator
from fesurf.solvers.factorization import Factorization
from fesurf.solvers.options import solver_options
from fesurf.solvers.prefix import PREFIX
from fesurf.specimen import ScalarUnknowns, scale
from fesurf.theory.path import UniformProblem
from fesurf.theory.start import stable_path


def test_a_bare_surface_is_not_followed_past_biots_limit():
    specimen = scale(
        case("necking", {"surface": None, "loading": {"vary": "stretch", "stop": 0.3}})
    )
    biot = 0.2955977425 ** (2 / 3)  # the root of x³ + x² + 3x = 1 is the axial over the radial
    with solver_options(""):
        model = FiniteElements(specimen, Communicator())
        problem = UniformProblem(model.constraints)
        before, past = (
            problem.state_at(ScalarUnknowns(biot, 0, biot) * f) for f in (1.0001, 0.9999)
        )
        assert model.check(ElementOnset(model).lifted(before)) is None
        assert model.check(ElementOnset(model).lifted(past)).cause is Cause.WRINKLING


def test_a_run_ends_at_its_limit_of_steps():
    result = fesurf.run(case("necking", {"solver.max_steps": 5}))
    assert not result.completed
    for branch in result.branches.values():
        assert branch.status == "failed"
        assert "limit of 5 steps" in branch.outcome.message
        assert branch.undulation[-1] > 0


def test_a_surface_that_goes_into_compression_is_named():
    loading = {"vary": "stretch", "stop": 0.4}
    fe = fesurf.run(case("necking", {"surface.gamma": 0.1, "loading": loading}), model="fe").fe
    assert fe.status == "failed"
    assert "ellipticity" in fe.outcome.message


def test_inverted_cells_and_a_failed_factorization_are_named():
    specimen = scale(case())
    with solver_options(""):
        model = FiniteElements(specimen, Communicator())
        state = ElementOnset(model).lifted(stable_path(specimen).first.state)
        assert "inverted" in model.check(model.moved(state, state.values * [0, 1, 0], 9.0)).reason
        system = model.system(state)
        model.linearized(state)
        system.stiffness.zeroEntries()
        with pytest.raises(BreakdownError, match="factorization failed"):
            Factorization().update(system.stiffness, system.problem.is_held)
        model.close()


def test_a_neck_with_no_thin_phase_pinches_off_and_says_so():
    fe = fesurf.run(
        case("fixed-ends", {"bulk.law": "mooney-rivlin", "bulk.beta": 1}), model="fe"
    ).fe
    assert (fe.status, "pinches off" in fe.outcome.message) == ("closed", True)
    assert np.all(np.diff(fe.a_center[fe.rows("bifurcation")[0] :]) < 0)


def test_mumps_gets_more_room_when_it_runs_short():
    from petsc4py import PETSc

    # A diagonal that is all but zero delays every pivot, which the analysis cannot foresee.
    random = scipy.sparse.random_array((3000, 3000), density=1e-3, rng=0)
    dense = (random + random.T + 1e-12 * scipy.sparse.eye_array(3000)).tocsr()
    upper = scipy.sparse.triu(dense, format="csr")
    csr = upper.indptr, upper.indices, upper.data
    with solver_options("-mat_mumps_icntl_14 1 -mat_mumps_icntl_12 1 -mat_mumps_cntl_1 0.4"):
        matrix = PETSc.Mat().createSBAIJ(dense.shape, 1, csr=csr, comm=PETSc.COMM_SELF)
        factorization = Factorization()
        negative = factorization.update(matrix, np.zeros(3000, dtype=bool))
        assert PETSc.Options(PREFIX).getInt("mat_mumps_icntl_14") > 1
        load = dense @ np.ones(3000)
        assert dense @ factorization.solve(load) == pytest.approx(load, abs=1e-6)
        factorization.close()
    assert negative == np.sum(np.linalg.eigvalsh(dense.toarray()) < 0)


FACTORIZE = """
import numpy as np
from fesurf.solvers.options import solver_options
from fesurf.solvers.factorization import Factorization
from fesurf.errors import BreakdownError
from petsc4py import PETSc

def outcome(dense):
    matrix = PETSc.Mat().createSBAIJ(len(dense), 1, nnz=(len(dense), len(dense)))
    for row in range(*matrix.getOwnershipRange()):
        matrix.setValues([row], range(row, len(dense)), dense[row, row:])
    matrix.assemble()
    try:
        return Factorization().update(matrix, np.zeros(matrix.local_size[0], dtype=bool))
    except BreakdownError as error:
        return str(error).rpartition(" is ")[2]

chain = 2 * np.eye(6) - np.eye(6, k=1) - np.eye(6, k=-1)
free, spoilt, infinite = chain.copy(), chain.copy(), chain.copy()
free[0, 0] = free[-1, -1] = 1
spoilt[4, 5], infinite[5, 5] = np.nan, np.inf
with solver_options("", PETSc.COMM_WORLD.size):
    matrices = chain - np.eye(6), np.diag([1, 1e-30, -1, 1]), free, spoilt, infinite
    PETSc.Sys.Print([outcome(each) for each in matrices])
"""


@pytest.mark.parametrize("ranks", [None, 2])
def test_a_matrix_that_is_singular_or_not_finite_is_not_factorized(ranks):
    """A chain of springs with free ends is singular. A very soft one is not."""
    done = python(FACTORIZE, ranks=ranks)
    assert done.stdout == "[2, 1, 'singular', 'not finite', 'not finite']\n", done.stderr
