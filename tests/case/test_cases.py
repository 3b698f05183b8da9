"""Reading cases: what is refused, with which message, and what just works."""

import math

import pint
import pytest
from cases import IN_SI, case, template_file
from hypothesis import given, settings
from hypothesis import strategies as st

import fesurf
from fesurf.case import units
from fesurf.cli import terminal

TEXT = template_file("fixed-ends").read_text()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"surface.nu": 1.2}, "surface.nu = 1.2: must lie in [0, 1)"),
        ({"loading.strech": 1}, 'loading.strech: unknown key; did you mean "stretch"?'),
        (
            {"bulk.law": "neohookean"},
            'bulk.law = "neohookean": unknown law; did you mean "neo-hookean"?',
        ),
        ({"solvr.mode": 1}, 'solvr: unknown table; did you mean "solver"?'),
        ({"bulk.mu": math.nan}, "bulk.mu = nan: expected a number"),
        ({"bulk.mu": math.inf}, "bulk.mu = inf: must be finite"),
        ({"bulk.mu": True}, "bulk.mu = true: expected a number"),
        ({"bulk.mu": None}, "bulk.mu: missing"),
        ({"bulk.mu": "1 kPa"}, "geometry.radius = 1.0: has no unit, but bulk.mu has"),
        (IN_SI | {"bulk.mu": "3 m"}, 'bulk.mu = "3 m": wrong dimension'),
        (IN_SI | {"bulk.mu": "3 blorp"}, 'bulk.mu = "3 blorp": unknown unit'),
        (
            IN_SI | {"bulk.mu": "1,2 kPa"},
            'bulk.mu = "1,2 kPa": write the number with a decimal point',
        ),
        (IN_SI | {"bulk.mu": "9**9**9 Pa"}, 'bulk.mu = "9**9**9 Pa": expected a stress'),
        ({"loading.stress": 3}, "hold exactly one of loading.stretch and loading.stress"),
        ({"loading.vary": "stress"}, 'loading.stretch = 1.5: cannot be held while vary = "stress"'),
        ({"loading.vary": "bulk.jm"}, 'loading.vary = "bulk.jm": unknown parameter'),
        ({"loading.stop": 0.1}, "loading.stop = 0.1: equals the start"),
        ({"loading.stop": -1}, "loading.stop = -1: must be at least 0"),
        ({"loading.report": [1, "x"]}, 'loading.report = "x": expected a number'),
        ({"mesh.cells": [10**5, 10**5]}, "more than the limit of 2,000,000 unknowns"),
        ({"mesh.cells": [0, 1]}, "mesh.cells = [0, 1]: expected two whole numbers"),
        ({"mesh.degree": 1}, "mesh.degree = 1: expected a whole number from 2 to 10"),
        ({"geometry.inner_radius": 0.5}, 'geometry.inner_radius = 0.5: needs core = "rigid"'),
        ({"geometry.inner_radius": 0.5, "geometry.core": "rigid"}, "held at stretch = 1"),
    ],
)
def test_a_slip_is_named_under_its_key(changes, message):
    with pytest.raises(fesurf.InputError) as caught:
        case("fixed-ends", changes)
    assert message in str(caught.value)


def test_all_slips_are_reported_at_once():
    with pytest.raises(fesurf.InputError) as caught:
        case("fixed-ends", {"geometry.radius": -1, "surface.nu": 2, "mesh.degre": 3})
    assert [problem.split()[0] for problem in caught.value.problems] == [
        "geometry.radius",
        "surface.nu",
        "mesh.degre:",
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end_reads_the_same(tmp_path, encoding, ending):
    text = TEXT.replace("radius = 1.0", 'radius = "10 µm"').replace("\n", ending)
    (path := tmp_path / "case.toml").write_bytes(text.encode(encoding))
    rest = {key: value for key, value in IN_SI.items() if key != "geometry.radius"}
    rest["loading.start"] = 0
    assert fesurf.load_case(path, rest) == case("fixed-ends", IN_SI)


def test_typographic_quotes_and_capitals_read_the_same(tmp_path):
    text = (
        TEXT.replace('"elastic"  ', "“Elastic”\xa0")
        .replace("[bulk]", "[Bulk]")
        .replace("\nnu", "\nNu")
    )
    (path := tmp_path / "case.toml").write_text(text)
    assert fesurf.load_case(path) == case()


@pytest.mark.parametrize(
    "spelling", ["0.12 N/m", "120mN/m", "120 dyn/cm", "120 mJ/m²", "120 mN m-1", "120 mN·m⁻¹"]
)
def test_a_unit_may_be_spelt_in_any_usual_way(spelling):
    assert case("fixed-ends", IN_SI, {"loading.stop": spelling}).loading.stop == 0.12


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"[geometry]\nradius = = 1\n", "line 2"),
        (b"#" * 2_000_000, "limit of 1 MB"),
        (None, "No such file"),
        (b"", "is empty"),
        (b"format = 2", "format 1"),
    ],
)
def test_a_file_that_is_no_case_is_refused(tmp_path, content, message):
    if content is not None:
        (tmp_path / "case.toml").write_bytes(content)
    with pytest.raises(fesurf.InputError, match=message):
        fesurf.load_case(tmp_path / "case.toml")


ANYTHING = st.recursive(
    st.one_of(st.floats(), st.integers(), st.text(max_size=12), st.booleans()),
    lambda items: st.lists(items, max_size=3),
)
KEYS = [
    "geometry.radius",
    "geometry.core",
    "bulk.law",
    "surface.mu",
    "loading.vary",
    "loading.report",
    "mesh.cells",
    "mesh.file",
    "solver.mode",
]


@pytest.mark.parametrize("key", KEYS)
@given(value=ANYTHING)
def test_any_value_gives_a_case_or_a_message_on_its_table(key, value):
    try:
        outcome = case("fixed-ends", {key: value}).resolved()
    except fesurf.InputError as error:
        outcome = str(error)
    assert key.partition(".")[0] in outcome


def typed(*words, name="fixed-ends"):
    return terminal.read_case(template_file(name), words)


@pytest.mark.parametrize(
    ("words", "changes"),
    [
        (["Surface=", "loading.vary=Bulk.Mu", "loading.start=20"], None),
        (["Surface.Gamma=9", "surface.Mu=0.4"], {"surface.gamma": 9, "surface.mu": 0.4}),
        (["Loading.Report=", "solver.mode=", "bulk.jm=", "Format=1"], {"loading.report": None}),
        (["BULK.law=“Gent”", "bulk.JM=‘50’"], {"bulk.law": "gent", "bulk.jm": 50}),
        (["geometry.diameter=3"], {"geometry.radius": 1.5}),
        (['surface={Law="tension"}'], {"surface": {"law": "tension"}}),
    ],
)
def test_an_override_is_read_as_a_file_would_be(words, changes):
    changes = changes or {"surface": None, "loading.vary": "bulk.mu", "loading.start": 20}
    assert typed(*words) == case("fixed-ends", changes)


@pytest.mark.parametrize(
    ("setting", "key", "value"),
    [
        ("loading.start=0.9 KPa", "loading.start", 900),
        ("loading.start=900 pa", "loading.start", 900),
        ("geometry.radius=‘9 UM’", "geometry.radius", 9e-6),
        ("geometry.diameter=18 µm", "geometry.radius", 9e-6),
        ("loading.report=[400 Pa,300 Pa]", "loading.report", (300, 400)),
    ],
)
def test_a_value_with_a_unit_is_read_as_it_is_typed(setting, key, value):
    assert typed(setting, name="calibration").value(key) == value


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("loading.strat=", 'loading.strat: unknown key; did you mean "start"'),
        ("surfce=", 'surfce: unknown table; did you mean "surface"'),
        ("geometry.radius=8 um0", "expected a length"),
        ("loading.start=1 MPA", "mPa or MPa"),
        ('mesh.file="meshes\\fibre.msh"', "backslash"),
    ],
)
def test_a_slip_in_an_override_is_named(setting, message):
    with pytest.raises(fesurf.InputError, match=message):
        typed(setting, name="calibration")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('file = "meshes\\quad.msh"', "backslash"),
        ("degree = 4,0", "decimal point"),
        ("file = fibre.msh", "needs quotes"),
    ],
)
def test_a_line_that_is_no_toml_gets_a_hint(tmp_path, line, message):
    (path := tmp_path / "case.toml").write_text(f"{TEXT}[mesh]\n{line}")
    with pytest.raises(fesurf.InputError, match=message):
        fesurf.load_case(path)


def test_a_channel_may_be_given_by_its_diameters_but_not_by_both(tmp_path):
    text = template_file("channel").read_text().replace("format", "Format")
    text = text.replace("inner_radius = 1.0", "inner_diameter = 2").replace(
        "radius = 30", "diameter = 60"
    )
    (path := tmp_path / "case.toml").write_text(text)
    assert fesurf.load_case(path) == case("channel")
    path.write_text(text.replace("core =", "radius = 30\ncore ="))
    with pytest.raises(fesurf.InputError, match=r"give either this or geometry\.radius"):
        fesurf.load_case(path)


def test_the_usual_units_have_the_sizes_that_pint_gives_them():
    for dimension, sizes in units._USUAL.items():
        for text, size in sizes.items():
            unit = text.replace("m2", "m^2").replace("m3", "m^3").replace("s2", "s^2")
            quantity = pint.Quantity(1, unit.replace("H2O", " * g_0 * kg / L"))
            assert quantity.to(units.SI[dimension]).magnitude == pytest.approx(size, rel=1e-14)


@settings(max_examples=300)
@given(st.text("mNPauµk/*^-0129 .°C%_", max_size=8))
def test_any_unit_gives_a_length_or_a_message(unit):
    try:
        outcome = case("calibration", {"geometry.half_length": f"400 {unit}"}).resolved()
    except fesurf.InputError as error:
        outcome = str(error)
    assert "geometry" in outcome


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("bulk.mu", "10 cmH2O", 980.665),
        ("bulk.mu", "10 mm H₂O", 98.0665),
        ("bulk.mu", "1 inH2O", 25.4 * 9.80665),
        ("dynamics.viscosity", "2 pa s", 2),
        ("dynamics.viscosity", "2 PA.S", 2),
        ("dynamics.viscosity", "2 mPa s", 2e-3),
        ("dynamics.density", "998 Kg/m3", 998),
        ("dynamics.density", "1.1 g/ml", 1100),
    ],
)
def test_units_are_read_as_a_laboratory_writes_them(key, text, value):
    slowed = {"dynamics.viscosity": "1 Pa s"}
    assert case("fixed-ends", IN_SI, slowed, {key: text}).value(key) == pytest.approx(value)


def test_a_viscosity_that_may_be_milli_or_mega_is_refused():
    with pytest.raises(fesurf.InputError, match="only the letter case tells apart"):
        case("fixed-ends", IN_SI, {"dynamics.viscosity": "2 mpa s"})


def test_a_template_can_be_given_units_without_a_start():
    assert (case().loading.start, case("fixed-ends", IN_SI).loading.start) == (0.1, 0)
