"""A body's problem for scripts: its DOLFINx objects, and a solve."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from fesurf.bodies.elements.model import BodyModel
from fesurf.bodies.job import BodyJob
from fesurf.bodies.planning import planned_body
from fesurf.bodies.recording import BodyRecorder
from fesurf.bodies.setup.body import Body, checked_body
from fesurf.bodies.setup.sizes import require_memory
from fesurf.bodies.tables import BodyTable
from fesurf.case import BodyCase, CaseSource, load_case
from fesurf.errors import InputError, SolverError
from fesurf.mesh import body_meshes
from fesurf.parallel import Communicator, in_turn, world
from fesurf.results.branch import Record
from fesurf.solvers.options import solver_options


class Problem:
    """A body's potential energy on a DOLFINx mesh.

    It works on a copy of the mesh, in triangles or tetrahedra, which `solve` refines. So read the
    attributes again after a solve. Lengths are in metres if the tables have units. Under MPI, all
    processes of the mesh make each call.

    Args:
        mesh: A DOLFINx mesh, or the `MeshData` that `dolfinx.io.gmsh` returns, which has its tags
            and their names.
        tables: The tables of a case with a [body], which needs no `mesh`. The table of a law or of
            a term may be an instance of it.
        cell_tags: The `MeshTags` of the regions.
        facet_tags: The `MeshTags` of the boundaries and the interfaces.
        regions: The tag of each region by name. One with no name goes by its number.
        boundaries: The tag of each boundary by name, likewise.

    Attributes:
        warnings: Sentences on what a reader of the last solve should know.

    Raises:
        InputError: If the tables cannot be used on that mesh.
    """

    def __init__(
        self,
        mesh: Any,
        tables: Mapping[str, Any],
        *,
        cell_tags: Any = None,
        facet_tags: Any = None,
        regions: Mapping[str, int] | None = None,
        boundaries: Mapping[str, int] | None = None,
    ) -> None:
        case: BodyCase = load_case(tables, {"body.mesh": "a DOLFINx mesh"})
        if hasattr(mesh, "physical_groups"):
            named, dims = mesh.physical_groups.items(), (case.dim, case.dim - 1)
            regions, boundaries = ({n: g.tag for n, g in named if g.dim == dim} for dim in dims)
            mesh, cell_tags, facet_tags = mesh.mesh, mesh.cell_tags, mesh.facet_tags
        comm = Communicator(mesh.comm if mesh.comm.size > 1 else None)
        tagged = {
            case.dim: (cell_tags, regions or {}),
            case.dim - 1: (facet_tags, boundaries or {}),
        }
        body = comm.each(partial(checked_body, case, body_meshes.gathered(mesh, case.dim, tagged)))
        require_memory(comm, body)
        self._set_up(comm, BodyTable(body))

    @classmethod
    def from_case(cls, case: CaseSource) -> Self:
        """Return the problem of a case, at rest.

        Args:
            case: A case, the path of its TOML file, or a mapping of its tables. A [geometry] gets a
                mesh of its meridian section.
        """
        problem, comm = cls.__new__(cls), world()
        problem._set_up(comm, planned_body(comm, comm.each(partial(load_case, case))).table)
        return problem

    def _set_up(self, comm: Communicator, table: BodyTable) -> None:
        self._table, self.warnings = table, tuple(table.body.warnings())
        with closing(BodyModel(comm, table.body)) as self._model:
            at_rest = self._model.blend([self._model.at_rest()], np.ones(1))
            self._model.equations.load(
                at_rest._replace(fields=self._model.equations.admissible(at_rest.fields))
            )

    @property
    def _body(self) -> Body:
        return self._table.body

    def _tags(self, dim: int) -> Any:
        return self._model.meshed.tagged.mesh_tags(dim, self._body.own_tags(dim))

    def _names(self, dim: int) -> dict[str, int]:
        return {key.name: key.tag for key in self._body.mesh.groups if key.dim == dim}

    @property
    def mesh(self) -> Any:
        """The `dolfinx.mesh.Mesh`."""
        return self._model.meshed.tagged.data.mesh

    @property
    def cell_tags(self) -> Any:
        """The `MeshTags` of the regions, with the numbers that the user's mesh has."""
        return self._tags(self._body.mesh.dim)

    @property
    def facet_tags(self) -> Any:
        """The `MeshTags` of the boundaries. A facet that is in several has the smallest group's."""
        return self._tags(self._body.mesh.dim - 1)

    @property
    def regions(self) -> dict[str, int]:
        """The tag of each region, by name."""
        return self._names(self._body.mesh.dim)

    @property
    def boundaries(self) -> dict[str, int]:
        """The tag of each boundary, by name."""
        return self._names(self._body.mesh.dim - 1)

    @property
    def solution(self) -> Any:
        """The mixed `dolfinx.fem.Function`: the displacement's components, then each pressure."""
        return self._model.meshed.problem.solution

    @property
    def displacement(self) -> Any:
        """The displacement, as a new vector-valued `dolfinx.fem.Function`."""
        return self._model.meshed.problem.displacement()

    @property
    def kinematics(self) -> Any:
        """The `Kinematics` of the solution, for forms of your own."""
        return self._model.meshed.problem.deformation()

    @property
    def energy(self) -> Any:
        """The potential energy as a UFL form in the `solution`, without any given forces."""
        return self._model.meshed.problem.energy_form()

    @in_turn
    def solve(self, parameter: float | None = None, *, petsc_options: str = "") -> Record:
        """Follow the branch from rest, as `run` does, and keep its last state as the solution.

        Args:
            parameter: The value of the varied key, in SI if the case has units. The default is the
                stop.
            petsc_options: Options for PETSc and SLEPc, as on their command line.

        Returns:
            The columns of that state by name, and its `error_estimate`.

        Raises:
            SolverError: If the branch ends sooner.
        """
        body, comm, table = self._body, self._model.comm, self._table
        if parameter is not None:
            if body.case.loading is None or not body.ramp.limits.admits(parameter):
                raise InputError(
                    f"parameter = {parameter}: needs a [loading], whose varied key "
                    f"{body.ramp.limits.requirement}"
                )
            case = replace(body.case, loading=None) if parameter == body.ramp.start else body.case
            body = replace(body, case=case, ramp=body.ramp.towards(parameter))
        recorder = BodyRecorder(
            comm, table, ["parameter", *table.dimensions], None, "", keeps_fields=False
        )
        with (
            solver_options(petsc_options, comm.size, body.mesh.dim),
            closing(BodyModel(comm, body)) as model,
        ):
            branch, warnings = (job := BodyJob(model, recorder)).trace()
            if branch.status != "completed" or job.last is None:
                raise SolverError(branch.outcome.message, branch.status)
            model.equations.load(model.blend([job.last.state], np.ones(1)))
        self._model, self.warnings = model, (*body.warnings(), *warnings)
        return branch.row(-1) | {"error_estimate": max(job.last.error or 0.0, table.shape_error)}
