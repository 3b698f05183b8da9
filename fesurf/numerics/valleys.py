"""The least value of a smooth function of a few variables, each of which spans decades."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fesurf.arrays import Floats

type Place = tuple[float, ...]
type Function = Callable[[Sequence[Place]], Floats]  # infinite where there is nothing to look for

_SHALLOW = 0.6  # a dip that keeps this share of its highest neighbour does not reach zero
_FINEST = 2e-3  # relative: the last step of a variable that is continuous
_FLAT_ABOVE, _FLAT_BELOW = 1.0, 0.02  # above zero only the sign matters; below, the place too
_CLEARLY = 1e-8  # below zero: the answer is settled, and further dips are left alone
_HASTE = 1.5  # of a step that has led downhill, so that a long valley takes few
_MAX_DIPS = 12  # the deepest are followed; more than so many lie along the same valleys


@dataclass(frozen=True)
class Ladder:
    """The values at which a variable is tried. All are multiples of `unit`, unless that is 0."""

    rungs: Floats
    unit: float

    @classmethod
    def of(cls, values: Sequence[float] | Floats, unit: float) -> "Ladder":
        """Return the ladder of the multiples that are nearest to some values."""
        return cls(np.unique(np.round(np.divide(values, unit)) * unit if unit else values), unit)

    def around(self, value: float, step: float) -> list[float]:
        """Return a value, and those a step to each side that lie within the ladder."""
        near = np.clip([value - step, value + step], self.rungs[0], self.rungs[-1])
        return [value, *Ladder.of(near, self.unit).rungs.tolist()]

    def first_step(self, index: int) -> float:
        """Return half of the way from a rung to its further neighbour."""
        return float(np.diff(self.rungs[max(index - 1, 0) : index + 2]).max(initial=0.0)) / 2

    def least_step(self, value: float) -> float:
        """Return the step at which a search ends."""
        return float(max(self.unit, _FINEST * value, 0 if self.unit else _FINEST * self.rungs[1]))


def geometric(low: float, high: float, ratio: float) -> Floats:
    """Return values from `low` that rise by a ratio, up to the first that reaches `high`."""
    return low * ratio ** np.arange(max(math.ceil(math.log(high / low, ratio)), 0) + 1.0)


def lowest(
    function: Function, ladders: Sequence[Ladder], precise: Function | None = None
) -> tuple[float, Place]:
    """Return the least value and its place. Unless it is near zero, only its sign is certain.

    The function is tried on all rungs, and followed down from each dip that may reach zero. For
    that, a `precise` one may take its place.
    """
    places = list(itertools.product(*(ladder.rungs.tolist() for ladder in ladders)))
    values = function(places)
    known = {} if precise else dict(zip(places, values.tolist(), strict=True))
    grid = values.reshape([len(ladder.rungs) for ladder in ladders])
    found = []
    for dip, is_deep in _dips(grid)[:_MAX_DIPS]:
        place = places[np.ravel_multi_index(dip, grid.shape)]
        steps = [ladder.first_step(index) for ladder, index in zip(ladders, dip, strict=True)]
        if is_deep:
            found.append(_descent(precise or function, ladders, place, steps, known))
        else:
            found.append((float(grid[dip]), place))
        if found[-1][0] < -_CLEARLY:
            break
    return min(found)


def _dips(grid: Floats) -> list[tuple[tuple[int, ...], bool]]:
    """Return the values below their neighbours on each axis, lowest first; and if deeply so."""
    sides = []
    for axis in range(grid.ndim):
        padded = np.pad(grid, [(int(axis == other),) * 2 for other in range(grid.ndim)], "edge")
        sides += [np.delete(padded, ends, axis) for ends in ([0, 1], [-2, -1])]
    highest = np.where(np.isfinite(np.array(sides)), sides, -np.inf).max(axis=0)
    found = np.argwhere((grid <= np.min(sides, axis=0)) & np.isfinite(grid))
    dips = sorted(map(tuple, found.tolist()), key=lambda dip: grid[dip])
    return [(dip, bool(grid[dip] < max(_SHALLOW * highest[dip], 0))) for dip in dips]


def _descent(
    function: Function,
    ladders: Sequence[Ladder],
    place: Place,
    steps: list[float],
    known: dict[Place, float],
) -> tuple[float, Place]:
    """Search by a pattern: move to the lowest place around and step further, or halve all."""
    longest = steps
    while True:
        least = [ladder.least_step(value) for ladder, value in zip(ladders, place, strict=True)]
        steps = list(map(max, steps, least))
        around = list(itertools.product(*map(Ladder.around, ladders, place, steps)))
        if new := list(dict.fromkeys(other for other in around if other not in known)):
            known.update(zip(new, function(new).tolist(), strict=True))
        here = known[place]
        if (best := min(around, key=known.__getitem__)) != place:
            moves = zip(steps, longest, best, place, strict=True)
            place = best
            steps = [min(_HASTE * step, most) if a != b else step for step, most, a, b in moves]
        elif steps == least or max(map(known.__getitem__, around)) - here < _flat(here):
            return here, place
        else:
            steps = [step / 2 for step in steps]


def _flat(value: float) -> float:
    """Return a rise around a value that is too little for a closer search to matter."""
    return (_FLAT_ABOVE if value > 0 else _FLAT_BELOW) * abs(value)
