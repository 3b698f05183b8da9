"""Taking the time levels one at a time, until they end, fail or are interrupted."""

import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial

from fesurf import stopwatch
from fesurf.branches import warning_texts
from fesurf.branches.job import Job
from fesurf.dynamics import accuracy, checkpoints
from fesurf.dynamics.initial_state import InitialState
from fesurf.dynamics.recording import HistoryRecorder
from fesurf.dynamics.stepping import Stepper
from fesurf.errors import SolverError
from fesurf.jsonable import Json
from fesurf.mesh.given import GivenMesh
from fesurf.output.checkpoint import SAVE_EVERY, Checkpoint
from fesurf.results.branch import Branch, Outcome

# Errors of the whole history that deserve a warning, over the tolerance. The second history is
# the looser one, so its difference is several times the true error.
_INEXACT, _AMPLIFIED = 10, 100  # of any motion, and of one in which a disturbance grows
_SLOW = 0.01  # a change of radius that is still to come


class Integration:
    """One evolution of a job, from its beginning or from what a checkpoint `saved`."""

    def __init__(
        self, job: Job, mesh: GivenMesh | None, checkpoint: Checkpoint | None, saved: Json | None
    ) -> None:
        dynamics = job.specimen.dynamics
        assert dynamics is not None
        assert dynamics.duration is not None
        self._job, self._checkpoint, self._saved = job, checkpoint, saved
        times = [dynamics.duration, *(each for each in dynamics.report if each < dynamics.duration)]
        self._stepper = Stepper(InitialState(job.comm, job.specimen, job.path, mesh), times)
        self._recorder = HistoryRecorder(job.case, self._stepper, job.folder, job.run)
        self._unit = job.case.unit("dynamics.duration")

    def _at(self, scaled: float) -> str:
        return f"t = {self._unit.show(scaled * self._job.specimen.scales.time)}"

    def history(self) -> tuple[Branch, list[str]]:
        """Return the rows with their outcome, and the warnings that go with them."""
        with closing(self._stepper.motion), self._job.comm.together():
            started = stopwatch.now()
            history = self._recorder.history(self._integrated())
            warnings = list(self._warnings(history))
            self._stepper.motion.close()
            outcome, worst = self._estimated(history)
            warnings = [*(self._on_accuracy(worst) if worst else ()), *warnings]
        outcome = replace(outcome, seconds=stopwatch.now() - started)
        return replace(history, outcome=outcome), warnings

    def _integrated(self) -> Outcome:
        stepper, recorder, saved, failure = self._stepper, self._recorder, self._saved, None
        if saved and self._checkpoint:
            stepper.memory = checkpoints.decoded(stepper.model, self._checkpoint, saved)
            recorder.unseen = saved["unseen"]
        recorder.start(saved["rows"] if saved else 0)
        when = time.perf_counter()
        try:
            for level in stepper.levels():
                self._job.announce("evolve", recorder.add(level))
                if self._job.comm.gather(time.perf_counter() - when > SAVE_EVERY)[0]:
                    self._save()
                    when = time.perf_counter()
        except SolverError as error:
            failure = error
        if stepper.memory is None:
            return Outcome("failed", f"Stopped before the first row: {failure}.")
        last = stepper.memory.history[0]
        recorder.keep_fields()
        self._save()
        if failure is None:
            return Outcome("completed", f"The evolution reaches its end, {self._at(last.time)}.")
        return Outcome(failure.status, f"Stopped after {self._at(last.time)}: {failure}.")

    def _save(self) -> None:
        self._recorder.list_fields()
        if self._checkpoint is not None and (memory := self._stepper.memory) is not None:
            content, values = checkpoints.encoded(self._stepper.model, memory)
            rows = {"rows": self._recorder.count, "unseen": self._recorder.unseen}
            self._checkpoint.save(content | rows, values)

    def _estimated(self, history: Branch) -> tuple[Outcome, accuracy.Discrepancy | None]:
        outcome = history.outcome
        if history.status == "interrupted" or len(history) < 2:
            return outcome, None
        try:
            worst = accuracy.estimate(
                self._job.case, self._stepper, history, partial(self._job.announce, "check")
            )
        except SolverError as failure:
            if failure.status == "interrupted":
                message = f"The error was not yet estimated when {failure}."
                return Outcome("interrupted", message), None
            message = (
                f"{outcome.message} No digit of it is confirmed, since a second integration "
                f"stopped short: {failure}."
            )
            return replace(outcome, message=message, error_estimate=1.0, has_caveat=True), None
        return replace(outcome, error_estimate=worst.size if worst else None), worst

    def _on_accuracy(self, worst: accuracy.Discrepancy) -> list[str]:
        """Return a warning on a large error, with the remedy that suits its cause."""
        motion, tolerance = self._stepper.motion, self._job.case.solver.tolerance
        if worst.size <= (_AMPLIFIED if motion.is_disturbed else _INEXACT) * tolerance:
            return []
        dynamics = motion.dynamics
        is_jolted = dynamics.density > 0 and motion.specimen.vary in ("stretch", "volume")
        if is_jolted and (worst.time - dynamics.ramp * (worst.time > dynamics.ramp)) < 1:
            remedy = (
                "The ramp starts and ends with a jolt, which sends out a front that no mesh "
                "resolves at first. A higher mesh.degree shows which rows that affects."
            )
        elif motion.model.meshing.given:
            remedy = (
                "A lower solver.tolerance shortens the steps, but does not refine a mesh that the "
                "case gives: raise mesh.degree too."
            )
        else:
            remedy = f"A solver.tolerance below {tolerance:g} refines the steps and the mesh."
        where = f"in {worst.column} at {self._at(worst.time)}"
        return [f"The error estimate is {worst.size:.1e}, {where}. {remedy}"]

    def _warnings(self, history: Branch) -> Iterator[str]:
        model, memory = self._stepper.model, self._stepper.memory
        if memory is not None and memory.folding is not None:
            yield warning_texts.folding(self._at(memory.folding))
        if memory is None or history.status != "completed":
            return
        for push in memory.pushes:
            yield (
                f"At {self._at(push)} the specimen was unstable, but uniform or symmetric to "
                "within rounding, so it was disturbed there. When the instability appears "
                "depends on that; a real one has noise of its own."
            )
        last = memory.history[0]
        size = min(last.state.undulation, 1.0) if memory.is_disturbed else 1.0
        is_slow = memory.change_to_come < _SLOW * size
        if is_slow and model.linearized(model.whole(last.state)).unstable:
            yield "The last state hardly moves, but it is not stable: any disturbance would grow."
