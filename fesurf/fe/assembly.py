"""DOLFINx's mesh, spaces and forms for one topology. Its points may move between solves."""

from itertools import accumulate

import dolfinx
import dolfinx.fem.petsc
import numpy as np
import ufl
from dolfinx import fem, la
from mpi4py import MPI
from petsc4py import PETSc

from fesurf.arrays import Floats, Integers
from fesurf.fe import forms
from fesurf.fe.cells import reference_cell, table
from fesurf.fe.meshes import Slab, on_side
from fesurf.numerics import polynomials
from fesurf.parallel import Team
from fesurf.specimen import Material, Specimen
from fesurf.specimen.boundary import Side

AXIAL, RADIAL, PRESSURE, DILATION = range(4)
_FIELD_OF = {"axial": AXIAL, "radial": RADIAL}


class Assembler:
    """Residuals and Jacobians. A vector is the array of the unknowns that this process owns."""

    def __init__(self, team: Team, specimen: Specimen, slab: Slab, degree: int) -> None:
        self.team, self.comm = team, team.comm or MPI.COMM_SELF
        self.cell = reference_cell(slab.geometry.shape, degree)
        self._specimen = specimen
        self._surfaces = [surface.side for surface in specimen.section.surfaces]
        compiled = team.each(lambda: forms.compiled(forms.laws_of(specimen), slab.geometry, degree))

        self.mesh = _distributed(self.comm, team, slab, compiled.coordinates)
        # DOLFINx reorders the cells of a process, but not the points of a cell.
        self._local = np.argsort(self.mesh.topology.original_cell_index)
        self._points = self.mesh.geometry.dofmaps[0][self._local][:, slab.geometry.order]

        space = fem.functionspace(self.mesh, compiled.element)
        real = fem.functionspace(self.mesh, compiled.real)
        self._unknown, self._stretch = fem.Function(space), fem.Function(real)
        self._parameters = fem.Constant(self.mesh, np.zeros(compiled.parameters.ufl_shape))
        self._material: Material | None = None  # whose values `_parameters` holds
        self._work = la.vector(space.dofmap.index_map)
        self._array, self._values = self._work.array, self._unknown.x.array

        self.size: int = space.dofmap.index_map.size_local
        self.total: int = space.dofmap.index_map.size_global
        self._cells = forms.field_cells(self.cell, specimen.material.bulk.law)
        self._dofs = self._dofs_by_field(space)
        self.field = self._field_of_each_unknown()
        self.multipliers = team.total(int(np.sum(self.field == PRESSURE)))
        self._datum: Floats = np.zeros(self.size)

        self._conditions, self._fixed = self._supports(slab, space)
        self._forms = self._bound(compiled, slab, space, real)
        self.matrix = _upper_triangle(self.comm, self._forms["jacobian"], space.dofmap.index_map)

    def _dofs_by_field(self, space: fem.FunctionSpace) -> list[Integers]:
        """For each field, the number of the unknown at each cell and node."""
        starts = accumulate((len(cell.order) for cell in self._cells), initial=0)
        dofs = space.dofmap.list[self._local]
        pairs = zip(starts, self._cells, strict=False)
        return [dofs[:, start + cell.order] for start, cell in pairs]

    def _field_of_each_unknown(self) -> Integers:
        with_ghosts = np.zeros(len(self._array), dtype=int)
        for field, dofs in enumerate(self._dofs):
            with_ghosts[dofs] = field
        return with_ghosts[: self.size]

    def _supports(
        self, slab: Slab, space: fem.FunctionSpace
    ) -> tuple[list[fem.DirichletBC], np.ndarray]:
        """The specimen's supports as conditions, and this process's unknowns that they hold."""
        conditions, fixed = [], []
        for direction, field in _FIELD_OF.items():
            self._array[:] = 0
            for support in self._specimen.supports(slab.whole):
                if support.direction == direction:
                    self._array[self._dofs_on(slab, support.side, field)] = 1
            self._work.scatter_reverse(la.InsertMode.add)
            self._work.scatter_forward()
            dofs = np.flatnonzero(self._array).astype(np.int32)
            conditions.append(fem.dirichletbc(0.0, dofs, space.sub(field)))
            fixed.append(dofs[dofs < self.size])
        return conditions, np.concatenate(fixed)

    def _dofs_on(self, slab: Slab, side: Side, field: int) -> Integers:
        if side != "tip":
            return on_side(slab, self.cell, side, self._dofs[field])
        assert slab.tip is not None
        at_tip = np.isclose(slab.nodes(self.cell), slab.tip, rtol=1e-13, atol=1e-13).all(axis=-1)
        return self._dofs[field][at_tip]

    def _bound(
        self, compiled: forms.Forms, slab: Slab, space: fem.FunctionSpace, real: fem.FunctionSpace
    ) -> dict[str, fem.Form]:
        """The compiled forms by name, with this mesh's data in their placeholders."""
        facets = []
        for mark, side in enumerate(self._surfaces, start=1):
            cells, local = slab.facets(side).T
            facets.append(
                (mark, np.column_stack([self._local[cells], local]).astype(np.int32).ravel())
            )
        spaces = {"residual": [space], "force": [real], "jacobian": [space, space]}
        spaces |= {"coupling": [space], "stiffness": [real]}
        return {
            name: fem.create_form(
                getattr(compiled, name),
                arguments,
                self.mesh,
                {fem.IntegralType.exterior_facet: facets},
                {compiled.unknown: self._unknown, compiled.stretch: self._stretch},
                {compiled.parameters: self._parameters},
            )
            for name, arguments in spaces.items()
        }

    def place(self, slab: Slab) -> None:
        """Move the mesh's points to those of a slab of the same topology."""
        self.mesh.geometry.x[self._points, :2] = slab.points

    def vector(self, values: Floats) -> Floats:
        """The vector of values by cell, node and field, with the supports imposed."""
        for index, (cell, dofs) in enumerate(zip(self._cells, self._dofs, strict=True)):
            self._array[dofs] = values[:, :, index] @ table(self.cell, cell)[0].T
        self._array[self._fixed] = 0
        return np.array(self._array[: self.size])

    def by_cell(self, vector: Floats) -> Floats:
        """A vector as values by cell, node and field."""
        self._array[: self.size] = vector
        self._work.scatter_forward()
        pairs = zip(self._cells, self._dofs, strict=True)
        return np.stack([self._array[d] @ table(c, self.cell)[0].T for c, d in pairs], axis=-1)

    def on_surface(self, slab: Slab, side: Side, weights: Floats) -> Floats:
        """The vector with given weights, by facet and node, on the radial unknowns of a side."""
        self._array[:] = 0
        np.add.at(self._array, on_side(slab, self.cell, side, self._dofs[RADIAL]), weights)
        self._work.scatter_reverse(la.InsertMode.add)
        return np.array(self._array[: self.size])

    def surface_measure(self, slab: Slab) -> Floats:
        """The weights that integrate a function of the radial displacement along the surfaces."""
        measure, nodes = np.zeros(self.size), slab.nodes(self.cell)
        for side in self._surfaces:
            points = on_side(slab, self.cell, side, nodes)
            lengths = np.linalg.norm(points[:, -1] - points[:, 0], axis=1)[:, None]
            measure += self.on_surface(
                slab, side, lengths * polynomials.basis(self.cell.degree).weights
            )
        return measure

    def measure_from(self, shift: float) -> None:
        """Assemble with the axial displacement taken relative to `shift`.

        The energy does not feel that, but the rounding in a strain is less where w is small.
        """
        self._datum = shift * (self.field == AXIAL)

    def load(self, vector: Floats, stretch: float, material: Material) -> None:
        """Set the state at which the forms are assembled."""
        self._values[: self.size] = vector - self._datum
        if self.team.comm:
            self._unknown.x.scatter_forward()
        self._stretch.x.array[:] = stretch
        if material is not self._material:
            values = [v for part in self._specimen.constituents(material) for v in part.values]
            augmentation = forms.augmentation(material, self._specimen.section)
            self._parameters.value[:-1] = *values, material.surface_share, augmentation
            self._material = material

    def residual(self) -> tuple[Floats, float]:
        """The derivatives of the energy by the unknowns and by the mean stretch."""
        return self._assembled("residual", "force")

    def stretch_rates(self) -> tuple[Floats, float]:
        """The derivatives of `residual` by the mean stretch."""
        return self._assembled("coupling", "stiffness")

    def _assembled(self, field: str, real: str) -> tuple[Floats, float]:
        self._array[:] = 0
        fem.assemble_vector(self._array, self._forms[field])
        if self.team.comm:
            self._work.scatter_reverse(la.InsertMode.add)
        self._array[self._fixed] = 0
        part = np.zeros(1)
        fem.assemble_vector(part, self._forms[real])
        return np.array(self._array[: self.size]), self.team.total(float(part[0]))

    def jacobian(self, guessing: bool) -> None:
        """Assemble the stiffness into `matrix`. A support's row has 1 on the diagonal.

        At a guess, the stress that the augmentation draws from errors of volume is left out.
        """
        self._parameters.value[-1] = guessing
        self.matrix.zeroEntries()
        dolfinx.fem.petsc.assemble_matrix(self.matrix, self._forms["jacobian"], self._conditions)
        self.matrix.assemble()


def _distributed(
    comm: MPI.Comm, team: Team, slab: Slab, coordinates: ufl.AbstractFiniteElement
) -> dolfinx.mesh.Mesh:
    """A mesh whose cells stay on the process that gives them. `place` sets its points."""
    cells = np.empty_like(slab.cells)
    cells[:, slab.geometry.order] = slab.cells
    count = max(team.gather(int(slab.cells.max(initial=-1)))) + 1

    def keep(*_: object) -> object:
        owners = np.full((len(cells), 1), team.rank, dtype=np.int32)
        return dolfinx.graph.adjacencylist(owners)._cpp_object

    points = np.zeros((len(team.share(count)), 2))
    return dolfinx.mesh.create_mesh(comm, cells, coordinates, points, keep if team.comm else None)


def _upper_triangle(
    comm: MPI.Comm, form: fem.Form, index_map: dolfinx.common.IndexMap
) -> PETSc.Mat:
    """A symmetric matrix. DOLFINx's `create_matrix` leaves that type without room for entries."""
    pattern = fem.create_sparsity_pattern(form)
    pattern.finalize()
    columns, offsets = pattern.graph
    size = index_map.size_local
    columns = columns[: offsets[size]]
    rows = np.repeat(np.arange(size, dtype=np.int32), np.diff(offsets[: size + 1]))
    own, other = (columns >= rows) & (columns < size), columns >= size
    counts = [
        np.bincount(rows[part], minlength=size).astype(PETSc.IntType) for part in (own, other)
    ]
    matrix = PETSc.Mat().create(comm)
    matrix.setSizes(((size, index_map.size_global),) * 2, bsize=1)
    matrix.setType("sbaij")
    matrix.setPreallocationNNZ(counts if size else (0, 0))
    local = np.arange(size + index_map.num_ghosts, dtype=np.int32)
    numbering = PETSc.LGMap().create(
        index_map.local_to_global(local).astype(PETSc.IntType), comm=comm
    )
    matrix.setLGMap(numbering, numbering)
    numbering.destroy()
    matrix.setOption(PETSc.Mat.Option.IGNORE_LOWER_TRIANGULAR, True)
    return matrix
