"""Bodies in time, against ordinary differential equations and linear theory."""

import numpy as np
import pytest
from cases import case
from scipy.integrate import solve_ivp
from sections import annulus, body, loading, rectangle

import fesurf

ROLLERS = {"supports": {"left": {"x": 0}, "bottom": {"y": 0}, "right": {}}}


def test_a_sheet_creeps_under_a_force(tmp_path):
    """In plane strain its nominal stress is λ − 1/λ³ + 4η λ′/λ²."""
    dynamics = {"dynamics": {"viscosity": 0.5, "duration": 3, "report": [0.5]}}
    sheet = body(
        rectangle(tmp_path / "m.msh", 2),
        "plane-strain",
        ROLLERS,
        dynamics,
        loading("supports.right.force_x", 1.2),
    )
    result = fesurf.evolve(sheet, tmp_path / "out")
    history = fesurf.load_evolution(tmp_path / "out").history
    exact = solve_ivp(
        lambda _, s: (1.2 - s + s**-3) * s**2 / 2,
        (0, 3),
        [1],
        t_eval=history.time,
        rtol=1e-11,
        atol=1e-12,
    )
    error = np.abs(history.columns["supports.right.x"] - 2 * (exact.y[0] - 1)).max()
    assert error < result.error_estimate * history.columns["supports.right.x"][-1] < 1e-4
    assert (history.time[history.rows("report")].tolist(), result.warnings) == ([0.5], ())
    assert {"history.png", "shape.png", "fields.pvd"} < {
        p.name for p in (tmp_path / "out").iterdir()
    }


def test_a_ramp_of_displacement_feels_the_viscous_force(tmp_path):
    dynamics = {"dynamics": {"viscosity": 0.5, "duration": 2, "ramp": 1, "report": [0.5]}}
    sheet = body(
        rectangle(tmp_path / "m.msh", 2),
        "plane-strain",
        ROLLERS,
        dynamics,
        loading("supports.right.x", 1),
    )
    history = fesurf.evolve(sheet).history
    forces = history.columns["supports.right.force_x"][[history.rows("report")[0], -1]]
    assert forces == pytest.approx([1.25 - 1.25**-3 + 1 / 1.25**2, 1.5 - 1.5**-3], rel=1e-5)
    with pytest.raises(fesurf.InputError, match=r"supports\.right\.x cannot jump"):
        fesurf.evolve(fesurf.load_case(sheet, {"dynamics.ramp": None}))


def test_a_hollow_sphere_vibrates_at_the_frequency_of_its_one_radial_mode(tmp_path):
    """For radii 1 and b, ρ (1 − 1/b) u″ + 4μ (1 − 1/b³) u = P. It needs no [loading]."""
    tables = {
        "supports.right.x": 0,
        "fluids.bottom.pressure": 1e-3,
        "probes.p": [1, 0],
        "bulk.density": 2,
    }
    dynamics = {"dynamics": {"duration": 3}, "solver.tolerance": 1e-3}
    history = fesurf.evolve(
        body(annulus(tmp_path / "m.msh", 1, 2, along=6, across=2), "axisymmetric", tables, dynamics)
    ).history
    exact = 1e-3 / 3.5 * (1 - np.cos(np.sqrt(3.5) * history.time))
    assert history.columns["probes.p.x"] - 1 == pytest.approx(exact, abs=3e-6)


@pytest.mark.slow
def test_a_hanging_layer_is_disturbed_and_comes_to_rest_on_its_static_branch():
    static = fesurf.run(case("hanging-layer")).fe.row(-1)
    result = fesurf.evolve(case("hanging-layer", {"dynamics": {"viscosity": 1, "duration": 200}}))
    ours, theirs = (
        sorted(row[f"probes.{side}.y"] for side in ("left", "right"))
        for row in (result.history.row(-1), static)
    )
    assert ours == pytest.approx(theirs, rel=1e-4)
    assert any("disturbed" in warning for warning in result.warnings)
