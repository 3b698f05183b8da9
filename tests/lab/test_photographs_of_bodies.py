"""Droplets, bodies on plates, tubes and crowds in synthetic photographs; series; pixel sizes."""

import csv
import json

import numpy as np
import pytest
import tifffile
from camera import Camera, save
from cases import cli
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from scipy.spatial import KDTree
from synthetic_bodies import evenly

import fesurf
from fesurf.lab.mirror_lines import PlaneCurve

TURN, QUARTER = np.linspace(0, np.pi, 12000), np.linspace(0, np.pi / 2, 500)
ELLIPSE = np.column_stack([-90 * np.cos(TURN), 60 * np.sin(TURN)])
SIN, COS = np.sin(QUARTER), np.cos(QUARTER).clip(0)
PUCK = evenly(
    np.r_[[[-45, 90]], np.c_[80 * SIN**0.4 - 40, (90 + 12 * SIN * COS) * COS**0.4]], 12000
)
BLOCK = evenly(np.array([[-45.0, 80], [30, 80], [30, 0]]), 12000)
PENDANT = evenly(
    np.r_[[[-45, 50]], np.c_[130 * SIN - 40, (50 + 170 * (SIN**2 * COS) ** 2) * COS**0.6]], 12000
)


def found_in(brightness, folder, **options):
    save(brightness, folder / "image.png")
    return fesurf.outline(folder / "image.png", 1.0, **options)


def body(meridian, plate=None, grey=0.07, rim=np.inf, **camera):
    random = np.random.default_rng(0)
    return Camera(**{"shape": (260, 300), "dust": 3} | camera).body(
        *meridian.T, random, plate, grey, rim
    )


def assert_lies_on(meridian, found, origin):
    points = np.column_stack([found.z + origin, found.r])
    distances = KDTree(meridian).query(points)[0]
    assert np.sqrt(np.mean(distances**2)) < 0.08
    assert distances.max() < 0.25
    assert found.r.min() < 3  # it reaches the axis
    assert (found.shape, found.warnings) == ("body", ())


@pytest.mark.parametrize(
    ("tilt", "rim", "inverted"), [(20, np.inf, False), (88, 6, False), (3, np.inf, True)]
)
def test_a_droplet_is_traced_from_pole_to_pole(tilt, rim, inverted, tmp_path):
    brightness = body(ELLIPSE, rim=rim, tilt=tilt)
    found = found_in(1 - brightness if inverted else brightness, tmp_path)
    assert_lies_on(ELLIPSE, found, -found.z.max() / 2)
    assert found.tilt == pytest.approx(-tilt, abs=0.05)


@pytest.mark.parametrize(
    ("meridian", "changes"),
    [
        (PUCK, {"tilt": -88, "shift": (10, 14)}),
        (PUCK, {"tilt": -91, "grips": 125}),
        (PUCK, {"tilt": -90, "grey": 0.5}),
        (PUCK, {"tilt": -90, "shadow": 0.6}),
        (PUCK, {"tilt": -90, "rim": 7}),
        (BLOCK, {"tilt": -89}),
        (PENDANT, {"tilt": 91}),
    ],
    ids=["puck", "short plate", "grey plate", "pale", "translucent", "sharp rim", "pendant"],
)
def test_a_body_is_measured_from_the_face_of_its_plate(meridian, changes, tmp_path):
    found = found_in(body(meridian, -40, **changes), tmp_path)
    assert_lies_on(meridian, found, -40)
    assert (found.grips, found.z.min() < 35) == (1, True)


def test_a_small_body_on_a_plate_is_called_too_small_and_not_cut_off(tmp_path):
    with pytest.raises(fesurf.InputError, match="a body on a plate, but too few pixels"):
        found_in(body(BLOCK / 5, -8, tilt=-89, shape=(90, 120), dust=0), tmp_path)


def test_a_shape_with_no_axis_is_refused_unless_its_silhouette_is_asked_for(tmp_path):
    angles = 2 * TURN
    radii = 70 + 9 * np.sin(2 * angles) + 9 * np.sin(3 * angles + 1) + 6 * np.cos(5 * angles)
    polygon = np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])
    brightness = Camera((200, 240)).shadow_of(polygon, np.random.default_rng(0))
    found = found_in(brightness, tmp_path, shape="silhouette")
    points = np.column_stack([found.z - 119.5, 99.5 - found.r])
    assert KDTree(polygon).query(points)[0].max() < 0.2
    with pytest.raises(fesurf.InputError, match=r"no axis of symmetry|no specimen|bent"):
        found_in(brightness, tmp_path)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(angle=st.floats(0, np.pi), shift=st.floats(-50, 50), seed=st.integers(0, 9))
def test_the_mirror_line_of_an_egg_is_found_from_points_in_any_order(angle, shift, seed):
    random = np.random.default_rng(seed)
    around = random.uniform(0, 2 * np.pi, 600)
    egg = np.column_stack([1.3 * np.cos(around), np.sin(around) * (1 + 0.2 * np.cos(around))])
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    points = egg @ turn + shift + 1e-3 * random.normal(size=egg.shape)
    (line,) = PlaneCurve(points).mirror_lines()
    assert np.abs(line.coordinates(points)[:, 1]) == pytest.approx(np.abs(egg[:, 1]), abs=0.012)


def vessel(widths=(8, 8), greys=(0.3, 0.3), mottle=0.0, tilt=2, radius=70):
    """Two dark walls, whose interior is as bright as the backdrop."""
    random, camera = np.random.default_rng(1), Camera((240, 420), tilt, dust=10, uneven=0.35)
    across = camera.places(3)[1]
    light = np.ones_like(across)
    for side, grey, width in zip((1, -1), greys, widths, strict=True):
        spots = ndimage.gaussian_filter(random.normal(size=across.shape), 9)
        is_wall = (side * across < radius) & (side * across > radius - width)
        light -= is_wall * ((1 - grey) * (1 + mottle * spots / spots.std())).clip(0, 0.95)
    return camera.exposed(light, random)


@pytest.mark.parametrize(
    ("changes", "tolerance"),
    [
        ({}, 0.05),
        ({"tilt": 80}, 0.05),
        ({"widths": (12, 9), "greys": (0.3, 0.65), "mottle": 0.4}, 0.5),
    ],
)
def test_a_translucent_tube_gives_its_outer_radius_and_its_bore(changes, tolerance, tmp_path):
    found = found_in(vessel(**changes), tmp_path, out=tmp_path / "edge.csv")
    bore = 70 - np.mean(changes.get("widths", 8))
    assert (np.median(found.r), np.nanmedian(found.r_inner)) == pytest.approx(
        (70, bore), abs=tolerance
    )
    assert np.ptp(found.z) > 170
    assert "translucent tube" in str(found)
    assert (tmp_path / "edge.csv").read_text().startswith("z,r,r_inner\n")


def test_thick_walls_are_a_tube_only_if_the_user_says_so(tmp_path):
    with pytest.raises(fesurf.InputError, match=r"two specimens.*--shape tube"):
        found_in(vessel((40, 40)), tmp_path)
    assert np.nanmedian(
        found_in(vessel((40, 40)), tmp_path, shape="tube").r_inner
    ) == pytest.approx(30, abs=0.05)


def test_walls_within_the_blur_are_warned_of_and_hide_the_bore(tmp_path):
    found = found_in(vessel((2, 2)), tmp_path)
    assert (found.r_inner, "hardly wider than the blur" in found.warnings[-1]) == (None, True)


def field(spread):
    random, camera = np.random.default_rng(1), Camera((300, 400))
    (along, across), light = camera.places(3), 1.0
    for offset in range(-120, 121, 40):
        angle = spread * random.normal() * bool(offset)
        light = light * (
            1 - 0.7 * (np.abs(across * np.cos(angle) - along * np.sin(angle) - offset) < 6)
        )
    return camera.exposed(light, random)


@pytest.mark.parametrize("spread", [0.01, 1.0])
def test_a_field_of_many_fibres_is_called_that(spread, tmp_path):
    with pytest.raises(fesurf.InputError, match=r"a field of many fibres.* --roi"):
        found_in(field(spread), tmp_path)


def test_a_region_of_interest_picks_one_fibre_of_a_field(tmp_path):
    for roi in ("20,130,300,40", (20, 130, 300, 40)):
        assert found_in(field(0.01), tmp_path, roi=roi).r == pytest.approx(6, abs=0.2)
    for roi, said in (("20,130", "four whole numbers"), ("200,130,300,40", "400 pixels wide")):
        with pytest.raises(fesurf.InputError, match=said):
            found_in(field(0.01), tmp_path, roi=roi)


def frame(radius):
    z = np.linspace(-200, 200, 9)
    return np.round(
        255 * Camera((120, 200)).picture(z, radius + 0 * z, np.random.default_rng(0))
    ).astype("u1")


@pytest.mark.parametrize(
    "options",
    [
        {"imagej": True, "resolution": (2, 2), "metadata": {"unit": "micron"}},
        {"imagej": True, "resolution": (2, 2), "metadata": {"unit": "\\u00B5m"}},
        {"resolution": (2e4, 2e4), "resolutionunit": "CENTIMETER"},
        {"ome": True, "metadata": {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5}},
    ],
)
def test_a_tiff_gives_its_own_pixel_size(options, tmp_path):
    tifffile.imwrite(file := tmp_path / "a.tif", frame(30), **options)
    found = fesurf.outline(file)
    assert found.r.mean() == pytest.approx(15e-6, rel=2e-3)
    assert "The pixel size, 0.5 um, is from the file's own metadata." in str(found)
    assert (
        "but the file says that its pixels are 0.5 by 0.5 um"
        in fesurf.outline(file, "1 um").warnings[-1]
    )


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({}, "give --pixel-size"),
        ({"resolution": (300, 300), "resolutionunit": "INCH"}, "give --pixel-size"),
        ({"resolution": (28.35, 28.35), "resolutionunit": "CENTIMETER"}, "give --pixel-size"),
        (
            {"imagej": True, "resolution": (2, 2), "metadata": {"unit": "pixel"}},
            "give --pixel-size",
        ),
        ({"resolution": (2e4, 1e4), "resolutionunit": "CENTIMETER"}, "0.5 by 1 um; resample"),
    ],
)
def test_a_resolution_for_printing_is_no_pixel_size(options, said, tmp_path):
    tifffile.imwrite(file := tmp_path / "a.tif", frame(30), **options)
    with pytest.raises(fesurf.InputError, match=said):
        fesurf.outline(file)


@pytest.mark.parametrize("kind", ["pages", "imagej", "one page for all", "folder"])
def test_a_series_gives_each_frame_and_names_one_that_has_none(kind, tmp_path):
    frames = np.array([frame(20), frame(30), 0 * frame(1) + 200, frame(40)])
    source = tmp_path / "in"
    if kind == "folder":
        source.mkdir()
        for number, each in zip((2, 9, 10, 11), frames, strict=True):
            tifffile.imwrite(source / f"t{number}.tif", each)
        (source / "notes.txt").write_text("a stray file")
    else:
        options = {"imagej": True, "metadata": {"axes": "TYX"}, "truncate": kind != "imagej"}
        tifffile.imwrite(
            source, frames, **({"photometric": "minisblack"} if kind == "pages" else options)
        )
    series = fesurf.outline(source, 1.0, tmp_path / "edges.csv")
    assert [each and round(each.r.mean(), 1) for each in series.frames] == [20, 30, None, 40]
    assert ("t10.tif" if kind == "folder" else "frame 3") + ": no specimen" in series.warnings[0]
    rows = list(csv.DictReader((tmp_path / "edges.csv").open()))
    assert [row["outline"] for row in rows] == [
        "edges-001.csv",
        "edges-002.csv",
        "",
        "edges-004.csv",
    ]
    assert np.loadtxt(tmp_path / "edges-004.csv", delimiter=",", skiprows=1)[:, 1] == pytest.approx(
        40, abs=0.2
    )


def test_the_command_leaves_its_own_picture_out_of_a_folder(tmp_path):
    for number in (1, 2):
        save(frame(10 + 10 * number) / 255, tmp_path / f"{number}.png")
    words = "outline", tmp_path, "--pixel-size", "1 um", "--out", tmp_path / "e.csv", "--overwrite"
    assert "2 of 2 frames" in cli(*words).stdout
    assert json.loads(cli(*words, "--json").stdout)["images"] == ["1.png", "2.png"]


def test_channels_are_no_series(tmp_path):
    options = {"imagej": True, "metadata": {"axes": "CYX"}}
    tifffile.imwrite(file := tmp_path / "a.tif", np.array([frame(20)] * 2), **options)
    with pytest.raises(fesurf.InputError, match="a stack of 2 channels"):
        fesurf.outline(file, 1.0)


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("1.2,a.tif,0.8,", "row 2: .* has 3 frames, as a stack"),
        ("1.2,a.tif,0.8,4", "row 2: frame = 4, but .* has 3 frames"),
        ("1.2,a.tif,,1", "row 2: .*a.tif, frame 1: .* the column pixel_size"),
        ("1.2,a.tif,0.8,2\n1.5,a.tif,0.8,2", "row 3: .* is the outline of row 2 too"),
    ],
)
def test_a_table_must_say_which_frame_is_meant(rows, said, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.array([frame(40)] * 3), photometric="minisblack")
    (table := tmp_path / "t.csv").write_text(f"stretch,outline,pixel_size [um],frame\n{rows}")
    with pytest.raises(fesurf.InputError, match=said):
        fesurf.calibrate(fesurf.template("photographs"), table, check=True)
