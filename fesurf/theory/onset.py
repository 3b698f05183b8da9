"""Where a path of uniform states first gives way."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from fesurf.case import Specimen
from fesurf.continuation import Point, between
from fesurf.errors import SolverError
from fesurf.theory.path import UniformPath, UniformState
from fesurf.theory.waves import LONG

type Test = Callable[[UniformState], float]

WRINKLING = (
    "the surface wrinkles at arbitrarily short wavelengths, which is a loss of ellipticity "
    "and outside the model"
)
_ROUNDING = 1e-10  # of a margin, whose scale is 1


@dataclass(frozen=True)
class Critical:
    """A uniform state at which one wave is neutral."""

    point: Point[UniformState]
    wavenumber: float
    wrinkles: bool = False

    def mode(self, half_length: float) -> int:
        """The number of half waves in a finite cylinder."""
        return round(self.wavenumber * half_length / math.pi)


def margin_at(wavenumber: float) -> Test:
    """The test that falls to zero where one wave is neutral."""
    return lambda state: state.waves.margin(wavenumber)


def first_bracket(
    path: UniformPath, test: Test
) -> tuple[Point[UniformState], Point[UniformState]] | None:
    """The first two points of the path between which `test` turns negative."""
    seen: list[tuple[Point[UniformState], float]] = []
    for point in path:
        value = test(point.state)
        if seen and value <= 0 < seen[-1][1]:
            return seen[-1][0], point
        seen = [*seen[-2:], (point, value)]
        if len(seen) == 3 and (dip := _hidden_dip(path, test, seen)) is not None:
            return seen[0][0], dip
    return None


def _hidden_dip(
    path: UniformPath, test: Test, three: list[tuple[Point[UniformState], float]]
) -> Point[UniformState] | None:
    """A negative value near a low minimum: the path may only graze the unstable region."""
    for _ in range(8):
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
    if path.specimen.core == "rigid":
        return None
    return first_root(path, lambda state: state.section.stiffness)


def exact_onset(path: UniformPath, mode: int | None = None) -> Critical | None:
    """The first wave to go unstable in 3d, or the point where the given `mode` does."""
    if mode not in path.onsets:
        path.onsets[mode] = _search(path, mode)
    found: Critical | None = path.onsets[mode]
    return found


def _search(path: UniformPath, mode: int | None) -> Critical | None:
    length = path.specimen.half_length
    if mode is not None:
        wavenumber = mode * math.pi / length
        point = first_root(path, margin_at(wavenumber))
        return None if point is None else Critical(point, wavenumber)

    def tension(state: UniformState) -> float:
        return _ROUNDING - state.waves.compression

    def weakest(state: UniformState) -> float:
        rough = state.waves.weakest(length, refine=False)[0]
        return rough if tension(state) > 0 else min(rough, tension(state))

    bracket = first_bracket(path, weakest)
    last = bracket[1] if bracket else list(path)[-1]
    if bracket is None and last.state.waves.weakest(length)[0] > 0:
        return None
    found = None
    if tension(last.state) <= 0:
        last = _root_before(path, last, tension)
        found = Critical(last, math.inf, wrinkles=True)
    # Each pass steps back to where the weakest wave of the last candidate was neutral.
    for _ in range(40):
        margin, wavenumber = last.state.waves.weakest(length)
        if margin > -_ROUNDING and (found is not None or margin > _ROUNDING):
            break
        shortest = wavenumber > 0.9 * last.state.waves.wavenumbers[-1] > math.pi / length
        if margin < 0:
            last = _root_before(path, last, margin_at(wavenumber))
        found = Critical(last, wavenumber, wrinkles=bool(shortest))
    if found is not None and math.isinf(length):
        wavenumber = wavenumber if wavenumber > 1e3 * LONG else 0.0
        return found if found.wrinkles else replace(found, wavenumber=wavenumber)
    return found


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
    margins = [state.waves.weakest(specimen.half_length)[0], _ROUNDING - state.waves.compression]
    return min(*margins, state.section.stiffness if specimen.force_controlled else math.inf)


def stable_path(specimen: Specimen) -> UniformPath | None:
    """The uniform path from the first stable state on; None if it has none."""
    path = UniformPath(specimen)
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
