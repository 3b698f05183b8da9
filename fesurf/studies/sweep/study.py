"""The steps of a sweep: plan its members, prepare their folders, run them, and collect."""

import contextlib
import itertools
import logging
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from fesurf import workers
from fesurf.case import Case, CaseSource, load_case
from fesurf.case.validation import matching
from fesurf.errors import InputError
from fesurf.launchers import cores
from fesurf.output import files
from fesurf.output.folder import OWN_FILES, SUMMARY, require_study
from fesurf.parallel import Communicator, in_turn
from fesurf.results.display import Display
from fesurf.results.sweep import Member, SweepResult, SweepUnits
from fesurf.studies.elements import world_with_elements
from fesurf.studies.onset.study import RECORD as ONSET
from fesurf.studies.plan import Models
from fesurf.studies.sweep import grid, tasks
from fesurf.studies.sweep.grid import AnyCase

_RECORD = "sweep.json"
_OWN_FILES = r"sweep\.(json|csv)|(phase_)?diagram\.(png|pdf)"
_OF_MEMBERS = {SUMMARY: OWN_FILES, ONSET: files.pattern_of([ONSET])}  # a record, and its files
_REPEATS = 3  # a warning that more members share is given once
_log = logging.getLogger(__name__)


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
    onset_only: bool = False,
) -> SweepResult:
    """Run a case for each combination of some values.

    A member that fails costs no other.

    Args:
        case: A case, the path of its TOML file, or a mapping of its tables.
        over: The values of each key, such as {"surface.mu": [0, 0.2]}. They have units if the case
            has, as in "2 mN/m". One text is read as on the command line, so "0.1:2:20" gives 20
            even values, and "0.1:2:20:log" a geometric series.
        out: The folder that gets a folder for each member, one table, the overlaid branches and,
            over one key or two, the phase diagram.
        model: "1d", "fe", "both" or "3d".
        plots: Whether the folder gets pictures too.
        overwrite: Whether to replace the files of an earlier study.
        resume: Whether to skip the members that are done, and take up the others.
        jobs: The number of processes, by default one for each core. Under MPI the ranks share the
            members instead.
        progress: A function that is called with each finished member's label.
        onset_only: Whether to find only what `onset` does, and trace no branch.

    Returns:
        The members, in the order of the grid.

    Raises:
        InputError: If the input cannot be used. That is found before any solve.
    """
    comm, folder = world_with_elements(), Path(out)
    if resume and overwrite:
        raise InputError("--resume excludes --overwrite")
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs = {jobs}: must be at least 1")
    if onset_only and model != "both":
        raise InputError(f"--model {model}: --onset-only traces no branch, so it has no model")
    task = tasks.Onsets(resume) if onset_only else tasks.Runs(model, plots, resume)
    with comm.together(), contextlib.ExitStack() as stack:
        planned = comm.each(lambda: grid.members(load_case(case), over, folder))
        members = tuple(replace(member, onset_only=onset_only) for member, _ in planned)
        cases, jobs = [each for _, each in planned], jobs or cores()
        result = SweepResult(members, (), folder, _units(cases))
        perform, refusal = partial(_performed, comm, jobs), partial(tasks.refusal, task)
        # With no results at stake, one member that can start is enough: try one for each worker.
        tried = planned if resume else planned[: max(jobs, comm.size)]
        refusals = perform(tried, refusal)
        if all(refusals.values()) and len(tried) < len(planned):
            refusals = perform(planned, refusal)
        comm.first(partial(_require_runnable, result, refusals, resume))
        comm.first(lambda: stack.enter_context(files.locked(folder)))
        comm.first(partial(_prepare, result, overwrite, resume))
        _log.info("computing %d cases", len(planned))
        messages = perform(planned, partial(tasks.failure, task), progress)
        result = comm.first(partial(_collected, result, task, cases, messages))
        return comm.first(partial(_stored, result, cases[0], plots))


def _units(cases: list[AnyCase]) -> SweepUnits:
    """Return the units of a sweep's reports, with the scales that all members share."""
    first, shared = cases[0], None
    if isinstance(first, Case) and not first.beyond_theory:
        shown = [Display.of(case, 1.0) for case in cases if isinstance(case, Case)]
        if len({(each.length.scale, each.stress.scale) for each in shown}) == 1:
            shared = shown[0]
    length = first.unit("geometry.radius" if isinstance(first, Case) else "body.unit")
    vary, parameter = first.loading.vary if first.loading else "", first.unit("loading.stop")
    return SweepUnits(vary, parameter, length, first.unit("dynamics.duration"), shared)


def _performed(
    comm: Communicator,
    jobs: int,
    planned: list[tuple[Member, AnyCase]],
    task: Callable[[AnyCase, Path], str],
    progress: Callable[[str], None] | None = None,
) -> dict[int, str]:
    """Return what a task says of each member's case and folder, on every process."""
    work, messages = [partial(task, case, member.folder) for member, case in planned], {}
    for index, message in workers.perform(comm, work, jobs):
        messages[index] = message
        if progress is not None:
            progress(planned[index][0].label)
            _log.info("%d of %d are done", len(messages), len(work[comm.rank :: comm.size]))
    for others in comm.gather(messages):
        messages |= others
    return messages


def _require_runnable(result: SweepResult, refusals: dict[int, str], resume: bool) -> None:
    """Refuse a sweep in which nothing can run, or which would give up a member's results."""
    for index, member in enumerate(result.members):
        is_lost = resume and bool(files.matching(member.folder, "|".join(_OF_MEMBERS.values())))
        if refusals.get(index) and (is_lost or all(refusals.values())):
            raise InputError(*refusals[index].splitlines())


def _prepare(result: SweepResult, overwrite: bool, resume: bool) -> None:
    """Clear away an earlier sweep that is not taken up, but only once all of it may go."""
    earlier = files.read_summary(result.folder / _RECORD)
    had_onsets, onset_only = (earlier or {}).get("onset_only", False), result.members[0].onset_only
    if resume and earlier and had_onsets != onset_only:
        raise InputError(
            f"--resume: {result.folder} holds a sweep {'with' if had_onsets else 'without'} "
            "--onset-only; give the same here, or another folder"
        )
    if not (resume and earlier):
        stale = files.replaceable(result.folder, _RECORD, _OWN_FILES, overwrite)
        names = {Path(row["folder"]).name for row in (earlier or {}).get("members", ())}
        folders = {result.folder / name for name in names} | {m.folder for m in result.members}
        # Unless a sweep of onsets is involved, an onset in a member's folder is the user's own.
        records = _OF_MEMBERS if had_onsets or onset_only else [SUMMARY]
        for folder, record in itertools.product(sorted(folders), records):
            require_study(folder, "run")
            stale = files.replaceable(folder, record, _OF_MEMBERS[record], overwrite) + stale
        files.remove(stale)
        for folder, inner in itertools.product(folders, ("fields", "checkpoint", "")):
            with contextlib.suppress(OSError):
                (folder / inner).rmdir()
    files.replace_file(result.folder / _RECORD, files.to_json(result.summary()))


def _collected(
    planned: SweepResult, task: tasks.Task, cases: list[AnyCase], messages: dict[int, str]
) -> SweepResult:
    """Return the sweep with the results and the warnings of its members."""
    members, labels = [], defaultdict(list)
    for index, member in enumerate(planned.members):
        member = replace(member, message=messages[index])
        members.append(member := member if member.message else task.collected(cases[index], member))
        failures = [] if member.completed else [f"did not complete: {member.row()['message']}"]
        for warning in (*member.warnings, *failures):
            labels[warning].append(member.label)
    warnings = []
    for warning, sharing in labels.items():
        if len(sharing) > _REPEATS:
            sharing = [f"{sharing[0]}, and {len(sharing) - 1} more cases"]
        warnings += [f"{label}: {warning}" for label in sharing]
    return replace(planned, members=tuple(members), warnings=tuple(warnings))


def _stored(result: SweepResult, case: AnyCase, plots: bool) -> SweepResult:
    """Write the table, the pictures and the summary. A picture that fails adds a warning."""
    rows = [member.row() for member in result.members]
    names = list(dict.fromkeys(name for row in rows for name in row))
    table: list[Sequence[object]] = [names, *([row.get(name) for name in names] for row in rows)]
    files.replace_file(result.folder / "sweep.csv", files.to_csv(table))
    if plots:
        from fesurf.output.sweep_pictures import draw_sweep

        _log.info("drawing")
        units = {key: case.unit(matching(key, case.units) or key) for key in result.keys}
        result = replace(result, warnings=(*result.warnings, *draw_sweep(result, units)))
    files.replace_file(result.folder / _RECORD, files.to_json(result.summary()))
    return result
