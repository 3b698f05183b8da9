"""Tracing the branch of a body: its rows, their stability to azimuthal modes, and checkpoints."""

import copy
import dataclasses
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial

from fesurf import stopwatch
from fesurf.bodies.azimuthal import WRINKLES, AzimuthalMonitor, AzimuthalStiffness
from fesurf.bodies.checkpoints import Packer, Unpacker
from fesurf.bodies.elements.model import BodyModel, BodyState
from fesurf.bodies.following import BodyFollower
from fesurf.bodies.recording import BodyRecorder
from fesurf.bodies.remarks import Remarks
from fesurf.bodies.setup.sizes import Size, most_unknowns
from fesurf.bodies.special_states import BodyPoint
from fesurf.bodies.tables import critical_mode
from fesurf.continuation import Memory
from fesurf.errors import SolverError, Status
from fesurf.jsonable import Json
from fesurf.output import mode_files
from fesurf.output.checkpoint import SAVE_EVERY, Checkpoint
from fesurf.results.branch import Branch, Outcome
from fesurf.results.off_axis import CriticalMode, Examination, OffAxis, kind_of


def monitor_of(model: BodyModel, is_thorough: bool = False) -> AzimuthalMonitor | None:
    """Return what examines a body for azimuthal modes, if it has any and its case wants that."""
    solver = model.body.case.solver
    if not model.body.is_axisymmetric or solver.off_axis == "none":
        return None
    return (
        AzimuthalMonitor(model, True, 1)
        if solver.is_thorough
        else AzimuthalMonitor(model, is_thorough)
    )


def azimuthal_mode(model: BodyModel, point: BodyPoint, m: float) -> CriticalMode | None:
    """Return the softest mode with m waves around the axis. Wrinkles have none."""
    if m == WRINKLES:
        return None
    with closing(AzimuthalStiffness(model, point.state)) as modes:
        return critical_mode(model, point.state, modes.amplitudes(m), round(m))


class BodyJob:
    """One trace of a branch. All processes make each call.

    Args:
        model: The finite elements.
        recorder: What keeps the rows.
        checkpoint: Where the trace is saved, if anywhere.
        is_interrupted: Whether this process has been asked to stop.
    """

    def __init__(
        self,
        model: BodyModel,
        recorder: BodyRecorder,
        checkpoint: Checkpoint | None = None,
        is_interrupted: Callable[[], bool] = lambda: False,
    ) -> None:
        self._model, self._recorder, self._checkpoint = model, recorder, checkpoint
        self._is_interrupted, self._display = is_interrupted, recorder.table.display
        self._follower = BodyFollower(model, self._remember, self._begin_segment)
        self._monitor, self._remarks = monitor_of(model), Remarks(recorder.table.shape_error)
        is_large = Size(model.body, model.meshed.leaves).unknowns > most_unknowns(model.body)
        if self._monitor and not self._monitor.is_thorough and is_large:
            self._monitor = None
            self._remarks.note("unexamined", model.ramp.start)
        self._off_axis: OffAxis | None = None
        self._mode: CriticalMode | None = None
        self._unsaved: Packer | None = None
        self._saved_at = time.monotonic()
        self.last: BodyPoint | None = None

    def trace(self, saved: Json | None = None) -> tuple[Branch, list[str]]:
        """Return the branch and its warnings. A `saved` checkpoint is taken up."""
        began, failure = stopwatch.now(), None
        try:
            memory = self._restored(saved) if saved else self._begun()
            for point in self._follower.points(memory) if self._model.body.case.loading else ():
                self._take(point)
        except SolverError as error:
            failure = error
        status: Status = failure.status if failure else "completed"
        if self._monitor and status != "interrupted":
            self._monitor.catch_up()
            self._note_azimuthal()
        self._save()
        seconds, error_estimate = (
            stopwatch.now() - began,
            self._remarks.error if self._recorder.rows else None,
        )
        check = (
            Examination(gap=self._monitor.gap, crease_from=self._remarks.firsts.get("crease"))
            if self._monitor
            else None
        )
        outcome = Outcome(
            status,
            self._message(failure),
            seconds,
            error_estimate,
            off_axis=self._off_axis,
            off_axis_check=check,
        )
        branch = self._recorder.branch(outcome, self._mode)
        return branch, list(self._warnings(branch))

    def _begun(self) -> Memory[BodyState]:
        self._recorder.begin()
        first = self._follower.first_point()
        self._remarks.note("passed", self._model.ramp.start, self._follower.passed)
        self._remarks.note("unstable", self._model.ramp.start, first.unstable > 0)
        self._take(first, self._follower.is_at_rest)
        return self._follower.memory_at(first)

    def _take(self, point: BodyPoint, is_at_rest: bool = False) -> None:
        model, remarks, at = self._model, self._remarks, self._model.ramp.value(point.parameter)
        given = {"parameter": float(at), "point": point.label, "unstable_modes": point.unstable}
        self._recorder.add(model, point.state, given)
        self.last = point
        remarks.error = max(remarks.error, point.error or point.parameter_error)
        remarks.see(model, point.state)
        remarks.note("level", at, point.label == "fold" and point.error is None)
        if point.label == "bifurcation" and (found := self._follower.latest_bifurcation):
            remarks.note("imperfect", at, found.imperfection > 0.1 * model.tolerance)
        if self._monitor:
            self._monitor.see(len(self._recorder.rows) - 1, point, is_at_rest)
            self._note_azimuthal()

    def _begin_segment(self, origin: BodyPoint) -> None:
        if self._monitor:
            self._monitor.end_segment()
            self._note_azimuthal()

    def _note_azimuthal(self) -> None:
        if self._monitor is None or self._monitor.found is None or self._off_axis is not None:
            return
        row, point, m = self._monitor.found
        (kind, number), record = kind_of(m), self._recorder.table.record(self._model, point.state)
        error = 1.0 if self._monitor.gap else point.error or 0.0
        at = float(self._model.ramp.value(point.parameter))
        lost = OffAxis(at, number, kind, record.get("stretch"), record.get("stress"), row, error)
        if m == WRINKLES:
            short = self._model.wrinkles(point.state).weakest(in_any_direction=True)
            lost = dataclasses.replace(
                lost, wavelength=short.wavelength, error_estimate=max(error, short.error)
            )
        self._off_axis = lost
        self._mode = azimuthal_mode(self._model, point, m)
        if self._mode is not None and self._checkpoint is not None:
            self._model.comm.first(
                partial(mode_files.write_mode, self._checkpoint.folder, self._mode)
            )

    def _remember(self, memory: Memory[BodyState]) -> None:
        """Keep what a resumed run would need, and stop here if that was asked for."""
        comm = self._model.comm
        if self._checkpoint is not None and memory.last.beside is not None:
            self._unsaved = packer = Packer(self._model)
            recent = self._monitor.recent if self._monitor else []
            packer.content |= {
                "memory": packer.memory(memory),
                "rows": len(self._recorder.rows),
                "switches": self._follower.switches,
                "remarks": copy.deepcopy(vars(self._remarks)),
                "recent": [[row, packer.point(point)] for row, point in recent],
                "off_axis": self._off_axis and dataclasses.asdict(self._off_axis),
            }
            if comm.gather(time.monotonic() - self._saved_at > SAVE_EVERY)[0]:
                self._save()
        if any(comm.gather(self._is_interrupted())):
            raise SolverError("the run was interrupted; --resume takes it up", "interrupted")

    def _save(self) -> None:
        if self._unsaved is not None and self._checkpoint is not None:
            self._unsaved.save(self._checkpoint)
        self._unsaved, self._saved_at = None, time.monotonic()

    def _restored(self, saved: Json) -> Memory[BodyState]:
        assert self._checkpoint is not None
        unpacker = Unpacker(self._model, self._checkpoint, saved)
        self._recorder.begin(saved["rows"])
        self._follower.switches, self._remarks = saved["switches"], Remarks(**saved["remarks"])
        if saved["off_axis"]:
            self._off_axis, self._mode = (
                OffAxis(**saved["off_axis"]),
                mode_files.read_mode(self._checkpoint.folder),
            )
        if self._monitor:
            self._monitor.recent = [(row, unpacker.point(each)) for row, each in saved["recent"]]
            self._monitor.is_done = self._off_axis is not None
        memory = unpacker.memory(saved["memory"])
        self.last = memory.last
        return memory

    def _message(self, failure: SolverError | None) -> str:
        if self.last is None:
            return f"No state was found, since {failure}."
        at = self._display.at(self._model.ramp.value(self.last.parameter))
        if failure is not None:
            return f"The branch ends at {at}, since {failure}."
        return (
            f"The branch has reached {at}."
            if self._model.body.case.loading
            else "The state was found."
        )

    def _warnings(self, branch: Branch) -> Iterator[str]:
        outcome, display, tolerance = branch.outcome, self._display, self._model.tolerance
        yield from self._remarks.warnings(self._model, display)
        if outcome.status == "closed":
            yield outcome.message
        for value in self._model.ramp.reports if outcome.status == "completed" else ():
            if value not in branch.parameter[branch.rows("report")]:
                yield f"The branch never crosses the report value {display.at(value)}."
        if (lost := self._off_axis) is not None:
            where = f"{'Already at' if lost.row == 0 else 'At'} {display.at(lost.parameter)}"
            words = lost.described(display)
            yield f"{where} the body {words}. Later axisymmetric states would not be seen."
            if lost.error_estimate > tolerance and lost.row:
                yield f"Its error estimate, {lost.error_estimate:.1e}, misses the tolerance."
