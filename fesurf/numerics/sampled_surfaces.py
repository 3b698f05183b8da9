"""A curve or a surface as many small simplices, and the nearest point of it to any other."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from fesurf.arrays import Floats, Integers

_CANDIDATES = 4  # the simplices with the nearest centres, among which the nearest is sought
_BESIDE = 1e-4  # of the extent: the distance of a point that tests whether an edge is hidden
_CHUNK = 500


class Plane(NamedTuple):
    """A plane across an `axis` on which a surface ends, with the `samples` that lie in it.

    `side` is −1 or 1 if the surface goes on beyond it as its mirror image, and else 0.
    """

    axis: int
    samples: Integers
    side: int


class Feet(NamedTuple):
    """The nearest points of a surface and of its mirror images. Each array is by point."""

    distances: Floats  # along the normal, outwards
    overhang: Floats  # across the normal, beyond an end
    normals: Floats
    samples: Integers  # the vertices of the simplex
    weights: Floats  # of those
    signs: Floats  # by axis: −1 on a mirror image
    by_plane: Floats  # how far a point moves against the surface, as each mirror plane does


@dataclass(frozen=True, eq=False)
class SampledSurface:
    """Segments with the solid on their left, or triangles that face outwards.

    Attributes:
        points: The position of each sample.
        rates: Its derivatives by some parameters, in the last axis.
        simplices: The samples of each.
        planes: The planes on which it ends.
    """

    points: Floats
    rates: Floats
    simplices: Integers
    planes: tuple[Plane, ...] = ()

    @property
    def dim(self) -> int:
        """The dimension of its space."""
        return int(self.points.shape[1])

    @cached_property
    def extent(self) -> float:
        """The longest side of its box."""
        return float(np.ptp(self.points, axis=0).max())

    @cached_property
    def normals(self) -> Floats:
        """The outward normal of each simplex."""
        sides = self.points[self.simplices[:, 1:]] - self.points[self.simplices[:, :1]]
        found = sides[:, 0, ::-1] * [1, -1] if self.dim == 2 else np.cross(sides[:, 0], sides[:, 1])
        return np.asarray(found / np.linalg.norm(found, axis=1, keepdims=True).clip(1e-300))

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.points[self.simplices].mean(axis=1))

    @cached_property
    def _duals(self) -> Floats:
        """By simplex, the map from an offset to its barycentric coordinates after the first."""
        sides = self.points[self.simplices[:, 1:]] - self.points[self.simplices[:, :1]]
        metric = sides @ sides.mT + (1e-12 * self.extent) ** 2 * np.eye(self.dim - 1)
        return np.asarray(np.linalg.solve(metric, sides))

    @cached_property
    def _mirrors(self) -> list[Plane]:
        return list(
            {(plane.axis, plane.side): plane for plane in self.planes if plane.side}.values()
        )

    def is_mirrored(self, axis: int) -> bool:
        """Return whether it has a mirror plane across an axis."""
        return any(plane.axis == axis for plane in self._mirrors)

    def spread(self, count: int) -> Floats:
        """Return samples from all over it: evenly along x, and as densely as its simplices are."""
        used = self.points[np.unique(self.simplices)]
        used = used[used[:, 0].argsort()]
        even = used[:, 0].searchsorted(np.linspace(used[0, 0], used[-1, 0], count))
        dense = np.linspace(0, len(used) - 1, count).astype(int)
        return np.asarray(used[np.union1d(even.clip(max=len(used) - 1), dense)])

    def _folded(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the images of points on this side of the mirrors, their signs, and `by_plane`."""
        points, signs = points.copy(), np.ones_like(points)
        by_plane = np.zeros((*points.shape[:-1], len(self._mirrors)))
        for axis in range(self.dim):
            own = [index for index, plane in enumerate(self._mirrors) if plane.axis == axis]
            levels = np.array([self.points[self._mirrors[i].samples[0], axis] for i in own])
            if len(own) == 1:
                is_beyond = self._mirrors[own[0]].side * (points[..., axis] - levels[0]) > 0
                by_plane[..., own[0]] = 2 * is_beyond
            elif own:  # the images repeat
                turns = np.floor((points[..., axis] - levels[0]) / (levels[1] - levels[0]))
                is_beyond = turns % 2 == 1
                by_plane[..., own[0]] = np.where(is_beyond, 1 - turns, turns)
                by_plane[..., own[1]] = np.where(is_beyond, 1 + turns, -turns)
            else:
                continue
            signs[..., axis] -= 2 * is_beyond
            points[..., axis] = signs[..., axis] * points[..., axis] + by_plane[..., own] @ levels
        return points, signs, by_plane

    def gaps(self, points: Floats) -> Floats:
        """Return about how far some points are from it."""
        return np.asarray(self._tree.query(self._folded(points)[0])[0])

    def feet(self, points: Floats) -> Feet:
        """Return the nearest point to each of some."""
        points, signs, by_plane = self._folded(points)
        near = self._tree.query(points, _CANDIDATES)[1].clip(max=len(self.simplices) - 1)
        corners = self.points[self.simplices[near]]
        later = np.einsum("pcvx,pcx->pcv", self._duals[near], points[:, None] - corners[:, :, 0])
        weights = np.dstack([1 - later.sum(axis=2), later]).clip(0)
        weights /= weights.sum(axis=2, keepdims=True)
        arms = points[:, None] - np.einsum("pcv,pcvx->pcx", weights, corners)
        best = np.arange(len(points)), np.sum(arms**2, axis=2).argmin(axis=1)
        normals, arms = self.normals[near[best]], arms[best]
        distances = np.sum(arms * normals, axis=1)
        overhang = np.linalg.norm(arms - distances[:, None] * normals, axis=1)
        at = self.simplices[near[best]], weights[best]
        return Feet(distances, overhang, normals * signs, *at, signs, by_plane)

    def slopes(self, feet: Feet) -> Floats:
        """Return the derivatives of the distances by the parameters, by point."""
        moves = np.einsum("pv,pvxk->pxk", feet.weights, self.rates[feet.samples])
        for plane, factors in zip(self._mirrors, feet.by_plane.T, strict=True):
            moves[:, plane.axis] -= np.outer(factors, self.rates[plane.samples[0], plane.axis])
        return np.asarray(-np.einsum("px,pxk->pk", feet.normals * feet.signs, moves))

    def seen(self, axes: tuple[int, ...]) -> "SampledSurface":
        """Return itself; or for two axes of a surface in space, its silhouette in their plane."""
        if len(axes) == self.dim:
            return self
        planes = tuple(p._replace(axis=axes.index(p.axis)) for p in self.planes if p.axis in axes)
        points = self.points[:, axes]
        edges, triangles, counts = _rim(points, self.simplices)
        flat = SampledSurface(points, self.rates[:, axes], edges, planes)
        beside = points[edges].mean(axis=1) + _BESIDE * flat.extent * flat.normals
        parts = np.array_split(beside, 1 + len(beside) // _CHUNK)
        is_seen = np.concatenate([_winding(part, points[edges], counts) == 0 for part in parts])
        for plane in planes:
            is_seen &= ~np.isin(edges, plane.samples).all(axis=1)
        # A face seen edge on has two rims. The solid lies inside a body, and around a cavity.
        facing = np.sum(flat.normals * self.normals[triangles][:, axes], axis=1)
        is_cavity = facing[is_seen].sum() < 0
        return replace(
            flat, simplices=edges[is_seen & ((facing < 0) == is_cavity), :: -1 if is_cavity else 1]
        )


def _rim(points: Floats, triangles: Integers) -> tuple[Integers, Integers, Integers]:
    """Return the edges at which triangles in a plane fold or end, with those on their left.

    Each comes with one of its triangles, and with the number of those.
    """
    first, second = (points[triangles[:, i]] - points[triangles[:, 0]] for i in (1, 2))
    is_turned = first[:, 0] * second[:, 1] < first[:, 1] * second[:, 0]
    triangles = np.where(is_turned[:, None], triangles[:, ::-1], triangles)
    edges = np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2).reshape(-1, 2)
    names = np.sort(edges, axis=1) @ [len(points), 1]
    _, firsts, labels = np.unique(names, return_index=True, return_inverse=True)
    counts = np.abs(np.bincount(labels, np.sign(edges[:, 1] - edges[:, 0]))).astype(int)
    return edges[firsts[counts > 0]], firsts[counts > 0] // 3, counts[counts > 0]


def _winding(points: Floats, segments: Floats, counts: Integers) -> Integers:
    """Return how often a chain of segments winds around each of some points."""
    (x0, y0), (x1, y1) = (np.moveaxis(segments[:, end] - points[:, None], 2, 0) for end in (0, 1))
    is_left = x0 * y1 > x1 * y0
    return np.asarray(
        (1 * ((y0 <= 0) & (y1 > 0) & is_left) - ((y1 <= 0) & (y0 > 0) & ~is_left)) @ counts
    )
