"""The commands as a user types them, and the files that they leave."""

import csv
import json
import os

import numpy as np
import pytest
import pyvista
from cases import cli, python, template_file
from PIL import Image

import fesurf

FIXED = template_file("fixed-ends")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    assert cli("init", "fixed-ends", folder / "case.toml").returncode == 0
    done = cli(
        "run",
        folder / "case.toml",
        "--out",
        folder / "out",
        "--json",
        "--petsc-options",
        "-snes_monitor",
    )
    assert done.returncode == 0, done.stderr
    return folder / "out", done


def test_json_is_alone_on_standard_output_and_is_the_summary(finished):
    out, done = finished
    summary = json.loads(done.stdout)
    assert summary == json.loads((out / "summary.json").read_text())
    assert (summary["format"], summary["warnings"]) == (1, [])
    assert [model["status"] for model in summary["models"].values()] == ["completed"] * 2
    assert "SNES Function norm" in done.stderr


@pytest.mark.parametrize("model", ["1d", "fe"])
def test_the_table_has_the_fixed_columns_and_no_state_twice(finished, model):
    header, *rows = csv.reader((finished[0] / f"branch_{model}.csv").read_text().splitlines())
    assert (
        ",".join(header[:9])
        == "parameter,stretch,stress,force,a_center,a_end,amplitude,unstable_modes,point"
    )
    states = np.array([row[:7] for row in rows], dtype=float)
    assert (states[0, 0], states[-1, 0]) == (0.1, 10)
    assert np.abs(np.diff(states, axis=0)).max(axis=1).min() > 1e-6


def test_paraview_can_warp_the_series_onto_the_profile(finished):
    reader = pyvista.get_reader(finished[0] / "fields.pvd")
    result = fesurf.load_result(finished[0])
    assert len(reader.time_values) == len(result.fe)
    reader.set_active_time_value(reader.time_values[-1])
    grid = reader.read()[0]
    assert grid.warp_by_vector("displacement").bounds[:4] == pytest.approx(
        (0, 60, 0, 1.38742318), abs=1e-4
    )
    assert grid.area == pytest.approx(40)
    assert grid["cauchy_stress"][:, 0] == pytest.approx(result.fe.fields(-1).stress[:, 0])


@pytest.mark.parametrize("name", ["diagram", "profiles", "shape"])
def test_the_pictures_are_not_blank(finished, name):
    pixels = np.asarray(Image.open(finished[0] / f"{name}.png").convert("RGB"), dtype=int)
    assert np.mean(np.ptp(pixels, axis=2) > 40) > 0.003


def test_results_are_replaced_only_on_request_and_other_files_never(tmp_path):
    arguments = "run", FIXED, "--out", tmp_path, "--model", "1d", "--no-plots"
    (tmp_path / "notes.txt").write_text("mine")
    assert cli(*arguments).returncode == 0
    refused = cli(*arguments, "--set", "loading.stop=5")
    assert (refused.returncode, "--overwrite" in refused.stderr) == (2, True)
    replaced = cli(*arguments, "--set", "loading.stop=5", "--overwrite")
    assert (replaced.returncode, "stays uniform" in replaced.stdout) == (0, True)
    (tmp_path / "summary.json").write_text("{}")
    assert cli(*arguments, "--overwrite").returncode == 2
    assert [(tmp_path / name).read_text() for name in ("notes.txt", "summary.json")] == [
        "mine",
        "{}",
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "surface.nu=1.2"], "surface.nu = 1.2"),
        (["--set", "surface.nu"], "expected key=value"),
        (["--set", "geometry.half_length=inf"], "no ends to hold"),
        (["--petsc-options", "-snes_type nonsense"], "nonsense"),
        (["--petsc-options", "-pc_factor_mat_solver_type petsc"], "must stay mumps"),
        (["--petsc-options", "-mat_mumps_icntl_24 0"], "must stay 1"),
        (["--petsc-options", "-snes_type fas"], "--petsc-options: "),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(tmp_path, arguments, message):
    done = cli("run", FIXED, "--out", tmp_path / "out", *arguments)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert message in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["--model", "1d", "--set", "loading.stop=12"], "ill-posed"),
        (["--model", "fe", "--petsc-options", "-snes_max_it 0"], "failed"),
    ],
)
def test_a_solver_that_stops_short_exits_1_and_keeps_its_points(tmp_path, arguments, status):
    done = cli("run", FIXED, "--out", tmp_path, "--no-plots", *arguments)
    branch = fesurf.load_result(tmp_path).best
    assert (done.returncode, branch.status) == (1, status)
    assert "Stopped after surface.gamma" in done.stderr
    assert branch.rows("bifurcation")


def test_init_writes_no_file_of_a_template_whose_name_begins_alike(tmp_path):
    written = fesurf.init("droplet", tmp_path / "a.toml")
    assert [file.name for file in written] == ["a.toml", "a.geo", "a.msh"]


def test_init_replaces_no_file(tmp_path):
    (tmp_path / "case.toml").write_text("mine")
    assert cli("init", "necking", cwd=tmp_path).returncode == 2
    assert (tmp_path / "case.toml").read_text() == "mine"


@pytest.mark.slow
def test_onset_prints_nulls_and_draws_its_plots(tmp_path):
    found = json.loads(cli("onset", FIXED, "--json", "--set", "loading.stop=5").stdout)
    assert [found[key] for key in ("long_wave", "exact", "maxwell")] == [None] * 3
    assert "8.178872" in cli("onset", FIXED, "--out", tmp_path).stdout
    assert {"dispersion.png", "stability_map.png"} < set(os.listdir(tmp_path))


def test_the_light_commands_load_neither_dolfinx_nor_vtk(tmp_path):
    code = """
import sys, fesurf
assert "numpy" not in sys.modules
fesurf.onset(sys.argv[1])
assert not fesurf.run(sys.argv[1], sys.argv[2], model="1d").warnings
print({"dolfinx", "petsc4py", "mpi4py", "ufl", "vtkmodules", "pyvista"} & set(sys.modules))
"""
    assert python(code, FIXED, tmp_path).stdout == "set()\n"
    assert (tmp_path / "shape.png").exists()
