"""The policy for beads, on curves p = f(x) whose shapes have given harmonics."""

from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
import pytest

from fesurf.branches.policies.beads import Beads, interpolated_junction
from fesurf.branches.policies.departure import LEAPT
from fesurf.branches.policies.harmonics import collapses
from fesurf.continuation import ContinuationProblem, Point, Settings
from fesurf.continuation.events import Events


@dataclass
class Patterned(ContinuationProblem):
    """Its shape has four half waves, and beside them those of `others`, a function of x."""

    f: callable
    others: callable

    def state(self, x):
        harmonics, axial_profile = np.array([*self.others(x), 1.0]), SimpleNamespace(has_beads=True)
        return SimpleNamespace(x=x, harmonics=harmonics, axial_profile=axial_profile)

    def blend(self, states, weights):
        return self.state(weights @ [state.x for state in states])

    def at(self, x):
        slope = self.f(x + 1e-20j).imag / 1e-20
        tangent = np.array([slope, 1]) / np.hypot(slope, 1)
        return Point(self.state(x), np.array([self.f(x), x]), tangent, 0, departure=1, arclength=x)

    def solve(self, states, weights, plane):
        return self.at(self.blend(states, weights).x)

    def softest(self, point, families):
        return 1.0


def test_a_junction_is_where_the_period_is_exact_and_a_branch_that_passes_by_has_none():
    places = (-0.02, -0.01, 0.01, 0.02)
    through = Patterned(lambda x: x, lambda x: (x - 0.002, 0, 0))
    junction = interpolated_junction([through.at(x) for x in places], through.blend)
    assert junction.state.x == pytest.approx(0.002)
    beside = Patterned(lambda x: x, lambda x: (x - 0.002, 0.003, 0.003))
    assert interpolated_junction([beside.at(x) for x in places], beside.blend) == LEAPT


@pytest.mark.parametrize(("leaving", "joined"), [(False, True), (True, False)])
def test_a_parameter_that_settles_on_a_pattern_ends_the_branch_but_not_on_leaving_it(
    leaving, joined
):
    """The parameter is 1 − 200 x², and the shape has two equal halves at x = 0."""
    curve = Patterned(lambda x: 1 - 200 * x**2, lambda x: ((1e-3 + x if leaving else x), 0.005, 0))
    first, second = curve.at(-5e-4), curve.at(-5e-5)
    settings = Settings(0.05, 0.5, 2000, 1e-5, 1e-5, 2.0, policies=(Beads(curve.blend),))
    (end,), has_joined = Events(curve, settings).within([first], second, fresh=False)
    assert (has_joined, end.label) == (joined, "bifurcation" if joined else "")
    assert end.parameter_error == pytest.approx((1 - second.parameter) * joined, rel=0.05)
    plain = Events(curve, replace(settings, policies=()))
    assert not plain.within([first], second, fresh=False).has_joined


def test_a_step_that_ends_on_the_branch_of_a_pattern_is_told_from_one_that_nears_it():
    state = Patterned(lambda x: x, lambda x: (x, 0, x)).state
    assert collapses(state(0.1), state(1e-5))
    assert not collapses(state(0.1), state(0.02))
    assert not collapses(state(1e-5), state(1e-8))  # it was on that branch already
