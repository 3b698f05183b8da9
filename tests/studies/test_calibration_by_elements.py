"""Fits of outlines, real ends, layers and fluids to values of an independent solver."""

import json

import numpy as np
import pytest
from cases import ROOT, case, cli, generate, liquid, tube
from synthetic_table import written

import fesurf

OUTLINES = ROOT / "tests" / "data" / "outlines"  # synthetic, with 0.1 um of noise
TRUTH = {"surface.gamma": 0.022, "surface.mu": 0.010, "surface.nu": 0.4}
ON_AXIS = {"solver.off_axis": "none"}


def short_fibre(changes=()):
    return fesurf.load_case(OUTLINES / "case.toml", ON_AXIS | dict(changes))


def known_but_for_gamma():
    return short_fibre({"surface.mu": "10 mN/m", "surface.nu": 0.4})


def fitted(folder, specimen, key, noise=1e-5, **row):
    """The fit of one key to one specimen."""
    row |= {f"{name}_sd": noise for name in row}
    table = f"{','.join(row)}\n{','.join(map(str, row.values()))}"
    return fesurf.calibrate(specimen, written(folder, table), [key])


def test_three_outlines_give_limits_that_hold_the_truth(tmp_path):
    arguments = OUTLINES / "case.toml", OUTLINES / "outlines.csv", "--fit", ",".join(TRUTH)
    found = json.loads(cli("calibrate", *arguments, "--json", "--out", tmp_path).stdout)
    for (key, truth), deviation in zip(TRUTH.items(), (0.024, 0.030, 0.067), strict=True):
        estimate = found["parameters"][key]
        assert estimate["low"] < truth < estimate["high"]
        assert 1 < (estimate["high"] - estimate["low"]) / (2 * 1.96 * deviation * truth) < 1.5
    assert found["warnings"] == []
    residuals = np.loadtxt(tmp_path / "fitted_outlines.csv", delimiter=",", skiprows=1, usecols=4)
    assert residuals.std() == pytest.approx(1e-7, rel=0.1)
    assert (tmp_path / "fit.png").exists()


def test_the_photograph_of_another_camera_gives_its_waist_and_its_tension(tmp_path):
    found = fesurf.outline(OUTLINES / "fibre1.png", "0.625 um")
    assert found.length == pytest.approx(390e-6, abs=0.1e-6)
    assert found.r[abs(found.z - 195e-6) < 10e-6].mean() == pytest.approx(43.1406e-6, abs=0.06e-6)
    table = written(tmp_path, f"stretch,outline,pixel size (um)\n1.3,{OUTLINES}/fibre1.png,0.625")
    gamma = fesurf.calibrate(known_but_for_gamma(), table, ["surface.gamma"]).parameters
    assert gamma["surface.gamma"].value == pytest.approx(0.022, rel=0.015)


@pytest.mark.slow
def test_the_origin_the_direction_and_an_offset_of_the_edge_change_nothing(tmp_path):
    z, r = np.loadtxt(OUTLINES / "fibre2.csv", delimiter=",", skiprows=1).T
    slope = np.gradient(np.polyval(np.polyfit(z - z.mean(), r, 14), z - z.mean()), z)
    moved = np.array([z, r]) + 0.4 * np.array([-slope, 1 + 0 * z]) / np.hypot(1, slope)
    values = []
    for points in ((z, r), (5000 - moved[0], moved[1])):
        header = "z [um],r [um]"
        np.savetxt(
            tmp_path / "a.csv", np.transpose(points), delimiter=",", header=header, comments=""
        )
        table = written(tmp_path, "stretch,outline\n1.8,a.csv")
        result = fesurf.calibrate(known_but_for_gamma(), table, ["surface.gamma"])
        values.append((result.parameters["surface.gamma"].value, result.outlines[0].edge_offset))
    assert values[1][0] == pytest.approx(values[0][0], rel=2e-3)
    assert values[1][1] - values[0][1] == pytest.approx(0.4e-6, rel=0.02)


def test_shapes_alone_fix_only_ratios(tmp_path):
    table = written(tmp_path, f"stretch,outline\n1.8,{OUTLINES}/fibre2.csv")
    stiffer = short_fibre({"bulk.mu": "400 Pa", "surface.nu": 0.4})
    result = fesurf.calibrate(stiffer, table, ["bulk.mu", "surface.gamma", "surface.mu"])
    assert not any(each.identifiable for each in result.parameters.values())
    assert "Shapes alone fix only ratios" in result.warnings[-1]
    for key, ratio in result.ratios.items():
        assert ratio.low < TRUTH[key] / (200 * 50e-6) < ratio.high < 1.5 * ratio.low
    assert list(result.ratios) == ["surface.gamma", "surface.mu"]


def test_an_outline_of_another_length_is_refused(tmp_path):
    table = written(tmp_path, f"stretch,outline\n1.3,{OUTLINES}/fibre2.csv")
    with pytest.raises(fesurf.InputError, match=r"row 2.* long, but the specimen 390 um"):
        fesurf.calibrate(short_fibre(), table, ["surface.gamma"])


def test_a_gripped_fibre_gives_its_tension_from_its_waist_and_force(tmp_path):
    row = {"thin_radius": 0.786448, "force": np.pi * 7.205089}
    guess = case("gripped", ON_AXIS, {"loading.stop": 5, "loading.report": None})
    result = fitted(tmp_path, guess, "surface.gamma", **row)
    assert result.parameters["surface.gamma"].value == pytest.approx(7, abs=1e-4)


@pytest.mark.slow
def test_a_fit_passes_into_the_lopsided_branch(tmp_path):
    guess = case("gripped", ON_AXIS, {"loading.stop": 8})
    result = fitted(
        tmp_path, guess, "surface.gamma", 1e-4, thin_radius=0.5525, thick_radius=1.33396
    )
    assert result.parameters["surface.gamma"].value == pytest.approx(11, abs=5e-3)


def test_a_free_cylinder_gives_its_tension(tmp_path):
    guess = case("free", ON_AXIS, {"loading.stop": 2})
    result = fitted(tmp_path, guess, "surface.gamma", thick_radius=1.158220)
    assert result.parameters["surface.gamma"].value == pytest.approx(1, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("given", ["pressure", "volume"])
def test_an_inflated_tube_gives_its_stiffening(given, tmp_path):
    state = {"pressure": 0.25, "volume": 1.873752}
    loading = {
        "vary": given,
        "stretch": 1.2,
        "start": int(given == "volume"),
        "stop": state.pop(given),
    }
    laws = {"bulk.law": "gent", "bulk.jm": 60, "geometry.ends": "bonded"}
    result = fitted(tmp_path, tube(0.6, 8, loading, laws, ON_AXIS), "bulk.jm", **state)
    assert result.parameters["bulk.jm"].value == pytest.approx(30, rel=1e-3)


def test_the_fastest_wave_on_a_wire_gives_its_tension(tmp_path):
    wire = {"geometry.inner_radius": 0.3, "loading.stop": 60, "geometry.half_length": np.inf}
    dynamics = {"dynamics": {"viscosity": 0.5, "density": 2}}
    guess = case("coated-fibre", wire, dynamics)
    result = fitted(tmp_path, guess, "surface.gamma", 1e-3, wavelength=2 * np.pi / 0.65125)
    assert result.parameters["surface.gamma"].value == pytest.approx(80, rel=2e-3)


@pytest.mark.slow
def test_the_cavity_of_a_meshed_sphere_gives_its_tension(tmp_path):
    mesh = generate(tmp_path / "a.msh", "hollow_sphere.geo", size=0.25)
    wall = {"inner_surface": liquid(0.3), "geometry.ends": "free"}
    guess = tube(0.4, 1, {"vary": "inner_surface.gamma", "start": 0, "stop": 0.3}, mesh, wall)
    result = fitted(tmp_path, guess, "inner_surface.gamma", thick_inner_radius=0.4 * 0.62045574)
    assert result.parameters["inner_surface.gamma"].value == pytest.approx(0.5, rel=1e-4)


@pytest.mark.slow
def test_a_specimen_that_would_have_buckled_is_named(tmp_path):
    pushed = {"loading": {"vary": "stretch", "start": 1, "stop": 0.7}, "surface": liquid(0.4)}
    table = written(tmp_path, "stretch,force,force_sd\n0.9,0.5,0.02\n0.75,-1.6,0.02")
    (warning,) = fesurf.calibrate(case("gripped", pushed), table, ["surface.gamma"]).warnings
    assert "buckles sideways" in warning
    assert "in row 3." in warning  # it does so at a stretch of about 0.83
