"""The docs' snippets and the demos run, and the docs name what exists."""

import json
import math
import os
import re
import shutil
import subprocess
import sys
import tomllib

import pytest
import reference
from cases import BIN, ROOT

import fesurf

PAGES = sorted(
    path.relative_to(ROOT).as_posix()
    for pattern in ("*.md", "docs/**/*.md", "meshes/*.md", "docker/*.md")
    for path in ROOT.glob(pattern)
)
NUMBER = r"\d+(?:\.\d+)?"


def blocks(page):
    return re.findall(
        r"^```(sh|python|toml|c|text)\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S
    )


def output(words, folder):
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        words, cwd=folder, env=environment, capture_output=True, text=True, timeout=400, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def checkout(tmp_path):
    """A copy of what the demos need, so that they write nothing into the real one."""
    for name in ("demos", "meshes"):
        shutil.copytree(ROOT / name, tmp_path / name)
    return tmp_path


@pytest.mark.parametrize(
    "page",
    [pytest.param(p, marks=[pytest.mark.slow] * (p != "README.md")) for p in PAGES if blocks(p)],
)
def test_the_snippets_of_a_page_run_in_order(page, checkout):
    printed = []
    for language, code in blocks(page):
        if named := re.match(r"(?:#|//) (\S+\.\w+)\n", code):
            (checkout / named[1]).write_text(code)
        elif language == "toml":
            fesurf.load_case(tomllib.loads(code))
        elif language == "text":
            lines = iter(printed)
            assert [q for q in code.splitlines() if not any(quotes(q, x) for x in lines)] == []
        else:
            launcher = ["sh", "-ec"] if language == "sh" else [sys.executable, "-c"]
            printed = output([*launcher, code], checkout).splitlines()


def quotes(quoted, line):
    """Whether a line begins with the quoted words, and has the quoted numbers."""
    parts = re.split(f"({NUMBER})", " ".join(quoted.split()))
    pattern = f"({NUMBER})".join(re.escape(part).replace("…", ".*") for part in parts[::2])
    found = re.match(pattern, " ".join(line.split()))
    slack = 0.02 if re.search(r"[+-]\d\.\d\d\b", quoted) else 0  # for a rounded correlation
    expected = pytest.approx([*map(float, parts[1::2])], rel=1e-3, abs=slack)
    return bool(found) and [*map(float, found.groups())] == expected


def test_a_quotation_must_have_the_words_and_the_numbers_of_the_output():
    line = "onset   at 8.178872 in 0.5 s"
    verdicts = [
        quotes(each, line) for each in ("onset at 8.179 …", "onset at 8.2", "fold at 8.179")
    ]
    assert verdicts == [True, False, False]


@pytest.mark.parametrize("name", reference.PAGES)
def test_a_generated_page_is_up_to_date(name):
    assert (ROOT / "docs" / name).read_text() == reference.PAGES[name](), "run scripts/reference.py"


def test_the_architecture_lists_the_layers_that_are_enforced():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
    enforced = [layer.split(" | ") for layer in settings["contracts"][0]["layers"][1:]]
    section = (ROOT / "docs" / "architecture.md").read_text().split("## Layers")[1].split("##")[0]
    cells = re.findall(r"^\| (`.*?) \|", section, re.M)
    assert [re.findall(r"`(\w+)", cell) for cell in cells] == enforced


@pytest.mark.parametrize("page", ["CONTRIBUTING.md", "docs/architecture.md"])
def test_the_files_that_developers_are_sent_to_exist(page):
    named = re.findall(r"`([\w/]+(?:\.py|\.md|/))`", (ROOT / page).read_text())
    folders = ROOT, ROOT / "fesurf", *(ROOT / "fesurf").glob("*/"), *(ROOT / "fesurf").glob("*/*/")
    assert len(named) > 20
    assert [name for name in named if not any((each / name).exists() for each in folders)] == []


def test_the_package_the_citation_and_the_changelog_have_one_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text()
    assert f"\n## {version}\n" in (ROOT / "CHANGELOG.md").read_text()


@pytest.mark.parametrize("page", PAGES)
def test_the_links_of_a_page_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)[^)]*\)", (ROOT / page).read_text())
    assert [target for target in targets if not ((ROOT / page).parent / target).exists()] == []


@pytest.mark.parametrize("name", fesurf.__all__)
def test_a_public_name_is_listed_and_has_a_docstring(name):
    assert re.search(rf"`{name}[`(]", (ROOT / "docs" / "python.md").read_text())
    assert f":: fesurf.{name}\n" in (ROOT / "docs" / "api.md").read_text()
    assert getattr(fesurf, name).__doc__.strip().splitlines()[0].endswith(".")


@pytest.mark.parametrize(
    ("demo", "ranks", "said"),
    [
        ("necking", 2, "radius is 0.78808"),
        ("bulging", 1, "10.34084"),
        ("fixed_ends", 2, "0.1228 wide"),
        ("coated_fibre", 1, "21.9668"),
        ("channel", 1, "the channel has closed"),
        ("inflation", 1, "ends at 0.30349"),
        ("own_law", 1, "5.8628"),
        ("imperfection", 2, "perfect: amplitude 0.5909"),
        ("buckling_and_collapse", 1, "volume = 0.25"),
        ("beading", 1, "there are 7 beads"),
        ("spinning_gel", 1, "the top is at x = 1.44850"),
        ("fibre_reinforced_tube", 2, "At 50° the tube reaches the stretch 0.96"),
        ("indenter", 1, "the force is 1.1"),
        ("own_mesh", 2, "from 4 to 3.589"),
        ("synthetic_specimens", 1, "F9,250,3.954"),
    ],
)
@pytest.mark.slow
def test_a_demo_runs_and_speaks_once(demo, ranks, said, checkout):
    launcher = [BIN / "mpirun", "-n", str(ranks)] if ranks > 1 else []
    printed = output([*launcher, sys.executable, f"demos/{demo}.py"], checkout)
    assert said in printed
    assert printed.count("The picture") <= 1


@pytest.mark.slow
def test_the_notebook_runs_from_a_material_to_a_fit(checkout):
    cells = json.loads((checkout / "demos" / "tour.ipynb").read_text())["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    printed = output([sys.executable, "-c", code], checkout)
    force, gamma = map(float, re.findall(r"([\d.]+) (?:µN|mN/m)", printed))
    assert force == pytest.approx(
        10.1812 * 300 * math.pi * 1e-4, rel=1e-4
    )  # N/μ at the limit point
    assert gamma == pytest.approx(28, rel=0.025)


def test_the_wheel_holds_all_that_a_run_needs(tmp_path):
    build = "import sys, hatchling.build as backend; print(backend.build_wheel(sys.argv[1]))"
    wheel = output([sys.executable, "-c", build, tmp_path], ROOT).strip()
    shutil.unpack_archive(tmp_path / wheel, tmp_path, "zip")
    code = "import fesurf; print(fesurf.__file__, fesurf.onset(fesurf.template('fixed-ends')))"
    code += "; print(fesurf.run(fesurf.template('ripple')))"
    printed = output([sys.executable, "-c", code], tmp_path)
    assert "3.52094" in printed
    assert printed.startswith(str(tmp_path))
    assert "8.178872" in printed
    assert (tmp_path / "fesurf" / "py.typed").exists()
    shipped, own = (
        {p.name for p in each.glob("fesurf/templates/*.*")} for each in (tmp_path, ROOT)
    )
    assert shipped == own


def test_what_the_code_imports_is_declared_and_no_fenicsx_is_installed_unasked():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    core, fenicsx = (
        {re.match(r"[\w-]+", each)[0].removeprefix("fenics-") for each in requirements}
        for requirements in (project["dependencies"], project["optional-dependencies"]["fenicsx"])
    )
    source = "\n".join(path.read_text() for path in ROOT.glob("fesurf/**/*.py"))
    imported = set(re.findall(r"^ *(?:import|from(?= \S+ import)) (\w+)(?=[. \n])", source, re.M))
    imported -= {*sys.stdlib_module_names, "fesurf", "dolfinx_solver"}
    assert {name.lower().replace("pil", "pillow") for name in imported} == core | fenicsx
    assert core.isdisjoint(fenicsx)
