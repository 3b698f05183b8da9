"""`run`, `onset` and `evolve` for a body, and for a cylinder that its own models do not cover."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from importlib import metadata
from typing import TYPE_CHECKING

from fesurf.branches.job import Progress
from fesurf.case import BodyCase, Case
from fesurf.case.units import Unit
from fesurf.errors import InputError
from fesurf.interruption import Interruption
from fesurf.output import evolution_folder, painter
from fesurf.output.tables import BranchTables
from fesurf.parallel import Communicator
from fesurf.results.body import BodyEvolution, BodyOnset, BodyResult
from fesurf.results.branch import Branch, Outcome, Record, as_columns
from fesurf.results.evolution import EvolutionResult
from fesurf.results.run import Fingerprint, RunResult
from fesurf.results.sector import Sector
from fesurf.studies.elements import require_dolfinx
from fesurf.studies.folders import Request, evolution_use, run_use, store, with_notes, with_pictures
from fesurf.studies.sector_comparison import compared

if TYPE_CHECKING:
    from fesurf.bodies.planning import BodyPlan
    from fesurf.bodies.recording import BodyRecorder

_UNFINISHED = Outcome("interrupted", "The run was stopped before it had ended.")

_log = logging.getLogger(__name__)


def _planned(
    comm: Communicator,
    case: Case | BodyCase,
    earlier_stops: tuple[float, ...] = (),
    sector: Sector | None = None,
) -> "BodyPlan":
    require_dolfinx(has_alternative=False)
    from fesurf.bodies.planning import planned_body

    return planned_body(comm, case, earlier_stops, sector)


def _empty_branches(case: Case | BodyCase, model: str) -> dict[str, Branch]:
    """Return an empty branch for each model that is asked for."""
    if model not in ("1d", "fe", "both", "3d"):
        raise InputError(f'model = "{model}": expected 1d, fe, both or 3d')
    if model == "3d" and isinstance(case, BodyCase):
        raise InputError(
            '--model 3d: is for a [geometry]; a [body] is solved in 3d if its symmetry is "3d"'
        )
    what = "a [body]" if isinstance(case, BodyCase) else case.beyond_theory
    reason = f"1d model does not cover {what}"
    if model == "1d":
        raise InputError(f"no model applies: the {reason}")
    outcomes = {"1d": Outcome("not-applicable", f"The {reason}.")} | dict.fromkeys(
        ("fe", "3d"), _UNFINISHED
    )
    names = [model] if model != "both" else ["1d", "fe"] if isinstance(case, Case) else ["fe"]
    return {
        n: Branch(n, outcomes[n], as_columns(("parameter", "point"), []), [], None) for n in names
    }


def column_units(case: Case | BodyCase) -> Mapping[str, Unit]:
    """Return the unit of each column that a run would have."""
    return _planned(Communicator(), case).table.columns.units


def fingerprint(case: Case | BodyCase) -> Fingerprint:
    """Return the digests that tell a case, with its mesh and its energies, from any other."""
    return _planned(Communicator(), case).fingerprint


def check_run(
    case: Case | BodyCase, request: Request, model: str, sector: Sector | None = None
) -> None:
    """Raise the InputError that a run on this process would, and change nothing."""
    comm, models = Communicator(), _empty_branches(case, model)
    plan = _planned(comm, case, (), sector)
    request.examined(comm, run_use(comm, plan.resolved, plan.fingerprint, models))


@contextmanager
def _solving(
    comm: Communicator, plan: "BodyPlan", petsc_options: str
) -> Iterator[Callable[[], list[str]]]:
    from fesurf.solvers.options import solver_options

    with solver_options(petsc_options, comm.size, plan.body.mesh.dim) as warnings:
        _log.debug("solving")
        yield warnings


def _recorder(
    comm: Communicator,
    plan: "BodyPlan",
    first: list[str],
    files: BranchTables | None,
    run: str,
    progress: Callable[[Record], None],
) -> "BodyRecorder":
    from fesurf.bodies.recording import BodyRecorder

    names = [
        *first,
        *(n for n in plan.table.dimensions if n != "unstable_modes" or "time" not in first),
    ]
    files = files if files is None or plan.table.has_profiles else replace(files, profiles=None)
    return BodyRecorder(comm, plan.table, names, files, run, progress)


def run(
    comm: Communicator,
    case: Case | BodyCase,
    request: Request,
    model: str,
    draw: painter.Draw | None,
    petsc_options: str,
    progress: Progress | None,
    sector: Sector | None = None,
) -> RunResult:
    """Trace the branch of a body, or of a `sector` of a cylinder."""
    branches, plan = _empty_branches(case, model), _planned(comm, case, (), sector)
    folder, name = request.folder, plan.table.model
    from fesurf.bodies.elements.model import BodyModel
    from fesurf.bodies.job import BodyJob

    with (
        Interruption() as interruption,
        _solving(comm, plan, petsc_options) as option_warnings,
        request.held(comm, run_use(comm, plan.resolved, plan.fingerprint, branches)) as place,
        interruption.listening(),
    ):
        if (result := place.finished) is None:
            plan = (
                _planned(comm, case, place.earlier_stops, sector) if place.earlier_stops else plan
            )
            version, stops, warnings = (
                metadata.version("fesurf"),
                plan.body.ramp.stops,
                (*plan.body.warnings(),),
            )
            parts = plan.resolved, branches, None, None, warnings, folder, plan.table.display
            result = BodyResult(*parts, version, stops, place.fingerprint, table=plan.table.columns)
            store(comm, result)  # until it ends, a killed run reads as interrupted
            files, report = (
                BranchTables.of(folder, name) if folder else None,
                partial(progress or _ignore, name),
            )
            recorder = _recorder(comm, plan, ["parameter"], files, place.fingerprint.run, report)
            with closing(BodyModel(comm, plan.body)) as elements:
                job = BodyJob(elements, recorder, place.checkpoint, lambda: interruption.requested)
                branch, more = job.trace(place.saved)
            warnings = (*warnings, *more, *option_warnings())
            result = replace(result, branches=branches | {name: branch}, warnings=warnings)
            store(comm, result := compared(result, plan.body.ramp.span) if sector else result)
        return result if interruption.requested else with_pictures(comm, result, draw)


def _ignore(*_: object) -> None:
    """Stand in for a function that reports progress."""


def require_loading(case: Case | BodyCase) -> None:
    """Refuse to look for an onset where nothing varies."""
    if case.loading is None:
        raise InputError("loading: missing; an onset is a value of the key that this table varies")


def onset(case: Case | BodyCase) -> BodyOnset:
    """Return the first instability of a body, found on this process alone."""
    require_loading(case)
    plan = _planned(comm := Communicator(), case)
    from fesurf.bodies.elements.model import BodyModel
    from fesurf.bodies.onset import first_instability

    with _solving(comm, plan, ""), closing(BodyModel(comm, plan.body)) as elements:
        return first_instability(elements, plan.table)


def evolve(
    comm: Communicator,
    case: Case | BodyCase,
    request: Request,
    plots: bool,
    petsc_options: str,
    progress: Progress | None,
) -> EvolutionResult:
    """Follow a body in time."""
    plan, folder = _planned(comm, case), request.folder
    from fesurf.bodies.elements.model import BodyModel
    from fesurf.bodies.integration import BodyIntegration
    from fesurf.bodies.motion import checked_motion

    warnings = (*plan.body.warnings(), *checked_motion(plan.body))
    with (
        Interruption() as interruption,
        _solving(comm, plan, petsc_options) as option_warnings,
        request.held(comm, evolution_use(comm, plan.resolved, plan.fingerprint)) as place,
        interruption.listening(),
    ):
        if (result := place.finished) is None:
            history, unit = _empty_branches(case, "fe")["fe"], case.unit("dynamics.duration")
            parts = plan.resolved, history, warnings, folder, plan.table.display, unit
            result = BodyEvolution(
                *parts, metadata.version("fesurf"), place.fingerprint, table=plan.table.columns
            )
            store(comm, result)
            files, report = (
                evolution_folder.tables_in(folder) if folder else None,
                partial(progress or _ignore, "evolve"),
            )
            recorder = _recorder(
                comm, plan, ["time", "parameter"], files, place.fingerprint.run, report
            )
            with closing(BodyModel(comm, plan.body)) as elements:
                job = BodyIntegration(
                    elements, recorder, place.checkpoint, lambda: interruption.requested
                )
                history, more = job.history(place.saved)
            store(
                comm,
                result := replace(
                    result, history=history, warnings=(*warnings, *more, *option_warnings())
                ),
            )
        if not (plots and folder) or interruption.requested:
            return result
        return with_notes(comm, result, comm.first(partial(_draw_history, result)))


def _draw_history(result: EvolutionResult) -> list[str]:
    from fesurf.output.figures import draw_history_of_body

    assert isinstance(result, BodyEvolution)
    _log.info("drawing")
    return draw_history_of_body(result)
