"""A specimen as a variational problem. Its parts only choose its terms and supports."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.fe.layout import NodalLayout
from fesurf.mechanics.kinematics import Axisymmetric
from fesurf.mechanics.problem import VariationalProblem
from fesurf.mechanics.term import Term
from fesurf.mechanics.terms.bending import LEAST_BENDING, Bending, acting_stiffness
from fesurf.mechanics.terms.loads import EnclosedFluid, EndForce
from fesurf.mechanics.terms.materials import CompressibleSolid, IncompressibleSolid, SurfaceEnergy
from fesurf.mesh.cells import ReferenceCell
from fesurf.mesh.grading import corner_points
from fesurf.mesh.local import LocalMesh, on_side
from fesurf.mesh.tagging import BULK, CORNERS, TaggedMesh
from fesurf.parallel import Communicator
from fesurf.specimen import Material, ScalarUnknowns, Specimen
from fesurf.supports import AXIAL, RADIAL, Support

END, FLUID = "end", "fluid"  # the names of those terms
_MOMENT = 1  # the index of the term whose bending moment all surfaces share
_AUGMENTATION = 1.5  # 0.3 leaves spurious modes in the paper's cases; 10 slows the corrector


def material_terms(specimen: Specimen, material: Material) -> dict[str, Term]:
    """Return the terms of a specimen whose values the varied parameter may change, by name."""
    bulk, share = material.bulk, material.surface_share
    terms, capillary_pressure = dict[str, Term](), 0.0
    for surface in specimen.bending_surfaces:
        law = material.on(surface)
        stiffness = acting_stiffness(float(law.bending or 0.0), share, LEAST_BENDING)
        terms[f"bending of {surface.table}"] = Bending(
            on=surface.side, curvature=float(law.curvature), factor=stiffness
        )
    for surface in specimen.cross_section.surfaces:
        law = material.on(surface)
        terms[surface.table] = SurfaceEnergy(
            on=surface.side, law=law.law, law_values=law.values, factor=share
        )
        capillary_pressure += (
            float(abs(material.moduli_of(surface, *np.ones(2)).G_1)) / surface.radius
        )
    augmentation = _AUGMENTATION * (bulk.shear_modulus + capillary_pressure)
    kind = CompressibleSolid if bulk.is_compressible else IncompressibleSolid
    solid = kind(on=BULK, law=bulk.law, law_values=bulk.values, augmentation=augmentation)
    return {BULK: solid, **terms}


def with_moment(specimen: Specimen, supports: Sequence[Support]) -> list[Support]:
    """Return some supports of the displacement, and those that a bending moment then has.

    It has the displacement's symmetries, and vanishes at a grip and at a corner.
    """
    if not specimen.bending_surfaces:
        return list(supports)
    alike = (replace(each, term=_MOMENT) for each in supports if each.on != "tip")
    return [*supports, *alike, *(Support(CORNERS, each, _MOMENT) for each in (AXIAL, RADIAL))]


def _load_terms(comm: Communicator, specimen: Specimen, mesh: LocalMesh) -> dict[str, Term]:
    terms = dict[str, Term]()
    if not specimen.ends.are_surfaces:
        R = on_side(mesh, mesh.geometry, "end", mesh.points)[..., 1]
        area = comm.total(math.pi * float(np.abs(R[:, -1] ** 2 - R[:, 0] ** 2).sum()))
        terms[END] = EndForce(on="end", area=area / (1 + mesh.whole))
    if specimen.fluid.is_present:
        terms[FLUID] = EnclosedFluid(on="inner")
    return terms


class MeshedSpecimen:
    """The `problem` of a specimen on meshes of one topology, in the elements of a `cell`.

    All processes make each call.
    """

    def __init__(
        self, comm: Communicator, specimen: Specimen, mesh: LocalMesh, cell: ReferenceCell
    ) -> None:
        bending = len(specimen.bending_surfaces)
        corners = corner_points(comm, specimen, mesh) if bending else []
        self.specimen, self.tagged = specimen, TaggedMesh(comm, mesh, corners)
        self._material = specimen.material
        terms = material_terms(specimen, self._material) | _load_terms(comm, specimen, mesh)
        supports = with_moment(specimen, specimen.supports(mesh.whole))
        lenders = [0] + [_MOMENT] * bending
        self.problem = VariationalProblem(
            self.tagged.data, Axisymmetric, terms, supports, cell.degree, lenders
        )
        self.layout = NodalLayout(self.problem.space, self.tagged.cells, cell)

    def load(self, vector: Floats, scalars: ScalarUnknowns, offset: float = 0.0) -> None:
        """Put the problem into a state. The problem's `load` says what the `offset` is."""
        problem, material = self.problem, self.specimen.at(scalars.parameter)
        if material is not self._material:
            problem.update(material_terms(self.specimen, material))
            self._material = material
        problem.load(vector, offset)
        problem.stretch.x.array[:] = scalars.stretch
        values = {
            (END, "force"): math.pi * scalars.stress,
            (FLUID, "pressure"): scalars.pressure,
            (FLUID, "volume"): scalars.volume,
        }
        for key, scalar in problem.scalars.items():
            scalar.x.array[:] = values[key]
