"""Locating the state at which a margin of stability vanishes, on a mesh that is fine enough."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats
from fesurf.bodies.elements.estimates import Estimator
from fesurf.bodies.elements.model import BodyModel, BodyState
from fesurf.continuation import ContinuationProblem, Plane, Point, chord, locate
from fesurf.continuation.location import Interpolant
from fesurf.errors import Failure

type BodyPoint = Point[BodyState]

_SEARCH_SHARE = 3e-3  # of the tolerance, as an arclength: a column may change much faster than that
_BESIDE = 0.02  # of an interval: how far from a root the margin's rate is taken
_MAX_SECANTS = 8


class Margin(NamedTuple):
    """A number that is positive before the state that is sought, and its error by cell."""

    value: Callable[[BodyPoint], float]
    errors: Callable[[BodyPoint, Estimator], Floats]


@dataclass
class Search(ContinuationProblem[BodyState]):
    """A search along a branch, in whose solves so many `critical` modes keep their amplitudes.

    At a bifurcation that makes the equations regular, and ignores the slight imperfection that any
    mesh is. The forces that hold those modes then measure that imperfection.

    Attributes:
        rate: How fast the margin changes with the arclength, once its root is found.
    """

    model: BodyModel
    margin: Margin
    critical: int = 0
    rate: float = 0.0

    def solve(
        self, states: Sequence[BodyState], weights: Floats, plane: Plane
    ) -> BodyPoint | Failure:
        return self.model.solve(states, weights, plane, self.critical)

    def softest(self, point: BodyPoint, families: tuple[int, ...]) -> float:
        return self.model.softest(point)

    def are_comparable(self, nearest: BodyPoint, other: BodyPoint) -> bool:
        return self.model.are_comparable(nearest, other)

    @property
    def _accuracy(self) -> float:
        return _SEARCH_SHARE * self.model.tolerance

    def root(self, first: BodyPoint, second: BodyPoint) -> BodyPoint | Failure:
        """Return the root between two points, on the present mesh."""
        found = locate(self, first, second, self.margin.value, self._accuracy)
        if isinstance(found, Failure):
            return found
        value, step = self.margin.value(found), -_BESIDE * chord(first, second)
        if isinstance(near := self._moved(found, step), Failure):
            return near
        self.rate = min((self.margin.value(near) - value) / step, -1e-300)
        return self._polished(found)

    def _moved(self, point: BodyPoint, step: float) -> BodyPoint | Failure:
        curve, plane = (
            Interpolant(self, [point]),
            Plane.through(point.position + step * point.tangent, point.tangent),
        )
        found = self.solve(curve.states, curve.weights(point.arclength + step), plane)
        if isinstance(found, Failure):
            return found
        return replace(found.facing(point.tangent), arclength=point.arclength + step)

    def _polished(self, point: BodyPoint) -> BodyPoint | Failure:
        """Return the root near a point by secant steps, with how far off it may be as its error."""
        step, before = 0.0, 0.0
        for _ in range(_MAX_SECANTS):
            if isinstance(found := self._moved(point, step), Failure):
                return found
            point, value = found, self.margin.value(found)
            if abs(step) > 100 * self._accuracy and 0.2 < (value - before) / step / self.rate < 5:
                self.rate = (value - before) / step
            step, before = -value / self.rate, value
            if abs(step) < self._accuracy:
                break
        return replace(point, error=abs(step))

    def resolved(self, root: BodyPoint) -> BodyPoint | Failure:
        """Return a root with its error estimate, on a mesh on which that meets the tolerance."""
        model, point = self.model, root
        while True:
            estimator = model.estimator(point.state, point.across)
            misplacement = self.margin.errors(point, estimator) / abs(self.rate)
            error = model.judge(point.state, estimator.estimate(misplacement, point.error or 0.0))
            if error <= model.tolerance or not model.refine(point, error / model.tolerance):
                return replace(point, error=error)
            if isinstance(again := self._polished(point), Failure):
                return again
            point = again

    def located(self, first: BodyPoint, second: BodyPoint) -> BodyPoint | Failure:
        """Return the `resolved` root between two points."""
        found = self.root(first, second)
        return found if isinstance(found, Failure) else self.resolved(found)


def wrinkling(model: BodyModel, in_any_direction: bool = False) -> Margin:
    """Return the margin of arbitrarily short waves on the surfaces."""

    def margins(values: Floats, point: BodyPoint) -> Floats:
        return model.surfaces.margins(values, model.ramp.at(point.parameter), in_any_direction)

    def value(point: BodyPoint) -> float:
        return model.surfaces.least(margins(model.values(point.state), point))

    def errors(point: BodyPoint, _: Estimator) -> Floats:
        layout, values = model.layout, model.values(point.state)
        vector = layout.vector(values)
        lower = layout.by_cell(vector - layout.highest_terms(vector)[: len(vector)])
        own = margins(values, point)
        doubts = np.abs(margins(lower, point) - own) - (own - model.surfaces.least(own))
        worst = max(model.comm.gather(doubts.max(initial=0.0)))
        cells = np.bincount(model.surfaces.cells, doubts.clip(0), len(values))
        return np.asarray(cells * worst / (model.comm.total(cells.sum()) or 1.0))

    return Margin(value, errors)
