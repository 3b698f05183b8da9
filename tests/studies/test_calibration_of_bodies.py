"""Fits of any key of a body to its columns and its outlines."""

import json

import imagecodecs
import numpy as np
import pytest
import solids
import synthetic_bodies as synthetic
import tifffile
from camera import Camera, save
from cases import case, cli, elastic, liquid
from sections import annulus, body, last_row, loading, rectangle
from synthetic_bodies import write_table

import fesurf

ON_AXIS = {"solver.off_axis": "none"}
GAMMA, MU = "surfaces.wall.gamma", "surfaces.wall.mu"


class Whirl(fesurf.Term, name="whirl"):
    strength: float = fesurf.parameter("Pa/m^2")

    def energy(self, k):
        return -self.strength * (k.x[1] ** 2 + k.x[2] ** 2) / 2


def fitted(folder, specimen, keys, noise=1e-4, **row):
    """The values that one row gives. Its headings have two underscores for a dot."""
    row = {name.replace("__", "."): value for name, value in row.items()}
    row |= {f"{name}_sd": noise for name in row}
    table = write_table(folder / "t.csv", ",".join(row), *row.values(), digits=12)
    return [each.value for each in fesurf.calibrate(specimen, table, keys).parameters.values()]


def outlined(folder, specimen, keys, files, stops, pixel="", **options):
    lines = [f"{stop},{file.name},{pixel}" for file, stop in zip(files, stops, strict=True)]
    header = f"{specimen.loading.vary},outline,pixel_size"
    (table := folder / "t.csv").write_text("\n".join([header, *lines]))
    return fesurf.calibrate(specimen, table, keys, **options)


def test_the_reference_ripple_gives_its_surface_from_its_heights_and_its_force(tmp_path):
    guess = case("ripple", {"surfaces.skin": {**elastic(0.6, 0.9), "nu": 0.3}})
    row = {"probes__crest__y": 3.5209403, "supports__right__force_x": 3.6818245}
    keys = ["surfaces.skin.gamma", "surfaces.skin.mu"]
    assert fitted(tmp_path, guess, keys, **row) == pytest.approx([1, 0.5], rel=2e-3)


@pytest.mark.slow
def test_the_reference_puck_gives_its_density_and_its_tension(tmp_path):
    guess = case("puck", ON_AXIS, {"bulk.density": 0.6, "surfaces.skin.gamma": 0.8})
    row = {"probes__top__x": 1.3759181, "probes__side__y": 1.1145639}
    found = fitted(tmp_path, guess, ["bulk.density", "surfaces.skin.gamma"], **row)
    assert found == pytest.approx([1, 0.5], rel=2e-3)


@pytest.mark.slow
def test_a_term_of_the_users_is_fitted(tmp_path):
    term = {"terms.rotor": {"law": "whirl", "on": "gel", "strength": 0.4}}
    guess = case("puck", ON_AXIS, term, {"gravity": None, "loading": None})
    found = fitted(tmp_path, guess, ["terms.rotor.strength"], probes__top__x=1.448501)
    assert found == pytest.approx([1], rel=2e-3)


def test_the_swelling_and_the_modulus_of_a_region_are_fitted_to_a_closed_form(tmp_path):
    """Two layers between sliding ends: each has the force μ s² (λ − λ⁻²) per area at rest."""
    regions = {"core": lambda s, t: t < 0.5, "shell": lambda s, t: t > 0.5}
    mesh = rectangle(tmp_path / "a.msh", regions=regions)
    supports = {"supports.left.x": 0, "supports.bottom.y": 0, "supports.right": {}}
    shell = {"regions.shell": {"law": "neo-hookean", "mu": 1.5}}
    guess = body(mesh, "plane-strain", supports, shell, loading("supports.right.x", 0.5))
    stretch, mu, s = np.array([1.2, 1.5]), 3.0, 0.9
    # In plane strain the elastic stretches are λ/s, s²/λ and 1/s.
    force = (stretch - stretch**-3) / 2 + mu * s * (stretch - s**6 * stretch**-3) / 2
    table = write_table(
        tmp_path / "t.csv", "displacement,force,force_sd", stretch - 1, force, [1e-4] * 2
    )
    result = fesurf.calibrate(guess, table, ["regions.shell.mu", "regions.shell.swelling"])
    assert [each.value for each in result.parameters.values()] == pytest.approx([mu, s], rel=1e-4)


def test_a_force_that_passes_through_zero_is_no_slip_and_narrow_limits_get_their_digits(tmp_path):
    supports = {"supports.left.x": 0, "supports.bottom.y": 0, "supports.right": {}}
    mesh, stretch, s = rectangle(tmp_path / "a.msh"), np.array([1.1**1.5, 1.5]), 1.1
    guess = body(mesh, "plane-strain", supports, loading("supports.right.x", 0.5))
    force = s * (stretch - s**6 * stretch**-3)
    columns = stretch - 1, force + 1e-6, [1e-5] * 2
    table = write_table(tmp_path / "t.csv", "displacement,force,force_sd", *columns)
    low, _, high = str(fesurf.calibrate(guess, table, "bulk.swelling")).splitlines()[1].split()[2:5]
    assert 1.0999 < float(low) < s < float(high) < 1.1001


@pytest.mark.parametrize(("noise", "is_determined"), [(1e-4, True), (0.45, False)])
def test_the_wide_limits_of_a_volume_are_no_scale_for_its_interval(noise, is_determined, tmp_path):
    """A hole in plane strain has the radius √V."""
    supports = {"supports.left.y": 0, "supports.right.x": 0, "fluids.bottom.volume": 1.2}
    guess = body(annulus(tmp_path / "a.msh", 1, 2), "plane-strain", supports, {"probes.p": [1, 0]})
    table = write_table(tmp_path / "t.csv", "probes.p.x,probes.p.x_sd", 1.5, noise)
    (found,) = fesurf.calibrate(guess, table, "fluids.bottom.volume").parameters.values()
    assert found.identifiable == is_determined
    if is_determined:
        limits = (1.5 + 1.96 * noise * np.array([-1, 1])) ** 2
        assert [found.low, found.high] == pytest.approx(limits, abs=5e-5)


def test_the_bending_of_a_wall_is_fitted_from_a_case_that_has_none(tmp_path):
    """Around a hole in plane strain, bending adds the pressure −κ/2r³ to that of the solid."""
    mesh, r = annulus(tmp_path / "a.msh", 1, 2), np.sqrt(1.3)
    supports = {"supports.left.y": 0, "supports.right.x": 0, "fluids.bottom.volume": 1.3}
    guess = body(mesh, "plane-strain", supports, {"surfaces.bottom": liquid(0.3)})
    inner, outer = r**2, (4 + 0.3) / 4
    pressure = (np.log(inner / outer) + 1 / outer - 1 / inner) / 2 + 0.3 / r - 0.05 / (2 * r**3)
    found = fitted(
        tmp_path, guess, ["surfaces.bottom.bending"], 1e-5, fluids__bottom__pressure=pressure
    )
    assert found == pytest.approx([0.05], rel=5e-3)


def test_the_swelling_of_a_plain_cylinder_is_fitted(tmp_path):
    tables = {"geometry": {"radius": 1, "half_length": 2}, "bulk": {"law": "neo-hookean", "mu": 1}}
    guess = fesurf.load_case(tables | loading("stretch", 1.5), ON_AXIS)
    found = fitted(tmp_path, guess, ["bulk.swelling"], thick_radius=np.sqrt(1.1**3 / 1.5))
    assert found == pytest.approx([1.1], rel=1e-4)


@pytest.fixture(scope="module")
def droplets():
    """Whole meridians from another mesh: stretched, and compressed."""
    values = {GAMMA: 1.3, MU: 0.4}
    return {x: synthetic.droplets("droplet", values, [x], 1.0)[0] for x in (4.0, -1.5)}


def turned(points, degrees, shift):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return points @ [[cos, sin], [-sin, cos]] + shift


@pytest.mark.parametrize(
    ("stop", "header", "form"),
    [
        (4.0, "z,r", lambda p: p[::-1] + [7, 0]),
        (4.0, "x,y", lambda p: turned(np.vstack([p, p[5:] * [1, -1]]), 93, [20, 30])),
        (-1.5, "x,y", lambda p: turned(np.vstack([p, p[5:] * [1, -1]]), 88, [20, 30])),
        (4.0, "x,y", lambda p: np.random.default_rng(0).permutation(p[p[:, 0] > -0.3])),
    ],
    ids=["a meridian", "closed and upright", "closed and oblate", "a part in any order"],
)
def test_the_outline_of_a_droplet_gives_its_tension(stop, header, form, droplets, tmp_path):
    points = write_table(tmp_path / "a.csv", header, form(droplets[stop][::23]))
    guess = case("droplet", ON_AXIS, {MU: 0.4, "loading.stop": stop, "loading.report": None})
    result = outlined(tmp_path, guess, [GAMMA], [points], [stop])
    assert result.parameters[GAMMA].value == pytest.approx(1.3, rel=3e-3)
    assert result.outlines[0].residuals.std() < 1e-4


def test_shapes_of_a_body_fix_only_ratios(droplets, tmp_path):
    points = write_table(tmp_path / "a.csv", "z,r", droplets[4.0][::23])
    guess = case("droplet", ON_AXIS, {"bulk.mu": 2.0})
    result = outlined(tmp_path, guess, ["bulk.mu", GAMMA, MU], [points], [4.0], boundary="wall")
    assert not any(each.identifiable for each in result.parameters.values())
    assert result.ratios[GAMMA].low < 1.3 < result.ratios[GAMMA].high < 1.4
    assert "surfaces.wall.gamma/bulk.mu = 1." in str(result)


@pytest.mark.parametrize(
    ("scale", "options", "said"),
    [
        (1e3, {}, "row 2: the outline is .* across, and at best"),
        (0.2, {}, "row 2: the outline is .* across, and at best"),
        (1, {"boundary": "skin"}, 'row 2: the mesh has no boundary "skin"; it has'),
    ],
)
def test_an_outline_that_is_not_the_bodys_is_refused(scale, options, said, droplets, tmp_path):
    points = write_table(tmp_path / "a.csv", "z,r", scale * droplets[4.0][::23])
    with pytest.raises(fesurf.InputError, match=said):
        outlined(tmp_path, case("droplet"), [GAMMA], [points], [4.0], **options)


@pytest.mark.slow
def test_the_photographs_of_the_template_give_its_surface_also_as_a_stack(tmp_path):
    toml, *_, table = (files := fesurf.init("droplet-photographs", tmp_path / "gel.toml"))[:4]
    arguments = "--fit", f"{GAMMA},{MU}", "--json"
    found = json.loads(cli("calibrate", toml, table, *arguments, "--out", tmp_path / "fit").stdout)
    for key, truth in ((GAMMA, 0.015), (MU, 0.008)):
        assert (
            0.97 * truth
            < found["parameters"][key]["low"]
            < truth
            < found["parameters"][key]["high"]
        )
    assert found["constant_tension"]["elasticity_detected"]
    assert found["warnings"] == []
    frames = np.array([imagecodecs.imread(file) for file in files[4:]])
    tifffile.imwrite(
        tmp_path / "all.tif",
        frames,
        imagej=True,
        resolution=(4, 4),
        metadata={"unit": "um", "axes": "TYX"},
    )
    table.write_text(
        "displacement [um],outline\n" + "".join(f"{x},all.tif\n" for x in (20, 60, 100, 140))
    )
    again = json.loads(cli("calibrate", toml, table, *arguments, "--boundary", "wall").stdout)
    assert again["parameters"][GAMMA]["value"] == pytest.approx(
        found["parameters"][GAMMA]["value"], rel=2e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize(("direction", "tilt"), [("-x", -88), ("+x", 91)], ids=["puck", "pendant"])
def test_the_photograph_of_a_gel_on_a_plate_gives_its_tension(direction, tilt, tmp_path):
    key, changes = "surfaces.skin.gamma", {"gravity.direction": direction}
    (points,) = synthetic.pucks(changes | {key: 0.7}, [1.0])
    z, r = 100 * (points - [0.7, 0]).T
    camera = Camera((280, 320), tilt, (5, -9), dust=4, bias=0.3)
    save(camera.body(z, r, np.random.default_rng(0), plate=-70), tmp_path / "a.png")
    result = outlined(
        tmp_path,
        case("puck", changes),
        [key],
        [tmp_path / "a.png"],
        [1],
        0.01,
        out=tmp_path / "fit",
    )
    assert result.parameters[key].value == pytest.approx(0.7, rel=0.01)
    assert result.outlines[0].edge_offset == pytest.approx(0.003, abs=5e-4)
    assert result.warnings == ()


@pytest.mark.slow
def test_a_glued_cylinder_is_fitted_to_the_outline_of_the_same_puck(tmp_path):
    (points,) = synthetic.pucks({"surfaces.skin.gamma": 0.7}, [1.0])
    puck = fesurf.template("puck").written
    geometry = {"geometry": {"radius": 1, "half_length": 0.75, "ends": "glued"}}
    tables = {name: puck[name] for name in ("bulk", "gravity", "loading")}
    guess = fesurf.load_case(geometry | tables | {"surface": puck["surfaces.skin"]}, ON_AXIS)
    file = write_table(tmp_path / "a.csv", "z,r", points[10::30])
    result = outlined(tmp_path, guess, ["surface.gamma"], [file], [1])
    assert result.parameters["surface.gamma"].value == pytest.approx(0.7, rel=3e-3)


@pytest.fixture(scope="module")
def waves():
    """Nine waves of a ripple from another mesh."""
    (fields,) = synthetic.states("ripple", {"surfaces.skin.gamma": 1.6}, [np.pi / 5])
    half = synthetic.deformed(fields, lambda x, y: y > 4 + 0.3 * np.cos(x) - 2e-4, lambda x, y: x)
    whole = np.vstack([half[:0:-1] * [-1, 1], half[:-1]])
    return np.vstack([whole + [2 * half[-1, 0] * count, 0] for count in range(9)])


def test_a_tilted_profilometer_trace_of_many_waves_gives_the_tension(waves, tmp_path):
    points = turned(waves[1000:-2500:20], 1.5, [100, -3])
    points[:, 1] += 1e-3 * np.random.default_rng(0).normal(size=len(points))
    trace = write_table(tmp_path / "a.csv", "Lateral,Height", points)
    result = outlined(
        tmp_path,
        case("ripple"),
        ["surfaces.skin.gamma"],
        [trace],
        [np.pi / 5],
        out=tmp_path / "fit",
    )
    (estimate,) = result.parameters.values()
    assert 1.59 < estimate.low < 1.6 < estimate.high < 1.61
    assert result.warnings == ()


@pytest.mark.slow
def test_the_photograph_of_a_ripple_gives_the_tension(waves, tmp_path):
    edge = 40 * (waves[:24000] - waves[:24000].mean(axis=0)) * [1, -1]
    polygon = np.vstack([edge, [[edge[-1, 0], 200], [edge[0, 0], 200]]])
    save(Camera((90, 900), 0.7).shadow_of(polygon, np.random.default_rng(0)), tmp_path / "a.png")
    result = outlined(
        tmp_path,
        case("ripple"),
        ["surfaces.skin.gamma"],
        [tmp_path / "a.png"],
        [np.pi / 5],
        0.025,
        out=tmp_path / "fit",
    )
    assert result.parameters["surfaces.skin.gamma"].value == pytest.approx(1.6, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["scan", "silhouette", "force"])
def test_a_body_in_3d_is_fitted(kind, droplets, tmp_path):
    """The data are those of the body of revolution."""
    mirrors = {"supports.x0.x": 0, "supports.y0.y": 0, "supports.z0.z": 0, "supports.end": {}}
    wall = {"surfaces.wall": {**elastic(0.8, 0.4), "nu": 0.3}, "fluids.wall.volume": 1}
    mesh, rough = solids.droplet(tmp_path / "a.msh"), {"solver.tolerance": 1e-2}
    guess = solids.solid(mesh, mirrors, wall, rough, loading("supports.end.x", 4))
    if kind == "force":
        exact = last_row(case("droplet", ON_AXIS, {GAMMA: 0.8, MU: 0.4, "bulk.mu": 1.7}))
        force = exact["supports.end.force_x"] / 4
        found = fitted(tmp_path, guess, ["bulk.mu"], 0.01 * force, force=force)
        assert found == pytest.approx([1.7], rel=2e-3)
        return
    random, (x, r) = np.random.default_rng(0), droplets[4.0][::9].T
    angles = (
        random.uniform(0, 2 * np.pi, len(x)) if kind == "scan" else np.pi * (np.arange(len(x)) % 2)
    )
    points = np.column_stack([x, r * np.cos(angles), r * np.sin(angles)])[
        :, : 3 if kind == "scan" else 2
    ]
    points += 3e-3 * random.normal(size=points.shape) + 5
    file = write_table(tmp_path / "a.csv", "x,y,z"[: 2 * points.shape[1] - 1], points)
    result = outlined(tmp_path, guess, [GAMMA], [file], [4], boundary="wall", out=tmp_path / "fit")
    assert result.parameters[GAMMA].value == pytest.approx(1.3, rel=0.02)
