"""Specimens with a fluid, by finite elements. The references are from NGSolve."""

import numpy as np
import pytest
from cases import case, cli, generate, liquid, located, specimen_of, template_file, traced, tube
from matplotlib.figure import Figure
from scipy.integrate import quad
from scipy.optimize import brentq

import fesurf

BONDED = {"bulk.law": "gent", "bulk.jm": 30, "geometry.ends": "bonded"}
UNEXAMINED = {"solver.off_axis": "none"}


@pytest.mark.slow
def test_a_bulge_spreads_stably_at_the_maxwell_pressure():
    result = traced("inflated-tube")
    fe, maxwell = result.fe, result.maxwell
    (onset,), (fold,) = fe.rows("bifurcation"), fe.rows("fold")
    assert fe.pressure[onset] == pytest.approx(fesurf.onset(case("inflated-tube")).exact.pressure)
    assert 0 < fe.pressure.argmax() <= onset
    assert list(np.flatnonzero(~fe.stable)) == list(range(onset + 1, fold))
    assert fe.pressure[-1] == pytest.approx(maxwell.pressure, rel=1e-5)
    assert (fe.a_center[-1], fe.a_end[-1]) == pytest.approx(maxwell.radii, rel=1e-3)
    wall = fe.profile(-1).inner
    assert np.trapezoid(wall.r**2, wall.z) / (15 * 0.6**2) == pytest.approx(45, rel=1e-3)


@pytest.mark.slow
def test_under_a_given_pressure_the_same_bulge_is_unstable():
    loading = {"vary": "pressure", "stress": 0, "stop": 0.5}
    fe = fesurf.run(case("inflated-tube", {"loading": loading, "solver.max_steps": 20})).fe
    (peak, *_), fed = fe.rows("fold"), traced("inflated-tube").fe
    assert fe.pressure[peak] == fe.pressure.max() > fed.pressure.max()
    assert (fe.unstable_modes[: peak + 1].max(), fe.unstable_modes[peak + 1 :].min()) == (0, 1)
    bulged = fed.rows("fold")[0]
    expected = np.interp(fe.a_center[-1], fed.a_center[bulged:], fed.pressure[bulged:])
    assert fe.pressure[-1] == pytest.approx(expected, rel=2e-3)


STIFFENING = {"bulk.law": "gent", "bulk.jm": 50}


def balloon_pressure(row, inner_radius=0.625):
    """That of a uniform Gent tube: the difference of its hoop and radial stress, over the wall."""
    axial, bore = row["stretch"], inner_radius * row["a_inner_center"]

    def gradient(r):
        hoop = r / np.sqrt(inner_radius**2 + axial * (r**2 - bore**2))
        radial = 1 / (hoop * axial)
        return (hoop**2 - radial**2) / (1 - (hoop**2 + axial**2 + radial**2 - 3) / 50) / r

    return quad(gradient, bore, row["a_center"])[0]


@pytest.mark.parametrize(("vary", "stop"), [("volume", 56.4), ("pressure", 0.4)])
@pytest.mark.slow
def test_a_stiffening_tube_comes_back_to_uniform_and_is_inflated_to_the_stop(vary, stop):
    loading = {"vary": vary, "stress": 0, "stop": stop}
    result = fesurf.run(tube(0.625, 12.5, loading, STIFFENING))
    fe, (_, back) = result.fe, result.fe.rows("bifurcation")
    assert (fe.status, fe.parameter[-1], fe.stable[-1]) == ("completed", stop, True)
    assert fe.volume[back] == pytest.approx(40.81669, rel=1e-5)
    assert fe.inner_undulation[back:].max() < 1e-9
    assert np.all(np.diff(fe.volume[back:]) > 0)
    assert fe.pressure[-1] == pytest.approx(balloon_pressure(fe.row(-1)), rel=1e-7)
    assert list(fe.undulation) == list(fe.columns["a_max"] - fe.columns["a_min"])
    assert fe.inner_undulation.max() > 1.5 * fe.undulation.max()
    for y, words in ((None, "channel undulation"), ("undulation", "undulation $a_")):
        ax = fesurf.plot_diagram(result, y=y, ax=Figure().subplots())
        drawn = max(line.get_ydata().max() for line in ax.lines if len(line.get_ydata()))
        expected = getattr(fe, y or "inner_undulation").max()
        assert (ax.get_ylabel().startswith(words), drawn) == (True, pytest.approx(expected, 1e-2))


@pytest.mark.slow
def test_a_fully_inflated_tube_is_fitted_from_volumes_in_millilitres(tmp_path):
    sizes = {"geometry.radius": "4 mm", "geometry.inner_radius": "2.5 mm", "bulk.mu": "0.3 MPa"}
    loading = {"vary": "volume", "stress": 0, "stop": 90, "report": [1.3, 2, 60]}
    plain = tube(0.625, 12.5, loading, STIFFENING)
    fe, lines = fesurf.run(plain).fe, ["volume [mL],pressure [MPa]"]
    for row in map(fe.row, [*fe.rows("report"), -1]):
        lines.append(f"{row['volume'] * np.pi * 0.25**2 * 10},{0.4 * balloon_pressure(row):.6f}")
    (tmp_path / "pv.csv").write_text("\n".join(lines))
    sized = fesurf.load_case(plain, sizes | {"geometry.half_length": "50 mm"})
    fit = fesurf.calibrate(sized, tmp_path / "pv.csv", ["bulk.mu"])
    assert fit.parameters["bulk.mu"].value == pytest.approx(0.4e6, rel=1e-4)


def test_a_sealed_channel_keeps_its_volume_as_it_necks():
    fe = fesurf.run(case("sealed-channel", {"loading.stop": 2.1}, UNEXAMINED)).fe
    assert fe.parameter[fe.rows("bifurcation")[0]] == pytest.approx(2.0952661, rel=1e-5)
    wall = fe.profile(-1).inner
    assert np.trapezoid(wall.r**2, wall.z) / 20 == pytest.approx(1, rel=1e-3)
    assert (fe.status, fe.stable[-1], fe.inner_undulation[-1] > 0.6) == ("completed", True, True)


def test_a_gripped_tube_under_pressure_matches_its_reference():
    loading = {"vary": "pressure", "stretch": 1.2, "stop": 0.25}
    row = fesurf.run(tube(0.6, 8, loading, BONDED, UNEXAMINED)).fe.row(-1)
    assert (row["a_center"], row["volume"]) == pytest.approx((1.052017, 1.873768), rel=2e-6)
    assert row["stress"] == pytest.approx(0.284978, abs=1e-6)


def test_a_spherical_cavity_is_inflated_through_the_maximum_of_its_pressure(tmp_path):
    def pressure(inner):
        outer = np.cbrt(1 + 0.4**3 * (inner**3 - 1))
        return 2 * 0.1 / (0.4 * inner) + (2 / outer + 0.5 / outer**4) - (2 / inner + 0.5 / inner**4)

    mesh = generate(tmp_path / "sphere.msh", "hollow_sphere.geo", size=0.25)
    loading = {"vary": "pressure", "stop": 1.5}
    wet = {"inner_surface": liquid(0.1), "geometry.ends": "free", "solver.max_steps": 22}
    fe = fesurf.run(tube(0.4, 1, loading, mesh, wet, UNEXAMINED)).fe
    assert fe.pressure == pytest.approx(pressure(np.cbrt(fe.volume)), abs=2e-5)
    peak = brentq(lambda x: pressure(x + 1e-5) - pressure(x - 1e-5), 1.2, 4)
    assert fe.pressure[fe.rows("fold")] == pytest.approx([pressure(peak)], rel=3e-5)
    assert list(fe.unstable_modes > 0) == list(fe.volume > 1.001 * peak**3)


def test_an_empty_channel_reports_the_volume_that_its_wall_encloses():
    wet = specimen_of(
        2,
        {"geometry.core": "hollow", "geometry.inner_radius": 0.3},
        {
            "inner_surface": liquid(0),
            "loading": {"vary": "inner_surface.gamma", "stretch": 1.2, "stop": 0.1},
        },
        UNEXAMINED,
    )
    fe = fesurf.run(wet).fe
    assert fe.volume == pytest.approx(1.2 * fe.columns["a_inner_center"] ** 2)
    assert not fe.pressure.any()


@pytest.mark.slow
def test_a_run_in_units_is_extended_on_two_ranks(tmp_path):
    sizes = {"radius": 1, "inner_radius": 0.6, "half_length": 15}
    keys = [f"geometry.{name}={size} mm" for name, size in sizes.items()]
    keys += ["bulk.mu=2 kPa", "solver.off_axis=none"]
    words = ["run", template_file("inflated-tube"), "--out", tmp_path, "--no-plots"]
    words += [word for key in keys for word in ("--set", key)]
    assert cli(*words, "--set", "loading.stop=35").returncode == 0
    assert cli(*words, "--resume", ranks=2).returncode == 0
    result, plain = fesurf.load_result(tmp_path), traced("inflated-tube")
    scales = np.array([1, 1, 2e3, 1, 1])[:, None]
    assert located(result.fe) == pytest.approx(scales * located(plain.fe), rel=2e-5)
    assert result.fe.pressure[-1] == pytest.approx(2e3 * plain.fe.pressure[-1], rel=1e-5)
    assert result.maxwell.volumes == pytest.approx(plain.maxwell.volumes)


@pytest.mark.slow
def test_a_bulge_that_pushes_its_own_foot_into_a_crease_ends_there():
    wet = {"surface": liquid(0.02), "inner_surface": {"law": "same"}, "solver.tolerance": 1e-4}
    loading = {"vary": "volume", "stretch": 1.1, "stop": 200}
    result = fesurf.run(tube(0.6, 6, loading, wet, UNEXAMINED))
    assert (result.fe.status, "wall folds up" in result.warnings[0]) == ("closed", True)
    assert result.fe.stress[-1] < 0
