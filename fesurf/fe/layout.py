"""Between the vectors of a function space, and values by cell, node and field."""

import math
from collections.abc import Sequence

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.mechanics.spaces import FieldSpace
from fesurf.mesh.cells import ReferenceCell, reference_cell, table
from fesurf.mesh.local import LocalMesh, on_side
from fesurf.numerics import polynomials
from fesurf.specimen.boundary import Side


class NodalLayout:
    """Where the unknowns of a space lie. Values by node are at the nodes of `cell`.

    `cells` has DOLFINx's number of each cell.
    """

    def __init__(self, space: FieldSpace, cells: Integers, cell: ReferenceCell) -> None:
        self.space, self.cell = space, cell
        self.field_cells = [
            reference_cell(cell.shape, e.degree) for e in space.element.sub_elements
        ]
        pairs = zip(space.dofs, self.field_cells, strict=True)
        self.dofs = [dofs[cells][:, each.order] for dofs, each in pairs]

    def vector(self, values: Floats) -> Floats:
        """Return the vector of values by cell, node and field. Missing fields are zero."""
        array = np.zeros(self.space.size_with_ghosts)
        for field, cell, dofs in zip(
            values.transpose(2, 0, 1), self.field_cells, self.dofs, strict=False
        ):
            array[dofs] = field @ table(self.cell, cell)[0].T
        return array[: self.space.size]

    def by_cell(self, vector: Floats) -> Floats:
        """Return a vector as values by cell, node and field."""
        array, pairs = self.space.with_ghosts(vector), zip(self.field_cells, self.dofs, strict=True)
        return np.stack([array[d] @ table(c, self.cell)[0].T for c, d in pairs], axis=-1)

    def on_side(self, mesh: LocalMesh, side: Side, field: int) -> Integers:
        """Return the unknowns of a field on a side, by facet and node."""
        return on_side(mesh, self.field_cells[field], side, self.dofs[field])

    def measure(self, mesh: LocalMesh, sides: Sequence[Side], field: int) -> Floats:
        """Return the weights that integrate a displacement along some sides, times 2π."""
        measure, rule = np.zeros(self.space.size), polynomials.basis(self.cell.degree)
        for side in sides:
            points = on_side(mesh, self.cell, side, mesh.nodes(self.cell))
            lengths = np.linalg.norm(points[:, -1] - points[:, 0], axis=1)[:, None]
            measure += self.space.summed(self.on_side(mesh, side, field), lengths * rule.weights)
        return 2 * math.pi * measure
