"""A command that is refused exits with 2, and leaves the disk as it was."""

import shlex
import shutil

import pytest
from typer.testing import CliRunner

import fesurf
from fesurf.cli.commands import app

SHORT = {"geometry.half_length": 3, "loading.stop": 1, "loading.report": None}
SET = "--set geometry.half_length=3 --set loading.stop=1 --set loading.report=[]"
SWEEP = f"sweep case.toml {SET} --over surface.mu=0.1,0.2 --jobs 1"
REFUSED = {
    f"{SWEEP} --out sweep --resume --set loading.stretch=1.6": "loading.stretch = 1.6: was 1.5",
    f"{SWEEP} --out sweep --resume --set loading.start=30 --set loading.stop=31": "start",
    f"{SWEEP} --out sweep --resume --model 1d": "has the model fe too",
    f"{SWEEP} --out sweep": "already holds results",
    f"{SWEEP} --out sweep --overwrite --set mesh.file=none.msh": "none.msh",
    f"{SWEEP} --out new --model 1d --set geometry.ends=bonded": "no model applies",
    f"{SWEEP} --out sweep --overwrite --over surface.nu=0.3": "choose another folder",
    f"run case.toml {SET} --out run --resume --set loading.stretch=1.6": "was 1.5",
    f"run case.toml {SET} --out run --resume --set loading.stop=0.5": "already goes to",
    "run case.toml --out run --overwrite --petsc-options '-mat_mumps_icntl_13 0'": "must stay",
    "run case.toml --out run --overwrite --set mesh.file=none.msh": "none.msh",
    "run case.toml --out new/deep --set bulk.mu=-1": "bulk.mu",
    "run case.toml --out run": "already holds results",
    "evolve case.toml --out new": "dynamics: missing",
    "evolve time.toml --out run --overwrite": "results of run",
    "onset case.toml --out onset": "choose another folder",
    "onset case.toml --out onset --overwrite": "choose another folder",
    "sensitivity case.toml --range surface.gamma=9:6 --out new": "must be below",
    "calibrate fit.toml fit.csv --fit surface.gama --out new": "surface.gamma",
    "calibrate fit.toml fit.csv --fit surface.gamma --out onset --overwrite": "another folder",
    "outline case.toml --pixel-size 1um --out new/edge.csv": "case.toml",
    "outline shot-1.png --pixel-size 1um --out fit.csv": "already exists",
    "picture run diagram --out new/diagram.txt": ".png",
    "picture run profiles --row 999 --out shot-1.png --overwrite": "row = 999",
    "init photographs shot.toml": "already exists",
    f"init photographs new/{'x' * 250}.toml": "cannot be written",
}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("refusals")
    names = {"case": "fixed-ends", "time": "beading", "fit": "calibration", "shot": "photographs"}
    for name, template in names.items():
        fesurf.init(template, folder / f"{name}.toml")
    case = fesurf.load_case(folder / "case.toml", SHORT)
    fesurf.run(case, folder / "run", plots=False)
    fesurf.sweep(case, {"surface.mu": [0.1, 0.2]}, folder / "sweep", plots=False, jobs=1)
    strangers = "sweep/surface.mu=0.2,surface.nu=0.3/shape.png", "onset/dispersion.png"
    for name in (*strangers, "onset/fit.png", "run/diagram.png"):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text("a picture")
    return folder


def contents(folder):
    return {
        path: path.is_dir() or (path.read_bytes(), path.stat().st_mtime_ns)
        for path in folder.rglob("*")
    }


@pytest.mark.parametrize("line", REFUSED, ids=range(len(REFUSED)))
def test_a_refused_command_changes_nothing(stored, tmp_path, monkeypatch, line):
    monkeypatch.chdir(shutil.copytree(stored, tmp_path / "work"))
    before = contents(tmp_path)
    done = CliRunner().invoke(app, shlex.split(line))
    assert (done.exit_code, REFUSED[line] in done.stderr) == (2, True), done.output
    assert contents(tmp_path) == before
