"""What measures the arclength along a body's branch, on any of its meshes.

It is the root mean square of the displacement's slope along some chords of the first mesh. That has
no unit, and a small part of the body counts as much as its cells do.
"""

import math
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.bodies.elements.discretization import CellLayout, Sampler
from fesurf.bodies.setup.body import Body
from fesurf.mesh.bisection import Leaves
from fesurf.mesh.simplices import FACETS, unit_vertices
from fesurf.mesh.triangulation import MaterialPoints

_MAX_CELLS = 100  # each gives a chord for each dimension
_ALONG_SURFACE = 40  # further triangles, if wrinkles would be shorter than the cells
_LEAST_SHARE = 1e-4  # of a cell, as the size of those
_GOLDEN = (math.sqrt(5) - 1) / 2  # a stride that falls into step with no wave


class Chords(NamedTuple):
    """The vertices of some cells, and the weights of the chords from the first to the others."""

    points: MaterialPoints
    weights: Floats


def chords_of(body: Body, leaves: Leaves) -> Chords:
    """Return chords that are spread evenly over the cells of a mesh, and along its sheets."""
    cells = np.unique(np.linspace(0, len(leaves) - 1, _MAX_CELLS).round().astype(int))
    parts = [(leaves.root[cells], leaves.corners[cells])]
    parts += [_within_wrinkles(body, table) for sheet in body.sheets for table in sheet.tables]
    roots, corners = map(np.concatenate, zip(*parts, strict=True))
    ends = leaves.roots.mapped(roots, corners)[0]
    lengths = np.linalg.norm(ends[:, 1:] - ends[:, :1], axis=2, keepdims=True)
    points = MaterialPoints(np.repeat(roots, ends.shape[1]), np.concatenate(corners))
    return Chords(points, 1 / (lengths * math.sqrt(lengths.size)))


def _within_wrinkles(body: Body, table: str) -> tuple[Integers, Floats]:
    """Return the roots and the corners of small triangles along a surface that resists bending.

    They are as long as a radian of its wrinkles, which the chords of a coarse mesh would not see.
    """
    mesh, facets, count = body.mesh, body.groups[table].members, np.arange(_ALONG_SURFACE)
    roots, places = np.divmod(mesh.sides[facets[count * len(facets) // len(count)], 0], 3)
    kappa = max(body.beside_law(table, "bending", body.ramp.at(t)) for t in (0, 1))
    radian = np.cbrt(kappa / body.moduli[body.patch_of_cell[roots]])
    shares = (radian / mesh.sizes[roots]).clip(_LEAST_SHARE)[:, None, None]
    corners = unit_vertices(2)[np.c_[FACETS[2][places], places]]
    feet = corners[:, :1] + (_GOLDEN * count % 1)[:, None, None] * np.diff(corners[:, :2], axis=1)
    is_short = shares.ravel() < 0.5
    return roots[is_short], (feet + shares * (corners - feet))[is_short]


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
