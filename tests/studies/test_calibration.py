"""Fits of surface parameters to synthetic specimens."""

import json

import numpy as np
import pytest
from cases import case, cli, template_file
from synthetic_table import CASE, CLEAN, FIBRES, NUMBERS, TRUTH, written

import fesurf


def test_radii_and_force_determine_all_three_parameters(tmp_path):
    settings = [word for key, value in FIBRES.items() for word in ("--set", f"{key}={value}")]
    arguments = (
        template_file("calibration"),
        written(tmp_path, CLEAN),
        "--fit",
        ",".join(TRUTH),
        *settings,
    )
    found = json.loads(cli("calibrate", *arguments, "--json", "--out", tmp_path / "out").stdout)
    for key, truth in TRUTH.items():
        assert found["parameters"][key]["low"] < truth < found["parameters"][key]["high"]
        assert found["parameters"][key]["identifiable"]
    assert found["parameters"]["surface.gamma"]["value"] == pytest.approx(0.04, rel=0.01)
    assert found["finite_element_difference"] < 0.1
    assert found["constant_tension"]["elasticity_detected"]
    assert len(list((tmp_path / "out").glob("*.png"))) == 3


@pytest.mark.slow
def test_amplitudes_alone_cannot_determine_them(tmp_path):
    rows = [f"{mu},{(thick - thin) / 10}" for mu, thin, thick in NUMBERS[:, [0, 1, 3]]]
    result = fesurf.calibrate(
        CASE, written(tmp_path, "\n".join(["bulk.mu [Pa],amplitude", *rows])), list(TRUTH)
    )
    assert not any(result.parameters[key].identifiable for key in ("surface.mu", "surface.nu"))
    for key, truth in TRUTH.items():  # the optimum lies far off, where a specimen just gives way
        assert result.parameters[key].low < truth < result.parameters[key].high
    assert "would help most" in str(result)
    assert result.goodness.estimated_noise["amplitude"] == pytest.approx(0.007, rel=0.7)


def test_a_short_specimen_is_fitted_by_finite_elements_where_maxwell_fails(tmp_path):
    table = "geometry.half_length,thick_radius,thick_radius_sd\n20,1.21269540,0.0002\n"  # at γ = 9
    result = fesurf.calibrate(case(), written(tmp_path, table), ["surface.gamma"])
    assert result.parameters["surface.gamma"].value == pytest.approx(9, abs=2e-4)


def test_liquid_like_data_show_no_elasticity_even_from_a_stable_first_guess(tmp_path):
    moduli, noise = np.linspace(0.5, 1.6, 8), np.random.default_rng(1).normal(size=(2, 8))
    S, P = (16 / moduli) ** (1 / 3), 2 ** (1 / 3)  # the closed form for γ = 8
    amplitude = np.where(
        8 / moduli > 6, np.sqrt(np.abs(S**2 - 4 * P)) / P * (1 + 0.005 * noise[0]), 0
    )
    force = np.pi * np.where(8 / moduli > 6, 1.5 * moduli * (S**2 - P), 8) * (1 + 0.005 * noise[1])
    table = "\n".join(
        [
            "bulk.mu,amplitude,force",
            *(f"{m},{a},{f}" for m, a, f in zip(moduli, amplitude, force, strict=True)),
        ]
    )
    loading = {"vary": "bulk.mu", "stretch": 1, "start": 3, "stop": 0.5}
    long = case("necking", {"loading": loading, "geometry.half_length": np.inf, "surface.gamma": 1})
    result = fesurf.calibrate(long, written(tmp_path, table), ["surface.gamma", "surface.mu"])
    assert result.parameters["surface.gamma"].value == pytest.approx(8, rel=0.01)
    assert result.parameters["surface.mu"].low == 0
    assert not result.constant_tension.elasticity_detected


@pytest.mark.slow
def test_the_wavelength_of_beads_gives_the_surface_modulus(tmp_path):
    table = f"wavelength,wavelength_sd\n{2 * np.pi * 1.5 / 0.72527},0.01\n"
    beads = case(
        "fixed-ends",
        {"surface.nu": 0.9, "surface.mu": 0.3, "loading.stop": 17, "geometry.half_length": np.inf},
    )
    assert fesurf.calibrate(beads, written(tmp_path, table), ["surface.mu"]).parameters[
        "surface.mu"
    ].value == pytest.approx(0.4, rel=1e-3)
