"""The branch of the 1d model."""

import math
from dataclasses import replace

from fesurf.branches.following import Follower
from fesurf.branches.infinite import infinite_rows
from fesurf.branches.job import Job
from fesurf.branches.recording import Recorder
from fesurf.branches.segments import Course
from fesurf.branches.starts.uniform import UniformStart
from fesurf.equilibrium.solution import Solution
from fesurf.parallel import Team
from fesurf.reduced.finite import FiniteCylinder
from fesurf.reduced.onset import ReducedOnset
from fesurf.results.branch import Branch
from fesurf.stability.monitor import Watch


def trace(job: Job) -> Branch:
    """Trace it on the first process alone, and give it to all."""
    return job.team.first(lambda: _alone(replace(job, team=Team())))


def _alone(job: Job) -> Branch:
    assert job.path is not None
    recorder = Recorder[Solution]("1d", job.case, job.specimen, job.team, job.folder)
    recorder.start([])
    # The 1d model itself knows nothing off the axis, so only its uniform rows are examined.
    watch = Watch[Solution](job.specimen, job.path if job.examines else None)
    if math.isinf(job.specimen.half_length):
        course = Course()
        return job.record(infinite_rows(job.path, course), course, recorder, watch)
    follower = Follower(UniformStart(ReducedOnset(FiniteCylinder(job.specimen)), job.path), watch)
    return job.record(follower.rows(), follower.course, recorder, watch)
