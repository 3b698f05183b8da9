"""The discretizations: orders of convergence, stability, fields, error estimates and limits."""

import math
import re

import numpy as np
import pytest
import scipy.linalg
import sympy
from cases import BEADING, BULK_LAWS, TENSION, case, largest_error, located, reported, traced

import fesurf
from fesurf.branches.following import Follower
from fesurf.branches.uniform_start import UniformStart
from fesurf.errors import StepError
from fesurf.fe import solvers
from fesurf.fe.cylinder import MeshedCylinder
from fesurf.parallel import Team
from fesurf.specimen import Controls, scale
from fesurf.theory.path import UniformProblem
from fesurf.theory.start import stable_path


@pytest.mark.parametrize(("degree", "meshes"), [(2, ([8, 4], [16, 8])), (3, ([4, 2], [8, 4]))])
def test_the_onset_converges_at_twice_the_degree(degree, meshes):
    changes = {"geometry.half_length": math.pi, "loading.stop": 11.5, "mesh.degree": degree}
    runs = [
        fesurf.run(case("fixed-ends", changes, {"mesh.cells": cells}), model="fe").fe
        for cells in meshes
    ]
    coarse, fine = (abs(fe.parameter[fe.rows("bifurcation")[0]] - 11.43907541) for fe in runs)
    assert math.log2(coarse / fine) == pytest.approx(2 * degree, abs=0.5)


@pytest.mark.parametrize(("degree", "meshes"), [(2, ([80, 2], [160, 4])), (3, ([40, 1], [80, 2]))])
def test_a_bulge_converges_as_fast_and_its_error_is_known(degree, meshes):
    changes = {"loading.stop": 9, "mesh.degree": degree}
    runs = [
        fesurf.run(case("fixed-ends", changes, {"mesh.cells": cells}), model="fe").fe
        for cells in meshes
    ]
    coarse, fine = (abs(fe.a_center[-1] / 1.24976719 - 1) for fe in runs)
    assert math.log2(coarse / fine) > 2 * degree - 0.8
    exact = {"loading.stop": 9, "mesh.degree": 6, "solver.tolerance": 1e-8}
    error = largest_error(runs[0], fesurf.run(case("fixed-ends", exact), model="fe").fe)
    assert error < runs[0].outcome.error_estimate < 5 * error


@pytest.mark.parametrize("surface", [{}, TENSION], ids=["elastic", "tension"])
@pytest.mark.parametrize("bulk", BULK_LAWS)
def test_the_mesh_bifurcates_at_the_exact_onset(bulk, surface):
    changed = case(
        "fixed-ends", BULK_LAWS[bulk], surface, {"loading.stop": 8.5, "loading.report": None}
    )
    result = fesurf.run(changed)
    onset = result.fe.parameter[result.fe.rows("bifurcation")[0]]
    assert onset == pytest.approx(fesurf.onset(changed).exact.parameter, rel=1e-6)
    assert result.completed
    if result.reduced.status == "completed":
        assert result.model_difference < 1e-3


def test_a_compressible_bulk_tends_to_the_incompressible_one():
    for model, limit in traced("fixed-ends").branches.items():
        runs = [
            fesurf.run(
                case("fixed-ends", BULK_LAWS["compressible"], {"bulk.nu": 0.5 - gap}), model=model
            )
            for gap in (1e-4, 1e-5, 1e-7)
        ]
        gaps = [np.abs(located(run.best) / located(limit) - 1).max() for run in runs]
        assert gaps[0] / gaps[1] == pytest.approx(10, rel=0.1)
        assert gaps[2] < 1e-5


def test_a_users_law_works_in_every_model():
    class Declared(fesurf.SurfaceLaw, name="elastic-by-hand"):
        gamma: float = fesurf.parameter("tension", at_least=0)
        G: float = fesurf.parameter("tension", at_least=0)

        def energy(self, I1s, Js):
            return self.gamma * Js + self.G * (I1s / 2 - 1.25 * sympy.log(Js) + Js**2 / 8)

    result = fesurf.run(case("fixed-ends", {"surface": Declared(gamma=0, G=0.2)}))
    assert reported(result.fe)["a_center"] == pytest.approx(1.24976719, rel=1e-5)
    assert reported(result.reduced)["a_center"] == pytest.approx(1.24974743, rel=1e-5)


def test_a_law_that_sympy_cannot_differentiate_is_refused():
    class Numeric(fesurf.BulkLaw):
        mu: float = fesurf.parameter("stress", above=0)

        def energy(self, I1, I2, J):
            return self.mu * math.log(I1)

    with pytest.raises(fesurf.InputError, match=r"sympy\.log"):
        case("fixed-ends", {"bulk": Numeric(1.0)})


def eigenvalue_count(model, state):
    """Unstable modes from the dense Hessian on the fields that keep the volume, with no pivots."""
    from petsc4py import PETSc

    model.linearized(state)
    assembler = model.system(state).assembler
    count = assembler.size
    assembler.matrix.setOption(PETSc.Mat.Option.GETROW_UPPERTRIANGULAR, True)
    upper = scipy.sparse.csr_array(assembler.matrix.getValuesCSR()[::-1], (count, count)).toarray()
    hessian, pressure = upper + np.triu(upper, 1).T, assembler.field == 2
    if model.specimen.load.frees_ends:
        column, corner = assembler.stretch_rates()
        hessian = np.block([[hessian, column[:, None]], [column, corner]])
        pressure = np.append(pressure, False)
    constraints = hessian[np.ix_(pressure, ~pressure)]  # which are independent
    basis = scipy.linalg.qr(constraints.T)[0][:, len(constraints) :]
    return int(
        np.sum(np.linalg.eigvalsh(basis.T @ hessian[np.ix_(~pressure, ~pressure)] @ basis) < 0)
    )


@pytest.mark.parametrize(
    "changed",
    [
        case("fixed-ends"),
        case("necking", {"geometry.half_length": 10}),
        case(
            "fixed-ends", {"solver.mode": 3, "loading.report": [8.3, 8.35, 8.4], "loading.stop": 9}
        ),
        case("necking", {"geometry.half_length": 15, "solver.mode": 2, "solver.tolerance": 1e-4}),
    ],
    ids=["held", "force", "held-mode-3", "force-mode-2"],
)
def test_unstable_modes_are_the_negative_eigenvalues(changed):
    specimen = scale(changed)
    with solvers.options(""):
        model = MeshedCylinder(specimen, Team())
        rows = list(Follower(UniformStart(model, stable_path(specimen))).rows())
        rows = [row for row in rows if row.state.departure > 1e-9 and row.label in ("", "report")]
        # A neutral mode, whose sign the mesh decides, is not counted anew.
        rows = [row for row in rows if abs(model.softest_mode(row.state)[0]) > 1e-5]
        assert len(rows) > 6
        assert [row.unstable for row in rows] == [
            eigenvalue_count(model, row.state) for row in rows
        ]
        assert max(row.unstable for row in rows) >= (specimen.solver.mode or 1)
        model.close()


def test_a_secondary_bifurcation_is_marked_and_can_be_followed():
    changes = {"geometry.half_length": 20, "loading.stop": 15.5}
    primary = fesurf.run(case("fixed-ends", BEADING, changes, {"solver.mode": 4}), model="fe").fe
    followed = case("fixed-ends", BEADING, changes, {"solver.mode": 4, "solver.secondary": 1})
    secondary = fesurf.run(followed, model="fe").fe
    row = primary.rows("bifurcation")[1]
    assert abs(primary.unstable_modes[row + 1] - primary.unstable_modes[row - 1]) == 1
    assert secondary.parameter[row] == pytest.approx(primary.parameter[row], rel=1e-9)
    assert abs(primary.amplitude[row + 2]) < 1e-9 < 1e-3 < abs(secondary.amplitude[row + 2])


def test_the_stress_in_a_uniform_state_has_its_closed_form():
    fe = traced("fixed-ends").fe
    gamma, a = fe.parameter[10], 1.5**-0.5
    hoop_tension = gamma * 1.5 + 0.2 * (a - 1 / a) + 0.05 * (a * 1.5 - 1 / (a * 1.5)) * 1.5
    radial, fields = -hoop_tension / (a * 1.5), fe.fields(10)  # Laplace's law
    assert fields.stress == pytest.approx(
        np.tile([radial + 1.5**2 - a**2, radial, radial, 0], (25, 1)), abs=1e-9
    )
    assert fields.pressure == pytest.approx(a**2 - radial)
    assert fields.displacement == pytest.approx(fields.points * [0.5, a - 1])


@pytest.mark.parametrize("model", ["1d", "fe"])
def test_a_bulge_keeps_its_volume(model):
    profile = traced("fixed-ends").branches[model].profile(-1)
    assert np.trapezoid(profile.r**2, profile.z) == pytest.approx(40, rel=1e-3)


def test_a_tighter_tolerance_is_met_and_a_missed_one_is_a_warning():
    tight = fesurf.run(case("fixed-ends", {"solver.tolerance": 1e-8}))
    assert all(branch.outcome.error_estimate < 1e-8 for branch in tight.branches.values())
    assert reported(tight.fe)["a_center"] == pytest.approx(1.24976719, abs=2e-8)
    coarse = fesurf.run(case("fixed-ends", {"mesh.degree": 2, "mesh.cells": [30, 1]}), model="fe")
    assert any("misses the tolerance" in warning for warning in coarse.warnings)


def test_a_point_that_the_largest_mesh_cannot_refine_is_kept_with_a_warning(monkeypatch):
    monkeypatch.setattr("fesurf.fe.model.MAX_ADAPTIVE_UNKNOWNS", 45_000)
    changes = {"mesh.degree": 2, "loading.stop": 9, "loading.report": None}
    result = fesurf.run(case("fixed-ends", changes), model="fe")
    assert result.completed
    assert any("misses the tolerance" in warning for warning in result.warnings)
    assert abs(result.fe.a_center[-1] / 1.24976719 - 1) < result.fe.outcome.error_estimate < 1e-4


def test_a_row_too_long_to_count_has_the_states_of_one_half_wave_and_says_so():
    changes = {"loading.stop": 8.4, "loading.report": None}
    row = {"geometry.half_length": 2000, "solver.mode": 200}
    result = fesurf.run(case("fixed-ends", changes, row), model="fe")
    one = fesurf.run(case("fixed-ends", changes, {"geometry.half_length": 10}), model="fe").fe
    assert result.completed
    assert one.undulation[-1] > 0.01
    assert result.fe.a_center[-1] == pytest.approx(one.a_center[-1], rel=1e-5)
    assert any("200 are too many to count" in warning for warning in result.warnings)


def test_a_bare_surface_is_not_followed_past_biots_limit():
    specimen = scale(
        case("necking", {"surface": None, "loading": {"vary": "stretch", "stop": 0.3}})
    )
    biot = 0.2955977425 ** (2 / 3)  # the root of x³ + x² + 3x = 1 is the axial over the radial
    with solvers.options(""):
        model = MeshedCylinder(specimen, Team())
        problem = UniformProblem(model.frame)
        before, past = (problem.state_at(Controls(biot, 0, biot) * f) for f in (1.0001, 0.9999))
        model.check(model.lifted(before))
        with pytest.raises(StepError, match="wrinkles"):
            model.check(model.lifted(past))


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
    with solvers.options(""):
        model = MeshedCylinder(specimen, Team())
        state = model.lifted(stable_path(specimen).first.state)
        with pytest.raises(StepError, match="inverted"):
            model.check(model.moved(state, state.values * [0, 1, 0], 9.0))
        matrix = model.system(state).assembler.matrix
        matrix.assemble()
        with pytest.raises(StepError, match="factorization failed"):
            solvers.Factorization(matrix).update()
        model.close()


def test_the_most_slender_fibre_reaches_the_maxwell_state_on_few_cells():
    result = fesurf.run(case("fixed-ends", {"geometry.half_length": 10_000}), model="fe")
    fe = result.fe
    assert list(fe.point[fe.point != ""]) == ["bifurcation", "fold", "report"]
    assert fe.stress[-1] == pytest.approx(9.71785467, rel=1e-6)
    assert [fe.a_center[-1], fe.a_end[-1]] == pytest.approx(np.power([0.51852427, 2.829269], -0.5))
    assert len(fe) < 200
    assert len(fe.profile(-1).Z) < 300  # the mesh coarsens again behind the front


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("fixed-ends", {"loading.stop": 12}),
        ("necking", {"geometry.half_length": 12}),
        ("fixed-ends", BULK_LAWS["compressible"] | {"bulk.nu": 0.47}),
        ("fixed-ends", BEADING | {"geometry.half_length": 8, "loading.stop": 16}),
        ("coated-fibre", {"geometry.half_length": 5, "loading.stop": 23}),
    ],
    ids=["overshoot", "force", "compressible", "beads", "layer"],
)
def test_the_estimate_covers_every_column_of_every_located_row(name, changes):
    finer = {"mesh.degree": 6, "solver.tolerance": 1e-7}
    usual, exact = (fesurf.run(case(name, changes, more), model="fe").fe for more in ({}, finer))
    assert largest_error(usual, exact) < usual.outcome.error_estimate + 1e-7 < 1.01e-5


def test_a_fold_too_level_to_place_is_named():
    assert "turns so gently at 9.7178" in traced("necking").fe.outcome.message
    assert "gently" not in traced("fixed-ends").fe.outcome.message


def test_the_report_calls_amplitude_only_what_the_column_does():
    result = fesurf.run(
        case("fixed-ends", {"mesh.cells": [2, 1], "loading.report": [9, 10]}), model="fe"
    )
    fe, printed = result.fe, re.findall(r"\(amplitude ([-\d.]+)", str(result))
    rows = [*fe.rows("fold"), *fe.rows("report")]
    assert list(map(float, printed)) == pytest.approx(fe.amplitude[rows], rel=1e-5)


@pytest.mark.parametrize("stretch", [1.2025, 1.203, 1.212])
def test_remeshing_does_not_move_the_same_cells_to_and_fro(stretch):
    branch = fesurf.run(case("fixed-ends", {"loading.stretch": stretch}), model="1d").reduced
    assert (branch.status, branch.stress[-1]) == ("completed", pytest.approx(9.71785467, rel=1e-4))


def test_a_compressible_neck_has_no_spurious_mode():
    changes = {"bulk.nu": 0.465, "surface.mu": 0.05, "surface.nu": 0.12, "loading.stretch": 0.91}
    changes |= {"geometry.half_length": 47.5, "loading.start": 4, "loading.stop": 11.9}
    result = fesurf.run(case("fixed-ends", BULK_LAWS["compressible"], changes), model="fe")
    assert list(result.fe.point[result.fe.point != ""]) == ["bifurcation", "fold", "report"]
    assert result.fe.stress[-1] == pytest.approx(result.maxwell.stress, rel=1e-5)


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
    with solvers.options("-mat_mumps_icntl_14 1 -mat_mumps_icntl_12 1 -mat_mumps_cntl_1 0.4"):
        matrix = PETSc.Mat().createSBAIJ(dense.shape, 1, csr=csr, comm=PETSc.COMM_SELF)
        factorization = solvers.Factorization(matrix)
        negative = factorization.update()
        assert PETSc.Options(solvers.PREFIX).getInt("mat_mumps_icntl_14") > 1
        load = dense @ np.ones(3000)
        assert dense @ factorization.solve(load) == pytest.approx(load, abs=1e-6)
        factorization.destroy()
    assert negative == np.sum(np.linalg.eigvalsh(dense.toarray()) < 0)


def test_a_loose_tolerance_still_locates_the_fold():
    fe = fesurf.run(case("fixed-ends", {"solver.tolerance": 1e-2}), model="fe").fe
    assert fe.parameter[fe.rows("fold")] == pytest.approx([8.05604099], rel=1e-4)
