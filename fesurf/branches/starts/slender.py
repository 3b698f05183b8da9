"""The first part of a very slender fibre's finite-element branch, which the 1d model supplies.

Its cosine turns into a single neck or bulge at an amplitude of about 30 / L². There the rounding
in a fine mesh hides the branch, while the 1d model is all but exact.
"""

from dataclasses import replace

from fesurf.branches.following import Follower
from fesurf.branches.starts.uniform import UniformStart
from fesurf.case.definition import Solver
from fesurf.continuation import Memory, Plane, Point
from fesurf.errors import Failure, SolverError
from fesurf.fe.onset import ElementOnset
from fesurf.fe.states import State
from fesurf.reduced.finite import FiniteCylinder
from fesurf.reduced.onset import ReducedOnset
from fesurf.theory.path import UniformPath

_TOO_SMALL = 1e-4  # a first step
_VISIBLE = 1e-3  # the undulation at which the finite elements take over


def head_start(own: ElementOnset, path: UniformPath, origin: State) -> Memory[State] | None:
    """Return where the segment from `origin` begins, if its first step would be too small."""
    model, specimen = own.model, own.specimen
    if (
        not specimen.cross_section.is_homogeneous
        or model.mode > 1
        or model.first_step >= _TOO_SMALL
    ):
        return None
    try:
        first = _first_visible(own, path, origin)
    except SolverError:
        return None
    if first is None:
        return None
    low, high = sorted(state.scalars.parameter for state in (origin, first.state))
    if any(low <= value <= high for value in (*specimen.reports, *specimen.stops)):
        return None  # it would pass over a row that was asked for
    trend = 1.0 if first.slope > 0 else -1.0
    return Memory((first,), _VISIBLE / 4, trend=trend, unstable=first.unstable)


def _first_visible(own: ElementOnset, path: UniformPath, origin: State) -> Point[State] | None:
    """Return the finite-element point near the first 1d state that is visibly not uniform."""
    model, reduced = own.model, FiniteCylinder(replace(own.specimen, solver=Solver()))
    states = (row.state for row in Follower(UniformStart(ReducedOnset(reduced), path)).rows())
    found = next((state for state in states if state.undulation > _VISIBLE), None)
    if found is None:
        return None
    guess = own.from_reduced(reduced, found)
    outwards = model.constraints.direction(guess.observables - origin.observables)
    first = model.solve_from(guess, Plane.through(model.position(guess), outwards))
    return None if isinstance(first, Failure) else first.facing(outwards)
