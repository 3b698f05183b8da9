"""A few cases of the survey in benchmarks/: each scenario, beading, and an ill-posed 1d model."""

import pytest
from survey import examine


@pytest.mark.parametrize("seed", [0, 1, 5, 20, 25, 84])
def test_a_random_case_completes_and_is_right(seed):
    found = examine(seed)
    assert found["completed"], found["message"]
    assert max(found["onset"], found["estimate"], found["plateau"] or 0) < 1e-5
    assert not found.get("understated")
