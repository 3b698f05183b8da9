"""The elements converge at their order, and the error estimate is on the safe side."""

import numpy as np
import pytest
from body_draws import drawn
from body_survey import surveyed
from cases import case
from sections import body, last_row, loading, rectangle

import fesurf


@pytest.mark.parametrize("degree", [3, 4])
def test_a_pressure_converges_at_twice_the_degree(degree, tmp_path):
    """In a thick tube, whose cells stay as they are since the tolerance is loose."""
    inner, outer = 1.2, 1 + 0.2 / 25
    exact, errors = (np.log(inner / outer) + 1 / outer - 1 / inner) / 2, []
    for across in (12, 24):
        mesh = rectangle(tmp_path / f"{across}.msh", 4 / across, 4, 1, 1, across)
        tables = {"supports": {"left": {"x": 0}, "right": {"x": 0}}, "fluids.bottom.volume": inner}
        settings = {"mesh.degree": degree, "solver": {"tolerance": 1e-2, "off_axis": "none"}}
        branch = fesurf.run(body(mesh, "axisymmetric", tables, settings)).fe
        errors.append(abs(branch.row(0)["fluids.bottom.pressure"] / exact - 1))
        assert errors[-1] < branch.outcome.error_estimate
    assert np.log2(errors[0] / errors[1]) > 2 * degree - 0.7


def test_a_bare_corner_that_folds_onto_its_plate_is_not_passed_off_as_accurate():
    result = fesurf.run(case("puck", {"surfaces": None, "loading": None, "gravity.g": 0.7}))
    assert result.fe.status == "completed"
    assert any("misses the tolerance" in each and "near (0, 1)" in each for each in result.warnings)


@pytest.mark.slow
def test_a_real_imperfection_is_followed_and_not_taken_for_a_bifurcation(tmp_path):
    """Euler's load is 4μ (π/ℓ)²/12. The column's own weight bends it downwards."""
    column = {"supports": {"left": {"x": 0, "y": 0}, "right": {}}, "probes.tip": [20, 0.5]}
    heavy = {"bulk.density": 1, "gravity": {"g": 2e-6, "direction": "-y"}, "solver.tolerance": 1e-3}
    mesh = rectangle(tmp_path / "m.msh", 20, along=10, across=1)
    pushed = body(mesh, "plane-strain", column, heavy, loading("supports.right.force_x", -0.01))
    branch = fesurf.run(pushed).fe
    perfect = last_row(fesurf.load_case(pushed, {"gravity": None}))["probes.tip.y"] - 0.5
    assert (branch.rows("bifurcation"), branch.stable.all()) == ([], True)
    assert branch.row(-1)["probes.tip.y"] - 0.5 == pytest.approx(-abs(perfect), rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 3, 4, 5, 6])
def test_a_random_body_is_within_its_estimate_of_a_much_finer_solve(seed, tmp_path):
    assert surveyed(seed, tmp_path)[0] == "within the tolerance"


@pytest.mark.slow
def test_a_finer_solve_takes_the_same_side_of_a_symmetric_bifurcation(tmp_path):
    _, fibre = drawn(29, tmp_path)
    coarse, fine = (
        fesurf.run(fesurf.load_case(fibre, {"solver.off_axis": "none"} | changes)).fe.row(-1)
        for changes in ({}, {"solver.tolerance": 1e-6, "mesh.degree": 5})
    )
    assert coarse["probes.a.y"] == pytest.approx(fine["probes.a.y"], rel=1e-5)
    assert abs(coarse["probes.a.y"] - coarse["probes.b.y"]) > 0.1
