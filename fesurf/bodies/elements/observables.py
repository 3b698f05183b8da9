"""What measures the arclength along a body's branch, on any of its meshes.

It is the root mean square of the displacement's slope along some chords of the first mesh. That has
no unit, and a small part of the body counts as much as its cells do.
"""

import math
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats
from fesurf.bodies.elements.discretization import CellLayout, Sampler
from fesurf.mesh.bisection import Leaves
from fesurf.mesh.triangulation import MaterialPoints

_MAX_CELLS = 100  # each gives a chord for each dimension


class Chords(NamedTuple):
    """The vertices of some cells, and the weights of the chords from the first to the others."""

    points: MaterialPoints
    weights: Floats


def chords_of(leaves: Leaves) -> Chords:
    """Return chords that are spread evenly over the cells of a mesh."""
    cells = np.unique(np.linspace(0, len(leaves) - 1, _MAX_CELLS).round().astype(int))
    roots, corners = leaves.root[cells], leaves.corners[cells]
    ends = leaves.roots.mapped(roots, corners)[0]
    lengths = np.linalg.norm(ends[:, 1:] - ends[:, :1], axis=2, keepdims=True)
    points = MaterialPoints(np.repeat(roots, ends.shape[1]), np.concatenate(corners))
    return Chords(points, 1 / (lengths * math.sqrt(lengths.size)))


class Observables:
    """The slopes along some chords, as a linear map of a mesh's unknowns."""

    def __init__(self, layout: CellLayout, chords: Chords) -> None:
        self._sampler, self._weights = Sampler(layout, chords.points), chords.weights
        self._dim = layout.body.mesh.dim
        self.size = self._dim * chords.weights.size

    def of(self, vector: Floats) -> Floats:
        """Return the observables of a vector."""
        moves = self._sampler.displacements(vector).reshape(-1, self._dim + 1, self._dim)
        return np.asarray((moves[:, 1:] - moves[:, :1]) * self._weights).ravel()

    def product(self, first: Floats, second: Floats) -> float:
        """Return an inner product of two displacements, which no refinement changes."""
        return float(np.vdot(*map(self._sampler.displacements, (first, second))))

    def row(self, normal: Floats) -> Floats:
        """Return the row whose product with a vector is that of its observables with a normal."""
        forces = normal.reshape(-1, self._dim, self._dim) * self._weights
        return self._sampler.load(
            np.hstack([-forces.sum(axis=1, keepdims=True), forces]).reshape(-1, self._dim)
        )
