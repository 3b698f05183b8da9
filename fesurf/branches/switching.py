"""The segment that leaves a bifurcation along its mode."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.branches.policies.beads import Beads
from fesurf.branches.policies.departure import ReturnToTrivial
from fesurf.branches.policies.harmonics import strongest_harmonic
from fesurf.branches.segments import Segment
from fesurf.continuation import Memory, Plane, Point, Policy, Settings, chord
from fesurf.equilibrium.model import Model
from fesurf.equilibrium.solution import Solution
from fesurf.errors import Failure, SolverError

_SECONDARY_STEP = 0.01  # the first; the next bifurcation of a row of beads is seldom nearer
_RETURN = 0.02  # the undulation from which the theory finds the end of a returning branch
_PROBE = 1e-6  # of a mode, to see how it changes the observables


def policies[S: Solution](model: Model[S], within: float) -> tuple[Policy[S], ...]:
    """Return the policies of a segment, which ends if its departure falls to `within`."""
    if not model.specimen.ends.are_symmetry_planes:  # between other ends no pattern repeats itself
        return (ReturnToTrivial(within),)
    # A faint packet of shorter waves is on its way to their branch, not to the uniform states.
    returning = ReturnToTrivial[S](within, lambda point: strongest_harmonic([point.state]) == 1)
    return Beads(model.blend, within), returning


def settings[S: Solution](model: Model[S], *more: Policy[S]) -> Settings[S]:
    """Return the settings of any segment that has left a bifurcation, with some `more` policies."""
    steps, tolerance = (model.first_step, model.max_step), model.specimen.solver.tolerance
    return model.constraints.settings(*steps, tolerance, *policies(model, _RETURN), *more)


def leaving[S: Solution](
    model: Model[S],
    origin: S,
    mode: Floats,
    settings: Settings[S],
    guess: Callable[[S, Floats, float], S] | None = None,
) -> Segment[S]:
    """Return the segment from `origin` along `mode`. `guess` may improve its first guess."""
    change = observable_rates(model, origin, mode)
    speed = float(np.linalg.norm(change))
    point = Point(
        state=origin,
        position=model.position(origin),
        tangent=model.constraints.direction(change / speed),
        unstable=0,
        departure=model.departure(origin),
    )

    def launch(distance: float, plane: Plane) -> Point[S] | Failure:
        return model.solve_from((guess or model.moved)(origin, mode, distance / speed), plane)

    return Segment(Memory((point,), model.first_step), settings, launch)


def arrival[S: Solution](model: Model[S], state: S, last: Point[S]) -> Point[S]:
    """Return a pitchfork as the point after `last`, with the scalar unknowns stationary."""
    end = replace(last, state=state, beside=None, position=model.position(state))
    tangent = model.constraints.direction(state.observables - last.state.observables)
    arclength = last.arclength + chord(last, end)
    return replace(end, tangent=tangent / np.linalg.norm(tangent), arclength=arclength)


def secondary_settings[S: Solution](model: Model[S]) -> Settings[S]:
    """Make a model give up the symmetry of its pattern, and return the settings from there on."""
    model.copies, model.first_step = 1, _SECONDARY_STEP
    return settings(model)


def to_secondary[S: Solution](model: Model[S], state: S) -> Segment[S]:
    """Return the segment from a secondary bifurcation: the mirror image that swells first."""
    if model.counted_copies < model.copies:
        raise SolverError(f"solver.secondary needs at most {model.max_counted} half waves")
    origin = model.whole(state)
    _, mode = model.softest_mode(origin)
    change = observable_rates(model, origin, mode)
    first_marked = next(rate for rate in change if abs(rate) > np.abs(change).max() / 2)
    segment = leaving(model, origin, np.sign(first_marked) * mode, secondary_settings(model))
    return replace(segment, secondary=True)


def observable_rates[S: Solution](model: Model[S], origin: S, mode: Floats) -> Floats:
    """Return how fast a mode changes the observables."""
    return (model.moved(origin, mode, _PROBE).observables - origin.observables) / _PROBE
