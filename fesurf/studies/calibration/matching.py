"""A measured outline laid on a computed surface, and the normal distance of each of its points.

The outline may have any origin. That of a meridian slides along the axis, and any other may also
be shifted across it and slightly turned.
"""

import math
from dataclasses import dataclass, replace
from itertools import combinations, permutations, product
from typing import NamedTuple

import numpy as np
from scipy import linalg

from fesurf.arrays import Floats
from fesurf.lab.outlines import Outline
from fesurf.numerics.sampled_surfaces import SampledSurface

_ANCHORS, _SEARCHED_POINTS, _REFINED_POINTS, _REFINED_STARTS = 120, 40, 150, 3
_MAX_STEPS, _LONGEST_STEP, _SETTLED = 12, 0.2, 2e-4  # the last two over the outline's size
_DAMPING = 1e-4  # keeps still what a straight or a round outline leaves open
_OF_OFFSET = 1e-3  # the same for the offset of the edge
_PREFERENCE = 2.0  # for the first reading of an outline, as a factor on the mean square distance
_TURN = 0.1  # radians: the standard deviation of what is left of the turn
_EDGE = 0.02  # of its size: that of the offset of the edge of a body, in a table


@dataclass(frozen=True)
class Match:
    """An outline on a surface. Each array is by point.

    Attributes:
        outline: The outline.
        size: A typical length of it.
        distances: How far outside the surface each point lies.
        slopes: Their derivatives by the parameters.
        by_placement: Those by the offset of the edge, and then by each shift and each turn.
        priors: The standard deviation of each of those unknowns, or infinity.
        normals: The outward normals, in the coordinates of the outline.
        centre: The first coordinate that the outline has at the origin of the surface.
        way: −1 if that coordinate runs against the surface's, and else 1.
        overhang: How far each point lies beyond an end of the surface.
    """

    outline: Outline
    size: float
    distances: Floats
    slopes: Floats
    by_placement: Floats
    priors: Floats
    normals: Floats
    centre: float
    way: int
    overhang: Floats


class _Placement(NamedTuple):
    """The map of a point, taken from the middle of its outline, to the surface."""

    turn: Floats
    shift: Floats

    def of(self, arms: Floats) -> Floats:
        return np.asarray(arms @ self.turn.T + self.shift)


class Matcher:
    """Matches one outline. Which way up that is, or about which axis, the first surface decides."""

    def __init__(self, outline: Outline, symmetry: str) -> None:
        self._is_meridian, self._is_cylinder = symmetry in ("", "axisymmetric"), not symmetry
        dim, other = outline.points.shape[1], outline.about_other_axis
        self._readings = [(each, np.eye(dim)) for each in (outline, other) if each]
        if outline.tracing and not self._is_meridian:
            turns = product(permutations(np.eye(2)), (1, -1))
            self._readings = [(outline, np.array([x, up * y])) for (x, y), up in turns]

    def matched(self, surface: SampledSurface, length: float) -> Match:
        """Return the best place of the outline. A cylinder's typical `length` is its radius."""
        found = []
        for number, (outline, turn) in enumerate(self._readings):
            seen = surface.seen(outline.axes)
            size = (
                length
                if self._is_cylinder
                else min(np.ptp(outline.points, axis=0).max(), seen.extent) / 2
            )
            search = _Search(seen, outline, size, self._is_meridian)
            cost, placement = search.best(turn)
            found.append((cost * (_PREFERENCE if number else 1), number, search, placement))
        _, number, search, placement = min(found, key=lambda each: each[:2])
        self._readings = [self._readings[number]]
        match = search.match(placement)
        if self._is_cylinder:
            return replace(match, priors=np.full(2, math.inf))
        return match


class _Search:
    """The places of one outline on one surface."""

    def __init__(self, surface: SampledSurface, outline: Outline, size: float, is_meridian: bool):
        self._surface, self._outline, self._size = surface, outline, float(size)
        points, dim = outline.points, surface.dim
        self._shifts = np.eye(dim)[: 1 if is_meridian else dim]
        self._planes = [] if is_meridian else list(combinations(range(dim), 2))
        self._middle = (points.min(axis=0) + points.max(axis=0)) / 2 * self._shifts.sum(axis=0)
        self._arms = points - self._middle

    def best(self, turn: Floats) -> tuple[float, _Placement]:
        """Return the least mean square distance and its placement, in either direction along x."""
        # Sorted, so that the order of a table's rows changes nothing.
        arms = self._arms[np.lexsort(self._arms.T[::-1])]
        few, some = (
            arms[np.linspace(0, len(arms) - 1, min(count, len(arms))).astype(int)]
            for count in (_SEARCHED_POINTS, _REFINED_POINTS)
        )
        anchor = arms[np.linalg.norm(arms, axis=1).argmin()] * bool(self._planes)
        targets, starts = self._surface.spread(_ANCHORS) * self._shifts.sum(axis=0), []
        for each in self._turns(turn):
            shifts = targets - each @ anchor
            costs = np.mean(self._surface.gaps(few @ each.T + shifts[:, None]) ** 2, axis=1)
            starts += [
                (costs[i], _Placement(each, shifts[i])) for i in costs.argsort()[:_REFINED_STARTS]
            ]
        starts.sort(key=lambda start: start[0])
        refined = (self._refined(some, start) for _, start in starts[:_REFINED_STARTS])
        return min(refined, key=lambda each: each[0])

    def _turns(self, turn: Floats) -> list[Floats]:
        """Return a turn, also after the levelling of a long trace, and their mirror images."""
        turns, (x, y) = [turn], (self._arms @ turn.T).T[[0, -1]]
        if len(self._planes) == 1 and np.ptp(x) > 2 * np.ptp(self._surface.points[:, 0]):
            turns.append(self._rotation(-np.arctan(np.polyfit(x, y, 1)[:1])) @ turn)
        mirror = np.diag([-1.0, *np.ones(len(turn) - 1)])
        return turns + [mirror @ each for each in turns if not self._surface.is_mirrored(0)]

    def _rotation(self, angles: Floats) -> Floats:
        spin = np.zeros((self._surface.dim,) * 2)
        for (first, second), angle in zip(self._planes, angles, strict=True):
            spin[second, first], spin[first, second] = angle, -angle
        return np.asarray(linalg.expm(spin) if self._planes else np.eye(len(spin)))

    def _by_placement(self, turned: Floats, normals: Floats) -> Floats:
        """Return the derivatives of the distances by the offset, the shifts and the turns."""
        torques = [
            turned[:, a] * normals[:, b] - turned[:, b] * normals[:, a] for a, b in self._planes
        ]
        return np.column_stack([np.ones(len(turned)), normals @ self._shifts.T, *torques])

    def _refined(self, arms: Floats, placement: _Placement) -> tuple[float, _Placement]:
        """Return the nearest best placement of some points, by Gauss–Newton steps."""
        count, reach = len(self._shifts), float(np.abs(arms).max())
        units = np.array([self._size] * (1 + count) + [self._size / reach] * len(self._planes))
        damping = np.diag([_OF_OFFSET, *[_DAMPING] * (len(units) - 1)]) * len(arms)
        for _ in range(_MAX_STEPS):
            feet = self._surface.feet(placement.of(arms))
            rates = self._by_placement(arms @ placement.turn.T, feet.normals) * units / self._size
            step = np.linalg.solve(
                rates.T @ rates + damping, -rates.T @ feet.distances / self._size
            )
            if (longest := np.abs(step[1:]).max()) < _SETTLED:  # the rest is linear
                break
            step *= units * min(1.0, _LONGEST_STEP / longest)
            turn = self._rotation(step[1 + count :]) @ placement.turn
            placement = _Placement(turn, placement.shift + step[1 : 1 + count] @ self._shifts)
        return float(np.mean(feet.distances**2 + feet.overhang**2)), placement

    def match(self, placement: _Placement) -> Match:
        """Return the match of all points near a placement."""
        outline, (turn, shift) = self._outline, self._refined(self._arms, placement)[1]
        feet = self._surface.feet(self._arms @ turn.T + shift)
        edge = (
            max(outline.tracing.blur, 1.0) * outline.pixel_size
            if outline.tracing
            else _EDGE * self._size
        )
        return Match(
            outline,
            self._size,
            feet.distances,
            self._surface.slopes(feet),
            self._by_placement(self._arms @ turn.T, feet.normals),
            np.array([edge, *[math.inf] * len(self._shifts), *[_TURN] * len(self._planes)]),
            feet.normals @ turn,
            float((self._middle - shift @ turn)[0]),
            -1 if turn[0, 0] < 0 else 1,
            feet.overhang,
        )
