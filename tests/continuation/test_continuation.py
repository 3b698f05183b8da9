"""Continuation on curves p = f(x), whose special points are known."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.optimize import newton

from fesurf.continuation import ContinuationProblem, Memory, Plane, Point, Policy, Settings, Tracer
from fesurf.continuation.folds import FoldFilter
from fesurf.continuation.location import locate
from fesurf.errors import BreakdownError, Failure, SolverError


class Curve(ContinuationProblem):
    """A state is x. It is unstable where f falls, and once more past each of `bifurcations`."""

    def __init__(self, f, bifurcations=()):
        self.f, self.bifurcations = f, np.array(bifurcations)

    def solve(self, states, weights, plane):
        x, result = newton(
            lambda x: plane.normal @ [self.f(x), x] - plane.offset,
            weights @ states,
            tol=1e-13,
            full_output=True,
            disp=False,
        )
        if not result.converged:
            return Failure("no root")
        slope = self.f(x + 1e-20j).imag / 1e-20
        tangent = np.array([slope, 1]) / np.hypot(slope, 1)
        unstable = int(slope < 0) + int(np.sum(self.bifurcations < x))
        return Point(
            x, np.array([self.f(x), x]), tangent, unstable, (x + 1e-7 * tangent[1], 1e-7 * tangent)
        )

    def softest(self, point, families):
        return np.abs(self.bifurcations - point.state).min(initial=1)

    def at(self, x):
        return replace(self.solve([x], np.ones(1), Plane.holding(1, x, 2)), arclength=x)


def trace(curve, start, stop, max_step=0.5, reports=(), policies=()):
    first = curve.solve([start], np.ones(1), Plane.holding(1, start, 2))
    settings = Settings(0.05, max_step, 2000, 1e-8, 1e-5, stop, reports=reports, policies=policies)
    return list(Tracer(curve, settings, Memory((first,), 0.05, trend=1.0)))


def marked(points, label):
    return [point.state for point in points if point.label == label]


@example(0.1015625, 1.0)  # one step passes both folds
@given(st.floats(0.1, 1), st.floats(0.05, 2))
def test_both_folds_of_an_s_curve_are_located_whatever_the_step(width, max_step):
    points = trace(Curve(lambda x: x**3 - 3 * width**2 * x), -2.1, 3.0, max_step, (0.0,))
    assert marked(points, "fold") == pytest.approx([-width, width], abs=1e-7)
    assert marked(points, "report") == pytest.approx(
        np.sqrt(3) * width * np.array([-1, 0, 1]), abs=1e-7
    )
    assert np.all(np.diff([point.state for point in points]) > 0)
    assert (points[-1].parameter, marked(points, "bifurcation")) == (3.0, [])


@given(st.floats(0.2, 1.5), st.floats(0.01, 0.3))
def test_two_bifurcations_in_one_step_are_both_found(first, gap):
    points = trace(Curve(lambda x: x, (first, first + gap)), 0.0, 3.0, 2.0)
    assert marked(points, "bifurcation") == pytest.approx([first, first + gap], abs=1e-7)
    assert points[-1].unstable == 2


@example(0.732, [2.92e-05, 0.0004894])  # the secant method ends on the second
@example(0.5027, [7.84e-05, 1.36e-05, 0.0003153, 0.0001062, 0.0001099])
@given(st.floats(0.2, 1.5), st.lists(st.floats(1e-6, 3e-4), min_size=1, max_size=5))
def test_a_cluster_of_bifurcations_is_marked_where_it_begins(first, gaps):
    members = first + np.cumsum([0, *gaps])
    points = trace(Curve(lambda x: x, members), 0.0, 3.0, 0.2)
    marks = [point for point in points if point.label == "bifurcation"]
    assert marks[0].state == pytest.approx(first, abs=1e-7)
    for mark in marks:  # a later one, where a step has divided the cluster
        assert mark.state == pytest.approx(members[mark.unstable], abs=1e-7)


@pytest.mark.parametrize(("ripple", "folds"), [(1e-7, False), (1e-3, True)])
def test_ripples_on_a_plateau_are_folds_only_if_deeper_than_the_tolerance(ripple, folds):
    points = trace(Curve(lambda x: (x / 5) ** 31 + ripple * np.sin(3 * x)), -5.0, 1.0, 0.2)
    assert bool(marked(points, "fold")) == folds
    assert any(point.unstable for point in points) == folds


def test_a_report_at_the_stop_labels_the_last_point_once():
    points = trace(Curve(lambda x: x), 0.0, 1.0, reports=(1.0,))
    assert [point.label for point in points if point.parameter > 1 - 1e-9] == ["report"]


class Coarse(Curve):
    """A sharp fold at x = 0 that one refinement moves to x = `shift`."""

    def __init__(self, shift):
        super().__init__(lambda x: -50 * (x - self.place) ** 2)
        self.place, self.shift = 0.0, shift

    def error(self, point, plane, drift):
        return abs(self.shift - self.place)

    def refine(self, point, excess):
        self.place = self.shift
        return True


@pytest.mark.parametrize("shift", [1e-4, 1e-3, 3e-3, 1e-2])
def test_a_fold_is_followed_when_a_finer_mesh_moves_it_out_of_the_step(shift):
    curve = Coarse(shift)
    first = curve.solve([-0.1], np.ones(1), Plane.holding(1, -0.1, 2))
    settings = Settings(0.05, 0.5, 2000, 1e-8, 1e-5, -1.0)
    points = list(Tracer(curve, settings, Memory((first,), 0.05, trend=1.0)))
    assert marked(points, "fold") == pytest.approx([shift], abs=1e-7)
    assert points[-1].state == pytest.approx(shift + 50**-0.5)


def test_a_turn_with_no_change_of_stability_is_no_end_unless_a_policy_says_so():
    class Indifferent(Curve):
        def solve(self, states, weights, plane):
            point = super().solve(states, weights, plane)
            return point if isinstance(point, Failure) else replace(point, unstable=0)

    with pytest.raises(SolverError, match="turns more sharply"):
        trace(Indifferent(lambda x: -(x**2)), -1.0, 1.0)

    class OtherBranchAtZero(Policy):
        def is_on_another_branch(self, point):
            return abs(point.state) < 0.01

    end = trace(Indifferent(lambda x: -(x**2)), -1.0, 1.0, policies=(OtherBranchAtZero(),))[-1]
    assert (end.label, end.state) == ("bifurcation", pytest.approx(0, abs=1e-3))


def test_policies_bound_the_steps_refuse_them_and_end_the_trace():
    class Cautious(Policy):
        def longest_step(self, memory):
            return 0.1

        def veto(self, last, new, step):
            return Failure("too far") if 0.5 < new.state < 0.7 and step > 0.03 else None

        def ending(self, memory):
            return "returned" if memory.last.state > 1 else None

    x = np.array(
        [point.state for point in trace(Curve(lambda x: x), 0, 3.0, policies=(Cautious(),))]
    )
    steps, is_vetoed = np.sqrt(2) * np.diff(x), (x[1:] > 0.5) & (x[1:] < 0.7)
    assert steps.max() == pytest.approx(0.1)
    assert steps[is_vetoed].max() < 0.03
    assert x[-2] < 1 < x[-1]


def test_a_breakdown_within_a_step_fails_only_that_step():
    class Fragile(Curve):
        def solve(self, states, weights, plane):
            if abs(weights @ states - states[0]) > 0.1:
                raise BreakdownError("the matrix is singular")
            return super().solve(states, weights, plane)

    assert trace(Fragile(lambda x: x), 0.0, 2.0)[-1].state == pytest.approx(2.0)


def test_a_search_ends_where_its_test_is_noise_and_says_how_far_the_root_may_be():
    line = Curve(lambda x: x)
    first, second = (line.solve([x], np.ones(1), Plane.holding(1, x, 2)) for x in (0.0, 1.0))
    second, trials = replace(second, arclength=np.sqrt(2)), []

    def noisy(point):
        trials.append(point)
        offset = point.state - 0.4
        return 1e-4 * (offset + offset**3) + 1e-7 * np.sign(offset) * (2 + np.sin(1e7 * offset))

    found = locate(line, first, second, noisy, 1e-12, negligible=1e-8)
    assert len(trials) < 15
    assert np.sqrt(2) * abs(found.state - 0.4) < found.error < 0.1


def test_a_located_fold_is_kept_where_a_coarser_mesh_has_put_its_neighbour_higher():
    def point(parameter, slope, **more):
        return Point(parameter, np.array([parameter, 0]), np.array([slope, 1]), slope < 0, **more)

    fold = point(1.0, 0.0, label="fold", error=2e-6)
    folds = FoldFilter(depth=1e-5, trend=1.0, unstable=0, parameter=0.9)
    steps = fold, point(1 + 4e-6, -0.02), point(0.99, -0.3)
    settled = [each for step in steps for each in folds.admit(step)]
    assert [(p.parameter, p.error) for p in settled if p.label == "fold"] == [(1.0, 2e-6)]


def test_a_fold_that_the_steps_have_passed_over_says_how_far_off_its_parameter_may_be():
    curve, folds = Curve(lambda x: -(x**2)), FoldFilter(1e-5, 1.0, 0, -1.0)
    settled = [each for x in (0.01, 0.2) for each in folds.admit(curve.at(x))]
    (fold,) = (point for point in settled if point.label == "fold")
    assert fold.parameter_error > 0 - fold.parameter > 0
