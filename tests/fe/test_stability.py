"""The count of unstable modes, and the bifurcations that it marks."""

import numpy as np
import pytest
import scipy.linalg
from cases import BEADING, BULK_LAWS, case
from dense import dense_stiffness

import fesurf
from fesurf.branches.following import Follower
from fesurf.branches.starts.uniform import UniformStart
from fesurf.fe.model import FiniteElements
from fesurf.fe.onset import ElementOnset
from fesurf.parallel import Communicator
from fesurf.solvers.options import solver_options
from fesurf.specimen import scale
from fesurf.theory.start import stable_path


def eigenvalue_count(model, state):
    """Unstable modes from the dense Hessian on the fields that keep the volume, with no pivots."""
    model.linearized(state)
    system = model.system(state)
    (whole, stretching), is_free = dense_stiffness(system), ~system.problem.is_held
    changes, pressure = np.eye(len(whole))[is_free], system.space.is_multiplier[is_free]
    if model.specimen.load.frees_ends:
        changes, pressure = np.vstack([changes, stretching]), np.append(pressure, False)
    hessian = changes @ whole @ changes.T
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
    with solver_options(""):
        model = FiniteElements(specimen, Communicator())
        rows = list(Follower(UniformStart(ElementOnset(model), stable_path(specimen))).rows())
        rows = [row for row in rows if row.state.undulation > 1e-9 and row.label in ("", "report")]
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


def test_a_row_too_long_to_count_has_the_states_of_one_half_wave_and_says_so():
    changes = {"loading.stop": 8.4, "loading.report": None}
    row = {"geometry.half_length": 2000, "solver.mode": 200}
    result = fesurf.run(case("fixed-ends", changes, row), model="fe")
    one = fesurf.run(case("fixed-ends", changes, {"geometry.half_length": 10}), model="fe").fe
    assert result.completed
    assert one.undulation[-1] > 0.01
    assert result.fe.a_center[-1] == pytest.approx(one.a_center[-1], rel=1e-5)
    assert any("200 are too many to count" in warning for warning in result.warnings)


def test_a_compressible_neck_has_no_spurious_mode():
    changes = {"bulk.nu": 0.465, "surface.mu": 0.05, "surface.nu": 0.12, "loading.stretch": 0.91}
    changes |= {"geometry.half_length": 47.5, "loading.start": 4, "loading.stop": 11.9}
    result = fesurf.run(case("fixed-ends", BULK_LAWS["compressible"], changes), model="fe")
    assert list(result.fe.point[result.fe.point != ""]) == ["bifurcation", "fold", "report"]
    assert result.fe.stress[-1] == pytest.approx(result.maxwell.stress, rel=1e-5)
