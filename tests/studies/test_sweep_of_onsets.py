"""Ranges, sweeps that find only onsets, and the pictures of a sweep."""

import csv
import json
import math
import re
import shlex

import numpy as np
import pytest
from cases import case, cli, liquid, template_file
from hypothesis import given
from hypothesis import strategies as st

import fesurf
from fesurf.case.ranges import swept_values
from fesurf.case.units import Unit
from fesurf.output import sweep_pictures

LIQUID = case("fixed-ends", {"surface": liquid(0), "loading.report": None, "loading.stop": 7})


def values(text):
    return list(swept_values("key", text))


def onsets(studied, over, folder, **options):
    return fesurf.sweep(studied, over, folder, onset_only=True, plots=False, jobs=1, **options)


def picture(result, name="phase_diagram"):
    return sweep_pictures.pictures(result, dict.fromkeys(result.keys, Unit()))[name]()


def marks(ax, label):
    return [line.get_xydata().tolist() for line in ax.lines if line.get_label() == label]


@given(st.floats(1e-6, 1e3), st.floats(1.5, 1e4), st.integers(2, 50))
def test_a_range_has_its_ends_and_even_steps_or_ratios(first, ratio, count):
    text = f"{first!r}:{first * ratio!r}:{count}"
    even, geometric = values(text), values(f"{text}:log")
    assert even[0] == geometric[0] == pytest.approx(first)
    assert np.diff(even) == pytest.approx([first * (ratio - 1) / (count - 1)] * (count - 1))
    assert np.diff(np.log(geometric)) == pytest.approx(
        [math.log(ratio) / (count - 1)] * (count - 1)
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0, 0.1 : 0.3 : 3", [0, 0.1, 0.2, 0.3]),
        ("−0.1:0.2:4", [-0.1, 0, 0.1, 0.2]),
        ("-100:-1:3:LOG", [-100, -10, -1]),
        ("1:3 mN/m:3", ["1 mN/m", "2 mN/m", "3 mN/m"]),
        ("10um:1 mm:3:log", ["10 um", "100 um", "1000 um"]),
        ("gent,C:/meshes/a.msh", ["gent", "C:/meshes/a.msh"]),
    ],
)
def test_ranges_mix_with_lists_units_and_words(text, expected):
    assert values(text) == expected


@pytest.mark.parametrize(
    "text",
    ["0:1", "0:0.1:1", "0:1:2.5", "0:1:5:log", "1:1:4", "0:1:5:cubic", "0:1:1e9", "1um:2Pa:3"],
)
def test_a_wrong_range_is_refused_under_its_key(text):
    with pytest.raises(fesurf.InputError, match="--over key"):
        values(text)


@pytest.mark.parametrize("ranks", [None, 2])
def test_onsets_alone_have_the_closed_form_of_a_constant_tension(tmp_path, ranks):
    changes = "--set", 'surface={law = "tension"}', "--set", "geometry.half_length=1000"
    options = "--onset-only", "--over", "loading.stretch=1:2:3", "--no-plots", "--out", tmp_path
    done = cli("sweep", template_file("fixed-ends"), *changes, *options, ranks=ranks)
    assert done.returncode == 0, done.stderr
    rows = list(csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines()))
    found = [[float(row[name]) for name in ("first", "wavelength", "mode")] for row in rows]
    exact = [[(4 + 2 * s**3) / s**1.5, 2000 * s, 1] for s in (1, 1.5, 2)]
    assert np.array(found) == pytest.approx(np.array(exact), rel=1e-4)
    assert [row["kind"] for row in rows] == ["neck", "bulge", "bulge"]


def test_the_growth_rate_of_a_liquid_jet_is_that_of_rayleigh_for_each_density(tmp_path):
    jet = {"loading.stretch": 1, "loading.start": 0, "bulk.mu": 1e-6, "loading.stop": 1}
    jet |= {"geometry.half_length": math.inf, "dynamics": {"density": 1}}
    result = onsets(fesurf.load_case(LIQUID, jet), {"dynamics.density": "1:4:2"}, tmp_path)
    rows = [member.row() for member in result.members]
    assert [row["growth_rate"] for row in rows] == pytest.approx([0.34334, 0.17167], rel=1e-4)
    assert rows[0]["growth_wavelength"] == pytest.approx(9.0144, rel=1e-4)
    assert len(picture(result).axes) == 3


def test_a_map_shades_each_cell_by_its_kind_and_marks_the_points_that_failed(tmp_path):
    over = {"loading.stretch": [1, 1.5, 3], "loading.start": [0.1, 6.5]}
    result = onsets(LIQUID, over, tmp_path)
    kinds, *_ = (drawn := picture(result)).axes
    assert marks(kinds, "did not complete") == [[[1, 6.5], [1.5, 6.5]]]
    named = {patch.get_label(): patch.get_facecolor() for patch in kinds.patches}
    expected = [named[kind] for kind in ("neck", "bulge", "stable up to the stop")]
    shades = np.asarray(kinds.collections[0].get_array())
    assert shades[0] == pytest.approx(np.array(expected))
    assert shades[1, :2, 3].tolist() == [0, 0]
    assert drawn.axes[1].collections[0].get_array()[0, 0] == pytest.approx(6, rel=1e-2)
    assert not result.completed


def test_a_run_that_failed_is_marked_in_both_pictures(tmp_path):
    over = {"solver.max_steps": [3, 2000]}
    result = fesurf.sweep(LIQUID, over, tmp_path, model="1d", plots=False, jobs=1)
    (((x, _),),) = marks(picture(result).axes[0], "did not complete")
    assert x == 3
    assert picture(result, "diagram").get_suptitle() == "Did not complete: solver.max_steps = 3"


def test_onsets_are_resumed_only_for_their_own_case_and_kind_of_sweep(tmp_path):
    (first,) = onsets(LIQUID, {"loading.stretch": [1]}, tmp_path).members
    written = (record := first.folder / "onset.json").stat().st_mtime_ns
    over = {"loading.stretch": [1, 1.2]}
    assert onsets(LIQUID, over, tmp_path, resume=True).completed
    with pytest.raises(fesurf.InputError, match="another case"):
        onsets(fesurf.load_case(LIQUID, {"bulk.mu": 1.1}), over, tmp_path, resume=True)
    with pytest.raises(fesurf.InputError, match="--onset-only"):
        fesurf.sweep(LIQUID, over, tmp_path, resume=True, model="1d", jobs=1)
    with pytest.raises(fesurf.InputError, match="already holds"):
        onsets(LIQUID, over, tmp_path)
    assert record.stat().st_mtime_ns == written
    onsets(LIQUID, {"loading.stretch": [2]}, tmp_path, overwrite=True)
    assert {p.name for p in tmp_path.iterdir()} == {"loading.stretch=2", "sweep.csv", "sweep.json"}


@pytest.mark.slow
def test_the_onsets_of_a_body_have_the_closed_form_of_a_hanging_layer(tmp_path):
    result = onsets(case("hanging-layer"), {"bulk.mu": [0.5, 1]}, tmp_path)
    k = math.pi / 1.5
    elastic = 2 * k * (math.cosh(2 * k) + 1 + 2 * k**2) / (math.sinh(2 * k) - 2 * k)
    assert [member.row()["first"] for member in result.members] == pytest.approx(
        [mu * elastic + 0.2 * k**2 for mu in (0.5, 1)], rel=1e-4
    )


def test_the_message_on_a_key_that_cannot_vary_gives_a_sweep_that_runs(tmp_path):
    changes = {"loading.vary": "geometry.radius", "loading.start": 0.5, "loading.stop": 1.2}
    with pytest.raises(fesurf.InputError, match="cannot be varied along") as refusal:
        case("fixed-ends", changes)
    command = re.search("fesurf (sweep .*)", str(refusal.value))[1]
    places = {"CASE": template_file("fixed-ends"), "DIR": tmp_path}
    words = [places.get(word, word) for word in shlex.split(command)]
    members = json.loads(cli(*words, "--onset-only", "--no-plots", "--json").stdout)["members"]
    assert [member["geometry.radius"] for member in members] == pytest.approx(
        np.linspace(0.5, 1.2, 10)
    )


def test_the_folders_of_many_points_do_not_hide_the_table(tmp_path):
    options = "--over", "geometry.radius=0.8:1:20", "--onset-only", "--no-plots", "--out", tmp_path
    listed = cli("sweep", template_file("fixed-ends"), *options).stdout.splitlines()[-1]
    assert ": sweep.csv, sweep.json, geometry.radius=0.8/" in listed
    assert listed.endswith("and 17 more")
