"""Runs that are killed, extended or damaged, and taken up again."""

import os
import signal
import subprocess
import time

import numpy as np
import pytest
from cases import case, cli, command, located, python, template_file, traced

import fesurf
from fesurf.output import files

FIXED, NECKING = template_file("fixed-ends"), template_file("necking")
QUIET = "--no-plots", "--model", "fe"


def descendants(pid):
    with open(f"/proc/{pid}/task/{pid}/children") as file:
        return [
            each for child in map(int, file.read().split()) for each in (child, *descendants(child))
        ]


def stop_after(rows, number, folder, *arguments, ranks=None):
    """Start a run, and send it a signal once its table has so many rows."""
    words = command("run", NECKING, "--out", folder, *QUIET, *arguments, ranks=ranks)
    table = folder / "branch_fe.csv"
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while not (table.exists() and table.read_text().count("\n") > rows):
            assert process.poll() is None
            time.sleep(0.002)
        for pid in (
            [*descendants(process.pid), process.pid] if number == signal.SIGKILL else [process.pid]
        ):
            os.kill(pid, number)
        return process.wait(60)


@pytest.mark.slow
def test_a_run_killed_again_and_again_on_other_ranks_ends_as_an_unbroken_one(tmp_path):
    stop_after(20, signal.SIGKILL, tmp_path)
    assert fesurf.load_result(tmp_path).fe.status == "interrupted"
    assert stop_after(36, signal.SIGINT, tmp_path, "--resume") == 1
    assert (tmp_path / "checkpoint" / "state.json").exists()
    stop_after(41, signal.SIGTERM, tmp_path, "--resume", ranks=2)
    stop_after(54, signal.SIGKILL, tmp_path, "--resume", ranks=3)
    assert cli("run", NECKING, "--out", tmp_path, *QUIET, "--resume").returncode == 0
    fe, unbroken = fesurf.load_result(tmp_path).fe, traced("necking").fe
    assert list(fe.point) == list(unbroken.point)
    assert fe.parameter == pytest.approx(unbroken.parameter, rel=1e-7)
    assert fe.a_center == pytest.approx(unbroken.a_center, rel=1e-4)
    tips = [fe.fields(row).displacement[:, 0].max() for row in range(len(fe))]
    assert tips[30:] == pytest.approx(np.maximum(40 * (fe.stretch[30:] - 1), tips[30:]), abs=1e-6)


@pytest.mark.parametrize("first_stop", [5.0, 8.6])
def test_a_finished_run_is_extended_with_its_rows_intact(tmp_path, first_stop):
    before = fesurf.run(case("fixed-ends", {"loading.stop": first_stop}), tmp_path, plots=False)
    fesurf.run(case("fixed-ends", {"loading.stop": 9.5}), tmp_path, plots=False, resume=True)
    fesurf.run(case(), tmp_path, plots=False, resume=True)
    after = fesurf.load_result(tmp_path)
    for model, branch in after.branches.items():
        old = before.branches[model]
        assert branch.parameter[: len(old)] == pytest.approx(old.parameter, rel=1e-8)
        assert located(branch) == pytest.approx(
            located(traced("fixed-ends").branches[model]), rel=1e-5
        )
        assert len(np.unique(np.round([branch.parameter, branch.a_center], 8), axis=1).T) == len(
            branch
        )


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def partial_run(tmp_path):
    fesurf.run(case("fixed-ends", {"loading.stop": 8.6}), tmp_path, plots=False)
    return tmp_path


@pytest.mark.parametrize("key", ["surface.mu", "geometry.half_length", "loading.stop"])
def test_a_changed_case_is_not_resumed(partial_run, key):
    before = contents(partial_run)
    with pytest.raises(fesurf.InputError, match=key):
        fesurf.run(case("fixed-ends", {key: 7.0}), partial_run, resume=True)
    assert contents(partial_run) == before


@pytest.mark.parametrize("pattern", ["checkpoint/state.json", "checkpoint/*.npz", "branch_fe.csv"])
def test_a_damaged_checkpoint_is_named_and_harms_nothing(partial_run, pattern):
    path = next(partial_run.glob(pattern))
    path.write_bytes(path.read_bytes()[:300])
    before = contents(partial_run)
    with pytest.raises(fesurf.InputError, match="damaged"):
        fesurf.run(case(), partial_run, resume=True)
    assert contents(partial_run) == before


def test_a_full_disk_is_named_and_the_run_can_be_resumed(tmp_path):
    code = """
import resource, fesurf.branches.by_finite_elements, fesurf.cli
resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))
fesurf.cli.main()
"""
    expected = located(traced("fixed-ends").fe)  # and the forms are now compiled
    done = python(code, "run", FIXED, "--out", tmp_path, *QUIET)
    assert (done.returncode, "could not be written" in done.stderr, "Traceback" in done.stderr) == (
        1,
        True,
        False,
    )
    assert cli("run", FIXED, "--out", tmp_path, *QUIET, "--resume").returncode == 0
    assert located(fesurf.load_result(tmp_path).fe) == pytest.approx(expected, rel=1e-7)


def test_a_folder_in_use_is_refused(tmp_path):
    with files.locked(tmp_path):
        done = cli("run", FIXED, "--out", tmp_path, "--overwrite")
    assert (done.returncode, "in use" in done.stderr) == (2, True)
