"""The history of a body, and its error.

A change of mesh would jolt an incompressible body. So a history is integrated on one mesh, and then
again with shorter steps, and on a finer mesh where that is needed. The last one is kept, and its
difference from the one before is its error estimate.
"""

import copy
import dataclasses
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from fesurf import stopwatch
from fesurf.arrays import Floats
from fesurf.bodies.checkpoints import Packer, Unpacker
from fesurf.bodies.elements.corrector import corrected
from fesurf.bodies.elements.equations import Border, Stiffness, Unknowns
from fesurf.bodies.elements.estimates import Estimator
from fesurf.bodies.elements.model import BodyModel, BodyState
from fesurf.bodies.elements.validity import fault_of
from fesurf.bodies.motion import BodyMotion, TimeLevel
from fesurf.bodies.onset import StableBranch
from fesurf.bodies.recording import BodyRecorder
from fesurf.bodies.remarks import Remarks
from fesurf.case.definition import Dynamics
from fesurf.errors import SolverError, Status, required
from fesurf.jsonable import Json
from fesurf.numerics.rounding import distinct, snapped
from fesurf.numerics.time_steps import KEPT, StepControl, advance
from fesurf.output.checkpoint import SAVE_EVERY, Checkpoint
from fesurf.results.branch import Branch, Outcome
from fesurf.results.off_axis import in_words, kind_of

_STEP_TOLERANCES = (0.3, 0.03, 0.005)  # over the case's, for each integration in turn
_COMPARISONS = 16  # times, evenly spread, which also get their fields
_FIRST_STEP = 1e-7  # of the duration
_LEAST_ROW = 1e-3  # of the duration: the time from one row to the next
_SLACK = 10.0  # times the tolerance: an instability amplifies the errors of the steps


@dataclass
class _Record:
    """What the integrations have found so far. A checkpoint stores it.

    Attributes:
        duration: That of the history.
        turn: The number of the present integration, from 0.
        compared: For this integration and the one before, the columns at the times of comparison.
        sizes: What the error of each column counts against.
        steps: The number of steps in this integration.
        began: The time at which the history of its steps began.
    """

    duration: float
    turn: int = 0
    compared: list[list[list[float]]] = field(default_factory=lambda: [[], []])
    sizes: list[float] = field(default_factory=list)
    mesh_error: float = 0.0
    steps: int = 0
    began: float = 0.0
    warnings: list[str] = field(default_factory=list)


class BodyIntegration:
    """Follows a body in time. Its arguments are those of `BodyJob`."""

    def __init__(
        self,
        model: BodyModel,
        recorder: BodyRecorder,
        checkpoint: Checkpoint | None,
        is_interrupted: Callable[[], bool],
    ) -> None:
        self._model, self._recorder, self._checkpoint = model, recorder, checkpoint
        self._is_interrupted, self._remarks = is_interrupted, Remarks()
        dynamics = model.body.case.dynamics
        assert dynamics is not None
        end = self._end = dynamics.duration or 0.0
        self._dynamics: Dynamics = replace(dynamics, ramp=snapped(dynamics.ramp, [end]))
        self._reports = distinct(dynamics.report, exact=(end, self._dynamics.ramp))
        exact = [each for each in (*self._reports, self._dynamics.ramp, end) if 0 < each <= end]
        self._times = distinct([*exact, *np.linspace(0, end, _COMPARISONS + 1)[1:].tolist()], exact)
        self._record, self._saved_at, self._now = _Record(end), time.monotonic(), 0.0
        self._mode: BodyState | None = None
        self._cell_errors: Floats = np.zeros(0)

    def history(self, saved: Json | None) -> tuple[Branch, list[str]]:
        """Return the history and its warnings. A `saved` checkpoint is taken up."""
        began, failure, model = stopwatch.now(), None, self._model
        if model.body.case.loading is None:
            model.follow(model.preloading, model.tolerance)
        try:
            taken_up = self._restored(saved) if saved else None
            if saved is None:
                self._recorder.begin()
                self._prepare()
            while not self._is_settled(failure := self._integrated(taken_up)):
                taken_up = None
        except SolverError as error:
            failure = error
        status: Status = failure.status if failure else "completed"
        at = f"t = {model.body.case.unit('dynamics.duration').show(self._now)}"
        message = (
            f"The history ends at {at}, since {failure}."
            if failure
            else f"The history has reached {at}."
        )
        error_estimate = self._remarks.error if self._record.turn else None
        outcome = Outcome(status, message, stopwatch.now() - began, error_estimate)
        warnings = [
            *self._record.warnings,
            *self._remarks.warnings(model, self._recorder.table.display, np.inf),
        ]
        if self._remarks.error > _SLACK * model.tolerance:
            warnings.append(
                f"The error estimate, {self._remarks.error:.1e}, misses the tolerance of "
                f"{model.tolerance:g}; an instability or a wave front amplifies those of steps."
            )
        return self._recorder.branch(outcome), warnings + [message] * (status == "closed")

    def _prepare(self) -> None:
        """Find the start. The static branch gives a first mesh, and any mode to disturb it by."""
        model, display = self._model, self._recorder.table.display
        if model.body.case.loading is None:
            self._start = model.at_rest()
            return
        branch = StableBranch(model)
        branch.follow(past_azimuthal_modes=True)
        self._start = branch.first.state
        self._remarks.note("passed", model.ramp.start, branch.follower.passed)
        if (found := branch.follower.latest_bifurcation) is not None and self._dynamics.disturbance:
            self._mode = found.modes[0]
            self._remarks.note("disturbed", model.ramp.value(found.point.parameter))
        if branch.monitor and branch.monitor.found:
            _, point, m = branch.monitor.found
            self._record.warnings.append(
                f"At {display.at(model.ramp.value(point.parameter))} the static body "
                f"{in_words(*kind_of(m))}, which an axisymmetric history does not show."
            )

    def _first_level(self) -> TimeLevel:
        """Return the equilibrium at the start, with a mode held if it is disturbed."""
        model, equations = self._model, self._model.equations
        equations.resistance, held = None, []
        at = model.blend([self._start], np.ones(1), self._mode is not None)
        if self._mode is not None:
            mode = model.layout.vector(model.values(self._mode)) * model.layout.is_displacement
            thickness = np.ptp(model.body.mesh.vertices, axis=0).min()
            amount = self._dynamics.disturbance * thickness / equations.largest_move(mode)
            at, held = at._replace(fields=at.fields + amount * mode), [model.layout.weights * mode]
        condition = model.condition(model.at_parameter(0.0))
        at, _ = required(corrected(at, Border(Stiffness(equations, at), held), condition, 1e-10))
        multipliers = at.multipliers[: len(at.multipliers) - len(held)]
        return TimeLevel(0.0, Unknowns(at.fields, multipliers, 0.0), 0 * at.fields)

    def _integrated(
        self, taken_up: tuple[list[TimeLevel], StepControl] | None
    ) -> SolverError | None:
        """Integrate once, and return what has kept that from its end."""
        model, record, first = self._model, self._record, self._first_level()
        if taken_up is None:
            self._recorder.begin()
            record.compared, record.steps, record.began = [[], record.compared[0]], 0, 0.0
            record.mesh_error, self._cell_errors = 0.0, np.zeros(len(model.layout.points))
            self._take(first, Border(Stiffness(model.equations, first.at)))
        history, control = taken_up or ([first], StepControl(_FIRST_STEP * self._end))
        tolerance = _STEP_TOLERANCES[record.turn] * model.tolerance
        motion = BodyMotion(model, self._dynamics, first.at, tolerance)
        try:
            while (now := history[0].time) < self._end:
                self._remember(history, control)
                if (limit := model.body.case.solver.max_steps) <= record.steps:
                    raise SolverError(f"the limit of {limit} steps was reached")
                until = next(each for each in self._times if each > now)
                new, control = advance(motion, history, control, until, record.began)
                assert motion.border is not None
                self._take(new, motion.border)
                history, record.steps = [new, *history][:KEPT], record.steps + 1
                if new.time == self._dynamics.ramp:  # the load has a kink there
                    history, record.began = [new], new.time
                    control = StepControl(_FIRST_STEP * self._end)
        except SolverError as error:
            if error.status == "interrupted":
                raise
            return error
        return None

    def _take(self, level: TimeLevel, border: Border) -> None:
        """Check a time level. Some get a row, and fewer are compared and get their fields."""
        model, rows, record = self._model, self._recorder.rows, self._record
        state, outputs = model.measured(level.at, border)
        if fault := fault_of(border, model.contact, level.at, state.values, state.columns):
            raise fault.error()
        if (
            model.surfaces.least(
                model.surfaces.margins(state.values, model.ramp.at(state.parameter))
            )
            < 0
        ):
            raise model.wrinkling_error(state)
        self._now, is_compared = level.time, level.time in self._times
        if is_compared:
            plane = model.at_parameter(level.at.parameter)
            of_shape = [each for each in outputs if np.isscalar(each.test)]
            error, cells = Estimator(level.at, border, of_shape, model.condition(plane)).estimate()
            record.mesh_error, self._cell_errors = (
                max(record.mesh_error, error),
                np.maximum(self._cell_errors, cells),
            )
            record.compared[0].append([float(each.value) for each in outputs])
            record.sizes = np.maximum(record.sizes or 0.0, [each.size for each in outputs]).tolist()
            self._remarks.see(model, state)
        if is_compared or not rows or level.time - float(rows[-1][0]) > _LEAST_ROW * self._end:
            given = {
                "time": float(level.time),
                "parameter": float(model.ramp.value(level.at.parameter)),
            }
            label = "report" * (level.time in self._reports)
            self._recorder.add(model, state, given | {"point": label}, is_compared or not rows)

    def _is_settled(self, failure: SolverError | None) -> bool:
        """Return whether the latest integration is the last; if not, get ready for the next."""
        model, record = self._model, self._record
        count = min(map(len, record.compared))
        if count:
            new, old = (np.array(each[:count]) for each in record.compared)
            self._remarks.error = max(
                record.mesh_error, float(np.max(np.abs(new - old) / record.sizes))
            )
        is_accurate = count > 0 and self._remarks.error <= model.tolerance
        is_hopeless = failure is not None and failure.status == "failed" and not record.compared[0]
        if is_accurate or is_hopeless or record.turn + 1 == len(_STEP_TOLERANCES):
            return True
        record.turn += 1
        errors = np.concatenate(model.comm.gather(self._cell_errors))
        errors *= record.mesh_error / (errors.sum() or 1.0)
        if finer := model.refinement.refined(
            model.meshed.leaves, errors, model.tolerance / 2, True
        ):
            model.remesh(finer)
        return False

    def _remember(self, history: list[TimeLevel], control: StepControl) -> None:
        model = self._model
        is_asked = any(model.comm.gather(self._is_interrupted()))
        is_due = model.comm.gather(time.monotonic() - self._saved_at > SAVE_EVERY)[0]
        if self._checkpoint is not None and (is_asked or is_due):
            packer, by_cell = Packer(model), model.layout.by_cell
            packer.content |= {
                "start": packer.state(self._start),
                "mode": self._mode and packer.state(self._mode),
                "history": [
                    [
                        each.time,
                        packer.state(model.state(each.at)),
                        packer.field(by_cell(each.velocity)),
                    ]
                    for each in history
                ],
                "control": dataclasses.asdict(control),
                "rows": len(self._recorder.rows),
                "record": dataclasses.asdict(self._record),
                "remarks": copy.deepcopy(vars(self._remarks)),
                "cell_errors": packer.field(self._cell_errors),
            }
            packer.save(self._checkpoint)
            self._saved_at = time.monotonic()
        if is_asked:
            raise SolverError("the run was interrupted; --resume takes it up", "interrupted")

    def _restored(self, saved: Json) -> tuple[list[TimeLevel], StepControl] | None:
        """Return where to go on. A longer history begins again, and only keeps the mesh."""
        assert self._checkpoint is not None
        model, unpacker = self._model, Unpacker(self._model, self._checkpoint, saved)
        self._start, self._mode = (
            unpacker.state(saved["start"]),
            saved["mode"] and unpacker.state(saved["mode"]),
        )
        self._remarks, record = Remarks(**saved["remarks"]), _Record(**saved["record"])
        if record.duration != self._end or len(self._recorder.on_disk()) < saved["rows"]:
            self._record.warnings = record.warnings
            return None
        self._record, self._cell_errors = record, unpacker.field(saved["cell_errors"])
        self._recorder.begin(saved["rows"])
        history = [
            TimeLevel(
                at,
                model.blend([unpacker.state(state)], np.ones(1)),
                model.layout.vector(unpacker.field(velocity)),
            )
            for at, state, velocity in saved["history"]
        ]
        self._now = history[0].time
        return history, StepControl(**saved["control"])
