"""How a branch begins. Every specimen can begin at an equilibrium; `uniform_start` is faster."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator

import numpy as np

from fesurf.branches import switching, warning_texts
from fesurf.branches.policies.departure import KeepStability
from fesurf.branches.segments import Course, Ending, Leg, Row
from fesurf.continuation import Label, Memory, Point, Settings, Tracer
from fesurf.equilibrium.model import Model
from fesurf.equilibrium.solution import Solution
from fesurf.errors import SolverError, required
from fesurf.stability.monitor import Watch

_MAX_STEP = 0.05  # a longer one could leap the sharp turn that a small imperfection makes


class Start[S: Solution](ABC):
    """Takes a model from the start of its loading to the first leg of its branch."""

    model: Model[S]

    @abstractmethod
    def begin(self, course: Course) -> Generator[Row[S], None, Leg[S] | None]:
        """The rows before the first leg. It returns that leg, if there is one."""

    @abstractmethod
    def resume(self, course: Course) -> Settings[S]:
        """Leave the model and the course as `begin` does, and return the first leg's settings."""

    def secondary_settings(self) -> Settings[S]:
        """Prepare the model for a leg that has broken the symmetry, and return its settings."""
        return switching.secondary_settings(self.model)

    def after(self, ending: Ending, last: Point[S]) -> Leg[S] | None:
        """The leg that follows one which has ended at `last`, if any does."""
        return switching.to_secondary(self.model, last.state) if ending == "bifurcation" else None

    def watch(self, course: Course, tracer: Tracer[S], point: Point[S]) -> None:
        """Note in the course what a point shows."""
        return

    def explained(self, error: SolverError, course: Course, tracer: Tracer[S]) -> SolverError:
        """What stops a leg, as a limit of the model if its last state shows one."""
        return error

    def is_all_but_back(self, tracer: Tracer[S]) -> bool:
        """Whether a leg that can go no further may be left, as back among the starting states."""
        return False

    def rejoin(self, tracer: Tracer[S]) -> Generator[Row[S], None, Ending]:
        """The last rows of a leg that is returning to the starting states, and how it ends."""
        yield from ()
        return "returned"

    def onward(self, course: Course, watch: Watch[S], row: int) -> Iterator[Row[S]]:
        """The rows that follow the last leg, from the number `row`, if that leg has returned."""
        yield from ()


class EquilibriumStart[S: Solution](Start[S]):
    """The one branch that the loading leads to, from a `guess` for its first state."""

    def __init__(self, model: Model[S], guess: S, label: Label = "") -> None:
        self.model, self._guess, self._label = model, guess, label

    def begin(self, course: Course) -> Generator[Row[S], None, Leg[S]]:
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
        return Leg(memory, self.resume(course))

    def resume(self, course: Course) -> Settings[S]:
        model = self.model
        policies = *switching.policies(model, 0.0), KeepStability[S](model.first_step)
        tolerance = model.specimen.solver.tolerance
        return model.frame.settings(model.first_step, _MAX_STEP, tolerance, *policies)
