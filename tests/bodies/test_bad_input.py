"""What is wrong with a body is named before any solve; and meshes as people make them work."""

import numpy as np
import pytest
from cases import case, cli, generate, liquid
from sections import RUBBER, annulus, body, last_row, loading, mapped, rectangle

import fesurf

HELD = {"supports": {"left": {"x": 0}, "right": {"x": 0.5}, "bottom": {"y": 0}}}
LAYERS = {"lower": lambda s, t: t < 0.5, "upper": lambda s, t: t > 0.5}
BOXED = {"supports": {"left": {"x": 0}, "right": {"x": 0}, "bottom": {"y": 0}, "top": {"y": 0}}}
FORCE = 1.25 - 1.25**-3  # of the block that is `HELD`


@pytest.fixture(scope="module")
def block(tmp_path_factory):
    curves = {"interface": lambda s, t: t == 0.5, "outside": lambda s, t: t == 1 or s == 1}
    regions = LAYERS | {"all": lambda s, t: True}
    return rectangle(tmp_path_factory.mktemp("block") / "m.msh", 2, regions=regions, curves=curves)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"supports.plate.x": 0},
            r'no boundary or point "plate"; it has the regions "lower", .*boundaries "bottom"',
        ),
        ({"regions.left": RUBBER}, 'no region "left"'),
        ({"bulk": None, "regions.upper": RUBBER}, 'the region "lower" has no material'),
        ({"regions.upper": RUBBER, "regions.all": RUBBER}, "shares cells with regions.all"),
        (
            {"supports.top.x": 0},
            r"supports.right.x and supports.top.x contradict each other .* \(2, 1\)",
        ),
        ({"supports.top.force_x": 0}, "supports.left.x and supports.top.force_x contradict"),
        ({"supports.left.force_x": 1}, "either this or x"),
        ({"supports.left.z": 0}, "supports.left.z: unknown key"),
        ({"supports.left": {}}, "supports.left: is empty"),
        (
            {"body.symmetry": "axisymmetric", "supports.left.y": 0.1, "supports.bottom": None},
            "contradicts the axis",
        ),
        ({"fluids.top.pressure": 1}, "fluids.top: the wall is not closed"),
        ({"fluids.top.volume": 1, "supports.left": None}, r"not closed; it ends near \(0, 1\)"),
        (
            {"fluids.outside.volume": 1, "supports.right": None},
            "a fluid outside the body takes a pressure",
        ),
        ({"fluids.interface.pressure": 1}, "lies within the solid"),
        (
            {"supports.bottom": None, "gravity": {"g": 1, "direction": "-y"}, "bulk.density": 1},
            "nothing balances.* along y",
        ),
        (
            {"supports": {"right": {}}, **loading("supports.right.force_x", 1)},
            "nothing balances.* along x",
        ),
        ({"probes.far": [2.3, 0.5]}, r"probes.far = \[2.3, 0.5\]: lies 0.3 outside the body"),
        ({"probes.far": [1]}, "expected its two coordinates"),
        (BOXED, "sealed and held on all sides, so its constant pressure is free"),
        (BOXED | {"bulk.swelling": 1.1}, "bulk.swelling: .* cannot swell"),
        (
            {"surfaces.top": liquid(1), "surfaces.outside": liquid(1)},
            "share a part of their boundaries",
        ),
        ({"gravity.g": 1}, "bulk.density: missing"),
        (
            {"body.symmetry": "axisymmetric", "gravity": {"g": 1, "direction": "y"}},
            "along its axis",
        ),
        ({"body.symmetry": "3d"}, "plane-strain"),
        ({"bulk.mu": "1 kPa"}, "body.unit: missing"),
        ({"body.unit": "mm"}, "bulk.mu = 1.0: has no unit"),
        ({"geometry.radius": 1}, r"either \[geometry\] or \[body\]"),
        ({"surface": liquid(1)}, 'did you mean "surfaces"'),
        (loading("supports.nowhere.x", 1), "unknown parameter"),
        ({"solver.mode": 2}, "a choice of mode needs"),
        ({"terms.t": {"law": "nothing", "on": "all"}}, "--laws FILE.py"),
    ],
)
def test_a_wrong_case_is_refused_by_name_and_no_folder_is_made(changes, message, block, tmp_path):
    with pytest.raises(fesurf.InputError, match=message):
        fesurf.run(body(block, "plane-strain", HELD, changes), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_default_format_of_meshio_is_named(tmp_path):
    (tmp_path / "m.msh").write_text('(1 "meshio 5.3.5")\n(2 3)\n')
    with pytest.raises(fesurf.InputError, match='ANSYS; give meshio file_format="gmsh22"'):
        fesurf.run(body(tmp_path / "m.msh", "plane-strain"))


def test_cells_below_the_axis_are_refused(tmp_path):
    with pytest.raises(fesurf.InputError, match="cells at y < 0"):
        fesurf.run(body(rectangle(tmp_path / "m.msh", y=-0.5), "axisymmetric"))


@pytest.mark.parametrize(
    ("shapes", "dimension", "message"),
    [
        ("Box(1) = {0, 0, 0, 1, 1, 1};", "-3", "is a 3d mesh"),
        ("Box(1) = {0, 0, 0, 1, 1, 1};", "-2", "is a 3d mesh"),
        (
            "Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {1, 0, 0, 1, 1};",
            "-2",
            "do not share their nodes near",
        ),
        (
            "Rectangle(1) = {0, 0, 0, 3, 3}; Disk(2) = {1.5, 1.5, 0, 1};",
            "-2",
            "do not share their nodes near",
        ),
    ],
)
def test_a_mesh_that_is_no_plane_body_is_refused(shapes, dimension, message, tmp_path):
    (tmp_path / "g.geo").write_text(f'SetFactory("OpenCASCADE");\n{shapes}\n')
    generate(tmp_path / "m.msh", tmp_path / "g.geo", dimension)
    with pytest.raises(fesurf.InputError, match=message):
        fesurf.run(body(tmp_path / "m.msh", "plane-strain"))


def test_a_mesh_past_the_limits_is_refused(block, monkeypatch, tmp_path):
    monkeypatch.setattr("fesurf.mesh.splitting.MAX_CELLS", {2: 10})
    with pytest.raises(fesurf.InputError, match="has 16 triangles, above the limit of 10"):
        fesurf.run(body(rectangle(tmp_path / "m.msh"), "plane-strain"))
    with (tmp_path / "large.msh").open("wb") as file:
        file.truncate(101_000_000)
    with pytest.raises(fesurf.InputError, match="limit of 100 MB"):
        fesurf.run(body(tmp_path / "large.msh", "plane-strain"))


def test_a_script_is_never_run_as_a_mesh(tmp_path):
    (tmp_path / "m.msh").write_text(f'Printf("ran") > "{tmp_path}/ran";\n')
    with pytest.raises(fesurf.InputError, match=r"is not a \.msh file"):
        fesurf.run(body(tmp_path / "m.msh", "plane-strain"))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("order", [1, 2, 3])
def test_clockwise_cells_of_any_order_and_groups_that_have_numbers_only_work(order, tmp_path):
    curves = dict.fromkeys(("bottom", "right", "top", "left")) | {
        "1": lambda s, t: s == 0,
        "2": lambda s, t: s == 1,
    }
    mesh = mapped(
        tmp_path / "m.msh",
        lambda s, t: (2 * s, t),
        3,
        2,
        order,
        {"1": lambda s, t: True},
        curves,
        flip=True,
    )
    tables = {"supports": {"1": {"x": 0}, "2": {"x": 0.5}}, "regions": {"1": RUBBER | {"mu": 3}}}
    assert last_row(body(mesh, "plane-strain", tables))["supports.2.force_x"] == pytest.approx(
        3 * FORCE
    )


def test_a_groups_name_is_only_ever_text(tmp_path):
    name = "Grip no. 2.b, =$\\alpha$ é"
    mesh = rectangle(
        tmp_path / "m.msh",
        2,
        regions={"Soft Gel.1": lambda s, t: True},
        curves={name: lambda s, t: s == 1},
    )
    (tmp_path / "case.toml").write_text(
        f"""[body]\nmesh = "{mesh.name}"\nsymmetry = "Plane-Strain"\n
[Regions."soft gel".1]\nlaw = "neo-hookean"\nmu = 1\n[supports.LEFT]\nX = 0\n[supports.'{name}']\n
[probes]\n"A.b $^" = [2, 1]\n[loading]\nvary = 'supports.{name}.x'\nstop = 0.5\n""",
        encoding="utf-8",
    )
    done = cli(
        "run",
        tmp_path / "case.toml",
        "--out",
        tmp_path / "out",
        "--set",
        'regions."Soft Gel.1".mu=2',
    )
    assert (done.returncode, "warning" in done.stderr) == (0, False), done.stderr
    row = fesurf.load_result(tmp_path / "out").fe.row(-1)
    assert (row[f"supports.{name}.force_x"], row["probes.A.b $^.x"]) == pytest.approx(
        (2 * FORCE, 2.5)
    )


@pytest.mark.parametrize(
    "options",
    [
        ("-order", "2", "-format", "msh22"),
        ("-order", "3", "-format", "msh22", "-bin"),
        (
            "-order",
            "2",
            "-bin",
            "-string",
            "Mesh.RecombineAll = 1; Mesh.SecondOrderIncomplete = 1;",
        ),
        (
            "-order",
            "3",
            "-save_all",
            "-string",
            "Mesh.RecombineAll = 1; Mesh.RecombinationAlgorithm = 0;",
        ),
    ],
)
def test_gmshs_formats_and_kinds_of_cell_give_one_droplet(options, tmp_path):
    fesurf.init("droplet", tmp_path / "my drop.toml")
    generate(tmp_path / "my drop.msh", tmp_path / "my drop.geo", *options)
    once = {"loading": None, "supports.end.x": 4, "solver.off_axis": "none"}
    assert last_row(fesurf.load_case(tmp_path / "my drop.toml", once))[
        "probes.pole.x"
    ] == pytest.approx(1.3568734, rel=1e-4)


@pytest.mark.slow
def test_a_polygon_that_stands_for_a_circle_is_warned_of(tmp_path):
    tables = {
        "supports.right.x": 0,
        "fluids.bottom.volume": 1.2,
        "probes.p": [2 * np.cos(0.3), 2 * np.sin(0.3)],
    }
    polygon, curved = (
        fesurf.run(
            body(annulus(tmp_path / f"{order}.msh", 1, 2, order=order), "axisymmetric", tables)
        )
        for order in (1, 3)
    )
    assert curved.warnings == ()
    assert "polygon" in polygon.warnings[0]
    assert "estimate does not cover" in polygon.warnings[0]


def test_the_mesh_command_makes_the_templates_mesh_and_replaces_no_file(tmp_path):
    fesurf.init("puck", tmp_path / "case.toml")
    refused = cli("mesh", tmp_path / "case.geo", "--out", tmp_path / "case.msh")
    assert (refused.returncode, "already exists" in refused.stderr) == (2, True)
    made = fesurf.make_mesh(tmp_path / "case.geo", tmp_path / "new.msh")
    once = {"body.mesh": made, "loading": None, "gravity.g": 1, "solver.tolerance": 1e-3}
    assert last_row(case("puck", once))["probes.top.x"] == pytest.approx(1.3759181, rel=1e-4)
    (tmp_path / "bad.geo").write_text("Line(1) = {7, 8;\n")
    with pytest.raises(fesurf.InputError, match="gmsh cannot mesh it"):
        fesurf.make_mesh(tmp_path / "bad.geo", tmp_path / "bad.msh")
