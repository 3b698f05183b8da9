"""Residuals and Jacobians on a mesh of one topology. Its points may move between solves."""

from collections.abc import Iterator

import numpy as np
from dolfinx import fem, la

from fesurf.arrays import Floats, Integers
from fesurf.fe import forms, stiffness
from fesurf.fe.cells import reference_cell
from fesurf.fe.interiors import Interiors
from fesurf.fe.meshes import Slab
from fesurf.fe.numbering import Numbering
from fesurf.fe.points import Configuration
from fesurf.fe.skeleton import Skeleton
from fesurf.parallel import Team
from fesurf.specimen import Controls, Material, Specimen
from fesurf.specimen.boundary import Side, Support

AXIAL, RADIAL, PRESSURE, DILATION = range(4)
_FIELD_OF = {"axial": AXIAL, "radial": RADIAL}


class Assembler(Numbering):
    """A change of the mean stretch is the change w = Z. So every derivative by that stretch is one
    by the unknowns, the supported ones included, times the `heights`."""

    _condenses = True

    def __init__(self, team: Team, specimen: Specimen, slab: Slab, degree: int) -> None:
        self.cell = reference_cell(slab.geometry.shape, degree)
        self._specimen = specimen
        self._surfaces = [surface.side for surface in specimen.section.surfaces]
        compiled = team.each(lambda: forms.compiled_for(specimen, slab.geometry, degree))
        super().__init__(team, slab, forms.field_cells(self.cell, specimen.material.bulk.law))
        self._points = self.mesh.geometry.dofmaps[0][self.local_cells][:, slab.geometry.order]

        self._unknown = fem.Function(self.space)
        self._constants = fem.Constant(self.mesh, np.zeros(compiled.constants.ufl_shape))
        self._values = self._unknown.x.array
        self._material: Material | None = None  # whose values `_constants` holds
        self._datum: Floats = np.zeros(self.size)

        self.supports = specimen.supports(slab.whole)
        held = [self.held_by(slab, support) for support in self.supports]
        self.interiors = Interiors(self, PRESSURE, self._condenses)
        self.skeleton = Skeleton(self, self.interiors.outer, np.concatenate(held, axis=None))
        self._forms = self._bound(compiled, slab)
        self.kept_cells = np.zeros((0, 0, 0))

    def keep_cells(self) -> None:
        """From now on, leave each cell's condensed stiffness in `kept_cells`, free of supports."""
        cells, size = self.interiors.outer.shape
        self.kept_cells = np.empty((cells, size, size))

    def held_by(self, slab: Slab, support: Support) -> Integers:
        """This process's unknowns that a support holds."""
        field = _FIELD_OF[support.direction]
        if support.side != "tip":
            return self.on_side(slab, support.side, field)
        assert slab.tip is not None
        at_tip = np.isclose(slab.nodes(self.cell), slab.tip, rtol=1e-13, atol=1e-13).all(axis=-1)
        return np.asarray(self.dofs[field][at_tip])

    def _bound(self, compiled: forms.Forms, slab: Slab) -> dict[str, fem.Form]:
        """The compiled forms by name, with this mesh's data in their placeholders."""
        facets = []
        for mark, side in enumerate(self._surfaces, start=1):
            cells, local = slab.facets(side).T
            facets.append(
                (mark, np.column_stack([self.local_cells[cells], local]).astype(np.int32).ravel())
            )
        spaces = {"residual": [self.space]}
        if self._specimen.fluid.is_present:
            spaces |= {"volume": [], "swelling": [self.space]}
        return {
            name: fem.create_form(
                getattr(compiled, name),
                arguments,
                self.mesh,
                {fem.IntegralType.exterior_facet: facets},
                {compiled.unknown: self._unknown},
                {compiled.constants: self._constants},
            )
            for name, arguments in spaces.items()
        }

    def place(self, slab: Slab) -> None:
        """Move the mesh's points to those of a slab of the same topology."""
        self.mesh.geometry.x[self._points, :2] = slab.points
        self._slab, self._Z = slab, np.zeros_like(self._array)
        self._Z[self.dofs[AXIAL]] = slab.nodes(self.cell)[..., 0]
        self.heights = self._Z[: self.size]

    def vector(self, values: Floats) -> Floats:
        """The vector of values by cell, node and field, with the supports imposed."""
        vector = super().vector(values)
        vector[self.skeleton.fixed] = 0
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
        self._controls, self._constants.value[:2] = controls, (controls.stretch, controls.pressure)
        if material is not self._material:
            values = [v for part in self._specimen.constituents(material) for v in part.values]
            augmentation = forms.augmentation(material, self._specimen.section)
            self._constants.value[2:] = material.surface_share, augmentation, *values
            self._material = material

    def residual(self) -> tuple[Floats, float]:
        """The derivatives of the energy by the unknowns and by the mean stretch."""
        return self._by_unknowns_and_stretch(self._assembled(self._forms["residual"]))

    def volume(self) -> float:
        """That of a fluid, over 2π."""
        return self.team.total(float(fem.assemble_scalar(self._forms["volume"])))

    def volume_rates(self) -> tuple[Floats, float]:
        """Its derivatives by the unknowns and by the mean stretch."""
        return self._by_unknowns_and_stretch(self._assembled(self._forms["swelling"]))

    def _assembled(self, form: fem.Form) -> Floats:
        self._array[:] = 0
        fem.assemble_vector(self._array, form)
        if self.team.comm:
            self.work.scatter_reverse(la.InsertMode.add)
        return np.array(self._array[: self.size])

    def _by_unknowns_and_stretch(self, forces: Floats) -> tuple[Floats, float]:
        on_stretch = self.team.total(float(forces @ self.heights))
        forces[self.skeleton.fixed] = 0
        return forces, on_stretch

    def _parts(self, guessing: bool) -> Iterator[stiffness.Part]:
        assert self._material is not None
        section, controls = self._specimen.section, self._controls
        body = Configuration(self._slab, self.cell, self.nodal(self._values), controls.stretch)
        return stiffness.cell_matrices(body, self._material, section, controls.pressure, guessing)

    def jacobian(self, guessing: bool) -> tuple[Floats, float]:
        """Assemble the stiffness, and return the derivatives of `residual` by the mean stretch."""
        heights, forces = self._Z[self.of_cells], np.zeros(self.of_cells.shape)

        def add_parts() -> None:
            for part in self._parts(guessing):
                forces[part.unknowns] += (part.matrices @ heights[part.unknowns][..., None])[..., 0]
                left = self.interiors.condensed(part)
                self.skeleton.add(left)
                if len(self.kept_cells):
                    left.enter(self.kept_cells)

        self.skeleton.clear()
        try:
            self.team.each(add_parts)
        finally:
            self.skeleton.finish()
        return self._by_unknowns_and_stretch(self.summed(self.of_cells, forces))

    def unstable_modes(self, skeleton: Skeleton) -> int:
        """Factorize it with the supports of a skeleton. Each free pressure has a negative pivot."""
        own = skeleton.unknowns
        multipliers = np.count_nonzero((self.field[own] == PRESSURE) & ~skeleton.is_held[own])
        return skeleton.factorize() - self.team.total(int(multipliers)) + self.interiors.unstable

    def solve(self, loads: Floats) -> Floats:
        """The response to some loads, by the factors of its own skeleton."""
        return self.interiors.solve(self.skeleton, loads)
