"""What users stored with a released version still opens. The files in frozen/ never change."""

import shutil

import numpy as np
import pytest
from cases import ROOT

import fesurf
from fesurf.lab.specimens import read_specimens

FROZEN = ROOT / "tests" / "frozen" / "format-1"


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
    table = read_specimens(FROZEN / "templates" / "calibration.csv", case, {})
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
