"""The reference cell. Outside DOLFINx, a state is its values at the nodes of each cell.

That form needs no numbering of unknowns, so it serves alike for remeshing, for a change of
degree, for checkpoints on any number of processes, and for output.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal

import basix
import basix.ufl
import numpy as np

from fesurf.arrays import Floats, Integers

type Shape = Literal["quadrilateral", "triangle", "tetrahedron"]

# The linear cells that fill one square or cube of a lattice, in positive orientation.
_TILES = {
    "quadrilateral": np.array([[(0, 0), (1, 0), (1, 1), (0, 1)]]),
    "triangle": np.array([[(0, 0), (1, 0), (0, 1)], [(1, 0), (1, 1), (0, 1)]]),
    "tetrahedron": np.array(
        [
            [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)],
            [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1)],
            [(1, 0, 0), (1, 1, 0), (0, 1, 0), (1, 0, 1)],
            [(0, 1, 0), (0, 0, 1), (1, 0, 1), (0, 1, 1)],
            [(0, 1, 0), (1, 0, 1), (1, 1, 0), (0, 1, 1)],
            [(1, 1, 0), (0, 1, 1), (1, 0, 1), (1, 1, 1)],
        ]
    ),
}


@dataclass(frozen=True)
class ReferenceCell:
    """Lagrange elements of one shape and degree. A quadrilateral's nodes run first across R."""

    shape: Shape
    degree: int

    def __reduce__(self) -> tuple[Callable[..., "ReferenceCell"], tuple[Shape, int]]:
        """Pickle the cell by its shape and degree, since another process has its own tables."""
        return reference_cell, (self.shape, self.degree)

    @cached_property
    def element(self) -> basix.ufl._ElementBase:
        """The UFL element."""
        variant = basix.LagrangeVariant.gll_warped
        return basix.ufl.element("Lagrange", self.shape, self.degree, lagrange_variant=variant)

    @cached_property
    def coordinates(self) -> basix.ufl._ElementBase:
        """The UFL element of a mesh whose cells have this shape."""
        return basix.ufl.element("Lagrange", self.shape, self.degree, shape=self.nodes.shape[1:])

    def at(self, points: Floats) -> Floats:
        """Return the basis at some points: its values and its first derivatives."""
        values = self.element.basix_element.tabulate(1, points)[..., 0]
        return np.ascontiguousarray(values[:, :, self.order])

    def values_at(self, points: Floats) -> Floats:
        """Return the basis at some points, without its derivatives."""
        values = self.element.basix_element.tabulate(0, np.ascontiguousarray(points))
        return np.asarray(values[0, :, :, 0][:, self.order])

    @cached_property
    def order(self) -> Integers:
        """Basix's index of each node."""
        points = self.element.basix_element.points.round(10)
        return np.asarray(np.lexsort(points.T[::-1]))

    @cached_property
    def nodes(self) -> Floats:
        """The coordinates of the nodes."""
        return np.asarray(self.element.basix_element.points[self.order])

    @cached_property
    def facets(self) -> Integers:
        """The nodes on each facet. Those of an edge go from one of its ends to the other."""
        found = []
        for dofs in self.element.basix_element.entity_closure_dofs[-2]:
            found.append(np.flatnonzero(np.isin(self.order, dofs)))
        return np.array(found)

    @cached_property
    def lattice(self) -> Integers:
        """The nodes' places along each axis, counted in nodes."""
        variant = basix.LagrangeVariant.equispaced
        even = basix.ufl.element("Lagrange", self.shape, self.degree, lagrange_variant=variant)
        return np.asarray((self.degree * even.basix_element.points[self.order]).round().astype(int))

    @cached_property
    def pieces(self) -> Integers:
        """Linear cells between the nodes, for drawing."""
        node = {tuple(place): index for index, place in enumerate(self.lattice.tolist())}
        places = sorted(node, key=lambda place: place[::-1])
        pieces = (map(tuple, place + shape) for place in places for shape in _TILES[self.shape])
        found = np.array([[node.get(place, -1) for place in piece] for piece in pieces])
        return np.asarray(found[found.min(axis=1) >= 0])

    @cached_property
    def facet_pieces(self) -> Integers:
        """By facet of a simplex, the faces of its `pieces` there, as places among its nodes."""
        found = []
        for nodes in self.facets:
            is_on = np.isin(self.pieces, nodes)
            is_on &= is_on.sum(axis=1, keepdims=True) == self.nodes.shape[1]
            found.append(
                np.searchsorted(nodes, self.pieces[is_on].reshape(-1, self.nodes.shape[1]))
            )
        return np.array(found)


@cache
def reference_cell(shape: Shape, degree: int) -> ReferenceCell:
    """Return the one reference cell of a shape and degree, with its tables."""
    return ReferenceCell(shape, degree)


@cache
def table(source: ReferenceCell, target: ReferenceCell) -> Floats:
    """Return the basis of `source` at the nodes of `target`: its values and first derivatives."""
    return source.at(target.nodes)
