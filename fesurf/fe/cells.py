"""The reference cell. Outside DOLFINx, a state is its values at the nodes of each cell.

That form needs no numbering of unknowns, so it serves alike for remeshing, for a change of
degree, for checkpoints on any number of processes, and for output.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Literal

import basix
import basix.ufl
import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.numerics import polynomials

type Shape = Literal["quadrilateral", "triangle"]


@dataclass(frozen=True, eq=False)
class Rule:
    """A quadrature in the reference cell."""

    points: Floats
    weights: Floats
    _bases: dict["ReferenceCell", Floats] = field(default_factory=dict, init=False)

    def basis(self, cell: "ReferenceCell") -> Floats:
        """That of an element at its points: the values and the two derivatives."""
        if cell not in self._bases:
            self._bases[cell] = cell.at(self.points)
        return self._bases[cell]

    def interpolated(self, cell: "ReferenceCell", nodal: Floats) -> Floats:
        """Values by cell, node and field: as the same three by field, then by cell and point."""
        return np.asarray(nodal.transpose(2, 0, 1)[:, None] @ self.basis(cell).mT)


@dataclass(frozen=True, eq=False)
class FacetRule(Rule):
    """One along a facet. Its `direction` has the facet's length, and the cell on its left."""

    facet: int
    direction: Floats


@dataclass(frozen=True)
class ReferenceCell:
    """Lagrange elements of one shape and degree. A quadrilateral's nodes run first across R."""

    shape: Shape
    degree: int

    def __reduce__(self) -> tuple[Callable[..., "ReferenceCell"], tuple[Shape, int]]:
        """Another process has its own tables."""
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

    @cached_property
    def quadrature(self) -> Rule:
        """The rule that the forms use."""
        return Rule(*basix.make_quadrature(basix.CellType[self.shape], 2 * self.degree + 1))

    @cached_property
    def facet_quadratures(self) -> list[FacetRule]:
        """The same for each facet."""
        (fractions, weights), rules = polynomials.gauss(self.degree + 1), []
        for facet, (first, *_, last) in enumerate(self.nodes[self.facets]):
            sense = np.sign(np.linalg.det([last - first, self.nodes.mean(axis=0) - first]))
            points = first + np.outer(fractions, last - first)
            rules.append(FacetRule(points, weights, facet, sense * (last - first)))
        return rules

    def at(self, points: Floats) -> Floats:
        """The basis at some points: its values and its two derivatives."""
        values = self.element.basix_element.tabulate(1, points)[..., 0]
        return np.ascontiguousarray(values[:, :, self.order])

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
    def interior(self) -> Integers:
        """Basix's indices of the nodes that lie on no facet."""
        return np.array(self.element.basix_element.entity_dofs[2][0], dtype=int)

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
    """The one reference cell of a shape and degree, with its tables."""
    return ReferenceCell(shape, degree)


@cache
def table(source: ReferenceCell, target: ReferenceCell) -> Floats:
    """The basis of `source` at the nodes of `target`: its values and its two derivatives."""
    return source.at(target.nodes)
