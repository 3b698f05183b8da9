"""The function space of some scalar fields on a tagged mesh: its vectors, matrices and supports."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import basix.ufl
import numpy as np
from dolfinx import fem, la
from dolfinx.io.gmsh import MeshData
from petsc4py import PETSc

from fesurf.arrays import Floats, Integers
from fesurf.caches import remembered
from fesurf.mechanics.forms import FIELD_KINDS, Element
from fesurf.mechanics.groups import tagged_entities
from fesurf.mechanics.term import Term, Unknown
from fesurf.parallel import Communicator
from fesurf.solvers.factorization import Factorization
from fesurf.supports import AXIAL, Support

type Matrix = PETSc.Mat


@remembered
def _lagrange(cell: str, *degrees: int) -> Element:
    """Return a mixed element of scalar Lagrange elements."""
    variant = basix.LagrangeVariant.gll_warped
    return basix.ufl.mixed_element(
        [basix.ufl.element("Lagrange", cell, each, lagrange_variant=variant) for each in degrees]
    )


def times(matrix: Matrix, vector: Floats) -> Floats:
    """Return this process's part of the product of a matrix and a vector."""
    given, product = matrix.createVecs()
    given.array = vector
    matrix.mult(given, product)
    found = np.array(product.array_r)
    given.destroy()
    product.destroy()
    return found


class FieldSpace:
    """The space of the `components` of a displacement, and then of each term's own fields.

    The first terms may have `lenders`: the index of an earlier term of their kind, whose fields
    they use. That keeps the element small. Where the two groups touch, the fields are continuous.

    A vector is an array of the unknowns that this process owns. All processes make each call.
    """

    def __init__(
        self,
        mesh: MeshData,
        degree: int,
        components: int,
        terms: Iterable[Term],
        lenders: Sequence[int] = (),
    ) -> None:
        self.mesh, self.components, mpi = mesh, components, mesh.mesh.comm
        self.comm = Communicator(mpi if mpi.size > 1 else None)
        self.first_fields: list[int] = []  # of each term
        self._own_fields: list[Support] = []
        own: list[Unknown] = []
        for index, term in enumerate(terms):
            declared = term.unknowns(*FIELD_KINDS).values()
            kinds = [k for k in declared for _ in range(components if k is Unknown.MOMENT else 1)]
            borrows = index < len(lenders) and lenders[index] != index
            first = self.first_fields[lenders[index]] if borrows else components + len(own)
            own += [] if borrows else kinds
            self.first_fields.append(first)
            self._own_fields += [Support(term.on, first + each) for each in range(len(kinds))]
        degrees = [degree] * components + [degree - (kind is not Unknown.MOMENT) for kind in own]
        self.element = _lagrange(mesh.mesh.topology.cell_name(), *degrees)
        self.function_space = fem.functionspace(mesh.mesh, self.element)
        self._map = self.function_space.dofmap.index_map
        self.size: int = self._map.size_local
        self.total: int = self._map.size_global
        self._work = la.vector(self._map)  # with room for the ghosts
        self._array = self._work.array
        self.size_with_ghosts = len(self._array)
        ends = np.cumsum([element.dim for element in self.element.sub_elements])
        # By field, then by cell and node.
        self.dofs: list[Integers] = np.split(self.function_space.dofmap.list, ends[:-1], axis=1)
        fields = np.zeros(len(self._array), dtype=int)
        for field, dofs in enumerate(self.dofs):
            fields[dofs] = field
        self.field: Integers = fields[: self.size]  # of each unknown
        of_fields = np.array([None] * components + own)
        self.is_multiplier: np.ndarray = (of_fields == Unknown.MULTIPLIER)[self.field]
        self.is_moment: np.ndarray = (of_fields == Unknown.MOMENT)[self.field]
        moments = np.flatnonzero(of_fields == Unknown.MOMENT)[::components]
        self.axial_fields: list[int] = [AXIAL, *moments.tolist()]  # the first of each vector
        self._has_moments = bool(len(moments))
        self._conditions: dict[Support, fem.DirichletBC] = {}

    def condition(self, support: Support) -> fem.DirichletBC:
        """Return the Dirichlet boundary condition of a support."""
        if support not in self._conditions:
            first = 0 if support.term is None else self.first_fields[support.term]
            part, topology = self._parts[first + support.field], self.mesh.mesh.topology
            dim, entities = tagged_entities(self.mesh, support.on)
            topology.create_connectivity(dim, topology.dim)
            dofs = fem.locate_dofs_topological(part, dim, entities)
            self._conditions[support] = fem.dirichletbc(PETSc.ScalarType(0), dofs, part)
        return self._conditions[support]

    @cached_property
    def _parts(self) -> list[fem.FunctionSpace]:
        return [self.function_space.sub(field) for field in range(len(self.dofs))]

    def held(self, supports: Sequence[Support]) -> np.ndarray:
        """Return, by unknown, whether it is zero: at a support, or outside its term's group."""
        return np.asarray(self._is_outside | self.on(supports))

    @cached_property
    def _is_outside(self) -> np.ndarray:
        return np.asarray((self.field >= self.components) & ~self.on(self._own_fields))

    def on(self, supports: Sequence[Support]) -> np.ndarray:
        """Return, by unknown, whether it belongs to the field and the group of any support."""
        is_on = np.zeros(self.size, dtype=bool)
        for support in supports:
            dofs, owned = self.condition(support).dof_indices()
            is_on[dofs[:owned]] = True
        return is_on

    def summed(self, dofs: Integers, weights: np.ndarray | float = 1.0) -> Floats:
        """Return the vector that all processes add up to, from their weights on some unknowns."""
        weights = np.broadcast_to(weights, dofs.shape).ravel()
        self._array[:] = np.bincount(dofs.ravel(), weights, len(self._array))
        return self._accumulated()

    def assembled(self, forms: Iterable[fem.Form]) -> Floats:
        """Return the vector of a sum of linear forms."""
        self._array[:] = 0
        for form in forms:
            fem.assemble_vector(self._array, form)
        return self._accumulated()

    def _accumulated(self) -> Floats:
        if self.comm.mpi:
            self._work.scatter_reverse(la.InsertMode.add)
        return np.array(self._array[: self.size])

    def with_ghosts(self, vector: Floats) -> Floats:
        """Return a vector, followed by its values at the unknowns that other processes own."""
        self._array[: self.size] = vector
        if self.comm.mpi:
            self._work.scatter_forward()
        return np.array(self._array)

    def unstable_modes(
        self,
        factors: Factorization,
        matrix: Matrix,
        is_held: np.ndarray,
        scales: Floats | float = 1.0,
    ) -> int:
        """Factorize a second variation with some unknowns held, and count its unstable modes.

        Each free multiplier or moment has a negative eigenvalue of its own, even in a stable state.
        A moment takes its scale from its diagonal, which vanishes with the bending stiffness.
        """
        if self._has_moments:
            diagonal, is_free = matrix.getDiagonal(), self.is_moment & ~is_held
            sizes = np.abs(np.where(is_free, diagonal.array_r, 1.0)).clip(1e-300)
            scales = np.where(is_free, sizes**-0.5, scales)
            diagonal.destroy()
        duals = self.comm.total(int(np.sum((self.is_multiplier | self.is_moment) & ~is_held)))
        return factors.update(matrix, is_held, scales) - duals

    def symmetric_matrix(self) -> PETSc.Mat:
        """Return an empty matrix that stores its upper triangle, for the caller to destroy.

        DOLFINx's `create_matrix` leaves that type no room for entries. A moment is zero at most
        nodes. So in a space that has one, each unknown outside its term's group gets only its
        diagonal, and adds nothing to a factorization.
        """
        mpi, of_cells = self.mesh.mesh.comm, self.function_space.dofmap.list
        numbers = self._map.local_to_global(np.arange(len(self._array), dtype=np.int32))
        is_outside = self._is_outside if self._has_moments else np.zeros(self.size, dtype=bool)
        unused = numbers[: self.size][is_outside].astype(PETSc.IntType)[:, None]
        numbers[self.with_ghosts(1.0 * is_outside) > 0] = -1  # PETSc skips such entries
        # A row needs room for the unknowns from its own on, in each of its cells at most.
        wanted = self.summed(of_cells, (-numbers[of_cells]).argsort(axis=1).argsort(axis=1) + 1)
        wanted[is_outside] = 1
        meets_others = self.summed(of_cells, (of_cells >= self.size).any(axis=1, keepdims=True)) > 0
        matrix = PETSc.Mat().create(mpi)
        matrix.setSizes(((self.size, self.total),) * 2, bsize=1)
        matrix.setType("sbaij")
        room = wanted.clip(max=self.size), wanted.clip(max=self.total - self.size) * meets_others
        matrix.setPreallocationNNZ([n.astype(PETSc.IntType) for n in room] if self.size else (0, 0))
        mapping = PETSc.LGMap().create(numbers.astype(PETSc.IntType), comm=mpi)
        matrix.setLGMap(mapping, mapping)
        mapping.destroy()
        matrix.setOption(PETSc.Mat.Option.IGNORE_LOWER_TRIANGULAR, True)
        if self._has_moments:
            matrix.setValuesRCV(unused, unused, np.zeros(unused.shape), addv=True)
            matrix.assemble(PETSc.Mat.AssemblyType.FLUSH)
        return matrix
