"""What the 1d model and the finite elements do alike: adapt, analyse and estimate errors."""

import math
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from fesurf.arrays import Floats
from fesurf.case.definition import Solver
from fesurf.continuation import ContinuationProblem, Drift, Neighbour, Plane, Point, chord
from fesurf.equilibrium.bordering import Bordered
from fesurf.equilibrium.constraints import NUDGE, PARAMETER_AXIS, SMALL, Constraints
from fesurf.equilibrium.solution import Solution
from fesurf.errors import (
    Cause,
    Failure,
    MeshLimitError,
    fails_on_breakdown,
)
from fesurf.numerics.adaptation import Adapter
from fesurf.specimen import UNCHANGED, ScalarUnknowns, Specimen

FIRST_STEP = 0.02  # a cosine of this amplitude is a good guess for all but slender fibres
_MAX_REMESHINGS = 6  # each divides a cell by up to four
SAFETY = 1.5  # the next degree has an error of its own: up to a third of this one's
_TRAVELLING = 8.0  # change of shape over growth; from 6 to 10 the cost of a trace is the same
_HAS_FRONTS = 0.2  # an undulation from which there are fronts between two phases


def slack_of(specimen: Specimen) -> float:
    """Return how far an error indicator may exceed its aim: up to the default tolerance."""
    return math.sqrt(max(1.0, Solver.tolerance / specimen.solver.tolerance))


class Model[S: Solution](ContinuationProblem[S]):
    """A discretization of the cylinder, as a continuation problem.

    A pattern of several half waves is solved on one of them. That is cheaper, and it keeps the
    corrector clear of the modes that break the symmetry; only stability needs the `whole`.
    Of more half waves than `max_counted`, the stability is that of a quarter as many.
    """

    max_counted: int
    max_step: float

    def __init__(self, constraints: Constraints, adapter: Adapter) -> None:
        self.constraints = constraints
        self.specimen = constraints.specimen
        self.adapter = adapter
        self.first_step = FIRST_STEP
        self.mode = 1  # the half waves of the pattern
        self.copies = 1  # of the solved part, in the half cylinder
        self.by_series = False  # whether the observables take in a cosine series of the radius
        self._improved: tuple[S, S | None] | None = None
        self._rows: dict[int, tuple[S, S]] = {}  # by its length, the latest row of copies

    @abstractmethod
    def blend(self, states: Sequence[S], weights: Floats) -> S | Failure:
        """Return the weighted sum of some states, on a mesh that derives from the first one's."""

    @abstractmethod
    def correct(self, guess: S, plane: Plane) -> S | Failure:
        """Return the equilibrium on `plane`, on the mesh of the guess."""

    @abstractmethod
    def linearized(self, state: S) -> Bordered:
        """Return the factorized problem at a state."""

    @abstractmethod
    def softest_mode(self, state: S) -> tuple[float, Floats]:
        """Return the eigenvalue nearest zero with the ends held, and its mode by cell."""

    @abstractmethod
    def moved(
        self, state: S, mode: Floats, amount: float, scalars: ScalarUnknowns = UNCHANGED
    ) -> S:
        """Return a state with an `amount` of a mode, and some `scalars`, added to it."""

    @abstractmethod
    def shaped(self, state: S, unknowns: Floats) -> Floats:
        """Return a vector of unknowns, shaped like the values of a state."""

    @abstractmethod
    def enriched(self, state: S) -> S | None:
        """Return a state in elements of a higher degree, or None if they are too many."""

    @abstractmethod
    def reflected(self, state: S, copies: int) -> S:
        """Return so many copies of a state in a row, every other one mirrored."""

    @property
    def counted_copies(self) -> int:
        """On how many copies the unstable modes are counted."""
        return self.copies if self.copies <= self.max_counted else self.max_counted // 4

    def is_part(self, state: S) -> bool:
        """Return whether a state is one of several copies."""
        return self.copies > 1 and state.span < 1.5 * self.specimen.modelled_length / self.copies

    def whole(self, state: S) -> S:
        """Return a state of the solved part, or of the whole, on the whole half cylinder."""
        return self._in_a_row(state, self.copies)

    def counted(self, state: S) -> S:
        """Return the row of copies of a state on which its stability is judged."""
        return self._in_a_row(state, self.counted_copies)

    def _in_a_row(self, state: S, copies: int) -> S:
        if not self.is_part(state):
            return state
        if copies not in self._rows or self._rows[copies][0] is not state:
            self._rows[copies] = state, self.reflected(state, copies)
        return self._rows[copies][1]

    @abstractmethod
    def check(self, state: S) -> Failure | None:
        """Return why a converged state is no solution of the real problem, if it is none."""

    @abstractmethod
    def needs_refinement(self, state: S) -> bool:
        """Return whether a state should be found again on a better mesh."""

    @abstractmethod
    def image_modes(self, state: S, own: Bordered) -> tuple[int, ...]:
        """Return, by family, the unstable modes that the copies of a part add to its `own`."""

    @fails_on_breakdown
    def solve(self, states: Sequence[S], weights: Floats, plane: Plane) -> Point[S] | Failure:
        adapter = self.adapter
        while True:
            try:
                guess = self.blend(states, weights)
                found = guess if isinstance(guess, Failure) else self.solve_from(guess, plane)
            except MeshLimitError:
                if not adapter.spend_slack():
                    raise
            else:
                is_unresolved = isinstance(found, Failure) and found.cause is Cause.UNRESOLVED
                if not (is_unresolved and adapter.slack > 1 and adapter.spend_slack()):
                    return found
            self.relax()  # a point that misses its tolerance, and says so, is better than none
            adapter.is_full = True

    @fails_on_breakdown
    def solve_from(self, guess: S, plane: Plane) -> Point[S] | Failure:
        """Return the point on `plane` near a guess, remeshed until it is resolved."""
        miss = None
        for _ in range(_MAX_REMESHINGS):
            if isinstance(state := self.correct(guess, plane), Failure):
                return state
            if failure := self.constraints.check(state.scalars) or self.check(state):
                return failure
            miss = guess.change_to(state) if miss is None else miss
            if not self.needs_refinement(state):
                return self.point(state, miss)
            if isinstance(remeshed := self.blend([state], np.ones(1)), Failure):
                return remeshed
            guess = remeshed
        reason = f"{_MAX_REMESHINGS} refinements of the mesh do not resolve the solution"
        return Failure(reason, cause=Cause.UNRESOLVED)

    def departure(self, state: S) -> float:
        """Return how far a state is from those that its branch has left: here, the uniform ones."""
        return state.undulation

    def position(self, state: S) -> Floats:
        """Return where a state lies for continuation."""
        return self.constraints.position(state.scalars, state.observables)

    def at_own_parameter(self, state: S) -> Plane:
        """Return the plane on which the parameter is that of a state."""
        position = self.position(state)
        return Plane.at_parameter(position[PARAMETER_AXIS], len(position))

    def point(self, state: S, miss: float = 0.0) -> Point[S] | Failure:
        """Return an equilibrium with its tangent and its stability."""
        own = self.linearized(state)
        tangent = own.tangent()
        rate = self.shaped(state, tangent.unknowns)
        beside = self.moved(state, rate, NUDGE, tangent.scalars * NUDGE)
        images = self.image_modes(state, own) if self.is_part(state) else ()
        unstable = own.unstable + sum(images)
        if unstable > 2 * self.counted_copies * len(state.axial_profile.edges):
            return Failure("wrinkles on the scale of the mesh: the material has lost ellipticity")
        return Point(
            state=state,
            position=self.position(state),
            tangent=tangent.position,
            unstable=unstable,
            beside=Neighbour(beside, NUDGE * tangent.position),
            departure=self.departure(state),
            unstable_within=own.unstable,
            by_family=(own.unstable, *images) if images else (),
            miss=miss,
            sensitivity=max(1.0, beside.row_error(state, self.constraints) / NUDGE),
        )

    def has_rough_tangents(self, nearest: Point[S], other: Point[S]) -> bool:
        """Return whether a shape moves rather than grows.

        A travelling front crosses many cells in a step, and its tangent on a fixed mesh is too
        rough for such a distance. Beads shift by a fraction of their length, and count as growing.
        """
        state, beside = nearest.state, nearest.beside
        if beside is None or state.axial_profile.has_beads:
            return False
        change = state.change_to(beside.state) / NUDGE * chord(nearest, other)
        return change > _TRAVELLING * abs(state.undulation - other.state.undulation)

    def is_neutral(self, point: Point[S], families: tuple[int, ...], noise: float) -> bool:
        """Take the sign for noise where fronts are too far apart to feel each other."""
        undulation = point.state.undulation
        is_level = abs(point.slope) < 10 * noise and undulation > _HAS_FRONTS
        return is_level or self.softest(point, families) < noise * undulation**2

    def softest(self, point: Point[S], families: tuple[int, ...]) -> float:
        return abs(self._softest_eigenvalue(point.state, families))

    def _softest_eigenvalue(self, state: S, families: tuple[int, ...]) -> float:
        eigenvalue, _ = self.softest_mode(self.counted(state))
        return eigenvalue

    def error(self, point: Point[S], plane: Plane, drift: Drift) -> float | None:
        if isinstance(better := self.better(point.state, plane), Failure):
            return 1.0  # not even one digit is confirmed
        if better is None:
            return None
        if drift.level:
            ours, true = (self.position(state)[PARAMETER_AXIS] for state in (point.state, better))
            return float(SAFETY * abs(ours - true) / max(abs(true), SMALL))
        across = point.state.row_error(better, self.constraints)
        along = self._shift(point, better, drift) * point.sensitivity
        return float(SAFETY * (across + along) + drift.distance * point.sensitivity)

    def better(self, state: S, plane: Plane) -> S | Failure | None:
        """Return the solution of a higher degree, kept for the state last asked about."""
        if self._improved is None or self._improved[0] is not state:
            guess = self.enriched(state)
            if isinstance(better := guess and self.correct(guess, plane), Failure):
                return better
            self._improved = state, better
        return self._improved[1]

    def _shift(self, point: Point[S], better: S, drift: Drift) -> float:
        """Return how far along the branch a better mesh moves a bifurcation or a fold."""
        if drift.eigenvalue:
            ours, true = (
                self._softest_eigenvalue(s, drift.families) for s in (point.state, better)
            )
            return abs(true - ours) / drift.eigenvalue
        if drift.slope:
            tangent = self.linearized(better).tangent().position
            slope = tangent[PARAMETER_AXIS] * np.sign(tangent @ point.tangent)
            return float(abs(slope - point.slope)) / drift.slope
        return 0.0

    def relax(self) -> None:
        self.adapter.relax()
