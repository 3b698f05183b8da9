"""Stability over a plane: the dispersion curve, and the boundaries over stretch and parameter."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise

import numpy as np

from fesurf.arrays import Floats
from fesurf.errors import SolverError
from fesurf.numerics.regions import Region, region
from fesurf.specimen import Specimen
from fesurf.theory.azimuthal.waves import AzimuthalWaves
from fesurf.theory.criticality import dispersion
from fesurf.theory.crossings import first_root
from fesurf.theory.maxwell import coexistence
from fesurf.theory.onset import margin_at
from fesurf.theory.path import Test, UniformPath
from fesurf.theory.uniform import uniform
from fesurf.theory.waves import Waves


@dataclass(frozen=True)
class StabilityMap:
    """The unstable uniform states, over the stretch and a value."""

    long_wave: Region
    axisymmetric: Region
    any_shape: Region  # labelled by the m of a wave that is unstable; infinite for wrinkles
    binodal: Floats  # rows of a stretch and a value, in order along the curve


def dispersion_curves(path: UniformPath, wavenumbers: Floats) -> tuple[Floats, Floats]:
    """Return the parameter at which each wave turns unstable: in 3d, and in the 1d model."""

    def neutral(tests: Iterable[Test]) -> Floats:
        points = (first_root(path, test) for test in tests)
        return np.array([point.state.scalars.parameter if point else np.nan for point in points])

    exact = neutral(map(margin_at, wavenumbers))
    if not path.specimen.cross_section.is_homogeneous:
        return exact, np.full_like(exact, np.nan)
    return exact, neutral(map(_dispersion_at, wavenumbers))


def _dispersion_at(wavenumber: float) -> Test:
    return lambda state: dispersion(state.uniform, wavenumber)


def widened(specimen: Specimen, factor: float) -> Specimen:
    """Return the loading taken further, but only most of the way to a bound of the parameter."""
    stop = specimen.start + factor * (specimen.stop - specimen.start)
    bound = specimen.parameter_range.high if stop > specimen.start else specimen.parameter_range.low
    most = specimen.stop + 0.7 * (bound - specimen.stop)
    stop = min(stop, most, key=lambda value: abs(value - specimen.stop))
    return replace(specimen, stops=(stop,), reports=())


def stability_map(specimen: Specimen, stretches: Floats, values: Floats) -> StabilityMap:
    """Return the map over the values of the law parameter that the specimen varies."""
    state, length = cache(partial(uniform, specimen)), specimen.half_length

    def long_wave(stretch: float, value: float) -> float | None:
        return 0 if state(stretch, value).stiffness < 0 else None

    @cache
    def axisymmetric(stretch: float, value: float) -> float | None:
        if math.isnan(state(stretch, value).stress):
            return None
        with suppress(SolverError):  # past the limit of a law, the map is blank
            waves = Waves(state(stretch, value))
            if waves.short.limit() <= 0:
                return math.inf
            return 0 if waves.weakest(length, refine=False)[0] < 0 else None
        return None

    def any_shape(stretch: float, value: float) -> float | None:
        if (on_axis := axisymmetric(stretch, value)) is not None or math.isnan(
            state(stretch, value).stress
        ):
            return on_axis
        with suppress(SolverError):
            margin, wave = AzimuthalWaves(state(stretch, value)).glance(length)
            return wave.azimuthal if margin < 0 else None
        return None

    return StabilityMap(
        long_wave=region(long_wave, stretches, values),
        axisymmetric=region(axisymmetric, stretches, values),
        any_shape=region(any_shape, stretches, values),
        binodal=_binodal(specimen, values),
    )


def _binodal(specimen: Specimen, values: Floats) -> Floats:
    if not specimen.cross_section.is_homogeneous:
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
