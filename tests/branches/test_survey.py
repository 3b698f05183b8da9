"""A few cases of the survey in benchmarks/: each scenario, beading, and an ill-posed 1d model."""

import numpy as np
import pytest
from draws import FAMILIES, wide_case
from scipy.signal import find_peaks
from survey import FINER, examine

import fesurf

QUICK = [("paper", 84)]
LONGER = [
    ("paper", 0),
    ("wide", 2),
    ("paper", 1),
    ("paper", 2),
    ("paper", 4),
    ("paper", 5),
    ("paper", 7),
    ("paper", 20),
    ("paper", 25),
    ("wide", 7),
    ("wide", 28),  # its beads lose four modes almost at once
    ("wide", 42),
]
PLATEAUS = [("paper", 4)]  # the cases that reach the Maxwell state


@pytest.mark.parametrize(
    ("family", "seed"), [*QUICK, *(pytest.param(*each, marks=pytest.mark.slow) for each in LONGER)]
)
def test_a_random_case_completes_and_is_right(family, seed):
    found = examine(family, seed)
    assert found["ending"] == "completed", found["message"]
    assert found["verdict"] == "within the tolerance", found
    assert found["true"] <= found["estimate"] < 1e-5
    assert found["onset"] < 1e-5
    assert (found.get("plateau") is not None) == ((family, seed) in PLATEAUS)
    assert (family, seed) not in PLATEAUS or found["plateau"] < 1e-5


@pytest.mark.slow
def test_a_tighter_tolerance_does_not_give_up_a_fold_that_a_looser_one_places():
    """Its place has converged to these digits on fixed meshes."""
    for tolerance in (1e-5, 1e-7):
        changes = {"solver.tolerance": tolerance, "solver.off_axis": "none"}
        fe = fesurf.run(fesurf.load_case(FAMILIES["fluid"](22), changes)).fe
        fold = min(fe.rows("fold"), key=lambda row: abs(fe.pressure[row] - 0.1750691375))
        assert fe.a_end[fold] == pytest.approx(1.207963255, rel=tolerance)
        assert "so gently" not in fe.outcome.message


@pytest.mark.slow
def test_a_step_does_not_leap_over_the_uniform_state_to_a_junction():
    fe = fesurf.run(FAMILIES["paper"](7), model="fe").fe
    assert fe.stress[-1] == pytest.approx(14.1573031877, rel=1e-6)
    assert fe.undulation[-1] == pytest.approx(2.696e-4, abs=1e-5)


def test_a_gradient_modulus_that_vanishes_between_the_nodes_is_named():
    assert fesurf.run(wide_case(98), model="1d").reduced.status == "ill-posed"


@pytest.mark.slow
def test_a_neck_crosses_a_branch_of_three_half_waves_and_ends_on_one_of_two():
    """Each junction must lie on that other branch, which is traced on a part of the length."""
    case = wide_case(30)
    fe = fesurf.run(case, model="fe").fe
    _, *junctions = fe.rows("bifurcation")
    assert ("shorter wavelength" in fe.outcome.message, len(junctions)) == (True, 2)
    for row, waves in zip(junctions, (3, 2), strict=True):
        part = {"geometry.half_length": case.geometry.half_length / waves, "solver.mode": 1}
        part |= {"loading.report": fe.parameter[row], "solver.max_steps": 25}
        other = fesurf.run(fesurf.load_case(case, part), model="fe").fe
        gaps = abs(other.undulation[other.rows("report")] / fe.undulation[row] - 1)
        assert gaps.min() < 2e-5


@pytest.mark.parametrize(("seed", "waves"), [(60, 13), (78, 10)])
@pytest.mark.slow
def test_a_fading_packet_of_beads_ends_on_the_branch_of_even_beads(seed, waves):
    """That branch is traced on one of its half waves."""
    case = wide_case(seed)
    fe = fesurf.run(case, model="fe").fe
    assert "shorter wavelength" in fe.outcome.message
    part = {"geometry.half_length": case.geometry.half_length / waves, "solver.mode": 1}
    part |= {"loading.report": fe.parameter[-1]}
    other = fesurf.run(fesurf.load_case(case, part), model="fe").fe
    gaps = abs(other.undulation[other.rows("report")] - fe.undulation[-1])
    assert gaps.min() < 1e-4
    assert fe.undulation[-1] > 5e-4  # and not where that branch meets the uniform one


@pytest.mark.slow
def test_a_train_gains_a_neck_through_two_folds_and_resumes_between_them(tmp_path):
    case, folds = fesurf.load_case(wide_case(72), {"geometry.half_length": 13}), []

    def until(count):
        def monitor(_, row):
            if len(folds) == count:
                raise fesurf.SolverError("far enough")
            if row["point"] == "fold" and row["parameter"] not in folds:
                folds.append(row["parameter"])

        return {"model": "fe", "plots": False, "progress": monitor}

    fesurf.run(case, tmp_path, **until(2))
    fe = fesurf.run(case, tmp_path, resume=True, **until(3)).fe
    _, upper, lower = fe.rows("fold")
    necks = [len(find_peaks(-fe.profile(row).r, prominence=0.1)[0]) for row in (upper, lower)]
    assert necks == [2, 3]
    assert set(fe.unstable_modes[upper + 1 : lower]) == {1}
    assert fe.unstable_modes[upper - 1] == fe.unstable_modes[lower + 1] == 0
    assert fe.outcome.error_estimate < 1e-5
    assert np.abs(np.diff(fe.parameter[upper - 3 : upper + 4])).max() > 1e-3  # no crawl


@pytest.mark.slow
def test_a_tight_tolerance_gives_up_the_smallest_cells_at_a_rim_where_they_have_no_solution():
    usual, tight = (
        fesurf.run(fesurf.load_case(FAMILIES["ends"](18), changes | {"solver.off_axis": "none"})).fe
        for changes in ({}, FINER)
    )
    assert (tight.status, tight.outcome.error_estimate < 1e-6) == ("completed", True)
    assert tight.a_center[-1] == pytest.approx(usual.a_center[-1], rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes", [{"solver.tolerance": 1e-6}, {"mesh.degree": 5}, {"loading.stop": 1.3}]
)
def test_a_bare_bore_that_leans_steeply_towards_its_plate_is_traced_to_the_stop(changes):
    changes = changes | {"solver.off_axis": "none", "loading.report": 0.9}
    fe = fesurf.run(fesurf.load_case(FAMILIES["ends"](3), changes)).fe
    assert fe.status == "completed"
    (row,) = fe.rows("report")
    assert fe.columns["volume"][row] == pytest.approx(0.2185242, rel=1e-5)  # at degree 6 and 1e-7


@pytest.mark.slow
@pytest.mark.parametrize("seed", [9, 19, 59])
def test_the_estimate_of_a_free_cylinder_covers_the_error_of_its_rim(seed):
    found = examine("ends", seed)
    assert found["true"] < found["estimate"] < 1e-5
