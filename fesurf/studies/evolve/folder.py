"""What an evolution does with its folder."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from fesurf.branches import resuming
from fesurf.output.checkpoint import Checkpoint
from fesurf.output.evolution_folder import OWN_FILES, PICTURES, load_evolution
from fesurf.parallel import Communicator
from fesurf.results.evolution import STUDY, EvolutionResult
from fesurf.results.run import Fingerprint
from fesurf.studies.folders import Opened, Use
from fesurf.studies.run.plan import Plan


def use(comm: Communicator, plan: Plan) -> Use[EvolutionResult]:
    """Return the use that a plan makes of its folder."""
    fingerprint = resuming.fingerprint(plan.resolved, plan.specimen)
    taken_up = partial(_taken_up, comm, plan, fingerprint)
    return Use(STUDY, OWN_FILES, PICTURES, fingerprint, taken_up)


def _taken_up(
    comm: Communicator, plan: Plan, fingerprint: Fingerprint, folder: Path
) -> Opened[EvolutionResult]:
    earlier, checkpoint = comm.first(partial(load_evolution, folder)), Checkpoint(folder, comm)
    is_longer = resuming.extends_evolution(plan.resolved, fingerprint, earlier)
    found = Opened[EvolutionResult](
        replace(fingerprint, run=earlier.fingerprint.run), checkpoint, checkpoint.content()
    )
    if earlier.completed and not is_longer:
        return replace(found, finished=earlier)
    return found
