"""Adaptive meshes meet the tolerance, and the estimate says when they do not."""

import re

import numpy as np
import pytest
from cases import BEADING, BULK_LAWS, case, largest_error, reported, traced

import fesurf


def test_a_tighter_tolerance_is_met_and_a_missed_one_is_a_warning():
    tight = fesurf.run(case("fixed-ends", {"solver.tolerance": 1e-8}))
    assert all(branch.outcome.error_estimate < 1e-8 for branch in tight.branches.values())
    assert reported(tight.fe)["a_center"] == pytest.approx(1.24976719, abs=2e-8)
    coarse = fesurf.run(case("fixed-ends", {"mesh.degree": 2, "mesh.cells": [30, 1]}), model="fe")
    assert any("misses the tolerance" in w and "given mesh" in w for w in coarse.warnings)


@pytest.mark.parametrize("tolerance", [1e-7, pytest.param(1e-9, marks=pytest.mark.slow)])
def test_a_free_rim_meets_a_tight_tolerance(tolerance):
    """The radius is that of degree 8, whose own estimate is 5e-10."""
    changes = {"solver.tolerance": tolerance, "loading.stop": 1, "solver.off_axis": "none"}
    result = fesurf.run(case("free", changes))
    assert (result.completed, result.warnings) == (True, ())
    assert result.fe.a_end[-1] == pytest.approx(0.8802984481, rel=tolerance + 5e-10)


def test_a_tight_tolerance_gives_way_to_the_limit_of_the_mesh(monkeypatch):
    monkeypatch.setattr("fesurf.fe.meshing.base.MAX_ADAPTIVE_UNKNOWNS", 8_000)
    changes = {"mesh.degree": 4, "solver.tolerance": 1e-9, "loading.stop": 9}
    result = fesurf.run(case("fixed-ends", changes), model="fe")
    assert result.completed
    assert any("rounding and the limits of the mesh" in warning for warning in result.warnings)
    assert result.fe.a_center[-1] == pytest.approx(1.24976719, rel=1e-6)
    assert 1e-9 < result.fe.outcome.error_estimate < 1e-5


def test_a_run_that_was_begun_at_the_earlier_default_degree_resumes_at_it(tmp_path):
    tight, options = {"solver.tolerance": 1e-7, "loading.stop": 8.2}, {"model": "fe"}
    assert case("fixed-ends", tight).mesh.degree == 5
    fesurf.run(case("fixed-ends", tight, {"mesh.degree": 4}), tmp_path, plots=False, **options)
    further = case("fixed-ends", tight, {"loading.stop": 9})
    result = fesurf.run(further, tmp_path, plots=False, resume=True, **options)
    assert result.case["mesh"]["degree"] == 4
    assert result.fe.a_center[-1] == pytest.approx(1.24976719, rel=1e-7)


def test_a_point_that_the_largest_mesh_cannot_refine_is_kept_with_a_warning(monkeypatch):
    monkeypatch.setattr("fesurf.fe.meshing.base.MAX_ADAPTIVE_UNKNOWNS", 45_000)
    monkeypatch.setattr(
        "fesurf.fe.meshing.structured._END_SHARE", float("inf")
    )  # or one cell would do
    changes = {"mesh.degree": 2, "loading.stop": 9, "loading.report": None}
    result = fesurf.run(case("fixed-ends", changes), model="fe")
    assert result.completed
    assert any("misses the tolerance" in warning for warning in result.warnings)
    assert abs(result.fe.a_center[-1] / 1.24976719 - 1) < result.fe.outcome.error_estimate < 1e-4


@pytest.mark.slow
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
@pytest.mark.slow
def test_the_estimate_covers_every_column_of_every_located_row(name, changes):
    level_folds = name == "necking"  # which only the tighter tolerance places
    finer = {"mesh.degree": 6, "solver.tolerance": 1e-8 if level_folds else 1e-7}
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


def test_a_loose_tolerance_still_locates_the_fold():
    fe = fesurf.run(case("fixed-ends", {"solver.tolerance": 1e-2}), model="fe").fe
    assert fe.parameter[fe.rows("fold")] == pytest.approx([8.05604099], rel=1e-4)
