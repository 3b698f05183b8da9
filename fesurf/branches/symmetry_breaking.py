"""Where the asymmetric and the symmetric branch of a bonded specimen meet."""

from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.branches import switching
from fesurf.continuation import Drift, Plane, Point, chord, locate
from fesurf.continuation.location import SEARCH_SHARE
from fesurf.errors import SolverError, required
from fesurf.fe.model import FiniteElements
from fesurf.fe.states import State
from fesurf.fe.symmetry import EVEN, ODD

_PROBES = 1e-3 * 2.0 ** np.arange(7)  # steps from a nearly symmetric state, each after the last


def antisymmetric_mode(model: FiniteElements, state: State) -> Floats | None:
    """Return a bifurcation's mode, thickening the side Z > 0; None if it keeps the symmetry."""
    origin = model.whole(state)
    if not origin.mesh.whole:
        return None
    _, mode = model.softest_mode(origin)
    rates = switching.observable_rates(model, origin, mode)
    if np.linalg.norm(rates[ODD]) < np.linalg.norm(rates[EVEN]):
        return None
    return np.asarray(-np.sign(rates[ODD][0]) * mode)  # the first odd cosine falls with Z


def bifurcation_near(model: FiniteElements, guess: State) -> Point[State]:
    """Return the loss of symmetry near a state of the half, facing the side on which it is kept."""

    def eigenvalue(point: Point[State]) -> float:
        return model.softest_mode(model.whole(point.state))[0]

    def stepped(point: Point[State], step: float) -> Point[State]:
        ahead = Plane.through(point.position + step * point.tangent, point.tangent)
        new = required(model.solve([point.state], np.ones(1), ahead)).facing(point.tangent)
        return replace(new, arclength=point.arclength + step)

    across = Plane.through(model.position(guess), model.linearized(guess).tangent().position)
    first = required(model.solve([guess], np.ones(1), across))
    if eigenvalue(stepped(first, _PROBES[0])) / (before := eigenvalue(first)) > 1:
        first = first.facing(-first.tangent)
    for step in _PROBES:
        second = stepped(first, step)
        if (after := eigenvalue(second)) * before <= 0:
            break
        first, before = second, after
    else:
        raise SolverError("the branch is all but symmetric again, but no bifurcation is near")
    accuracy = SEARCH_SHARE * model.specimen.solver.tolerance / first.sensitivity
    found = required(locate(model, first, second, eigenvalue, accuracy))
    drift = Drift(abs(after - before) / chord(first, second), distance=found.error or 0.0)
    error = model.error(found, found.across, drift)
    found = replace(found, unstable=found.unstable_within, error=error)
    return found.facing(np.sign(after - before) * found.tangent)
