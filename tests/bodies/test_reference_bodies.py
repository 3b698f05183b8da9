"""Bodies against values from separate code (NGSolve), and against closed forms."""

import numpy as np
import pytest
from cases import case, liquid
from scipy.optimize import minimize_scalar
from sections import annulus, body, last_row, loading, mapped, rectangle

import fesurf

PUCK = {"probes.top.x": 1.3759181, "probes.side.x": 0.6257399, "probes.side.y": 1.1145639}
DROPLET = {
    "probes.pole.x": 1.3568734,
    "probes.equator.y": 0.8587119,
    "fluids.wall.pressure": 1.7702556,
    "supports.end.force_x": 279.60516,
}
RIPPLE = {
    "probes.crest.y": 3.5209403,
    "probes.trough.y": 3.1539094,
    "supports.right.force_x": 3.6818245,
}
CORE_SHELL = {
    "probes.right.y": 1.1815873,
    "probes.left.y": 0.5746294,
    "supports.right.force_x": 33.858923,
}
REFERENCES = {"puck": PUCK, "droplet": DROPLET, "ripple": RIPPLE, "core-shell": CORE_SHELL}
QUARTER = {"supports": {"left": {"y": 0}, "right": {"x": 0}}}


def worst(row, reference):
    return max(abs(row[name] / value - 1) for name, value in reference.items())


@pytest.mark.parametrize("name", REFERENCES)
@pytest.mark.parametrize("tolerance", [1e-4, pytest.param(1e-6, marks=pytest.mark.slow)])
def test_a_template_matches_its_reference_within_its_own_estimate(name, tolerance):
    result = fesurf.run(case(name, {"solver.tolerance": tolerance}))
    estimate = result.fe.outcome.error_estimate
    assert (result.fe.status, result.fe.stable[-1]) == ("completed", True)
    assert estimate <= tolerance
    # The curved cells of two meshes miss their curves by more than the tighter tolerance.
    is_rough = tolerance < 1e-5 and name in ("droplet", "ripple")
    assert ["error of shape" in each for each in result.warnings] == [True] * is_rough
    assert worst(result.fe.row(-1), REFERENCES[name]) < (1e-5 if is_rough else max(estimate, 1e-6))


def test_the_onset_of_a_core_and_a_shell():
    first = fesurf.onset(case("core-shell")).first
    assert (first.parameter, first.azimuthal) == (pytest.approx(9.1483102, rel=1e-6), 0)


@pytest.mark.parametrize(("width", "gamma"), [(1.5, 0.2), (1.0, 0.0), (2.4, 1.5)])
def test_a_hanging_layer_loses_its_stability_at_the_closed_form(width, gamma, tmp_path):
    def onset(k):
        return 2 * k * (np.cosh(2 * k) + 1 + 2 * k**2) / (np.sinh(2 * k) - 2 * k) + gamma * k**2

    mesh = rectangle(
        tmp_path / "layer.msh",
        width,
        1,
        -1,
        2,
        1,
        curves={
            "plate": lambda s, t: t == 1,
            "skin": lambda s, t: t == 0,
            "sides": lambda s, t: s in (0, 1),
        },
    )
    changes = {"body.mesh": mesh, "surfaces.skin.gamma": gamma, "loading.stop": 40, "probes": None}
    result = fesurf.onset(case("hanging-layer", changes))
    exact = min(onset(n * np.pi / width) for n in (1, 2, 3))
    assert abs(result.first.parameter / exact - 1) < result.error_estimate < 1e-4
    assert result.first.azimuthal is None


@pytest.mark.parametrize("is_whole", [False, True])
def test_a_ring_goes_oval_as_its_fluid_is_withdrawn(is_whole, tmp_path):
    """The whole ring has no support, a double eigenvalue, and then a pattern that can turn."""
    mesh = annulus(tmp_path / "ring.msh", 0.8, 1, np.pi / 2 * (1 + 3 * is_whole), 8 + 24 * is_whole)
    probes = {"a": [1, 0], "b": [0, 1], "c": [0.8, 0], "d": [0, 0.8]}
    tables = {"fluids": {"bottom": {}}, "probes": probes} | ({} if is_whole else QUARTER)
    result = fesurf.run(body(mesh, "plane-strain", tables, loading("fluids.bottom.volume", 0.8)))
    branch, row = result.fe, result.fe.row(-1)
    (onset,) = branch.rows("bifurcation")
    assert branch.columns["fluids.bottom.pressure"][[onset, -1]] == pytest.approx(
        [-0.01124260, -0.01201895], rel=2e-5
    )
    assert sorted([row["probes.a.x"], row["probes.b.y"]]) == pytest.approx(
        [0.6685742, 1.2197954], rel=2e-5
    )
    assert sorted([row["probes.c.x"] / 0.8, row["probes.d.y"] / 0.8]) == pytest.approx(
        [0.583880, 1.273265], rel=2e-5
    )
    assert (branch.stable.all(), result.warnings) == (True, ())


def test_a_balloon_folds_at_its_largest_pressure(tmp_path):
    def pressure(inner):
        outer = (1.2**3 - 1 + inner**3) ** (1 / 3) / 1.2
        return 2 * (1 / outer + outer**-4 / 4 - 1 / inner - inner**-4 / 4)

    peak = minimize_scalar(lambda inner: -pressure(inner), (1.1, 1.5, 3), tol=1e-10)
    tables = {"supports": {"right": {"x": 0}}, "fluids": {"bottom": {}}, "probes": {"p": [1, 0]}}
    balloon = body(
        annulus(tmp_path / "shell.msh", 1, 1.2),
        "axisymmetric",
        tables,
        loading("fluids.bottom.pressure", 1),
    )
    result = fesurf.onset(balloon)
    assert (result.first.kind, result.first.parameter) == (
        "fold",
        pytest.approx(-peak.fun, rel=1e-5),
    )
    assert result.columns["probes.p.x"] == pytest.approx(peak.x, rel=1e-4)
    assert result.columns["fluids.bottom.volume"] == pytest.approx(peak.x**3, rel=1e-4)


def test_a_droplet_lengthens_as_style_and_others_found(tmp_path):
    """Its strain is 10ε/(6 + 15γ/(ER)) in a body without bounds: Nature Physics 11, 82."""

    def mapping(s, t):
        direction = np.array([np.cos(np.pi * s / 2), np.sin(np.pi * s / 2)])
        return direction * (60 / direction.max()) ** t

    ends = {"end": lambda s, t: t == 1 and s < 0.5}
    tables = {"supports": {"right": {"x": 0}, "end": {"x": 60 * 1e-4}}, "probes": {"pole": [1, 0]}}
    tables |= {"fluids": {"bottom": {"volume": 1}}, "surfaces": {"bottom": liquid(1.5)}}
    drop = body(mapped(tmp_path / "drop.msh", mapping, 12, 10, curves=ends), "axisymmetric", tables)
    stretched, unloaded = (
        last_row(fesurf.load_case(drop, {"supports.end.x": x}))["probes.pole.x"] for x in (6e-3, 0)
    )
    assert stretched - unloaded == pytest.approx(1e-3 / (6 + 15 * 1.5 / 3), rel=1e-3)


def test_a_shallow_ripple_flattens_as_the_linear_theory_says(tmp_path):
    mesh = mapped(
        tmp_path / "m.msh", lambda s, t: (np.pi * s, t * (10 + 1e-3 * np.cos(np.pi * s))), 6, 4
    )
    tables = {"supports": {"bottom": {"y": 0}, "left": {"x": 0}, "right": {"x": 0}}}
    tables |= {"surfaces": {"top": liquid(3)}, "probes": {"a": [0, 10.001], "b": [np.pi, 9.999]}}
    row = last_row(body(mesh, "plane-strain", tables))
    assert (row["probes.a.y"] - row["probes.b.y"]) / 2e-3 == pytest.approx(1 / 2.5, rel=1e-3)
    assert (row["point"], row["parameter"]) == ("report", 1)


def test_a_bath_takes_its_density_from_an_incompressible_body():
    once = {"loading": None, "gravity.g": 1, "bulk.density": 3.5, "gravity.ambient_density": 2.5}
    row = last_row(case("puck", once))
    assert worst(row, PUCK) < 1e-5
    assert row["supports.plate.force_x"] == pytest.approx(1.5 * np.pi)
