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

type Shape = Literal["quadrilateral", "triangle"]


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
        return basix.ufl.element("Lagrange", self.shape, self.degree, shape=(2,))

    def at(self, points: Floats) -> Floats:
        """Return the basis at some points: its values and its two derivatives."""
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
        return np.lexsort((points[:, 1], points[:, 0]))

    @cached_property
    def nodes(self) -> Floats:
        """The coordinates of the nodes."""
        return np.asarray(self.element.basix_element.points[self.order])

    @cached_property
    def facets(self) -> Integers:
        """The nodes along each facet, from one of its ends to the other."""
        found = []
        for dofs in self.element.basix_element.entity_closure_dofs[1]:
            found.append(np.flatnonzero(np.isin(self.order, dofs)))
        return np.array(found)

    @cached_property
    def pieces(self) -> Integers:
        """Linear cells between the nodes, for drawing."""
        k, quadrilateral = self.degree, self.shape == "quadrilateral"
        lattice = basix.create_lattice(
            basix.CellType[self.shape],
            k,
            basix.LatticeType.gll,
            True,
            basix.LatticeSimplexMethod.warp,
        )
        nearest = np.linalg.norm(lattice[:, None] - self.nodes, axis=2).argmin(axis=1)
        places = [(i, j) for j in range(k + 1) for i in range(k + 1) if quadrilateral or i + j <= k]
        node = dict(zip(places, nearest, strict=True))
        shapes = [[(0, 0), (1, 0), (1, 1), (0, 1)]]
        if not quadrilateral:
            shapes = [[(0, 0), (1, 0), (0, 1)], [(1, 0), (1, 1), (0, 1)]]
        pieces = [[(i + a, j + b) for a, b in shape] for i, j in places for shape in shapes]
        return np.array(
            [[node[p] for p in piece] for piece in pieces if all(p in node for p in piece)]
        )


@cache
def reference_cell(shape: Shape, degree: int) -> ReferenceCell:
    """Return the one reference cell of a shape and degree, with its tables."""
    return ReferenceCell(shape, degree)


@cache
def table(source: ReferenceCell, target: ReferenceCell) -> Floats:
    """Return the basis of `source` at the nodes of `target`: its values and its two derivatives."""
    return source.at(target.nodes)
