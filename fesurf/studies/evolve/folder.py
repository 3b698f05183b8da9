"""The folder of an evolution: claimed for a new one, or read to take up an earlier one."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from fesurf.branches import resuming
from fesurf.jsonable import Json
from fesurf.output import files
from fesurf.output.checkpoint import Checkpoint
from fesurf.output.evolution_folder import OWN_FILES, PICTURES, load_evolution
from fesurf.output.folder import SUMMARY, require_study
from fesurf.parallel import Team
from fesurf.results.evolution import STUDY, EvolutionResult
from fesurf.results.run import Fingerprint
from fesurf.studies.run.plan import Plan


@dataclass(frozen=True)
class Opened:
    """A folder that an evolution may write to, with what an earlier one has left there."""

    fingerprint: Fingerprint
    checkpoint: Checkpoint | None = None
    saved: Json | None = None  # in the checkpoint
    finished: EvolutionResult | None = None  # the earlier one, if it leaves nothing to do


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
        team.first(partial(require_study, folder, STUDY))
        if resume and team.first((folder / SUMMARY).exists):
            yield _taken_up(team, plan, folder, fingerprint)
        else:
            team.first(partial(files.claim, folder, SUMMARY, OWN_FILES, overwrite))
            yield Opened(fingerprint, Checkpoint(folder, team))


def _taken_up(team: Team, plan: Plan, folder: Path, fingerprint: Fingerprint) -> Opened:
    earlier, checkpoint = team.first(partial(load_evolution, folder)), Checkpoint(folder, team)
    is_longer = resuming.extends_evolution(plan.resolved, fingerprint, earlier)
    found = Opened(
        replace(fingerprint, run=earlier.fingerprint.run), checkpoint, checkpoint.content()
    )
    if earlier.completed and not is_longer:
        return replace(found, finished=earlier)
    team.first(partial(files.claim, folder, SUMMARY, PICTURES, True))  # they are stale from now on
    return found
