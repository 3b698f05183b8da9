"""A case made ready to be solved as a body. All is checked before any solve."""

from contextlib import closing
from dataclasses import dataclass
from functools import partial

from fesurf.bodies.cylinder_table import CylinderTable
from fesurf.bodies.elements.model import BodyModel
from fesurf.bodies.sector_table import SectorTable
from fesurf.bodies.setup.body import Body, checked_body
from fesurf.bodies.setup.cylinder import cylinder_body, fitting_sector, sector_body
from fesurf.bodies.setup.sizes import require_memory
from fesurf.bodies.tables import BodyTable
from fesurf.branches import resuming
from fesurf.case import BodyCase, Case
from fesurf.jsonable import Json
from fesurf.mesh import body_meshes
from fesurf.parallel import Communicator
from fesurf.results.run import Fingerprint
from fesurf.results.sector import Sector


@dataclass(frozen=True)
class BodyPlan:
    """A body, what describes its states, and its case as that is stored."""

    body: Body
    table: BodyTable
    resolved: dict[str, Json]

    @property
    def fingerprint(self) -> Fingerprint:
        """The fingerprint of a run which begins with this plan."""
        laws = [energy.expression for energy in self.body.energies.values()]
        return resuming.fingerprint(self.resolved, [*laws, *self.body.signatures.values()])


def planned_body(
    comm: Communicator,
    case: Case | BodyCase,
    earlier_stops: tuple[float, ...] = (),
    sector: Sector | None = None,
) -> BodyPlan:
    """Return the plan of a case, or an InputError. All processes make the call.

    With a `sector`, a cylinder is solved in 3d.
    """
    resolved = case.resolved()
    if isinstance(case, Case) and sector:
        sector = comm.each(partial(fitting_sector, case, sector))
        body = comm.each(partial(sector_body, case, sector, earlier_stops))
        table: BodyTable = SectorTable(body, case.geometry, sector)
    elif isinstance(case, Case):
        body = comm.each(partial(cylinder_body, case, earlier_stops))
        table = CylinderTable(body, case.geometry)
    else:
        mesh, resolved["body"]["sha256"] = comm.first(
            partial(body_meshes.read, case.file, case.dim)
        )
        table = BodyTable(body := comm.each(partial(checked_body, case, mesh, None, earlier_stops)))
    require_memory(comm, body)
    if len(body.free_motions):
        with closing(BodyModel(comm, body)):  # which refuses loads that nothing balances
            pass
    return BodyPlan(body, table, resolved)


def replanned(plan: BodyPlan, case: Case | BodyCase) -> BodyPlan:
    """Return the plan of a case with other numbers, on this process. No mesh is read again."""
    if isinstance(case, Case):
        return planned_body(Communicator(), case)
    body = checked_body(case, plan.body.mesh.scaled(1 / plan.body.unit))
    return BodyPlan(body, BodyTable(body), case.resolved())
