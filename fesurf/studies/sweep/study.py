"""The steps of a sweep: plan its members, prepare their folders, run them, and collect."""

import contextlib
import itertools
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from fesurf.case import BodyCase, Case, CaseSource, load_case
from fesurf.case.schema import DIAMETERS
from fesurf.case.validation import matching
from fesurf.errors import InputError, SolverError
from fesurf.launchers import cores
from fesurf.output import files
from fesurf.output.folder import OWN_FILES, SUMMARY, load_result, require_study
from fesurf.parallel import Communicator, in_turn
from fesurf.results.sweep import Member, SweepResult
from fesurf.specimen import scale
from fesurf.studies.elements import world_with_elements
from fesurf.studies.folders import Request
from fesurf.studies.plan import Models
from fesurf.studies.run.study import check_run, run_on
from fesurf.studies.sweep import workers
from fesurf.theory.maxwell import coexistence_onset
from fesurf.theory.tube_maxwell import tube_coexistence_onset

type AnyCase = Case | BodyCase

MAX_MEMBERS = 1000
_RECORD = "sweep.json"
_OWN_FILES = r"sweep\.(json|csv)|(phase_)?diagram\.(png|pdf)"
_OVERLAID = 14  # more branches than this cannot be told apart


@in_turn
def sweep(
    case: CaseSource,
    over: Mapping[str, Iterable[object]],
    out: str | os.PathLike[str],
    *,
    model: Models = "both",
    plots: bool = True,
    overwrite: bool = False,
    resume: bool = False,
    jobs: int | None = None,
    progress: Callable[[str], None] | None = None,
) -> SweepResult:
    """Run a case for each combination of some values.

    A run that fails costs no other.

    Args:
        case: A case, the path of its TOML file, or a mapping of its tables.
        over: The values of each key, such as {"surface.mu": [0, 0.2]}. They have units if the case
            has, as in "2 mN/m".
        out: The folder that gets a folder for each run, one table, the overlaid branches and, over
            one key, the phase diagram.
        model: "1d", "fe", "both" or "3d".
        plots: Whether the folder gets pictures too.
        overwrite: Whether to replace the files of an earlier study.
        resume: Whether to skip the runs that are done, and take up the others.
        jobs: The number of processes, by default one for each core. Under MPI the ranks share the
            runs instead.
        progress: A function that is called with each finished run's label.

    Returns:
        The runs, in the order of the grid.

    Raises:
        InputError: If the input cannot be used. That is found before any solve.
    """
    comm, folder = world_with_elements(), Path(out)
    if resume and overwrite:
        raise InputError("--resume excludes --overwrite")
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs = {jobs}: must be at least 1")
    with comm.together(), contextlib.ExitStack() as stack:
        planned = comm.each(lambda: _plan(load_case(case), over, folder))
        result = SweepResult(
            tuple(member for member, _ in planned), (), folder, planned[0][1].unit("loading.stop")
        )
        jobs = jobs or cores()
        perform = partial(_performed, comm, jobs)
        refusal = partial(_refusal, model=model, resume=resume)
        # With no results at stake, one member that can start is enough: try one for each worker.
        tried = planned if resume else planned[: max(jobs, comm.size)]
        refusals = perform(tried, refusal)
        if all(refusals.values()) and len(tried) < len(planned):
            refusals = perform(planned, refusal)
        comm.first(partial(_require_runnable, result, refusals, resume))
        comm.first(lambda: stack.enter_context(files.locked(folder)))
        comm.first(partial(_prepare, result, overwrite, resume))
        run = partial(_run, model=model, plots=plots, resume=resume)
        messages = perform(planned, run, progress)
        return comm.first(partial(_collect, result, [case for _, case in planned], messages, plots))


def _performed(
    comm: Communicator,
    jobs: int,
    planned: list[tuple[Member, AnyCase]],
    task: Callable[[AnyCase, Path], str],
    progress: Callable[[str], None] | None = None,
) -> dict[int, str]:
    """Return what a task says of each member's case and folder, on every process."""
    tasks, messages = [partial(task, case, member.folder) for member, case in planned], {}
    for index, message in workers.perform(comm, tasks, jobs):
        messages[index] = message
        if progress is not None:
            progress(planned[index][0].label)
    for others in comm.gather(messages):
        messages |= others
    return messages


def _plan(
    case: AnyCase, over: Mapping[str, Iterable[object]], folder: Path
) -> list[tuple[Member, AnyCase]]:
    grid = {key: list(itertools.islice(values, MAX_MEMBERS + 1)) for key, values in over.items()}
    if not 0 < math.prod(map(len, grid.values())) <= MAX_MEMBERS or not grid:
        raise InputError(f"--over: expected from 1 to {MAX_MEMBERS} combinations of values")
    if case.loading and matching(case.loading.vary, grid):
        raise InputError(
            f"--over {case.loading.vary}: each run varies this key; sweep loading.stop instead"
        )
    planned, problems = [], dict[str, None]()
    for values in itertools.product(*grid.values()):
        written = dict(zip(grid, values, strict=True))
        try:
            member = load_case(case, written)
        except InputError as error:
            problems |= dict.fromkeys(error.problems)
            continue
        texts = {key: f"{v:.10g}" if isinstance(v, float) else str(v) for key, v in written.items()}
        name = re.sub(r"[^\w.=,+-]+", "_", ",".join(f"{key}={text}" for key, text in texts.items()))
        resolved = {key: _resolved(member, key) for key in grid}
        label = ", ".join(f"{key} = {text}" for key, text in texts.items())
        planned.append(
            (Member(resolved, label, folder / name[-200:], None, "it has not run"), member)
        )
    if problems:
        raise InputError(*problems)
    if len({member.folder for member, _ in planned}) < len(planned):
        raise InputError("--over: a value is given twice")
    return planned


def _resolved(case: AnyCase, key: str) -> object:
    """Return the value of a key as it was typed, in any letter case and perhaps as a diameter."""
    if case.physics and (own := matching(key, case.physics.values)):
        return case.physics.values[own]
    table, _, name = (part.strip().lower() for part in key.partition("."))
    values = {known.lower(): value for known, value in case.resolved().get(table, {}).items()}
    if table == "geometry":
        values |= {diameter: 2 * values[radius] for radius, diameter in DIAMETERS.items()}
    group, _, last = name.rpartition(".")
    return values[group].get(last) if isinstance(values.get(group), dict) else values.get(name)


def _refusal(case: AnyCase, folder: Path, model: Models, resume: bool) -> str:
    """Return why one member could not start, if there is a reason."""
    try:
        check_run(case, Request(folder if resume else None, False, resume), model)
    except InputError as error:
        return str(error)
    except Exception:  # the run itself meets that again, and reports it
        return ""
    return ""


def _require_runnable(result: SweepResult, refusals: dict[int, str], resume: bool) -> None:
    """Refuse a sweep in which nothing can run, or which would give up a member's results."""
    for index, member in enumerate(result.members):
        is_lost = resume and bool(files.matching(member.folder, OWN_FILES))
        if refusals.get(index) and (is_lost or all(refusals.values())):
            raise InputError(*refusals[index].splitlines())


def _prepare(result: SweepResult, overwrite: bool, resume: bool) -> None:
    """Clear away an earlier sweep that is not taken up, but only once all of it may go."""
    earlier = files.read_summary(result.folder / _RECORD)
    if not (resume and earlier):
        stale = files.replaceable(result.folder, _RECORD, _OWN_FILES, overwrite)
        names = {Path(row["folder"]).name for row in (earlier or {}).get("members", ())}
        folders = {result.folder / name for name in names} | {m.folder for m in result.members}
        for folder in sorted(folders):
            require_study(folder, "run")
            stale = files.replaceable(folder, SUMMARY, OWN_FILES, overwrite) + stale
        files.remove(stale)
        for folder, inner in itertools.product(folders, ("fields", "checkpoint", "")):
            with contextlib.suppress(OSError):
                (folder / inner).rmdir()
    files.replace_file(result.folder / _RECORD, files.to_json(result.summary()))


def _run(case: AnyCase, folder: Path, model: Models, plots: bool, resume: bool) -> str:
    """Run one member, and return what kept it from running, if anything."""
    try:
        result = run_on(Communicator(), case, folder, model, plots, resume=resume)
    except (InputError, SolverError) as error:
        return "; ".join(str(error).splitlines())
    except Exception as error:  # a fault in one run must not cost the others
        return f"{type(error).__name__}: {error}"
    if any(branch.status == "interrupted" for branch in result.branches.values()):
        raise SolverError("the sweep was interrupted; --resume takes it up", "interrupted")
    return ""


def _collect(
    planned: SweepResult, cases: list[AnyCase], messages: dict[int, str], plots: bool
) -> SweepResult:
    members, warnings = [], []
    for index, member in enumerate(planned.members):
        run = None if messages[index] else load_result(member.folder)
        coexistence = _coexistence(cases[index]) if run else None
        members.append(
            replace(member, result=run, message=messages[index], coexistence=coexistence)
        )
        warnings += [f"{member.label}: {warning}" for warning in (run.warnings if run else ())]
        if not members[-1].completed:
            warnings.append(f"{member.label}: did not complete: {members[-1].row()['message']}")
    rows = [member.row() for member in members]
    names = list(dict.fromkeys(name for row in rows for name in row))
    table: list[Sequence[object]] = [names, *([row.get(name) for name in names] for row in rows)]
    files.replace_file(planned.folder / "sweep.csv", files.to_csv(table))
    result = replace(planned, members=tuple(members))
    result = replace(result, warnings=(*warnings, *(_draw(result, cases[0]) if plots else ())))
    files.replace_file(planned.folder / _RECORD, files.to_json(result.summary()))
    return result


def _coexistence(case: AnyCase) -> float | None:
    """Return the Maxwell state, which only a plain cylinder with sliding ends has."""
    if isinstance(case, BodyCase) or case.beyond_theory:
        return None
    specimen = scale(case)
    is_ideal = specimen.ends.are_symmetry_planes and case.mesh.file is None
    onset = tube_coexistence_onset if specimen.cross_section.channel else coexistence_onset
    found = onset(specimen) if is_ideal else None
    return None if found is None else found * specimen.scales.parameter


def _draw(result: SweepResult, case: AnyCase) -> list[str]:
    """Draw the overlaid branches, and the phases over one key; a warning for each that failed."""
    from fesurf.output import figures, phase_diagram, style

    drawn = [(m.result, m.label) for m in result.members if m.result and len(m.result.best)]
    if not drawn:
        return []
    runs, labels = zip(*drawn[:: math.ceil(len(drawn) / _OVERLAID)], strict=True)
    (key, *others), notes = result.members[0].values, []
    pictures = {"diagram": partial(figures.diagram_figure, runs, labels)}
    unit = case.unit(matching(key, case.units) or key)
    has_phases = isinstance(case, Case) or any(member.row()["kind"] for member in result.members)
    if case.loading is None:
        pictures = {} if others else {"diagram": partial(phase_diagram.last_rows, result, unit)}
    elif has_phases and not others:
        pictures["phase_diagram"] = partial(phase_diagram.figure, result, unit, case.loading.vary)
    for name, picture in pictures.items():
        try:
            style.save(picture(), *(result.folder / f"{name}.{kind}" for kind in ("png", "pdf")))
        except Exception as error:  # whatever goes wrong with a picture, the numbers stand
            notes.append(f"The {name.replace('_', ' ')} could not be drawn: {error}.")
    return notes
