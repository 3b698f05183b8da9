"""The branch of the finite elements, with its checkpoints. Importing this loads DOLFINx."""

import time
from contextlib import closing
from functools import partial

from fesurf.branches import checkpoints
from fesurf.branches.following import Follower
from fesurf.branches.job import Job
from fesurf.branches.recording import Recorder
from fesurf.branches.segments import RestartPoint
from fesurf.branches.start import Start
from fesurf.branches.starts.equilibrium import EquilibriumStart
from fesurf.branches.starts.from_rest import StartFromRest
from fesurf.branches.starts.slender import head_start
from fesurf.branches.starts.uniform import UniformStart
from fesurf.fe.fields import fields
from fesurf.fe.model import FiniteElements
from fesurf.fe.onset import ElementOnset
from fesurf.fe.states import State
from fesurf.jsonable import Json
from fesurf.mesh.given import GivenMesh
from fesurf.output.checkpoint import SAVE_EVERY, Checkpoint
from fesurf.parallel import Communicator
from fesurf.results.branch import Branch
from fesurf.specimen import Specimen
from fesurf.stability.element_monitor import ElementMonitor
from fesurf.stability.monitor import StabilityMonitor
from fesurf.theory.path import UniformPath


def trace(
    job: Job, mesh: GivenMesh | None, checkpoint: Checkpoint | None, saved: Json | None
) -> Branch:
    """Return the branch from its beginning, or from what a checkpoint `saved`."""
    model, start = model_and_start(job.comm, job.specimen, job.path, mesh)
    monitor = monitor_of(model, start) if job.examines else StabilityMonitor[State](job.specimen)
    follower, to_fields = Follower(start, monitor), partial(fields, job.specimen)
    recorder = Recorder("fe", job.case, job.specimen, job.comm, job.folder, to_fields, job.run)
    with closing(model), job.comm.together():  # closing needs all processes, so it comes last
        resumed = checkpoints.decoded(model, checkpoint, saved) if checkpoint and saved else None
        recorder.start(saved["errors"] if saved else [])
        save = _Saver(follower, recorder, checkpoint)
        return job.record(follower.rows(resumed), follower.log, recorder, monitor, save)


def monitor_of(model: FiniteElements, start: Start[State]) -> StabilityMonitor[State]:
    """Return the monitor that examines a branch for non-axisymmetric modes."""
    path = start.path if isinstance(start, UniformStart) else None
    return ElementMonitor(model.specimen, path, model=model)


def model_and_start(
    comm: Communicator, specimen: Specimen, path: UniformPath | None, mesh: GivenMesh | None
) -> tuple[FiniteElements, Start[State]]:
    """Return the model of a specimen and its start. `path` has its uniform states, if any."""
    model = FiniteElements(specimen, comm, mesh)
    if path is None:
        return model, StartFromRest(model)
    if mesh is None or mesh.uniform:
        own = ElementOnset(model)
        return model, UniformStart(own, path, partial(head_start, own, path))
    model.constraints = path.problem.constraints
    guess = model.uniform_on(path.first.state, mesh.local)  # that of the perfect cylinder
    return model, EquilibriumStart(model, guess, path.first.label)


class _Saver:
    """Now and then, writes the fields that have been put off and the latest restart point."""

    def __init__(
        self, follower: Follower[State], recorder: Recorder[State], checkpoint: Checkpoint | None
    ) -> None:
        self._follower, self._recorder, self._checkpoint = follower, recorder, checkpoint
        self._when = time.perf_counter()
        self._stored: RestartPoint[State] | None = None

    def __call__(self, final: bool) -> None:
        due = final or time.perf_counter() - self._when > SAVE_EVERY
        if not self._recorder.comm.gather(due)[0]:  # one clock decides for all processes
            return
        self._recorder.flush()
        restart = self._follower.restart
        if self._checkpoint is not None and restart is not None and restart is not self._stored:
            errors = self._recorder.errors[: restart.rows]
            self._checkpoint.save(*checkpoints.encoded(restart, errors))
            self._stored = restart
        self._when = time.perf_counter()
