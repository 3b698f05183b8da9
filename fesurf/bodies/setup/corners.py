"""The ridges of a mesh at which the solution may be singular, and the kinks of a curved surface.

A ridge is where facets meet: a vertex in 2d, and an edge in 3d.
"""

import math
from collections import defaultdict
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fesurf.arrays import Floats, Integers
from fesurf.mesh.bisection import Leaves
from fesurf.mesh.simplices import labels, normal, parts, unit, unit_vertices
from fesurf.mesh.triangulation import Triangulation

_SMOOTH = {2: 0.02, 3: 0.1}  # radians, by dimension: a smaller kink needs no graded cells
_POLYGON = np.radians(46)  # a larger kink is taken to be a corner that is meant
_CHAMFER = np.radians(40)  # two larger kinks alone are taken to be meant, too
_ROUNDING = 1e-5  # radians


class Corners(NamedTuple):
    """What is singular, and the relative error of the shape if its cells only approach it."""

    vertices: Integers
    edges: Integers  # in 3d
    rounded: Integers  # the vertices of the ridges at which they only approach it
    shape_error: float
    worst: int  # a vertex at which that error is largest

    def at(self, leaves: Leaves) -> np.ndarray:
        """Return, by cell and vertex of a refined mesh, whether that is singular."""
        found = np.isin(leaves.cells, self.vertices)
        return found | np.isin(leaves.on_roots(1, 0), self.edges) if len(self.edges) else found


def ridges_of(mesh: Triangulation, facets: Integers) -> Integers:
    """Return, by facet, the ridge opposite each of its vertices as those go `outwards`."""
    ridges, own = mesh.entities(mesh.dim - 2)[0], mesh.outwards(facets)
    rows = np.sort([np.delete(own, place, axis=1) for place in range(mesh.dim)]).swapaxes(0, 1)
    numbers = labels(np.vstack([ridges, rows.reshape(-1, mesh.dim - 1)]))
    return numbers[len(ridges) :].reshape(-1, mesh.dim)


def corners_of(mesh: Triangulation, kinds: Integers, is_mirror: np.ndarray) -> Corners:
    """Return the corners, given a label for each facet that tells what acts on it; 0 for nothing.

    A solution is smooth where one kind of facet goes straight on, and where a facet meets a mirror
    plane at a right angle.
    """
    facets = np.flatnonzero(kinds)
    leaving: dict[int, list[tuple[int, Floats]]] = defaultdict(list)
    for index, own in enumerate(zip(ridges_of(mesh, facets), conormals(mesh, facets), strict=True)):
        for ridge, conormal in zip(*own, strict=True):
            leaving[int(ridge)].append((index, conormal))
    singular, kinks, angles = [], {}, _angles(mesh)
    for ridge, meeting in leaving.items():
        others = {i: t for i, t in meeting if not is_mirror[facets[i]]}
        mirrors = [t for i, t in meeting if is_mirror[facets[i]]]
        is_one_kind = len({kinds[facets[i]] for i in others}) <= 1
        kink = _kink([*others.values()], mirrors) if is_one_kind else math.pi
        kink = math.pi if mirrors and angles[ridge] > math.pi + _POLYGON else kink
        singular += [ridge] * bool(kink > _SMOOTH[mesh.dim])
        kinks[ridge] = kink, [*others]
    ridges = mesh.entities(mesh.dim - 2)[0]
    errors = _shape_errors(kinks, _bends(mesh, facets), mesh.dim)
    worst, rounded = max(errors, key=errors.__getitem__, default=0), np.unique(ridges[[*errors]])
    edges = np.array(singular * (mesh.dim == 3), dtype=int)
    return Corners(
        np.unique(ridges[singular]), edges, rounded, errors.get(worst, 0.0), int(ridges[worst, 0])
    )


def conormals(mesh: Triangulation, facets: Integers) -> Floats:
    """Return, by facet and ridge, the direction in which the facet leaves the ridge's middle."""
    vertices = unit_vertices(mesh.dim - 1)
    middles = (vertices.sum(axis=0) - vertices) / (mesh.dim - 1)
    tangents = mesh.on_facets(facets, middles)[1]
    inwards = np.einsum("tfpx,pt->fpx", tangents, vertices - middles)
    if mesh.dim == 3:
        steps = np.roll(vertices, 1, axis=0) - np.roll(vertices, 2, axis=0)
        along = unit(np.einsum("tfpx,pt->fpx", tangents, steps))
        inwards -= along * np.sum(along * inwards, axis=2, keepdims=True)
    return unit(inwards)


def linked(links: Integers, count: int) -> Integers:
    """Return a label for each of so many items, which is alike for those that some pairs link."""
    graph = coo_array((np.ones(len(links)), links.T.astype(int)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1])


def _bends(mesh: Triangulation, facets: Integers) -> Floats:
    """Return the largest angle between the normals at the vertices of each facet."""
    normals = unit(normal(mesh.on_facets(facets, unit_vertices(mesh.dim - 1))[1]))
    return np.asarray(_angle(normals, np.roll(normals, 1, axis=1)).max(axis=1))


def _angle(first: Floats, second: Floats) -> Floats:
    """Return the angle between unit vectors."""
    return np.asarray(2 * np.arcsin((np.linalg.norm(first - second, axis=-1) / 2).clip(max=1)))


def _kink(leaving: list[Floats], mirrors: list[Floats]) -> float:
    """Return by how much the facets that leave a ridge, with their mirror images, miss a plane."""
    if len(leaving) == 2 and not mirrors:
        return float(_angle(leaving[0], -leaving[1]))
    if len(leaving) == 1 and mirrors:
        return 2 * max(math.asin(min(1.0, abs(float(leaving[0] @ each)))) for each in mirrors)
    return 0.0 if len(mirrors) == 2 and not leaving else math.pi


def _angles(mesh: Triangulation) -> Floats:
    """Return about the angle that the body fills around each ridge."""
    (ridges, of_cells), corners = mesh.entities(mesh.dim - 2), mesh.vertices[mesh.cells]
    total = np.zeros(len(ridges))
    for place, own in enumerate(parts(mesh.dim, mesh.dim - 2)):
        arms = np.delete(corners, own, axis=1) - corners[:, own[:1]]
        for end in own[1:]:
            along = unit(corners[:, [end]] - corners[:, own[:1]])
            arms -= along * np.sum(along * arms, axis=2, keepdims=True)
        total += np.bincount(of_cells[:, place], _angle(*unit(arms).swapaxes(0, 1)), len(total))
    return total


def _shape_errors(
    kinks: dict[int, tuple[float, list[int]]], bends: Floats, dim: int
) -> dict[int, float]:
    """Return, by ridge, the gap between the facets and a smooth surface, over its radius.

    A face with a small kink at two sides stands for a part of such a surface. A chord misses an arc
    by θ²/8, and a curved facet misses it by about its kink times its bend, over 16.
    """
    level = (facets for kink, facets in kinks.values() if kink <= _ROUNDING and dim == 3)
    pairs = np.reshape([pair for facets in level for pair in combinations(facets, 2)], (-1, 2))
    faces = linked(pairs, len(bends))
    slight = {ridge: each for ridge, each in kinks.items() if _ROUNDING < each[0] < _POLYGON}
    beyond: dict[int, set[frozenset[int]]] = defaultdict(set)  # by face, its kinked sides
    for _, facets in slight.values():
        for face in faces[facets]:
            beyond[face].add(frozenset(faces[facets]))
    return {
        ridge: float(kink * max(2 * kink, bends[facets].max()) / 16)
        for ridge, (kink, facets) in slight.items()
        if (min if kink > _CHAMFER else max)(len(beyond[face]) for face in faces[facets]) >= 2
    }
