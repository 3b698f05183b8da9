"""Runs on several MPI ranks."""

import json
import os

import pytest
from cases import BEADING, case, cli, located, python, template_file, traced

import fesurf

FIXED, NECKING = template_file("fixed-ends"), template_file("necking")
QUIET = "--no-plots", "--model", "fe"


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_any_number_of_ranks_gives_the_serial_points(tmp_path, ranks):
    done = cli("run", FIXED, "--out", tmp_path, "--no-plots", "--json", ranks=ranks)
    assert json.loads(done.stdout)["models"]["fe"]["status"] == "completed"
    fe, serial = fesurf.load_result(tmp_path).fe, traced("fixed-ends").fe
    assert located(fe) == pytest.approx(located(serial), rel=1e-7)
    assert list(fe.unstable_modes) == list(serial.unstable_modes)
    assert fe.fields(-1).stress == pytest.approx(serial.fields(-1).stress, abs=1e-4)


@pytest.mark.parametrize(
    "changes",
    [
        {"geometry.half_length": 6, "mesh.cells": [1, 1], "loading.stop": 9.3},
        BEADING | {"geometry.half_length": 20, "loading.stop": 15},
    ],
    ids=["a rank with no cell", "mirrored beads"],
)
def test_two_ranks_agree_with_one(tmp_path, changes):
    settings = [word for key, value in changes.items() for word in ("--set", f"{key}={value}")]
    assert cli("run", FIXED, "--out", tmp_path, *QUIET, *settings, ranks=2).returncode == 0
    serial = fesurf.run(case("fixed-ends", changes), model="fe").fe
    assert located(fesurf.load_result(tmp_path).fe) == pytest.approx(located(serial), rel=1e-7)


def test_an_error_on_one_rank_ends_all_with_one_message():
    code = """
import sys, fesurf
from fesurf.mechanics.problem import VariationalProblem
sound = VariationalProblem.assemble_tangent
def broken(self, matrix):
    if self.space.comm.rank == 1:
        raise MemoryError("no room")
    sound(self, matrix)
VariationalProblem.assemble_tangent = broken
fesurf.run(sys.argv[1], model="fe")
"""
    done = python(code, FIXED, ranks=2)
    assert done.returncode != 0
    assert (done.stderr.count("no room"), "Traceback" in done.stderr) == (1, False)


def test_bad_input_and_light_commands_speak_once(tmp_path):
    refused = cli("run", FIXED, "--out", tmp_path, "--set", "bulk.mu=-1", ranks=2)
    assert (refused.returncode, refused.stderr.count("bulk.mu")) == (2, 1)
    assert json.loads(cli("onset", FIXED, "--json", ranks=2).stdout)["exact"]["mode"] == 1
    assert cli("init", "necking", tmp_path / "case.toml", ranks=2).stdout.count("Wrote") == 1


@pytest.mark.parametrize("launcher", ["OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"])
def test_a_launcher_of_another_mpi_is_refused(tmp_path, launcher):
    done = cli("run", FIXED, "--out", tmp_path / "out", env=os.environ | {launcher: "2"})
    assert (done.returncode, "separate copies" in done.stderr) == (2, True)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("study", ["onset", "calibrate", "sweep"])
def test_one_rank_alone_may_use_finite_elements(study, tmp_path):
    (table := tmp_path / "a.csv").write_text("thick_radius,thick_radius_sd\n1.158220,0.001")
    options = {
        "calibrate": (table, "--fit", "surface.gamma"),
        "sweep": ("--over", "bulk.mu=1", "--out", tmp_path / "out", *QUIET),
    }
    short = "--set", "loading.stop=1", "--set", "solver.off_axis=none", "--json"
    done = cli(study, template_file("free"), *options.get(study, ()), *short, ranks=2)
    assert (done.returncode, json.loads(done.stdout)["format"]) == (0, 1)
