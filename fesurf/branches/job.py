"""Taking a model's rows one at a time, until they end, fail or are interrupted."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from fesurf.branches.interruption import Interruption
from fesurf.branches.jumps import jump
from fesurf.branches.legs import Course, Row
from fesurf.branches.outcome import concluded
from fesurf.branches.recording import Recorder
from fesurf.case import Case
from fesurf.equilibrium.solution import Solution
from fesurf.errors import SolverError
from fesurf.parallel import Team
from fesurf.results.branch import Branch, Record
from fesurf.results.display import Display
from fesurf.specimen import Specimen
from fesurf.theory.path import UniformPath

type Progress = Callable[[str, Record], None]
type Save = Callable[[bool], None]


@dataclass(frozen=True)
class Job:
    """What the traces of one run share."""

    case: Case
    specimen: Specimen
    path: UniformPath | None  # None with real ends
    display: Display
    team: Team
    folder: Path | None
    progress: Progress | None
    interruption: Interruption
    run: str  # its fingerprint

    def record[S: Solution](
        self,
        rows: Iterator[Row[S]],
        course: Course,
        recorder: Recorder[S],
        save: Save = lambda final: None,
    ) -> Branch:
        """The branch of some rows. `save` is called after each, and a final time at the end."""
        started, failure = time.perf_counter(), None
        try:
            self._take(rows, recorder, save)
        except SolverError as error:
            failure = error
        branch = concluded(recorder, course, failure, self.display, time.perf_counter() - started)
        return replace(branch, outcome=replace(branch.outcome, jump=jump(branch, self.path)))

    def _take[S: Solution](self, rows: Iterator[Row[S]], recorder: Recorder[S], save: Save) -> None:
        try:
            for row in rows:
                recorder.add(row)
                if self.progress is not None and self.team.rank == 0:
                    self.progress(recorder.model, recorder.last)
                if any(self.team.gather(self.interruption.requested)):
                    raise SolverError("it was interrupted; --resume takes it up", "interrupted")
                save(False)
        except SolverError:
            save(True)
            raise
        save(True)
