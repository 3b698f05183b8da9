"""What the 1d model and the finite elements do alike: adapt, analyse and estimate errors."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.case.definition import Solver
from fesurf.continuation import Drift, Neighbour, Plane, Point
from fesurf.equilibrium.bordering import Bordered
from fesurf.equilibrium.frame import NUDGE, PARAMETER_AXIS, SMALL, Frame
from fesurf.equilibrium.solution import Solution
from fesurf.errors import MeshLimitError, StepError
from fesurf.numerics.adaptation import Adapter
from fesurf.specimen import UNCHANGED, Controls

FIRST_STEP = 0.02  # a cosine of this amplitude is a good guess for all but slender fibres
_MAX_REMESHINGS = 6  # each divides a cell by up to four
SAFETY = 1.5  # the next degree has an error of its own: up to a third of this one's
_RELAXATION = 3.0  # of the threshold in each step; cells cannot grow much faster
_YIELDING = 1.5  # of the usual threshold, each time that it needs too large a mesh
_MAX_TIGHTENING = 100  # of the roughness, for one point: 1e4 in its error
_TIGHTENINGS = (3.0, 10.0)  # at one time: less is lost in the grading, more overshoots


class Model[S: Solution](ABC):
    """A discretization of the cylinder, as a continuation problem.

    A pattern of several half waves is solved on one of them. That is cheaper, and it keeps the
    corrector clear of the modes that break the symmetry; only stability needs the `whole`.
    Of more half waves than `max_counted`, the stability is that of a quarter as many.
    """

    max_counted: int
    max_step: float

    def __init__(self, frame: Frame, adapter: Adapter) -> None:
        self.frame = frame
        self.specimen = frame.specimen
        self.adapter = adapter
        self._usual = adapter.threshold
        # A tolerance below the default gives way to the limits of the mesh, by so much at most.
        self._slack = math.sqrt(max(1.0, Solver.tolerance / self.specimen.solver.tolerance))
        self._full = False  # whether the last refinement met the limit of the mesh
        self.first_step = FIRST_STEP
        self.mode = 1  # the half waves of the pattern
        self.copies = 1  # of the solved part, in the half cylinder
        self.by_series = False  # whether the gauges take in a cosine series of the radius
        self._improved: tuple[S, S | None] | None = None
        self._rows: dict[int, tuple[S, S]] = {}  # by its length, the latest row of copies

    @abstractmethod
    def blend(self, states: Sequence[S], weights: Floats) -> S:
        """The weighted sum of some states, on a mesh that derives from the first one's."""

    @abstractmethod
    def correct(self, guess: S, plane: Plane) -> S:
        """The equilibrium on `plane`, on the mesh of the guess."""

    @abstractmethod
    def linearized(self, state: S) -> Bordered:
        """The factorized problem at a state."""

    @abstractmethod
    def softest_mode(self, state: S) -> tuple[float, Floats]:
        """The eigenvalue nearest zero with the ends held, and its mode, shaped like `values`."""

    @abstractmethod
    def moved(self, state: S, mode: Floats, amount: float, controls: Controls = UNCHANGED) -> S:
        """A state with some of a mode added to its values, and `controls` to its controls."""

    @abstractmethod
    def shaped(self, state: S, unknowns: Floats) -> Floats:
        """A vector of unknowns, shaped like the values of a state."""

    @abstractmethod
    def enriched(self, state: S) -> S | None:
        """The same state in elements of a higher degree, or None if they would be too many."""

    @abstractmethod
    def reflected(self, state: S, copies: int) -> S:
        """So many copies of a state in a row, every other one mirrored."""

    @property
    def counted_copies(self) -> int:
        """On how many copies the unstable modes are counted."""
        return self.copies if self.copies <= self.max_counted else self.max_counted // 4

    def is_part(self, state: S) -> bool:
        """Whether a state is one of several copies."""
        length = self.specimen.half_length / self.copies
        return self.copies > 1 and bool(state.outline.edges[-1] < 1.5 * length)

    def whole(self, state: S) -> S:
        """A state of the solved part, or of the whole, on the whole half cylinder."""
        return self._in_a_row(state, self.copies)

    def counted(self, state: S) -> S:
        """The row of copies of a state on which its stability is judged."""
        return self._in_a_row(state, self.counted_copies)

    def _in_a_row(self, state: S, copies: int) -> S:
        if not self.is_part(state):
            return state
        if copies not in self._rows or self._rows[copies][0] is not state:
            self._rows[copies] = state, self.reflected(state, copies)
        return self._rows[copies][1]

    @abstractmethod
    def check(self, state: S) -> None:
        """Raise StepError if a converged state is no solution of the real problem."""

    def roughness(self, state: S) -> float:
        """What the adapter's threshold is compared with."""
        return float(state.outline.roughness.max(initial=0.0))

    def outgrown(self, state: S) -> bool:
        """Whether a state should be found again on a better mesh."""
        return self.adapter.outgrown(state.outline)

    def solve(self, states: Sequence[S], weights: Floats, plane: Plane) -> Point[S]:
        while True:
            try:
                return self.solve_from(self.blend(states, weights), plane)
            except MeshLimitError:
                if self.adapter.threshold >= self._usual:
                    if self._slack == 1:
                        raise
                    looser = min(self._slack, _YIELDING)
                    self._usual, self._slack = looser * self._usual, self._slack / looser
            self.relax()  # a point that misses its tolerance, and says so, is better than none
            self._full = True

    def solve_from(self, guess: S, plane: Plane) -> Point[S]:
        """The point on `plane` near a guess, remeshed until it is resolved."""
        state = self.correct(guess, plane)
        miss = guess.change_to(state)
        self.frame.check(state.controls)
        self.check(state)
        for _ in range(_MAX_REMESHINGS):
            if not self.outgrown(state):
                return self.point(state, miss)
            state = self.correct(self.blend([state], np.ones(1)), plane)
            self.check(state)
        kind = MeshLimitError if self._slack > 1 else StepError  # ask for less, or step less far
        raise kind(f"{_MAX_REMESHINGS} refinements of the mesh do not resolve the solution")

    def first_guess(self, origin: S, mode: Floats, amount: float) -> S:
        """A guess for the first point of the branch that leaves `origin` along `mode`."""
        return self.moved(origin, mode, amount)

    def departure(self, state: S) -> float:
        """How far a state is from those that its branch has left: here, the uniform ones."""
        return state.undulation

    def harmonics(self, state: S) -> Floats:
        """The series by which a branch sees that it meets one of a shorter period."""
        return state.harmonics

    def position(self, state: S) -> Floats:
        """Where a state lies for continuation."""
        return self.frame.position(state.controls, state.gauges)

    def at_own_parameter(self, state: S) -> Plane:
        """The plane on which the parameter is that of a state."""
        position = self.position(state)
        return Plane.at_parameter(position[PARAMETER_AXIS], len(position))

    def remeasured(self, point: Point[S]) -> Point[S] | None:
        """The same point by other gauges, if the model now turns to them for good."""
        return None

    def point(self, state: S, miss: float = 0.0) -> Point[S]:
        """An equilibrium with its tangent and its stability."""
        bordered = self.linearized(state)
        tangent = bordered.tangent()
        rate = self.shaped(state, tangent.unknowns)
        beside = self.moved(state, rate, NUDGE, tangent.controls * NUDGE)
        return Point(
            state=state,
            position=self.position(state),
            tangent=tangent.position,
            unstable=self._unstable_modes(state, bordered),
            beside=Neighbour(beside, NUDGE * tangent.position),
            departure=self.departure(state),
            undulation=state.undulation,
            unstable_within=bordered.unstable,
            by_family=self._by_family(state, bordered),
            miss=miss,
            pace=state.change_to(beside) / NUDGE,
            has_beads=state.outline.has_beads,
            sensitivity=max(1.0, beside.row_error(state, self.frame) / NUDGE),
            harmonics=self.harmonics(state),
        )

    def _unstable_modes(self, state: S, bordered: Bordered) -> int:
        if self.copies > 1:
            bordered = replace(bordered, held_unstable=self._unstable_in_row(state, bordered))
        if bordered.unstable > 2 * self.counted_copies * len(state.outline.edges):
            raise StepError("wrinkles on the scale of the mesh: the material has lost ellipticity")
        return bordered.unstable

    def _unstable_in_row(self, state: S, own: Bordered) -> int:
        """The unstable modes of its copies, with their ends held."""
        return self.linearized(self.counted(state)).held_unstable

    def _by_family(self, state: S, own: Bordered) -> tuple[int, ...]:
        """The unstable modes of each family, if the model tells some apart."""
        return ()

    def softest(self, point: Point[S], families: tuple[int, ...]) -> float:
        return abs(self._softest_eigenvalue(point.state, families))

    def _softest_eigenvalue(self, state: S, families: tuple[int, ...]) -> float:
        eigenvalue, _ = self.softest_mode(self.counted(state))
        return eigenvalue

    def error(self, point: Point[S], plane: Plane, drift: Drift) -> float | None:
        try:
            better = self.better(point.state, plane)
        except StepError:
            return 1.0  # not even one digit is confirmed
        if better is None:
            return None
        if drift.level:
            ours, true = (self.position(state)[PARAMETER_AXIS] for state in (point.state, better))
            return float(SAFETY * abs(ours - true) / max(abs(true), SMALL))
        across = point.state.row_error(better, self.frame)
        along = self._shift(point, better, drift) * point.sensitivity
        return float(SAFETY * (across + along) + drift.distance * point.sensitivity)

    def better(self, state: S, plane: Plane) -> S | None:
        """The solution of a higher degree, kept for the state last asked about."""
        if self._improved is None or self._improved[0] is not state:
            guess = self.enriched(state)
            self._improved = state, guess and self.correct(guess, plane)
        return self._improved[1]

    def _shift(self, point: Point[S], better: S, drift: Drift) -> float:
        """How far along the branch a better mesh moves a bifurcation or a fold."""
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

    def refine(self, point: Point[S], excess: float) -> bool:
        threshold = self.adapter.threshold
        if self.adapter.fixed or self._full or threshold < self._usual / _MAX_TIGHTENING:
            return False
        # Errors go as the square of the roughness, which may lie far below the threshold.
        reached = np.clip(self.roughness(point.state), threshold / 10, threshold)
        self.adapter.threshold = float(reached / np.clip(SAFETY * np.sqrt(excess), *_TIGHTENINGS))
        return True

    def ease(self, point: Point[S]) -> bool:
        return False

    def relax(self) -> None:
        self.adapter.threshold = min(self._usual, _RELAXATION * self.adapter.threshold)
        self._full = False
