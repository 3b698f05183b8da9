"""The steps of an evolution: plan, open the folder, integrate, conclude, draw."""

import logging
import math
import os
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from importlib import metadata
from pathlib import Path

from fesurf.branches import warning_texts
from fesurf.branches.job import Job, Progress
from fesurf.case import BodyCase, Case, CaseSource, load_case
from fesurf.equilibrium.solution import Solution
from fesurf.errors import InputError
from fesurf.interruption import Interruption
from fesurf.numerics.rounding import snapped
from fesurf.parallel import Communicator, in_turn, world
from fesurf.results.branch import Branch, Outcome, as_columns
from fesurf.results.evolution import EvolutionResult
from fesurf.stability.monitor import StabilityMonitor
from fesurf.studies import bodies
from fesurf.studies.folders import Opened, Request, evolution_use, store, with_notes
from fesurf.studies.plan import Plan, planned

_log = logging.getLogger(__name__)


@in_turn
def evolve(
    case: CaseSource,
    out: str | os.PathLike[str] | None = None,
    *,
    plots: bool = True,
    overwrite: bool = False,
    resume: bool = False,
    petsc_options: str = "",
    progress: Progress | None = None,
) -> EvolutionResult:
    """Follow a case in time, from rest at the start of its loading, by finite elements.

    Under MPI, call this on every process.

    Args:
        case: A case with a table [dynamics], the path of its TOML file, or a mapping of its tables.
        out: The folder that gets the rows as they are found. With none, nothing is written.
        plots: Whether the folder gets pictures too.
        overwrite: Whether to replace the files of an earlier study.
        resume: Whether to take up the evolution in `out`, or to extend it to a longer duration.
        petsc_options: Options for PETSc and SLEPc, as on their command line, such as
            "-snes_monitor".
        progress: A function that is called with "evolve" and each row, and then with "check" and
            the time of the second integration, which estimates the error.

    Returns:
        The history. Numbers are in SI if the case has units, and else in the case's own system. A
        solver that stops short raises nothing: see `completed`.

    Raises:
        InputError: If the input cannot be used. That is found before any solve.
    """
    comm, folder = world(), None if out is None else Path(out)
    request = Request(folder, overwrite, resume)
    checked = comm.each(partial(_timed_case, case))
    if isinstance(checked, BodyCase) or checked.beyond_theory:
        with comm.together():
            return bodies.evolve(comm, checked, request, plots, petsc_options, progress)
    with Interruption() as interruption, comm.together():
        plan = _planned(comm, request.as_begun(comm, checked))
        from fesurf.solvers.options import solver_options

        with (
            solver_options(petsc_options, comm.size) as option_warnings,
            request.held(comm, evolution_use(comm, plan.resolved, plan.fingerprint)) as place,
            interruption.listening(),
        ):
            if (result := place.finished) is None:
                result = _integrated(comm, plan, folder, place, progress, interruption)
                result = with_notes(comm, result, option_warnings())
            return _with_pictures(comm, result) if plots and not interruption.requested else result


def _timed_case(source: CaseSource) -> Case | BodyCase:
    case: Case | BodyCase = load_case(source)
    if (dynamics := case.dynamics) is None:
        raise InputError("dynamics: missing; evolve needs that table, as in the template beading")
    if dynamics.duration is None:
        raise InputError("dynamics.duration: missing")
    return case


def _planned(comm: Communicator, case: Case) -> Plan:
    if (vary := case.loading.vary) in ("stretch", "volume") and not case.value("dynamics.ramp"):
        raise InputError(
            f"dynamics.ramp: a {vary} cannot jump; give the time that its change takes"
        )
    if math.isinf(case.geometry.half_length):
        raise InputError("geometry.half_length = inf: evolve needs a finite length")
    for key in ("mode", "secondary"):
        if getattr(case.solver, key) is not None:
            raise InputError(f"solver.{key}: evolve follows no branch; dynamics.mode picks a wave")
    return planned(comm, case, "fe")


def _integrated(
    comm: Communicator,
    plan: Plan,
    folder: Path | None,
    place: Opened[EvolutionResult],
    progress: Progress | None,
    interruption: Interruption,
) -> EvolutionResult:
    from fesurf.dynamics.integration import Integration

    _log.info("finding the initial state")
    unfinished = Outcome("interrupted", "The run was stopped before it had ended.")
    result = EvolutionResult(
        case=plan.resolved,
        history=Branch("fe", unfinished, as_columns(("parameter", "point"), []), [], None),
        warnings=plan.warnings,
        folder=folder,
        display=plan.display,
        time_unit=plan.case.unit("dynamics.duration"),
        version=metadata.version("fesurf"),
        fingerprint=place.fingerprint,
    )
    store(comm, result)  # until it ends, a killed run reads as interrupted
    parts = plan.case, plan.specimen, plan.path, plan.display
    job = Job(*parts, comm, folder, progress, interruption, place.fingerprint.run)
    history, warnings = Integration(job, plan.mesh, place.checkpoint, place.saved).history()
    warnings = [
        *plan.warnings,
        *_on_outcome(plan, history.outcome),
        *warnings,
        *_azimuthal_warnings(job),
    ]
    store(comm, result := replace(result, history=history, warnings=tuple(warnings)))
    return result


def _on_outcome(plan: Plan, outcome: Outcome) -> Iterator[str]:
    dynamics = plan.case.dynamics
    assert dynamics is not None
    if outcome.status == "closed" or outcome.has_caveat:
        yield outcome.message
    end = dynamics.duration or 0.0
    if late := [time for time in dynamics.report if snapped(time, [end]) > end]:
        shown = plan.case.unit("dynamics.duration").show(late[0])
        yield f"The report time {shown} is past the end."


def _azimuthal_warnings(job: Job) -> Iterator[str]:
    """Yield a warning if the uniform states on the way are unstable to an azimuthal mode."""
    monitor = StabilityMonitor[Solution](job.specimen, job.path if job.examines else None)
    monitor.begin()
    if (closes := monitor.concluded()[0]) is not None:
        yield warning_texts.loses_axisymmetry(closes, job.display)


def _with_pictures(comm: Communicator, result: EvolutionResult) -> EvolutionResult:
    def draw(folder: Path) -> list[str]:
        from fesurf.output.evolution_pictures import draw_evolution

        _log.info("drawing")
        return draw_evolution(result, folder)

    if not result.folder or len(result.history) < 2:
        return result
    return with_notes(comm, result, comm.first(partial(draw, result.folder)))
