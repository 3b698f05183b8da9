"""Outlines from synthetic photographs, whose true edge is known."""

import csv
import io
from dataclasses import replace

import imagecodecs
import numpy as np
import pytest
import tifffile
from camera import Camera, save
from cases import cli
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from PIL.PngImagePlugin import PngInfo
from scipy import ndimage
from synthetic_bodies import correlated

import fesurf

Z = np.linspace(-200, 200, 2000)
R = 40 + 20 * np.exp(-(200 - np.abs(Z)) / 25) + 4 * np.exp(-(((Z - 60) / 30) ** 2))
CAMERA = Camera(shape=(200, 480), tilt=1.5)


def picture(seed=0, z=Z, r=R, **changes):
    return replace(CAMERA, **changes).picture(z, r, np.random.default_rng(seed))


def found_in(brightness, folder):
    save(brightness, folder / "image.png")
    return fesurf.outline(folder / "image.png", 1.0)


def assert_is_true(found):
    errors = found.r - np.interp(found.z + Z[0], Z, R)
    assert found.length == pytest.approx(np.ptp(Z), abs=0.1)
    assert len(found.z) > 0.75 * np.ptp(Z)
    assert abs(errors.mean()) < 0.03
    assert np.sqrt(np.mean(errors**2)) < 0.1
    assert np.abs(errors).max() < 0.35
    assert found.warnings == ()


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    tilt=st.floats(-40, 130),
    blur=st.floats(0.5, 2.5),
    uneven=st.floats(0, 0.6),
    core=st.floats(0, 0.9),
    dust=st.integers(0, 40),
    grips=st.sampled_from([np.inf, 90.0]),
    inverted=st.booleans(),
)
@pytest.mark.slow
def test_the_edge_is_found_to_a_tenth_of_a_pixel(tmp_path_factory, inverted, **changes):
    brightness = picture(shape=(540, 540), **changes)
    found = found_in(1 - brightness if inverted else brightness, tmp_path_factory.mktemp("edge"))
    assert_is_true(found)
    assert found.tilt == pytest.approx(-changes["tilt"], abs=0.02)


def test_a_rim_may_come_close_to_the_frame(tmp_path):
    assert_is_true(found_in(picture(shape=(150, 480), shift=(-2, 0)), tmp_path))


def test_a_pale_specimen_is_found_between_black_grips(tmp_path):
    assert_is_true(found_in(picture(shadow=0.65, core=0.1, noise=0.005), tmp_path))


def test_the_scatter_that_is_stated_is_the_true_one(tmp_path):
    found = found_in(picture(noise=0.04), tmp_path)
    errors = found.r - np.interp(found.z + Z[0], Z, R)
    assert found.scatter == pytest.approx(errors.std(), rel=0.3)


@pytest.mark.parametrize("reach", [4, 12])
def test_the_scatter_includes_an_error_that_is_smooth(reach, tmp_path):
    """Each side is moved by waves of its own, as by uneven light or a rough wall."""
    random, (rows, columns) = np.random.default_rng(reach), np.indices((200, 480))
    upper, lower = (0.25 * correlated(random, 480, reach, True) for _ in range(2))
    moved = rows + np.where(rows < 100, upper, lower)
    found = found_in(ndimage.map_coordinates(picture(), [moved, columns], mode="nearest"), tmp_path)
    errors = found.r - np.interp(found.z + Z[0], Z, R)
    assert found.scatter == pytest.approx(errors.std(), rel=0.35)
    assert found.smooth_error > 0.9 * found.scatter > 0.1


def _by_pillow(samples, kind, **options):
    Image.fromarray(samples).save(buffer := io.BytesIO(), kind, **options)
    return buffer.getvalue()


def _with_chunk(samples, name, content):
    (chunks := PngInfo()).add(name, content)
    return _by_pillow(samples, "PNG", pnginfo=chunks)


def _tiff(*pages, byteorder="<", bigtiff=False, **options):
    with tifffile.TiffWriter(buffer := io.BytesIO(), byteorder=byteorder, bigtiff=bigtiff) as file:
        for page in pages:
            file.write(page, **options)
    return buffer.getvalue()


def _packed_tiff(samples, depth):
    """Each row is a string of bits, filled up to a whole byte."""
    bits = (samples[..., None] >> np.arange(depth)[::-1]) & 1
    buffer = io.BytesIO(_tiff(np.packbits(bits.reshape(len(samples), -1), axis=1), metadata=None))
    with tifffile.TiffFile(buffer) as file:
        file.pages[0].tags["ImageWidth"].overwrite(samples.shape[1])
        file.pages[0].tags["BitsPerSample"].overwrite(depth)
    return buffer.getvalue()


def srgb(light):
    return np.where(light > 0.0031308, 1.055 * light ** (1 / 2.4) - 0.055, 12.92 * light)


def _turned(samples, kind):
    (exif := Image.Exif())[274] = 6
    return _by_pillow(np.rot90(samples).copy(), kind, exif=exif, quality=95)


GREY = np.round(255 * picture()).astype(np.uint8)
DEEP = np.round(1023 * picture()).astype(np.uint16)  # a camera's ten bits, in the lower ones
TINT = np.array([1.0, 0.8, 0.5])
COLOUR, DEEP_COLOUR = ((each[..., None] * TINT).astype(each.dtype) for each in (GREY, DEEP))
ENCODED = np.round(255 * srgb(picture())).astype(np.uint8)
ENCODED_COLOUR = np.round(255 * srgb(picture()[..., None] * TINT)).astype(np.uint8)
POWERED = np.round(255 * picture() ** (1 / 1.8)).astype(np.uint8)
GREY_PROFILE = imagecodecs.cms_profile("gray", gamma=1.8)
FILES = {
    "png with an sRGB chunk": _with_chunk(ENCODED, b"sRGB", b"\0"),
    "png with a gamma": _with_chunk(POWERED, b"gAMA", round(1e5 / 1.8).to_bytes(4)),
    "png with a profile": _by_pillow(
        ENCODED_COLOUR, "PNG", icc_profile=imagecodecs.cms_profile("srgb")
    ),
    "jpeg with a profile": _by_pillow(POWERED, "JPEG", quality=95, icc_profile=GREY_PROFILE),
    "tiff with a profile": _tiff(POWERED, iccprofile=GREY_PROFILE),
    "tiff with a thumbnail first": _tiff(DEEP[::2, ::2], DEEP),
    "tiff of big-endian floats": _tiff(picture().astype("f4"), byteorder=">", compression="zlib"),
    "tiff of big-endian integers": _tiff(DEEP.astype("i2") - 500, byteorder=">", compression="lzw"),
    "tiff of 14 bits": _packed_tiff(16 * DEEP, 14),
    "tiff of doubles": _tiff(picture()),
    "tiff in 16 bits of grey with alpha": _tiff(
        np.dstack([DEEP, 0 * DEEP + 65535]), extrasamples=[2]
    ),
    "big-endian bigtiff": _tiff(DEEP, byteorder=">", bigtiff=True),
    "tiff that its camera turned": _tiff(np.rot90(GREY), extratags=[(274, "H", 1, 6)]),
    "tiff whose zero is white": _tiff(255 - GREY, photometric="miniswhite"),
    "tiff in planes": _tiff(np.moveaxis(COLOUR, 2, 0), photometric="rgb", planarconfig="separate"),
    "tiff with a palette": _tiff(
        GREY // 2, colormap=np.tile(np.arange(256, dtype="u2") * 255, (3, 1))
    ),
    "png of 16 bits": _by_pillow(DEEP, "PNG"),
    "png in colour with alpha": _by_pillow(np.dstack([COLOUR, 0 * GREY + 255]), "PNG"),
    "png in 16 bits of colour": imagecodecs.png_encode(DEEP_COLOUR),
    "jpeg": _by_pillow(ENCODED_COLOUR, "JPEG", quality=90),
    "jpeg that its camera turned": _turned(ENCODED, "JPEG"),
    "tiff of 16 bits": _by_pillow(DEEP, "TIFF", compression="tiff_lzw"),
    "tiff of floats": _by_pillow(picture().astype(np.float32), "TIFF"),
    "tiff in 16 bits of colour": _tiff(DEEP_COLOUR, photometric="rgb"),
}


@pytest.mark.parametrize("kind", FILES)
def test_each_kind_of_file_gives_the_outline(kind, tmp_path):
    (tmp_path / "image").write_bytes(FILES[kind])
    found = fesurf.outline(tmp_path / "image", 1.0)
    assert_is_true(found)
    assert found.tilt == pytest.approx(-CAMERA.tilt, abs=0.02)


def test_an_untagged_picture_says_what_was_assumed_and_what_that_may_cost(tmp_path):
    assumed = found_in(ENCODED / 255, tmp_path)
    told = fesurf.outline(tmp_path / "image.png", 1.0, transfer="sRGB")
    assert_is_true(told)
    shift = np.mean(np.interp(assumed.z + Z[0], Z, R) - assumed.r)
    assert (assumed.transfer, told.other_reading, shift > 0.3) == ("linear", None, True)
    assert assumed.other_reading == ("sRGB", pytest.approx(shift, abs=0.05))
    assert "assumed to be linear; with --transfer srgb the radius is 0." in str(assumed)
    with pytest.raises(fesurf.InputError, match="--transfer"):
        fesurf.outline(tmp_path / "image.png", 1.0, transfer="rec709")


def test_a_fit_reads_its_photographs_by_the_curve_that_it_is_told(tmp_path):
    case, table, *_ = fesurf.init("photographs", tmp_path / "gel.toml")
    usual, told = (fesurf.calibrate(case, table, check=True, transfer=t) for t in (None, 2.2))
    assert ("assumed to be linear" in str(usual), "read as gamma 2.2" in str(told)) == (True, True)
    assert told.specimens.outlines[0].r.min() > usual.specimens.outlines[0].r.min()


@pytest.mark.parametrize(
    "content",
    [
        _by_pillow(np.minimum(2.0 * GREY, 255).astype(np.uint8), "PNG"),
        _by_pillow(np.minimum(1.3 * ENCODED, 255).astype(np.uint8), "JPEG"),
        _tiff(np.minimum(8 * DEEP, 4095)),
    ],
    ids=["png", "jpeg", "12 bits in 16"],
)
def test_a_saturated_backlight_is_warned_of(content, tmp_path):
    (tmp_path / "image").write_bytes(content)
    (warning,) = fesurf.outline(tmp_path / "image", 1.0).warnings
    assert "backlight is saturated" in warning


@pytest.mark.parametrize("widths", [10, 3, ((40, 25), (0, 0)), ((15, 15), (90, 90))])
@pytest.mark.parametrize(("blur", "axes"), [(0, (0, 1)), (2, (1, 0))])
def test_a_black_border_is_left_out(widths, blur, axes, tmp_path):
    lit = ndimage.gaussian_filter(np.pad(np.ones(CAMERA.shape), widths), blur)
    noise = np.random.default_rng(1).normal(0.005, 0.002 * blur, lit.shape)
    framed = (lit * np.pad(picture(), widths, mode="edge") + noise).clip(0)
    assert_is_true(found_in(framed.transpose(axes), tmp_path))


def test_in_a_round_field_of_view_the_specimen_is_found_and_not_the_field(tmp_path):
    z, shape = np.linspace(-400, 400, 9), (400, 400)
    is_lit = np.hypot(*(np.indices(shape) - 200)) < 180
    found = found_in(picture(z=z, r=40 + 0 * z, shape=shape, core=0) * is_lit, tmp_path)
    assert found.r == pytest.approx(40, abs=0.3)
    assert "black border" in found.warnings[-1]


def test_a_light_specimen_on_black_is_not_taken_for_a_backdrop(tmp_path):
    z = np.linspace(-400, 400, 9)
    found = found_in((0.88 - picture(z=z, r=40 + 0 * z, uneven=0, tilt=0)).clip(0), tmp_path)
    assert found.r == pytest.approx(40, abs=0.3)


def test_a_large_image_is_searched_in_blocks_and_measured_in_full(tmp_path):
    save(
        ndimage.zoom(picture(noise=0), 4, order=1, grid_mode=True, mode="nearest"),
        tmp_path / "a.png",
    )
    assert_is_true(fesurf.outline(tmp_path / "a.png", 0.25))


def test_with_one_grip_z_is_from_that_one(tmp_path):
    found = found_in(picture()[:, 150:], tmp_path)
    assert np.abs(found.r - np.interp(Z[-1] - found.z, Z, R)).max() < 0.2
    assert (found.grips, found.length) == (1, None)
    assert "cut off" in found.warnings[0]


def test_a_sphere_needs_no_grips(tmp_path):
    z = np.linspace(-70, 70, 4000)
    found = found_in(picture(z=z, r=np.sqrt(70.0001**2 - z**2), grips=0), tmp_path)
    centre = np.polyfit(found.z, found.r**2 + found.z**2, 1)[0] / 2
    assert np.hypot(found.z - centre, found.r) == pytest.approx(70, abs=0.15)
    assert found.warnings == ()


def test_a_sagging_specimen_is_warned_of(tmp_path):
    sag = np.round(5 * np.sin(np.linspace(0, np.pi, 480)), 2)
    rows, columns = np.indices((200, 480))
    bent = ndimage.map_coordinates(picture(), [rows + sag, columns], order=1, mode="nearest")
    assert "not straight" in found_in(bent, tmp_path).warnings[0]


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize(
    ("brightness", "said"),
    [
        (np.full((100, 200), 0.5), "no specimen"),
        (picture(shift=(900, 0), grips=0, dust=10), "no specimen"),
        (picture(shift=(900, 0)), "no specimen"),
        (np.vstack([picture(), picture(1)]), "two specimens"),
        (np.vstack([picture(), picture(r=R / 2, tilt=-2)])[:, 100:400], "two specimens"),
        (np.hstack([picture(), picture(1)]), "two specimens"),
        (picture()[:125], "cut off"),
        (picture()[:100], "cut off"),
        (picture()[48:], "cut off"),
    ],
)
def test_what_is_not_one_whole_specimen_is_refused(brightness, said, inverted, tmp_path):
    with pytest.raises(fesurf.InputError, match=said):
        found_in(1 - brightness if inverted else brightness, tmp_path)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"z,r\n1,2\n", "is no PNG, JPEG or TIFF"),
        (FILES["png of 16 bits"][:3000], "is damaged"),
        (FILES["tiff of doubles"][:3000], "is damaged"),
        (b"II*\0\xff\xff", "is damaged"),
        (_by_pillow(np.zeros((8000, 7000), bool), "PNG"), "limit of 50 million pixels"),
        (_by_pillow(GREY[:9], "PNG"), "too small"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_usable_image_is_refused(content, said, tmp_path):
    (tmp_path / "image.png").write_bytes(content)
    with pytest.raises(fesurf.InputError, match=said):
        fesurf.outline(tmp_path / "image.png", "1 um")


def test_the_command_writes_si_and_a_picture_that_spares_the_photograph(tmp_path):
    save(picture(), image := tmp_path / "$a$.png")
    before, table = image.read_bytes(), image.with_suffix(".csv")
    assert "200 um apart" in cli("outline", image, "--pixel-size", "0.5 um", "--out", table).stdout
    rows = list(csv.DictReader(table.open()))
    z, r = (np.array([float(row[name]) for row in rows]) / 0.5e-6 for name in "zr")
    assert r == pytest.approx(np.interp(z + Z[0], Z, R), abs=0.2)
    with pytest.raises(fesurf.InputError, match="already exists"):
        fesurf.outline(image, "0.5 um", table)
    assert fesurf.outline(image, "0.5 um", table, overwrite=True).files[1].name == "$a$-overlay.png"
    assert image.read_bytes() == before


@pytest.mark.parametrize("size", ["-1 um", "1 Pa", "big", 0])
def test_a_pixel_size_must_be_a_length(size):
    with pytest.raises(fesurf.InputError, match="--pixel-size"):
        fesurf.outline("image.png", size)
