"""The steps of a run: plan, open the folder, trace, conclude, draw."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from importlib import metadata
from pathlib import Path

from fesurf.branches.interruption import Interruption
from fesurf.branches.job import Job, Progress
from fesurf.case import Case, CaseSource, load_case
from fesurf.output import painter
from fesurf.parallel import Team, in_turn, world
from fesurf.results.branch import Branch, main_undulation
from fesurf.results.run import RunResult
from fesurf.results.unscaling import unscaled_maxwell
from fesurf.studies.folders import Opened, Request, store
from fesurf.studies.run.conclusion import concluded
from fesurf.studies.run.folder import use, with_pictures
from fesurf.studies.run.plan import Models, Plan, planned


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

    With `out`, the results go to that folder as they are found; `overwrite` replaces earlier
    ones, and `resume` takes them up. `progress` is called with the model's name and each row.
    Bad input raises InputError before any solve. A solver that stops short raises nothing:
    see `completed` and each branch's `outcome`. Under MPI, call this on every process.
    """
    team = world()
    with team.together():
        checked = team.each(partial(load_case, case))
        folder = None if out is None else Path(out)
        return run_on(
            team, checked, folder, model, plots, overwrite, resume, petsc_options, progress
        )


def run_on(
    team: Team,
    case: Case,
    folder: Path | None = None,
    model: Models = "both",
    plots: bool = False,
    overwrite: bool = False,
    resume: bool = False,
    petsc_options: str = "",
    progress: Progress | None = None,
) -> RunResult:
    """The same, on the given processes."""
    request = Request(folder, overwrite, resume)
    case = request.as_begun(team, case)
    with (
        Interruption() as interruption,
        _painter(team, case, model) if plots and folder else nullcontext() as draw,
    ):
        plan = planned(team, case, model)
        return _run(team, plan, request, draw, petsc_options, progress, interruption)


def check_run(case: Case, request: Request, model: Models) -> None:
    """Raise the InputError that a run on this process would, and change nothing."""
    team = Team()
    request.examined(team, use(team, planned(team, request.as_begun(team, case), model)))


def _painter(team: Team, case: Case, model: Models) -> AbstractContextManager[painter.Draw]:
    if team.rank > 0:
        return nullcontext(lambda _: [])
    laws = filter(None, (case.bulk, case.surface, case.inner_surface))
    return painter.ready(model != "1d", has_own_laws=not all(law.is_built_in() for law in laws))


def _run(
    team: Team,
    plan: Plan,
    request: Request,
    draw: painter.Draw | None,
    petsc_options: str,
    progress: Progress | None,
    interruption: Interruption,
) -> RunResult:
    with (
        _petsc(team, plan, petsc_options) as warnings_on,
        request.held(team, use(team, plan)) as place,
        interruption.listening(),
    ):
        if (result := place.finished) is None:
            plan = plan.passing(place.earlier_stops) if place.earlier_stops else plan
            result = _traced(team, plan, request.folder, place, progress, interruption)
            result = concluded(plan, _noting(warnings_on, result))
            store(team, result)
        return with_pictures(team, result, draw) if draw and not interruption.requested else result


def _petsc(team: Team, plan: Plan, options: str) -> AbstractContextManager[Callable[[], list[str]]]:
    """Put PETSc's options in force, if it is needed. The function lists the warnings on them."""
    if "fe" not in plan.models:
        return nullcontext(list)
    from fesurf.solvers.options import solver_options

    return solver_options(options, team.size)


def _noting(warnings_on: Callable[[], list[str]], result: RunResult) -> RunResult:
    """A result with the warnings on PETSc's options, unless it never left the uniform states."""
    has_solved = len(result.best) and main_undulation(result.best).max() > 0
    return replace(result, warnings=(*result.warnings, *warnings_on())) if has_solved else result


def _traced(
    team: Team,
    plan: Plan,
    folder: Path | None,
    place: Opened[RunResult],
    progress: Progress | None,
    interruption: Interruption,
) -> RunResult:
    """The result with the branch of each model in turn, as far as an interruption allows."""
    result, run = _untraced(plan, folder, place), place.fingerprint.run
    job = Job(
        plan.case, plan.specimen, plan.path, plan.display, team, folder, progress, interruption, run
    )
    for model in plan.models:
        store(team, result)  # until a model ends, a killed run reads as interrupted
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
    """Each model is loaded only now: it may not be needed, and the painter starts sooner."""
    if model == "1d":
        from fesurf.branches import by_reduced_model

        return by_reduced_model.trace(job)
    from fesurf.branches import by_finite_elements

    return by_finite_elements.trace(job, plan.mesh, place.checkpoint, place.saved)
