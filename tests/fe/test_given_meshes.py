"""Meshes from gmsh."""

from itertools import cycle

import numpy as np
import pytest
from cases import IN_SI, ROOT, case, cli, generate, located, reported, template_file

import fesurf
from fesurf.fe import gmsh_files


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
