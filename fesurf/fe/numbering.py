"""DOLFINx's mesh and its numbers for the unknowns of some fields, by cell and node."""

from collections.abc import Sequence
from itertools import accumulate

import basix.ufl
import dolfinx
import numpy as np
from dolfinx import fem, la
from mpi4py import MPI
from petsc4py import PETSc

from fesurf.arrays import Floats, Integers
from fesurf.fe.cells import ReferenceCell, table
from fesurf.fe.meshes import Slab, on_side
from fesurf.numerics import polynomials
from fesurf.parallel import Team
from fesurf.specimen.boundary import Side

HELD = 1e30  # the stiffness of a support, where its unknowns keep their place in a matrix


class Numbering:
    """One scalar field for each of `cells`. A vector holds the unknowns that this process owns.

    The first field has the highest degree, and values by node are at its nodes.
    """

    def __init__(self, team: Team, slab: Slab, cells: list[ReferenceCell]) -> None:
        self.team, self.comm, self.cells = team, team.comm or MPI.COMM_SELF, cells
        self.mesh = _distributed(self.comm, team, slab)
        # DOLFINx reorders the cells of a process, but not the points of a cell.
        self.local_cells = np.argsort(self.mesh.topology.original_cell_index)
        element = basix.ufl.mixed_element([cell.element for cell in cells])
        self.space = fem.functionspace(self.mesh, element)
        self._map = self.space.dofmap.index_map
        self.size: int = self._map.size_local
        self.total: int = self._map.size_global
        self.work = la.vector(self._map)  # with room for the unknowns that it shares
        self._array = self.work.array
        self.numbers: Integers = self._map.local_to_global(
            np.arange(len(self._array), dtype=np.int32)
        )

        # Where each field begins among the unknowns of a cell.
        self.starts = list(accumulate((len(cell.order) for cell in cells[:-1]), initial=0))
        listed = self.space.dofmap.list[self.local_cells]
        self.dofs = [
            listed[:, at + cell.order] for at, cell in zip(self.starts, cells, strict=True)
        ]
        self.of_cells = listed.astype(PETSc.IntType)  # in this order, PETSc finds entries soonest
        fields = np.zeros(len(self._array), dtype=int)
        for field, dofs in enumerate(self.dofs):
            fields[dofs] = field
        self.field: Integers = fields[: self.size]  # of each unknown

    def on_side(self, slab: Slab, side: Side, field: int) -> Integers:
        """The unknowns of a field on a side, by facet and node."""
        return on_side(slab, self.cells[field], side, self.dofs[field])

    def summed(self, dofs: Integers, weights: np.ndarray | float = 1.0) -> Floats:
        """The vector that all processes add up to, from their weights on some unknowns."""
        self._array[:] = 0
        np.add.at(self._array, dofs.ravel(), np.broadcast_to(weights, dofs.shape).ravel())
        self.work.scatter_reverse(la.InsertMode.add)
        return np.array(self._array[: self.size])

    def with_shared(self, vector: Floats) -> Floats:
        """A vector, followed by its values at the unknowns that other processes own."""
        self._array[: self.size] = vector
        self.work.scatter_forward()
        return np.array(self._array)

    def vector(self, values: Floats) -> Floats:
        """The vector of values by cell, node and field."""
        for index, (cell, dofs) in enumerate(zip(self.cells, self.dofs, strict=True)):
            self._array[dofs] = values[:, :, index] @ table(self.cells[0], cell)[0].T
        return np.array(self._array[: self.size])

    def by_cell(self, vector: Floats) -> Floats:
        """A vector as values by cell, node and field."""
        return self.nodal(self.with_shared(vector))

    def nodal(self, array: Floats) -> Floats:
        """The same for one that has its shared unknowns."""
        pairs = zip(self.cells, self.dofs, strict=True)
        return np.stack([array[d] @ table(c, self.cells[0])[0].T for c, d in pairs], axis=-1)

    def along(self, slab: Slab, sides: Sequence[Side], field: int) -> Floats:
        """The weights that integrate a function of one field along some sides."""
        cell, measure = self.cells[field], np.zeros(self.size)
        for side in sides:
            points = on_side(slab, cell, side, slab.nodes(cell))
            lengths = np.linalg.norm(points[:, -1] - points[:, 0], axis=1)[:, None]
            weights = lengths * polynomials.basis(cell.degree).weights
            measure += self.summed(self.on_side(slab, side, field), weights)
        return measure

    def symmetric_matrix(self, of_cells: Integers) -> PETSc.Mat:
        """An upper triangle among some of each cell's unknowns, which keep their local numbers.

        DOLFINx's `create_matrix` leaves that type no room for entries.
        """
        is_used = self.summed(of_cells) > 0
        counts = self.team.gather(int(is_used.sum()))
        size, total, first = counts[self.team.rank], sum(counts), sum(counts[: self.team.rank])
        numbers = self.with_shared(np.where(is_used, first + is_used.cumsum() - 1.0, -1.0))
        # A row needs room for the unknowns from its own on, in each of its cells at most.
        later = of_cells.shape[1] - numbers[of_cells].argsort(axis=1).argsort(axis=1)
        wanted = self.summed(of_cells, later)[is_used]
        is_mine = (of_cells < self.size).all(axis=1, keepdims=True)
        meets_others = self.summed(of_cells, ~is_mine)[is_used] > 0
        matrix = PETSc.Mat().create(self.comm)
        matrix.setSizes(((size, total),) * 2, bsize=1)
        matrix.setType("sbaij")
        room = wanted.clip(max=size), wanted.clip(max=total - size) * meets_others
        matrix.setPreallocationNNZ([n.astype(PETSc.IntType) for n in room] if size else (0, 0))
        mapping = PETSc.LGMap().create(numbers.astype(PETSc.IntType), comm=self.comm)
        matrix.setLGMap(mapping, mapping)
        mapping.destroy()
        matrix.setOption(PETSc.Mat.Option.IGNORE_LOWER_TRIANGULAR, True)
        return matrix


def _distributed(comm: MPI.Comm, team: Team, slab: Slab) -> dolfinx.mesh.Mesh:
    """A mesh whose cells stay on the process that gives them. Its points are left at 0."""
    cells = np.empty_like(slab.cells)
    cells[:, slab.geometry.order] = slab.cells
    count = max(team.gather(int(slab.cells.max(initial=-1)))) + 1

    def keep(*_: object) -> object:
        owners = np.full((len(cells), 1), team.rank, dtype=np.int32)
        return dolfinx.graph.adjacencylist(owners)._cpp_object

    points, coordinates = np.zeros((len(team.share(count)), 2)), slab.geometry.coordinates
    return dolfinx.mesh.create_mesh(comm, cells, coordinates, points, keep if team.comm else None)
