"""Grids that are fine where a solution is rough, and that travel with its front.

A front crosses the whole cylinder on the Maxwell plateau. Extrapolated at fixed Z it could move
only a fraction of its own width in a step. Extrapolated in coordinates pinned to the front, it
stands still, and a step may carry it any distance.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fesurf.arrays import Floats
from fesurf.errors import Failure
from fesurf.numerics import landmarks, polynomials

_GRADING = 0.45  # the most that a cell's size may grow per unit of distance
_COARSENING = 1.6  # the most that a cell may grow in one step
_DEVELOPED = 0.15  # the relative amplitude from which an error indicator counts as it is
_KEPT = 1.5  # of the threshold: the error indicator up to which the cells are not shared out anew
_SPARE, _AHEAD = 2.0, 0.2  # for a motion: the threshold over the indicator aimed at; the grading
_WASTEFUL = 0.7  # of its cells: if so few would do, a moving solution gets a new grid
_LEVEL = 1e-4  # the least development: below it, a profile may be all rounding
_RIPPLE = 0.02  # of its height: the least wave that counts in a packet
_MAX_EQUAL = 500  # cells: a packet on a longer fibre has a graded grid
_RELAXATION = 3.0  # of the threshold in each step; cells cannot grow much faster
_YIELDING = 1.5  # of the usual threshold, each time that it needs too large a mesh
_MAX_TIGHTENING = 100  # of the error indicator, for one point: 1e4 in its error
_TIGHTENINGS = (3.0, 10.0)  # at one time: less is lost in the grading, more overshoots
_MARGIN = 1.5  # by which a tightening aims beyond the error that it must remove
_RESTING = 1.5  # how much worse moving cells must explain a change before they are left at rest


@dataclass(frozen=True)
class AxialProfile:
    """What adaptation needs to know of a solution along Z."""

    edges: Floats
    indicator: Floats  # by cell: the size of its highest Legendre term
    profile: Floats = field(default_factory=lambda: np.zeros((0, 0)))  # the radius by cell and node

    @cached_property
    def _slope(self) -> landmarks.Slope:
        return landmarks.Slope.of(self.edges, self.profile)

    @cached_property
    def front(self) -> Floats:
        """The landmarks of the profile, if it is taken for a single front."""
        return landmarks.of_front(self._slope, self.edges[-1])

    @cached_property
    def flanks(self) -> tuple[landmarks.Flank, ...]:
        """The flanks that may travel. Faint waves stay in place."""
        is_developed = self.profile.size and development(self.profile) == 1
        return landmarks.flanks(self._slope) if is_developed else ()

    @property
    def has_beads(self) -> bool:
        """Whether it has more flanks than a single neck or bulge between the ends."""
        return len(self.flanks) > 2

    @cached_property
    def is_faint_packet(self) -> bool:
        """Whether it has several waves that are too low to count as beads."""
        is_faint = self.profile.size and _LEVEL < development(self.profile) < 1
        return bool(is_faint) and landmarks.count_flanks(self.profile.ravel(), _RIPPLE) > 2

    def travels_to(self, other: "AxialProfile", own_marks: Floats, other_marks: Floats) -> bool:
        """Return whether moving the landmarks explains the change to another axial profile.

        It does for a front. In a packet of waves the centre moves while each wave stays in place.
        """
        at = polynomials.spread(
            self.edges, polynomials.basis(self.profile.shape[1] - 1).nodes
        ).ravel()
        fixed, moving = (
            np.abs(polynomials.evaluate(other.edges, other.profile, z) - self.profile.ravel()).max()
            for z in (at, np.interp(at, own_marks, other_marks))
        )
        return bool(moving < _RESTING * fixed)


def highest_terms(values: Floats) -> Floats:
    """Return, by cell, the size of the highest Legendre term.

    `values` is indexed by cell, node and anything further, over which the largest is taken.
    """
    count = values.shape[1]
    flat = values.reshape(len(values), count, math.prod(values.shape[2:]))
    top = polynomials.basis(count - 1).to_legendre[-1] @ flat
    return np.asarray(np.abs(top).max(axis=1, initial=0.0))


def indicator(values: Floats, sizes: Floats) -> Floats:
    """Return, by cell, the highest term over the root of the size: the error in energy."""
    return np.asarray(highest_terms(values) / np.sqrt(sizes))


def axial_profile(edges: Floats, rough: Floats, profile: Floats) -> AxialProfile:
    """Return the axial profile of a solution whose radius, by cell and node, is `profile`."""
    return AxialProfile(edges, rough / development(profile), profile)


def development(profile: Floats) -> float:
    """Return what an error indicator is relative to: 1 for a developed undulation, or less.

    Near the onset, errors that are small beside the radius still move the state far along the
    branch.
    """
    return float(np.clip(np.ptp(profile) / profile.max() / _DEVELOPED, _LEVEL, 1.0))


def wanted_sizes(edges: Floats, excess: Floats, degree: int, most: float = _COARSENING) -> Floats:
    """Return the size at which each cell is just fine enough; at `most` times its own."""
    factor = np.maximum(excess, 1e-30) ** (-1 / (degree - 0.5))
    return np.asarray(np.diff(edges) * np.clip(factor, 0.25, most))


def cell_count(
    centres: Floats, sizes: Floats, low: float, high: float, grading: float = _GRADING
) -> tuple[Floats, Floats]:
    """Return points of [low, high], and how many smoothly graded cells fit to the left of each."""
    knots = np.concatenate([[low], centres, [high]])
    at = polynomials.joined(polynomials.spread(knots, np.linspace(0, 1, 7)))
    size = np.interp(at, centres, sizes)
    size = np.minimum.accumulate(size - grading * at) + grading * at
    size = np.minimum.accumulate((size + grading * at)[::-1])[::-1] - grading * at
    mean = np.sqrt(size[1:] * size[:-1])
    return at, np.concatenate([[0.0], np.cumsum(np.diff(at) / mean)])


def divide(at: Floats, count: Floats, cells: int) -> Floats:
    """Return the edges of so many cells, each with an equal share of `count`."""
    return np.asarray(np.interp(np.linspace(0, count[-1], cells + 1), count, at))


@dataclass(frozen=True)
class GridPlan:
    """A grid for a weighted sum of solutions, and where each of them is to be read."""

    edges: Floats
    landmarks: Floats
    sources: tuple[Floats, ...]

    def source(self, index: int, points: Floats) -> Floats:
        """Return the places in solution `index` that correspond to `points` of the new grid."""
        return np.interp(points, self.landmarks, self.sources[index])


def _corresponding_landmarks(profiles: Sequence[AxialProfile]) -> tuple[Floats, ...]:
    """Return, for each profile, the places of the features that the first one has."""
    nearest, furthest = profiles[0], profiles[-1]
    marks = landmarks.of_beads(
        [axial_profile.flanks for axial_profile in profiles], nearest.edges[-1]
    )
    marks = marks or tuple(axial_profile.front for axial_profile in profiles)
    if len(profiles) > 1 and not nearest.travels_to(furthest, marks[0], marks[-1]):
        return (marks[0],) * len(profiles)
    return marks


def reflected(edges: Floats, copies: int) -> Floats:
    """Return the edges of a grid and its mirror images, so many in a row."""
    span = edges[-1]
    halves = (edges[:-1], span - edges[:0:-1])
    return np.concatenate([*(i * span + halves[i % 2] for i in range(copies)), [copies * span]])


@dataclass
class Adapter:
    """Chooses the axial grid of each solve, and keeps the error indicator that it aims at.

    Attributes:
        degree: The degree of the elements.
        threshold: The error indicator that is aimed at now. It is lowered for single points.
        max_cells: The most cells that a grid may have.
        fixed: Whether the grid is given, and only the solution travels through it.
        slack: The factor by which the usual threshold may rise, if it needs too large a mesh.
    """

    degree: int
    threshold: float
    max_cells: int
    fixed: bool = False
    slack: float = 1.0

    def __post_init__(self) -> None:
        self.usual = self.threshold
        self.is_full = False  # whether the last refinement met the limit of the mesh

    def tighten(self, indicator: float, excess: float) -> bool:
        """Aim at errors `excess` times smaller than those of a `indicator`, or return False."""
        if self.fixed or self.is_full or self.threshold < self.usual / _MAX_TIGHTENING:
            return False
        # Errors go as the square of the error indicator, which may lie far below the threshold.
        reached = np.clip(indicator, self.threshold / 10, self.threshold)
        self.threshold = float(reached / np.clip(_MARGIN * np.sqrt(excess), *_TIGHTENINGS))
        return True

    def relax(self) -> None:
        """Move the threshold back towards the usual one."""
        self.threshold, self.is_full = min(self.usual, _RELAXATION * self.threshold), False

    def spend_slack(self) -> bool:
        """Let the threshold rise, since the mesh is at its limit; or return False if it may not."""
        if self.threshold >= self.usual:
            if self.slack == 1:
                return False
            looser = min(self.slack, _YIELDING)
            self.usual, self.slack = looser * self.usual, self.slack / looser
        return True

    def needs_refinement(
        self, axial_profile: AxialProfile, largest: Floats | float = math.inf
    ) -> bool:
        """Return whether a solution needs a better grid, given its `largest` cells."""
        too_large = np.any(np.diff(axial_profile.edges) > 1.3 * largest)
        return not self.fixed and bool(
            too_large or axial_profile.indicator.max() > 4 * self.threshold
        )

    def following(self, axial_profile: AxialProfile, largest: float) -> Floats | None:
        """Return the edges for a solution that moves through its grid; None if its own do.

        A new grid has room to spare, and its fine cells reach ahead of each front.
        """
        edges, excess = axial_profile.edges, axial_profile.indicator / self.threshold
        wanted = np.minimum(wanted_sizes(edges, _SPARE * excess, self.degree), largest)
        at, count = cell_count((edges[1:] + edges[:-1]) / 2, wanted, 0.0, edges[-1], _AHEAD)
        if excess.max() < _KEPT and count[-1] > _WASTEFUL * len(excess):
            return None
        return divide(at, count, math.ceil(count[-1]))

    def plan(
        self, profiles: Sequence[AxialProfile], weights: Floats, largest: Floats | float = math.inf
    ) -> GridPlan | Failure:
        """Return the grid for a weighted sum of solutions, of which the first is the nearest.

        A solution on its own is being refined. No cell then grows, since the highest term in a
        cell may be small by chance, and the same few cells could be moved to and fro for ever.
        """
        if (edges := self._for_packet(profiles[0], largest)) is not None:
            ends = edges[[0, -1]]
            return GridPlan(edges, ends, (ends,) * len(profiles))
        nearest, sources = profiles[0], _corresponding_landmarks(profiles)
        marks, sizes, span = weights @ np.array(sources), np.diff(nearest.edges), nearest.edges[-1]
        marks[[0, -1]] = 0, span
        if not np.all(np.diff(marks) > 0):
            return Failure("the front would leave the cylinder")
        needs_refinement = self.needs_refinement(nearest, largest)
        moved = np.abs(sources[0] - marks).max() > 0.02 * sizes.min()
        if self.fixed or not (moved or needs_refinement):
            return GridPlan(nearest.edges, marks, sources)
        edges = np.interp(nearest.edges, sources[0], marks)
        wanted = wanted_sizes(nearest.edges, nearest.indicator / self.threshold, self.degree)
        refining = len(profiles) == 1 and needs_refinement
        wanted = np.minimum(wanted, sizes) if refining else wanted
        wanted = np.minimum(wanted * np.diff(edges) / sizes, np.minimum(largest, span / 4))
        at, count = cell_count((edges[1:] + edges[:-1]) / 2, wanted, 0.0, span)
        cells = len(sizes)
        # A new count costs a new DOLFINx mesh. The lower bound must lie above 1 / _COARSENING.
        if refining or not 0.68 * cells < count[-1] <= 1.05 * cells:
            cells = math.ceil((1.0 if refining else 1.25) * count[-1])
        elif not needs_refinement and nearest.indicator.max() < _KEPT * self.threshold:
            # Cells that only travel keep their errors, which extrapolation then does not amplify.
            return GridPlan(edges, marks, sources)
        if cells > self.max_cells:
            return Failure(f"the mesh would need more than its limit of {self.max_cells} cells")
        return GridPlan(divide(at, count, cells), marks, sources)

    def _for_packet(self, axial_profile: AxialProfile, largest: Floats | float) -> Floats | None:
        """Return equal cells, if the solution is a faint packet of waves and they are not too many.

        Such a packet spreads as it fades, and the differing errors of unequal cells would trap it.
        """
        if self.fixed or not axial_profile.is_faint_packet:
            return None
        edges, excess = axial_profile.edges, axial_profile.indicator / self.threshold
        are_equal = np.ptp(np.diff(edges)) < 1e-9 * edges[-1]
        if are_equal and excess.max() < _KEPT and not self.needs_refinement(axial_profile, largest):
            return edges
        size = np.minimum(wanted_sizes(edges, excess, self.degree, math.inf), largest).min()
        cells = math.ceil(edges[-1] / size)
        return np.linspace(0, edges[-1], cells + 1) if cells <= _MAX_EQUAL else None
