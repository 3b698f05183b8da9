"""What a run will do, checked before any solve and before its folder is touched."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

from fesurf.branches import resuming
from fesurf.branches.starts.path import starting_path
from fesurf.case import Case
from fesurf.errors import InputError, Status
from fesurf.jsonable import Json
from fesurf.parallel import Communicator
from fesurf.results.branch import COLUMNS, Branch, Outcome, as_columns
from fesurf.results.display import Display
from fesurf.results.run import Fingerprint
from fesurf.specimen import Specimen, scale
from fesurf.specimen.ends import OPEN_CHANNEL, UNBALANCED_RIM
from fesurf.studies.elements import require_dolfinx
from fesurf.theory.path import UniformPath

if TYPE_CHECKING:
    from fesurf.mesh.given import GivenMesh

type Models = Literal["1d", "fe", "both", "3d"]


@dataclass(frozen=True)
class Plan:
    """A case made ready to trace."""

    case: Case
    resolved: dict[str, Json]  # the case as it is stored
    specimen: Specimen
    mesh: "GivenMesh | None"
    branches: dict[str, Branch]  # an empty one for each model asked for
    display: Display
    path: UniformPath | None  # None with bonded or free ends
    warnings: tuple[str, ...]

    @property
    def models(self) -> list[str]:
        """The models that were asked for and apply."""
        return [name for name, branch in self.branches.items() if branch.status != "not-applicable"]

    @property
    def fingerprint(self) -> Fingerprint:
        """The fingerprint of a run which begins with this plan."""
        laws = [part.law.expression for part in self.specimen.material.constituents]
        return resuming.fingerprint(self.resolved, laws)

    def passing(self, earlier_stops: tuple[float, ...]) -> "Plan":
        """Return the plan of a run that extends one with these stops."""
        specimen = scale(self.case, earlier_stops)
        path, _ = _uniform_path(self.case, specimen, self.display)
        return replace(self, specimen=specimen, path=path)


def planned(comm: Communicator, case: Case, model: Models) -> Plan:
    """Return the plan of a case, or an InputError."""
    resolved, specimen = case.resolved(), scale(case)
    mesh = given_mesh(comm, case, specimen) if model != "1d" else None
    if mesh is not None:
        resolved["mesh"]["sha256"] = mesh.digest
    check_ends(case, specimen, mesh)
    branches = _empty_branches(specimen, model, mesh is not None and not mesh.uniform)
    display = Display.of(case, specimen.scales.stress)
    path, warnings = _uniform_path(case, specimen, display)
    plan = Plan(case, resolved, specimen, mesh, branches, display, path, tuple(warnings))
    if "fe" in plan.models:
        require_dolfinx()
    return plan


def given_mesh(comm: Communicator, case: Case, specimen: Specimen) -> "GivenMesh | None":
    """Return the mesh in the case's file, if it names one."""
    if case.mesh.file is None or math.isinf(specimen.half_length):
        return None
    require_dolfinx()
    from fesurf.mesh.given import read_mesh

    return read_mesh(comm, case.mesh.file, specimen)


def check_ends(case: Case, specimen: Specimen, mesh: "GivenMesh | None") -> None:
    """Refuse free ends that have no equilibrium."""
    if specimen.ends.are_surfaces and case.mesh.file is None and specimen.has_unlike_surfaces:
        raise InputError(f'geometry.ends = "free": {UNBALANCED_RIM}')
    if specimen.ends.are_surfaces and specimen.fluid.is_present and not (mesh and mesh.has_cavity):
        raise InputError(f'geometry.ends = "free": {OPEN_CHANNEL}')


def _uniform_path(
    case: Case, specimen: Specimen, display: Display
) -> tuple[UniformPath | None, list[str]]:
    if specimen.ends.are_symmetry_planes:
        return starting_path(case, specimen, display)
    return None, []


def _empty_branches(specimen: Specimen, model: Models, imperfect: bool) -> dict[str, Branch]:
    """Return an empty branch for each model asked for, which says whether it can be traced."""
    if model not in ("1d", "fe", "both"):
        raise InputError(f'model = "{model}": expected 1d, fe, both or 3d')
    reasons: dict[str, str] = {}
    if not specimen.cross_section.is_homogeneous or imperfect:
        reasons["1d"] = "the 1d model is that of a solid cylinder of one radius"
    if not specimen.ends.are_symmetry_planes:
        reasons["1d"] = "the 1d model is that of sliding ends"
    if math.isinf(specimen.half_length):
        reasons["fe"] = "finite elements need a finite geometry.half_length"
    names = ["1d", "fe"] if model == "both" else [model]
    if all(name in reasons for name in names):
        raise InputError("no model applies: " + ", and ".join(reasons[name] for name in names))
    if math.isinf(specimen.half_length) and not specimen.load.frees_ends:
        raise InputError(
            "geometry.half_length = inf: an infinite cylinder has no ends to hold; "
            "vary or hold the stress, or give a finite length"
        )

    def empty(name: str) -> Branch:
        status: Status = "not-applicable" if name in reasons else "interrupted"
        message = reasons.get(name, "the run was stopped before this model had ended")
        outcome = Outcome(status, f"{message[0].upper()}{message[1:]}.")
        return Branch(name, outcome, as_columns(COLUMNS, []), [], None)

    return {name: empty(name) for name in names}
