"""The finite-element branch of a very slender fibre, whose first part the 1d model must supply.

Its cosine turns into a single neck or bulge at an amplitude of about 30 / L². There the rounding
in a fine mesh hides the branch, while the 1d model is all but exact.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.branches.following import Bookmark, Follower, Row
from fesurf.case.definition import Solver
from fesurf.equilibrium.bordering import PARAMETER
from fesurf.errors import SolverError
from fesurf.fe.model import FiniteElements
from fesurf.fe.states import State
from fesurf.numerics.continuation import Memory, Plane, Point
from fesurf.reduced.finite import FiniteCylinder

_TOO_SMALL = 1e-4  # a first step
_VISIBLE = 1e-3  # the undulation at which the finite elements take over


class Slender(Follower[State]):
    """Takes a head start where the first step would be too small, and else is a plain follower."""

    model: FiniteElements

    def _branch(
        self, origin: State, mode: Floats, resumed: Bookmark[State] | None
    ) -> Iterator[Row[State]]:
        model, first = self.model, None
        if resumed is None and model.first_step < _TOO_SMALL and model.mode == 1:
            with suppress(SolverError):
                first = self._head_start(origin)
        if first is not None:
            yield Row(first.state, first.unstable)
            trend = float(np.sign(first.slope))
            memory = Memory((first,), _VISIBLE / 4, trend=trend, unstable=first.unstable)
            resumed = Bookmark(self._count, memory, False, model.adapter.threshold)
        yield from super()._branch(origin, mode, resumed)

    def _head_start(self, origin: State) -> Point[State] | None:
        reduced = FiniteCylinder(replace(self.specimen, solver=Solver()))
        states = (row.state for row in Follower(reduced, self.path).rows())
        found = next((state for state in states if state.departure > _VISIBLE), None)
        if found is None:
            return None
        guess = self.model.from_reduced(reduced, found)
        outwards = np.concatenate([[0.0, 0.0], guess.gauges - origin.gauges])
        position = self.model.frame.position(guess.controls, guess.gauges)
        point = self.model.solve_from(guess, Plane.through(position, outwards))
        low, high = sorted(state.controls[PARAMETER] for state in (origin, point.state))
        if any(low <= value <= high for value in (*self.specimen.reports, *self.specimen.stops)):
            return None  # the head start would pass over a row that was asked for
        return replace(point, tangent=point.tangent * np.sign(point.tangent @ outwards))
