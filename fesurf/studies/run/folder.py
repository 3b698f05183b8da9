"""The folder of a run: claimed for a new one, or read to take up an earlier one."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from fesurf.branches import resuming
from fesurf.errors import InputError
from fesurf.jsonable import Json
from fesurf.output import files
from fesurf.output.checkpoint import Checkpoint
from fesurf.output.folder import OWN_FILES, PICTURES, SUMMARY, load_result, require_study
from fesurf.parallel import Team
from fesurf.results.evolution import EvolutionResult
from fesurf.results.run import Fingerprint, RunResult
from fesurf.studies.run.plan import Plan


@dataclass(frozen=True)
class Opened:
    """A folder that a run may write to, with what an earlier run has left there."""

    fingerprint: Fingerprint
    checkpoint: Checkpoint | None = None
    saved: Json | None = None  # in the checkpoint
    earlier_stops: tuple[float, ...] = ()
    finished: RunResult | None = None  # the earlier run, if it leaves nothing to do


@contextmanager
def opened(
    team: Team, plan: Plan, folder: Path | None, overwrite: bool, resume: bool
) -> Iterator[Opened]:
    """Hold a folder against other runs. With none, nothing is held or written."""
    fingerprint = resuming.fingerprint(plan.resolved, plan.specimen)
    if folder is None:
        yield Opened(fingerprint)
        return
    with ExitStack() as stack:
        team.first(lambda: stack.enter_context(files.locked(folder)))
        team.first(partial(require_study, folder, "run"))
        if resume and team.first((folder / SUMMARY).exists):
            yield _taken_up(team, plan, folder, fingerprint)
        else:
            team.first(partial(files.claim, folder, SUMMARY, OWN_FILES, overwrite))
            yield Opened(fingerprint, Checkpoint(folder, team))


def _taken_up(team: Team, plan: Plan, folder: Path, fingerprint: Fingerprint) -> Opened:
    earlier, checkpoint = team.first(partial(load_result, folder)), Checkpoint(folder, team)
    stops = resuming.earlier_stops(plan.resolved, fingerprint, earlier)
    saved = checkpoint.content()
    if missing := earlier.branches.keys() - plan.branches.keys():
        raise InputError(f"--model: the run in {folder} has the model {missing.pop()} too")
    found = Opened(replace(fingerprint, run=earlier.fingerprint.run), checkpoint, saved, stops)
    same_stop = len(stops) < len(earlier.stops)
    if earlier.completed and same_stop and earlier.branches.keys() == plan.branches.keys():
        return replace(found, finished=earlier)
    team.first(partial(files.claim, folder, SUMMARY, PICTURES, True))  # they are stale from now on
    return found


def store(team: Team, result: RunResult | EvolutionResult) -> None:
    """Write the summary of a result that has a folder."""
    if (folder := result.folder) is not None:
        team.first(lambda: files.replace_file(folder / SUMMARY, files.to_json(result.summary())))


def with_pictures(team: Team, result: RunResult) -> RunResult:
    """Draw the pictures. The numbers are on the disk by now, and no failure here touches them."""

    def draw() -> list[str]:
        from fesurf.output.figures import draw_run

        return draw_run(result)

    if result.folder is None or not len(result.best):
        return result
    if notes := team.first(draw):
        result = replace(result, warnings=(*result.warnings, *notes))
        store(team, result)
    return result
