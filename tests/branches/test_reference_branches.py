"""The paper's three scenarios against independent values.

These come from code that shares nothing with fesurf: NGSolve for the 3d problem, a Ritz method for
linear stability, and collocation for the 1d model.
"""

import numpy as np
import pytest
from cases import BEADING, BULK_LAWS, IN_SI, case, located, reported, traced

import fesurf


def close(value):
    return pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "model", "third", "expected"),
    [
        ("necking", "fe", "stretch", (0.78808184, 1.34340585, 0.63118243)),
        ("necking", "1d", "stretch", (0.78699949, 1.34340517, 0.63101169)),
        ("bulging", "fe", "stretch", (1.01043837, 0.59827803, 2.65496266)),
        ("bulging", "1d", "stretch", (1.01101771, 0.59827803, 2.65543256)),
        ("fixed-ends", "fe", "stress", (1.24976719, 0.65884231, 8.87022159)),
        ("fixed-ends", "1d", "stress", (1.24974743, 0.65884236, 8.87022149)),
    ],
)
def test_report_rows_match(name, model, third, expected):
    row = reported(traced(name).branches[model])
    assert (row["a_center"], row["a_end"], row[third]) == close(expected)


@pytest.mark.parametrize(
    ("name", "fold", "onset"),
    [
        ("necking", (0.73218546, 10.18184), (0.74336363, 10.18123968)),
        ("bulging", (2.15727575, 10.72721504), (2.15614719, 10.72721429)),
    ],
)
def test_under_a_force_the_onset_lies_just_past_the_limit_point(name, fold, onset):
    branch = traced(name).fe
    rows = branch.rows("fold")[0], branch.rows("bifurcation")[0]
    assert rows[0] < rows[1]
    assert (branch.stretch[rows[0]], branch.parameter[rows[0]]) == close(fold)
    assert (branch.stretch[rows[1]], branch.parameter[rows[1]]) == close(onset)


def test_fixed_ends_onset_fold_and_stop_match():
    fe, reduced = traced("fixed-ends").fe, traced("fixed-ends").reduced
    assert list(fe.point[fe.point != ""]) == ["bifurcation", "fold", "report"]
    assert fe.parameter[fe.point != ""] == close([8.17887177, 8.05604099, 9])
    assert reduced.parameter[reduced.rows("bifurcation")] == pytest.approx([8.17886940], rel=1e-8)
    assert (fe.a_center[-1], fe.a_end[-1], fe.stress[-1]) == close(
        (1.38742318, 0.59451535, 9.71785343)
    )


def test_a_short_cylinder_still_has_a_shallow_fold():
    fe = fesurf.run(case("fixed-ends", {"geometry.half_length": 20}), model="fe").fe
    assert fe.parameter[fe.point != ""] == close([8.22092543, 8.18288210, 9])
    row = reported(fe)
    assert (row["a_center"], row["a_end"], row["stress"]) == close(
        (1.2126954, 0.65930609, 8.86906953)
    )


@pytest.mark.parametrize("model", ["1d", "fe"])
@pytest.mark.parametrize(("name", "maxwell"), [("necking", 9.71785467), ("bulging", 10.34084396)])
def test_the_plateau_is_crossed_with_no_spurious_point(name, maxwell, model):
    branch = traced(name).branches[model]
    first, last = branch.rows("bifurcation")
    assert last == len(branch) - 1
    assert branch.undulation[last] < 1e-9
    level = np.abs(branch.parameter / maxwell - 1) < 1e-5
    assert np.ptp(branch.stretch[level & (branch.undulation > 0.5)]) > 0.7
    # In 3d the thin phase is reached with an overshoot, which makes one true dip of the load.
    folds = branch.parameter[[row for row in branch.rows("fold") if row > first]]
    assert len(folds) == (2 if model == "fe" else 0)
    assert np.all(np.abs(np.diff(folds)) > 5e-5 * maxwell)


@pytest.mark.slow
def test_the_dip_beside_the_plateau_does_not_depend_on_the_mesh():
    finer = fesurf.run(case("necking", {"mesh.degree": 6, "solver.tolerance": 1e-7}), model="fe").fe
    dips = [branch.parameter[branch.rows("fold")[1]] for branch in (traced("necking").fe, finer)]
    assert dips[0] == pytest.approx(dips[1], rel=3e-6)


@pytest.mark.parametrize("model", ["1d", "fe"])
def test_only_the_subcritical_part_is_unstable_with_the_ends_held(model):
    branch = traced("fixed-ends").branches[model]
    (onset,), (fold,) = branch.rows("bifurcation"), branch.rows("fold")
    assert list(branch.unstable_modes) == [int(onset < row < fold) for row in range(len(branch))]


def test_the_jump_lands_on_the_stable_branch_at_the_onset():
    jump = traced("fixed-ends").fe.outcome.jump
    assert (jump.parameter, jump.returns_at) == close((8.17887177, 8.05604099))
    check = fesurf.run(case("fixed-ends", {"loading.report": [8.178871]}), model="fe").fe
    assert jump.amplitude == pytest.approx(check.amplitude[check.rows("report")[-1]], rel=1e-4)


def test_under_a_force_the_jump_is_to_the_other_phase():
    jump = traced("necking").fe.outcome.jump
    stretch, mu, nu = jump.stretch, 0.2, 0.2  # N(λ) from the paper's last appendix
    surface = mu * (2 * stretch - 1 / stretch - stretch**-2 + nu / (1 - nu) * (1 - 1 / stretch))
    assert stretch - stretch**-2 + 10 / stretch**0.5 + surface == close(10.18184)
    assert stretch > 2.82926900


def test_a_ten_micron_fibre_equals_its_scaled_twin():
    result = fesurf.run(case("fixed-ends", IN_SI))
    sizes = np.array([[1200 * 1e-5], [1], [1200], [1], [1]])
    for model, twin in traced("fixed-ends").branches.items():
        branch = result.branches[model]
        assert located(branch) == pytest.approx(located(twin) * sizes, rel=1e-8)
        assert branch.force[-1] == pytest.approx(np.pi * 1e-10 * branch.stress[-1], rel=1e-12)
        assert branch.profile(-1).z[-1] == pytest.approx(6e-4, rel=1e-9)


def test_softening_the_bulk_is_the_same_as_raising_the_tension():
    loading = {"vary": "bulk.mu", "stretch": 1.5, "start": 3.0, "stop": 1.0}
    result = fesurf.run(case("fixed-ends", {"loading": loading}))
    for model, twin in traced("fixed-ends").branches.items():
        assert located(result.branches[model])[2:, -1] == close(located(twin)[2:, -1])


def test_a_varied_stretch_passes_through_the_neck_found_under_a_force():
    loading = {"vary": "stretch", "start": 0.4, "stop": 1.5, "report": [0.63118243]}
    fe = fesurf.run(case("necking", {"loading": loading}), model="fe").fe
    assert (reported(fe)["stress"], reported(fe)["a_center"]) == close((9.9, 0.78808184))
    assert fe.stress[-1] == close(9.71785343)


@pytest.mark.parametrize(("stretch", "shape"), [(1.19, "neck"), (1.24, "bulge")])
def test_the_feature_at_the_centre_changes_at_lambda_min(stretch, shape):
    for branch in fesurf.run(case("fixed-ends", {"loading.stretch": stretch})).branches.values():
        assert branch.outcome.shape == shape
        assert (branch.amplitude[-1] > 0) == (shape == "bulge")


def test_finite_elements_carry_on_where_the_1d_model_is_ill_posed():
    result = fesurf.run(case("fixed-ends", {"loading.stop": 12}))
    assert (result.reduced.status, result.fe.status, result.completed) == (
        "ill-posed",
        "completed",
        True,
    )
    assert 11 < result.reduced.parameter[-1] < 11.5
    assert any("ill-posed" in warning for warning in result.warnings)
    fe = result.fe
    assert (fe.a_center[-1], fe.a_end[-1], fe.stress[-1]) == close((1.594230, 0.517964, 11.330422))


@pytest.mark.parametrize(("asked", "mode", "onset"), [(None, 5, 14.55730728), (4, 4, 14.60220995)])
def test_beading_switches_at_the_mode_that_comes_first_or_is_asked_for(asked, mode, onset):
    changes = {"geometry.half_length": 20, "solver.mode": asked, "loading.stop": 15}
    result = fesurf.run(case("fixed-ends", BEADING, changes), model="fe")
    fe, first = result.fe, result.fe.rows("bifurcation")[0]
    assert (fe.status, fe.outcome.mode, fe.parameter[first]) == ("completed", mode, close(onset))
    assert fe.unstable_modes[first] == (asked is not None)
    radius = fe.profile(-1).r
    assert np.count_nonzero(np.diff(np.sign(radius - radius.mean()))) == mode
    assert any("Beading" in warning for warning in result.warnings)


def test_a_gent_bulk_matches():
    fe = fesurf.run(case("fixed-ends", BULK_LAWS["gent"]), model="fe").fe
    assert fe.parameter[fe.rows("fold")] == close([8.202835])
    assert (fe.a_center[-1], fe.a_end[-1], fe.stress[-1]) == close((1.360068, 0.635850, 9.770838))


def test_the_infinite_cylinder_runs_from_the_onset_to_the_maxwell_limit():
    result = fesurf.run(case("necking", {"geometry.half_length": np.inf}))
    branch, row = result.reduced, reported(result.reduced)
    assert (result.fe.status, result.completed) == ("not-applicable", True)
    assert (row["stretch"], row["stretch_center"]) == pytest.approx(
        (0.55407086, 1.61454852), rel=1e-8
    )
    assert branch.stretch[branch.rows("bifurcation")] == pytest.approx([0.73218546], rel=1e-8)
    assert (branch.stretch[-1], branch.columns["stretch_center"][-1]) == close(
        (0.51852427, 2.829269)
    )


def test_the_infinite_neck_has_the_profile_of_a_very_long_one():
    branches = [
        fesurf.run(case("necking", {"geometry.half_length": length}), model="1d").reduced
        for length in (np.inf, 150)
    ]
    infinite, long = (branch.profile(branch.rows("report")[1]) for branch in branches)
    assert np.interp(long.Z, infinite.Z, infinite.r) == pytest.approx(long.r, abs=1e-3)
    assert np.interp(20, infinite.Z, infinite.z) == pytest.approx(
        np.interp(20, long.Z, long.z), rel=1e-4
    )


def test_both_models_begin_where_an_unstable_start_becomes_stable():
    result = fesurf.run(case("fixed-ends", {"loading.start": 10, "loading.stop": 1}))
    for branch in result.branches.values():
        assert (branch.status, branch.parameter[-1]) == ("completed", 1)
        assert branch.parameter[0] == pytest.approx(8.17887177, rel=1e-6)
