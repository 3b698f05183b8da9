"""DOLFINx's forms on a mesh of one topology. Its points may move between solves."""

import dolfinx.fem.petsc
import numpy as np
from dolfinx import fem, la
from petsc4py import PETSc

from fesurf.arrays import Floats, Integers
from fesurf.fe import forms
from fesurf.fe.cells import reference_cell
from fesurf.fe.meshes import Slab
from fesurf.fe.numbering import Numbering
from fesurf.parallel import Team
from fesurf.specimen import Controls, Material, Specimen
from fesurf.specimen.boundary import Side

AXIAL, RADIAL, PRESSURE, DILATION = range(4)
_FIELD_OF = {"axial": AXIAL, "radial": RADIAL}


class Assembler(Numbering):
    """Residuals and Jacobians."""

    def __init__(self, team: Team, specimen: Specimen, slab: Slab, degree: int) -> None:
        self.cell = reference_cell(slab.geometry.shape, degree)
        self._specimen = specimen
        self._surfaces = [surface.side for surface in specimen.section.surfaces]
        compiled = team.each(lambda: forms.compiled_for(specimen, slab.geometry, degree))
        super().__init__(team, slab, forms.field_cells(self.cell, specimen.material.bulk.law))
        self._points = self.mesh.geometry.dofmaps[0][self.local_cells][:, slab.geometry.order]

        real = fem.functionspace(self.mesh, compiled.real)
        self._unknown, self._stretch = fem.Function(self.space), fem.Function(real)
        self._parameters = fem.Constant(self.mesh, np.zeros(compiled.parameters.ufl_shape))
        self._material: Material | None = None  # whose values `_parameters` holds
        self._values = self._unknown.x.array
        self.multipliers = team.total(int(np.sum(self.field == PRESSURE)))
        self._datum: Floats = np.zeros(self.size)

        self._conditions, self._fixed = self._supports(slab)
        self._forms = self._bound(compiled, slab, self.space, real)
        self.matrix = self._upper_triangle(self._forms["jacobian"])

    def _supports(self, slab: Slab) -> tuple[list[fem.DirichletBC], np.ndarray]:
        """The specimen's supports as conditions, and this process's unknowns that they hold."""
        conditions, fixed = [], []
        for direction, field in _FIELD_OF.items():
            sides = [
                s.side for s in self._specimen.supports(slab.whole) if s.direction == direction
            ]
            held = np.concatenate([self._dofs_on(slab, side, field).ravel() for side in sides])
            dofs = np.flatnonzero(self.with_shared(self.summed(held))).astype(np.int32)
            conditions.append(fem.dirichletbc(0.0, dofs, self.space.sub(field)))
            fixed.append(dofs[dofs < self.size])
        return conditions, np.concatenate(fixed)

    def _dofs_on(self, slab: Slab, side: Side, field: int) -> Integers:
        if side != "tip":
            return self.on_side(slab, side, field)
        assert slab.tip is not None
        at_tip = np.isclose(slab.nodes(self.cell), slab.tip, rtol=1e-13, atol=1e-13).all(axis=-1)
        return np.asarray(self.dofs[field][at_tip])

    def _upper_triangle(self, form: fem.Form) -> PETSc.Mat:
        """A symmetric matrix. DOLFINx's `create_matrix` leaves that type no room for entries."""
        pattern, size = fem.create_sparsity_pattern(form), self.size
        pattern.finalize()
        columns, offsets = pattern.graph
        columns = columns[: offsets[size]]
        rows = np.repeat(np.arange(size, dtype=np.int32), np.diff(offsets[: size + 1]))
        own, others = (columns >= rows) & (columns < size), columns >= size
        return self.symmetric_matrix(*(np.bincount(rows[p], minlength=size) for p in (own, others)))

    def _bound(
        self, compiled: forms.Forms, slab: Slab, space: fem.FunctionSpace, real: fem.FunctionSpace
    ) -> dict[str, fem.Form]:
        """The compiled forms by name, with this mesh's data in their placeholders."""
        facets = []
        for mark, side in enumerate(self._surfaces, start=1):
            cells, local = slab.facets(side).T
            facets.append(
                (mark, np.column_stack([self.local_cells[cells], local]).astype(np.int32).ravel())
            )
        spaces = {"residual": [space], "force": [real], "jacobian": [space, space]}
        spaces |= {"coupling": [space], "stiffness": [real]}
        if self._specimen.fluid.is_present:
            spaces |= {"volume": [real], "swelling": [space], "lengthening": [real]}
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
        vector = super().vector(values)
        vector[self._fixed] = 0
        return vector

    def on_surface(self, slab: Slab, side: Side, weights: Floats) -> Floats:
        """The vector with given weights, by facet and node, on the radial unknowns of a side."""
        return self.summed(self.on_side(slab, side, RADIAL), weights)

    def surface_measure(self, slab: Slab) -> Floats:
        """The weights that integrate a function of the radial displacement along the surfaces."""
        return self.along(slab, self._surfaces, RADIAL)

    def measure_from(self, shift: float) -> None:
        """Assemble with the axial displacement taken relative to `shift`.

        The energy does not feel that, but the rounding in a strain is less where w is small.
        """
        self._datum = shift * (self.field == AXIAL)

    def load(self, vector: Floats, controls: Controls, material: Material) -> None:
        """Set the state at which the forms are assembled."""
        self._values[: self.size] = vector - self._datum
        if self.team.comm:
            self._unknown.x.scatter_forward()
        self._stretch.x.array[:] = controls.stretch
        self._parameters.value[-2] = controls.pressure
        if material is not self._material:
            values = [v for part in self._specimen.constituents(material) for v in part.values]
            augmentation = forms.augmentation(material, self._specimen.section)
            self._parameters.value[:-2] = *values, material.surface_share, augmentation
            self._material = material

    def residual(self) -> tuple[Floats, float]:
        """The derivatives of the energy by the unknowns and by the mean stretch."""
        return self._assembled("residual", "force")

    def stretch_rates(self) -> tuple[Floats, float]:
        """The derivatives of `residual` by the mean stretch."""
        return self._assembled("coupling", "stiffness")

    def volume(self) -> float:
        """That of a fluid, over 2π."""
        return self._total("volume")

    def volume_rates(self) -> tuple[Floats, float]:
        """Its derivatives by the unknowns and by the mean stretch."""
        return self._assembled("swelling", "lengthening")

    def _total(self, real: str) -> float:
        part = np.zeros(1)
        fem.assemble_vector(part, self._forms[real])
        return self.team.total(float(part[0]))

    def _assembled(self, field: str, real: str) -> tuple[Floats, float]:
        self._array[:] = 0
        fem.assemble_vector(self._array, self._forms[field])
        if self.team.comm:
            self.work.scatter_reverse(la.InsertMode.add)
        self._array[self._fixed] = 0
        return np.array(self._array[: self.size]), self._total(real)

    def jacobian(self, guessing: bool) -> None:
        """Assemble the stiffness into `matrix`. A support's row has 1 on the diagonal.

        At a guess, the stress that the augmentation draws from errors of volume is left out.
        """
        self._parameters.value[-1] = guessing
        self.matrix.zeroEntries()
        dolfinx.fem.petsc.assemble_matrix(self.matrix, self._forms["jacobian"], self._conditions)
        self.matrix.assemble()
