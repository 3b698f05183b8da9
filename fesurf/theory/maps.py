"""Stability over a plane: the dispersion curve, and the boundaries over stretch and parameter."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise

import numpy as np
import scipy

from fesurf.arrays import Floats
from fesurf.errors import SolverError
from fesurf.specimen import Specimen
from fesurf.theory.criticality import dispersion
from fesurf.theory.crossings import first_root
from fesurf.theory.maxwell import coexistence
from fesurf.theory.onset import margin_at
from fesurf.theory.path import Test, UniformPath
from fesurf.theory.uniform import uniform
from fesurf.theory.waves import Waves


@dataclass(frozen=True)
class StabilityMap:
    """By value and stretch, the distance in value to each boundary, negative where unstable."""

    long_wave: Floats
    exact: Floats
    binodal: Floats  # rows of a stretch and a value, in order along the curve


def dispersion_curves(path: UniformPath, wavenumbers: Floats) -> tuple[Floats, Floats]:
    """The parameter at which each wave turns unstable: in 3d, and in the 1d model."""

    def neutral(tests: Iterable[Test]) -> Floats:
        points = (first_root(path, test) for test in tests)
        return np.array([point.state.controls.parameter if point else np.nan for point in points])

    exact = neutral(map(margin_at, wavenumbers))
    if not path.specimen.section.is_homogeneous:
        return exact, np.full_like(exact, np.nan)
    return exact, neutral(map(_dispersion_at, wavenumbers))


def _dispersion_at(wavenumber: float) -> Test:
    return lambda state: dispersion(state.uniform, wavenumber)


def widened(specimen: Specimen, factor: float) -> Specimen:
    """The same loading taken further, but only most of the way to a bound of the parameter."""
    stop = specimen.start + factor * (specimen.stop - specimen.start)
    bound = specimen.limits.high if stop > specimen.start else specimen.limits.low
    most = specimen.stop + 0.7 * (bound - specimen.stop)
    stop = min(stop, most, key=lambda value: abs(value - specimen.stop))
    return replace(specimen, stops=(stop,), reports=())


def stability_map(specimen: Specimen, stretches: Floats, values: Floats) -> StabilityMap:
    """The map over the values of the law parameter that the specimen varies."""

    state = cache(partial(uniform, specimen))

    def long_wave(stretch: float, value: float) -> float:
        return state(stretch, value).stiffness

    def exact(stretch: float, value: float) -> float:
        try:
            waves = Waves(state(stretch, value))
        except SolverError:
            return math.nan  # past the limit of a law, the map is blank
        limit = waves.short.limit()
        return limit if limit <= 0 else waves.weakest(specimen.half_length, refine=False)[0]

    first, second = (
        np.column_stack([_distances(partial(margin, stretch), values) for stretch in stretches])
        for margin in (long_wave, exact)
    )
    return StabilityMap(first, second, _binodal(specimen, values))


def _distances(margin: Callable[[float], float], values: Floats) -> Floats:
    """The signed distance to the nearest root, whose contour is right on a coarse grid too."""
    signs, span = np.sign([margin(value) for value in values]), np.ptp(values)
    roots = [
        scipy.optimize.brentq(margin, *values[index : index + 2], xtol=1e-4 * span)
        for index in np.flatnonzero(signs[:-1] * signs[1:] < 0)
    ]
    return np.asarray(signs * np.abs(values[:, None] - roots).min(axis=1, initial=span))


def _binodal(specimen: Specimen, values: Floats) -> Floats:
    if not specimen.section.is_homogeneous:
        return np.zeros((0, 2))
    states = {value: coexistence(specimen.at(value)) for value in values}
    for low, high in pairwise(values):
        # Bisect towards the critical point, where the curve turns.
        for _ in range(10 * ((states[low] is None) != (states[high] is None))):
            middle = (low + high) / 2
            states[middle] = coexistence(specimen.at(middle))
            alike = (states[middle] is None) == (states[low] is None)
            low, high = (middle, high) if alike else (low, middle)
    found = [(state.stretches, value) for value, state in states.items() if state]
    found.sort(key=lambda item: item[0][1] - item[0][0])
    thick = [(pair[0], value) for pair, value in reversed(found)]
    return np.reshape(thick + [(pair[1], value) for pair, value in found], (-1, 2))
