"""How nearly the shapes along a branch repeat themselves, by the cosine series of their radius."""

import math
from collections.abc import Sequence

import numpy as np

from fesurf.arrays import Floats
from fesurf.equilibrium.solution import Solution

CLEARANCE = 0.01  # of the departure: the nearest that a solve comes, well outside the veering
PASSES_BY = 0.03  # of its size at the stencil's ends: what breaks the period must fall below this
_OFF_LINE = 0.15  # of their change: how nearly the harmonics that break the period must all vanish
_NOISE = 1e-4  # of the harmonics: by less, they may differ from one mesh to the next


def strongest_harmonic(states: Sequence[Solution]) -> int:
    """Return the number of half waves that the shapes of some states most resemble."""
    return 1 + int(np.abs(np.sum([state.harmonics for state in states], axis=0)).argmax())


def aperiodic(states: Sequence[Solution]) -> Floats | None:
    """Return, by state, the harmonics that break the period which they nearly have.

    That period divides the strongest harmonic; so there is none if the first is the strongest.
    """
    parts = _aperiodic_by_period(states)
    return min(parts, key=lambda part: _nearest_to_zero(part[0], part[-1])[1], default=None)


def _aperiodic_by_period(states: Sequence[Solution]) -> list[Floats]:
    """Return, for each period that divides the strongest harmonic, the harmonics that break it."""
    harmonics, strongest = np.array([s.harmonics for s in states]), strongest_harmonic(states)
    orders = np.arange(1, harmonics.shape[1] + 1)
    periods = [period for period in range(strongest, 1, -1) if strongest % period == 0]
    return [harmonics[:, orders % period != 0] for period in periods]


def _nearest_to_zero(start: Floats, end: Floats) -> tuple[float, float]:
    """Return where the line through two vectors is least, and its relative size there."""
    change = end - start
    if (size := float(np.linalg.norm(change))) == 0:
        return 0.0, math.inf
    fraction = -float(start @ change) / size**2
    return fraction, float(np.linalg.norm(start + fraction * change)) / size / max(1.0, fraction)


def junction_at(first: Solution, second: Solution) -> float | None:
    """Return the fraction of the way from one state to another at which a shape repeats."""
    if (parts := aperiodic([first, second])) is None:
        return None
    fraction, rest = _nearest_to_zero(*parts)
    return fraction if rest < _OFF_LINE else None


def repeats(state: Solution) -> bool:
    """Return whether a state is, near enough, a pattern of several equal half waves."""
    if (parts := aperiodic([state])) is None:
        return False
    return bool(np.linalg.norm(parts) < CLEARANCE * np.linalg.norm(state.harmonics))


def collapses(first: Solution, second: Solution) -> bool:
    """Return whether a step has newly ended on the branch of a pattern."""
    sizes, noise = _aperiodic_sizes(first, second)
    return any(max(after, noise) < PASSES_BY * before for before, after in sizes)


def settles(first: Solution, second: Solution) -> bool:
    """Return whether a step ends in a train of nearly equal beads, and is making some equal."""
    if not (second.axial_profile.has_beads and repeats(second)):
        return False
    sizes, noise = _aperiodic_sizes(first, second)
    return any(before - after > noise for before, after in sizes)


def _aperiodic_sizes(first: Solution, second: Solution) -> tuple[list[Floats], float]:
    """Return how far two states are from having each period, and the noise in that."""
    sizes = [np.linalg.norm(part, axis=1) for part in _aperiodic_by_period([first, second])]
    return sizes, _NOISE * float(np.linalg.norm(second.harmonics))
