"""Surfaces of bodies that resist bending: their ends, their normals and their wrinkles."""

import json
import math

import numpy as np
import pytest
from cases import BENT_ONSETS, TUBE, bent, case, cli, elastic, liquid, specimen_of, template_file
from sections import RUBBER, annulus, body, last_row, loading, mapped, rectangle

import fesurf

slow = pytest.mark.slow
WALLS = {"supports.left": {"x": 0}, "supports.right": {"x": 0}, "supports.bottom": {"y": 0}}


def film(tmp_path, bending, mu, width, *changes):
    """A film on a slab that is twelve decay lengths deep, and is shortened by up to 10 %."""
    depth = 12 * bending ** (1 / 3)
    mesh = mapped(tmp_path / "m.msh", lambda s, t: (width * s, -depth * (1 - t) ** 2), 3, 3, 1)
    skin = {"surfaces.top": bent(elastic(0, mu), bending)}
    shortening = loading("supports.right.x", -0.1 * width)
    return body(mesh, "plane-strain", skin, WALLS, shortening, *changes)


def film_strain(bending, mu, k, sides=1):
    """The strain at which a stiff film on deep, incompressible solids is neutral to a wave."""
    return (2 * sides / k + bending * k**2) / (2 * mu / (1 - 0.2))


def test_a_stiff_film_wrinkles_at_the_wavenumber_of_plate_theory(tmp_path):
    first = fesurf.onset(film(tmp_path, 1e-3, 400, 0.3 * math.pi)).first
    assert first.wavenumber == pytest.approx(10, rel=1e-4)
    assert first.parameter / (0.3 * math.pi) == pytest.approx(-film_strain(1e-3, 400, 10), rel=2e-3)


@slow
def test_the_onset_tends_to_that_of_plate_theory_as_the_film_stiffens(tmp_path):
    def miss(mu):
        stiff = film(tmp_path, 1e-3, mu, 0.1 * math.pi, {"solver.tolerance": 1e-6})
        return fesurf.onset(stiff).first.parameter / (0.1 * math.pi * film_strain(1e-3, mu, 10)) + 1

    assert miss(20) / miss(200) == pytest.approx(10, rel=0.03)


@slow
def test_of_two_wavelengths_that_set_in_together_the_branch_takes_one(tmp_path):
    width = 0.1 * math.pi * 3.47  # three and four half waves are all but equally weak
    wide = film(tmp_path, 1e-3, 400, width, {"loading.stop": -0.02 * width})
    half_waves = fesurf.onset(wide).first.wavenumber * width / math.pi
    assert half_waves == pytest.approx(round(half_waves), abs=1e-3)
    row = last_row(wide)
    assert row["unstable_modes"] == 0
    assert row["supports.left.force_x"] == pytest.approx(-row["supports.right.force_x"], rel=1e-6)


def test_a_wavelength_that_no_mesh_resolves_is_named(tmp_path):
    wide = film(tmp_path, 1e-9, 5, 2.0, {"loading.stop": -0.01})
    result = fesurf.onset(wide)
    assert (result.first.kind, result.first.wavenumber) == (
        "wrinkles",
        pytest.approx(1e3, rel=0.01),
    )
    assert result.first.parameter / 2 == pytest.approx(-film_strain(1e-9, 5, 1e3), rel=2e-3)
    assert "deformed wavelength of 0.00628" in fesurf.run(wide).fe.outcome.message


@slow
@pytest.mark.parametrize("width", [0.25, 300.0], ids=["resolved", "too short"])
def test_an_interface_wrinkles_against_both_solids(tmp_path, width):
    mesh = mapped(
        tmp_path / "m.msh",
        lambda s, t: (width * s, (2 * t - 1) ** 3 * 4 * width),
        *(2, 6, 1),
        curves={"film": lambda s, t: t == 0.5},
    )
    skin = {"surfaces.film": bent(elastic(0, 400), 1e-3)}
    layers = body(mesh, "plane-strain", skin, WALLS, loading("supports.right.x", -0.002 * width))
    first, k = fesurf.onset(layers).first, (2 / 1e-3) ** (1 / 3)
    assert first.wavenumber == pytest.approx(k, rel=0.01)
    assert first.parameter / width == pytest.approx(-film_strain(1e-3, 400, k, 2), rel=3e-3)


@slow
@pytest.mark.parametrize(("curvature", "onset"), BENT_ONSETS.items())
def test_a_body_meets_the_reference_onsets(tmp_path, curvature, onset):
    tables = {"supports.left": {"x": 0}, "supports.right": {"x": 5}, "solver.tolerance": 1e-6}
    tables["surfaces.top"] = bent(elastic(0), 0.5, curvature)
    mesh = rectangle(tmp_path / "m.msh", 10, along=5, across=1)
    fibre = body(mesh, "axisymmetric", tables, loading("surfaces.top.gamma", 12, 4))
    assert fesurf.onset(fibre).first.parameter == pytest.approx(onset, rel=1e-6)


@slow
@pytest.mark.parametrize(
    ("half_length", "changes"),
    [
        (6, {"surface": bent(elastic(0.5), 0.2, 0.7), "loading": {"vary": "stretch", "stop": 0.7}}),
        (0.5, {"surface": bent(elastic(0, 1), 1e-4), "loading": {"vary": "stretch", "stop": 1.4}}),
        (
            1,
            TUBE
            | {"geometry.inner_radius": 0.8, "inner_surface": {"law": "same"}}
            | {"surface": bent(elastic(0.01), 1e-3, 0.7)}
            | {"loading": {"vary": "pressure", "stretch": 1, "stop": -0.3}},
        ),
    ],
    ids=["buckling", "lobes", "collapse"],
)
def test_azimuthal_modes_are_those_of_the_theory(half_length, changes):
    cylinder = specimen_of(half_length, changes)
    exact = fesurf.onset(cylinder).first
    found = fesurf.onset(fesurf.load_case(cylinder, {"bulk.swelling": 1 + 1e-13})).first
    assert (found.azimuthal, exact.azimuthal > 0) == (exact.azimuthal, True)
    assert found.parameter == pytest.approx(exact.parameter, rel=1e-5)
    assert found.wavenumber == pytest.approx(exact.wavenumber, abs=1e-3)


def shell(tmp_path, side, curvature):
    mesh = annulus(tmp_path / "m.msh", 1, 2, along=6)
    tables = {f"surfaces.{side}": bent(liquid(0), 0.3, curvature), "supports.right": {"x": 0}}
    return body(mesh, "axisymmetric", tables, {"probes": {"pole": [1, 0], "equator": [0, 1]}})


@slow
@pytest.mark.parametrize(("side", "curvature"), [("top", 1.0), ("bottom", -2.0)])
def test_a_sphere_with_its_own_curvature_stays_at_rest(tmp_path, side, curvature):
    row = last_row(shell(tmp_path, side, curvature))
    assert (row["probes.pole.x"], row["probes.equator.y"]) == pytest.approx((1, 1), abs=1e-5)


@slow
def test_a_cavity_shrinks_to_the_least_energy_of_a_sphere(tmp_path):
    from scipy.integrate import quad
    from scipy.optimize import minimize_scalar

    def energy(radius):
        def density(R):
            hoop = np.cbrt(R**3 - 1 + radius**3) / R
            return R**2 * (2 * hoop**2 + hoop**-4 - 3) / 2

        return quad(density, 1, 2)[0] + radius**2 * 0.3 / 2 * (-2 / radius - 1) ** 2

    expected = minimize_scalar(energy, bracket=(0.7, 1), tol=1e-10).x
    assert last_row(shell(tmp_path, "bottom", 1.0))["probes.pole.x"] == pytest.approx(
        expected, 1e-4
    )


def strip(tmp_path, tables, **groups):
    """Half of a thin strip, whose film curls it. It returns where the film's free end goes."""
    mesh = rectangle(tmp_path / "m.msh", 1, 0.02, -0.02, along=20, across=2, **groups)
    fixed = {"supports.left": {"x": 0}, "probes": {"end": [1, 0], "middle": [0, 0]}}
    row = last_row(body(mesh, "plane-strain", fixed, tables, {"solver.tolerance": 1e-3}))
    return row["probes.end.x"], row["probes.end.y"] - row["probes.middle.y"]


def arc(curvature):
    return math.sin(curvature) / curvature, (math.cos(curvature) - 1) / curvature


CURLING = bent(elastic(0, 1e3), 1e-3, 1.0)


@slow
def test_a_hinged_film_curls_into_an_arc_however_its_groups_are_split(tmp_path):
    whole = strip(tmp_path, {"surfaces.top": CURLING})
    assert whole == pytest.approx(arc(1e-3 / (1e-3 + 4 * 0.02**3 / 3)), abs=5e-4)
    halves = {"a": lambda s, t: t == 1 and s < 0.5, "b": lambda s, t: t == 1 and s > 0.5}
    split = strip(tmp_path, {"surfaces.a": CURLING, "surfaces.b": CURLING}, curves=halves)
    assert split == pytest.approx(whole, abs=1e-4)


@slow
def test_a_corner_passes_on_no_moment(tmp_path):
    plain = bent(elastic(0, 1e3), 1e-3)
    turned = strip(tmp_path, {"surfaces.top": CURLING, "surfaces.right": plain})
    assert turned == pytest.approx(strip(tmp_path, {"surfaces.top": CURLING}), abs=2e-4)


@slow
@pytest.mark.parametrize("order", [1, -1])
def test_the_normal_of_an_interface_points_out_of_a_core_whatever_the_tags(tmp_path, order):
    regions = [("core", lambda s, t: t < 0.5), ("shell", lambda s, t: t > 0.5)][::order]
    curves = {"skin": lambda s, t: t == 0.5}
    mesh = rectangle(tmp_path / "m.msh", regions=dict(regions), curves=curves)
    tables = {"regions.core": RUBBER, "surfaces.skin": bent(liquid(0), 0.1, 0.7)}
    tables |= {"supports.left": {"x": 0}, "supports.right": {"x": 0.2}}

    def energy(stretch):
        radius = 0.5 * stretch**-0.5
        of_skin = radius * stretch * 0.1 * (1 / radius - 0.7) ** 2
        return math.pi * ((stretch**2 + 2 / stretch - 3) / 2 + of_skin)

    force = last_row(body(mesh, "axisymmetric", tables))["supports.right.force_x"]
    assert force == pytest.approx(energy(1.2 + 1e-30j).imag / 1e-30, rel=1e-7)


@slow
def test_a_whole_ring_and_a_polygon_go_oval_as_a_curved_quarter_does(tmp_path):
    def emptied(quarters, along, order):
        mesh = annulus(tmp_path / "m.msh", 0.8, 1, quarters * math.pi / 2, along, order=order)
        tables = {"fluids.bottom": {}, "surfaces.top": bent(elastic(0.02, 0.1), 1e-3, 0.5)}
        mirrors = {"supports.left": {"y": 0}, "supports.right": {"x": 0}} if quarters == 1 else {}
        ring = body(mesh, "plane-strain", tables, mirrors, loading("fluids.bottom.volume", 0.8))
        result = fesurf.run(ring)
        pressures = result.fe.columns["fluids.bottom.pressure"]
        return pressures[[*result.fe.rows("bifurcation"), -1]], result.warnings

    quarter, _ = emptied(1, 8, 3)
    assert emptied(4, 32, 3)[0] == pytest.approx(quarter, rel=1e-5)
    polygon, warnings = emptied(1, 64, 1)
    assert polygon == pytest.approx(quarter, rel=3e-4)
    assert "not refined at its kinks" in warnings[-1]


def test_an_interface_with_no_sides_takes_no_spontaneous_curvature(tmp_path):
    mesh = rectangle(tmp_path / "m.msh", curves={"slit": lambda s, t: t == 0.5 and s < 0.5})
    with pytest.raises(fesurf.InputError, match=r"surfaces\.slit\.curvature: that interface ends"):
        fesurf.run(body(mesh, "plane-strain", {"surfaces.slit": bent(liquid(0), 0.1, 1)}))


def test_3d_refuses_bending_by_name():
    with pytest.raises(fesurf.InputError, match=r"surfaces\.skin\.bending: .* not available in 3d"):
        case("cube", {"surfaces.skin.bending": 0.1})
    with pytest.raises(fesurf.InputError, match=r"surface\.bending: .* not available in 3d"):
        fesurf.run(case("pearling"), model="3d")
    assert case("cube", {"surfaces.skin.bending": 0}).dim == 3


@slow
def test_a_film_creeps_into_its_static_wrinkles(tmp_path):
    slab = film(tmp_path, 1e-3, 20, 0.1 * math.pi, {"probes": {"crest": [0, 0]}})
    slab = fesurf.load_case(slab, {"loading.stop": -0.01, "solver.tolerance": 1e-3})
    moving = {"dynamics": {"viscosity": 1, "duration": 40, "ramp": 1}}
    history = fesurf.evolve(fesurf.load_case(slab, moving)).history
    name = "supports.right.force_x"
    assert history.row(-1)[name] == pytest.approx(last_row(slab)[name], rel=2e-3)


def test_reports_just_past_a_pitchfork_lie_on_the_branch_that_is_followed():
    reports = {"loading.report": ["-0.321 um", "-0.33 um", "-0.35 um"], "loading.stop": "-0.5 um"}
    branch = fesurf.run(case("wrinkling-film", reports, {"solver.tolerance": 1e-3})).fe
    (onset,), rows = branch.rows("bifurcation"), branch.rows("report")
    moves, heights = branch.parameter, branch.columns["probes.left.y"]
    amplitudes = heights[rows] - heights[onset] * moves[rows] / moves[onset]
    ratios = amplitudes / np.sqrt(moves[onset] - moves[rows])
    assert ratios == pytest.approx([ratios[-1]] * 3, rel=0.01)
    assert np.sign(ratios[-1]) == np.sign(heights[-1])


@slow
def test_two_ranks_take_up_a_wrinkled_film(tmp_path):
    words = "run", template_file("wrinkling-film"), "--out", tmp_path, "--no-plots", "--json"
    assert cli(*words, "--set", "loading.stop=-2 um", ranks=2).returncode == 0
    assert (
        json.loads(cli(*words, "--resume", ranks=2).stdout)["models"]["fe"]["status"] == "completed"
    )
    name, serial = "supports.right.force_x", last_row(case("wrinkling-film"))
    assert fesurf.load_result(tmp_path).fe.row(-1)[name] == pytest.approx(serial[name], rel=1e-4)
