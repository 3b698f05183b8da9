"""The steps of a run: plan, open the folder, trace, conclude, draw."""

import logging
import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from importlib import metadata
from pathlib import Path

from fesurf.branches.job import Job, Progress
from fesurf.case import BodyCase, Case, CaseSource, load_case
from fesurf.interruption import Interruption
from fesurf.output import painter
from fesurf.parallel import Communicator, in_turn, world
from fesurf.results.branch import Branch, main_undulation
from fesurf.results.run import RunResult
from fesurf.results.unscaling import unscaled_maxwell
from fesurf.studies.folders import Opened, Request, Use, run_use, store, with_pictures
from fesurf.studies.plan import Models, Plan, planned
from fesurf.studies.run.conclusion import concluded

_log = logging.getLogger(__name__)


@in_turn
def run(
    case: CaseSource,
    out: str | os.PathLike[str] | None = None,
    *,
    model: Models = "both",
    plots: bool = True,
    overwrite: bool = False,
    resume: bool = False,
    petsc_options: str = "",
    progress: Progress | None = None,
) -> RunResult:
    """Trace the branch of a case by the 1d model, by finite elements, or by both.

    A [body] has only finite elements, and gives a result whose columns are named after its tables.
    Under MPI, call this on every process.

    Args:
        case: A case, the path of its TOML file, or a mapping of its tables.
        out: The folder that gets the results as they are found. With none, nothing is written.
        model: "1d", "fe" or "both"; or "3d", which follows a cylinder past its first instability
            of any shape.
        plots: Whether the folder gets pictures too.
        overwrite: Whether to replace the files of an earlier study.
        resume: Whether to take up the run in `out`, or to extend it to a further stop.
        petsc_options: Options for PETSc and SLEPc, as on their command line, such as
            "-snes_monitor".
        progress: A function that is called with the model's name and each row.

    Returns:
        The branch of each model. Numbers are in SI if the case has units, and else in the case's
        own system. A solver that stops short raises nothing: see `completed` and each branch's
        `outcome`.

    Raises:
        InputError: If the input cannot be used. That is found before any solve.
    """
    comm = world()
    with comm.together():
        checked = comm.each(partial(load_case, case))
        folder = None if out is None else Path(out)
        return run_on(
            comm, checked, folder, model, plots, overwrite, resume, petsc_options, progress
        )


def run_on(
    comm: Communicator,
    case: Case | BodyCase,
    folder: Path | None = None,
    model: Models = "both",
    plots: bool = False,
    overwrite: bool = False,
    resume: bool = False,
    petsc_options: str = "",
    progress: Progress | None = None,
) -> RunResult:
    """Do what `run` does, on the processes of a given communicator."""
    request = Request(folder, overwrite, resume)
    has_pictures = plots and folder is not None
    if isinstance(case, BodyCase) or case.beyond_theory or model == "3d":
        with _painter(comm, case, model) if has_pictures else nullcontext() as draw:
            from fesurf.studies import bodies, sectors

            sector = None
            if isinstance(case, Case) and model == "3d":
                trace = partial(run_on, Communicator(), model="fe")
                sector, case = sectors.sector_of(comm, case, request, trace), sectors.in_3d(case)
            return bodies.run(comm, case, request, model, draw, petsc_options, progress, sector)
    case = request.as_begun(comm, case)
    with (
        Interruption() as interruption,
        _painter(comm, case, model) if has_pictures else nullcontext() as draw,
    ):
        plan = planned(comm, case, model)
        return _run(comm, plan, request, draw, petsc_options, progress, interruption)


def check_run(case: Case | BodyCase, request: Request, model: Models) -> None:
    """Raise the InputError that a run on this process would, and change nothing."""
    from fesurf.studies import bodies, sectors

    if isinstance(case, Case) and model == "3d":
        sectors.check(Communicator(), case)
        bodies.check_run(sectors.in_3d(case), request, model, sectors.ANY)
    elif isinstance(case, BodyCase) or case.beyond_theory:
        bodies.check_run(case, request, model)
    else:
        comm = Communicator()
        request.examined(comm, _use(comm, planned(comm, request.as_begun(comm, case), model)))


def _use(comm: Communicator, plan: Plan) -> Use[RunResult]:
    return run_use(comm, plan.resolved, plan.fingerprint, plan.branches)


def _painter(
    comm: Communicator, case: Case | BodyCase, model: Models
) -> AbstractContextManager[painter.Draw]:
    if comm.rank > 0:
        return nullcontext(lambda _: [])
    if isinstance(case, BodyCase):  # whose pictures need no laws
        return painter.ready(case.dim == 3, has_own_laws=False)
    laws = filter(None, (case.bulk, case.surface, case.inner_surface))
    is_rendered = model == "3d" or (model != "1d" and not case.beyond_theory)
    return painter.ready(is_rendered, has_own_laws=not all(law.is_built_in() for law in laws))


def _run(
    comm: Communicator,
    plan: Plan,
    request: Request,
    draw: painter.Draw | None,
    petsc_options: str,
    progress: Progress | None,
    interruption: Interruption,
) -> RunResult:
    with (
        _petsc(comm, plan, petsc_options) as warnings_on,
        request.held(comm, _use(comm, plan)) as place,
        interruption.listening(),
    ):
        if (result := place.finished) is None:
            plan = plan.passing(place.earlier_stops) if place.earlier_stops else plan
            result = _traced(comm, plan, request.folder, place, progress, interruption)
            result = concluded(plan, _noting(warnings_on, result))
            store(comm, result)
        return result if interruption.requested else with_pictures(comm, result, draw)


def _petsc(
    comm: Communicator, plan: Plan, options: str
) -> AbstractContextManager[Callable[[], list[str]]]:
    """Put PETSc's options in force, if it is needed. The function lists the warnings on them."""
    if "fe" not in plan.models:
        return nullcontext(list)
    from fesurf.solvers.options import solver_options

    return solver_options(options, comm.size)


def _noting(warnings_on: Callable[[], list[str]], result: RunResult) -> RunResult:
    """Return a result with the warnings on PETSc's options, unless it stayed uniform."""
    has_solved = len(result.best) and main_undulation(result.best).max() > 0
    return replace(result, warnings=(*result.warnings, *warnings_on())) if has_solved else result


def _traced(
    comm: Communicator,
    plan: Plan,
    folder: Path | None,
    place: Opened[RunResult],
    progress: Progress | None,
    interruption: Interruption,
) -> RunResult:
    """Return the result with the branch of each model in turn, as far as an interruption allows."""
    result, run = _untraced(plan, folder, place), place.fingerprint.run
    job = Job(
        plan.case, plan.specimen, plan.path, plan.display, comm, folder, progress, interruption, run
    )
    for model in plan.models:
        store(comm, result)  # until a model ends, a killed run reads as interrupted
        _log.debug("solving")
        branch = _branch(model, job, plan, place)
        result = replace(result, branches={**result.branches, model: branch})
        if branch.status == "interrupted":
            break
    return result


def _untraced(plan: Plan, folder: Path | None, place: Opened[RunResult]) -> RunResult:
    return RunResult(
        case=plan.resolved,
        branches=plan.branches,
        maxwell=None if plan.path is None else unscaled_maxwell(plan.specimen),
        model_difference=None,
        warnings=plan.warnings,
        folder=folder,
        display=plan.display,
        version=metadata.version("fesurf"),
        stops=(*place.earlier_stops, plan.case.loading.stop),
        fingerprint=place.fingerprint,
    )


def _branch(model: str, job: Job, plan: Plan, place: Opened[RunResult]) -> Branch:
    """Trace one model. It is loaded only now, so that the painter starts sooner."""
    if model == "1d":
        from fesurf.branches import by_reduced_model

        return by_reduced_model.trace(job)
    from fesurf.branches import by_finite_elements

    return by_finite_elements.trace(job, plan.mesh, place.checkpoint, place.saved)
