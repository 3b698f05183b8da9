"""Where a path of uniform states first loses stability."""

import math
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

from fesurf.continuation import Point
from fesurf.errors import SolverError
from fesurf.numerics.edges import MAX_CANDIDATES
from fesurf.theory.crossings import first_bracket, first_root, root_before
from fesurf.theory.path import Test, UniformPath, UniformState
from fesurf.theory.waves import LONG, MARGIN_NOISE

WRINKLING = (
    "the surface wrinkles at arbitrarily short wavelengths, which is a loss of ellipticity "
    "and outside the model"
)
MAX_REFINEMENTS = 3  # of the Ritz basis; after them rounding outweighs what a larger one gains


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
        """Return the number of half waves in a finite cylinder."""
        return round(self.wavenumber * half_length / math.pi)


def margin_at(wavenumber: float) -> Test:
    """Return the test that falls to zero where one wave is neutral, or the limit of short ones."""
    if math.isinf(wavenumber):
        return lambda state: state.waves.short.limit()
    return lambda state: state.waves.margin(wavenumber)


def long_wave_onset(path: UniformPath) -> Point[UniformState] | None:
    """Return the paper's criterion, Φ'' = 0."""

    def stiffness(state: UniformState) -> float:
        return state.uniform.stiffness

    point = None if path.specimen.cross_section.is_anchored else first_root(path, stiffness)
    if point is None or path.specimen.cross_section.is_homogeneous:
        return point
    return replace(point, error=path.problem.root_error(point, stiffness))


_ONSETS = WeakKeyDictionary[UniformPath, dict[int | None, Critical | None]]()  # by path and mode


def exact_onset(path: UniformPath, mode: int | None = None) -> Critical | None:
    """Return the first wave to go unstable in 3d, or the point where the given `mode` does."""
    known = _ONSETS.setdefault(path, {})
    if mode not in known:
        known[mode] = _confirmed(path, mode)
    return known[mode]


def _confirmed(path: UniformPath, mode: int | None) -> Critical | None:
    """Return the onset in the first Ritz basis that a larger one confirms, or the best found."""
    aim, tried = 0.1 * path.specimen.solver.tolerance, []
    for _ in range(MAX_REFINEMENTS + 1):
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
    """Return how far a larger basis moves an onset, and the wave of an infinite cylinder."""
    if found.wrinkles and not _is_stable(path, found.point.state):
        return 1.0  # a wave of finite length may come first
    error = path.problem.root_error(found.point, margin_at(found.wavenumber))
    if math.isinf(path.specimen.half_length) and 0 < found.wavenumber < math.inf:
        finer = path.problem.refined().state_at(found.point.state.scalars)
        error = max(error, abs(finer.waves.polished(found.wavenumber) / found.wavenumber - 1))
    return error


def _stays_stable(path: UniformPath) -> bool:
    """Return whether a larger basis confirms the least margin of a path that is stable."""
    length, states = path.specimen.half_length, [point.state for point in path]
    return _is_stable(path, min(states[1:] or states, key=lambda s: s.waves.weakest(length)[0]))


def _is_stable(path: UniformPath, state: UniformState) -> bool:
    """Return whether a larger basis finds about the same least margin in a state."""
    finer = path.problem.refined().state_at(state.scalars)
    coarse, fine = (each.waves.weakest(path.specimen.half_length)[0] for each in (state, finer))
    return fine > coarse - 0.1 * abs(coarse) - 10 * MARGIN_NOISE


def _search(path: UniformPath, mode: int | None) -> Critical | None:
    """Return the onset in the basis of a path."""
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
        found = Critical(root_before(path, bracket[1], limit), math.inf)
    else:
        wavenumber = wanted if mode else bracket[1].state.waves.weakest(length)[1]
        found = Critical(root_before(path, bracket[1], margin_at(wavenumber)), wavenumber)
    if mode is None:
        return _earliest(path, found)
    if found.wrinkles and found.point.state.waves.margin(wanted) < 0:
        return Critical(root_before(path, found.point, margin_at(wanted)), wanted)
    return found


def _earliest(path: UniformPath, found: Critical) -> Critical:
    """Step back to where the weakest wave of each candidate was neutral, until none is weaker."""
    length = path.specimen.half_length
    for _ in range(MAX_CANDIDATES):
        waves = found.point.state.waves
        margin, wavenumber = waves.weakest(length)
        if wavenumber > 0.9 * waves.shortest > math.pi / length:
            return replace(found, wavenumber=math.inf) if margin < MARGIN_NOISE else found
        if margin > -MARGIN_NOISE or wavenumber == found.wavenumber:
            break
        earlier = root_before(path, found.point, margin_at(wavenumber))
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
