"""The meshes that bisection makes of a triangulation.

Each cell of the triangulation is the root of a binary tree, and a mesh is a set of leaves. One is
a simplex in its root's reference coordinates, so its nodes lie on the root's curved map. Its key
spells its root and its path. Sorted keys are all that a checkpoint needs of a mesh, and they give
the same mesh on any number of processes.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.mesh.cells import ReferenceCell
from fesurf.mesh.simplices import barycentric, entities_of, parts, unit_vertices
from fesurf.mesh.triangulation import MaterialPoints, Triangulation

BITS = {2: 44, 3: 42}  # of a key, for the path; by dimension
MAX_DEPTH = {2: 36, 3: 30}  # bisections, of which so many halve a cell. Conformity may add a few
_TIE_BREAK = (
    0.01  # of the shortest of its cells: how far a vertex is lifted into a fourth dimension
)


@dataclass(frozen=True, eq=False)
class Leaves(ABC):
    """A conforming mesh that derives from some `roots`, in the order of its keys.

    Attributes:
        keys: The key of each cell.
        cells: Its vertices, in the orientation of its root. The roots' own keep their numbers.
        corners: The reference coordinates of those in its root.
    """

    roots: Triangulation
    keys: Integers
    cells: Integers
    corners: Floats

    @staticmethod
    def of(roots: Triangulation) -> "Leaves":
        """Return the triangulation itself."""
        count, dim = len(roots.cells), roots.dim
        kind = _Triangles if dim == 2 else _Tetrahedra
        corners = np.tile(unit_vertices(dim), (count, 1, 1))
        return kind(roots, np.arange(count) << BITS[dim], roots.cells, corners)

    @staticmethod
    def with_keys(roots: Triangulation, keys: Integers) -> "Leaves":
        """Return the mesh whose keys were stored."""
        return Leaves.of(roots)._deepened(keys, _depths(keys, roots))

    @abstractmethod
    def bisected(self, is_marked: np.ndarray) -> "Leaves":
        """Return the mesh with some cells bisected, and as many others as keep it conforming."""

    @abstractmethod
    def _paths(self, points: MaterialPoints) -> Integers:
        """Return the keys of the cells around some points, as deep as the deepest leaf."""

    def __len__(self) -> int:
        return len(self.keys)

    @property
    def bits(self) -> int:
        """How many bits of a key spell the path."""
        return BITS[self.roots.dim]

    @cached_property
    def root(self) -> Integers:
        """The root of each cell."""
        return self.keys >> self.bits

    @cached_property
    def depths(self) -> Integers:
        """How often each cell's root was bisected."""
        return _depths(self.keys, self.roots)

    @cached_property
    def sizes(self) -> Floats:
        """About the diameter of each cell."""
        return np.asarray(self.roots.sizes[self.root] * 2.0 ** (-self.depths / self.roots.dim))

    @cached_property
    def centres(self) -> Floats:
        """The position of each cell's centre."""
        return self.roots.positions(MaterialPoints(self.root, self.corners.mean(axis=1)))

    def on_roots(self, dim: int, own_dim: int | None = None) -> Integers:
        """Return the entity of the triangulation within which each of a cell's own lies, or −1.

        The first has a dimension, and the second has that too, or its `own_dim`.
        """
        top = self.roots.dim
        carriers = (barycentric(self.corners) != 0) @ (1 << np.arange(top + 1))
        own = parts(top, dim if own_dim is None else own_dim)
        places = np.full(2 << top, -1)
        places[(1 << parts(top, dim)).sum(axis=1)] = np.arange(len(parts(top, dim)))
        places = places[np.bitwise_or.reduce(carriers[:, own], axis=2)]
        entities = np.take_along_axis(self.roots.entities(dim)[1][self.root], places, 1)
        return np.where(places >= 0, entities, -1)

    def in_roots(self, local: Floats, cells: Integers | slice) -> Floats:
        """Return the same reference points of some cells in their roots, by cell and point."""
        return np.asarray(barycentric(local) @ self.corners[cells])

    def with_depths(self, depths: Integers) -> "Leaves":
        """Return the coarsest mesh that has at least a given depth within each of these cells."""
        start = self if np.all(depths >= self.depths) else Leaves.of(self.roots)
        return start._deepened(self.keys, depths)

    def _deepened(self, keys: Integers, depths: Integers) -> "Leaves":
        mesh = self
        while True:
            wanted = np.maximum.reduceat(depths, np.searchsorted(keys, mesh.keys, "right") - 1)
            if not np.any(is_shallow := mesh.depths < wanted):
                return mesh
            mesh = mesh.bisected(is_shallow)

    def containing(self, points: MaterialPoints) -> Integers:
        """Return the cell of each of some points."""
        return np.searchsorted(self.keys, self._paths(points), "right") - 1

    def basis_at(self, cell: ReferenceCell, cells: Integers, local: Floats) -> Floats:
        """Return the basis of some cells, each at one point that is given in its root."""
        corners = self.corners[cells]
        sides = (corners[:, 1:] - corners[:, :1]).mT
        own = np.linalg.solve(sides, (local - corners[:, 0])[..., None])[..., 0]
        return cell.values_at(own)

    def _with_twins(self, splits: np.ndarray) -> tuple[Integers, Integers, Integers]:
        """Return the parent and the key of each cell once some are split, and the first halves."""
        parent = np.repeat(np.arange(len(self)), 1 + splits)
        keys, first = self.keys[parent], np.searchsorted(parent, np.flatnonzero(splits))
        keys[first + 1] += 1 << (self.bits - 1 - self.depths[splits])
        return parent, keys, first


def _depths(keys: Integers, roots: Triangulation) -> Integers:
    spans = np.diff(keys, append=len(roots.cells) << BITS[roots.dim])
    return np.asarray(BITS[roots.dim] - np.log2(spans).round().astype(int))


class _Triangles(Leaves):
    """Newest-vertex bisection: a triangle is cut from its first vertex, which is its newest."""

    def bisected(self, is_marked: np.ndarray) -> Leaves:
        edges, of_cells = entities_of(self.cells, 1)
        is_cut = np.zeros(len(edges) + 1, dtype=bool)  # the last stands for an edge that is new
        while is_marked.any():
            is_cut[of_cells[is_marked, 0]] = True
            is_marked = is_cut[of_cells].any(axis=1) & ~is_cut[of_cells[:, 0]]
        middles, mesh = self.cells.max() + np.cumsum(is_cut), self
        for _ in range(2):
            parent, keys, first = mesh._with_twins(splits := is_cut[of_cells[:, 0]])
            cells, corners, inherited = mesh.cells[parent], mesh.corners[parent], of_cells[parent]
            for child, others, edge in ((first, [0, 1], 2), (first + 1, [2, 0], 1)):
                cells[child] = np.c_[middles[of_cells[splits, 0]], mesh.cells[splits][:, others]]
                old = mesh.corners[splits]
                corners[child] = np.hstack([old[:, 1:].mean(axis=1, keepdims=True), old[:, others]])
                inherited[child] = -1
                inherited[child, 0] = of_cells[splits, edge]
            mesh, of_cells = _Triangles(self.roots, keys, cells, corners), inherited
        return mesh

    def _paths(self, points: MaterialPoints) -> Integers:
        keys, (second, third) = points.cells << self.bits, points.local.T
        for depth in range(self.depths.max()):
            is_later = third > second
            keys = keys + (is_later.astype(np.int64) << (self.bits - 1 - depth))
            first, apart = 1 - second - third, np.abs(second - third)
            second, third = np.where(is_later, apart, first), np.where(is_later, first, apart)
        return keys


class _Tetrahedra(Leaves):
    """Rivara's bisection: a tetrahedron is cut through the middle of its longest edge.

    A face is then always cut through its own longest edge, and so alike from both sides. The first
    half keeps the first end of that edge.
    """

    @cached_property
    def _lifted(self) -> Floats:
        """The roots' vertices in four dimensions, where no two edges of a cell are equally long.

        The lift follows from the vertex's number, so a rotation of the mesh changes no choice.
        """
        roots, least = self.roots, np.full(len(self.roots.vertices), np.inf)
        np.minimum.at(least, roots.cells, roots.sizes[:, None])
        lifts = np.random.default_rng(0).uniform(size=len(least))
        centred = roots.vertices - roots.vertices.mean(axis=0)
        return np.column_stack([centred, _TIE_BREAK * least * lifts])

    @staticmethod
    def _longest(corners: Floats) -> Integers:
        """Return the places of the ends of each cell's longest edge."""
        edges = parts(3, 1)
        squares = np.sum((corners[:, edges[:, 0]] - corners[:, edges[:, 1]]) ** 2, axis=2)
        return np.asarray(edges[squares.argmax(axis=1)])

    def bisected(self, is_marked: np.ndarray) -> Leaves:
        points = np.zeros((self.cells.max() + 1, 4))
        points[self.cells] = barycentric(self.corners) @ self._lifted[self.roots.cells[self.root]]
        mesh, cut, middles = self, np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64)
        while is_marked.any():
            old, rows = mesh.cells[is_marked], np.arange(is_marked.sum())[:, None]
            places = self._longest(points[old])
            edges = _edge_keys(old[rows, places])
            new = np.setdiff1d(edges, cut)
            cut = np.append(cut, new)
            middles = np.append(middles, len(points) + np.arange(len(new)))[order := cut.argsort()]
            cut, points = cut[order], np.vstack([points, sum(points[e] for e in _ends(new)) / 2])
            parent, keys, first = mesh._with_twins(is_marked)
            cells, corners = mesh.cells[parent], mesh.corners[parent]
            for child, lost in ((first, places[:, 1]), (first + 1, places[:, 0])):
                cells[child, lost] = middles[np.searchsorted(cut, edges)]
                corners[child, lost] = mesh.corners[is_marked][rows, places].mean(axis=1)
            mesh = _Tetrahedra(self.roots, keys, cells, corners)
            is_marked = np.isin(_edge_keys(cells[:, parts(3, 1)]), cut).any(axis=1)
        return mesh

    def _paths(self, points: MaterialPoints) -> Integers:
        keys, weights = points.cells << self.bits, barycentric(points.local)
        corners, rows = self._lifted[self.roots.cells[points.cells]], np.arange(len(keys))
        for depth in range(self.depths.max()):
            first, second = self._longest(corners).T
            is_later = weights[rows, second] > weights[rows, first]
            keys = keys + (is_later.astype(np.int64) << (self.bits - 1 - depth))
            kept, lost = np.where(is_later, [second, first], [first, second])
            corners[rows, lost] = (corners[rows, first] + corners[rows, second]) / 2
            weights[rows, kept] -= weights[rows, lost]
            weights[rows, lost] *= 2
        return keys


def _edge_keys(ends: Integers) -> Integers:
    return np.asarray(ends.min(axis=-1).astype(np.int64) << 32 | ends.max(axis=-1))


def _ends(keys: Integers) -> tuple[Integers, Integers]:
    return np.divmod(keys, 1 << 32)
