"""Where uniform states that are otherwise stable lose stability to an azimuthal mode."""

import math
from dataclasses import dataclass, replace
from itertools import groupby, takewhile
from weakref import WeakKeyDictionary

from fesurf.continuation import Point
from fesurf.errors import SolverError
from fesurf.numerics.edges import EdgeFinder
from fesurf.theory.azimuthal.waves import WRINKLES, Wave
from fesurf.theory.crossings import bracket_among
from fesurf.theory.onset import MAX_REFINEMENTS, exact_onset
from fesurf.theory.path import Test, UniformPath, UniformState
from fesurf.theory.waves import LONG, MARGIN_NOISE

type Points = list[Point[UniformState]]

_STRIDE = 4  # of the path's points, for a search over all waves; a low margin gets more
_CLEAR = 0.1  # a margin from a glance, which a closer look will not bring to zero
_INSIDE = 1e-4  # of a step: so far from an edge of stability, a margin is clear of rounding
_TIE = 1e-8  # of arclength: two roots so near are those of one limit of short waves


@dataclass(frozen=True)
class Neutral:
    """A state on the edge of stability, and its wave. The point has the error of the basis."""

    point: Point[UniformState]
    wave: Wave


@dataclass(frozen=True)
class Window:
    """The part of a path that is stable to azimuthal modes, as far as it is otherwise stable.

    It `opens` later than the start if that is unstable. If no part is stable, it `closes` at the
    very start. A surface that has no energy may crease from `crease` on.
    """

    opens: Neutral | None = None
    closes: Neutral | None = None
    crease: Point[UniformState] | None = None


_WINDOWS = WeakKeyDictionary[UniformPath, Window]()


def stable_window(path: UniformPath) -> Window:
    """Return the stable window of a path."""
    if path not in _WINDOWS:
        _WINDOWS[path] = _window(path)
    return _WINDOWS[path]


def _stable_stretches(path: UniformPath) -> list[Points]:
    """Return the points up to the first axisymmetric wave, without those between two folds."""
    onset = exact_onset(path)
    reach = onset.point.arclength if onset else math.inf
    points = list(takewhile(lambda point: point.arclength < reach, path))
    runs = groupby([*points, onset.point] if onset else points, lambda point: not point.unstable)
    return [list(run) for is_stable, run in runs if is_stable] or [[path.first]]


def _window(path: UniformPath) -> Window:
    (points, *after_snapping), opens, closes = _stable_stretches(path), None, None
    margin, wave = points[0].state.azimuthal_waves.glance(path.specimen.half_length)
    if margin <= 0:
        if (found := _opening(path, points)) is None:
            return Window(closes=Neutral(replace(points[0], error=0.0), wave))
        opens, points = found
    closes, passed = _first_closing(path, [points, *after_snapping])
    if closes and closes.wave == WRINKLES and (onset := exact_onset(path)) and onset.wrinkles:
        closes = None if closes.point.arclength > onset.point.arclength - _TIE else closes
    opens, closes = (each and _confirmed(path, each) for each in (opens, closes))
    return Window(opens, closes, _crease(path, passed))


def later_window(path: UniformPath, stretches: list[Points]) -> Window:
    """Return the window of some otherwise stable stretches of a path that a branch rejoins."""
    closes, passed = _first_closing(path, stretches)
    return Window(closes=closes and _confirmed(path, closes), crease=_crease(path, passed))


def _first_closing(path: UniformPath, stretches: list[Points]) -> tuple[Neutral | None, Points]:
    """Return where some stretches first lose stability, and their points up to there."""
    passed: Points = []
    for stretch in stretches:
        if closes := _closing(path, stretch):
            return closes, [*passed, *_before(stretch, closes.point), closes.point]
        passed += stretch
    return None, passed


def _before(points: Points, end: Point[UniformState]) -> Points:
    return [point for point in points if point.arclength < end.arclength]


def _margin_at(wave: Wave) -> Test:
    return lambda state: state.azimuthal_waves.margin(wave)


def _glance(path: UniformPath) -> Test:
    return lambda state: state.azimuthal_waves.glance(path.specimen.half_length)[0]


def _opening(path: UniformPath, points: Points) -> tuple[Neutral, Points] | None:
    """Return where an unstable start becomes stable, and the points from just past there on."""
    glance = _glance(path)
    if (bracket := bracket_among(path, points, lambda state: -glance(state))) is None:
        return None
    unstable, stable = bracket
    later = [stable, *(point for point in points if point.arclength > stable.arclength)]
    edge = _Edges(path).edge(later[::-1], unstable)
    point, wave = edge or (
        unstable,
        unstable.state.azimuthal_waves.glance(path.specimen.half_length)[1],
    )
    if not (later := [each for each in later if each.arclength > point.arclength]):
        return None
    return Neutral(point, wave), [path.between(point, later[0], _INSIDE), *later]


def _closing(path: UniformPath, points: Points) -> Neutral | None:
    """Return where some points first lose stability."""
    glance, sparse = _glance(path), [*points[:-1:_STRIDE], points[-1]]
    if glance(points[0].state) <= 0:
        suspects = points[:1]
    elif bracket := bracket_among(path, sparse, glance, points[-1]):
        within = [point for point in points if point.arclength > bracket[0].arclength]
        unstable = (point for point in _before(within, bracket[1]) if glance(point.state) <= 0)
        first = next(unstable, bracket[1])  # which may be just neutral, and the next one not
        suspects = [first, *[point for point in points if point.arclength > first.arclength][:1]]
    else:
        suspects = [min(sparse[1:] or sparse, key=lambda point: glance(point.state)), points[-1]]
    # The limit of short waves is cheap, and may dip below zero between any two points.
    passed = [*_before(points, suspects[-1]), suspects[-1]]
    if wrinkled := bracket_among(path, passed, _margin_at(WRINKLES), points[-1]):
        suspects = [wrinkled[1]]
    for suspect in suspects:
        if edge := _Edges(path).edge(_before(points, suspect), suspect):
            return Neutral(*edge)
    return None


def _crease(path: UniformPath, points: Points) -> Point[UniformState] | None:
    def margin(state: UniformState) -> float:
        return state.azimuthal_waves.crease_margin

    for index, point in enumerate(points):
        if margin(point.state) < 0:
            return path.root(points[index - 1], point, margin) if index else point
    return None


@dataclass(frozen=True)
class _Edges(EdgeFinder[Point[UniformState], Wave]):
    path: UniformPath

    def along(self, place: Point[UniformState]) -> float:
        return place.arclength

    def unstable_mode(self, place: Point[UniformState], neutral: Wave | None) -> Wave | None:
        waves, length = place.state.azimuthal_waves, self.path.specimen.half_length
        if waves.limit <= 0 and neutral != WRINKLES:
            return WRINKLES
        if waves.weakest(length)[0] > _CLEAR:
            return None
        margin, wave = waves.weakest(length, closely=True)
        return wave if margin < -MARGIN_NOISE else None

    def margin(self, place: Point[UniformState], mode: Wave) -> float:
        return place.state.azimuthal_waves.margin(mode)

    def root(
        self, earlier: Point[UniformState], later: Point[UniformState], mode: Wave
    ) -> Point[UniformState]:
        return self.path.root(earlier, later, _margin_at(mode))


def _confirmed(path: UniformPath, found: Neutral) -> Neutral:
    """Return the state in the first Ritz basis that a larger one confirms, or the best found."""
    if found.point.label == "fold":  # past a snap, the states were unstable already
        return found
    problem, point, wave, tried = path.problem, found.point, found.wave, []
    is_free = math.isinf(path.specimen.half_length) and 1e3 * LONG < wave.axial < math.inf
    for _ in range(MAX_REFINEMENTS + 1):
        wave = point.state.azimuthal_waves.polished(wave) if is_free else wave
        problem = problem.refined()
        try:
            finer = problem.root_near(point.state.scalars, _margin_at(wave))
        except SolverError:
            break
        error = point.state.difference(finer.state)
        if is_free:
            error = max(
                error, abs(finer.state.azimuthal_waves.polished(wave).axial / wave.axial - 1)
            )
        tried.append(Neutral(replace(point, error=error), wave))
        if error < 0.1 * path.specimen.solver.tolerance:
            break
        point = replace(finer, arclength=point.arclength)
    unconfirmed = Neutral(replace(found.point, error=1.0), found.wave)
    return min(tried, key=lambda each: each.point.error or 0.0, default=unconfirmed)
