"""Tables as people save them, and fits to synthetic specimens with known parameters."""

import json
import re

import numpy as np
import openpyxl
import pytest
from cases import case, cli, template_file

import fesurf
from fesurf.lab.specimens import read_specimens

# Synthetic: an independent finite-element code plus 0.5 % noise, from the values in TRUTH.
CLEAN = """\
bulk.mu [Pa],thin_radius [um],thin_radius_sd [um],\
thick_radius [um],thick_radius_sd [um],force [uN],force_sd [uN]
470,6.9143,0.035,11.862,0.059,1.2468,0.0062
450,6.5885,0.033,12.367,0.062,1.2427,0.0062
425,6.32,0.032,12.944,0.065,1.2356,0.0062
400,6.084,0.03,13.491,0.067,1.2295,0.0061
375,5.8146,0.029,14.06,0.07,1.2153,0.0061
350,5.631,0.028,14.665,0.073,1.2079,0.006
325,5.3841,0.027,15.249,0.076,1.2004,0.006
300,5.1991,0.026,16.001,0.079,1.1961,0.006
"""
TRUTH = {"surface.gamma": 0.04, "surface.mu": 0.0008, "surface.nu": 0.5}
HEADER, *LINES = CLEAN.splitlines()
NUMBERS = np.array([line.split(",") for line in LINES], dtype=float)
FIBRES = {
    "geometry.radius": "10 um",
    "geometry.half_length": "400 um",
    "surface.gamma": "34 mN/m",
    "surface.mu": "0.3 mN/m",
}
FIBRES |= {"loading.stretch": 1, "loading.start": "800 Pa", "loading.stop": "300 Pa"}
CASE = case("calibration", FIBRES)
GERMAN = HEADER.replace(",", ";") + "\n" + "\n".join(LINES).replace(",", ";").replace(".", ",")


def written(tmp_path, content):
    (path := tmp_path / "table.csv").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return path


def assert_clean(specimens):
    sizes = np.array([1] + [1e-6] * 6)
    assert np.array(list(specimens.columns.values())).T == pytest.approx(NUMBERS * sizes, rel=1e-12)


FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "quoted decimal commas": "\n".join(
        '"' + line.replace(";", '","') + '"' for line in GERMAN.splitlines()
    ),
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("um]", "µm]").encode("utf-16"),
    "cp1252": GERMAN.replace("[u", "[µ").replace("\n", "\r\n").encode("cp1252"),
    "cp1251": ("Образцы\n" + CLEAN.replace("[u", "[µ")).encode("cp1251"),
    "greek mu": CLEAN.replace("[u", "[μ"),
    "title": 'Gel 7; force, "batch" 2\n# thin_radius, force\n\nsep=,\n' + CLEAN,
    "commented header": "# " + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,,,,,\n"),
    "letter case": CLEAN.replace("bulk.mu", "BULK.Mu").replace("thin_radius", "Thin Radius"),
    "capitals": CLEAN.upper(),
    "small letters": CLEAN.lower(),
    "row of units": "\n".join([re.sub(r" \[\w+]", "", HEADER), "Pa,um,,(um),[um],uN,-", *LINES]),
    "row of totals": "name," + "\nF,".join([HEADER, *LINES]) + "\nTotal,3095,48,1,110,1,9,1",
    "round brackets": CLEAN.replace("[", "(").replace("]", ")"),
    "spaces": CLEAN.replace(",", " , "),
    "trailing commas": CLEAN.replace("\n", ",\n"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_table(tmp_path, form):
    assert_clean(read_specimens(written(tmp_path, FORMS[form]), CASE, {}))


def test_a_workbook_reads_as_the_clean_table_and_an_uncomputed_formula_is_no_gap(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    sheet = book.create_sheet()
    for row in (["Gel 7"], [], HEADER.split(","), *NUMBERS.tolist()):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert_clean(read_specimens(tmp_path / "a.xlsx", CASE, {}))
    sheet["B5"] = "=B4*2"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(fesurf.InputError, match="row 5, column 2"):
        read_specimens(tmp_path / "a.xlsx", CASE, {})


def test_other_columns_are_listed_headings_are_mapped_and_no_row_goes_in_silence(tmp_path):
    text = "\n".join(
        [
            f"name,{HEADER}".replace("force [uN]", "F"),
            *(f"#{i},{line}" for i, line in enumerate(LINES)),
        ]
    )
    specimens = read_specimens(
        written(tmp_path, text + "\n# done\nlost,280"), CASE, {"f": "force [uN]"}
    )
    assert_clean(specimens)
    assert specimens.ignored == ("name",)
    assert [note[:6] for note in specimens.notes] == ["Row 10", "Row 11"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("6.32,", "6.3x,"), r'row 4, column 2 .*"6.3x" is not a number'),
        (CLEAN.replace("6.32,", "-6.32,"), r"row 4, column 2 .*must be above 0"),
        (CLEAN.replace("6.32,", "6,32,"), "row 4: has more cells"),
        (CLEAN.replace("425,", ","), "row 4, column 1 .*needs this value"),
        (CLEAN.replace("0.032,", ","), "row 4, column 3 .*needs a value above 0"),
        (CLEAN.replace("425,", '"1,425",'), "row 4, column 1 .*decimal or thousands"),
        (GERMAN.replace("425;", "1.425;"), "row 4, column 1 .*decimal or thousands"),
        (CLEAN.replace(" [Pa]", ""), "column 1 .*needs a unit"),
        (CLEAN.replace("[Pa]", "[m]"), "column 1 .*wrong dimension"),
        (CLEAN.replace("thick_radius [", "thin_radius ["), "column 4 .*a second column"),
        (CLEAN.replace("\n", "\nkPa\n", 1), "column 1 .*another unit"),
        (CLEAN.replace("[Pa]", "[MPA]"), "column 1 .*unknown unit"),
        ("a,b\n1,2\n", "no header names a known column"),
        (HEADER, "has 0 specimens"),
        (CLEAN + LINES[0].join(["", "\n"]) * 500, "limit of 500"),
        (b"0" * 6_000_000, "limit of 5 MB"),
        (b"PK\x03\x04 damaged", "not a readable"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "table",
)
def test_what_is_wrong_or_ambiguous_is_placed(tmp_path, content, message):
    with pytest.raises(fesurf.InputError, match=message):
        read_specimens(written(tmp_path, content), CASE, {})


def test_a_force_in_capitals_is_not_taken_for_meganewtons(tmp_path):
    specimens = read_specimens(written(tmp_path, "FORCE [MN]\n2"), CASE, {})
    assert specimens.columns["force"] == pytest.approx([2e-3])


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


def test_the_wavelength_of_beads_gives_the_surface_modulus(tmp_path):
    table = f"wavelength,wavelength_sd\n{2 * np.pi * 1.5 / 0.72527},0.01\n"
    beads = case(
        "fixed-ends",
        {"surface.nu": 0.9, "surface.mu": 0.3, "loading.stop": 17, "geometry.half_length": np.inf},
    )
    assert fesurf.calibrate(beads, written(tmp_path, table), ["surface.mu"]).parameters[
        "surface.mu"
    ].value == pytest.approx(0.4, rel=1e-3)
