"""What a run does with its folder."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from fesurf.branches import resuming
from fesurf.errors import InputError
from fesurf.output.checkpoint import Checkpoint
from fesurf.output.folder import OWN_FILES, PICTURES, load_result
from fesurf.output.painter import Draw
from fesurf.parallel import Communicator
from fesurf.results.run import Fingerprint, RunResult
from fesurf.studies.folders import Opened, Use, store
from fesurf.studies.run.plan import Plan


def use(comm: Communicator, plan: Plan) -> Use[RunResult]:
    """Return the use that a plan makes of its folder."""
    fingerprint = resuming.fingerprint(plan.resolved, plan.specimen)
    taken_up = partial(_taken_up, comm, plan, fingerprint)
    return Use("run", OWN_FILES, PICTURES, fingerprint, taken_up)


def _taken_up(
    comm: Communicator, plan: Plan, fingerprint: Fingerprint, folder: Path
) -> Opened[RunResult]:
    earlier, checkpoint = comm.first(partial(load_result, folder)), Checkpoint(folder, comm)
    stops = resuming.earlier_stops(plan.resolved, fingerprint, earlier)
    saved = checkpoint.content()
    if missing := earlier.branches.keys() - plan.branches.keys():
        raise InputError(f"--model: the run in {folder} has the model {missing.pop()} too")
    found = Opened[RunResult](
        replace(fingerprint, run=earlier.fingerprint.run), checkpoint, saved, stops
    )
    same_stop = len(stops) < len(earlier.stops)
    if earlier.completed and same_stop and earlier.branches.keys() == plan.branches.keys():
        return replace(found, finished=earlier)
    return found


def with_pictures(comm: Communicator, result: RunResult, draw: Draw) -> RunResult:
    """Draw the pictures. The numbers are on the disk by now, and no failure here touches them."""
    if result.folder is None or not len(result.best):
        return result
    if notes := comm.first(partial(draw, result)):
        result = replace(result, warnings=(*result.warnings, *notes))
        store(comm, result)
    return result
