"""A table of specimens reads the same however it was saved, or its fault is placed."""

import re

import numpy as np
import openpyxl
import pytest
from synthetic_table import CASE, CLEAN, HEADER, LINES, NUMBERS, written

import fesurf
from fesurf.lab.quantities import Quantities
from fesurf.lab.specimens import read_specimens

KNOWN = Quantities.of_cylinder(CASE)

GERMAN = HEADER.replace(",", ";") + "\n" + "\n".join(LINES).replace(",", ";").replace(".", ",")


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
    assert_clean(read_specimens(written(tmp_path, FORMS[form]), KNOWN, {}))


def test_a_workbook_reads_as_the_clean_table_and_an_uncomputed_formula_is_no_gap(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    sheet = book.create_sheet()
    for row in (["Gel 7"], [], HEADER.split(","), *NUMBERS.tolist()):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert_clean(read_specimens(tmp_path / "a.xlsx", KNOWN, {}))
    sheet["B5"] = "=B4*2"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(fesurf.InputError, match="row 5, column 2"):
        read_specimens(tmp_path / "a.xlsx", KNOWN, {})


def test_other_columns_are_listed_headings_are_mapped_and_no_row_goes_in_silence(tmp_path):
    text = "\n".join(
        [
            f"name,{HEADER}".replace("force [uN]", "F"),
            *(f"#{i},{line}" for i, line in enumerate(LINES)),
        ]
    )
    specimens = read_specimens(
        written(tmp_path, text + "\n# done\nlost,280"), KNOWN, {"f": "force [uN]"}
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
        read_specimens(written(tmp_path, content), KNOWN, {})


def test_a_force_in_capitals_is_not_taken_for_meganewtons(tmp_path):
    specimens = read_specimens(written(tmp_path, "FORCE [MN]\n2"), KNOWN, {})
    assert specimens.columns["force"] == pytest.approx([2e-3])
