"""Following a branch from its start, segment by segment, and switching at bifurcations."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace

from fesurf.branches.policies.closing import closure
from fesurf.branches.segments import BranchLog, RestartPoint, Row, Segment
from fesurf.branches.start import Start
from fesurf.continuation import Memory, Point, Tracer
from fesurf.equilibrium.solution import Solution
from fesurf.errors import Failure, SolverError
from fesurf.specimen import Specimen
from fesurf.stability.monitor import StabilityMonitor


class Follower[S: Solution]:
    """Iterates over the rows of a branch, and notes its `log` and its latest `restart`.

    Args:
        start: How the branch begins, and which branch it takes at a bifurcation.
        monitor: What is shown each point, to examine it for non-axisymmetric modes.
        closing: The policy that says of each row whether the branch ends there.
    """

    def __init__(
        self,
        start: Start[S],
        monitor: StabilityMonitor[S] | None = None,
        closing: Callable[[Specimen, S], Failure | None] = closure,
    ) -> None:
        self.start, self.model, self._closing = start, start.model, closing
        self.monitor = monitor or StabilityMonitor(start.model.specimen)
        self.log = BranchLog()
        self.restart: RestartPoint[S] | None = None
        self.last: Point[S] | None = None  # of the latest segment that has ended
        self._count = 0  # of the rows so far

    def rows(self, resumed: RestartPoint[S] | None = None) -> Iterator[Row[S]]:
        """Yield all rows, or those after a restart point."""
        self._count = resumed.rows if resumed else 0
        for row in self._rows(resumed):
            self._count += 1
            yield row
            if failure := self._closing(self.model.specimen, row.state):
                raise failure.error()

    def _rows(self, resumed: RestartPoint[S] | None) -> Iterator[Row[S]]:
        segment = self._taken_up(resumed) if resumed else (yield from self.start.begin(self.log))
        while segment is not None:
            if not resumed:
                self.monitor.begin_segment(
                    segment.memory.last, self._count - 1, bool(segment.launch)
                )
            self.last, resumed = (yield from self._along(segment)), None
            self.monitor.catch_up()
            segment = self.start.after(self.log.ending, self.last)
        if self.log.ending == "returned":
            yield from self.start.onward(self.log, self.monitor, self._count)

    def _taken_up(self, restart: RestartPoint[S]) -> Segment[S]:
        """Return the rest of the segment on which a restart point lies."""
        self.log.firsts, self.log.other_error = dict(restart.firsts), restart.other_error
        unexamined = replace(self.monitor.examined, gap="the run that was resumed examined none")
        self.monitor.examined = restart.examined or unexamined
        settings = self.start.resume(self.log)
        self.model.adapter.threshold = restart.threshold
        if restart.secondary:
            settings = self.start.secondary_settings()
        return Segment(restart.memory, settings, secondary=restart.secondary)

    def _along(self, segment: Segment[S]) -> Generator[Row[S], None, Point[S]]:
        """Yield the rows of a segment, and return its last point."""
        model, before = self.model, self._count - segment.memory.yielded

        def remember(memory: Memory[S]) -> None:
            if len(memory.history) > 1:
                self.restart = RestartPoint(
                    rows=before + memory.yielded,
                    memory=memory,
                    secondary=segment.secondary,
                    threshold=model.adapter.threshold,
                    by_series=model.by_series,
                    firsts=dict(self.log.firsts),
                    other_error=self.log.other_error,
                    examined=self.monitor.examined,
                )

        tracer = Tracer(model, segment.settings, segment.memory, segment.launch, remember)
        point = segment.memory.last
        try:
            self._mark_landing(tracer)
            for point in tracer:
                self.log.other_error = max(self.log.other_error, point.parameter_error)
                self.start.note(self.log, tracer, point)
                self._mark_landing(tracer)
                self.monitor.see(point, self._count)
                yield Row(model.whole(point.state), point.unstable, point.label, point.error)
        except SolverError as error:
            if error.status != "failed" or not self.start.is_all_but_back(tracer):
                raise self.start.explained(error, self.log, tracer) from None
            self.log.ending = "nears"
            return point
        self.log.ending = tracer.ending
        if tracer.ending == "returned":
            self.log.ending = yield from self.start.rejoin(tracer)
        return point

    def _mark_landing(self, tracer: Tracer[S]) -> None:
        """Mark the parameter at which stability ended, since the specimen lands there."""
        if (parameter := self.log.firsts.get("unstable")) is not None:
            tracer.events.mark(parameter / self.model.constraints.parameter_scale)
