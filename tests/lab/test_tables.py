"""A laboratory's tables: every cell is used or named, and nothing is misread in silence."""

import csv
import datetime
import json
import zipfile

import numpy as np
import openpyxl
import pytest
from cases import case, cli, template_file
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.styles import Font

import fesurf

GEL = case("calibration", {"surface.mu": "0.6 mN/m", "surface.nu": 0.4})
HEADER = "specimen,bulk.mu [Pa],thin_radius [um]\n"
ROWS = "F2,460,5.69\nF4,400,5.00\nF6,340,4.52\n"
CLEAN = HEADER + ROWS
MODULI, THIN = [460, 400, 340], [5.69e-6, 5e-6, 4.52e-6]
UNNAMED = "460,5.69\n400,5.00\n340,4.52\n"


@pytest.fixture
def check(tmp_path):
    def read(content, fit=("surface.gamma",), gel=GEL, **options):
        path = tmp_path / "table"
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return fesurf.calibrate(gel, path, fit, check=True, **options)

    return read


def assert_clean(report):
    assert report.specimens.columns["bulk.mu"] == pytest.approx(MODULI, rel=1e-12)
    assert report.specimens.columns["thin_radius"] == pytest.approx(THIN, rel=1e-12)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in (sheets or {"Gel": CLEAN}).items():
        sheet = book.create_sheet(name)
        for row in csv.reader(text.splitlines()):
            sheet.append([float(cell) if cell[:1].isdigit() else cell or None for cell in row])
    return book


@pytest.mark.parametrize(
    "header",
    [
        "bulk_mu [Pa],thin_radius_um",
        "Bulk mu (Pa),Thin radius (µm)",
        "bulk.μ [Pa],ThinRadius [um]",
        "bulk.mu / Pa,thin_radius / um",
        "shear modulus in Pa,r_thin in microns",
        '"bulk.mu, Pa","thin radius\n[um]"',
        "bulk.mu（Pa）,radius (thin) [um]",
        "bulk.mu,thin_radius\nPa,um",
    ],
)
def test_a_heading_is_understood_however_it_is_spelt(check, header):
    assert_clean(check(f"{header}\n{UNNAMED}"))


@pytest.mark.parametrize(
    "content",
    [
        "bulk.mu [kPa],thin_diameter [um]\n0.46,11.38\n0.4,10\n0.34,9.04",
        "bulk.mu,thin_radius\n460 Pa,5.69 um\n0.4 kPa,5 µm\n340 Pa,4.52×10^3 nm",
        "bulk.mu,loading.stretch,thin_radius\nPa,1,um\n460,1.2,5.69\n400,1.2,5\n340,1.2,4.52",
        'bulk.mu [Pa],stretch,thin_radius [um]\n460,1.2,5.69\n400,",5\n340,",4.52',
        "bulk.mu [Pa],thin_radius [um]\n460,5.69 ± 0.03\n400,5.00 +/- 0.03\n340,4.52±0.02",
        "bulk.mu [Pa];thin_radius [nm]\n460;5.690,0\n400;5 000\n340,0;4520",
        "bulk.mu [Pa]   thin_radius [um]\n460            5.69\n400            5.00\n340   4.52",
        "bulk.mu [Pa] thin_radius [um]\n460 5.69\n400 5.00\n340 4.52",
        "| bulk.mu [Pa] | thin_radius [um] |\n|---|---|\n|460|5.69|\n|400|5|\n|340|4.52|",
        HEADER.replace("]\n", "],note\n") + 'F2,460,5.69,"\nF4,400,5.00,"\nF6,340,4.52,"\n',
        HEADER.replace("]\n", "],note\n") + 'F2,460,5.69,"2 in\nF4,400,5.00,3"\nF6,340,4.52,\n',
        CLEAN.replace("5.69", '5.69,"slipped,\nthen held"'),
        CLEAN.replace("F", "#"),
        "bulk.mu [Pa]\tneck radius [um]\n460\t\t5.69\n400\t\t5.00\n340\t4.52",
        "bulk.mu [Pa],SD,thin_radius [um],by\n460,5,5.69,Max\n400,5,5.00,Max\n340,5,4.52,Ann",
        CLEAN.replace("F4", "\nbatch B,new gel\nF4"),
        CLEAN.replace("5.69", "５．６９"),
        CLEAN.replace("F", "mean of batch "),
        *(CLEAN.replace("um", "μm").encode(page) for page in ("gbk", "cp932", "cp949", "cp1253")),
        CLEAN.replace("um", "µm").encode("cp850"),
    ],
    ids=range(23),
)
def test_values_are_read_however_they_are_typed(check, content):
    assert_clean(check(content))


def test_a_bare_deviation_belongs_to_the_measurement_before_it(check):
    report = check("thin_diameter [um],SD,force [uN],± [nN]\n8,0.2,0.7,4")
    assert [report.specimens.columns[f"{name}_sd"][0] for name in ("thin_radius", "force")] == [
        1e-7,
        4e-9,
    ]


def test_an_aligned_row_with_a_gap_keeps_its_columns(check):
    lines = [
        "bulk.mu [Pa]  thin_radius [um]  force [uN]",
        f"460{5.69:15}{0.75:18}",
        f"400{0.74:33}",
    ]
    columns = check("\n".join(lines)).specimens.columns
    assert (np.isnan(columns["thin_radius"][1]), columns["force"][1]) == (True, 0.74e-6)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("# F3,430,4.2", "is a comment"),
        ("#7,430,4.2", "is a comment"),
        ("Mean (n=3),400,5.07", "is a summary"),
        ("n,3,3", "is a summary"),
        ("Avg.,400,5.07", "is a summary"),
        ("SEM,35,0.34", "is a summary"),
        ("Mittelwert,400,5.07", "is a summary"),
        ("keskiarvo,400,5.07", "is a summary"),
        (",60,0.59", "is a summary"),
        ("\nMeasured by A. B., 2024", "has no measurement"),
        ("F7,310,broke", "has no measurement"),
        ("\ntime,load,drift\n1,300,4.1", "stands under the unknown headings"),
        ("\n" + HEADER + "F4,400,5.00", "repeats row 3"),
    ],
)
def test_a_row_that_is_no_specimen_is_left_out_and_named(check, line, reason):
    report = check(CLEAN + line)
    assert_clean(report)
    last = (CLEAN + line).count("\n") + 1
    assert f"row {last} {reason}" in str(report)
    assert f"Row {last} {reason}" in report.warnings[-1]


def test_a_replicate_that_happens_to_be_the_mean_is_kept(check):
    report = check("bulk.mu [Pa],thin_radius [um]\n400,4.9\n400,5.1\n400,5.0\n400,5.0")
    assert len(report.specimens.rows) == 4


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("bulk.mu [Pa];force [nN]\n1.200;901\n460;750\n400;739", "decimal or thousands"),
        ("bulk.mu [Pa],thin_radius [um],note\n460,5,69\n400,5,00", "5,69 could be one number"),
        ("bulk.mu [Pa],force [MN]\n460,0.00075\n400,0.000739", "force = 0.00075 MN is far"),
        ("bulk.mu [Pa],force [nN]\n460,0.75\n400,0.739", "force = 0.75 nN is far"),
        ("bulk.mu [Pa],force [uN]\n460,-0.75\n400,-0.739", "a pull is positive"),
        (CLEAN.replace("[Pa]", "[kPa]"), "460 kPa is far from the case's"),
        (CLEAN.replace("400", "0.4"), "row 3: bulk.mu = 0.4 Pa is far"),
        (CLEAN.replace("[um]", "[mm]"), "out of all scale"),
        ("bulk.mu [Pa],amplitude\n460,43.5\n400,67.7", "per cent"),
        ("thick_radius [um],thin_radius [um]\n5.69,9.17\n5,10.41", "swapped"),
        (CLEAN.replace("specimen", "radius [um]").replace("F", ""), 'is this "geometry.radius"'),
        (CLEAN.replace("specimen", "strain").replace("F", "0."), 'is this "loading.stretch"'),
        (CLEAN.replace("specimen", "bulk.jm").replace("F", "1"), 'is this "bulk.mu"'),
        (CLEAN.replace("bulk.mu", "bluk.mu"), 'is this "bulk.mu"'),
        (HEADER.replace("\n", ",F [uN]\n") + "F2,460,5.69,0.75", 'is this "force"'),
        (HEADER.replace("\n", ",force [uN]\n") + "F2,460,,5.69,0.75", "is it shifted"),
        (CLEAN.replace("bulk.mu", "G"), 'is this "bulk.mu"'),
        (CLEAN.replace("thin_radius", "thin_raduis"), 'is "thin_raduis .um." "thin_radius"'),
        (CLEAN.replace("5.00", "5.00 Pa"), "row 3, column 3 .*wrong dimension"),
        ("bulk.mu [Pa],460,400\nthin_radius [um],5.69,5", "headings run down a column"),
        (CLEAN + "\nthin_radius [um],force [uN]\n4.3,0.72", "row 7, column 2 .*needs this value"),
        ("geometry.radius [um],wavelength [um]\n8,90\n10,112\n12,135", "do not bead"),
    ],
    ids=lambda value: value if len(value) < 40 and "\n" not in value else "table",
)
def test_what_is_ambiguous_or_senseless_is_refused_with_its_cause(check, content, message):
    with pytest.raises(fesurf.InputError, match=message):
        check(content)


@pytest.mark.parametrize(
    ("content", "fit", "changes", "message"),
    [
        (CLEAN, "surface.nu", {"surface.mu": 0}, "cannot determine surface.nu"),
        ("thin_radius [um]\n4\n4.1\n3.9", "surface.gamma,surface.mu", {}, "them together"),
        (
            "loading.stretch,thin_radius [um],thick_radius [um]\n1.1,4,13\n1.2,4,13\n1.3,4,13",
            "surface.gamma,surface.mu,bulk.mu",
            {},
            "cannot determine surface.gamma, surface.mu, bulk.mu",
        ),
        (CLEAN, "surface.gamma,surface.mu,surface.nu", {}, "3 measurements cannot give 3"),
    ],
    ids=["no effect", "replicates", "only ratios", "too few"],
)
def test_data_that_cannot_determine_what_is_asked_are_refused(
    check, content, fit, changes, message
):
    with pytest.raises(fesurf.InputError, match=message):
        check(content, fit, fesurf.load_case(GEL, changes))


def test_what_is_used_but_doubtful_is_warned_of(check):
    uncertain = CLEAN.replace("460,5.69", "4600,7.3,outlier") + "F7,310,4.3"
    assert [warning[:22] for warning in check(uncertain).warnings] == [
        "The specimen in row 2 ",
        "In row 2, bulk.mu = 46",
    ]
    assert "bulk.mu = 250 Pa" in check("thin_radius [um]\n3.9\n4.0").warnings[0]


def test_a_heading_can_be_renamed_or_ignored_but_a_diameter_is_never_a_radius(check):
    content = "G [Pa],radius [um],neck diameter [um]\n460,1,11.38\n400,2,10\n340,3,9.04"
    columns = {"G": "bulk.mu", "radius": "ignore", "neck diameter": "thin_diameter"}
    assert_clean(check(content, columns=columns))
    with pytest.raises(fesurf.InputError, match="name it thin_diameter"):
        check(content, columns=columns | {"neck diameter": "thin_radius"})


def test_all_sheets_and_blocks_are_read_and_one_can_be_picked(check):
    second = HEADER.replace("\n", ",force [uN]\n") + "F6,340,4.52,0.726\n"
    first = CLEAN.removesuffix("F6,340,4.52\n")
    book = workbook(one=first, trace="0,1\n" * 25_000, two=second)
    for report in (check(first + "\n" + second), check(book)):
        assert_clean(report)
        assert report.specimens.columns["force"][2] == 0.726e-6
    assert 'Sheet "trace" has no known heading' in report.warnings[0]
    picked = check(book, sheet="ONE")
    assert (picked.specimens.names, 'sheet "two" was not chosen' in str(picked)) == (
        ("F2", "F4"),
        True,
    )
    with pytest.raises(fesurf.InputError, match='only the sheets "one", "trace", "two"'):
        check(book, sheet="three")


def test_a_workbook_is_read_as_it_looks(check):
    header = "specimen,bulk.mu [Pa],thin_radius [um],amplitude [%],stretch\n"
    book = workbook(Gel=header + ROWS + "F7,310,4.3\nF8,280,4.1\n", Old=CLEAN)
    sheet = book["Gel"]
    sheet["A5"].font, sheet.row_dimensions[6].hidden = Font(strike=True), True
    sheet["D2"], sheet["D3"], sheet["D4"], sheet["E2"], sheet["G3"] = 0.435, 67.7, 1, 1.2, "slipped"
    sheet["D2"].number_format, sheet["D3"].number_format = "0.0%", '0.0"%"'
    sheet["D4"].font, book["Old"].sheet_state = Font(strike=True), "hidden"
    sheet.merge_cells("E2:E6")
    report = check(book)
    assert_clean(report)
    assert report.specimens.columns["amplitude"] == pytest.approx(
        [0.435, 0.677, np.nan], nan_ok=True
    )
    assert list(report.specimens.columns["loading.stretch"]) == [1.2] * 3
    for said in (
        "row 5 is struck",
        "row 6 is hidden",
        "%]) is struck",
        "slipped",
        '"Old" is hidden',
    ):
        assert said in str(report)
    sheet["C3"] = datetime.date(2024, 6, 5)
    with pytest.raises(fesurf.InputError, match=r"row 3, column 3 .*a date"):
        check(book)


def test_a_formula_whose_value_is_empty_is_a_gap(check, tmp_path):
    book = workbook(Gel=CLEAN.replace("]\n", "],force [uN]\n").replace("5.69", "5.69,0.75"))
    book["Gel"]["D3"] = '=IF(1,"",2)'
    book.save(tmp_path / "unsaved.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "unsaved.xlsx") as old,
        zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new,
    ):
        for name in old.namelist():  # as Excel stores it
            new.writestr(name, old.read(name).replace(b'<c r="D3"', b'<c r="D3" t="str"'))
    assert_clean(check((tmp_path / "saved.xlsx").read_bytes()))


HABITS = {
    "comment": lambda rows: [*rows[:2], ["# F3", "430", "4.2"], *rows[2:]],
    "mean": lambda rows: [*rows, ["Mean", "400", "5.07"]],
    "footer": lambda rows: [*rows, [], ["Measured by A. B."]],
    "second header": lambda rows: [*rows[:3], [], rows[0], *rows[3:]],
    "notes": lambda rows: [
        [*row, note] if len(row) == 3 else row
        for row, note in zip(rows, ["note", "held", *'"' * 20], strict=False)
    ],
    "diameters": lambda rows: [
        [DIAMETERS.get(cell, cell.replace("radius", "diameter")) for cell in row] for row in rows
    ],
    "slashes": lambda rows: [[cell.replace("[", "/ ").rstrip("]") for cell in row] for row in rows],
    "capitals": lambda rows: [[cell.upper() for cell in row] for row in rows],
    "decimal commas": lambda rows: [
        [cell.replace(".", ",") if cell[:1].isdigit() else cell for cell in row] for row in rows
    ],
    "title": lambda rows: [["Gel 7: force and radius"], [], *rows],
    "indented": lambda rows: [["", *row] for row in rows],
}
DIAMETERS = {"5.69": "11.38", "5.00": "10.00", "4.52": "9.04", "5.07": "10.14"}


@settings(max_examples=300)
@given(
    st.sets(st.sampled_from(list(HABITS))),
    st.sampled_from([",", ";", "\t", "   ", "xlsx"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_any_mix_of_habits_gives_the_same_specimens_or_names_its_cause(
    tmp_path_factory, habits, delimiter, encoding, ending
):
    rows = [line.split(",") for line in CLEAN.splitlines()]
    for name in (name for name in HABITS if name in habits):
        rows = HABITS[name](rows)
    path = tmp_path_factory.getbasetemp() / "habits"
    if delimiter == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    else:
        path.write_bytes(ending.join(map(delimiter.join, rows)).encode(encoding))
    if delimiter == "," and "decimal commas" in habits:
        with pytest.raises(fesurf.InputError, match="use decimal points"):
            fesurf.calibrate(GEL, path, check=True)
        return
    report = fesurf.calibrate(GEL, path, check=True)
    assert_clean(report)
    said = {
        "comment": "F3",
        "mean": "MEAN",
        "footer": "MEASURED",
        "notes": "HELD",
        "title": "GEL 7",
    }
    for habit in habits & said.keys():
        assert said[habit] in str(report).upper()


@pytest.mark.slow
def test_the_command_says_what_it_understood_and_tabulates_each_specimen(tmp_path):
    (table := tmp_path / "table.csv").write_text(CLEAN.replace("F4", "=1+1").replace("F6", "Fé"))
    words = "calibrate", template_file("calibration"), table, "--out", tmp_path / "out"
    words += "--set", "surface.mu=0.6 mN/m", "--set", "surface.nu=0.4"
    checked = json.loads(cli(*words, "--check", "--json").stdout)
    assert [specimen["thin_radius"] for specimen in checked["specimens"]] == THIN
    assert not (tmp_path / "out").exists()
    done = cli(*words, "--fit", "surface.gamma", "--json")
    assert done.stderr.index("3 specimens") < done.stderr.index("searching")
    gamma = json.loads(done.stdout)["parameters"]["surface.gamma"]["value"]
    assert gamma == pytest.approx(0.03, rel=0.005)  # from which these synthetic radii were made
    text = (tmp_path / "out" / "fitted_specimens.csv").read_text(encoding="utf-8-sig")
    records = list(csv.DictReader(text.splitlines()))
    assert [record["specimen"] for record in records] == ["F2", "'=1+1", "Fé"]
    measured, fitted, residual = (
        np.array([float(record[f"thin_radius_{part}"]) for record in records])
        for part in ("measured", "fitted", "residual")
    )
    assert (list(measured), fitted) == (THIN, pytest.approx(THIN, rel=0.01))
    assert residual == pytest.approx(measured - fitted, abs=1e-18)


@pytest.mark.parametrize(
    ("heading", "cell"), [("volume [mL]", "{}"), ("Volume (µl)", "{}e3"), ("volume", "{} cm3")]
)
def test_a_volume_with_a_unit_is_taken_over_that_of_the_whole_channel(check, heading, cell):
    sizes = {"radius": "10 mm", "inner_radius": "5 mm", "half_length": "20 mm"}
    tube = case(
        "inflated-tube", {f"geometry.{k}": v for k, v in sizes.items()}, {"bulk.mu": "9 kPa"}
    )
    rows = [f"{cell.format(np.pi * ratio)},{10 * ratio}" for ratio in (1.5, 2, 3)]
    table = "\n".join([f"{heading},pressure [cmH2O]", *rows])
    report = check(table, ["bulk.mu"], tube)
    assert report.specimens.columns["loading.volume"] == pytest.approx([1.5, 2, 3])
    assert report.specimens.columns["pressure"][1] == pytest.approx(0.2 * 1000 * 9.80665)
    assert "over its whole length" in report.warnings[0]
    with pytest.raises(fesurf.InputError, match="divide it by the channel's volume at rest"):
        check(table, ["bulk.mu"], fesurf.load_case(tube, {"geometry.half_length": "inf"}))
