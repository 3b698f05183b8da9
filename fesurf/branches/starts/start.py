"""How a branch begins. Every specimen can begin at an equilibrium; `uniform_start` is faster."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator

import numpy as np

from fesurf.branches import switching, warning_texts
from fesurf.branches.policies.departure import KeepStability
from fesurf.branches.segments import BranchLog, Ending, Row, Segment
from fesurf.continuation import Label, Memory, Point, Settings, Tracer
from fesurf.equilibrium.model import Model
from fesurf.equilibrium.solution import Solution
from fesurf.errors import SolverError, required
from fesurf.stability.monitor import StabilityMonitor

_MAX_STEP = 0.05  # a longer one could leap the sharp turn that a small imperfection makes


class Start[S: Solution](ABC):
    """Takes a model from the start of its loading to the first segment of its branch."""

    model: Model[S]

    @abstractmethod
    def begin(self, log: BranchLog) -> Generator[Row[S], None, Segment[S] | None]:
        """Return the rows before the first segment. It returns that segment, if there is one."""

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


class EquilibriumStart[S: Solution](Start[S]):
    """The one branch that the loading leads to, from a `guess` for its first state."""

    def __init__(self, model: Model[S], guess: S, label: Label = "") -> None:
        self.model, self._guess, self._label = model, guess, label

    def begin(self, log: BranchLog) -> Generator[Row[S], None, Segment[S]]:
        model, specimen = self.model, self.model.specimen
        try:
            first = required(model.solve_from(self._guess, model.at_own_parameter(self._guess)))
        except SolverError as error:
            raise SolverError(
                f"no equilibrium was found at the start ({error}); "
                f"{warning_texts.other_start(error)}"
            ) from None
        onward = float(np.sign(specimen.stop - specimen.start))
        first = first.heading(onward)
        yield Row(first.state, first.unstable, self._label)
        memory = Memory((first,), model.first_step, trend=onward, unstable=first.unstable)
        return Segment(memory, self.resume(log))

    def resume(self, log: BranchLog) -> Settings[S]:
        model = self.model
        policies = *switching.policies(model, 0.0), KeepStability[S](model.first_step)
        tolerance = model.specimen.solver.tolerance
        return model.constraints.settings(model.first_step, _MAX_STEP, tolerance, *policies)
