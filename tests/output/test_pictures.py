"""Plots, pictures and revolved bodies."""

import base64
import io
import re
import sys

import numpy as np
import pytest
import pyvista
from cases import IN_SI, case, cli, coloured_share, python, traced
from matplotlib.figure import Figure
from PIL import Image

import fesurf
from fesurf.launchers import cores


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
    if kind == "shape":  # the body is an image within the drawing
        embedded = re.findall(r"base64,([^\"]+)", (tmp_path / name).read_text())
        images = [Image.open(io.BytesIO(base64.b64decode(each))) for each in embedded]
        assert coloured_share(max(images, key=lambda image: image.width * image.height)) > 0.05
    elif kind == "diagram":  # whose curves have tests of their own
        assert (tmp_path / name).read_bytes().startswith(b"%PDF")
    else:
        image = Image.open(tmp_path / name)
        assert coloured_share(image) > 0.02
        assert (getattr(image, "n_frames", 1) > 8) == (kind == "animation")


def test_the_revolved_body_keeps_the_volume(folder, tmp_path):
    body = pyvista.read(fesurf.export_body(fesurf.load_result(folder), tmp_path / "body.vtu"))
    assert body.volume == pytest.approx(80 * 12 * np.sin(np.pi / 12), rel=2e-3)  # a 24-gon
    assert body.bounds[:2] == pytest.approx((-60, 60))


def test_a_failing_renderer_costs_no_number(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/bin/false")
    result = fesurf.run(case(), tmp_path, model="fe")
    assert result.completed
    assert "flat side view" in fesurf.load_result(tmp_path).warnings[0]


def test_the_painter_draws_what_the_caller_would(tmp_path):
    """It works in another process, unless the caller has Matplotlib, and so perhaps a style."""
    code = """
import sys, fesurf
case = fesurf.load_case(fesurf.template("fixed-ends"), {"loading.stop": 9})
fesurf.run(case, sys.argv[1], model="1d")
print("matplotlib" in sys.modules)
import matplotlib
fesurf.run(case, sys.argv[2], model="1d")
"""
    there, here = tmp_path / "thère", tmp_path / "here"
    done = python(code, there, here)
    assert done.stdout == f"{cores() == 1}\n", done.stderr
    for name in ("diagram.png", "profiles.png", "shape.png"):
        assert np.array_equal(Image.open(there / name), Image.open(here / name))


def test_the_legends_of_narrow_profiles_keep_clear_of_each_other():
    figure = Figure(figsize=(8.8, 5), layout="constrained")
    left, right = (fesurf.plot_profiles(traced("necking"), ax=ax) for ax in figure.subplots(1, 2))
    figure.draw_without_rendering()
    assert left.get_legend().get_window_extent().x1 < right.get_legend().get_window_extent().x0
    assert left.get_position().width > 0.35


def test_plots_return_their_axes_in_the_users_units():
    ax = fesurf.plot_diagram(
        fesurf.run(case("fixed-ends", IN_SI), model="1d"), y="force", label="$5 a_"
    )
    assert (ax.get_xlabel()[-6:], ax.get_ylabel()) == ("[mN/m]", "end force [µN]")
    assert max(max(line.get_xdata(), default=0) for line in ax.lines) == pytest.approx(120)
    ax.figure.canvas.draw()
    assert len(fesurf.plot_profiles(traced("necking")).lines) == 5


@pytest.mark.parametrize(("name", "volume"), [("gripped", 20 * np.pi), ("free", 4 * np.pi)])
def test_a_body_with_real_ends_is_revolved_once_to_its_full_length(tmp_path, name, volume):
    body = pyvista.read(fesurf.export_body(traced(name), tmp_path / "body.vtu", -1))
    sizes = body.compute_cell_sizes()["Volume"]
    assert sizes.sum() == pytest.approx(volume, rel=0.015)  # its 24 sectors lose 1.1 %


@pytest.mark.parametrize("flat", [True, False])
def test_a_gripped_fibre_is_drawn_lopsided_between_grey_plates(flat):
    image = np.array(fesurf.plot_shapes(traced("gripped"), -1, flat=flat)[0].images[0].get_array())
    coloured = (np.ptp(image[..., :3], axis=2) > 40).sum(axis=0)
    grey = ((np.ptp(image[..., :3], axis=2) < 5) & (image[..., 0] < 220)).sum(axis=0)
    left, *_, right = np.array_split(grey, 10)
    assert min(left.max(), right.max()) > coloured.max() / 2
    assert coloured[len(coloured) * 4 // 5] > 2 * coloured[len(coloured) // 3]


def drawn(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_xydata().T


@pytest.mark.parametrize("y", ["parameter", "stress"])
def test_the_force_diagram_has_the_whole_uniform_curve_and_the_maxwell_line(y):
    wet = case("necking", {"surface": {"law": "tension", "gamma": 8}, "loading.report": None})
    ax = fesurf.plot_diagram(fesurf.run(wet, model="1d"), "stretch", y)
    stretch, stress = drawn(ax, "uniform states")
    assert stress == pytest.approx(stretch - stretch**-2 + 8 / np.sqrt(stretch), abs=5e-3)
    phases, level = drawn(ax, "Maxwell line")
    assert stretch[0] < phases[0] < phases[-1] < stretch[-1]
    inside = (phases[0] < stretch) & (stretch < phases[-1])
    assert np.trapezoid((stress - level[0])[inside], stretch[inside]) == pytest.approx(0, abs=2e-3)
    assert ax.get_ylabel() == r"axial stress $N/\mu$"


@pytest.mark.slow
def test_a_smooth_line_is_nearer_to_the_branch_than_its_polygon():
    values = np.linspace(1.3, 4.7, 9)
    coarse, fine = (fesurf.run(case("free", {"loading.report": r})) for r in (None, list(values)))
    line = max(fesurf.plot_diagram(coarse, y="a_center").lines, key=lambda x: len(x.get_xdata()))
    exact = fine.fe.a_center[fine.fe.rows("report")]
    smooth, polygon = (
        np.abs(np.interp(values, *curve) - exact).max()
        for curve in (line.get_xydata().T, (coarse.fe.parameter, coarse.fe.a_center))
    )
    assert smooth < polygon / 4


@pytest.mark.parametrize(
    ("changes", "caption"),
    [
        ({}, r"$\gamma/\mu A$ = 10"),
        (IN_SI, r"$\gamma$ = 120 mN/m"),
        ({"bulk.mu": 1.1}, r"$\gamma$ = 10"),
    ],
)
def test_a_caption_has_symbols_and_a_scale_only_where_that_is_true(changes, caption, tmp_path):
    fesurf.run(case("fixed-ends", changes), tmp_path, model="1d", plots=False)
    assert fesurf.plot_profiles(fesurf.load_result(tmp_path), -1).lines[0].get_label() == caption
