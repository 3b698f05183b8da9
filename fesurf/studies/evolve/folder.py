"""What an evolution does with its folder."""

from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from pathlib import Path

from fesurf.branches import resuming
from fesurf.output import files
from fesurf.output.checkpoint import Checkpoint
from fesurf.output.evolution_folder import OWN_FILES, PICTURES, load_evolution
from fesurf.output.folder import SUMMARY
from fesurf.parallel import Team
from fesurf.results.evolution import STUDY, EvolutionResult
from fesurf.results.run import Fingerprint
from fesurf.studies.folders import Opened, Request
from fesurf.studies.run.plan import Plan


def opened(
    team: Team, plan: Plan, request: Request
) -> AbstractContextManager[Opened[EvolutionResult]]:
    """The folder that was asked for, while it is held."""
    fingerprint = resuming.fingerprint(plan.resolved, plan.specimen)
    taken_up = partial(_taken_up, team, plan, fingerprint)
    return request.held(team, STUDY, OWN_FILES, fingerprint, taken_up)


def _taken_up(
    team: Team, plan: Plan, fingerprint: Fingerprint, folder: Path
) -> Opened[EvolutionResult]:
    earlier, checkpoint = team.first(partial(load_evolution, folder)), Checkpoint(folder, team)
    is_longer = resuming.extends_evolution(plan.resolved, fingerprint, earlier)
    found = Opened[EvolutionResult](
        replace(fingerprint, run=earlier.fingerprint.run), checkpoint, checkpoint.content()
    )
    if earlier.completed and not is_longer:
        return replace(found, finished=earlier)
    team.first(partial(files.claim, folder, SUMMARY, PICTURES, True))  # they are stale from now on
    return found
