"""The leg that leaves a bifurcation along its mode."""

from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.branches.segments import Leg
from fesurf.continuation import Memory, Plane, Point, Settings
from fesurf.continuation.location import chord
from fesurf.equilibrium.model import Model
from fesurf.equilibrium.solution import Solution
from fesurf.errors import SolverError

_SECONDARY_STEP = 0.01  # the first; the next bifurcation of a row of beads is seldom nearer
_RETURN = 0.02  # the undulation from which the theory finds the end of a returning branch
_PROBE = 1e-6  # of a mode, to see how it changes the gauges


def settings[S: Solution](model: Model[S]) -> Settings:
    """Those of any leg that has left a bifurcation."""
    plain = model.frame.settings(model.first_step, model.max_step, model.specimen.solver.tolerance)
    return replace(plain, returns_within=_RETURN)


def leaving[S: Solution](model: Model[S], origin: S, mode: Floats, settings: Settings) -> Leg[S]:
    """The leg from `origin` in the direction of `mode`."""
    change = gauge_rates(model, origin, mode)
    speed = float(np.linalg.norm(change))
    point = Point(
        state=origin,
        position=model.position(origin),
        tangent=model.frame.direction(change / speed),
        unstable=0,
        departure=model.departure(origin),
        undulation=origin.undulation,
        harmonics=model.harmonics(origin),
    )

    def launch(distance: float, plane: Plane) -> Point[S]:
        return model.solve_from(model.first_guess(origin, mode, distance / speed), plane)

    return Leg(Memory((point,), model.first_step), settings, launch)


def arrival[S: Solution](model: Model[S], state: S, last: Point[S]) -> Point[S]:
    """A pitchfork as the point after `last`: a returning leg meets it with the controls level."""
    end = replace(last, state=state, beside=None, position=model.position(state))
    tangent = model.frame.direction(state.gauges - last.state.gauges)
    arclength = last.arclength + chord(last, end)
    return replace(end, tangent=tangent / np.linalg.norm(tangent), arclength=arclength)


def secondary_settings[S: Solution](model: Model[S]) -> Settings:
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
