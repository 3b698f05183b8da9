"""The start of a shaped cylinder between sliding ends, which has one branch and no onset."""

from collections.abc import Generator

import numpy as np

from fesurf.branches import switching, warning_texts
from fesurf.branches.policies.departure import KeepStability
from fesurf.branches.segments import BranchLog, Row, Segment
from fesurf.branches.start import Start
from fesurf.continuation import Label, Memory, Settings
from fesurf.equilibrium.model import Model
from fesurf.equilibrium.solution import Solution
from fesurf.errors import SolverError, required

_MAX_STEP = 0.05  # a longer one could leap the sharp turn that a small imperfection makes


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
