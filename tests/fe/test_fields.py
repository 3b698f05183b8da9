"""The fields of a state, against closed forms and invariants."""

import numpy as np
import pytest
from cases import traced


def test_the_stress_in_a_uniform_state_has_its_closed_form():
    fe = traced("fixed-ends").fe
    gamma, a = fe.parameter[10], 1.5**-0.5
    hoop_tension = gamma * 1.5 + 0.2 * (a - 1 / a) + 0.05 * (a * 1.5 - 1 / (a * 1.5)) * 1.5
    radial, fields = -hoop_tension / (a * 1.5), fe.fields(10)  # Laplace's law
    assert fields.stress == pytest.approx(
        np.tile([radial + 1.5**2 - a**2, radial, radial, 0], (25, 1)), abs=1e-9
    )
    assert fields.pressure == pytest.approx(a**2 - radial)
    assert fields.displacement == pytest.approx(fields.points * [0.5, a - 1])


@pytest.mark.parametrize("model", ["1d", "fe"])
def test_a_bulge_keeps_its_volume(model):
    profile = traced("fixed-ends").branches[model].profile(-1)
    assert np.trapezoid(profile.r**2, profile.z) == pytest.approx(40, rel=1e-3)
