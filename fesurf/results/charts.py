"""The curves that `fesurf onset` plots and tabulates, in SI if the case has units."""

import math
from dataclasses import dataclass

import numpy as np

from fesurf.arrays import Floats
from fesurf.case.units import Unit
from fesurf.jsonable import Json
from fesurf.results.display import Display
from fesurf.results.off_axis import kind_of
from fesurf.theory.maps import StabilityMap


@dataclass(frozen=True)
class Wavenumbers:
    """Rising wavenumbers per reference length, of which some fit the length of the cylinder."""

    values: Floats
    modes: Floats  # the number of half waves; NaN for a wave that does not fit

    @property
    def fit(self) -> np.ndarray:
        """Whether each fits."""
        return np.asarray(np.isfinite(self.modes))

    def records(self, stretch: Floats | float, /, **columns: Floats) -> list[Json]:
        """Return a row for each wave: its deformed wavelength, and its value in some columns."""
        with np.errstate(divide="ignore"):
            table = {"wavelength": 2 * math.pi * stretch / self.values} | columns
        return [
            {"wavenumber": float(k), "mode": int(mode) if math.isfinite(mode) else None}
            | {name: float(v[i]) if math.isfinite(v[i]) else None for name, v in table.items()}
            for i, (k, mode) in enumerate(zip(self.values, self.modes, strict=True))
        ]


@dataclass(frozen=True)
class DispersionChart:
    """The parameter at which each wave turns unstable; NaN where it does not."""

    display: Display
    waves: Wavenumbers
    exact: Floats
    stretch: Floats
    reduced: Floats
    onset: tuple[float, float] | None  # a wavenumber and a value
    stop: float

    def records(self) -> list[Json]:
        """Return the rows of `dispersion.csv`."""
        columns = {"parameter": self.exact, "stretch": self.stretch, "parameter_1d": self.reduced}
        return self.waves.records(self.stretch, **columns)


@dataclass(frozen=True)
class StabilityChart:
    """Uniform states over the stretch and the values of one key."""

    key: str
    unit: Unit
    stretches: Floats
    values: Floats  # scaled, as in the map
    scale: float  # of one such value
    map: StabilityMap
    varies_stretch: bool  # whether the loading crosses the map sideways
    onset: tuple[float, float] | None  # a stretch and a value

    def records(self) -> list[Json]:
        """Return the rows of `stability_map.csv`: the points of each curve, in order along it."""
        curves = {
            "any_shape": self.map.any_shape.curves,
            "axisymmetric": self.map.axisymmetric.curves,
            "long_wave": self.map.long_wave.curves,
            "binodal": [np.pad(self.map.binodal, [(0, 0), (0, 1)])],
        }
        return [
            {"curve": name, "piece": piece, "stretch": stretch, self.key: value * self.scale}
            | dict(
                zip(("kind", "azimuthal"), kind_of(m) if m else ("axisymmetric", 0), strict=True)
            )
            for name, pieces in curves.items()
            for piece, points in enumerate(pieces)
            for stretch, value, m in points.tolist()
        ]


@dataclass(frozen=True)
class GrowthChart:
    """How fast each wave grows at the stop; 0 if it is stable."""

    display: Display
    time_unit: Unit
    waves: Wavenumbers
    rates: Floats
    stretch: float
    fastest: tuple[float, float]  # a wavenumber and a rate

    def records(self) -> list[Json]:
        """Return the rows of `growth.csv`."""
        return self.waves.records(self.stretch, rate=self.rates)
