"""The 2d reference bodies, revolved and extruded.

The values come from a separate NGSolve program, but for the hanging layer's closed form.
"""

import math

import pytest
from sections import RUBBER, last_row, loading
from solids import MIRRORS, droplet, extruded, meshed, puck, ripple, solid, within

import fesurf

pytestmark = pytest.mark.slow
SKIN = {"law": "elastic", "gamma": 1.0, "mu": 0.5, "nu": 0.3}
PLANE_STRAIN = {"supports.z0.z": 0, "supports.z1.z": 0}
QUICK = {"solver.tolerance": 1e-2}  # of the displacement, so still 1e-3 of a position


class Rotor(fesurf.Term, name="rotor"):
    strength: float

    def energy(self, k):
        return -self.strength * (k.x[1] ** 2 + k.x[2] ** 2) / 2


def assert_matches(row, reference):
    assert {name: row[name] for name in reference} == pytest.approx(reference, rel=1e-3)


def polygon(*corners):
    count = len(corners)
    points = (f"Point({i}) = {{{x}, {y}, 0}};" for i, (x, y) in enumerate(corners, 1))
    return "".join(
        [*points, *(f"Line({i + 1}) = {{{i + 1}, {(i + 1) % count + 1}}};" for i in range(count))]
    )


def test_the_droplet(tmp_path):
    tables = {"surfaces.wall": SKIN, "fluids.wall.volume": 1, "supports.end.x": 4}
    tables |= {"probes": {"pole": [1, 0, 0], "equator": [0, 0.6, 0.8]}}
    result = fesurf.run(solid(droplet(tmp_path / "m.msh"), MIRRORS, tables))
    row = result.fe.row(-1)
    row["equator"] = math.hypot(row["probes.equator.y"], row["probes.equator.z"])
    reference = {"probes.pole.x": 1.3568734, "equator": 0.8587119}
    reference |= {"fluids.wall.pressure": 1.7702556, "supports.end.force_x": 279.60516 / 4}
    assert_matches(row, reference)
    error = abs(row["probes.pole.x"] - 1.3568734) / 0.3568734
    assert (error < result.fe.outcome.error_estimate <= 1e-3, result.warnings) == (True, ())


@pytest.mark.parametrize(
    ("load", "reference"),
    [
        ({"bulk.density": 1, "gravity.g": 1}, (1.3759181, 0.6257399, 1.1145639)),
        (
            {"terms.spin": {"law": "rotor", "on": "gel", "strength": 1}},
            (1.448501, 0.670881, 1.073333),
        ),
    ],
    ids=["weight", "spin"],
)
def test_the_puck(tmp_path, load, reference):
    tables = {"surfaces.skin": {"law": "elastic", "gamma": 0.5, "mu": 0.2, "nu": 0.2}}
    tables |= {"supports.x0": {"x": 0, "y": 0, "z": 0}}
    tables |= {"probes": {"top": [1.5, 0, 0], "side": [0.75, 0, 1]}}
    row = last_row(solid(puck(tmp_path / "m.msh"), MIRRORS, tables, load, QUICK))
    assert_matches(
        row, dict(zip(("probes.top.x", "probes.side.x", "probes.side.z"), reference, strict=True))
    )


def test_the_core_and_its_shell_neck(tmp_path):
    script = f"""
    Point(1) = {{0, 0, 0}}; Point(2) = {{0, 0.8, 0}}; Point(3) = {{0, 1, 0}};
    Point(4) = {{0, 0, 0.8}}; Point(5) = {{0, 0, 1}};
    Line(1) = {{1, 2}}; Circle(2) = {{2, 1, 4}}; Line(3) = {{4, 1}};
    Line(4) = {{2, 3}}; Circle(5) = {{3, 1, 5}}; Line(6) = {{5, 4}};
    Curve Loop(1) = {{1:3}}; Plane Surface(1) = {{1}};
    Curve Loop(2) = {{4, 5, 6, 2}}; Plane Surface(2) = {{2}};
    Transfinite Curve{{2, 5}} = 4; Transfinite Curve{{1, 3, 4, 6}} = 2;
    Extrude{{8, 0, 0}}{{Surface{{1, 2}}; Layers{{6}}; Recombine;}}
    Physical Volume("core") = {{1}}; Physical Volume("shell") = {{2}};
    Physical Surface("end") = {within(8, 0, 0, 8, 1, 1)};
    curved[] = Surface{{:}};
    curved[] -= {within(0, 0, 0, 0, 1, 1)}; curved[] -= {within(8, 0, 0, 8, 1, 1)};
    curved[] -= {within(0, 0, 0, 8, 0, 1)}; curved[] -= {within(0, 0, 0, 8, 1, 0)};
    skin[] = curved[]; skin[] -= {within(0, 0, 0, 8, 0.8, 0.8)}; curved[] -= skin[];
    Physical Surface("skin") = skin[]; Physical Surface("interface") = curved[];
    """
    tables = {"regions.shell": RUBBER | {"mu": 3, "swelling": 0.9}, "supports.end.x": 1.6}
    tables |= {
        "surfaces": {"interface": {"law": "tension", "gamma": 0.5}, "skin": {"law": "tension"}}
    }
    tables |= {"probes": {"left": [0, 1, 0], "right": [8, 1, 0]}, "solver.tolerance": 3e-3}
    case = solid(
        meshed(tmp_path / "m.msh", script), MIRRORS, tables, loading("surfaces.skin.gamma", 11, 8.5)
    )
    branch = fesurf.run(case).fe
    row = branch.row(-1)
    radii = sorted(row[f"probes.{end}.y"] for end in ("left", "right"))
    found = branch.parameter[branch.rows("bifurcation")[0]], *radii, 4 * row["supports.end.force_x"]
    assert found == pytest.approx((9.1483102, 0.5746294, 1.1815873, 33.858923), rel=1e-3)
    assert row["unstable_modes"] == 0


def test_the_ripple(tmp_path):
    mesh = ripple(tmp_path / "m.msh")
    tables = {"surfaces.skin": SKIN, "supports.base.y": 0, "supports.left.x": 0}
    tables |= {"supports.right.x": 0.2 * math.pi}
    tables |= {"probes": {"crest": [0, 4.3, 0], "trough": [math.pi, 3.7, 0.5]}}
    reference = {"probes.crest.y": 3.5209403, "probes.trough.y": 3.1539094}
    row = last_row(solid(mesh, PLANE_STRAIN, tables))
    assert_matches(row, reference | {"supports.right.force_x": 3.6818245 * 0.5})


def test_the_hanging_layer(tmp_path):
    outline = polygon((0, -1), (1.5, -1), (1.5, 0), (0, 0))
    mesh = extruded(tmp_path / "m.msh", outline, ["skin", "right", "plate", "left"], 0.3, 0.5)
    tables = {"surfaces.skin": {"law": "tension", "gamma": 0.2}, "bulk.density": 1}
    tables |= {"supports": {"plate": {"x": 0, "y": 0, "z": 0}, "left": {"x": 0}, "right": {"x": 0}}}
    case = solid(mesh, tables, PLANE_STRAIN, {"gravity.direction": "-y"}, loading("gravity.g", 8))
    assert fesurf.onset(case).first.parameter == pytest.approx(7.1007098, rel=1e-3)


def test_the_ring(tmp_path):
    outline = """
    Point(1) = {0.8, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {0, 1, 0}; Point(4) = {0, 0.8, 0};
    Point(5) = {0, 0, 0};
    Line(1) = {1, 2}; Circle(2) = {2, 5, 3}; Line(3) = {3, 4}; Circle(4) = {4, 5, 1};
    """
    mesh = extruded(tmp_path / "m.msh", outline, ["base", "skin", "side", "bore"], 0.15, 0.25)
    tables = {"supports.base.y": 0, "supports.side.x": 0, "fluids.bore": {}}
    tables |= {"probes": {"a": [1, 0, 0], "b": [0, 1, 0]}, "solver.tolerance": 3e-3}
    branch = fesurf.run(solid(mesh, PLANE_STRAIN, tables, loading("fluids.bore.volume", 0.8))).fe
    pressures, row = branch.columns["fluids.bore.pressure"], branch.row(-1)
    found = (
        *pressures[[*branch.rows("bifurcation"), -1]],
        *sorted([row["probes.a.x"], row["probes.b.y"]]),
    )
    assert found == pytest.approx((-0.01124260, -0.01201895, 0.6685742, 1.2197954), rel=1e-3)
