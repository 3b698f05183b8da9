"""`fesurf run`: from a case to its traced branch."""

import importlib
import math
import os
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Literal

from fesurf.branches import cautions as findings
from fesurf.branches import jumps as outcomes
from fesurf.branches import resuming
from fesurf.branches.job import TOO_MANY, Interruption, Job, Progress, trace_reduced
from fesurf.case import Case, CaseSource, load_case
from fesurf.errors import InputError, Status
from fesurf.output import files
from fesurf.output.checkpoint import Checkpoint
from fesurf.output.folder import OWN_FILES, PICTURES, SUMMARY, load_result
from fesurf.parallel import Team, in_turn, world
from fesurf.results.branch import COLUMNS, Branch, Outcome, as_columns
from fesurf.results.display import Display
from fesurf.results.run import MODEL_NAMES, RunResult
from fesurf.specimen import Specimen, scale
from fesurf.theory.onset import exact_onset

type Models = Literal["1d", "fe", "both"]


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
    if resume and (overwrite or folder is None):
        raise InputError("--resume needs the folder of the earlier run, and excludes --overwrite")
    resolved, specimen = case.resolved(), scale(case)
    section = None
    if case.mesh.file is not None and model != "1d" and math.isfinite(specimen.half_length):
        _require_dolfinx()
        from fesurf.fe.given_meshes import read_section

        section = read_section(team, case.mesh.file, specimen)
        resolved["mesh"]["sha256"] = section.digest
    branches = _planned(specimen, model, section is not None and not section.uniform)
    wanted = [name for name, branch in branches.items() if branch.status != "not-applicable"]
    display = Display.of(case, specimen.scales.stress)
    path, warnings = findings.starting_path(case, specimen, display)
    with ExitStack() as stack:
        stops: tuple[float, ...] = ()
        unused: Callable[[], list[str]] = list
        checkpoint, saved, fingerprint = None, None, resuming.fingerprint(resolved, specimen)
        if "fe" in wanted:
            _require_dolfinx()
            from fesurf.branches import by_finite_elements as elements

            unused = stack.enter_context(elements.options(petsc_options))
        if folder is not None:
            team.first(lambda: stack.enter_context(files.locked(folder)))
            checkpoint = Checkpoint(folder, team)
            if resume and team.first((folder / SUMMARY).exists):
                earlier = team.first(partial(load_result, folder))
                stops = resuming.earlier_stops(resolved, fingerprint, earlier)
                saved = checkpoint.content()
                fingerprint = replace(fingerprint, run=earlier.fingerprint.run)
                if missing := earlier.branches.keys() - branches.keys():
                    raise InputError(
                        f"--model: the run in {folder} has the model {missing.pop()} too"
                    )
                done = earlier.completed and len(stops) < len(earlier.stops)
                if done and earlier.branches.keys() == branches.keys():
                    return _with_pictures(team, earlier) if plots else earlier
                team.first(partial(files.claim, folder, SUMMARY, PICTURES, True))  # now stale
                specimen = scale(case, stops)
                path = findings.starting_path(case, specimen, display)[0]
            else:
                team.first(partial(files.claim, folder, SUMMARY, OWN_FILES, overwrite))
        result = RunResult(
            case=resolved,
            branches=branches,
            maxwell=findings.unscaled_maxwell(specimen),
            model_difference=None,
            warnings=tuple(warnings),
            folder=folder,
            display=display,
            version=metadata.version("fesurf"),
            stops=(*stops, case.loading.stop),
            fingerprint=fingerprint,
        )
        job = Job(
            case, specimen, path, display, team, folder, progress, Interruption(), fingerprint.run
        )
        with job.interruption.listening():
            for name in wanted:
                _store(team, result)  # until a model ends, a killed run reads as interrupted
                if name == "1d":
                    branches[name] = trace_reduced(job)
                else:
                    branches[name] = elements.trace_elements(job, section, checkpoint, saved)
                if branches[name].status == "interrupted":
                    break
        if len(result.best) and result.best.undulation.max() > 0 and (names := unused()):
            warnings.append(f"PETSc did not use the options {', '.join(names)}.")
        result = _concluded(job, replace(result, warnings=tuple(warnings)))
        _store(team, result)
        if plots and not job.interruption.requested:
            result = _with_pictures(team, result)
    return result


def _require_dolfinx() -> None:
    try:
        importlib.import_module("fesurf.fe")
    except (ImportError, OSError, RuntimeError) as error:
        raise InputError(
            "the finite elements need DOLFINx 0.11: install it from conda-forge, or give "
            f"--model 1d ({' '.join(str(error).split())[:200]})"
        ) from None


def _planned(specimen: Specimen, model: Models, imperfect: bool) -> dict[str, Branch]:
    """An empty branch for each model asked for, which says whether it can be traced."""
    if model not in ("1d", "fe", "both"):
        raise InputError(f'model = "{model}": expected 1d, fe or both')
    reasons: dict[str, str] = {}
    if specimen.core != "solid" or imperfect:
        reasons["1d"] = "the 1d model is that of a solid cylinder of one radius"
    if math.isinf(specimen.half_length):
        reasons["fe"] = "finite elements need a finite geometry.half_length"
    names = ["1d", "fe"] if model == "both" else [model]
    if all(name in reasons for name in names):
        raise InputError("no model applies: " + ", and ".join(reasons[name] for name in names))
    if math.isinf(specimen.half_length) and not specimen.force_controlled:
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


def _concluded(job: Job, result: RunResult) -> RunResult:
    """The result with the comparison of its models, and with its warnings."""
    specimen, warnings, difference = job.specimen, list(result.warnings), None
    for name, branch in result.branches.items():
        error, tolerance = branch.outcome.error_estimate, job.case.solver.tolerance
        if branch.status == "ill-posed":
            warnings.append(f"The 1d model is ill-posed. {branch.outcome.message}")
        if branch.status == "closed" or TOO_MANY in branch.outcome.message:
            warnings.append(branch.outcome.message)
        if error is not None and error > tolerance:
            warnings.append(
                f"{MODEL_NAMES[name]}: the error estimate, {error:.1e}, misses "
                f"the tolerance of {tolerance:g}."
            )
        elif error is None and branch.status == "completed":
            warnings.append(f"{MODEL_NAMES[name]}: the mesh is too large for an error estimate.")
    best = result.best
    if result.completed:
        crossed = set(best.parameter[best.rows("report")])
        for value in sorted(set(job.case.loading.report) - crossed):
            warnings.append(f"The branch never crosses the report value {job.display.at(value)}.")
        if specimen.solver.secondary and len(best.rows("bifurcation")) <= specimen.solver.secondary:
            warnings.append(
                f"The branch has no secondary bifurcation number {specimen.solver.secondary}."
            )
    critical = exact_onset(job.path)
    if critical is not None and not critical.wrinkles:
        warnings += findings.beading(
            specimen, findings.unscaled_onset(specimen, critical), job.display
        )
    warnings += findings.single_phase(specimen, job.display)
    warnings += findings.compression(specimen, list(best.stress / specimen.scales.stress))
    if len(result.branches) == 2:
        difference = outcomes.difference(result.reduced, result.fe)
    return replace(result, warnings=tuple(warnings), model_difference=difference)


def _store(team: Team, result: RunResult) -> None:
    if (folder := result.folder) is not None:
        team.first(lambda: files.replace_file(folder / SUMMARY, files.to_json(result.summary())))


def _with_pictures(team: Team, result: RunResult) -> RunResult:
    """Draw the pictures. The numbers are on the disk by now, and no failure here touches them."""

    def draw() -> list[str]:
        from fesurf.output.figures import draw_run

        return draw_run(result)

    if result.folder is None or not len(result.best):
        return result
    if notes := team.first(draw):
        result = replace(result, warnings=(*result.warnings, *notes))
        _store(team, result)
    return result
