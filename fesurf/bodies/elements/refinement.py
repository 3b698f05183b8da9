"""Which cells of a body's mesh are bisected, and how often."""

import math
from dataclasses import dataclass, field

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.bodies.setup.body import Body
from fesurf.case.schema import unknowns
from fesurf.mesh.bisection import MAX_DEPTH, Leaves

MAX_ADAPTIVE_UNKNOWNS = 400_000
_LEAST_CELLS = 24  # of a first mesh, or it could miss a whole mode
_AIM = 0.5  # of the tolerance, so that the next few rows need no new mesh
_GAIN, _CORNER_GAIN = 4.0, 1.8  # the factor by which one bisection cuts a cell's error
_MOST, _MOST_AT_CORNERS = 3, 6  # bisections at once; after more, Newton's method may not converge
_AROUND = 3.0  # times its least size: how far from a corner that size holds


def first_mesh(body: Body) -> Leaves:
    """Return the user's mesh, with enough cells, and with at least two at each corner."""
    leaves = Leaves.of(body.mesh)
    while len(leaves) < _LEAST_CELLS:
        leaves = leaves.bisected(leaves.sizes > leaves.sizes.max() / 2)
    lone = body.corners.vertices[np.bincount(leaves.cells.ravel())[body.corners.vertices] == 1]
    return leaves.bisected(np.isin(leaves.cells[:, 0], lone))


@dataclass
class Refinement:
    """Refines the meshes of a body, within the limits that its corners have shown.

    Attributes:
        body: The body.
        least_sizes: By vertex, the smallest cells at which a corner's surface has stayed stable.
        is_full: Whether a mesh was refused for its size.
    """

    body: Body
    least_sizes: dict[int, float] = field(default_factory=dict)
    is_full: bool = False

    def _deepest(self, leaves: Leaves) -> Integers:
        """Return the depth that each cell may reach."""
        deepest, roots = np.full(len(leaves), MAX_DEPTH), self.body.mesh.sizes[leaves.root]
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
        room = (self._deepest(leaves) - leaves.depths).clip(0)
        fixed, errors = errors[room == 0].sum(), errors * (room > 0)
        if errors.sum() <= max(tolerance - fixed, fixed) or self.is_full:
            return None
        is_corner = np.isin(leaves.cells, self.body.corners.vertices)
        at_corner = is_corner.any(axis=1)
        times = _bisections(errors, at_corner, _AIM * max(tolerance - fixed, fixed))
        times = np.minimum(times, np.minimum(room, np.where(at_corner, _MOST_AT_CORNERS, _MOST)))
        times = times if is_bold else times.clip(max=1)
        wanted = np.zeros(leaves.cells.max() + 1, dtype=int)  # by corner, further bisections
        np.maximum.at(wanted, leaves.cells[is_corner], (times - 2)[np.nonzero(is_corner)[0]])
        finer = leaves.with_depths(leaves.depths + np.where(at_corner, times.clip(max=2), times))
        for step in range(wanted.max()):
            is_marked = np.isin(finer.cells, np.flatnonzero(wanted > step)).any(axis=1)
            finer = finer.bisected(is_marked & (finer.depths < self._deepest(finer)))
        self.is_full = unknowns(len(finer), self.body.case.mesh.degree) / 2 > MAX_ADAPTIVE_UNKNOWNS
        return None if self.is_full else finer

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


def _bisections(errors: Floats, at_corner: np.ndarray, aim: float) -> Integers:
    """Return how often to bisect each cell, so that errors are alike and add up to an aim."""
    gains, logs = np.where(at_corner, _CORNER_GAIN, _GAIN), np.log(errors.clip(1e-300))
    per_cell = np.log(gains * np.where(at_corner, 1, 2))  # a corner keeps its error in few cells
    low, high = logs.max() - 40, logs.max()
    for _ in range(20):
        level = (low + high) / 2
        remaining = np.sum(errors / gains ** np.ceil((logs - level) / per_cell).clip(0))
        low, high = (low, level) if remaining > aim else (level, high)
    return np.asarray(np.ceil((logs - low) / per_cell).clip(0).astype(int))
