"""The bifurcations of a body's branch: finding them on an imperfect mesh, and leaving along one."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats
from fesurf.bodies.elements.discretization import Sampler
from fesurf.bodies.elements.equations import Unknowns
from fesurf.bodies.elements.estimates import Estimator
from fesurf.bodies.elements.model import BodyModel, BodyState, Phase
from fesurf.bodies.special_states import BodyPoint, Margin, Search, wrinkling
from fesurf.continuation import Memory, Plane, Policy, chord
from fesurf.continuation.location import Interpolant
from fesurf.continuation.policy import Interval, Passage, SearchContext
from fesurf.continuation.tracer import Launch
from fesurf.errors import Failure, SolverError

# An imperfection unfolds a bifurcation into two branches that pass each other at the root of its
# size. Below this size they are taken for one bifurcation, since a mesh's own shape is that rough.
_PERFECT = 1e-4
_NOTICEABLE = 10.0  # times its error estimate: such an imperfection is not that of the elements
_TOGETHER = 2e-3  # of arclength: the shape of a mesh may split a double eigenvalue so far
_TOGETHER_BY_CHANCE = 1e-4  # as do the wrinkles of neighbouring wavelengths
_MAX_SPLITS = 11
_FIRST_STEPS = (0.02, 0.005, 0.001)  # along a new branch


class Bifurcation(NamedTuple):
    """A point at which a stable branch loses its stability.

    Attributes:
        point: The point.
        modes: Its critical modes, of which there are two if a pattern can turn.
        rate: How fast their eigenvalue falls with the arclength.
        imperfection: The size of an imperfection that was ignored, if it is not the elements' own.
    """

    point: BodyPoint
    modes: list[BodyState]
    rate: float
    imperfection: float


@dataclass
class BodyEvents(Policy[BodyState]):
    """Locates bifurcations and wrinkles, and ends a segment where a stable branch meets either.

    Attributes:
        is_secondary: Whether the segment has left another branch, to which it may return.
        bifurcation: The one at which it has ended.
        wrinkles: The point at which it has ended by those.
    """

    model: BodyModel
    is_secondary: bool = False
    bifurcation: Bifurcation | None = field(default=None, init=False)
    wrinkles: BodyPoint | None = field(default=None, init=False)

    def is_on_another_branch(self, point: BodyPoint) -> bool:
        return self.is_secondary

    def discards(self, last: BodyPoint, new: BodyPoint) -> bool:
        """Just past a bifurcation the error is at its largest, and in 3d a mesh is dear."""
        is_past = not last.unstable and new.unstable > 0 and last.slope * new.slope > 0
        return is_past and last.beside is not None and self.model.body.mesh.dim == 3

    def passage(
        self, interval: Interval[BodyState], context: SearchContext[BodyState]
    ) -> Passage[BodyState] | Failure | None:
        if not interval.splits:
            self.bifurcation = self.wrinkles = None
            if wrinkling(self.model).value(interval.second) < 0:
                return self._up_to_wrinkles(interval, context)
        if interval.reverses or not interval.change:
            return None
        together = _TOGETHER if self.model.body.may_turn else _TOGETHER_BY_CHANCE
        is_long = chord(interval.first, interval.second) > together
        may_split = interval.splits < _MAX_SPLITS and is_long
        if interval.change > 2 and may_split:
            return None
        return self._through_bifurcation(interval, may_split)

    def _up_to_wrinkles(
        self, interval: Interval[BodyState], context: SearchContext[BodyState]
    ) -> Passage[BodyState] | Failure:
        search, first = Search(self.model, wrinkling(self.model)), interval.first
        if search.margin.value(first) < 0:  # on a mesh that has been refined since
            self.wrinkles = first
            return Passage([], has_joined=True)
        if isinstance(edge := search.root(first, interval.second), Failure):
            return edge
        edge = search.resolved(edge) if edge.unstable == first.unstable else edge
        if isinstance(edge, Failure):
            return edge
        passage: Passage[BodyState] | Failure = Passage([edge])
        if edge.arclength > first.arclength + _TOGETHER:
            passage = context.search(interval.part(first, edge))
        if isinstance(passage, Failure) or passage.has_joined:
            return passage
        self.wrinkles = edge
        return Passage(passage.points, has_joined=True)

    def _through_bifurcation(
        self, interval: Interval[BodyState], may_split: bool
    ) -> Passage[BodyState] | Failure | None:
        model, first, second, count = (
            self.model,
            interval.first,
            interval.second,
            min(interval.change, 2),
        )

        def value(point: BodyPoint) -> float:
            return model.softest(point) * (1 if point.unstable == first.unstable else -1)

        def errors(point: BodyPoint, estimator: Estimator) -> Floats:
            return estimator.of_eigenvalue(model.linearized(point.state).free.softest_mode()[1])

        search = Search(model, Margin(value, errors), count)
        if isinstance(root := search.root(first, second), Failure):
            if not first.unstable and model.body.mesh.dim == 3:
                model.refine(second, 1.0)  # distorted cells may have modes of their own
            return root
        if (found := self._examined(root, search)).imperfection > _PERFECT:
            return Failure("the step has leapt to another branch")
        if len(found.modes) < count and first.unstable and may_split:
            return None
        if isinstance(root := search.resolved(root), Failure):
            return root
        if root.arclength > second.arclength:
            return Failure("a finer mesh has moved a bifurcation out of the step")
        if not first.unstable and root.unstable > count:
            return Failure("a finer mesh has shown modes that turn unstable sooner")
        point = replace(root, label="bifurcation", unstable=min(first.unstable, second.unstable))
        if first.unstable:
            return Passage([point, second])
        self.bifurcation = self._examined(root, search)._replace(point=point)
        return Passage([point], has_joined=True)

    def _examined(self, root: BodyPoint, search: Search) -> Bifurcation:
        """Return the critical modes at a root, and the imperfection that their forces show."""
        model, rate = self.model, abs(search.rate)
        found, estimator = model.linearized(root.state), model.estimator(root.state, root.across)
        spectrum = model.softest_modes(found.free, search.critical)
        apart = _TOGETHER * rate
        if not model.body.may_turn:  # then they are told apart as far as their errors allow
            apart = model.comm.total(sum(estimator.of_eigenvalue(m).sum() for _, m in spectrum))
        modes = [m for value, m in spectrum if abs(value) < max(apart, 1.01 * abs(spectrum[0][0]))]
        held = found.border.held[len(found.free.held) :]
        forces = found.at.multipliers[len(found.at.multipliers) - len(held) :] @ held
        imperfection = 0.0
        for mode in modes:
            amplitude = float(np.linalg.norm(model.observables.of(mode))) / rate
            force = abs(model.comm.total(float(forces @ mode)))
            error = model.comm.total(model.layout.unresolved_work(mode, estimator.forces).sum())
            imperfection = max(imperfection, amplitude * force * (force > _NOTICEABLE * error))
        pressures = np.zeros(len(root.state.pressures))
        states = [model.state(Unknowns(mode, pressures, 0.0)) for mode in _aligned(model, modes)]
        return Bifurcation(root, states, rate, imperfection)


def _aligned(model: BodyModel, modes: list[Floats]) -> list[Floats]:
    """Return the modes of a double eigenvalue, turned so that the first moves a probe the most."""
    if len(modes) < 2 or not model.body.probes:
        return modes
    sampler = Sampler(model.layout, next(iter(model.body.probes.values())))
    moves = np.array([sampler.displacements(mode)[0] for mode in modes])
    return list(np.linalg.svd(moves)[0].T @ modes)


def leaving(
    model: BodyModel, bifurcation: Bifurcation
) -> tuple[Memory[BodyState], Launch[BodyState]]:
    """Return the start of the branch along the critical mode, on its more stable side."""
    origin, (mode, *others) = bifurcation.point, bifurcation.modes
    if others and model.body.may_turn:
        model.phase = Phase(others[0], origin.state, bifurcation.rate)
    moves = model.layout.vector(model.values(mode))
    rates, usual = np.append(0.0, model.observables.of(moves)), _usual_side(model, moves)
    for step in _FIRST_STEPS:
        trials = []
        for amount in step / np.linalg.norm(rates) * np.array([usual, -usual]):
            plane = Plane.through(origin.position + amount * rates, amount * rates)
            trials.append(model.solve([origin.state, mode], np.array([1.0, amount]), plane))
        if found := [each for each in trials if not isinstance(each, Failure)]:
            return _towards(model, origin, min(found, key=lambda point: point.unstable))
    raise SolverError("no branch was found along the critical mode")


def _usual_side(model: BodyModel, mode: Floats) -> float:
    """Return the sign of a mode that is tried first, and which no refinement changes."""
    layout, body = model.layout, model.body
    if body.preferred_move is None:
        along = model.observables.product(mode, layout.chirp)
    else:
        probe, direction = body.preferred_move
        along = Sampler(layout, body.probes[probe]).displacements(mode)[0] @ direction
    return float(np.copysign(1.0, along))


def crossing(model: BodyModel, tip: BodyPoint) -> tuple[Memory[BodyState], Launch[BodyState]]:
    """Return the start of the branch on whose pitchfork a segment has ended, towards the stop."""
    model.phase = None
    origin = model.solve([tip.state], np.ones(1), model.at_parameter(tip.parameter), critical=1)
    if not isinstance(origin, Failure):
        origin, step = origin.heading(1.0), _FIRST_STEPS[0]
        curve, plane = (
            Interpolant(model, [origin]),
            Plane.through(origin.position + step * origin.tangent, origin.tangent),
        )
        if not isinstance(first := model.solve(curve.states, curve.weights(step), plane), Failure):
            return _towards(model, origin, first)
    raise SolverError("the branch ends on another, which could not be followed")


def _towards(
    model: BodyModel, origin: BodyPoint, first: BodyPoint
) -> tuple[Memory[BodyState], Launch[BodyState]]:
    distance = chord(origin, first)
    tangent = (first.position - origin.position) / distance

    def launch(step: float, plane: Plane) -> BodyPoint | Failure:
        share = step / distance
        return model.solve([origin.state, first.state], np.array([1 - share, share]), plane)

    start = replace(origin, tangent=tangent, beside=None, arclength=0.0, label="")
    return Memory((start,), distance), launch
