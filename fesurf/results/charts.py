"""The curves behind the plots of `fesurf onset`, in the units in which they are shown."""

from dataclasses import dataclass

from fesurf.arrays import Floats
from fesurf.case.units import Unit
from fesurf.results.display import Display
from fesurf.theory.maps import StabilityMap


@dataclass(frozen=True)
class DispersionChart:
    """The parameter at which each wave turns unstable; NaN where it does not."""

    display: Display
    wavenumbers: Floats
    exact: Floats
    reduced: Floats
    fitting: tuple[Floats, Floats] | None  # the wavenumbers that fit the length, and their values
    onset: tuple[float, float] | None  # a wavenumber and a value


@dataclass(frozen=True)
class StabilityChart:
    """Uniform states over the stretch and the values of one key."""

    key: str
    unit: Unit
    stretches: Floats
    values: Floats  # scaled, as in the map
    size: float  # of one such value, in the unit
    map: StabilityMap
    varies_stretch: bool  # whether the loading crosses the map sideways
    onset: tuple[float, float] | None  # a stretch and a value


@dataclass(frozen=True)
class GrowthChart:
    """How fast each wave grows at the stop. Each pair is of wavenumbers and rates."""

    display: Display
    time_unit: Unit
    curve: tuple[Floats, Floats]
    fitting: tuple[Floats, Floats]  # the waves that fit the length
    fastest: tuple[float, float]
