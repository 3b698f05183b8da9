"""The branch of the 1d model."""

import math
from dataclasses import replace

from fesurf.branches.following import Follower
from fesurf.branches.infinite import infinite_rows
from fesurf.branches.job import Job
from fesurf.branches.recording import Recorder
from fesurf.branches.segments import BranchLog
from fesurf.branches.starts.uniform import UniformStart
from fesurf.equilibrium.solution import Solution
from fesurf.parallel import Communicator
from fesurf.reduced.finite import FiniteCylinder
from fesurf.reduced.onset import ReducedOnset
from fesurf.results.branch import Branch
from fesurf.stability.monitor import StabilityMonitor


def trace(job: Job) -> Branch:
    """Trace it on the first process alone, and give it to all."""
    return job.comm.first(lambda: _alone(replace(job, comm=Communicator())))


def _alone(job: Job) -> Branch:
    assert job.path is not None
    recorder = Recorder[Solution]("1d", job.case, job.specimen, job.comm, job.folder)
    recorder.start([])
    # The 1d model has no azimuthal modes, so only its uniform rows are examined.
    monitor = StabilityMonitor[Solution](job.specimen, job.path if job.examines else None)
    if math.isinf(job.specimen.half_length):
        log = BranchLog()
        return job.record(infinite_rows(job.path, log), log, recorder, monitor)
    follower = Follower(UniformStart(ReducedOnset(FiniteCylinder(job.specimen)), job.path), monitor)
    return job.record(follower.rows(), follower.log, recorder, monitor)
