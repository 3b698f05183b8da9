"""Sweeps over a grid of cases."""

import csv

import pytest
from cases import case, cli, template_file

import fesurf

FIXED = template_file("fixed-ends")


def table(folder):
    return list(csv.DictReader((folder / "sweep.csv").read_text().splitlines()))


@pytest.mark.parametrize("ranks", [None, 2])
def test_a_sweep_tabulates_a_grid(tmp_path, ranks):
    grid = "--over", "surface.mu=0.2,0", "--over", "geometry.half_length=40,20"
    assert cli("sweep", FIXED, *grid, "--out", tmp_path, "--no-plots", ranks=ranks).returncode == 0
    rows = table(tmp_path)
    found = [float(row[name]) for row in rows[:2] for name in ("onset", "fold", "final_amplitude")]
    assert found[:5] == pytest.approx(
        [8.17887177, 8.05604099, 0.79290783, 8.22092543, 8.1828821], rel=1e-5
    )
    assert [fesurf.load_result(tmp_path / row["folder"]).case["surface"]["mu"] for row in rows] == [
        0.2,
        0.2,
        0,
        0,
    ]


@pytest.mark.slow
def test_a_failing_member_costs_no_other_and_resume_skips_what_is_done(tmp_path):
    arguments = "sweep", FIXED, "--set", "loading.start=7", "--out", tmp_path, "--model", "1d"
    assert cli(*arguments, "--over", "surface.mu=0,0.2").returncode == 1
    assert [row["status"] for row in table(tmp_path)] == ["failed", "completed"]
    assert (tmp_path / "diagram.pdf").exists()
    assert cli(*arguments, "--over", "surface.mu=0.2,0.3").returncode == 2
    done = tmp_path / "surface.mu=0.2" / "branch_1d.csv"
    written = done.stat().st_mtime_ns
    assert cli(*arguments, "--over", "surface.mu=0.2,0.3", "--resume", "--no-plots").returncode == 0
    assert (done.stat().st_mtime_ns, len(table(tmp_path))) == (written, 2)


def test_a_long_sweep_does_not_run_out_of_communicators():
    from mpi4py import MPI

    def spare():
        held = []
        with pytest.raises(MPI.Exception):  # noqa: PT012
            while len(held) < 1_000_000:
                held.append(MPI.COMM_SELF.Dup())
        return len([comm.Free() for comm in held])

    import gc

    short = case("fixed-ends", {"loading.stop": 8.2, "geometry.half_length": 30})
    counts = []
    for _ in range(3):
        fesurf.run(short, model="fe")
        gc.collect()
        counts.append(spare())
    assert counts[1] == counts[2]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return fesurf.run(case(), tmp_path_factory.mktemp("run"), plots=False).folder


def test_a_sweep_runs_though_its_first_member_cannot_start(tmp_path):
    short = case("fixed-ends", {"loading.stop": 1, "loading.report": None})
    over = {"geometry.ends": ["bonded", "sliding"]}
    result = fesurf.sweep(short, over, tmp_path, model="1d", plots=False, jobs=1)
    assert [member.row()["status"] for member in result.members] == ["failed", "completed"]
