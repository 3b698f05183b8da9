"""The virtual work of viscosity and inertia, added to that of the energy.

It does not depend on the laws, so it is compiled once for all. A velocity here is the whole one,
ė Z + ẇ and u̇. So the work on the mean stretch is that on the nodal values of Z, and needs no form.
"""

from dataclasses import dataclass
from typing import NamedTuple

import basix.ufl
import dolfinx.fem.petsc
import numpy as np
import ufl
from dolfinx import fem
from mpi4py import MPI
from ufl.core.expr import Expr

from fesurf.arrays import Floats
from fesurf.caches import remembered
from fesurf.fe.assembly import Assembler
from fesurf.fe.cells import ReferenceCell
from fesurf.fe.compiling import compiler
from fesurf.fe.meshes import Slab
from fesurf.fe.numbering import Numbering
from fesurf.parallel import Team
from fesurf.specimen import Controls, Material, Specimen


@dataclass(frozen=True)
class _Forms:
    placeholders: tuple[ufl.Coefficient, ...]  # the unknown, the velocity and the acceleration
    constants: ufl.Constant  # the mean stretch, and the factors of the two terms
    work: fem.forms.CompiledForm
    matrix: fem.forms.CompiledForm


def _work(unknown: Expr, constants: Expr, velocity: Expr, acceleration: Expr, test: Expr) -> Expr:
    """2η D : δD for each unit of deformed volume, and ρ a · δx for each of reference volume."""
    (stretch, viscosity, density), R = (
        constants,
        ufl.SpatialCoordinate(ufl.domain.extract_unique_domain(unknown))[1],
    )
    w, u = unknown[0], unknown[1]
    z_Z, z_R, r_Z, r_R = stretch + w.dx(0), w.dx(1), u.dx(0), 1 + u.dx(1)
    area = z_Z * r_R - z_R * r_Z

    def stretching(v: Expr) -> tuple[Expr, Expr, Expr, Expr]:
        """D_zz, D_rr, D_θθ and 2 D_zr."""
        by_z = [(each.dx(0) * r_R - each.dx(1) * r_Z) / area for each in (v[0], v[1])]
        by_r = [(each.dx(1) * z_Z - each.dx(0) * z_R) / area for each in (v[0], v[1])]
        return by_z[0], by_r[1], v[1] / (R + u), by_z[1] + by_r[0]

    pairs = zip((2, 2, 2, 1), stretching(velocity), stretching(test), strict=True)
    viscous = sum(factor * real * virtual for factor, real, virtual in pairs) * area * (R + u)
    inertial = (acceleration[0] * test[0] + acceleration[1] * test[1]) * R
    return viscosity * viscous + density * inertial


@remembered
def _compiled(geometry: ReferenceCell, cells: tuple[ReferenceCell, ...]) -> _Forms:
    domain = ufl.Mesh(geometry.coordinates)
    space = ufl.FunctionSpace(domain, basix.ufl.mixed_element([cell.element for cell in cells]))
    unknown, velocity, acceleration = placeholders = tuple(ufl.Coefficient(space) for _ in range(3))
    constants, test, trial = (
        ufl.Constant(domain, (3,)),
        ufl.TestFunction(space),
        ufl.TrialFunction(space),
    )
    dx = ufl.dx(domain, metadata={"quadrature_degree": 2 * cells[0].degree + 1})
    # The matrix leaves out how the shape changes the viscous stress. That part is not symmetric,
    # and is as small as the strain in one step.
    motions = (velocity, acceleration), (trial, trial)
    forms = [_work(unknown, constants, *motion, test) * dx for motion in motions]
    with compiler(repr(("motion", geometry, cells))) as options:
        built = [fem.compile_form(MPI.COMM_SELF, form, jit_options=options) for form in forms]
    return _Forms(placeholders, constants, *built)


class Step(NamedTuple):
    """How the velocity and the acceleration follow from a new state, in this process's vectors."""

    lead: float
    unknowns: Floats  # of the last state
    stretch: float
    velocity: Floats
    drift: Floats  # the velocity if the new state were the last
    lag: Floats  # the acceleration if the new velocity were the last


class MovingAssembler(Assembler):
    """Residuals and Jacobians at the end of a `step`."""

    step: Step
    _condenses = False  # DOLFINx adds to the matrix, and a factorization serves many steps

    def __init__(self, team: Team, specimen: Specimen, slab: Slab, degree: int) -> None:
        super().__init__(team, specimen, slab, degree)
        assert specimen.dynamics is not None
        self._dynamics = specimen.dynamics
        compiled = team.each(lambda: _compiled(slab.geometry, tuple(self.cells)))
        self._rates = fem.Function(self.space), fem.Function(self.space)
        self._factors = fem.Constant(self.mesh, np.zeros(3))
        self._conditions = [
            fem.dirichletbc(
                fem.Function(self.space), np.flatnonzero(self.skeleton.is_held).astype(np.int32)
            )
        ]
        self.skeleton.make_room_in_held_rows()  # DOLFINx adds zeros there
        data = dict(zip(compiled.placeholders, (self._unknown, *self._rates), strict=True))
        self._work, self._matrix = (
            fem.create_form(form, spaces, self.mesh, {}, data, {compiled.constants: self._factors})
            for form, spaces in ((compiled.work, [self.space]), (compiled.matrix, [self.space] * 2))
        )

    def whole_vector(self, motion: Floats) -> Floats:
        """That of an axial and a radial value by cell and node, on the supports too."""
        padding = [(0, 0), (0, 0), (0, len(self.cells) - 2)]
        return Numbering.vector(self, np.pad(motion, padding))

    def load(self, vector: Floats, controls: Controls, material: Material) -> None:
        super().load(vector, controls, material)
        self.loaded = vector, controls.stretch

    def velocity(self) -> Floats:
        """That of the state which is loaded."""
        (unknowns, stretch), step = self.loaded, self.step
        moved = unknowns - step.unknowns + (stretch - step.stretch) * self.heights
        return np.asarray(step.lead * moved + step.drift)

    def acceleration(self) -> Floats:
        """The backward difference of the velocity, in the state which is loaded."""
        return np.asarray(self.step.lead * (self.velocity() - self.step.velocity) + self.step.lag)

    def forces(self, velocity: Floats, acceleration: Floats) -> Floats:
        """Those of viscosity and inertia in the loaded state, on the supports too."""
        for function, values in zip(self._rates, (velocity, acceleration), strict=True):
            function.x.array[: self.size] = values
            if self.team.comm:
                function.x.scatter_forward()
        self._factors.value[:] = self.loaded[1], self._dynamics.viscosity, self._dynamics.density
        return self._assembled(self._work)

    def resistance(self, move: Floats) -> tuple[Floats, float]:
        """What a further `move` within the step adds to the `residual`."""
        return self.residual_of(self.step.lead * move, self.step.lead**2 * move)

    def residual_of(self, velocity: Floats, acceleration: Floats) -> tuple[Floats, float]:
        """What a velocity and an acceleration contribute to the `residual`."""
        return self._by_unknowns_and_stretch(self.forces(velocity, acceleration))

    def static_residual(self) -> Floats:
        """The part that comes from the energy."""
        return super().residual()[0]

    def residual(self) -> tuple[Floats, float]:
        return _added(super().residual(), self.residual_of(self.velocity(), self.acceleration()))

    def jacobian(self, guessing: bool) -> tuple[Floats, float]:
        by_stretch = _added(super().jacobian(guessing), self.resistance(self.heights))
        lead, dynamics = self.step.lead, self._dynamics
        factors = lead * dynamics.viscosity, lead**2 * dynamics.density
        self._factors.value[:] = self.loaded[1], *factors
        dolfinx.fem.petsc.assemble_matrix(self.skeleton.matrix, self._matrix, self._conditions)
        self.skeleton.matrix.assemble()
        return by_stretch


def _added(first: tuple[Floats, float], second: tuple[Floats, float]) -> tuple[Floats, float]:
    return first[0] + second[0], first[1] + second[1]
