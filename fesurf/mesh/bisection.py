"""Newest-vertex bisection of a triangulation, and the transfer of fields between its meshes.

Each cell of the triangulation is the root of a binary tree, and a mesh is a set of leaves. One is
a triangle in its root's reference coordinates, so its nodes lie on the root's curved map. Its key
spells its root and its path. Sorted keys are all that a checkpoint needs of a mesh, and they give
the same mesh on any number of processes.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.mesh.cells import ReferenceCell
from fesurf.mesh.triangulation import FACET_ENDS, VERTICES, MaterialPoints, Triangulation, edges_of
from fesurf.parallel import Communicator

_BITS = 44  # of a key, for the path
MAX_DEPTH = 36  # bisections, of which two halve a cell. Conformity may add a few
_INWARDS = 1e-6  # of the way to its centre: a node moved so far lies in its own cell alone


@dataclass(frozen=True, eq=False)
class Leaves:
    """A conforming mesh that derives from some `roots`, in the order of its keys.

    Attributes:
        keys: The key of each cell.
        cells: Its vertices. The roots' own keep their numbers.
        corners: The reference coordinates of those in its root.
    """

    roots: Triangulation
    keys: Integers
    cells: Integers
    corners: Floats

    @classmethod
    def of(cls, roots: Triangulation) -> "Leaves":
        """Return the triangulation itself."""
        count = len(roots.cells)
        return cls(roots, np.arange(count) << _BITS, roots.cells, np.tile(VERTICES, (count, 1, 1)))

    @classmethod
    def with_keys(cls, roots: Triangulation, keys: Integers) -> "Leaves":
        """Return the mesh whose keys were stored."""
        return cls.of(roots)._deepened(keys, _depths(keys, len(roots.cells)))

    def __len__(self) -> int:
        return len(self.keys)

    @cached_property
    def root(self) -> Integers:
        """The root of each cell."""
        return self.keys >> _BITS

    @cached_property
    def depths(self) -> Integers:
        """How often each cell's root was bisected."""
        return _depths(self.keys, len(self.roots.cells))

    @cached_property
    def sizes(self) -> Floats:
        """About the diameter of each cell."""
        return np.asarray(self.roots.sizes[self.root] * 2.0 ** (-self.depths / 2))

    @cached_property
    def centres(self) -> Floats:
        """The position of each cell's centre."""
        return np.asarray(
            self.roots.mapped(self.root, self.corners.mean(1, keepdims=True))[0, :, 0]
        )

    @cached_property
    def root_edges(self) -> Integers:
        """By cell and facet, the edge of the triangulation on which it lies, or −1."""
        shares = np.dstack([1 - self.corners.sum(axis=2), self.corners])
        is_on = (shares[:, FACET_ENDS] == 0).all(axis=2)
        edges = np.take_along_axis(self.roots.cell_edges[self.root], is_on.argmax(axis=2), 1)
        return np.where(is_on.any(axis=2), edges, -1)

    def in_roots(self, local: Floats, cells: Integers | slice) -> Floats:
        """Return the same reference points of some cells in their roots, by cell and point."""
        return np.asarray(np.c_[1 - local.sum(axis=1), local] @ self.corners[cells])

    def bisected(self, is_marked: np.ndarray) -> "Leaves":
        """Return the mesh with some cells bisected, and as many others as keep it conforming."""
        edges, of_cells = edges_of(self.cells)
        is_cut = np.zeros(len(edges) + 1, dtype=bool)  # the last stands for an edge that is new
        while is_marked.any():
            is_cut[of_cells[is_marked, 0]] = True
            is_marked = is_cut[of_cells].any(axis=1) & ~is_cut[of_cells[:, 0]]
        middles, mesh = self.cells.max() + np.cumsum(is_cut), self
        for _ in range(2):
            splits = is_cut[of_cells[:, 0]]
            parent = np.repeat(np.arange(len(mesh)), 1 + splits)
            keys, cells, corners = mesh.keys[parent], mesh.cells[parent], mesh.corners[parent]
            inherited = of_cells[parent]
            first = np.searchsorted(parent, np.flatnonzero(splits))
            for child, others, edge in ((first, [0, 1], 2), (first + 1, [2, 0], 1)):
                cells[child] = np.c_[middles[of_cells[splits, 0]], mesh.cells[splits][:, others]]
                old = mesh.corners[splits]
                corners[child] = np.hstack([old[:, 1:].mean(axis=1, keepdims=True), old[:, others]])
                inherited[child] = -1
                inherited[child, 0] = of_cells[splits, edge]
            keys[first + 1] += 1 << (_BITS - 1 - mesh.depths[splits])
            mesh, of_cells = Leaves(self.roots, keys, cells, corners), inherited
        return mesh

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
        keys, (second, third) = points.cells << _BITS, points.local.T
        for depth in range(self.depths.max()):
            is_later = third > second
            keys = keys + (is_later.astype(np.int64) << (_BITS - 1 - depth))
            first, apart = 1 - second - third, np.abs(second - third)
            second, third = np.where(is_later, apart, first), np.where(is_later, first, apart)
        return np.searchsorted(self.keys, keys, "right") - 1

    def basis_at(self, cell: ReferenceCell, cells: Integers, local: Floats) -> Floats:
        """Return the basis of some cells, each at one point that is given in its root."""
        corners = self.corners[cells]
        sides = (corners[:, 1:] - corners[:, :1]).mT
        own = np.linalg.solve(sides, (local - corners[:, 0])[..., None])[..., 0]
        return cell.values_at(own)


def _depths(keys: Integers, roots: int) -> Integers:
    spans = np.diff(keys, append=roots << _BITS)
    return np.asarray(_BITS - np.log2(spans).round().astype(int))


class Transfer:
    """Interpolates values by cell, node and field from one mesh to another of the same roots.

    Each process has its consecutive share of the cells of either, and all make each call.
    """

    def __init__(self, comm: Communicator, cell: ReferenceCell, old: Leaves, new: Leaves) -> None:
        self._comm, self._nodes = comm, len(cell.nodes)
        ends = np.append(new.keys, len(new.roots.cells) << _BITS)
        shares = [comm.share(len(new), rank) for rank in range(comm.size)]
        lows = np.searchsorted(old.keys, ends[[share.start for share in shares]], "right") - 1
        highs = np.searchsorted(old.keys, ends[[share.stop for share in shares]])
        held = comm.share(len(old)).start
        self._parcels = [slice(*(each - held).clip(0)) for each in np.c_[lows, highs]]
        own = np.arange(len(new))[shares[comm.rank].start : shares[comm.rank].stop]
        same = np.searchsorted(old.keys, new.keys[own], "right") - 1
        self._is_new = old.depths[same] != new.depths[own]
        changed = own[self._is_new]
        inside = new.in_roots(cell.nodes + _INWARDS * (1 / 3 - cell.nodes), changed).reshape(-1, 2)
        sources = old.containing(MaterialPoints(np.repeat(new.root[changed], self._nodes), inside))
        self._basis = old.basis_at(cell, sources, new.in_roots(cell.nodes, changed).reshape(-1, 2))
        self._same, self._sources = same - lows[comm.rank], sources - lows[comm.rank]

    def __call__(self, values: Floats) -> Floats:
        old = np.concatenate(self._comm.exchange([values[parcel] for parcel in self._parcels]))
        new, interpolated = old[self._same], self._basis[:, None] @ old[self._sources]
        new[self._is_new] = interpolated.reshape(-1, self._nodes, values.shape[2])
        return np.asarray(new)
