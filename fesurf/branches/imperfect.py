"""The branch of a section whose radius varies: it has no uniform path, and begins at `start`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fesurf.branches.following import Bookmark, Follower, Row
from fesurf.equilibrium.bordering import PARAMETER
from fesurf.errors import SolverError
from fesurf.fe.model import FiniteElements
from fesurf.fe.states import State
from fesurf.numerics.continuation import Memory, Plane, Point
from fesurf.theory.path import targets

_FIRST_STEP = 0.02
_MAX_STEP = 0.05  # a longer one could leap the sharp turn that a small imperfection makes


class Imperfect(Follower[State]):
    """Follows the one branch that the loading leads to."""

    model: FiniteElements

    def _prepare(self) -> None:
        self.model.frame = self.path.problem.frame

    def _rows(self, resumed: Bookmark[State] | None) -> Iterator[Row[State]]:
        model, onward = self.model, float(np.sign(self.specimen.stop - self.specimen.start))
        if resumed is not None:
            memory = resumed.memory
        else:
            first = self._first()
            first = replace(first, tangent=first.tangent * np.sign(first.slope) * onward)
            memory = Memory((first,), _FIRST_STEP, trend=onward, unstable=first.unstable)
            yield Row(first.state, first.unstable, self.path.known[0].label)
        settings = targets(model.frame, _FIRST_STEP, _MAX_STEP, self.specimen.solver.tolerance)
        yield from self._traced(replace(settings, keeps_stability=True), memory, None)

    def _first(self) -> Point[State]:
        """The equilibrium at the start, from that of the perfect cylinder."""
        model, uniform = self.model, self.path.known[0].state
        assert model.given is not None
        guess = model.uniform_on(uniform, model.given)
        plane = Plane.holding(
            0, uniform.controls[PARAMETER] / model.frame.parameter, 2 + len(guess.gauges)
        )
        try:
            return model.solve_from(guess, plane)
        except SolverError as error:
            raise SolverError(
                f"no equilibrium was found at the start ({error}); choose a start with less load"
            ) from None
