"""The finite elements converge at their order, to the theory's values."""

import math

import numpy as np
import pytest
from cases import BULK_LAWS, TENSION, case, largest_error, located, traced

import fesurf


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
