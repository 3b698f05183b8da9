"""Morris's screening, against reference effects and slopes."""

import itertools
import json

import numpy as np
import pytest
from cases import IN_SI, case, cli, template_file

import fesurf
from fesurf.studies.sensitivity import _amplitude

FIXED = template_file("fixed-ends")
RANGES = {"surface.gamma": (6, 20), "surface.mu": (0, 0.5), "surface.nu": (0, 0.9)}
MORRIS = {"unit": [0.1104, 1.7590, 0.2905], "range": [1.5452, 0.8795, 0.2614]}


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
