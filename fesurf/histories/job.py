"""Taking the moments one at a time, until they end, fail or are interrupted."""

import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial

from fesurf.branches.job import Job
from fesurf.errors import SolverError
from fesurf.fe.given_meshes import GivenMesh
from fesurf.histories import accuracy, bookmarks
from fesurf.histories.beginning import Beginning
from fesurf.histories.recording import Chronicle
from fesurf.histories.stepping import Stepper
from fesurf.jsonable import Json
from fesurf.output.checkpoint import Checkpoint
from fesurf.results.branch import Branch, Outcome
from fesurf.results.evolution import UNCONFIRMED

_SAVE_EVERY = 1.0  # seconds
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
        self._stepper = Stepper(Beginning(job.team, job.specimen, job.path, mesh), times)
        self._chronicle = Chronicle(job.case, self._stepper.motion, job.folder, job.run)
        self._unit = job.case.unit("dynamics.duration")

    def _at(self, scaled: float) -> str:
        return f"t = {self._unit.show(scaled * self._job.specimen.scales.time)}"

    def history(self) -> tuple[Branch, list[str]]:
        """Its rows with their outcome, and the warnings that go with them."""
        with closing(self._stepper.motion), self._job.team.together():
            started = time.perf_counter()
            history = self._chronicle.history(self._integrated())
            warnings = list(self._cautions(history))
            self._stepper.motion.close()
            outcome = self._estimated(history) if len(history) > 1 else history.outcome
        outcome = replace(outcome, seconds=time.perf_counter() - started)
        return replace(history, outcome=outcome), warnings

    def _integrated(self) -> Outcome:
        stepper, chronicle, saved, failure = self._stepper, self._chronicle, self._saved, None
        if saved and self._checkpoint:
            stepper.memory = bookmarks.decoded(stepper.model, self._checkpoint, saved)
            chronicle.unseen = saved["unseen"]
        chronicle.start(saved["rows"] if saved else 0)
        when = time.perf_counter()
        try:
            for moment in stepper.moments():
                self._job.announce("evolve", chronicle.add(moment))
                if self._job.team.gather(time.perf_counter() - when > _SAVE_EVERY)[0]:
                    self._save()
                    when = time.perf_counter()
        except SolverError as error:
            failure = error
        if stepper.memory is None:
            return Outcome("failed", f"Stopped before the first row: {failure}.")
        last = stepper.memory.history[0]
        chronicle.keep_fields()
        self._save()
        if failure is None:
            return Outcome("completed", f"The evolution reaches its end, {self._at(last.time)}.")
        return Outcome(failure.status, f"Stopped after {self._at(last.time)}: {failure}.")

    def _save(self) -> None:
        self._chronicle.list_fields()
        if self._checkpoint is not None and (memory := self._stepper.memory) is not None:
            content, values = bookmarks.encoded(self._stepper.model, memory)
            rows = {"rows": self._chronicle.count, "unseen": self._chronicle.unseen}
            self._checkpoint.save(content | rows, values)

    def _estimated(self, history: Branch) -> Outcome:
        if history.status == "interrupted":
            return history.outcome
        try:
            error = accuracy.estimate(
                self._job.case, self._stepper, history, partial(self._job.announce, "check")
            )
        except SolverError as failure:
            if failure.status == "interrupted":
                return Outcome("interrupted", f"The error was not yet estimated when {failure}.")
            message = f"{history.outcome.message} {UNCONFIRMED}: {failure}."
            return replace(history.outcome, message=message, error_estimate=1.0)
        return replace(history.outcome, error_estimate=error)

    def _cautions(self, history: Branch) -> Iterator[str]:
        model, memory = self._stepper.model, self._stepper.memory
        if memory is None or history.status != "completed":
            return
        for push in memory.pushes:
            yield (
                f"At {self._at(push)} the specimen was unstable, but uniform or symmetric to "
                "within rounding, so it was disturbed there. When it gives way depends on that; a "
                "real one has noise of its own."
            )
        last = memory.history[0]
        size = min(last.state.undulation, 1.0) if memory.is_disturbed else 1.0
        is_slow = memory.change_to_come < _SLOW * size
        if is_slow and model.linearized(model.whole(last.state)).unstable:
            yield "The last state hardly moves, but it is not stable: in time it would give way."
