"""Tracing one model's branch into a recorder, until it ends, fails or is interrupted."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

from fesurf.branches import jumps as outcomes
from fesurf.branches.following import Follower, Row
from fesurf.branches.infinite import Localized
from fesurf.branches.recording import Recorder
from fesurf.case import Case
from fesurf.errors import SolverError, Status
from fesurf.parallel import Team
from fesurf.reduced.finite import FiniteCylinder
from fesurf.results.branch import Branch, Outcome
from fesurf.results.display import Display
from fesurf.specimen import Specimen
from fesurf.theory.onset import Critical
from fesurf.theory.path import UniformPath

type Progress = Callable[[str, dict[str, Any]], None]

TOO_MANY = "too many to count"
_ENDINGS = {
    "uniform": "The cylinder stays uniform up to {}.",
    "stop": "The branch reaches the stop, {}.",
    "returned": "The branch returns to a uniform state at {}.",
    "nears": (
        "The branch comes back close to a uniform state at {}, among the many branches of "
        "its beading modes, and is left there."
    ),
    "joined": "The branch ends on one of a shorter wavelength at {}.",
    "maxwell": "The branch reaches the Maxwell limit at {}.",
}


class Source(Protocol):
    """What has yielded a branch's rows."""

    ending: str
    onset: Critical | None
    bulge: bool

    @property
    def counted_waves(self) -> int | None:
        """On how many half waves stability was judged, if that is not all."""


class Interruption:
    """Ctrl-C and SIGTERM ask to stop after the current step; a second one stops at once."""

    def __init__(self) -> None:
        self.requested, self._when = False, 0.0

    def _handle(self, *_: object) -> None:
        # A launcher may pass on a signal that the terminal has sent too.
        if self.requested and time.monotonic() - self._when > 1:
            raise KeyboardInterrupt
        self.requested, self._when = True, time.monotonic()

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Take over the signals, which only the main thread may."""
        main = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGINT, signal.SIGTERM) if main else ()
        earlier = {number: signal.signal(number, self._handle) for number in numbers}
        try:
            yield
        finally:
            for number, handler in earlier.items():
                signal.signal(number, handler or signal.SIG_DFL)


@dataclass(frozen=True)
class Job:
    """What the traces of one run share."""

    case: Case
    specimen: Specimen
    path: UniformPath
    display: Display
    team: Team
    folder: Path | None
    progress: Progress | None
    interruption: Interruption
    run: str  # its fingerprint


def trace_reduced(job: Job) -> Branch:
    """The branch of the 1d model, on the first process alone."""

    def work() -> Branch:
        started = time.perf_counter()
        recorder = Recorder("1d", job.case, job.specimen, Team(), job.folder)
        source: Localized | Follower[Any] = Localized(job.path)
        if math.isfinite(job.specimen.half_length):
            source = Follower(FiniteCylinder(job.specimen), job.path)
        recorder.start([])
        return consume(replace(job, team=Team()), source, source.rows(), recorder, started)

    return job.team.first(work)


def consume(
    job: Job,
    source: Source,
    rows: Iterator[Row[Any]],
    recorder: Recorder,
    started: float,
    save: Callable[[bool], None] = lambda final: None,
) -> Branch:
    """Record the rows. `save` is called after each, and a `final` time however the trace ends."""
    status: Status = "completed"
    reason = ""
    try:
        try:
            for row in rows:
                recorder.add(row)
                if job.progress is not None and job.team.rank == 0:
                    job.progress(
                        recorder.model, dict(zip(recorder.names, recorder.rows[-1], strict=True))
                    )
                if any(job.team.gather(job.interruption.requested)):
                    raise SolverError("it was interrupted; --resume takes it up", "interrupted")
                save(False)
        except SolverError:
            save(True)
            raise
        save(True)
    except SolverError as error:
        status, reason = error.status, str(error)
    where = job.display.at(recorder.rows[-1][0]) if recorder.rows else ""
    stopped = f"Stopped after {where}" if where else "Stopped before the first point"
    outcome = Outcome(
        status,
        f"{stopped}: {reason}." if reason else _ENDINGS[source.ending].format(where),
        time.perf_counter() - started,
        max((error for error in recorder.errors if error is not None), default=None),
    )
    if source.ending == "uniform" and status == "completed":
        outcome = replace(outcome, error_estimate=outcome.error_estimate or 0.0)
    if source.onset is not None:
        length = job.specimen.half_length
        mode = source.onset.mode(length) if math.isfinite(length) else None
        shape = "beads" if (mode or 1) > 1 else "bulge" if source.bulge else "neck"
        outcome = replace(outcome, shape=shape, mode=mode)
    if source.counted_waves is not None:
        note = (
            f" Its unstable modes and secondary bifurcations are those of {source.counted_waves} "
            f"half waves, since {outcome.mode} are {TOO_MANY}."
        )
        outcome = replace(outcome, message=outcome.message + note)
    branch = recorder.branch(outcome)
    if outcome.error_estimate is not None:
        outcome = replace(outcome, message=outcome.message + _unplaced(branch, recorder, job))
    return replace(branch, outcome=replace(outcome, jump=outcomes.jump(branch, job.path)))


def _unplaced(branch: Branch, recorder: Recorder, job: Job) -> str:
    """A sentence on the turning points that the error estimate leaves out."""
    turns = [*branch.rows("fold"), *branch.rows("bifurcation")]
    rows = [row for row in turns if recorder.errors[row] is None and branch.undulation[row] > 1e-9]
    if not rows:
        return ""
    values = dict.fromkeys(job.display.parameter.show(branch.parameter[r]) for r in sorted(rows))
    return (
        f" It turns so gently at {' and '.join(values)} that only the parameter is located there, "
        "and not the place along the branch."
    )
