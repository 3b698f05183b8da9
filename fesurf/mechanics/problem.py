"""A tagged mesh, a kinematics, terms and supports; and all that is derived from their energy."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from functools import cached_property

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from dolfinx.io.gmsh import MeshData
from petsc4py import PETSc
from scipy.sparse import csr_array

from fesurf.arrays import Floats, Integers
from fesurf.mechanics.forms import (
    MODE_COMPONENTS,
    Shared,
    own_fields,
    quadrature_rule,
    stress_element,
    with_gradients,
)
from fesurf.mechanics.functionals import Data, Functional
from fesurf.mechanics.groups import integration_domain
from fesurf.mechanics.kinematics import Kinematics, in_3d
from fesurf.mechanics.spaces import FieldSpace
from fesurf.mechanics.term import Term, Unknown
from fesurf.numerics.polynomials import lagrange_weights
from fesurf.supports import AXIAL, Support

_NEARBY = 1e3  # times a factor: a larger change of it sets out from 0


class VariationalProblem:
    """The potential energy of a body, as the sum of its terms.

    The unknowns are the `solution`, and `scalars` in the real element. The solution has the
    components of a displacement, and then each term's own fields. The body's displacement adds
    (e − 1) X along x to the solution's, so supports move apart with the mean `stretch` e.

    Vectors and matrices include the rows of the supports, from which the reactions follow. All
    processes make each call.

    Args:
        mesh: A DOLFINx mesh with its tags and the names of its groups.
        kinematics: The symmetry of the body.
        terms: The energies, each under a name of its own.
        supports: The fields that are zero on some groups.
        degree: The degree of the displacement's elements.
        lenders: Which terms share their fields, as `FieldSpace` explains.
        skew: In 3d, the solution's second component is u_y − skew u_z. A support of that component
            then lets the body slide on the oblique plane y = skew z.
    """

    def __init__(
        self,
        mesh: MeshData,
        kinematics: type[Kinematics],
        terms: Mapping[str, Term],
        supports: Sequence[Support],
        degree: int,
        lenders: Sequence[int] = (),
        skew: float = 0.0,
    ) -> None:
        self.mesh, self.kinematics, self.terms, self.supports = mesh, kinematics, terms, supports
        self.space = FieldSpace(mesh, degree, kinematics.components, terms.values(), lenders)
        self.lenders = lenders
        self.solution = fem.Function(self.space.function_space)
        real = fem.functionspace(mesh.mesh, basix.ufl.real_element(mesh.mesh.basix_cell(), ()))
        self.stretch = fem.Function(real)
        self.stretch.x.array[:] = 1.0
        self.scalars = {
            (name, unknown): fem.Function(real)
            for name, term in terms.items()
            for unknown in term.unknowns(Unknown.SCALAR)
        }
        self._offset = fem.Constant(mesh.mesh, PETSc.ScalarType(0))
        self._data: dict[Hashable, fem.Function | fem.Constant] = {
            Shared.SOLUTION: self.solution,
            Shared.STRETCH: self.stretch,
            Shared.OFFSET: self._offset,
            Shared.SKEW: fem.Constant(mesh.mesh, PETSc.ScalarType(skew)),
        }
        self._potential = self.functional(terms, self.space, {})

    def functional(self, terms: Mapping[str, Term], space: FieldSpace, data: Data) -> Functional:
        """Return the sum of some terms in this problem's state, with further `data`."""
        return Functional(
            terms, self.kinematics, (self.space, space), {**self._data, **data}, self.scalars
        )

    @cached_property
    def is_held(self) -> np.ndarray:
        """By unknown, whether the supports hold it."""
        return self.space.held(self.supports)

    def update(self, terms: Mapping[str, Term]) -> None:
        """Replace some terms by others that differ only in the values of their parameters."""
        self.terms = {**self.terms, **terms}
        self._potential.update(terms)

    def load(self, vector: Floats, offset: float = 0.0) -> None:
        """Set the solution. It is stored less an `offset` along x, which the energy adds again.

        A strain has less rounding error where the stored displacement is small.
        """
        self._offset.value = offset
        self.solution.x.array[:] = self.space.with_ghosts(vector - offset * self._is_axial)

    @cached_property
    def _is_axial(self) -> Floats:
        return np.asarray(self.space.field == AXIAL, dtype=float)

    def energy(self) -> float:
        """Return the potential energy."""
        return self._potential.scalar()

    def residual(self, only: str | None = None) -> Floats:
        """Return the derivative by the solution of the energy, or of `only` one term."""
        return self._potential.vector(Shared.SOLUTION, only=only)

    def assemble_tangent(self, matrix: PETSc.Mat) -> None:
        """Write the second derivative by the solution into a matrix of the `space`."""
        matrix.zeroEntries()
        self._potential.add_hessian(matrix, Shared.SOLUTION)

    def scalar_residual(self, term: str, unknown: str) -> float:
        """Return the derivative of the energy by a term's scalar unknown."""
        return self._potential.scalar(unknown, only=term)

    def coupling(self, term: str, unknown: str) -> Floats:
        """Return the derivative of the `residual` by a term's scalar unknown."""
        return self._potential.vector(Shared.SOLUTION, unknown, only=term)

    def sensitivity(self, terms: Mapping[str, Term]) -> Floats:
        """Return the change of the `residual` with a change to nearby `terms`, to first order.

        The equations of a moment keep their solution if their factor changes. That change is left
        out, since under a factor near 0 its rounding would be magnified without limit. A factor
        that sets out from 0 has no first order at all: it makes a boundary layer at each hinge.
        """
        changes = {name: term.values - self.terms[name].values for name, term in terms.items()}
        of_factors = {}
        for name in (each for each in terms if terms[each].unknowns(Unknown.MOMENT)):
            of_factor = changes[name] * (np.arange(len(changes[name])) == 0)
            changes[name] -= of_factor
            if 0 < abs(of_factor[0]) < _NEARBY * self.terms[name].factor:
                of_factors[name] = of_factor
        found = self._potential.vector_change(Shared.SOLUTION, changes)
        if of_factors:
            by_factors = self._potential.vector_change(Shared.SOLUTION, of_factors)
            found += by_factors * ~self.space.is_moment
        return found

    def reaction(self, support: Support) -> float:
        """Return the force that a support applies to the body, along its component."""
        dofs, owned = self.space.condition(support).dof_indices()
        return self.space.comm.total(float(self.residual()[dofs[:owned]].sum()))

    def cauchy_stress(self, terms: Collection[str], points: Floats) -> Floats:
        """Return xx, yy, zz, xy and in 3d xz, yz of some terms' stress, by cell and point.

        It is projected, cell by cell, on the polynomials of the strain's degree.
        """
        space, array = self._strain.function_space, np.zeros_like(self._strain.x.array)
        for name in terms:
            for form in self._potential.forms((Shared.STRAIN,), name):
                fem.assemble_vector(array, form)
        basis = space.element.basix_element.tabulate(0, points)[0, :, :, 0]  # an orthonormal one
        return np.asarray(basis @ array.reshape(-1, space.dofmap.bs)[space.dofmap.list])

    @cached_property
    def _strain(self) -> fem.Function:
        strain = fem.Function(fem.functionspace(self.mesh.mesh, stress_element(self.space.element)))
        self._potential.provide(Shared.STRAIN, strain)
        return strain

    def energy_change(self, name: str, term: Term, *by: str) -> float:
        """Return the first-order change, with a nearby term, of its energy's derivative `by`."""
        return self._potential.scalar_change(name, term.values - self.terms[name].values, *by)

    def deformation(self) -> Kinematics:
        """Return the kinematics of the solution, with a `stretch` of 1 and no offset or skew."""
        components = ufl.split(self.solution)[: self.space.components]
        return self.kinematics(self.mesh.mesh.ufl_domain(), in_3d(components))

    def displacement(self) -> fem.Function:
        """Return the solution's displacement as a function of its own."""
        scalar, count = self.space.element.sub_elements[0], self.space.components
        space = fem.functionspace(self.mesh.mesh, basix.ufl.blocked_element(scalar, shape=(count,)))
        found = fem.Function(space, name="displacement")
        for axis, dofs in enumerate(self.space.dofs[:count]):
            found.x.array[count * space.dofmap.list + axis] = self.solution.x.array[dofs]
        return found

    def energy_form(self) -> ufl.Form:
        """Return the energy in the `deformation`, as one form with the present values."""
        k, fields, mesh = self.deformation(), ufl.split(self.solution), self.mesh.mesh
        domains: dict[fem.IntegralType, list[tuple[int, Integers]]] = defaultdict(list)
        integrals = []
        for index, (name, term) in enumerate(self.terms.items()):
            kind, entities = integration_domain(self.mesh, term.on)
            domains[kind].append((index, entities))
            own = own_fields(term, fields[self.space.first_fields[index] :], k.components)
            unknowns = with_gradients(k, own)
            unknowns |= {each: self.scalars[name, each] for each in term.unknowns(Unknown.SCALAR)}
            term = term.substituted(iter(fem.Constant(mesh, term.values)), unknowns)
            rule = quadrature_rule(term, self.space.element, kind != fem.IntegralType.cell)
            measure = ufl.Measure(
                "dx" if kind == fem.IntegralType.cell else "ds", mesh, index, rule, domains[kind]
            )
            integrals.append(term.factor * term.energy(k) * k.weight * measure)
        return sum(integrals[1:], integrals[0])

    def stretching(self) -> Floats:
        """Return X along x: the change of the solution for a unit change of the stretch.

        By the chain rule, a derivative by the stretch is one by the solution times this vector.
        """
        geometry, element = self.mesh.mesh.geometry, self.space.element.sub_elements[AXIAL]
        mapping = self.mesh.mesh.ufl_domain().ufl_coordinate_element().basix_element
        shapes = mapping.tabulate(0, element.basix_element.points)[0, :, :, 0]
        X = np.zeros(self.space.size_with_ghosts)
        X[self.space.dofs[AXIAL]] = geometry.x[geometry.dofmaps[0], 0] @ shapes.T
        return X[: self.space.size]


class RatePotential:
    """A dissipation potential or a kinetic energy of a problem: the sum of terms in a velocity."""

    def __init__(self, problem: VariationalProblem, terms: Mapping[str, Term]) -> None:
        self._space, self._velocity = problem.space, fem.Function(problem.space.function_space)
        self._sum = problem.functional(terms, self._space, {Shared.VELOCITY: self._velocity})

    def gradient(self, velocity: Floats) -> Floats:
        """Return the derivative by the velocity: a viscous force, or a momentum."""
        self._velocity.x.array[:] = self._space.with_ghosts(velocity)
        return self._sum.vector(Shared.VELOCITY)

    def geometric_stiffness(self, velocity: Floats) -> csr_array:
        """Return this process's rows of the derivative of the `gradient` by the solution."""
        self._velocity.x.array[:] = self._space.with_ghosts(velocity)
        return self._sum.mixed_derivative(Shared.VELOCITY, Shared.SOLUTION)

    def add_matrix(self, matrix: PETSc.Mat, factor: float) -> None:
        """Add a multiple of the second derivative, the damping or the mass matrix, to a matrix."""
        self._sum.add_hessian(matrix, Shared.VELOCITY, factor)


class CoarseVariation:
    """A 3d problem's second variation, among the changes that elements of a degree less hold."""

    def __init__(self, problem: VariationalProblem) -> None:
        degree, terms = problem.space.element.degree - 1, problem.terms
        self.space = FieldSpace(problem.mesh, degree, 3, terms.values(), problem.lenders)
        self._problem, self._sum = problem, problem.functional(terms, self.space, {})

    def assemble(self, matrix: PETSc.Mat) -> None:
        """Write it, in the problem's present state, into a matrix of the `space`."""
        self._sum.update(self._problem.terms)
        matrix.zeroEntries()
        self._sum.add_hessian(matrix, Shared.MODE)


class SecondVariation:
    """An axisymmetric problem's second variation in azimuthal modes, in elements of a `degree`."""

    def __init__(self, problem: VariationalProblem, degree: int) -> None:
        self.space = FieldSpace(
            problem.mesh, degree, len(MODE_COMPONENTS), problem.terms.values(), problem.lenders
        )
        self._assembled: dict[float, PETSc.Mat] = {}  # by m
        self._interpolated: PETSc.Mat | None = None
        self._m = fem.Constant(problem.mesh.mesh, PETSc.ScalarType(0))
        self._sum = problem.functional(
            problem.terms, self.space, {Shared.AZIMUTHAL_NUMBER: self._m}
        )

    def matrix(self, m: float) -> PETSc.Mat:
        """Return the matrix of the modes with m waves around the axis, until the next call.

        It is quadratic in m, so three are assembled and the others are interpolated. The problem
        must stay in one state.
        """
        if m not in self._assembled and len(self._assembled) < 3:
            self._assembled[m], self._m.value = self.space.symmetric_matrix(), m
            self._sum.add_hessian(self._assembled[m], Shared.MODE)
        if m in self._assembled:
            return self._assembled[m]
        if self._interpolated is None:
            self._interpolated = next(iter(self._assembled.values())).duplicate()
        self._interpolated.zeroEntries()
        weights = lagrange_weights(list(self._assembled), m)
        for weight, matrix in zip(weights, self._assembled.values(), strict=True):
            self._interpolated.axpy(weight, matrix, matrix.Structure.SAME_NONZERO_PATTERN)
        return self._interpolated

    def close(self) -> None:
        """Free PETSc's objects, on all processes at once."""
        for matrix in (*self._assembled.values(), self._interpolated):
            if matrix is not None:
                matrix.destroy()
