"""Taking a model's rows one at a time, until they end, fail or are interrupted."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from fesurf import stopwatch
from fesurf.branches.jumps import jump
from fesurf.branches.outcome import concluded
from fesurf.branches.recording import Recorder
from fesurf.branches.segments import BranchLog, Row
from fesurf.case import Case
from fesurf.equilibrium.solution import Solution
from fesurf.errors import SolverError
from fesurf.interruption import Interruption
from fesurf.parallel import Communicator
from fesurf.results.branch import Branch, Record
from fesurf.results.display import Display
from fesurf.specimen import Specimen
from fesurf.stability.monitor import StabilityMonitor
from fesurf.theory.path import UniformPath

type Progress = Callable[[str, Record], None]
type Save = Callable[[bool], None]


@dataclass(frozen=True)
class Job:
    """What the traces of one run share."""

    case: Case
    specimen: Specimen
    path: UniformPath | None  # None with bonded or free ends
    display: Display
    comm: Communicator
    folder: Path | None
    progress: Progress | None
    interruption: Interruption
    run: str  # its fingerprint

    @property
    def examines(self) -> bool:
        """Whether the branch is to be examined for non-axisymmetric modes."""
        return self.specimen.solver.off_axis != "none"

    def announce(self, stage: str, row: Record) -> None:
        """Show a row to the user, and stop there if a signal has asked for that."""
        if self.progress is not None and self.comm.rank == 0:
            self.progress(stage, row)
        if any(self.comm.gather(self.interruption.requested)):
            raise SolverError("it was interrupted; --resume takes it up", "interrupted")

    def record[S: Solution](
        self,
        rows: Iterator[Row[S]],
        log: BranchLog,
        recorder: Recorder[S],
        monitor: StabilityMonitor[S],
        save: Save = lambda final: None,
    ) -> Branch:
        """Return the branch of some rows. `save` is called after each, and at the end."""
        started, failure = stopwatch.now(), None
        try:
            self._take(rows, recorder, monitor, save)
        except SolverError as error:
            failure = error
        if failure is None or failure.status != "interrupted":
            monitor.catch_up()
        seconds = stopwatch.now() - started - monitor.seconds
        branch = concluded(recorder, log, failure, self.display, seconds)
        outcome = replace(branch.outcome, jump=jump(branch, self.path))
        if not self.examines:
            return replace(branch, outcome=outcome)
        closes, check = monitor.concluded()
        mode = recorder.critical_mode(monitor.mode) if closes and closes.azimuthal else None
        outcome = replace(outcome, off_axis=closes, off_axis_check=check)
        return replace(branch, outcome=outcome, critical_mode=mode)

    def _take[S: Solution](
        self,
        rows: Iterator[Row[S]],
        recorder: Recorder[S],
        monitor: StabilityMonitor[S],
        save: Save,
    ) -> None:
        try:
            monitor.begin()
            for row in rows:
                recorder.add(row)
                recorder.keep(monitor.mode)
                self.announce(recorder.model, recorder.last)
                save(False)
        except SolverError:
            save(True)
            raise
        save(True)
