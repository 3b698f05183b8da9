"""What the 1d model and the finite elements do alike: adapt, analyse and estimate errors."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats
from fesurf.equilibrium.bordering import NUDGE, SMALL, Bordered, Frame
from fesurf.errors import MeshLimitError, StepError
from fesurf.numerics import polynomials
from fesurf.numerics.adaptation import Adapter, Outline
from fesurf.numerics.continuation import Drift, Plane, Point

_MAX_REMESHINGS = 6
_HARMONICS = 64  # a junction with a pattern of more half waves is met like any bifurcation
_SAFETY = 1.5  # the next degree has an error of its own: up to a third of this one's
_RELAXATION = 3.0  # of the threshold in each step; cells cannot grow much faster
_MAX_TIGHTENING = 100  # of the roughness, for one point: 1e4 in its error


class Radii(NamedTuple):
    """The deformed over the reference radius of a surface."""

    center: float
    end: float
    least: float
    largest: float


@dataclass(frozen=True)
class Solution:
    """A state of either model. All but `values` is known to every process."""

    controls: Floats
    values: Floats  # by cell, node and field
    surfaces: tuple[Floats, ...]  # outer, then inner: Z, z and r, each by cell and node
    end_stretches: tuple[float, float]  # the mean over the sections at Z = 0 and Z = L
    gauges: Floats
    outline: Outline

    @property
    def ratios(self) -> list[Floats]:
        """On each surface, the deformed over the reference radius."""
        return [r for _, _, r in self.surfaces]

    @property
    def departure(self) -> float:
        """How far the state is from uniform."""
        return max(float(np.ptp(a) / a.max()) for a in self.ratios)

    def change_to(self, other: "Solution") -> float:
        """The largest relative change of a surface's radius to another state on the same mesh."""
        pairs = zip(self.ratios, other.ratios, strict=True)
        return max(float(np.abs(after / before - 1).max()) for before, after in pairs)

    @cached_property
    def radii(self) -> list[Radii]:
        """Those of each surface."""
        return [
            Radii(float(a[0, 0]), float(a[-1, -1]), *polynomials.extremes(a)) for a in self.ratios
        ]

    @property
    def harmonics(self) -> Floats:
        """The cosine series of the radius, of the channel if there is one."""
        return polynomials.harmonics(self.outline.edges, self.ratios[-1], _HARMONICS)

    @cached_property
    def measures(self) -> Floats:
        """Every number of the state's row. The first three may pass through zero."""
        stretch, stress, parameter = self.controls
        amplitude = self.radii[0].center - self.radii[0].end
        radii = np.ravel(self.radii)
        return np.array([parameter, stress, amplitude, stretch, *self.end_stretches, *radii])


class Model[S: Solution](ABC):
    """A discretization of the cylinder, as a continuation problem.

    A pattern of several half waves is solved on one of them. That is cheaper, and it keeps the
    corrector clear of the modes that break the symmetry; only stability needs the `whole`.
    Of more half waves than `max_counted`, the stability is that of a quarter as many.
    """

    max_counted: int

    def __init__(self, frame: Frame, adapter: Adapter) -> None:
        self.frame = frame
        self.specimen = frame.specimen
        self.adapter = adapter
        self._usual = adapter.threshold
        self._full = False  # whether the last refinement met the limit of the mesh
        self._roughness = adapter.threshold  # of the state whose error was last estimated
        self.copies = 1  # of the solved part, in the half cylinder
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
    def moved(self, state: S, mode: Floats, amount: float, controls: Floats | float = 0.0) -> S:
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
                    raise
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
        raise StepError(f"{_MAX_REMESHINGS} refinements of the mesh do not resolve the solution")

    def point(self, state: S, miss: float = 0.0) -> Point[S]:
        """An equilibrium with its tangent and its stability."""
        bordered = self.linearized(state)
        position = self.frame.position(state.controls, state.gauges)
        tangent, rate, control_rate = bordered.tangent()
        beside = (
            self.moved(state, self.shaped(state, rate), NUDGE, NUDGE * control_rate),
            NUDGE * tangent,
        )
        if self.copies > 1:
            held_unstable = self.linearized(self.counted(state)).held_unstable
            bordered = replace(bordered, held_unstable=held_unstable)
        if bordered.unstable > 2 * self.counted_copies * len(state.outline.edges):
            raise StepError("wrinkles on the scale of the mesh: the material has lost ellipticity")
        return Point(
            state=state,
            position=position,
            tangent=tangent,
            unstable=bordered.unstable,
            beside=beside,
            departure=state.departure,
            miss=miss,
            pace=state.change_to(beside[0]) / NUDGE,
            sensitivity=max(1.0, self.difference(beside[0], state) / NUDGE),
            harmonics=state.harmonics,
        )

    def softest(self, point: Point[S]) -> float:
        return abs(self.softest_mode(self.counted(point.state))[0])

    def error(self, point: Point[S], plane: Plane, drift: Drift) -> float | None:
        guess, self._roughness = self.enriched(point.state), self.roughness(point.state)
        if guess is None:
            return None
        try:
            better = self.correct(guess, plane)
        except StepError:
            return 1.0  # not even one digit is confirmed
        shift = 0.0  # of the special point along the branch, on the finer mesh
        if drift.eigenvalue:
            fine, coarse = (self.softest_mode(self.counted(s))[0] for s in (better, point.state))
            shift = abs(fine - coarse) / drift.eigenvalue
        if drift.slope:
            tangent = self.linearized(better).tangent()[0]
            shift = abs(tangent[0] * np.sign(tangent @ point.tangent) - point.slope) / drift.slope
        mesh = self.difference(point.state, better) + shift * point.sensitivity
        return float(_SAFETY * mesh + drift.distance * point.sensitivity)

    def difference(self, state: S, better: S) -> float:
        """The largest relative difference of the numbers in two rows."""
        sizes = np.abs(better.measures)
        sizes[:3] = np.maximum(sizes[:3], SMALL * np.array([self.frame.parameter, 1, 1]))
        return float(np.max(np.abs(state.measures - better.measures) / sizes))

    def refine(self, excess: float) -> bool:
        tightest = self.adapter.threshold < self._usual / _MAX_TIGHTENING
        if self.adapter.fixed or self._full or tightest:
            return False
        # Errors go as the square of the roughness, which may lie far below the threshold.
        reached = float(
            np.clip(self._roughness, self.adapter.threshold / 10, self.adapter.threshold)
        )
        self.adapter.threshold = reached / float(np.clip(1.5 * np.sqrt(excess), 3, 10))
        return True

    def relax(self) -> None:
        self.adapter.threshold = min(self._usual, _RELAXATION * self.adapter.threshold)
        self._full = False
