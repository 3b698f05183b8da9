"""A few cases of the survey in benchmarks/: each scenario, beading, and an ill-posed 1d model."""

import pytest
from draws import wide_case
from survey import examine

import fesurf


@pytest.mark.parametrize(
    ("family", "seed"),
    [
        *(("paper", seed) for seed in (0, 1, 2, 5, 20, 25, 84)),
        *(("wide", seed) for seed in (2, 7, 42)),
    ],
)
def test_a_random_case_completes_and_is_right(family, seed):
    found = examine(family, seed)
    assert found["ending"] == "completed", found["message"]
    assert max(found.get(name) or 0 for name in ("onset", "estimate", "plateau", "true")) < 1e-5
    assert found.get("true", 0) <= found["estimate"]


def test_a_gradient_modulus_that_vanishes_between_the_nodes_is_named():
    assert fesurf.run(wide_case(98), model="1d").reduced.status == "ill-posed"


def test_a_neck_crosses_a_branch_of_three_half_waves_and_ends_on_one_of_two():
    """Each junction must lie on that other branch, which is traced on a part of the length."""
    case = wide_case(30)
    fe = fesurf.run(case, model="fe").fe
    _, *junctions = fe.rows("bifurcation")
    assert ("shorter wavelength" in fe.outcome.message, len(junctions)) == (True, 2)
    for row, waves in zip(junctions, (3, 2), strict=True):
        part = {"geometry.half_length": case.geometry.half_length / waves, "solver.mode": 1}
        part |= {"loading.report": fe.parameter[row], "solver.max_steps": 25}
        other = fesurf.run(fesurf.load_case(case, part), model="fe").fe
        gaps = abs(other.undulation[other.rows("report")] / fe.undulation[row] - 1)
        assert gaps.min() < 2e-5


def test_a_fading_packet_of_beads_ends_on_the_branch_of_even_beads():
    """That branch is traced on one of its 13 half waves."""
    case = wide_case(60)
    fe = fesurf.run(case, model="fe").fe
    assert "shorter wavelength" in fe.outcome.message
    part = {"geometry.half_length": case.geometry.half_length / 13, "solver.mode": 1}
    part |= {"loading.report": fe.parameter[-1]}
    other = fesurf.run(fesurf.load_case(case, part), model="fe").fe
    gaps = abs(other.undulation[other.rows("report")] - fe.undulation[-1])
    assert gaps.min() < 1e-4
