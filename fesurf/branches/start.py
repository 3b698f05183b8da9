"""The policy for the choice of a branch: where it begins, and what follows each segment."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator

from fesurf.branches import switching
from fesurf.branches.segments import BranchLog, Ending, Row, Segment
from fesurf.continuation import Point, Settings, Tracer
from fesurf.equilibrium.model import Model
from fesurf.equilibrium.solution import Solution
from fesurf.errors import SolverError
from fesurf.stability.monitor import StabilityMonitor


class Start[S: Solution](ABC):
    """Takes a model from the start of its loading to the first segment of its branch."""

    model: Model[S]

    @abstractmethod
    def begin(self, log: BranchLog) -> Generator[Row[S], None, Segment[S] | None]:
        """Yield the rows before the first segment, and return that segment, if there is one."""

    @abstractmethod
    def resume(self, log: BranchLog) -> Settings[S]:
        """Leave the model and the log as `begin` does, and return the first segment's settings."""

    def secondary_settings(self) -> Settings[S]:
        """Prepare the model for a segment that has broken the symmetry, and return its settings."""
        return switching.secondary_settings(self.model)

    def after(self, ending: Ending, last: Point[S]) -> Segment[S] | None:
        """Return the segment that follows one which has ended at `last`, if any does."""
        return switching.to_secondary(self.model, last.state) if ending == "bifurcation" else None

    def note(self, log: BranchLog, tracer: Tracer[S], point: Point[S]) -> None:
        """Note in the log what a point shows."""
        return

    def explained(self, error: SolverError, log: BranchLog, tracer: Tracer[S]) -> SolverError:
        """Return what stops a segment, as a limit of the model if its last state shows one."""
        return error

    def is_all_but_back(self, tracer: Tracer[S]) -> bool:
        """Return whether a segment that cannot go on is back among the starting states."""
        return False

    def rejoin(self, tracer: Tracer[S]) -> Generator[Row[S], None, Ending]:
        """Yield the last rows of a returning segment, and return how it ends."""
        yield from ()
        return "returned"

    def onward(self, log: BranchLog, monitor: StabilityMonitor[S], row: int) -> Iterator[Row[S]]:
        """Yield the rows that follow a segment which has returned, from the number `row`."""
        yield from ()
