"""What the scripts of the paper draw, against the paper and against independent values.

With --quick each family has its middle member alone: μs = 0.2, or νs = 0.4.
"""

import csv
import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
from cases import ROOT

pytestmark = pytest.mark.slow


@pytest.fixture
def drawn(tmp_path):
    def folder_of(script):
        copy = shutil.copytree(ROOT / "demos", tmp_path / "demos")
        subprocess.run([sys.executable, copy / "paper" / f"{script}.py", "--quick"], check=True)
        return tmp_path / "out" / "paper-quick"

    return folder_of


def points(table, panel, style):
    """The x and the y of the lines of one style."""
    rows = csv.DictReader(table.read_text().splitlines())
    chosen = [row for row in rows if (row["panel"], row["style"]) == (str(panel), style)]
    return np.array([[row["x"], row["y"]] for row in chosen], dtype=float).T


def close(value, tolerance=1e-5):
    return pytest.approx(value, rel=tolerance)


def test_every_script_has_a_test():
    scripts = {path.stem for path in ROOT.glob("demos/paper/[a-z]*.py")}
    assert scripts == {"fixed_ends", "force_control", "further_effects", "modulus", "morris"}


def test_under_a_force_the_curves_run_from_the_onset_to_the_maxwell_line(drawn):
    folder = drawn("force_control")
    for name, onset, maxwell in (
        ("necking", 10.18124, 9.717855),
        ("bulging", 10.727214, 10.340844),
    ):
        table = folder / f"{name}_mu.csv"
        assert points(table, 0, ":")[1] == close([maxwell] * 2)
        assert points(table, 1, "o")[1, 0] == close(onset)
        assert points(table, 2, "o")[0, [0, -1]] == close([onset / maxwell, 1], 1e-4)
    assert points(folder / "necking_mu.csv", 0, ":")[0] == close([0.5185243, 2.829269])
    assert points(folder / "necking_mu.csv", 2, "o")[1, -1] == close(0.7942074, 1e-3)


def test_with_fixed_ends_the_curves_have_the_onset_and_the_fold(drawn):
    folder = drawn("fixed_ends")
    stretch, gamma = points(folder / "fixed_bulging_mu.csv", 0, "o")
    assert (stretch[0], gamma[0], gamma.min()) == close((1.5, 8.17887177, 8.05604099))
    assert points(folder / "fixed_bulging_mu.csv", 1, "o")[0].min() == close(
        8.05604099 / 8.17887177
    )
    # The paper's value is that of an infinite fibre.
    assert 0 < points(folder / "fixed_bulging_nu.csv", 0, "-")[1, 0] - 8.3011 < 0.02


def test_the_further_effects_pass_through_the_reference_points(drawn):
    table = drawn("further_effects") / "further_effects.csv"
    necking, bulging, shorter, mooney = (points(table, panel, "o")[0] for panel in range(4))
    assert (necking[0], bulging[0]) == close((10.18123968, 10.72721429))
    assert (shorter[0], shorter.min()) == close((8.22092543, 8.1828821))
    assert mooney[0] == close((8.17887177 + 7.07440916) / 2, 1e-4)  # half way to β = 0.3


def test_the_amplitude_sets_in_at_the_critical_modulus(drawn):
    table = drawn("modulus") / "modulus.csv"
    assert points(table, 0, "s")[0] == close([500])
    modulus, undulation = points(table, 0, "o")
    assert (modulus.min(), undulation.max() > 0.5) == (close(350), True)


def test_the_morris_table_is_the_papers_to_within_the_noise_of_one_draw(drawn):
    summary = json.loads((drawn("morris") / "morris_10" / "sensitivity.json").read_text())
    sizes = [summary["parameters"][key]["mu_star"] for key in ("surface.gamma", "surface.mu")]
    assert sizes == close([0.12, 2.31], 0.15)
