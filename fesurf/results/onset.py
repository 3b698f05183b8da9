"""Where and how the uniform state loses stability."""

import dataclasses
import math
from dataclasses import dataclass, field

from fesurf.case.units import Unit
from fesurf.jsonable import Json
from fesurf.results.display import Display, Report
from fesurf.results.fluid import MayBeFilled
from fesurf.results.off_axis import AXISYMMETRIC, CriticalMode, OffAxis, in_words

_LOSSES = {
    "lopsided": "the mirror symmetry is lost",
    "symmetric": "a mirror-symmetric mode becomes unstable",
    "fold": "a fold, at which the specimen jumps",
}


@dataclass(frozen=True)
class LongWave(MayBeFilled):
    """The paper's onset, Φ'' = 0. `shape` is "neck" or "bulge"; `stretch_min` is λ_min."""

    parameter: float
    stretch: float
    stress: float
    shape: str
    stretch_min: float | None
    subcritical: bool | None


@dataclass(frozen=True)
class Exact(MayBeFilled):
    """The first unstable wave in 3d.

    `wavenumber` is per reference length, and `wavelength` is the deformed one. `mode` counts the
    half waves in a finite half cylinder. The longest wave of an infinite one has no wavelength.
    With bonded or free ends there are no waves, and `loss` says how stability is lost: "lopsided",
    "symmetric" or "fold".
    """

    parameter: float
    stretch: float | None  # a [body] has neither
    stress: float | None
    wavenumber: float | None
    mode: int | None
    wavelength: float | None
    error_estimate: float = 0.0
    loss: str | None = None


@dataclass(frozen=True)
class First(MayBeFilled):
    """The first instability of any shape: the wave cos mΘ cos kZ, whose m is `azimuthal`.

    `kind` is "neck", "bulge" or "beads" (m = 0), "buckling" (m = 1), "out-of-round" (m ≥ 2), or
    "wrinkles": the limit of short waves, which has neither m nor k. With bonded or free ends, and
    in a body, k is the mean one along the surfaces that resist bending, if any do. `mode` counts
    the half waves in a finite half cylinder.
    """

    parameter: float
    stretch: float | None  # a [body] has neither this nor a stress
    kind: str
    azimuthal: int | None
    wavenumber: float | None
    error_estimate: float
    stress: float | None
    mode: int | None = None

    def along_axis(self, display: Display) -> str:
        """Return the end of a sentence on how an azimuthal mode varies along the axis."""
        if not self.azimuthal or self.wavenumber is None or self.stretch is None:
            return ""
        if not self.wavenumber:
            is_bow = self.azimuthal == 1 and self.mode is None
            return ", in an infinitely long wave" if is_bow else ", uniformly along the axis"
        wavelength = display.length.show(2 * math.pi * self.stretch / self.wavenumber, 5)
        return f", with a deformed wavelength of {wavelength} along the axis"


@dataclass(frozen=True)
class ShortWave(MayBeFilled):
    """Where arbitrarily short waves turn unstable, before any of a finite length: wrinkles."""

    parameter: float
    stretch: float
    stress: float


@dataclass(frozen=True)
class Maxwell:
    """Two phases that coexist, the thick one first. `radii` are over the reference radius.

    The last three are those of a tube's channel.
    """

    parameter: float
    stress: float
    stretches: tuple[float, float]
    radii: tuple[float, float]
    amplitude: float
    pressure: float | None = None
    volumes: tuple[float, float] | None = None
    inner_radii: tuple[float, float] | None = None

    def describe(self, display: Display) -> str:
        """Return one line on the state."""
        is_shown = display.vary in ("stress", "stretch", "pressure")
        parts = [] if is_shown else [display.at(self.parameter)]
        if self.pressure is not None and self.volumes is not None:
            parts.append(f"pressure {display.stress.show(self.pressure)}")
            parts.append(f"volumes {self.volumes[0]:.7g} and {self.volumes[1]:.7g}")
        parts.append(f"stress {display.stress.show(self.stress)}")
        parts.append(f"stretches {self.stretches[0]:.7g} and {self.stretches[1]:.7g}")
        parts.append(f"amplitude {self.amplitude:.7g}")
        return f"Maxwell state (two coexisting phases): {', '.join(parts)}"


@dataclass(frozen=True)
class Growth:
    """The axisymmetric wave that grows fastest at the stop, as exp(`rate` t).

    Its other numbers are like those of the exact onset.
    """

    rate: float
    wavenumber: float
    wavelength: float | None
    mode: int | None
    error_estimate: float

    def describe(self, display: Display, time: Unit) -> str:
        """Return one line on the wave."""
        wave = "the longest"
        if self.wavelength is not None:
            wave = f"deformed wavelength {display.length.show(self.wavelength, 5)}"
        rate = f"{self.rate * time.size:.7g}" + (f" per {time.text}" if time.text else "")
        mode = f"mode {self.mode}, " if self.mode else ""
        return f"Fastest-growing wave at the stop: {mode}{wave}, growing at the rate {rate}"


@dataclass(frozen=True)
class OnsetResult(Report):
    """The result of `onset`. What does not exist between start and stop is None.

    Numbers are in SI if the case has units, and else in the case's own system. With bonded or free
    ends there are only `first` and `exact`.

    Attributes:
        first: The first instability of any shape. It comes after `stable_from`.
        stable_from: Where a start that is unstable to an azimuthal mode becomes stable.
        long_wave: Where infinitely long waves become unstable.
        exact: The first unstable axisymmetric wave in 3d.
        short_wave: Where arbitrarily short waves become unstable, if those come first.
        maxwell: The two phases that can coexist.
        growth: The fastest wave at the stop, if the case has dynamics.
        critical_mode: The shape of the first instability.
        error_estimate: The largest relative error of these numbers.
        model: "theory", or "fe" with bonded or free ends.
        warnings: Sentences on what a reader of the numbers should know.
    """

    long_wave: LongWave | None
    exact: Exact | None
    maxwell: Maxwell | None
    warnings: tuple[str, ...]
    display: Display = field(repr=False)
    short_wave: ShortWave | None = None
    error_estimate: float = 0.0
    model: str = "theory"
    first: First | None = None
    stable_from: OffAxis | None = None
    critical_mode: CriticalMode | None = field(default=None, repr=False, compare=False)
    growth: Growth | None = None
    time_unit: Unit | None = field(default=None, repr=False)  # None with no [dynamics]

    def summary(self) -> Json:
        """Return what `--json` prints."""
        values = dataclasses.asdict(dataclasses.replace(self, critical_mode=None))
        del values["display"], values["critical_mode"], values["time_unit"]
        if self.time_unit is None:
            del values["growth"]
        return {"format": 1, "first": None} | values

    @property
    def words(self) -> str:
        """What the specimen does first."""
        if self.first is None:
            return "stays stable"
        if self.first.azimuthal == 0 and self.exact and self.exact.loss == "lopsided":
            return "breaks its mirror symmetry"
        return in_words(self.first.kind, self.first.azimuthal)

    def _lines(self) -> list[str]:
        lines = ["First instability: none between start and stop"]
        if (first := self.first) is not None:
            where = self.display.at(first.parameter) + first.along_axis(self.display)
            lines = [f"First instability: the specimen {self.words} at {where}"]
        lines += [self.stable_from.as_opening(self.display)] if self.stable_from else []
        if first is not None and first.kind not in AXISYMMETRIC and not self._wrinkles_axially:
            lines.append("If the specimen kept its axial symmetry:")
        lines += self._by_elements() if self.model == "fe" else self._by_theory()
        if self.first or self.exact or self.short_wave or self.long_wave:
            lines.append(f"Error estimate: {self.error_estimate:.0e} (relative)")
        return lines

    @property
    def _wrinkles_axially(self) -> bool:
        first, short = self.first, self.short_wave
        return first is not None and short is not None and first.parameter == short.parameter

    def _by_elements(self) -> list[str]:
        if (exact := self.exact) is None:
            return ["Onset by finite elements: none between start and stop"]
        return [
            f"Onset by finite elements: {self.display.at(exact.parameter)}, "
            f"stretch {exact.stretch:.7g}{exact.of_fluid(self.display)}, "
            f"{_LOSSES[exact.loss or '']}"
        ]

    def _by_theory(self) -> list[str]:
        display, lines = self.display, []
        if (short := self.short_wave) is not None:
            lines.append(
                f"Exact onset: {display.at(short.parameter)}, stretch {short.stretch:.7g}, "
                "wrinkles of no definite wavelength"
            )
        elif (exact := self.exact) is None:
            lines.append("Exact onset: none between start and stop")
        else:
            wave = "infinitely long waves"
            if exact.wavelength is not None:
                wave = f"deformed wavelength {display.length.show(exact.wavelength, 5)}"
            mode = f"mode {exact.mode}, " if exact.mode else ""
            lines.append(
                f"Exact onset: {display.at(exact.parameter)}, "
                f"stretch {exact.stretch:.7g}{exact.of_fluid(display)}, {mode}{wave}"
            )
        if (long := self.long_wave) is None:
            lines.append("Long-wave onset: none between start and stop")
        else:
            kind = {True: "subcritical ", False: "supercritical ", None: ""}[long.subcritical]
            least = f" (λ_min = {long.stretch_min:.6g})" if long.stretch_min else ""
            lines.append(
                f"Long-wave onset: {display.at(long.parameter)}, stretch "
                f"{long.stretch:.7g}{long.of_fluid(display)}, a {kind}{long.shape}{least}"
            )
        if self.maxwell is not None:
            lines.append(self.maxwell.describe(display))
        if self.time_unit is not None:
            none = "Fastest-growing wave at the stop: none"
            lines.append(self.growth.describe(display, self.time_unit) if self.growth else none)
        return lines
