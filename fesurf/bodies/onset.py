"""The first instability of a body: its branch, as far as that is stable."""

from dataclasses import dataclass, field

from fesurf.bodies.azimuthal import WRINKLES
from fesurf.bodies.elements.model import BodyModel
from fesurf.bodies.following import BodyFollower
from fesurf.bodies.job import azimuthal_mode, monitor_of
from fesurf.bodies.remarks import Remarks
from fesurf.bodies.special_states import BodyPoint
from fesurf.bodies.tables import BodyTable, critical_mode
from fesurf.errors import Cause, InputError, SolverError
from fesurf.results.body import BodyOnset
from fesurf.results.off_axis import CriticalMode, kind_of
from fesurf.results.onset import Exact, First
from fesurf.theory.wrinkles import too_short


@dataclass
class StableBranch:
    """A branch up to its first fold or bifurcation, its stop, or a `failure`."""

    model: BodyModel
    remarks: Remarks = field(default_factory=Remarks)
    failure: SolverError | None = None

    def __post_init__(self) -> None:
        self.follower, self.monitor = (
            BodyFollower(self.model),
            monitor_of(self.model, is_thorough=True),
        )
        self.first = self.last = self.follower.first_point()

    def follow(self, past_azimuthal_modes: bool = False) -> None:
        """Find the `last` point. It is also the one after an azimuthal instability, unless told."""
        monitor, points = self.monitor, self.follower.points(self.follower.memory_at(self.first))
        if monitor:
            monitor.see(0, self.first, self.follower.is_at_rest)
        row = 0
        try:
            while self.last.label not in ("fold", "bifurcation") and (
                past_azimuthal_modes or not (monitor and monitor.found)
            ):
                if (point := next(points, None)) is None:
                    break
                self.last, row = point, row + 1
                self.remarks.see(self.model, point.state)
                if monitor:
                    monitor.see(row, point)
        except SolverError as error:
            self.failure = error
        if monitor:
            monitor.catch_up()


def first_instability(model: BodyModel, table: BodyTable) -> BodyOnset:
    """Return the first instability of any shape between the start and the stop."""
    display, ramp = table.display, model.ramp
    try:
        branch = StableBranch(model)
    except SolverError as error:
        raise InputError(f"loading.start: {error}") from None
    past_onset = InputError(
        f"loading.start: at {display.at(ramp.start)} the body is past its onset; choose a start at "
        "which it is still stable"
    )
    if branch.follower.passed or branch.first.unstable:
        raise past_onset
    branch.follow()
    monitor, remarks, point = branch.monitor, branch.remarks, branch.last
    kind, m = point.label * (point.label != "report"), 0 if model.body.is_axisymmetric else None
    mode: CriticalMode | None = None
    if monitor and monitor.found:
        row, point, number = monitor.found
        if row == 0:
            raise past_onset
        (kind, m), mode = kind_of(number), azimuthal_mode(model, point, number)
    elif kind:
        mode = _mode(branch, point)
    elif branch.failure and branch.failure.cause is Cause.WRINKLING:
        kind, m = kind_of(WRINKLES)
    elif branch.failure:
        last = display.at(ramp.value(point.parameter))
        raise InputError(f"loading.stop: cannot be reached; past {last}, {branch.failure}")
    at, record = float(ramp.value(point.parameter)), table.record(model, point.state)
    remarks.error = 1.0 if monitor and monitor.gap else point.error or point.parameter_error
    remarks.error = max(remarks.error, table.shape_error)
    if found := kind == "bifurcation" and branch.follower.latest_bifurcation:
        remarks.note("imperfect", at, found.imperfection > 0.1 * model.tolerance)
    wavenumber = mode.wavenumber if mode and kind != "fold" else None
    warnings = [*model.body.warnings()]
    if kind == "wrinkles" and (short := model.wrinkles(point.state).weakest(True)).wavelength:
        wavenumber, remarks.error = short.wavenumber, max(remarks.error, short.error)
        reason = too_short(display.length.show(short.wavelength, 3))
        warnings.append(f"At {display.at(at)} {reason}. That onset is the one of a flat film.")
    stretch, stress = record.get("stretch"), record.get("stress")
    is_in_plane = kind in ("fold", "bifurcation")
    return BodyOnset(
        long_wave=None,
        exact=Exact(at, stretch, stress, wavenumber, None, None, remarks.error, kind)
        if is_in_plane
        else None,
        maxwell=None,
        warnings=(*warnings, *remarks.warnings(model, display)),
        display=display,
        error_estimate=remarks.error,
        model="fe",
        first=First(at, stretch, kind, m, wavenumber, remarks.error, stress) if kind else None,
        critical_mode=mode,
        table=table.columns,
        columns=record if kind else {},
    )


def _mode(branch: StableBranch, point: BodyPoint) -> CriticalMode:
    """Return the mode of a bifurcation; or at a fold, the direction of the branch."""
    model = branch.model
    if point.label == "bifurcation" and (found := branch.follower.latest_bifurcation):
        values = model.values(found.modes[0])
    else:
        values = model.layout.by_cell(model.linearized(point.state).free.softest_mode()[1])
    return critical_mode(model, point.state, values[..., : model.body.mesh.dim], 0)
