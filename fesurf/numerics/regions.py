"""The part of a plane in which any of some functions is negative, by marching squares.

Only every second line of the grid is searched. The edges that those lines meet are then followed
from cell to cell.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise, product

import numpy as np
import scipy

from fesurf.arrays import Floats

type Node = tuple[int, int]  # of the grid; a cell goes by its first corner
type Point = tuple[float, float]

RESOLUTION = 1 / 64  # of a side of a cell: a point of the edge lies so near to the true one


@dataclass(frozen=True)
class Witness:
    """The reason why a point belongs to a region: a function that is negative there."""

    label: float
    function: Callable[[float, float], float]


type Search = Callable[[float, float], Witness | None]


@dataclass(frozen=True)
class Region:
    """Polygons that tile a region, and the segments of its edge, whose two ends have labels."""

    polygons: list[Floats]
    segments: Floats  # by segment, end and coordinate
    labels: Floats  # by segment and end: that of the function which vanishes there

    @property
    def curves(self) -> list[Floats]:
        """The edge of the region, with the segments joined end to start. Rows are x, y, label."""
        ends = np.concatenate([self.segments, self.labels[..., None]], axis=-1)
        following = {tuple(start): tuple(end) for start, end in ends.tolist()}
        loose_ends, curves = following.keys() - following.values(), []
        for start in [*sorted(loose_ends), *following]:
            curve = [start]
            while curve[-1] in following:
                curve.append(following.pop(curve[-1]))
            curves += [np.array(curve)] * (len(curve) > 1)
        return curves


def region(search: Search, xs: Floats, ys: Floats) -> Region:
    """Return where a `search` finds a witness. An island within two cells may be missed.

    The search may be costly, since it must rule out every function, and each one alone is cheap.
    """
    known = cache(search)

    def point(node: Node) -> Point:
        return float(xs[node[0]]), float(ys[node[1]])

    def is_inside(node: Node) -> bool:
        return known(*point(node)) is not None

    @cache
    def crossing(inside: Node, outside: Node) -> tuple[Point, float]:
        return _crossing(known, point(inside), point(outside))

    on_edge, polygons, ends = _cells_on_edge(is_inside, len(xs), len(ys)), [], []
    for cell in product(range(len(xs) - 1), range(len(ys) - 1)):
        if cell not in on_edge:
            searched = cell[0] + cell[0] % 2, cell[1] + cell[1] % 2  # one of its corners
            whole = np.array([point(corner) for corner, _ in _sides(cell)])
            polygons += [whole] * is_inside(searched)
            continue
        outline, crossings = [], []
        for here, there in _sides(cell):
            outline += [point(here)] * is_inside(here)
            if is_inside(here) != is_inside(there):
                pair = (here, there) if is_inside(here) else (there, here)
                crossings.append(crossing(*pair))
                outline.append(crossings[-1][0])
        polygons.append(np.array(outline))
        # A segment runs from where the outline leaves the region to where it comes back.
        ends += crossings if is_inside(cell) else crossings[1:] + crossings[:1]
    places, labels = (np.array([end[part] for end in ends], dtype=float) for part in (0, 1))
    return Region(polygons, places.reshape(-1, 2, 2), labels.reshape(-1, 2))


def _sides(cell: Node) -> Iterator[tuple[Node, Node]]:
    i, j = cell
    return pairwise([(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1), (i, j)])


def _cells_on_edge(is_inside: Callable[[Node], bool], columns: int, rows: int) -> set[Node]:
    """Return the cells that an edge passes through. Both numbers of nodes are odd."""
    assert columns % 2 == rows % 2 == 1
    crossed: list[tuple[Node, Node]] = []
    for (i, j), (di, dj) in product(
        product(range(0, columns, 2), range(0, rows, 2)), [(1, 0), (0, 1)]
    ):
        first, middle, last = ((i + step * di, j + step * dj) for step in range(3))
        if last[0] < columns and last[1] < rows and is_inside(first) != is_inside(last):
            crossed.append((middle, last if is_inside(middle) == is_inside(first) else first))
    cells: set[Node] = set()
    while crossed:
        (i, j), (k, _) = sorted(crossed.pop())
        for cell in {(i, j), (i, j - 1) if k > i else (i - 1, j)} - cells:
            if 0 <= cell[0] < columns - 1 and 0 <= cell[1] < rows - 1:
                cells.add(cell)
                crossed += [(a, b) for a, b in _sides(cell) if is_inside(a) != is_inside(b)]
    return cells


def _crossing(search: Search, inside: Point, outside: Point) -> tuple[Point, float]:
    """Return where the region ends between two points, and the label of the last witness.

    That is the root of one witness, unless a search just beyond it finds another.
    """

    def at(share: float) -> Point:
        x, y = (
            b if share == 1 else a + share * (b - a) for a, b in zip(inside, outside, strict=True)
        )
        return x, y

    share, witness = 0.0, search(*inside)
    assert witness is not None
    while True:
        root = _root(witness, at, share)
        share = min(root + RESOLUTION / 2, 1.0)
        if (another := search(*at(share))) is None:
            return at(root), witness.label
        witness = another


def _root(witness: Witness, at: Callable[[float], Point], start: float) -> float:
    """Return the share of a side, from `start` on, at which a witness ends."""

    @cache
    def value(share: float) -> float:
        found = witness.function(*at(share))
        return 1.0 if math.isnan(found) else found

    if value(start) >= 0:
        return start
    if value(1.0) <= 0:
        return 1.0
    return float(scipy.optimize.brentq(value, start, 1.0, xtol=RESOLUTION / 4))
