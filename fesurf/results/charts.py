"""The curves behind the plots of `fesurf onset`, in the units in which they are shown."""

from dataclasses import dataclass

from fesurf.arrays import Floats
from fesurf.case.units import Unit
from fesurf.results.display import Display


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
    """Uniform states over the stretch and the values of one key. A negative margin is unstable."""

    key: str
    unit: Unit
    stretches: Floats
    values: Floats
    exact: Floats  # margins by value and stretch
    long_wave: Floats
    binodal: Floats  # rows of a stretch and a value, in order along the curve
    onset: tuple[float, float] | None  # a stretch and a value
