"""3d bodies, against closed forms and under a rotation; and what a run leaves behind."""

import json
import math
import resource
import subprocess

import numpy as np
import pytest
from cases import cli, command
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from sections import RUBBER, last_row, loading
from solids import MIRRORS, box, meshed, shell, solid, within

import fesurf

# isort: split
import fesurf.fenicsx

# isort: split
import dolfinx
import pyvista
from mpi4py import MPI

CLAMP = {"x": 0, "y": 0, "z": 0}
HEXAHEDRA = "Transfinite Curve{:} = 3; Transfinite Surface{:}; Recombine Surface{:};"
HEXAHEDRA += "Transfinite Volume{1};"
ROUGH = {"solver": {"tolerance": 1e-2, "max_unknowns": 1000}}  # so the mesh stays as it is


class Bed(fesurf.Term, name="bed"):
    stiffness: float

    def energy(self, k):
        return self.stiffness * k.u[2] ** 2 / 2


@pytest.fixture(scope="module")
def block(tmp_path_factory):
    return box(tmp_path_factory.mktemp("block") / "m.msh", (2, 1, 0.5), more=HEXAHEDRA)


@pytest.fixture(scope="module")
def sheet(block, tmp_path_factory):
    """A film with a tension of 0.3 on top, stretched by 1.5 along x and by 1.2 along y."""
    tables = {"supports.y1.y": 0.2, "supports.x1": {}, "probes.corner": [2, 1, 0.5]}
    tables |= {"surfaces.z1": {"law": "tension", "gamma": 0.3}}
    case = solid(block, MIRRORS, tables, loading("supports.x1.x", 1.0))
    return fesurf.run(case, tmp_path_factory.mktemp("sheet"))


def test_a_film_that_is_stretched_both_ways_has_the_forces_of_the_closed_form(sheet):
    row, thinning = sheet.fe.row(-1), 1 / 1.8
    along, across = (1.5 - thinning**2 / 1.5) * 0.5 + 0.3 * 1.2, (1.2 - thinning**2 / 1.2) + 0.3 * 3
    found = [row[f"supports.{key}"] for key in ("x1.force_x", "y1.force_y")]
    assert [*found, row["probes.corner.z"]] == pytest.approx(
        [along, across, thinning / 2], rel=1e-6
    )
    assert (sheet.fe.stable.all(), sheet.warnings) == (True, ())


def test_paraview_and_a_later_session_get_the_fields_and_the_pictures(sheet):
    last = len(sheet.fe) - 1
    grid = pyvista.read(sheet.folder / "fields" / f"row_{last:04d}.vtu")
    assert grid.warp_by_vector("displacement").volume == pytest.approx(1.0, rel=1e-6)
    stress = np.diag([1.5**2 - 1.8**-2, 1.2**2 - 1.8**-2, 0]).ravel()
    assert np.abs(grid["cauchy_stress"] - stress).max() < 1e-5
    loaded = fesurf.load_result(sheet.folder)
    assert loaded.fe.fields(-1).von_mises == pytest.approx(grid["von_mises"])
    assert "probes.corner.z" in str(loaded)
    assert {"shape.png", "diagram.png"} < {path.name for path in sheet.folder.iterdir()}
    with pytest.raises(fesurf.InputError, match="no such direction"):
        fesurf.plot_shapes(loaded, field="hoop_stress")


def test_a_given_force_moves_a_face_as_one_and_free_motions_are_removed(block):
    tables = {"supports": {"x0": {"x": 0}, "x1": {"force_x": 0.5 * (1.3 - 1.3**-2)}}}
    row = last_row(solid(block, tables, {"probes.corner": [2, 1, 0.5]}))
    found = row["supports.x1.x"], row["probes.corner.y"], row["probes.corner.z"]
    narrowing = 1.3**-0.5
    assert found == pytest.approx((0.6, (1 + narrowing) / 2, (1 + narrowing) / 4), rel=1e-6)


def rotated_problem(turn, most):
    mesh = dolfinx.mesh.create_box(MPI.COMM_SELF, [[0, 0, 0], [2, 1, 1]], [3, 2, 2])
    sides = [
        dolfinx.mesh.locate_entities_boundary(mesh, 2, lambda x, test=test: test(x))
        for test in (lambda x: x[0] < 1e-9, lambda x: x[2] > 1 - 1e-9)
    ]
    facets, values = np.concatenate(sides), np.repeat([1, 2], [*map(len, sides)])
    tags = dolfinx.mesh.meshtags(mesh, 2, np.sort(facets), values[facets.argsort()].astype("i4"))
    mesh.geometry.x[:] = turn.apply(mesh.geometry.x)
    tables = {
        "body": {"symmetry": "3d"},
        "bulk": RUBBER,
        "surfaces": {"top": {"law": "tension", "gamma": 0.1}},
        "supports": {"root": CLAMP},
        "probes": {"tip": turn.apply([2, 0.3, 0.5]).tolist()},
        "solver": {"tolerance": 1e-2, "max_unknowns": most},
    }
    return fesurf.Problem(mesh, tables, facet_tags=tags, boundaries={"root": 1, "top": 2})


@pytest.mark.parametrize("most", [1000, pytest.param(30_000, marks=pytest.mark.slow)])
def test_a_rotation_of_the_mesh_rotates_the_solution(most):
    """That is exact on the given cells. Refinement heeds each coordinate, so it may differ."""
    turn = Rotation.from_rotvec([0.4, -0.9, 1.3])
    rows = [rotated_problem(each, most).solve() for each in (Rotation.identity(), turn)]
    straight, turned = (np.array([row[f"probes.tip.{a}"] for a in "xyz"]) for row in rows)
    move = np.linalg.norm(straight - [2, 0.3, 0.5])
    allowed = 1e-5 if most == 1000 else max(row["error_estimate"] for row in rows)
    assert np.linalg.norm(turn.inv().apply(turned) - straight) < allowed * move
    assert move > 0.1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"probes.a": [1, 0]}, "three coordinates"),
        ({"probes.a": [1, 0, 9]}, r"\[1, 0, 9\]: lies 8.5 outside"),
        ({"supports.nowhere.z": 0}, 'no boundary or curve or point "nowhere"'),
        ({"bulk.density": 1, "gravity": {"g": 1, "direction": "-z"}}, "holds it along z"),
        ({"fluids.z1.pressure": 1}, "wall is not closed"),
        ({"supports.skin": CLAMP}, "sealed and held on all sides"),
    ],
)
def test_a_wrong_3d_case_is_refused_by_name(block, changes, message):
    with pytest.raises(fesurf.InputError, match=message):
        fesurf.run(solid(block, changes))


def test_a_2d_body_has_no_z_and_a_body_no_model_3d(block):
    for changes in ({"supports.base.z": 0}, {"bulk.density": 1, "gravity.direction": "-z"}):
        with pytest.raises(fesurf.InputError, match=r"z"):
            fesurf.load_case(fesurf.template("ripple"), changes)
    with pytest.raises(fesurf.InputError, match=r"is for a \[geometry\]"):
        fesurf.run(solid(block), model="3d")


def test_a_job_that_cannot_fit_is_refused_with_its_need_and_no_folder_is_made(tmp_path):
    box(tmp_path / "m.msh", size=0.07)
    (tmp_path / "case.toml").write_text(
        "[body]\nmesh = 'm.msh'\nsymmetry = '3d'\n[bulk]\nlaw = 'neo-hookean'\nmu = 1\n"
    )
    words = command(
        "run", tmp_path / "case.toml", "--out", tmp_path / "out", "--set", "mesh.degree=6"
    )
    done = subprocess.run(
        words,
        capture_output=True,
        text=True,
        check=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (8 * 10**9,) * 2),
    )
    assert (done.returncode, "GB of memory" in done.stderr) == (2, True)
    assert ("lower mesh.degree" in done.stderr, (tmp_path / "out").exists()) == (True, False)


@pytest.mark.slow
def test_a_term_may_be_all_that_carries_a_weight(block):
    """On a soft bed the base takes the curvature νρg/E of a bar under its own weight."""
    tables = {"terms.bed": {"law": "bed", "on": "z0", "stiffness": 0.1}, "probes.foot": [1, 0.5, 0]}
    tables |= {"bulk.density": 1, "gravity": {"g": 0.001, "direction": "-z"}}
    sunk = 0.001 * 0.5 / 0.1 + 0.001 / 6 * (2**2 + 1**2) / 24
    assert last_row(solid(block, tables))["probes.foot.z"] == pytest.approx(-sunk, rel=1e-3)


@pytest.mark.slow
def test_a_column_buckles_and_its_mode_is_drawn(tmp_path):
    """Between sliding ends, and with Engesser's correction for its shear."""
    mesh = box(tmp_path / "m.msh", (30, 2, 1), size=3)
    case = solid(
        mesh, {"supports": {"x0": {"x": 0}, "x1": {}}}, loading("supports.x1.force_x", -0.01)
    )
    result = fesurf.onset(case, tmp_path / "out")
    assert (result.first.kind, result.first.azimuthal) == ("bifurcation", None)
    assert result.first.parameter == pytest.approx(-(math.pi**2) * 3 / 6 / 900, rel=5e-3)
    moves = np.abs(pyvista.read(tmp_path / "out" / "critical_mode.vtu")["mode"]).max(axis=0)
    assert (moves.argmax(), (tmp_path / "out" / "critical_mode.png").exists()) == (2, True)


@pytest.mark.slow
def test_a_round_column_buckles_in_some_plane_although_its_mesh_is_rough(tmp_path):
    """Its eigenvalue is double, and it is free to slide and to turn about its axis."""
    script = """
    Cylinder(1) = {0, 0, 0, 10, 0, 0, 1}; Mesh.MinimumCirclePoints = 7;
    Physical Volume("gel") = {1}; Physical Surface("end") = {2};
    """
    tables = {"supports": {"x0": {"x": 0}, "end": {}}, "probes.tip": [10, 0, 0]}
    mesh = meshed(tmp_path / "m.msh", script)
    branch = fesurf.run(solid(mesh, tables, ROUGH, loading("supports.end.x", -0.4))).fe
    fibre = {"geometry": {"radius": 1, "half_length": 10}, "bulk": RUBBER}
    exact = fesurf.onset(fibre | {"loading": {"vary": "stretch", "stop": 0.9}}).first.stretch
    row, onset = branch.row(-1), branch.parameter[branch.rows("bifurcation")[0]]
    assert (branch.status, branch.stable.all()) == ("completed", True)
    assert onset == pytest.approx(10 * (exact - 1), rel=3e-3)
    assert math.hypot(row["probes.tip.y"], row["probes.tip.z"]) > 0.7


@pytest.mark.slow
def test_an_inflated_shell_passes_the_fold_of_the_closed_form(tmp_path):
    def pressure(inner):
        outer = np.cbrt(1 + (inner**3 - 1) / 1.25**3)
        return 2 * (1 / outer - 1 / inner) + (outer**-4 - inner**-4) / 2

    mesh, most = shell(tmp_path / "m.msh", outer=1.25), pressure(np.linspace(1, 2, 10_001)).max()
    case = solid(mesh, MIRRORS, {"fluids.wall": {}}, loading("fluids.wall.pressure", 0.4))
    result = fesurf.onset(case)
    assert (result.first.kind, result.first.parameter) == ("fold", pytest.approx(most, rel=1e-3))


@pytest.mark.slow
def test_a_run_ends_where_two_arms_meet_and_keeps_its_rows(tmp_path):
    script = f"""
    Box(1) = {{0, 0, 0, 4, 1.3, 1}}; Box(2) = {{0.5, 0.5, 0, 4, 0.3, 1}};
    BooleanDifference(3) = {{Volume{{1}}; Delete;}}{{Volume{{2}}; Delete;}};
    MeshSize{{PointsOf{{Volume{{3}};}}}} = 1;
    Physical Volume("gel") = {{3}};
    Physical Surface("gap") = {within(0.5, 0.5, 0, 4, 0.8, 1)};
    """
    tables = {"supports.x0": CLAMP, "surfaces.gap.law": "tension", "probes.tip": [4, 0.5, 0.5]}
    tables |= {"probes.other": [4, 0.8, 0.5]}
    case = solid(
        meshed(tmp_path / "m.msh", script, 1), tables, ROUGH, loading("surfaces.gap.gamma", 0.05)
    )
    result = fesurf.run(case, tmp_path / "out", plots=False)
    branch = fesurf.load_result(tmp_path / "out").fe
    gaps = branch.columns["probes.other.y"] - branch.columns["probes.tip.y"]
    assert (branch.status, "surfaces meet" in result.fe.outcome.message) == ("closed", True)
    assert (gaps[0], gaps[-1]) == pytest.approx((0.3, 0), abs=5e-3)


@pytest.mark.slow
def test_a_bar_creeps_under_a_force(block):
    """Its nominal stress is λ − 1/λ² + 3η λ′/λ²."""
    dynamics = {"dynamics": {"viscosity": 0.5, "duration": 1}, "supports.x1": {}}
    history = fesurf.evolve(
        solid(block, MIRRORS, dynamics, loading("supports.x1.force_x", 0.4))
    ).history
    exact = solve_ivp(lambda _, s: (0.8 - s + s**-2) * s**2 / 1.5, (0, 1), [1], rtol=1e-10)
    assert history.columns["supports.x1.x"][-1] == pytest.approx(2 * exact.y[0, -1] - 2, rel=1e-3)


@pytest.mark.slow
def test_a_run_on_two_ranks_is_extended_on_three_to_the_serial_result(tmp_path):
    fesurf.init("sheet", case := tmp_path / "case.toml")
    words = ["run", case, "--out", tmp_path / "out", "--json", "--set", "loading.report="]
    words += ["--set", "solver.tolerance=3e-3"]
    done = cli(*words, "--set", "loading.stop=0.2", "--no-plots", ranks=2)
    assert (done.returncode, done.stderr.count("supports.end.x = ") > 2) == (0, True)
    done = cli(*words, "--set", "loading.stop=0.3", "--resume", ranks=3)
    assert json.loads(done.stdout)["warnings"] == []
    resumed = fesurf.load_result(tmp_path / "out").fe
    serial = last_row(fesurf.load_case(case, {"loading": None, "supports.end.x": 0.3}))
    for name in (
        "probes.along.x",
        "probes.through.z",
        "fluids.wall.pressure",
        "supports.end.force_x",
    ):
        assert resumed.row(-1)[name] == pytest.approx(serial[name], rel=3e-4)
    grid = pyvista.read(tmp_path / "out" / "fields" / f"row_{len(resumed) - 1:04d}.pvtu")
    assert grid.volume == pytest.approx(72 - math.pi / 6, rel=1e-3)
