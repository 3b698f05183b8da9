"""The leg that leaves a bifurcation along its mode."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.branches.policies.beads import Beads
from fesurf.branches.policies.departure import ReturnToTrivial
from fesurf.branches.policies.harmonics import strongest_harmonic
from fesurf.branches.segments import Leg
from fesurf.continuation import Memory, Plane, Point, Policy, Settings, chord
from fesurf.equilibrium.model import Model
from fesurf.equilibrium.solution import Solution
from fesurf.errors import Failure, SolverError

_SECONDARY_STEP = 0.01  # the first; the next bifurcation of a row of beads is seldom nearer
_RETURN = 0.02  # the undulation from which the theory finds the end of a returning branch
_PROBE = 1e-6  # of a mode, to see how it changes the gauges


def policies[S: Solution](model: Model[S], within: float) -> tuple[Policy[S], ...]:
    """The policies of any leg. It ends if it returns to `within` a departure of trivial states."""
    if not model.specimen.ends.are_mirrors:  # between other ends no pattern repeats itself
        return (ReturnToTrivial(within),)
    # A faint packet of shorter waves is on its way to their branch, not to the uniform states.
    returning = ReturnToTrivial[S](within, lambda point: strongest_harmonic([point.state]) == 1)
    return Beads(model.blend, within), returning


def settings[S: Solution](model: Model[S], *more: Policy[S]) -> Settings[S]:
    """The settings of any leg that has left a bifurcation, with some `more` policies."""
    steps, tolerance = (model.first_step, model.max_step), model.specimen.solver.tolerance
    return model.frame.settings(*steps, tolerance, *policies(model, _RETURN), *more)


def leaving[S: Solution](
    model: Model[S],
    origin: S,
    mode: Floats,
    settings: Settings[S],
    guess: Callable[[S, Floats, float], S] | None = None,
) -> Leg[S]:
    """The leg from `origin` along `mode`. `guess` may do better than add an amount of that mode."""
    change = gauge_rates(model, origin, mode)
    speed = float(np.linalg.norm(change))
    point = Point(
        state=origin,
        position=model.position(origin),
        tangent=model.frame.direction(change / speed),
        unstable=0,
        departure=model.departure(origin),
    )

    def launch(distance: float, plane: Plane) -> Point[S] | Failure:
        return model.solve_from((guess or model.moved)(origin, mode, distance / speed), plane)

    return Leg(Memory((point,), model.first_step), settings, launch)


def arrival[S: Solution](model: Model[S], state: S, last: Point[S]) -> Point[S]:
    """A pitchfork as the point after `last`: a returning leg meets it with the controls level."""
    end = replace(last, state=state, beside=None, position=model.position(state))
    tangent = model.frame.direction(state.gauges - last.state.gauges)
    arclength = last.arclength + chord(last, end)
    return replace(end, tangent=tangent / np.linalg.norm(tangent), arclength=arclength)


def secondary_settings[S: Solution](model: Model[S]) -> Settings[S]:
    """Make a model give up the symmetry of its pattern, and return the settings from there on."""
    model.copies, model.first_step = 1, _SECONDARY_STEP
    return settings(model)


def to_secondary[S: Solution](model: Model[S], state: S) -> Leg[S]:
    """The leg from a secondary bifurcation: of two mirror images, the one that swells first."""
    if model.counted_copies < model.copies:
        raise SolverError(f"solver.secondary needs at most {model.max_counted} half waves")
    origin = model.whole(state)
    _, mode = model.softest_mode(origin)
    change = gauge_rates(model, origin, mode)
    first_marked = next(rate for rate in change if abs(rate) > np.abs(change).max() / 2)
    leg = leaving(model, origin, np.sign(first_marked) * mode, secondary_settings(model))
    return replace(leg, secondary=True)


def gauge_rates[S: Solution](model: Model[S], origin: S, mode: Floats) -> Floats:
    """How fast a mode changes the gauges."""
    return (model.moved(origin, mode, _PROBE).gauges - origin.gauges) / _PROBE
