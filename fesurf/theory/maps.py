"""Stability over a plane: the dispersion curve, and the boundaries over stretch and parameter."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise

import numpy as np

from fesurf.arrays import Floats
from fesurf.errors import SolverError
from fesurf.numerics.regions import Region, Witness, region
from fesurf.specimen import Specimen
from fesurf.theory.azimuthal.waves import AzimuthalWaves
from fesurf.theory.criticality import dispersion
from fesurf.theory.crossings import first_root
from fesurf.theory.maxwell import coexistence
from fesurf.theory.onset import margin_at
from fesurf.theory.path import Test, UniformPath
from fesurf.theory.uniform import Uniform, uniform
from fesurf.theory.waves import Waves


@dataclass(frozen=True)
class StabilityMap:
    """The unstable uniform states, over the stretch and a value."""

    long_wave: Region
    axisymmetric: Region
    any_shape: Region  # labelled by the m of a wave that is unstable; infinite for wrinkles
    binodal: Floats  # rows of a stretch and a value, in order along the curve


def dispersion_curves(path: UniformPath, wavenumbers: Floats) -> tuple[Floats, Floats, Floats]:
    """Return where each wave turns unstable: the parameter, the stretch, and the 1d parameter."""

    def neutral(tests: Iterable[Test]) -> Floats:
        points = (first_root(path, test) for test in tests)
        found = (point.state.scalars if point else None for point in points)
        return np.array([(s.parameter, s.stretch) if s else (np.nan, np.nan) for s in found]).T

    exact, stretch = neutral(map(margin_at, wavenumbers))
    if not path.specimen.cross_section.is_homogeneous:
        return exact, stretch, np.full_like(exact, np.nan)
    return exact, stretch, neutral(map(_dispersion_at, wavenumbers))[0]


def shortest_unstable(path: UniformPath) -> float:
    """Return about the largest wavenumber that is unstable anywhere on a path, or 0."""
    found = 0.0
    for point in path:
        if point.state.waves.short.limit() > 0:  # or else all short waves are unstable
            found = max(found, point.state.waves.shortest_unstable(math.inf))
    return found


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
    plane = _Plane(specimen)
    searches = plane.long_wave, plane.axisymmetric, plane.any_shape
    long_wave, axisymmetric, any_shape = (region(each, stretches, values) for each in searches)
    return StabilityMap(long_wave, axisymmetric, any_shape, _binodal(specimen, values))


class _Plane:
    """The uniform states over a stretch and a value. Each search gives a wave that is unstable."""

    def __init__(self, specimen: Specimen) -> None:
        self._length = specimen.half_length
        self._state = cache(partial(uniform, specimen))
        self._last_found: Witness | None = None
        self.axisymmetric = cache(self._axisymmetric)

    def _judged[T](self, judge: Callable[[Uniform], T], stretch: float, value: float) -> T | None:
        """Return what a function says of a state. Past the limit of a law, the map is blank."""
        if not math.isnan((state := self._state(stretch, value)).stress):
            with suppress(SolverError):
                return judge(state)
        return None

    def _witness(self, azimuthal: float, margin: Callable[[Uniform], float]) -> Witness:
        def function(stretch: float, value: float) -> float:
            found = self._judged(margin, stretch, value)
            return math.nan if found is None else found

        return Witness(azimuthal, function)

    def long_wave(self, stretch: float, value: float) -> Witness | None:
        """Try the infinitely long wave."""
        witness = self._witness(0, lambda state: state.stiffness)
        return witness if witness.function(stretch, value) < 0 else None

    def _axisymmetric(self, stretch: float, value: float) -> Witness | None:
        def search(state: Uniform) -> Witness | None:
            if (waves := Waves(state)).short.limit() <= 0:
                return self._witness(math.inf, lambda other: Waves(other).short.limit())
            margin, k = waves.weakest(self._length)
            return self._witness(0, lambda other: Waves(other).margin(k)) if margin < 0 else None

        return self._judged(search, stretch, value)

    def any_shape(self, stretch: float, value: float) -> Witness | None:
        """Try all waves. That of the last search comes first, since it often serves again."""

        def search(state: Uniform) -> Witness | None:
            margin, wave = AzimuthalWaves(state).glance(self._length)
            if margin >= 0:
                return None
            self._last_found = self._witness(
                wave.azimuthal, lambda other: AzimuthalWaves(other).margin(wave)
            )
            return self._last_found

        if (witness := self.axisymmetric(stretch, value)) is not None:
            return witness
        if self._last_found is not None and self._last_found.function(stretch, value) < 0:
            return self._last_found
        self._last_found = None
        return self._judged(search, stretch, value)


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
