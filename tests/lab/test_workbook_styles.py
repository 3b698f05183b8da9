"""A workbook is read as it looks: with its fonts and formats, and not with a script's zeros."""

import re
import zipfile

import openpyxl
import pytest
from cases import case
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

import fesurf

GEL = case("calibration", {"surface.mu": "0.6 mN/m", "surface.nu": 0.4})
THIN = [5.69, 5.0, 4.52]
SYMBOL, PLAIN = InlineFont(rFont="Symbol"), InlineFont(rFont="Calibri")


def sheet_of(heading, values=THIN, number_format="General"):
    sheet = openpyxl.Workbook().active
    for row in [("bulk.mu [Pa]", heading), *zip((460, 400, 340), values, strict=True)]:
        sheet.append(row)
        sheet.cell(sheet.max_row, 2).number_format = number_format
    return sheet


@pytest.fixture
def read(tmp_path):
    def columns(sheet, edit=lambda content: content):
        sheet.parent.save(tmp_path / "a.xlsx")
        with (
            zipfile.ZipFile(tmp_path / "a.xlsx") as old,
            zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new,
        ):
            for name in old.namelist():
                new.writestr(name, edit(old.read(name)))
        return fesurf.calibrate(GEL, tmp_path / "b.xlsx", check=True).specimens.columns

    return columns


def assert_micrometres(columns):
    assert columns["thin_radius"] == pytest.approx([1e-6 * each for each in THIN], rel=1e-12)


@pytest.mark.parametrize(
    ("heading", "font"),
    [
        (CellRichText("thin radius [", TextBlock(SYMBOL, "m"), "m]"), "Calibri"),
        (CellRichText(TextBlock(PLAIN, "thin radius ["), "m", TextBlock(PLAIN, "m]")), "Symbol"),
        ("thin radius [\uf06dm]", "Calibri"),
        ("thin radius_x000D_\n[um]", "Calibri"),
    ],
)
def test_a_heading_is_read_as_it_is_shown(read, heading, font):
    sheet = sheet_of(heading)
    sheet["B1"].font = Font(name=font)
    assert_micrometres(read(sheet))


@pytest.mark.parametrize(
    ("number_format", "scale"),
    [
        ('0.00" µm"', 1),
        (r"0.0\ \µ\m", 1),
        ('General" um"', 1),
        ("#,##0.00 [$µm-407];[Red]-0.0", 1),
        ('0.00E+00" m"', 1e-6),
        ('0.00," µm"', 1e3),
        ('"r = "0.0" nm"_)', 1e3),
    ],
)
def test_a_unit_in_the_number_format_counts(read, number_format, scale):
    assert_micrometres(read(sheet_of("thin radius", [scale * v for v in THIN], number_format)))


def test_a_format_may_decorate_a_number_but_not_contradict_its_heading(read):
    assert_micrometres(read(sheet_of("thin radius [um]", THIN, '0.0" (approx.)"')))
    with pytest.raises(fesurf.InputError, match="format shows mm, but its column is in um"):
        read(sheet_of("thin radius [um]", THIN, '0.0" mm"'))


def test_zeros_are_results_only_in_a_workbook_that_has_been_calculated(read):
    def as_a_script_writes(content):
        return re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", content)

    def calculated(content):
        return as_a_script_writes(content).replace(b' fullCalcOnLoad="1"', b"")

    sheet = sheet_of("amplitude", ["=1-1", 0.4, 0.5])
    with pytest.raises(fesurf.InputError, match=r"row 2, column 2 .* never calculated"):
        read(sheet, as_a_script_writes)
    assert list(read(sheet, calculated)["amplitude"]) == [0, 0.4, 0.5]
