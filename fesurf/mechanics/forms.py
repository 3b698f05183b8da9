"""The energy of one term as a UFL form, and its derivatives, compiled for any mesh and values."""

import hashlib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from itertools import islice
from pathlib import Path

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from ufl.algorithms import expand_derivatives
from ufl.core.expr import Expr

from fesurf import stopwatch
from fesurf.caches import remembered
from fesurf.mechanics.compiler import Compiled, Source, compiled
from fesurf.mechanics.kinematics import Kinematics, MeridianPlane, Strained, VectorField, in_3d
from fesurf.mechanics.term import Term, Unknown

type Element = basix.ufl._ElementBase

SUBDOMAIN = 1  # of every form; the cells or facets that it stands for are given with the mesh
FIELD_KINDS = Unknown.FIELD, Unknown.MULTIPLIER, Unknown.MOMENT
# The first fields of an azimuthal mode are h, f + g and f − g, whose conditions on the axis part.
MODE_AXIAL, MODE_SUM, MODE_DIFFERENCE = MODE_COMPONENTS = range(3)


class Shared(Enum):
    """The data that all terms share. An energy is differentiated by the first four."""

    SOLUTION = auto()
    VELOCITY = auto()
    MODE = auto()  # an azimuthal one; in 3d, a change in other elements
    STRAIN = auto()  # a small one of the deformed body, on which Cauchy's stress does work
    STRETCH = auto()  # e, in the displacement (e − 1) X along x that is added to the solution's
    OFFSET = auto()  # a rigid shift along x that is added too
    SKEW = auto()  # c, if the solution's second component is u_y − c u_z
    AZIMUTHAL_NUMBER = auto()


_NUMBERS = Shared.OFFSET, Shared.SKEW, Shared.AZIMUTHAL_NUMBER


class Own(Enum):
    """The constants of one term."""

    VALUES = auto()
    RATES = auto()  # of those values, in a sensitivity


# A function, the name of a scalar unknown, or the indices of some of the term's values.
type Variable = Shared | str | tuple[int, ...]

# An energy, its gradient and its Hessian share a module, since each module takes a fixed time.
_NEEDED_TOGETHER: list[tuple[tuple[Variable, ...], ...]] = [
    ((), (Shared.SOLUTION,), (Shared.SOLUTION,) * 2),
    ((Shared.VELOCITY,), (Shared.VELOCITY,) * 2),
]
# How this file takes a derivative is a part of the key under which that is cached.
_OWN_SOURCE = hashlib.sha256(Path(__file__).read_bytes()).hexdigest()


def own_fields(term: Term, fields: Sequence[Expr], components: int) -> dict[str, Expr]:
    """Return a term's unknown fields by name, from those of a space from its first on.

    A moment is a list of so many components.
    """
    rest = iter(fields)
    return {
        name: [*islice(rest, components)] if kind is Unknown.MOMENT else next(rest)
        for name, kind in term.unknowns(*FIELD_KINDS).items()
    }


def with_gradients(k: Kinematics, fields: Mapping[str, Expr]) -> dict[str, Expr]:
    """Return some `own_fields` with each list of components as a `VectorField`."""
    vectors = {name: in_3d(each) for name, each in fields.items() if isinstance(each, list)}
    return {**fields, **{name: VectorField(v, k.grad(v)) for name, v in vectors.items()}}


def stress_element(solution: Element) -> Element:
    """Return the element of the components of a stress, as `Strained` has them; orthonormal."""
    degree, legendre = solution.sub_elements[0].degree - 1, basix.LagrangeVariant.legendre
    count = 2 * solution.cell.topological_dimension
    return basix.ufl.element("DG", solution.cell_type, degree, legendre, shape=(count,))


def quadrature_rule(term: Term, solution: Element, is_on_boundary: bool) -> dict[str, int]:
    """Return the metadata of a term's integral.

    A rule on a tetrahedron has so many points that it is up to two degrees lower, as far as a
    uniform stress stays in balance on a cubic cell.
    """
    degree = solution.sub_elements[0].degree
    rule = term.quadrature_degree(degree)
    if solution.cell.topological_dimension == 3 and not is_on_boundary:
        rule = max(rule - 2, min(rule, degree + 3))
    return {"quadrature_degree": rule}


@dataclass(frozen=True)
class Formulation:
    """All that decides the compiled forms of a term."""

    term: Term  # without its values
    is_on_boundary: bool
    first_fields: tuple[int, int]  # of its own, in the solution and in the mode
    kinematics: type[Kinematics]
    coordinates: Element
    solution: Element
    mode: Element | None = None


@dataclass(frozen=True)
class Kernel:
    """A compiled form, and the placeholders that the data of a mesh must fill, by name."""

    compiled: fem.forms.CompiledForm
    placeholders: dict[Hashable, Expr]


class SymbolicEnergy:
    """The energy of a term, in placeholders for its data."""

    def __init__(self, formulation: Formulation) -> None:
        self._formulation, term = formulation, formulation.term
        self._mesh = mesh = ufl.Mesh(formulation.coordinates)
        real = basix.ufl.real_element(mesh.ufl_cell().cellname, ())
        elements: dict[Hashable, Element] = {
            **dict.fromkeys((Shared.SOLUTION, Shared.VELOCITY), formulation.solution),
            **dict.fromkeys((Shared.STRETCH, *term.unknowns(Unknown.SCALAR)), real),
            Shared.MODE: formulation.mode or formulation.solution,
            Shared.STRAIN: stress_element(formulation.solution),
        }
        shapes = dict.fromkeys(Own, term.values.shape)
        self.placeholders: dict[Hashable, Expr] = {
            **{key: ufl.Coefficient(ufl.FunctionSpace(mesh, e)) for key, e in elements.items()},
            **{key: ufl.Constant(mesh, shape) for key, shape in shapes.items()},
            **{key: ufl.Constant(mesh) for key in _NUMBERS},
        }
        self._values = [ufl.variable(value) for value in self.placeholders[Own.VALUES]]
        self._energies: dict[Shared | None, ufl.Form] = {}  # by the perturbation that each has

    def _split(self, function: Shared, components: int) -> tuple[Sequence[Expr], dict[str, Expr]]:
        """Return the components of a function's displacement, and the term's own fields."""
        fields = ufl.split(self.placeholders[function])
        first = self._formulation.first_fields[function is Shared.MODE]
        return fields[:components], own_fields(self._formulation.term, fields[first:], components)

    def _unskewed(self, components: Sequence[Expr]) -> Sequence[Expr]:
        if len(components) < 3:
            return components
        x, y, z = components
        return x, y + self.placeholders[Shared.SKEW] * z, z

    @cached_property
    def _state(self) -> tuple[Kinematics, dict[str, Expr]]:
        kind, data = self._formulation.kinematics, self.placeholders
        components, fields = self._split(Shared.SOLUTION, kind.components)
        along, *across = self._unskewed(components)
        along += (data[Shared.STRETCH] - 1) * ufl.SpatialCoordinate(self._mesh)[0]
        k = kind(self._mesh, in_3d([along + data[Shared.OFFSET], *across]))
        return k, with_gradients(k, fields)

    def _integral(self, k: Kinematics, fields: Mapping[str, Expr], element: Element) -> ufl.Form:
        """Return the energy in a deformation, with a quadrature that suits an element."""
        term, (velocity, _) = self._formulation.term, self._split(Shared.VELOCITY, k.components)
        unknowns = dict(fields)
        unknowns |= {name: self.placeholders[name] for name in term.unknowns(Unknown.SCALAR)}
        unknowns |= dict.fromkeys(term.unknowns(Unknown.VELOCITY), in_3d(velocity))
        term = term.substituted(iter(self._values), unknowns)
        rule = quadrature_rule(term, element, self._formulation.is_on_boundary)
        measure = ufl.ds if self._formulation.is_on_boundary else ufl.dx
        return term.factor * term.energy(k) * k.weight * measure(SUBDOMAIN, rule, self._mesh)

    def _energy_with_change(self) -> ufl.Form:
        """Return the energy of a 3d state plus a change in the elements of the mode."""
        (base, fields), (moves, changes) = self._state, self._split(Shared.MODE, 3)
        k = type(base)(self._mesh, base.u + in_3d(self._unskewed(moves)))
        changed = {name: field + changes[name] for name, field in fields.items()}
        return self._integral(k, changed, self._formulation.solution)

    def _energy_with_mode(self) -> ufl.Form:
        """Return the energy of the state plus an azimuthal mode, averaged around the axis.

        To second order in the mode it has only the harmonics 0 and 2m, so two meridian planes a
        quarter of a wave apart give the exact mean.
        """
        (base, fields), m = self._state, self.placeholders[Shared.AZIMUTHAL_NUMBER]
        moves, changes = self._split(Shared.MODE, len(MODE_COMPONENTS))

        def energy(cos: int, sin: int) -> ufl.Form:
            def plane(vector: Expr, change: Sequence[Expr]) -> MeridianPlane:
                h, total, difference = change
                amplitudes = h, (total + difference) / 2, (total - difference) / 2
                return MeridianPlane.of_mode(self._mesh, vector, amplitudes, m, cos, sin)

            def changed(field: Expr, change: Expr) -> Expr:
                if not isinstance(field, VectorField):
                    return field + cos * change
                vector = plane(field.value, change)
                return VectorField(vector.u, vector.displacement_gradient)

            own = {name: changed(field, changes[name]) for name, field in fields.items()}
            return self._integral(plane(base.u, moves), own, self._formulation.mode)

        return 0.5 * (energy(1, 0) + energy(0, 1))

    def _energy(self, perturbation: Shared | None) -> ufl.Form:
        if perturbation not in self._energies:
            k, fields = self._state
            if perturbation is Shared.STRAIN:
                k = Strained(k.mesh, k.u, k, self.placeholders[Shared.STRAIN])
            with_mode = self._energy_with_change if k.components == 3 else self._energy_with_mode
            self._energies[perturbation] = (
                with_mode()
                if perturbation is Shared.MODE
                else self._integral(k, fields, self._formulation.solution)
            )
        return self._energies[perturbation]

    def derivative(self, by: Sequence[Variable]) -> ufl.Form:
        """Return the derivative by some variables in turn. One by a perturbation is at zero."""
        form = self._energy(perturbation := _perturbation(by))
        for variable in by:
            if isinstance(variable, tuple):
                rates = self.placeholders[Own.RATES]
                form = sum(rates[i] * ufl.diff(form, self._values[i]) for i in variable)
            elif isinstance(variable, str):
                form = ufl.derivative(form, self.placeholders[variable], ufl.as_ufl(1.0))
            else:
                form = ufl.derivative(form, self.placeholders[variable])
        small = [self.placeholders[perturbation]] if perturbation else []
        form = expand_derivatives(form)
        return (
            ufl.replace(form, {each: ufl.zero(*each.ufl_shape) for each in small})
            if small
            else form
        )

    def _source(self, form: ufl.Form) -> Source:
        data = {*form.coefficients(), *form.constants()}
        return Source(form, [str(key) for key, each in self.placeholders.items() if each in data])

    def kernels(self, derivatives: Sequence[Sequence[Variable]]) -> list[Kernel | None]:
        """Return some derivatives, compiled together; None for each that is identically zero."""
        energy = self._source(self._energy(perturbation := _perturbation(derivatives[0])))
        key = repr([energy.form.signature(), energy.data, derivatives, _OWN_SOURCE])
        is_rare = perturbation is Shared.STRAIN or (
            perturbation and self._mesh.geometric_dimension < 3
        )
        forms = compiled(
            key,
            lambda: [self._source(self.derivative(by)) for by in derivatives],
            optimization=1 if self._formulation.is_on_boundary or is_rare else 2,
        )
        return [form and self._kernel(form) for form in forms]

    def _kernel(self, form: Compiled) -> Kernel:
        # DOLFINx searches a form's expression for its data whenever it binds the form to a mesh,
        # which takes longer than assembling it. So it gets a stand-in that holds the same data.
        data = (each for key, each in self.placeholders.items() if str(key) in form.data)
        stand_in = sum(each[(0,) * len(each.ufl_shape)] for each in data) * ufl.dx(self._mesh)
        bound = fem.forms.CompiledForm(stand_in, form.ufcx_form, form.module, None, np.float64)
        return Kernel(bound, self.placeholders)


def _perturbation(by: Sequence[Variable]) -> Shared | None:
    return next((each for each in (Shared.MODE, Shared.STRAIN) if each in by), None)


_symbolic_energy = remembered(SymbolicEnergy)


@remembered
def _kernels(formulation: Formulation, *derivatives: tuple[Variable, ...]) -> list[Kernel | None]:
    with stopwatch.paused():
        return _symbolic_energy(formulation).kernels(derivatives)


def kernel(formulation: Formulation, by: tuple[Variable, ...]) -> Kernel | None:
    """Return a derivative of a term's energy, compiled; or None if it is identically zero."""
    together = next((each for each in _NEEDED_TOGETHER if by in each), (by,))
    return _kernels(formulation, *together)[together.index(by)]
