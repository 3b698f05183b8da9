"""Which cells of a body's mesh are bisected, and how often."""

import math
from typing import NamedTuple

import numpy as np

from fesurf import memory
from fesurf.arrays import Floats, Integers
from fesurf.bodies.setup.body import Body
from fesurf.bodies.setup.sizes import Size, most_unknowns
from fesurf.mesh.bisection import MAX_DEPTH, Leaves
from fesurf.parallel import Communicator

_LEAST_CELLS = 24  # of a first mesh, or it could miss a whole mode
_AIM = 0.5  # of the tolerance, so that the next few rows need no new mesh
_AIMS = 8  # that are tried in turn, up to the present error, until a mesh is small enough
_LEAST_GAIN = 0.8  # of that error: a mesh that promises no less is not worth its solve
_LEAST_GROWTH = 1.2  # of the cells: the same holds for a last mesh that has fewer
_AROUND = 3.0  # times its least size: how far from a corner that size holds


class _Rule(NamedTuple):
    """What bisection does in one dimension. Each pair is for a plain cell, and one at a corner."""

    gains: tuple[float, float]  # the factor by which one bisection cuts a cell's error
    growth: tuple[float, float]  # that by which it multiplies the cells that share the error
    most: tuple[int, int]  # bisections at once; after more, Newton's method may not converge
    most_cells: float  # of a new mesh, over the old: the next estimate may well be lower


_RULES = {
    2: _Rule((4.0, 1.8), (2, 1), (3, 6), math.inf),
    3: _Rule((2.5, 1.4), (2, 2 ** (1 / 3)), (3, 4), 4.0),
}


def first_mesh(body: Body) -> Leaves:
    """Return the user's mesh, with enough cells, and in 2d with at least two at each corner."""
    leaves = Leaves.of(body.mesh)
    while len(leaves) < _LEAST_CELLS:
        leaves = leaves.bisected(leaves.sizes > leaves.sizes.max() / 2)
    if body.mesh.dim == 3:
        return leaves
    lone = body.corners.vertices[np.bincount(leaves.cells.ravel())[body.corners.vertices] == 1]
    return leaves.bisected(np.isin(leaves.cells[:, 0], lone))


class Refinement:
    """Refines the meshes of a body, within the limits that its corners have shown.

    All processes construct it.

    Attributes:
        least_sizes: By vertex, the smallest cells at which a corner's surface has stayed stable.
        limit: A sentence on the limit of size that a mesh has reached, if one has.
    """

    def __init__(self, comm: Communicator, body: Body) -> None:
        self.body, self._rule, self._processes = body, _RULES[body.mesh.dim], comm.size
        self._memory = memory.for_each_process(comm)
        self.least_sizes: dict[int, float] = {}
        self.limit = ""

    def _deepest(self, leaves: Leaves) -> Integers:
        """Return the depth that each cell may reach."""
        deepest, roots = (
            np.full(len(leaves), MAX_DEPTH[leaves.roots.dim]),
            self.body.mesh.sizes[leaves.root],
        )
        for vertex, size in self.least_sizes.items():
            distances = np.linalg.norm(leaves.centres - self.body.mesh.vertices[vertex], axis=1)
            limits = np.floor(2 * np.log2(roots / size) + 1e-6).clip(0).astype(int)
            deepest = np.where(distances < _AROUND * size, np.minimum(deepest, limits), deepest)
        return deepest

    def refined(
        self, leaves: Leaves, errors: Floats, tolerance: float, is_bold: bool
    ) -> Leaves | None:
        """Return a mesh on which the errors of all cells should add up to less than the tolerance.

        There is none if the cells that may still be bisected hold too little of the error.
        """
        # Each straightened kink of a polygon is singular. To resolve them all would take minutes,
        # and change far less than the error of its shape.
        at_kink = np.isin(leaves.cells, self.body.straightened).any(axis=1)
        room = (self._deepest(leaves) - leaves.depths).clip(0) * ~at_kink
        fixed, errors = errors[room == 0].sum(), errors * (room > 0)
        if errors.sum() <= max(tolerance - fixed, fixed) or self.limit:
            return None
        at_corner, rule = self.body.corners.at(leaves).any(axis=1), self._rule
        most = np.minimum(room, np.where(at_corner, *rule.most[::-1]) if is_bold else 1)
        least_aim = _AIM * max(tolerance - fixed, fixed)
        for aim in np.geomspace(least_aim, max(least_aim, _LEAST_GAIN * errors.sum()), _AIMS):
            finer = self._bisected(leaves, _bisections(errors, at_corner, aim, rule).clip(max=most))
            if len(finer) > rule.most_cells * len(leaves):
                continue
            if not (limit := self._exceeded(finer)):
                return None if self.limit and len(finer) < _LEAST_GROWTH * len(leaves) else finer
            self.limit = limit  # what fits is the last mesh
        self.limit = self._exceeded(finer) or self.limit
        return None if self.limit else finer

    def halved(self, leaves: Leaves, is_coarse: np.ndarray) -> Leaves | None:
        """Return a mesh in which some cells are half as large, if any can be and it has room."""
        depths = leaves.depths + leaves.roots.dim * is_coarse
        depths = np.minimum(depths, self._deepest(leaves)).clip(leaves.depths)
        if np.array_equal(depths, leaves.depths):
            return None
        return None if self._exceeded(finer := leaves.with_depths(depths)) else finer

    def _bisected(self, leaves: Leaves, times: Integers) -> Leaves:
        """Return a mesh with each cell bisected so often, or only its part at a corner."""
        is_corner, halving = self.body.corners.at(leaves), leaves.roots.dim
        at_corner = is_corner.any(axis=1)
        depths = leaves.depths + np.where(at_corner, times.clip(max=halving), times)
        wanted = np.zeros(leaves.cells.max() + 1, dtype=int)  # by corner, further bisections
        np.maximum.at(wanted, leaves.cells[is_corner], (times - halving)[np.nonzero(is_corner)[0]])
        finer = leaves.with_depths(depths)
        for step in range(wanted.max()):
            is_marked = np.isin(finer.cells, np.flatnonzero(wanted > step)).any(axis=1)
            finer = finer.bisected(is_marked & (finer.depths < self._deepest(finer)))
        return finer

    def _exceeded(self, leaves: Leaves) -> str:
        """Return a sentence on the limit that a mesh is too large for, if there is one."""
        size, most = Size(self.body, leaves), most_unknowns(self.body)
        if size.unknowns > most:
            return f"The mesh has reached its limit of {most:,} unknowns: solver.max_unknowns."
        fits = size.bytes_on_each(self._processes) <= self._memory
        return "" if fits else "A finer mesh would not fit in the memory."

    def coarsened(self, leaves: Leaves, corners: Integers) -> Leaves | None:
        """Return a mesh whose cells at some corners are twice as large, and stay so."""
        for vertex in corners.tolist():
            size = 2 * leaves.sizes[(leaves.cells == vertex).any(axis=1)].max()
            largest = self.body.mesh.sizes[(self.body.mesh.cells == vertex).any(axis=1)].max() / 2
            self.least_sizes[vertex] = min(
                max(size, math.sqrt(2) * self.least_sizes.get(vertex, 0)), largest
            )
        coarser = leaves.with_depths(np.minimum(leaves.depths, self._deepest(leaves).clip(1)))
        return coarser if len(coarser) < len(leaves) else None


def _bisections(errors: Floats, at_corner: np.ndarray, aim: float, rule: _Rule) -> Integers:
    """Return how often to bisect each cell, so that errors are alike and add up to an aim."""
    gains, logs = np.where(at_corner, *rule.gains[::-1]), np.log(errors.clip(1e-300))
    per_cell = np.log(gains * np.where(at_corner, *rule.growth[::-1]))
    low, high = logs.max() - 40, logs.max()
    for _ in range(20):
        level = (low + high) / 2
        remaining = np.sum(errors / gains ** np.ceil((logs - level) / per_cell).clip(0))
        low, high = (low, level) if remaining > aim else (level, high)
    return np.asarray(np.ceil((logs - low) / per_cell).clip(0).astype(int))
