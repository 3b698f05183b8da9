"""What users stored with a released version still opens. The files in frozen/ never change."""

import shutil

import numpy as np
import pytest
from cases import ROOT

import fesurf
from fesurf.lab.quantities import Quantities
from fesurf.lab.specimens import read_specimens

FROZEN = ROOT / "tests" / "frozen" / "format-1"
LATER = FROZEN.with_name("format-1-since-0.2.0")  # with the keys and files that were added then
BODIES = FROZEN.with_name("format-1-since-0.3.0")


@pytest.mark.parametrize(
    ("name", "onset"),
    [
        ("necking", 10.18123968),
        ("bulging", 10.72721429),
        ("fixed-ends", 8.17887177),
        ("coated-fibre", 21.966822),
        ("channel", 2.54286),
    ],
)
def test_a_released_template_means_what_it_meant(name, onset):
    found = fesurf.onset(FROZEN / "templates" / f"{name}.toml").exact.parameter
    assert found == pytest.approx(onset, rel=1e-5)


def test_the_released_table_of_specimens_reads():
    case = fesurf.load_case(FROZEN / "templates" / "calibration.toml")
    table = read_specimens(
        FROZEN / "templates" / "calibration.csv", Quantities.of_cylinder(case), {}
    )
    assert case.geometry.radius == 8e-6
    assert table.columns["force"][[0, -1]] == pytest.approx([0.76247e-6, 0.70069e-6])


def test_a_released_result_opens_whole():
    result = fesurf.load_result(FROZEN / "result")
    fe = result.fe
    assert result.completed
    assert fe.parameter[fe.point != ""] == pytest.approx([0.0822092543, 0.0818288210])
    assert len(result.reduced) == result.summary()["models"]["1d"]["rows"] > 0
    for row in range(len(fe)):
        fields = fe.fields(row)
        widest = (fields.points + fields.displacement)[:, 1].max()
        assert [widest, fe.profile(row).r.max()] == pytest.approx([1e-5 * fe.a_center[row]] * 2)
    assert "mN/m" in str(result)


def test_a_released_checkpoint_is_taken_up(tmp_path):
    folder = shutil.copytree(FROZEN / "result", tmp_path / "result")
    earlier, solved = fesurf.load_result(folder).fe, []
    fe = fesurf.run(
        fesurf.load_case(FROZEN / "case.toml", {"loading.stop": "90 mN/m"}),
        folder,
        resume=True,
        plots=False,
        progress=lambda model, row: solved.append((model, row["point"])),
    ).fe
    assert ("fe", "bifurcation") not in solved
    assert np.array_equal(fe.a_center[:5], earlier.a_center[:5])
    assert [fe.a_center[-1], fe.a_end[-1]] == pytest.approx([1.21269540, 0.65930609], rel=1e-5)


def test_a_released_run_between_grips_opens_and_is_taken_up(tmp_path):
    folder = shutil.copytree(LATER / "gripped", tmp_path / "gripped")
    earlier = fesurf.load_result(folder).fe
    assert earlier.fields(-1).points[:, 0].min() == -10
    further = fesurf.load_case(LATER / "gripped.toml", {"loading.stop": 7})
    fe = fesurf.run(further, folder, model="fe", resume=True, plots=False).fe
    assert np.array_equal(fe.a_center[:2], earlier.a_center[:2])
    assert fe.a_center[[0, -1]] == pytest.approx([0.807392, 0.786448], rel=1e-3)  # on 24 cells


def test_a_released_evolution_opens_and_is_taken_up(tmp_path):
    folder = shutil.copytree(LATER / "evolution", tmp_path / "evolution")
    earlier = fesurf.load_evolution(folder).history
    longer = fesurf.load_case(LATER / "evolution.toml", {"dynamics.duration": 2})
    history = fesurf.evolve(longer, folder, resume=True, plots=False).history
    assert (earlier.time[-1], history.time[-1]) == (1, 2)
    rate = np.log(history.undulation[-1] / earlier.undulation[-1])
    assert rate == pytest.approx(0.50207289, rel=1e-3)


def test_a_released_body_opens_and_goes_on_to_the_reference_value(tmp_path):
    folder = shutil.copytree(BODIES / "body", tmp_path / "body")
    earlier = fesurf.load_result(folder).fe
    assert len(earlier.fields(-1).regions) == len(earlier.fields(-1).cells)
    further = fesurf.load_case(BODIES / "body.toml", {"loading.stop": 0.2 * np.pi})
    fe = fesurf.run(further, folder, resume=True, plots=False).fe
    assert fe.parameter[: len(earlier)].tolist() == earlier.parameter.tolist()
    assert fe.columns["probes.crest.y"][-1] == pytest.approx(3.5209403, rel=1e-3)


def test_a_released_sweep_of_onsets_is_taken_up(tmp_path):
    folder = shutil.copytree(BODIES / "onsets", tmp_path / "onsets")
    options = {"onset_only": True, "resume": True, "plots": False, "jobs": 1}
    result = fesurf.sweep(BODIES / "fibre.toml", {"surface.mu": [0.2]}, folder, **options)
    assert result.members[0].row()["first"] == pytest.approx(8.17887177)
