"""The vertices of a mesh at which the solution may be singular, and the kinks of a curve."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.mesh.triangulation import Triangulation, cross

_SMOOTH = 0.02  # radians: a smaller kink needs no graded cells
_POLYGON = np.radians(46)  # a larger kink is taken to be a corner that is meant
_CHAMFER = np.radians(40)  # two larger kinks alone are taken to be meant, too
_ROUNDING = 1e-5  # radians


class Corners(NamedTuple):
    """The singular vertices, and the relative error of the shape if its cells only approach it."""

    vertices: Integers
    shape_error: float
    worst: int  # the vertex at which that error is largest


def corners_of(mesh: Triangulation, kinds: Integers, is_mirror: np.ndarray) -> Corners:
    """Return the corners, given a label for each edge that tells what acts on it; 0 for nothing.

    A solution is smooth where one kind of edge goes straight on, and where an edge meets a mirror
    plane at a right angle.
    """
    edges = np.flatnonzero(kinds)
    rates = mesh.along(edges, [0.0, 1.0])[1]
    tangents = rates / np.linalg.norm(rates, axis=2, keepdims=True)
    bends = np.abs(np.arcsin(cross(tangents[:, 0], tangents[:, 1]).clip(-1, 1)))
    leaving: dict[int, list[tuple[int, Floats]]] = defaultdict(list)
    for index, (start, stop) in enumerate(mesh.ends(edges).tolist()):
        leaving[start].append((index, tangents[index, 0]))
        leaving[stop].append((index, -tangents[index, 1]))
    singular, kinked, errors = [], np.zeros(len(edges), dtype=int), {}
    for vertex, meeting in leaving.items():
        own = [(i, t) for i, t in meeting if not is_mirror[edges[i]]]
        mirrors = [t for i, t in meeting if is_mirror[edges[i]]]
        is_one_kind = len({kinds[edges[i]] for i, _ in own}) <= 1
        kink = _kink([t for _, t in own], mirrors) if is_one_kind else math.pi
        kink = math.pi if mirrors and _angle_at(mesh, vertex) > math.pi + _POLYGON else kink
        singular += [vertex] * bool(kink > _SMOOTH)
        if _ROUNDING < kink < _POLYGON:
            indices = [i for i, _ in own]
            kinked[indices] += 1
            errors[vertex] = kink, indices
    return Corners(np.array(singular, dtype=int), *_shape_error(errors, bends, kinked))


def _kink(tangents: list[Floats], mirrors: list[Floats]) -> float:
    """Return by how much the edges that leave a vertex, with their mirror images, miss a line."""
    if len(tangents) == 2 and not mirrors:
        return abs(math.atan2(cross(*tangents), -tangents[0] @ tangents[1]))
    if len(tangents) == 1 and mirrors:
        return 2 * max(math.asin(min(1.0, abs(float(tangents[0] @ each)))) for each in mirrors)
    return 0.0 if len(mirrors) == 2 and not tangents else math.pi


def _angle_at(mesh: Triangulation, vertex: int) -> float:
    """Return about the angle that the body fills at a vertex."""
    cells, places = np.nonzero(mesh.cells == vertex)
    first, second = (
        mesh.vertices[mesh.cells[cells, (places + step) % 3]] - mesh.vertices[vertex]
        for step in (1, 2)
    )
    return float(np.arctan2(cross(first, second), np.sum(first * second, axis=1)).sum())


def _shape_error(
    kinks: dict[int, tuple[float, list[int]]], bends: Floats, kinked: Integers
) -> tuple[float, int]:
    """Return the largest gap between the edges and a smooth curve, over its radius; and where.

    An edge with a small kink at both ends stands for a part of such a curve. A chord misses an arc
    by θ²/8, and a curved edge misses it by about its kink times its bend, over 16.
    """
    errors = {
        vertex: kink * max(2 * kink, bends[edges].max()) / 16
        for vertex, (kink, edges) in kinks.items()
        if (min if kink > _CHAMFER else max)(kinked[edges]) == 2
    }
    worst = max(errors, key=errors.__getitem__, default=0)
    return float(errors.get(worst, 0.0)), worst
