"""Sweeps, Morris screening and pictures."""

import csv
import itertools
import json
import sys

import numpy as np
import pytest
import pyvista
from cases import IN_SI, case, cli, template_file, traced
from PIL import Image

import fesurf
from fesurf.studies.sensitivity import _amplitude

FIXED = template_file("fixed-ends")
RANGES = {"surface.gamma": (6, 20), "surface.mu": (0, 0.5), "surface.nu": (0, 0.9)}
MORRIS = {"unit": [0.1104, 1.7590, 0.2905], "range": [1.5452, 0.8795, 0.2614]}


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


def test_every_pair_of_the_grid_gives_the_reference_effects():
    levels = [np.linspace(*ends, 4) for ends in RANGES.values()]
    values = [
        _amplitude(case(), dict(zip(RANGES, point, strict=True)))
        for point in itertools.product(*levels)
    ]
    grid = np.reshape(values, (4, 4, 4))
    effects = [(grid.take([2, 3], axis) - grid.take([0, 1], axis)) * 1.5 for axis in range(3)]
    per_range = np.abs(effects[0]).mean(), np.abs(effects[1]).mean(), np.abs(effects[2]).mean()
    assert per_range == pytest.approx(MORRIS["range"], abs=5e-5)
    assert np.divide(per_range, [14, 0.5, 0.9]) == pytest.approx(MORRIS["unit"], abs=5e-5)
    assert effects[1].min() / 0.5 == pytest.approx(-3.88, abs=0.005)


def test_the_screening_is_seeded_and_its_limits_hold_the_reference(tmp_path):
    ranges = [word for key, (a, b) in RANGES.items() for word in ("--range", f"{key}={a}:{b}")]
    done = cli("sensitivity", FIXED, *ranges, "--trajectories", 1000, "--json", "--out", tmp_path)
    again = fesurf.sensitivity(case("necking"), RANGES, trajectories=1000).parameters
    for (key, effect), unit, whole in zip(
        json.loads(done.stdout)["parameters"].items(), *MORRIS.values(), strict=True
    ):
        assert abs(effect["mu_star"] - unit) < effect["mu_star_high"] - effect["mu_star_low"]
        assert effect["mu_star_per_range"] == pytest.approx(whole, rel=0.1)
        assert effect["mu_star"] == again[key].mu_star
    assert (tmp_path / "sensitivity.png").exists()


def test_the_effect_on_the_onset_is_its_slope_in_si():
    infinite = case("fixed-ends", IN_SI, {"geometry.half_length": np.inf})
    ranges = {"surface.mu": ("0 mN/m", "2.4 mN/m")}
    effect = fesurf.sensitivity(infinite, ranges, quantity="onset", trajectories=4).parameters[
        "surface.mu"
    ]
    tension = 2 * (1.5**3 + 2) / 1.5**1.5  # the onset without surface elasticity
    assert (effect.mu_star, effect.sigma) == pytest.approx(
        ((8.16496581 - tension) / 0.2, 0), abs=1e-6
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return fesurf.run(case(), tmp_path_factory.mktemp("run"), plots=False).folder


@pytest.mark.parametrize(
    ("kind", "name"),
    [("stages", "a.png"), ("shape", "a.svg"), ("diagram", "a.pdf"), ("animation", "a.gif")],
)
def test_pictures_come_from_a_folder(folder, tmp_path, kind, name):
    done = cli(
        "picture", folder, kind, "--out", tmp_path / name, "--cutaway", "--field", "pressure"
    )
    assert done.returncode == 0, done.stderr
    assert (tmp_path / name).stat().st_size > 10_000
    assert kind != "animation" or Image.open(tmp_path / name).n_frames > 8


def test_the_revolved_body_keeps_the_volume(folder, tmp_path):
    body = pyvista.read(fesurf.export_body(fesurf.load_result(folder), tmp_path / "body.vtu"))
    assert body.volume == pytest.approx(80 * 12 * np.sin(np.pi / 12), rel=2e-3)  # a 24-gon
    assert body.bounds[:2] == pytest.approx((-60, 60))


def test_a_failing_renderer_costs_no_number(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/bin/false")
    result = fesurf.run(case(), tmp_path, model="fe")
    assert result.completed
    assert "flat side view" in fesurf.load_result(tmp_path).warnings[0]


def test_plots_return_their_axes_in_the_users_units():
    ax = fesurf.plot_diagram(
        fesurf.run(case("fixed-ends", IN_SI), model="1d"), y="force", label="$5 a_"
    )
    assert (ax.get_xlabel()[-6:], ax.get_ylabel()) == ("[mN/m]", "end force [µN]")
    assert max(max(line.get_xdata(), default=0) for line in ax.lines) == pytest.approx(120)
    ax.figure.canvas.draw()
    assert len(fesurf.plot_profiles(traced("necking")).lines) == 5
