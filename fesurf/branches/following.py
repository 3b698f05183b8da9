"""The one way to follow a branch: from its start, leg by leg, switching at a bifurcation."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace

from fesurf.branches.policies.closing import closure
from fesurf.branches.segments import Bookmark, Course, Leg, Row
from fesurf.branches.starts.start import Start
from fesurf.continuation import Memory, Point, Tracer
from fesurf.equilibrium.solution import Solution
from fesurf.errors import Failure, SolverError
from fesurf.specimen import Specimen
from fesurf.stability.monitor import Watch


class Follower[S: Solution]:
    """Iterates over the rows of a branch, and notes its `course` and its latest `bookmark`.

    Args:
        start: How the branch begins, and which branch it takes at a bifurcation.
        watch: What is shown each point, to examine it off the axis.
        closing: What says of each row whether the branch ends there.
    """

    def __init__(
        self,
        start: Start[S],
        watch: Watch[S] | None = None,
        closing: Callable[[Specimen, S], Failure | None] = closure,
    ) -> None:
        self.start, self.model, self._closing = start, start.model, closing
        self.watch = watch or Watch(start.model.specimen)
        self.course = Course()
        self.bookmark: Bookmark[S] | None = None
        self.last: Point[S] | None = None  # of the latest leg that has ended
        self._count = 0  # of the rows so far

    def rows(self, resumed: Bookmark[S] | None = None) -> Iterator[Row[S]]:
        """All rows, or those after a bookmark."""
        self._count = resumed.rows if resumed else 0
        for row in self._rows(resumed):
            self._count += 1
            yield row
            if failure := self._closing(self.model.specimen, row.state):
                raise failure.error()

    def _rows(self, resumed: Bookmark[S] | None) -> Iterator[Row[S]]:
        leg = self._taken_up(resumed) if resumed else (yield from self.start.begin(self.course))
        while leg is not None:
            if not resumed:
                self.watch.begin_leg(leg.memory.history[-1], self._count - 1, bool(leg.launch))
            self.last, resumed = (yield from self._along(leg)), None
            self.watch.catch_up()
            leg = self.start.after(self.course.ending, self.last)
        if self.course.ending == "returned":
            yield from self.start.onward(self.course, self.watch, self._count)

    def _taken_up(self, bookmark: Bookmark[S]) -> Leg[S]:
        """The rest of the leg on which a bookmark lies."""
        self.course.firsts, self.course.other_error = dict(bookmark.firsts), bookmark.other_error
        unexamined = replace(self.watch.examined, gap="the run that was resumed examined none")
        self.watch.examined = bookmark.examined or unexamined
        settings = self.start.resume(self.course)
        self.model.adapter.threshold = bookmark.threshold
        if bookmark.secondary:
            settings = self.start.secondary_settings()
        return Leg(bookmark.memory, settings, secondary=bookmark.secondary)

    def _along(self, leg: Leg[S]) -> Generator[Row[S], None, Point[S]]:
        """The rows of a leg; it returns its last point."""
        model, before = self.model, self._count - leg.memory.yielded

        def remember(memory: Memory[S]) -> None:
            if len(memory.history) > 1:
                rows = before + memory.yielded
                so_far = dict(self.course.firsts), self.course.other_error, self.watch.examined
                self.bookmark = Bookmark(
                    rows, memory, leg.secondary, model.adapter.threshold, model.by_series, *so_far
                )

        tracer = Tracer(model, leg.settings, leg.memory, leg.launch, remember)
        point = leg.memory.history[-1]
        try:
            self._mark_landing(tracer)
            for point in tracer:
                self.course.other_error = max(self.course.other_error, point.parameter_error)
                self.start.watch(self.course, tracer, point)
                self._mark_landing(tracer)
                self.watch.see(point, self._count)
                yield Row(model.whole(point.state), point.unstable, point.label, point.error)
        except SolverError as error:
            if error.status != "failed" or not self.start.is_all_but_back(tracer):
                raise self.start.explained(error, self.course, tracer) from None
            self.course.ending = "nears"
            return point
        self.course.ending = tracer.ending
        if tracer.ending == "returned":
            self.course.ending = yield from self.start.rejoin(tracer)
        return point

    def _mark_landing(self, tracer: Tracer[S]) -> None:
        """Where a branch passes the end of its stable part again is where the specimen lands."""
        if (parameter := self.course.firsts.get("unstable")) is not None:
            tracer.events.mark(parameter / self.model.frame.parameter)
