"""The branch of the finite elements, with its checkpoints. Importing this loads DOLFINx."""

import time
from contextlib import closing
from functools import partial

from fesurf.branches import checkpoints
from fesurf.branches.following import Follower
from fesurf.branches.job import Job
from fesurf.branches.recording import Recorder
from fesurf.branches.segments import Bookmark
from fesurf.branches.starts.from_rest import StartFromRest
from fesurf.branches.starts.slender import head_start
from fesurf.branches.starts.start import EquilibriumStart, Start
from fesurf.branches.starts.uniform import UniformStart
from fesurf.fe.fields import fields
from fesurf.fe.model import FiniteElements
from fesurf.fe.onset import ElementOnset
from fesurf.fe.states import State
from fesurf.jsonable import Json
from fesurf.mesh.given import GivenMesh
from fesurf.output.checkpoint import Checkpoint
from fesurf.parallel import Team
from fesurf.results.branch import Branch
from fesurf.specimen import Specimen
from fesurf.stability.element_monitor import MeshWatch
from fesurf.stability.monitor import Watch
from fesurf.theory.path import UniformPath

_SAVE_EVERY = 1.0  # seconds; shorter steps than this are cheaper to repeat than to store


def trace(
    job: Job, mesh: GivenMesh | None, checkpoint: Checkpoint | None, saved: Json | None
) -> Branch:
    """The branch from its beginning, or from what a checkpoint `saved`."""
    model, start = model_and_start(job.team, job.specimen, job.path, mesh)
    watch = watch_of(model, start) if job.examines else Watch[State](job.specimen)
    follower, to_fields = Follower(start, watch), partial(fields, job.specimen)
    recorder = Recorder("fe", job.case, job.specimen, job.team, job.folder, to_fields, job.run)
    with closing(model), job.team.together():  # closing needs all processes, so it comes last
        resumed = checkpoints.decoded(model, checkpoint, saved) if checkpoint and saved else None
        recorder.start(saved["errors"] if saved else [])
        save = _Saver(follower, recorder, checkpoint)
        return job.record(follower.rows(resumed), follower.course, recorder, watch, save)


def watch_of(model: FiniteElements, start: Start[State]) -> Watch[State]:
    """What examines a branch off the axis."""
    path = start.path if isinstance(start, UniformStart) else None
    return MeshWatch(model.specimen, path, model=model)


def model_and_start(
    team: Team, specimen: Specimen, path: UniformPath | None, mesh: GivenMesh | None
) -> tuple[FiniteElements, Start[State]]:
    """Those of a specimen whose uniform states are `path`, if it has any."""
    model = FiniteElements(specimen, team, mesh)
    if path is None:
        return model, StartFromRest(model)
    if mesh is None or mesh.uniform:
        own = ElementOnset(model)
        return model, UniformStart(own, path, partial(head_start, own, path))
    model.frame = path.problem.frame
    guess = model.uniform_on(path.first.state, mesh.slab)  # that of the perfect cylinder
    return model, EquilibriumStart(model, guess, path.first.label)


class _Saver:
    """Now and then, writes the fields that have been put off and the latest bookmark."""

    def __init__(
        self, follower: Follower[State], recorder: Recorder[State], checkpoint: Checkpoint | None
    ) -> None:
        self._follower, self._recorder, self._checkpoint = follower, recorder, checkpoint
        self._when = time.perf_counter()
        self._stored: Bookmark[State] | None = None

    def __call__(self, final: bool) -> None:
        due = final or time.perf_counter() - self._when > _SAVE_EVERY
        if not self._recorder.team.gather(due)[0]:  # one clock decides for all processes
            return
        self._recorder.flush()
        bookmark = self._follower.bookmark
        if self._checkpoint is not None and bookmark is not None and bookmark is not self._stored:
            errors = self._recorder.errors[: bookmark.rows]
            self._checkpoint.save(*checkpoints.encoded(bookmark, errors))
            self._stored = bookmark
        self._when = time.perf_counter()
