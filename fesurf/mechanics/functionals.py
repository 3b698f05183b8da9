"""A sum of terms on a mesh, and the assembly of any of its derivatives."""

from collections.abc import Hashable, Iterator, Mapping
from functools import partial

import dolfinx.fem.petsc
import numpy as np
from dolfinx import fem
from petsc4py import PETSc
from scipy.sparse import csr_array

from fesurf.arrays import Floats
from fesurf.mechanics.forms import (
    SUBDOMAIN,
    Formulation,
    Own,
    Shared,
    Variable,
    kernel,
)
from fesurf.mechanics.groups import integration_domain
from fesurf.mechanics.kinematics import Kinematics
from fesurf.mechanics.spaces import FieldSpace
from fesurf.mechanics.term import Term, Unknown
from fesurf.solvers.factorization import own_rows

type Data = Mapping[Hashable, fem.Function | fem.Constant]


class _Integral:
    """One term on a mesh. Each derivative is compiled and bound when it is first asked for."""

    def __init__(
        self,
        term: Term,
        first_fields: tuple[int, int],
        kinematics: type[Kinematics],
        space: FieldSpace,
        data: Data,
    ) -> None:
        self._space, self.data, mesh = space, dict(data), space.mesh.mesh
        self.data |= {key: fem.Constant(mesh, term.values.copy()) for key in Own}
        self.values, self.rates = (self.data[key].value for key in Own)
        kind, domain = integration_domain(space.mesh, term.on)
        self._domains = {kind: [(SUBDOMAIN, domain)]}
        solution = data[Shared.SOLUTION]
        self._formulation = Formulation(
            term.without_values(),
            kind != fem.IntegralType.cell,
            first_fields,
            kinematics,
            mesh.ufl_domain().ufl_coordinate_element(),
            solution.ufl_element(),
            None if space.function_space is solution.function_space else space.element,
        )
        self._forms: dict[tuple[Variable, ...], list[fem.Form]] = {}

    def forms(self, *by: Variable) -> list[fem.Form]:
        """Return the form of a derivative; or none, if that is identically zero."""
        if by not in self._forms:
            self._forms[by] = []
            if found := self._space.comm.each(partial(kernel, self._formulation, by)):
                source = self.data[Shared.STRAIN] if Shared.STRAIN in by else self._space
                spaces = [source.function_space for each in by if isinstance(each, Shared)]
                data = {found.placeholders[key]: value for key, value in self.data.items()}
                mesh = self._space.mesh.mesh
                form = fem.create_form(found.compiled, spaces, mesh, self._domains, data, data)
                self._forms[by].append(form)
        return self._forms[by]


class Functional:
    """The sum of some terms by name, whose derivatives are vectors and matrices.

    Of the `spaces`, the first is the solution's and the second that of those vectors. `data` is
    what the terms share. `scalars` has their own real-element unknowns, by the names of
    the term and of the unknown. All processes make each call.
    """

    def __init__(
        self,
        terms: Mapping[str, Term],
        kinematics: type[Kinematics],
        spaces: tuple[FieldSpace, FieldSpace],
        data: Data,
        scalars: Mapping[tuple[str, str], fem.Function],
    ) -> None:
        self._space = space = spaces[1]
        self._integrals: dict[str, _Integral] = {}
        firsts = zip(spaces[0].first_fields, space.first_fields, strict=True)
        for name, term in terms.items():
            first = next(firsts, (0, 0))
            own: Data = {each: scalars[name, each] for each in term.unknowns(Unknown.SCALAR)}
            self._integrals[name] = _Integral(term, first, kinematics, space, {**data, **own})

    def update(self, terms: Mapping[str, Term]) -> None:
        """Take on the values of terms that differ from its own in nothing else."""
        for name, term in terms.items():
            self._integrals[name].values[:] = term.values

    def provide(self, key: Shared, function: fem.Function) -> None:
        """Add to the data that the terms share."""
        for integral in self._integrals.values():
            integral.data[key] = function

    def forms(self, by: tuple[Variable, ...], only: str | None = None) -> Iterator[fem.Form]:
        """Yield the forms of a derivative, of all terms or of `only` one."""
        for name in [only] if only else self._integrals:
            yield from self._integrals[name].forms(*by)

    def scalar(self, *by: Variable, only: str | None = None) -> float:
        """Return the sum of all terms or `only` one, or its derivative by scalar unknowns."""
        return self._space.comm.total(float(sum(map(fem.assemble_scalar, self.forms(by, only)))))

    def vector(self, *by: Variable, only: str | None = None) -> Floats:
        """Return a derivative by one function, and perhaps by scalar unknowns."""
        return self._space.assembled(self.forms(by, only))

    def vector_change(self, by: Shared, changes: Mapping[str, Floats]) -> Floats:
        """Return the first-order change, with the values, of the derivative by a function."""
        forms = [form for name, each in changes.items() for form in self._changing(name, each, by)]
        return self._space.assembled(forms)

    def scalar_change(self, name: str, change: Floats, *by: str) -> float:
        """Return the first-order change, with one term's values, of a derivative by scalars."""
        forms = self._changing(name, change, *by)
        return self._space.comm.total(float(sum(map(fem.assemble_scalar, forms))))

    def _changing(self, name: str, change: Floats, *by: Variable) -> list[fem.Form]:
        self._integrals[name].rates[:] = change
        changed = tuple(np.flatnonzero(change).tolist())
        return self._integrals[name].forms(*by, changed) if changed else []

    def mixed_derivative(self, rows: Shared, columns: Shared) -> csr_array:
        """Return this process's rows of the second derivative by two different functions."""
        total = csr_array((self._space.size, self._space.total))
        for form in self.forms((rows, columns)):
            (matrix := dolfinx.fem.petsc.assemble_matrix(form)).assemble()
            total += own_rows(matrix)
            matrix.destroy()
        return total

    def add_hessian(self, matrix: PETSc.Mat, by: Shared, factor: float = 1.0) -> None:
        """Add a multiple of the second derivative by a function to a matrix, and assemble that."""
        for integral in self._integrals.values():
            own = integral.values[0]
            integral.values[0] = factor * own
            for form in integral.forms(by, by):
                dolfinx.fem.petsc.assemble_matrix(matrix, form)
            integral.values[0] = own
        matrix.assemble()
