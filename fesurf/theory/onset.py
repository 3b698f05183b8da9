"""Where a path of uniform states first gives way."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

from fesurf.arrays import Floats
from fesurf.equilibrium.bordering import Frame
from fesurf.errors import SolverError
from fesurf.numerics.continuation import Point, between
from fesurf.specimen import Specimen
from fesurf.theory.path import Test, UniformPath, UniformProblem, UniformState
from fesurf.theory.start import reached, states_at_start
from fesurf.theory.waves import LONG

type Sample = tuple[Point[UniformState], float]

WRINKLING = (
    "the surface wrinkles at arbitrarily short wavelengths, which is a loss of ellipticity "
    "and outside the model"
)
_ROUNDING = 1e-10  # of a margin, whose scale is 1
_BESIDE = 1e-4  # of a step: near enough to an end to tell the slope there
_MAX_HALVINGS = 16  # of a step, towards a dip: a narrower one is shallower than rounding
_MAX_REFINEMENTS = 3  # of the Ritz basis; after them rounding outweighs what a larger one gains
_MAX_CANDIDATES = 200  # waves that each turn out to give way before the last one


@dataclass(frozen=True)
class Critical:
    """A uniform state at which one wave is neutral. Its point has the error of the Ritz basis."""

    point: Point[UniformState]
    wavenumber: float

    @property
    def wrinkles(self) -> bool:
        """Whether that wave is the limit of short ones."""
        return math.isinf(self.wavenumber)

    def mode(self, half_length: float) -> int:
        """The number of half waves in a finite cylinder."""
        return round(self.wavenumber * half_length / math.pi)


def margin_at(wavenumber: float) -> Test:
    """The test that falls to zero where one wave is neutral, or the limit of short ones."""
    if math.isinf(wavenumber):
        return lambda state: state.waves.short.limit()
    return lambda state: state.waves.margin(wavenumber)


def first_bracket(
    path: UniformPath, test: Test, reach: float = math.inf
) -> tuple[Point[UniformState], Point[UniformState]] | None:
    """The first two points of the path between which `test` turns negative, within `reach`."""
    seen: list[Sample] = []
    for sample in _samples(path, test, reach):
        if seen and sample[1] <= 0 < seen[-1][1]:
            return seen[-1][0], sample[0]
        seen = [*seen[-2:], sample]
        if len(seen) == 3 and (dip := _hidden_dip(path, test, seen)) is not None:
            return seen[0][0], dip
    return None


def _samples(path: UniformPath, test: Test, reach: float) -> Iterator[Sample]:
    """The points with their values. A low end gets a close neighbour, to show a dip beside it."""

    def beside(end: Sample, other: Sample) -> Iterator[Sample]:
        if 0 < end[1] < other[1] / 2:
            first, second = sorted((end[0], other[0]), key=lambda point: point.arclength)
            point = between(
                path.problem, first, second, _BESIDE if first is end[0] else 1 - _BESIDE
            )
            yield point, test(point.state)

    points = takewhile(lambda point: point.arclength <= reach, path)
    for index, (earlier, later) in enumerate(pairwise((p, test(p.state)) for p in points)):
        if index == 0:
            yield earlier
            yield from beside(earlier, later)
        if later[0].parameter == path.specimen.stop / path.problem.frame.parameter:
            yield from beside(later, earlier)
        yield later


def _hidden_dip(path: UniformPath, test: Test, three: list[Sample]) -> Point[UniformState] | None:
    """A negative value near a low minimum: the path may only graze the unstable region."""
    for _ in range(_MAX_HALVINGS):
        (left, a), (middle, b), (right, c) = three
        if not 0 < b < min(a, c) or b > max(a, c) - b:
            break
        sides = (
            between(path.problem, left, middle, 0.5),
            between(path.problem, middle, right, 0.5),
        )
        early, late = ((point, test(point.state)) for point in sides)
        five = [three[0], early, three[1], late, three[2]]
        lowest = min((1, 2, 3), key=lambda index: five[index][1])
        if five[lowest][1] <= 0:
            return five[lowest][0]
        three = five[lowest - 1 : lowest + 2]
    return None


def first_root(path: UniformPath, test: Test) -> Point[UniformState] | None:
    """The first state of the path at which `test` falls to zero."""
    bracket = first_bracket(path, test)
    return None if bracket is None else path.root(*bracket, test)


def long_wave_onset(path: UniformPath) -> Point[UniformState] | None:
    """The paper's criterion, Φ'' = 0."""

    def stiffness(state: UniformState) -> float:
        return state.section.stiffness

    point = None if path.specimen.core == "rigid" else first_root(path, stiffness)
    if point is None or path.specimen.core == "solid":
        return point
    return replace(point, error=path.problem.root_error(point, stiffness))


def exact_onset(path: UniformPath, mode: int | None = None) -> Critical | None:
    """The first wave to go unstable in 3d, or the point where the given `mode` does."""
    if mode not in path.onsets:
        path.onsets[mode] = _confirmed(path, mode)
    found: Critical | None = path.onsets[mode]
    return found


def _confirmed(path: UniformPath, mode: int | None) -> Critical | None:
    """The onset in the first Ritz basis that a larger one agrees with, or else the best found."""
    aim, tried = 0.1 * path.specimen.solver.tolerance, []
    for _ in range(_MAX_REFINEMENTS + 1):
        found = _search(path, mode)
        if found is None and (mode is not None or _stays_stable(path)):
            return None
        if found is not None:
            tried.append((error := _error(path, found), found))
            if error < aim:
                break
        path = path.refined()
    if not tried:
        raise SolverError("the Ritz basis cannot tell whether the uniform state stays stable")
    error, best = min(tried, key=lambda pair: pair[0])
    return replace(best, point=replace(best.point, error=error))


def _error(path: UniformPath, found: Critical) -> float:
    """How far a larger basis moves an onset, and the wave of an infinite cylinder."""
    if found.wrinkles and not _is_stable(path, found.point.state):
        return 1.0  # a wave of finite length may come first
    error = path.problem.root_error(found.point, margin_at(found.wavenumber))
    if math.isinf(path.specimen.half_length) and 0 < found.wavenumber < math.inf:
        finer = path.problem.refined().state_at(found.point.state.controls)
        error = max(error, abs(finer.waves.polished(found.wavenumber) / found.wavenumber - 1))
    return error


def _stays_stable(path: UniformPath) -> bool:
    """Whether a larger basis confirms the least margin of a path that has no unstable wave."""
    length, states = path.specimen.half_length, [point.state for point in path]
    return _is_stable(path, min(states[1:] or states, key=lambda s: s.waves.weakest(length)[0]))


def _is_stable(path: UniformPath, state: UniformState) -> bool:
    """Whether a larger basis finds about the same least margin in a state."""
    finer = path.problem.refined().state_at(state.controls)
    coarse, fine = (each.waves.weakest(path.specimen.half_length)[0] for each in (state, finer))
    return fine > coarse - 0.1 * abs(coarse) - 10 * _ROUNDING


def _search(path: UniformPath, mode: int | None) -> Critical | None:
    length = path.specimen.half_length
    wanted = math.inf if mode is None else mode * math.pi / length
    # The limit of short waves has a search of its own, as it may dip below zero between two points.
    limit = margin_at(math.inf)

    def weakest(state: UniformState) -> float:
        if limit(state) <= 0:
            return limit(state)
        return state.waves.weakest(length)[0] if mode is None else state.waves.margin(wanted)

    bracket = first_bracket(path, weakest)
    reach = bracket[1].arclength if bracket else math.inf
    if (wrinkled := first_bracket(path, limit, reach)) is not None:
        found = Critical(path.root(*wrinkled, limit), math.inf)
    elif bracket is None:
        return None
    elif limit(bracket[1].state) <= 0:
        found = Critical(_root_before(path, bracket[1], limit), math.inf)
    else:
        wavenumber = wanted if mode else bracket[1].state.waves.weakest(length)[1]
        found = Critical(_root_before(path, bracket[1], margin_at(wavenumber)), wavenumber)
    if mode is None:
        return _earliest(path, found)
    if found.wrinkles and found.point.state.waves.margin(wanted) < 0:
        return Critical(_root_before(path, found.point, margin_at(wanted)), wanted)
    return found


def _earliest(path: UniformPath, found: Critical) -> Critical:
    """Step back to where the weakest wave of each candidate was neutral, until none is weaker."""
    length = path.specimen.half_length
    for _ in range(_MAX_CANDIDATES):
        waves = found.point.state.waves
        margin, wavenumber = waves.weakest(length)
        if wavenumber > 0.9 * waves.shortest > math.pi / length:
            return replace(found, wavenumber=math.inf) if margin < _ROUNDING else found
        if margin > -_ROUNDING or wavenumber == found.wavenumber:
            break
        earlier = _root_before(path, found.point, margin_at(wavenumber))
        stalled = earlier.arclength >= found.point.arclength  # its margin is all rounding
        found = Critical(earlier, wavenumber)
        if stalled:
            break
    else:
        raise SolverError("the first of the unstable waves could not be singled out")
    if math.isfinite(length) or found.wrinkles:
        return found
    long = found.wavenumber < 1e3 * LONG
    return replace(found, wavenumber=0.0 if long else waves.polished(wavenumber))


def _root_before(path: UniformPath, last: Point[UniformState], test: Test) -> Point[UniformState]:
    earlier = []
    for point in path:
        if point.arclength >= last.arclength:
            break
        earlier.append(point)
    for point in reversed(earlier):
        if test(point.state) > 0:
            return path.root(point, last, test)
        last = point
    return last


def stability(specimen: Specimen, state: UniformState) -> float:
    """Positive if a uniform state is stable in every way that the ends allow."""
    if (limit := state.waves.short.limit()) <= 0:
        return limit
    margin = state.waves.weakest(specimen.half_length)[0]
    return min(limit, margin, state.section.stiffness if specimen.force_controlled else math.inf)


def stable_starts(specimen: Specimen) -> list[Floats]:
    """The controls of the stable states at the start; if none is stable, of the others."""
    states = states_at_start(specimen)
    if len(states) == 1:
        return states
    problem = UniformProblem(Frame(specimen, 1.0, 1.0))
    return [c for c in states if stability(specimen, problem.state_at(c)) > 0] or states


def stable_path(specimen: Specimen, starts: list[Floats] | None = None) -> UniformPath | None:
    """The uniform path from the first stable state on; None if it has none."""
    path = UniformPath(specimen, reached(specimen, starts or stable_starts(specimen)))
    if stability(specimen, next(iter(path)).state) > 0:
        return path
    bracket = first_bracket(path, lambda state: -stability(specimen, state))
    if bracket is None:
        return None
    edge = path.root(*bracket, lambda state: stability(specimen, state))
    for fraction in (1e-6, 1e-4, 1e-2):  # just inside, so that the first row is stable
        try:
            inside = between(path.problem, edge, bracket[1], fraction)
        except SolverError:
            continue
        if stability(specimen, inside.state) > 0:
            return UniformPath(specimen, inside.state.controls)
    return UniformPath(specimen, bracket[1].state.controls)
