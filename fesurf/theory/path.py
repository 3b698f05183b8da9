"""The path of uniform states under a loading, traced as far as anyone asks."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from fesurf.arrays import Floats
from fesurf.continuation import (
    ContinuationProblem,
    Drift,
    Memory,
    Neighbour,
    Plane,
    Point,
    Settings,
    Tracer,
    between,
    locate,
)
from fesurf.equilibrium.bordering import Balances, Bordered
from fesurf.equilibrium.constraints import NO_OBSERVABLES, NUDGE, SMALL, Constraints
from fesurf.errors import (
    BEYOND_LIMIT,
    BreakdownError,
    Failure,
    SolverError,
    fails_on_breakdown,
    required,
)
from fesurf.specimen import ScalarUnknowns, Specimen
from fesurf.theory.azimuthal.waves import AzimuthalWaves
from fesurf.theory.uniform import Uniform, finite_moduli, uniform_at
from fesurf.theory.waves import Waves

MAX_INFLATION = 10.0  # of the outer radius, under a fluid
BALLOONED = f"the specimen has ballooned to over {MAX_INFLATION:g} times its radius"
_STEP = 0.04  # 25 rows over the range: enough for a smooth curve
_MAX_STEPS = 2000  # whatever the case allows its branch; steps grow with the parameter
_TOLERANCE = 1e-9  # of the path's folds and reports
_CONVERGED = 1e-10  # a relative Newton step, whose successor would be rounding
_NEAR, _SAME = 1e-3, 1e-15  # of two states: one basis serves both; they differ by rounding
_PINHOLE = 1e-4  # of its radius: rounding hides the wall of a narrower channel
_LOCKED = 1e-3  # of its hoop stretch: nearer to the limit of its law, no basis resolves a wall
_BESIDE_STEP = 0.2  # of its length: no arc of a step lies further from its chord
ACCURACY = 1e-11  # of a root along the path


@dataclass(frozen=True)
class UniformState:
    """A uniform state under load."""

    scalars: ScalarUnknowns
    uniform: Uniform

    @cached_property
    def waves(self) -> Waves:
        """The exact linear stability of the state to axisymmetric waves."""
        return Waves(self.uniform)

    @cached_property
    def azimuthal_waves(self) -> AzimuthalWaves:
        """The exact linear stability of the state to waves that are not axisymmetric."""
        return AzimuthalWaves(self.uniform)

    def difference(self, other: "UniformState") -> float:
        """Return the largest relative difference of the scalar unknowns and the radii."""
        theirs, radii = other.scalars, other.uniform.on_surfaces.hoop
        least = ScalarUnknowns(
            0.0, SMALL, SMALL, SMALL, SMALL * self.uniform.cross_section.thickness
        )
        of_scalars = (self.scalars - theirs).array / np.maximum(np.abs(theirs.array), least.array)
        of_radii = (self.uniform.on_surfaces.hoop - radii) / radii
        return float(np.abs([*of_scalars, *of_radii]).max())


type Test = Callable[[UniformState], float]


class UniformProblem(ContinuationProblem[UniformState]):
    """The balances of force and pressure as a continuation problem in the scalar unknowns alone."""

    def __init__(self, constraints: Constraints, refinement: int = 0) -> None:
        self.constraints = constraints
        self.specimen = constraints.specimen
        self.refinement = refinement  # of the Ritz basis

    def state_at(self, scalars: ScalarUnknowns, other: UniformState | None = None) -> UniformState:
        """Return the state with the stretch, the parameter and the volume of some scalar unknowns.

        An `other` state is a start if it is near, and is all there is to do if it has them too.
        """
        apart = _distance(scalars, other.scalars) if other else math.inf
        near = other.uniform if other and apart < _NEAR else None
        if near is not None and apart < _SAME:
            return UniformState(scalars, near)
        return UniformState(scalars, uniform_at(self.specimen, scalars, self.refinement, near))

    def refined(self) -> "UniformProblem":
        """Return this problem in a larger Ritz basis."""
        return UniformProblem(self.constraints, self.refinement + 1)

    def solve(
        self, states: Sequence[UniformState], weights: Floats, plane: Plane
    ) -> Point[UniformState] | Failure:
        return self.correct(
            ScalarUnknowns.blend((state.scalars for state in states), weights), plane
        )

    @fails_on_breakdown
    def correct(self, scalars: ScalarUnknowns, plane: Plane) -> Point[UniformState] | Failure:
        """Return the uniform state on `plane` that Newton's method reaches from `scalars`."""
        sizes = ScalarUnknowns(
            self.constraints.stretch_scale, 1.0, self.constraints.parameter_scale, 1e-3, 1.0
        ).array
        state = self.state_at(scalars)
        bordered = self._linearized(state)
        for _ in range(20):
            here = state.uniform
            excess = (here.pressure - scalars.pressure) * self.specimen.fluid.is_present
            defects = self.constraints.defects(
                scalars, NO_OBSERVABLES, here.stress - scalars.stress, plane, excess
            )
            _, step = bordered.correction(np.zeros(0), defects, plane)
            scalars = scalars - step
            state = self.state_at(scalars, state)
            if np.all(np.abs(step.array) < _CONVERGED * np.maximum(sizes, np.abs(scalars.array))):
                return self._point(state, bordered)
            if state.uniform is not here:
                bordered = self._linearized(state)
        return Failure("no uniform state was found")

    def _point(self, state: UniformState, bordered: Bordered) -> Point[UniformState] | Failure:
        scalars, tangent = state.scalars, bordered.tangent()
        if failure := self.constraints.check(scalars):
            return failure
        if self.specimen.fluid.is_present:
            if state.uniform.outer_radius > MAX_INFLATION:
                return Failure(BALLOONED, "closed")
            _require_unlocked(state.uniform)
        nudged = UniformState(scalars + tangent.scalars * NUDGE, state.uniform)
        beside = Neighbour(nudged, NUDGE * tangent.position)
        position = self.constraints.position(scalars)
        return Point(state, position, tangent.position, bordered.unstable, beside)

    def _linearized(self, state: UniformState) -> Bordered:
        here, scalars = state.uniform, state.scalars
        if not math.isfinite(here.stress):
            closed = here.cross_section.channel is not None and here.on_surfaces.hoop[-1] < _PINHOLE
            raise BreakdownError("the channel has closed" if closed else BEYOND_LIMIT)
        nudge = NUDGE * max(abs(scalars.parameter), 1e-3 * self.constraints.parameter_scale)
        nudged = here
        if self.specimen.material_varies:
            moved = scalars + ScalarUnknowns(parameter=nudge)
            nudged = uniform_at(self.specimen, moved, self.refinement, near=here)
        force = ScalarUnknowns(here.hessian[0, 0], -1.0, (nudged.stress - here.stress) / nudge)
        balances = Balances(force)
        if self.specimen.fluid.is_present:
            by_stretch, by_volume = here.hessian[1] / here.cross_section.inner_radius**2
            by_parameter = (nudged.pressure - here.pressure) / nudge
            fluid = ScalarUnknowns(by_stretch, 0.0, by_parameter, by_volume, -1.0)
            balances = Balances(replace(force, volume=here.hessian[0, 1]), fluid)
        return Bordered.without_unknowns(self.constraints, scalars, balances)

    def heading(self, scalars: ScalarUnknowns) -> Floats:
        """Return a direction in which the uniform states near some scalar unknowns do not turn."""
        if self.specimen.fluid.is_present:
            return self._linearized(self.state_at(scalars)).tangent().position
        return np.asarray(np.eye(self.constraints.axes)[self.constraints.monotonic_axis])

    def _stiffness(self, state: UniformState) -> float:
        return state.uniform.stiffness_under(self.specimen)

    def softest(self, point: Point[UniformState], families: tuple[int, ...]) -> float:
        return abs(self._stiffness(point.state))

    def error(self, point: Point[UniformState], plane: Plane, drift: Drift) -> float:
        if self.specimen.cross_section.is_homogeneous:
            return 0.0  # its uniform states need no basis
        if drift.slope:
            return self.root_error(point, self._stiffness)
        finer = self.refined().correct(point.state.scalars, plane)
        return 1.0 if isinstance(finer, Failure) else point.state.difference(finer.state)

    def root_error(self, point: Point[UniformState], test: Test) -> float:
        """Return how far a larger basis moves a state at which `test` vanishes."""
        try:
            finer = self.refined().root_near(point.state.scalars, test)
        except SolverError:
            return 1.0  # not even one digit is confirmed
        return point.state.difference(finer.state)

    def root_near(
        self, scalars: ScalarUnknowns, test: Test, accuracy: float = ACCURACY
    ) -> Point[UniformState]:
        """Return the uniform state near `scalars` at which `test` vanishes, by secant steps."""
        normal = self.heading(scalars)
        here = float(self.constraints.position(scalars) @ normal)
        nudge = 1e-5 * max(abs(here), 0.01)
        tried: list[tuple[float, float]] = []
        at = here - nudge
        for _ in range(30):
            point = required(self.correct(scalars, Plane(normal, at)))
            scalars = point.state.scalars
            tried.append((at, test(point.state)))
            if len(tried) == 1:
                at = here + nudge
                continue
            (older, before), (newer, value) = tried[-2:]
            at = newer if value == before else newer - value * (newer - older) / (value - before)
            if abs((at - newer) * (at - older)) < accuracy * max(abs(here), 0.01) ** 2:
                return required(self.correct(scalars, Plane(normal, at)))
        raise SolverError("the bifurcation point could not be located")


class UniformPath:
    """The uniform states from some `scalars` to the stop, with its special points located."""

    def __init__(self, specimen: Specimen, scalars: ScalarUnknowns, refinement: int = 0) -> None:
        self.specimen = specimen
        self.problem = UniformProblem(_constraints_of_range(specimen, scalars), refinement)
        self.failure: SolverError | None = None
        onward = float(np.sign(specimen.stops[0] - specimen.start))
        self.first = self._first_point(scalars, onward)
        self.known = [self.first]
        settings: Settings[UniformState] = self.problem.constraints.settings(
            _STEP / 2, _STEP, _TOLERANCE
        )
        memory = Memory((self.first,), _STEP / 2, trend=onward, unstable=self.first.unstable)
        self._rest = iter(Tracer(self.problem, replace(settings, max_steps=_MAX_STEPS), memory))

    def _first_point(self, scalars: ScalarUnknowns, onward: float) -> Point[UniformState]:
        value = scalars.parameter / self.problem.constraints.parameter_scale
        plane = Plane.at_parameter(value, self.problem.constraints.axes)
        first = required(self.problem.correct(scalars, plane)).heading(onward)
        if scalars.parameter not in self.specimen.reports:
            return first
        exact = replace(first.state.scalars, parameter=scalars.parameter)
        return replace(first, label="report", position=self.problem.constraints.position(exact))

    def __iter__(self) -> Iterator[Point[UniformState]]:
        index = 0
        while index < len(self.known) or self._extend():
            yield self.known[index]
            index += 1

    def refined(self) -> "UniformPath":
        """Return this path in a larger Ritz basis."""
        scalars = self.first.state.scalars
        return UniformPath(self.specimen, scalars, self.problem.refinement + 1)

    def _extend(self) -> bool:
        """Find one more point, and say whether there was one."""
        try:
            self.known.append(next(self._rest))
        except SolverError as error:
            self.failure = error
            return False
        except StopIteration:
            return False
        return True

    def from_state(self, state: UniformState) -> list[Point[UniformState]]:
        """Return the points from a state up to the stop; none if the path does not pass it."""
        here, points = self.problem.constraints.position(state.scalars), list(self)
        for index, (first, second) in enumerate(pairwise(points), 1):
            step, offset = second.position - first.position, here - first.position
            fraction = float(offset @ step / (step @ step))
            aside = np.linalg.norm(offset - fraction * step) / np.linalg.norm(step)
            if 0 <= fraction < 1 and aside < _BESIDE_STEP:
                return [self.between(first, second, fraction), *points[index:]]
        return []

    def between(
        self, first: Point[UniformState], second: Point[UniformState], fraction: float
    ) -> Point[UniformState]:
        """Return the state at a `fraction` of the way from one point to another."""
        return required(between(self.problem, first, second, fraction))

    def root(
        self,
        first: Point[UniformState],
        second: Point[UniformState],
        test: Test,
    ) -> Point[UniformState]:
        """Return the state between two points at which `test` changes sign."""
        found = locate(self.problem, first, second, lambda point: test(point.state), ACCURACY)
        return replace(required(found), error=None)


def _distance(first: ScalarUnknowns, second: ScalarUnknowns) -> float:
    """Return the largest relative difference of the scalars that decide a uniform state."""
    pairs = ((getattr(first, n), getattr(second, n)) for n in ("stretch", "parameter", "volume"))
    return float(max(abs(one - other) / (max(abs(one), abs(other)) or 1) for one, other in pairs))


def _require_unlocked(state: Uniform) -> None:
    """Raise BreakdownError for a tube whose wall has all but reached the limit of its law."""
    bulk, wall = state.material.bulk, state.on_surfaces
    finite_moduli(
        bulk, wall._replace(hoop=wall.hoop * (1 + _LOCKED), radial=wall.radial / (1 + _LOCKED))
    )


def _constraints_of_range(specimen: Specimen, first: ScalarUnknowns) -> Constraints:
    """Return constraints whose unit is the range, unless that is far wider than the phenomena."""
    start, span = abs(specimen.start), abs(specimen.stops[0] - specimen.start)
    size = max(min(span, max(start, 10.0)), 0.02 * start)
    return Constraints(specimen, size, 2 * max(1.0, first.stretch))
