"""A body with the rest of the package: folders, resuming, MPI, sweeps, screening and pictures."""

import csv
import json
import os
import pickle
import signal

import numpy as np
import pytest
from cases import case, cli, coloured_share, template_file
from PIL import Image
from sections import body, loading, rectangle

import fesurf

SHEET = {"supports": {"left": {"x": 0}, "bottom": {"y": 0}, "right": {}}, "probes.p": [2, 1]}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return fesurf.run(case("core-shell"), tmp_path_factory.mktemp("core-shell")).folder


def sheet(tmp_path, *changes):
    return body(rectangle(tmp_path / "m.msh", 2), "plane-strain", SHEET, *changes)


def labelled(branch):
    names = [name for name in branch.columns if name != "point"]
    return np.array([branch.columns[name][branch.point != ""] for name in names])


def interrupted(study, source, out, after):
    """A study that gets Ctrl-C at one of its rows."""
    rows, earlier = [], signal.signal(signal.SIGINT, lambda *_: None)

    def progress(_, row):
        rows.append(row)
        if len(rows) == after:
            os.kill(os.getpid(), signal.SIGINT)

    try:
        return study(source, out, plots=False, progress=progress)
    finally:
        signal.signal(signal.SIGINT, earlier)


def test_the_table_has_the_columns_of_the_tables_of_the_case(folder):
    with (folder / "branch_fe.csv").open() as file:
        names = next(csv.reader(file))
    probes = [f"probes.{name}.{axis}" for name in ("left", "right") for axis in "xyz"]
    supports = [f"supports.{name}.{key}" for name in ("left", "right") for key in ("x", "force_x")]
    assert names == ["parameter", "point", "unstable_modes", *probes, *supports]


def test_paraview_gets_the_region_of_each_cell(folder):
    import pyvista

    grid = pyvista.read(sorted((folder / "fields").iterdir())[-1])
    assert np.array_equal(grid.cell_data["region"], 1 + (grid.cell_centers().points[:, 1] > 0.8))
    assert grid.warp_by_vector("displacement").bounds[3] == pytest.approx(1.1815873, rel=1e-5)


def test_a_result_survives_pickling_and_loading(folder):
    loaded = pickle.loads(pickle.dumps(fesurf.load_result(folder)))
    assert loaded.summary() == json.loads((folder / "summary.json").read_text())
    assert pickle.loads(pickle.dumps(case("core-shell"))) == case("core-shell")


@pytest.mark.parametrize(
    "words",
    [
        ("shape", "--field", "pressure"),
        ("stages", "--field", "region"),
        ("diagram", "--x", "supports.right.force_x", "--y", "probes.left.y"),
    ],
)
def test_a_picture_is_drawn_from_the_folder(words, folder, tmp_path):
    assert cli("picture", folder, *words, "--out", tmp_path / "p.png").returncode == 0
    assert coloured_share(Image.open(tmp_path / "p.png")) > 1e-3


def test_the_user_chooses_the_columns_of_a_diagram(folder):
    result = fesurf.load_result(folder)
    ax = fesurf.plot_diagram(result, "probes.left.y", "probes.right.y")
    assert (ax.get_xlabel(), ax.dataLim.y1) == ("probes.left.y", pytest.approx(1.1815873, rel=1e-5))
    with pytest.raises(fesurf.InputError, match="no such column; expected one of parameter"):
        fesurf.plot_diagram(result, y="amplitude")


@pytest.mark.parametrize("after", [3, 8])
def test_an_interrupted_run_goes_on_to_the_same_result(after, folder, tmp_path):
    assert interrupted(fesurf.run, case("core-shell"), tmp_path, after).fe.status == "interrupted"
    resumed, whole = (
        fesurf.run(case("core-shell"), tmp_path, plots=False, resume=True).fe,
        fesurf.load_result(folder).fe,
    )
    assert len(resumed) == len(whole)
    assert labelled(resumed) == pytest.approx(labelled(whole), rel=1e-7, abs=1e-9)
    assert len(resumed.fields(0).points) == len(whole.fields(0).points)


@pytest.mark.slow
def test_a_run_on_two_ranks_is_extended_on_three_to_the_same_result(folder, tmp_path):
    words = "run", template_file("core-shell"), "--out", tmp_path, "--no-plots"
    assert (
        cli(*words, "--set", "loading.stop=9.5", "--set", "loading.report=", ranks=2).returncode
        == 0
    )
    done = cli(*words, "--resume", ranks=3)
    assert done.returncode == 0, done.stderr
    ours, theirs = fesurf.load_result(tmp_path).fe, fesurf.load_result(folder).fe
    assert labelled(ours) == pytest.approx(labelled(theirs), rel=1e-5, abs=1e-9)
    assert set(ours.fields(-1).regions) == {1, 2}


def test_a_changed_mesh_is_not_resumed(tmp_path):
    fesurf.run(sheet(tmp_path, {"supports.right.x": 1}), tmp_path / "out", plots=False)
    changed = sheet(tmp_path, {"supports.right.x": 1})
    assert fesurf.run(changed, tmp_path / "out", plots=False, resume=True).completed
    rectangle(tmp_path / "m.msh", 2, along=5)
    with pytest.raises(fesurf.InputError, match=r"body\.sha256"):
        fesurf.run(changed, tmp_path / "out", resume=True)


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.slow
def test_an_interrupted_evolution_goes_on_and_is_then_extended(ranks, tmp_path):
    creep = sheet(
        tmp_path,
        loading("supports.right.force_x", 1),
        {"dynamics": {"viscosity": 1, "duration": 2}},
    )
    whole, out = fesurf.evolve(creep).history, tmp_path / "out"
    assert interrupted(fesurf.evolve, creep, out, 12).status == "interrupted"
    text = (tmp_path / "m.msh").name
    (tmp_path / "case.toml").write_text(
        f'body = {{mesh = "{text}", symmetry = "plane-strain"}}\n'
        'bulk = {law = "neo-hookean", mu = 1}\n'
        "supports = {left.x = 0, bottom.y = 0, right = {}}\nprobes.p = [2, 1]\n"
        'loading = {vary = "supports.right.force_x", stop = 1}\n'
        "dynamics = {viscosity = 1, duration = 2}\n"
    )
    done = cli(
        "evolve", tmp_path / "case.toml", "--out", out, "--resume", "--no-plots", ranks=ranks
    )
    assert done.returncode == 0, done.stderr
    assert fesurf.load_evolution(out).history.columns["probes.p.x"][-1] == pytest.approx(
        whole.columns["probes.p.x"][-1], rel=1e-6
    )
    longer = fesurf.evolve(
        fesurf.load_case(creep, {"dynamics.duration": 40}), out, plots=False, resume=True
    )
    stretch = longer.history.columns["probes.p.x"][-1] / 2
    assert stretch - stretch**-3 == pytest.approx(1, rel=1e-5)


def test_a_sweep_tabulates_the_last_row_of_each_run(tmp_path):
    result = fesurf.sweep(
        sheet(tmp_path, {"supports.right.x": 1}),
        {
            "supports.right.x": [1, 2],
        },
        tmp_path / "out",
    )
    with (tmp_path / "out" / "sweep.csv").open() as file:
        forces = [float(row["supports.right.force_x"]) for row in csv.DictReader(file)]
    assert forces == pytest.approx([1.5 - 1.5**-3, 2 - 2**-3])
    assert (result.warnings, "probes.p.y" in str(result)) == ((), True)
    assert (tmp_path / "out" / "diagram.png").exists()


def test_a_screening_finds_the_slope_of_an_onset_and_of_a_column(tmp_path):
    options = {"trajectories": 2, "levels": 2}
    onset = fesurf.sensitivity(
        case("hanging-layer"), {"surfaces.skin.gamma": (0.1, 0.3)}, quantity="onset", **options
    )
    assert onset.parameters["surfaces.skin.gamma"].mu == pytest.approx((np.pi / 1.5) ** 2, rel=1e-4)
    force = fesurf.sensitivity(
        sheet(tmp_path, {"supports.right.x": 2}),
        {"bulk.mu": (1, 2)},
        quantity="supports.right.force_x",
        **options,
    )
    assert force.parameters["bulk.mu"].mu == pytest.approx(2 - 2**-3)


@pytest.mark.parametrize(
    "options", ["-pc_type lu", "-snes_type newtonls -snes_linesearch_type bt", "-ksp_type gmres"]
)
def test_petscs_options_choose_another_solver_for_the_same_jacobian(options, tmp_path):
    pulled = sheet(tmp_path, {"supports.bottom": None}, loading("supports.right.force_x", 1.875))
    result = fesurf.run(pulled, petsc_options=options)
    assert (result.fe.columns["probes.p.x"][-1], result.warnings) == (pytest.approx(4), ())


def test_the_jacobian_is_that_of_the_residual(tmp_path):
    import re

    rectangle(tmp_path / "m.msh", 1, 0.5, 0.5)
    (tmp_path / "case.toml").write_text(
        'body = {mesh = "m.msh", symmetry = "axisymmetric"}\nbulk = {law = "neo-hookean", mu = 1}\n'
        "supports = {left.force_x = -0.1, right.force_x = 0.1}\nfluids.bottom.volume = 1.1\n"
        'mesh.degree = 3\nsolver = {off_axis = "none", tolerance = 1e-2}\n'
    )
    done = cli(
        "run",
        tmp_path / "case.toml",
        "--out",
        tmp_path / "out",
        "--no-plots",
        "--petsc-options",
        "-snes_test_jacobian",
    )
    ratios = [
        float(each)
        for each in re.findall(r"\|\|J - Jfd\|\|_F/\|\|J\|\|_F = ([\d.e+-]+)", done.stderr)
    ]
    assert 0 < len(ratios)
    assert max(ratios) < 1e-5
