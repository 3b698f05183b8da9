"""Meshes from gmsh."""

import struct
from itertools import cycle

import numpy as np
import pytest
import pyvista
from cases import IN_SI, ROOT, case, cli, generate, located, reported, template_file

import fesurf
from fesurf.mesh import gmsh_files


def test_triangles_give_the_reference_neck(tmp_path):
    mesh = generate(tmp_path / "a.msh", "triangles.geo")
    row = reported(fesurf.run(case("necking", mesh, {"solver.max_steps": 16}), model="fe").fe)
    assert (row["a_center"], row["a_end"], row["stretch"]) == pytest.approx(
        (0.78808184, 1.34340585, 0.63118243), rel=1e-5
    )


@pytest.mark.parametrize(
    "options",
    [
        "-format msh22",
        "-format msh22 -bin",
        "-format msh41 -bin",
        "-order 2",
        "-save_all -format msh22",
    ],
)
def test_every_format_gives_the_reference_bulge(tmp_path, options):
    mesh = generate(tmp_path / "a.msh", "quadrilaterals.geo", *options.split())
    fe = fesurf.run(case("fixed-ends", mesh, {"loading.stop": 9}), model="fe").fe
    assert fe.a_center[-1] == pytest.approx(1.24976719, rel=1e-5)


def test_a_mesh_in_micrometres_serves_a_case_with_units(tmp_path):
    mesh = generate(tmp_path / "a.msh", "quadrilaterals.geo", radius=10, half_length=400)
    assert reported(fesurf.run(case("fixed-ends", IN_SI, mesh)).fe)["a_center"] == pytest.approx(
        1.24976719, rel=1e-5
    )


@pytest.mark.slow
def test_triangles_resume_on_two_ranks(tmp_path):
    mesh = generate(tmp_path / "a.msh", "triangles.geo", fine=1.2, coarse=1.5)
    fesurf.run(
        case("fixed-ends", mesh, {"loading.stop": 8.5}), tmp_path / "out", model="fe", plots=False
    )
    arguments = "--set", f"mesh.file={mesh['mesh.file']}", "--model", "fe", "--no-plots", "--resume"
    assert (
        cli(
            "run", template_file("fixed-ends"), "--out", tmp_path / "out", *arguments, ranks=2
        ).returncode
        == 0
    )
    unbroken = fesurf.run(case("fixed-ends", mesh), model="fe").fe
    assert located(fesurf.load_result(tmp_path / "out").fe) == pytest.approx(
        located(unbroken), rel=1e-6
    )


@pytest.mark.parametrize(
    ("numbers", "message"),
    [
        ({"half_length": 30}, "geometry.half_length"),
        ({"radius": 1.1}, "geometry.radius"),
        ({"inner_radius": 0.2}, "no axis"),
    ],
)
def test_a_mesh_of_another_size_is_refused(tmp_path, numbers, message):
    with pytest.raises(fesurf.InputError, match=message):
        fesurf.run(
            case("fixed-ends", generate(tmp_path / "a.msh", "quadrilaterals.geo", **numbers))
        )


def test_what_is_no_section_is_refused(tmp_path):
    (tmp_path / "box.geo").write_text('SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1};')
    example = (ROOT / "meshes" / "fibre.msh").read_text()
    texts = {
        "not a .msh": f'SystemCall "touch {tmp_path}/ran";',
        "damaged": example[:1500],
        'for the "end"': example.replace('"center"', '"end"'),
    }
    for message, text in texts.items():
        (tmp_path / "a.msh").write_text(text)
        with pytest.raises(fesurf.InputError, match=message):
            fesurf.run(case("fixed-ends", {"mesh.file": tmp_path / "a.msh"}))
    assert not (tmp_path / "ran").exists()
    with pytest.raises(fesurf.InputError, match="3d mesh"):
        fesurf.run(case("fixed-ends", generate(tmp_path / "b.msh", tmp_path / "box.geo", "-3")))


@pytest.mark.slow
def test_a_shrinking_imperfection_converges_to_the_perfect_branch(tmp_path):
    gaps = []
    for size in (1e-3, 1e-4):
        mesh = generate(tmp_path / "a.msh", "quadrilaterals.geo", imperfection=size)
        result = fesurf.run(case("fixed-ends", mesh, {"loading.stop": 9}))
        assert (result.reduced.status, result.fe.status) == ("not-applicable", "completed")
        assert not result.fe.rows("bifurcation")
        gaps.append(result.fe.a_center[-1] - 1.24976719)
    assert np.divide(*gaps) == pytest.approx(10, rel=0.05)


def test_a_physical_name_in_a_windows_code_page_does_no_harm(tmp_path):
    example = (ROOT / "meshes" / "fibre.msh").read_text().replace('"surface"', '"Oberfläche"')
    (tmp_path / "a.msh").write_bytes(example.encode("cp1252"))
    fe = fesurf.run(case("fixed-ends", {"mesh.file": tmp_path / "a.msh"}), model="fe").fe
    assert reported(fe)["a_center"] == pytest.approx(1.24976719, rel=1e-4)


def test_a_text_mesh_may_end_its_lines_in_any_way(tmp_path):
    clean = (ROOT / "meshes" / "fibre.msh").read_bytes()
    ends = cycle([b"\r\n", b"\r", b"\n"])
    mixed = b"".join(line + next(ends) for line in clean.splitlines())
    found, expected = (gmsh_files.load(content, tmp_path) for content in (mixed, clean))
    assert np.array_equal(found.points[found.cells], expected.points[expected.cells])


def test_a_mesh_along_y_whose_radius_in_mm_is_the_length_in_cm_is_turned(tmp_path):
    (tmp_path / "y.geo").write_text(
        'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 0.01, 0.1}; Mesh.MeshSizeMax = 0.01;'
    )
    mesh = generate(tmp_path / "y.msh", tmp_path / "y.geo")
    changes = {"geometry.half_length": "100 um", "loading.stop": "102 mN/m"}
    fe = fesurf.run(case("fixed-ends", IN_SI, mesh, changes), model="fe").fe
    assert fe.parameter[fe.rows("bifurcation")] == pytest.approx([0.012 * 8.39432205], rel=1e-5)


SLIT = """Geometry.AutoCoherence = 0;
Point(1) = {0, 0, 0, 0.3}; Point(2) = {2, 0, 0, 0.3}; Point(3) = {2, 1, 0, 0.3};
Point(4) = {1, 1, 0, 0.3}; Point(5) = {1, 0.4, 0, 0.3}; Point(6) = {1, 1, 0, 0.3};
Point(7) = {0, 1, 0, 0.3}; Point(8) = {1, 0, 0, 0.3};
Line(1) = {8, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 8};
Line(6) = {1, 8}; Line(7) = {5, 6}; Line(8) = {6, 7}; Line(9) = {7, 1};
Curve Loop(1) = {1:5}; Plane Surface(1) = {1};
Curve Loop(2) = {6, -5, 7, 8, 9}; Plane Surface(2) = {2};
"""
HALVES = """SetFactory("OpenCASCADE"); Mesh.MeshSizeMax = 0.3;
Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {1, 0, 0, 1, 1};
"""
SEAMS = {
    "a slit": (SLIT, "(1, 0.4) to (1, 1)", "Coherence;"),
    "unmatched nodes": (SLIT + "Transfinite Curve{4} = 6;", "(1, 0.4) to (1, 1)", "Coherence;"),
    "two halves": (HALVES, "(1, 0) to (1, 1)", "BooleanFragments{ Surface{:}; Delete; }{}"),
}


@pytest.mark.parametrize("kind", SEAMS)
def test_a_seam_is_located_and_the_cure_that_is_named_works(tmp_path, kind):
    source, place, cure = SEAMS[kind]
    short = {"geometry.half_length": 2, "loading.stop": 1, "loading.report": None}
    (tmp_path / "a.geo").write_text(source + "\n")
    mesh = generate(tmp_path / "a.msh", tmp_path / "a.geo")
    free = {"geometry.ends": "free", "loading.stretch": None}
    for ends in ({}, {"geometry.ends": "bonded"}, free):
        with pytest.raises(fesurf.InputError) as refusal:
            fesurf.run(case("fixed-ends", short, mesh, ends))
        assert (place in str(refusal.value), cure in str(refusal.value)) == (True, True)
    (tmp_path / "a.geo").write_text(f"{source}\n{cure}\n")
    mesh = generate(tmp_path / "a.msh", tmp_path / "a.geo")
    fe = fesurf.run(case("fixed-ends", short, mesh), model="fe").fe
    assert (fe.columns["a_min"][-1], fe.columns["a_max"][-1]) == pytest.approx([1.5**-0.5] * 2)


@pytest.mark.parametrize("is_binary", [False, True])
def test_physical_curves_are_told_apart_where_every_elementary_tag_is_0(tmp_path, is_binary):
    def block(rows, layout=""):
        if not is_binary:
            return "\n".join(" ".join(map(str, row)) for row in rows).encode()
        return b"".join(struct.pack(layout or f"{len(row)}i", *row) for row in rows)

    nodes = [(1, 0, 0, 0), (2, 2, 0, 0), (3, 2, 1, 0), (4, 0, 1, 0)]
    cells = [(1, 1, 0, 1, 2), (1, 2, 0, 2, 3), (1, 3, 0, 3, 4), (3, 4, 0, 1, 2, 3, 4)]
    elements = [
        (kind, 1, 2, number, *rest) if is_binary else (number, kind, 2, *rest)
        for number, (kind, *rest) in enumerate(cells, 1)
    ]
    parts = [b"$MeshFormat", b"2.2 1 8\n" + struct.pack("i", 1) if is_binary else b"2.2 0 8"]
    parts += [b'$EndMeshFormat\n$PhysicalNames\n3\n1 1 "axis"\n1 2 "end"\n1 3 "surface"']
    parts += [b"$EndPhysicalNames\n$Nodes\n4", block(nodes, "=i3d"), b"$EndNodes\n$Elements\n4"]
    found = gmsh_files.load(b"\n".join([*parts, block(elements), b"$EndElements\n"]), tmp_path)
    named = {side: found.points[lines].tolist() for side, lines in found.named.items()}
    assert named == {
        "axis": [[[0, 0], [2, 0]]],
        "end": [[[2, 0], [2, 1]]],
        "outer": [[[2, 1], [0, 1]]],
    }


def test_a_body_from_triangles_has_cells_whose_volume_every_vtk_finds_positive(tmp_path):
    mesh = generate(tmp_path / "a.msh", "triangles.geo")
    result = fesurf.run(case("fixed-ends", mesh, {"loading.stop": 1}), model="fe")
    body = pyvista.read(fesurf.export_body(result, tmp_path / "body.vtu", -1))
    assert set(body.celltypes) == {pyvista.CellType.HEXAHEDRON}  # whose order has never changed
    sizes = body.compute_cell_sizes()["Volume"]
    assert (sizes.min() > 0, sizes.sum()) == (True, pytest.approx(80 * 12 * np.sin(np.pi / 12)))
