"""Backward differences, on equations whose solutions are known."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fesurf.errors import Failure, SolverError
from fesurf.numerics.landmarks import count_flanks
from fesurf.numerics.time_steps import KEPT, Difference, StepControl, advance, second_difference


class Value(NamedTuple):
    time: float
    y: complex


@dataclass
class Linear:
    """y′ = rate y, up to a wall that no step passes."""

    rate: complex
    tolerance: float
    retardation: float = math.inf
    wall: float = math.inf

    def step(self, history, time, rate, guess):
        if time > self.wall:
            return Failure("a wall is in the way")
        last = history[0].y
        drift = sum(w * (each.y - last) for w, each in zip(rate.weights, history, strict=False))
        return Value(time, (rate.lead * last - drift) / (rate.lead - self.rate))

    def distance(self, new, history, weights):
        return abs(new.y - weights @ [each.y for each in history[: len(weights)]]) / self.tolerance


def integrated(system, end):
    history, control, orders = [Value(0.0, 1.0)], StepControl(1e-4), []
    while history[0].time < end:
        new, control = advance(system, history, control, end, 0.0)
        history, orders = [new, *history][:KEPT], [*orders, control.order]
    return history[0], orders


@given(st.lists(st.floats(0.2, 2), min_size=1, max_size=5))
def test_a_difference_is_exact_for_a_polynomial_of_its_order(steps):
    times, order = -np.cumsum(steps), len(steps)
    rate, values = Difference.of(times.tolist(), 0.0), (times + 1) ** order
    assert rate.lead * (1 - values[0]) + rate.weights @ (values - values[0]) == pytest.approx(order)


@given(st.lists(st.floats(0.2, 2), min_size=2, max_size=6))
def test_a_second_difference_is_exact_for_a_polynomial_through_all_values(steps):
    times, degree = -np.cumsum(steps), len(steps)
    found = second_difference(times.tolist(), 0.0) @ ((times + 1) ** degree - 1)
    assert found == pytest.approx(degree * (degree - 1))


def test_the_error_follows_the_tolerance_in_few_steps():
    for tolerance in (1e-4, 1e-7, 1e-10):
        last, orders = integrated(Linear(-1 + 3j, tolerance), 2.0)
        assert last.time == 2.0
        assert (
            abs(last.y - np.exp(-2 + 6j)) < tolerance * len(orders) < 10 * tolerance ** (5 / 6) * 3
        )


def test_an_undamped_vibration_gets_no_order_that_would_amplify_it():
    last, orders = integrated(Linear(5j, 1e-4, retardation=0.0), 10.0)
    assert (max(orders), abs(last.y) <= 1) == (2, True)


def test_a_step_that_collapses_names_its_cause():
    with pytest.raises(SolverError, match="time step has collapsed, since a wall"):
        integrated(Linear(-1, 1e-6, wall=0.5), 1.0)


@given(st.integers(1, 30), st.floats(0, 0.03))
def test_flanks_are_counted_through_a_ripple(count, ripple):
    x = np.linspace(0, np.pi, 3000)
    assert count_flanks(np.cos(count * x) + ripple * np.sin(400 * x)) == count
