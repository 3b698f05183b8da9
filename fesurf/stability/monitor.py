"""The part of a branch that is stable to azimuthal modes, as far as it has been examined."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import groupby

from fesurf import stopwatch
from fesurf.continuation import Point
from fesurf.equilibrium.solution import Solution
from fesurf.errors import SolverError
from fesurf.results.off_axis import CriticalMode, Examination, OffAxis, kind_of
from fesurf.results.uniform_modes import uniform_mode
from fesurf.results.unscaling import unscaled_fluid
from fesurf.specimen import ScalarUnknowns, Specimen
from fesurf.theory.azimuthal.waves import WRINKLES
from fesurf.theory.azimuthal_onset import Neutral, Window, later_window, stable_window
from fesurf.theory.onset import exact_onset
from fesurf.theory.path import ACCURACY, UniformPath, UniformState


@dataclass(frozen=True)
class Crossing:
    """A scaled state that is neutral to an azimuthal mode. `row` is the first not before it."""

    scalars: ScalarUnknowns
    azimuthal: float
    row: int
    error: float
    wavelength: float | None = None  # of wrinkles that the mesh does not resolve

    def unscaled(self, specimen: Specimen) -> OffAxis:
        """Return the crossing in the user's system of units."""
        scalars, scales = self.scalars, specimen.scales
        kind, azimuthal = kind_of(self.azimuthal)
        return OffAxis(
            parameter=float(scalars.parameter * scales.parameter),
            azimuthal=azimuthal,
            kind=kind,
            stretch=float(scalars.stretch),
            stress=float(scalars.stress * scales.stress),
            row=self.row,
            error_estimate=float(self.error),
            wavelength=self.wavelength and self.wavelength * scales.length,
            **unscaled_fluid(specimen, scalars),
        )


@dataclass(frozen=True)
class Examined[S: Solution]:
    """What is known so far. A checkpoint stores it.

    The window `opens` later than the start if that is unstable. Until it does, it `closes` at
    that start, which `is_waiting`.
    """

    opens: Crossing | None = None
    closes: Crossing | None = None
    is_waiting: bool = False
    crease: float | None = None  # the parameter from which one may form
    gap: str = ""
    recent: tuple[tuple[int, S], ...] = ()  # the latest rows, all otherwise stable, by number
    skipped: int = 0  # of those, since the last that was examined
    is_complete: bool = True  # whether they reach back to where they became otherwise stable


@dataclass
class StabilityMonitor[S: Solution]:
    """Is shown the points of a branch, to examine them for azimuthal modes.

    This one asks the theory about the `path` of uniform states, and examines nothing else.
    """

    specimen: Specimen
    path: UniformPath | None = None
    examined: Examined[S] = field(default_factory=Examined)
    mode: CriticalMode | None = None  # at which the window closes, scaled
    seconds: float = 0.0

    @contextmanager
    def working(self) -> Iterator[None]:
        """Time some work. If it fails, the branch itself goes on."""
        started = stopwatch.now()
        try:
            yield
        except SolverError as error:
            self.examined = replace(self.examined, gap=self.examined.gap or str(error))
        finally:
            self.seconds += stopwatch.now() - started

    def begin(self) -> None:
        """Examine the uniform rows."""
        if (path := self.path) is None:
            return
        exact_onset(path)  # the trace needs it too, so its time is the trace's
        with self.working():
            window = stable_window(path)
            self.examined = Examined(
                opens=_crossing(path.known, window.opens) if window.opens else None,
                closes=self._closed(window, path.known),
                crease=window.crease.state.scalars.parameter if window.crease else None,
            )

    def see_uniform(self, points: list[Point[UniformState]], stable: list[bool], row: int) -> None:
        """Examine the uniform rows with which a branch goes on, from the number `row`."""
        if (path := self.path) is None or self.examined.closes is not None:
            return
        runs = groupby(zip(points, stable, strict=True), lambda pair: pair[1])
        stretches = [[point for point, _ in run] for is_stable, run in runs if is_stable]
        with self.working():
            window, known = later_window(path, stretches), self.examined
            if window.crease and known.crease is None:
                known = replace(known, crease=window.crease.state.scalars.parameter)
            self.examined = replace(known, closes=self._closed(window, points, row))

    def _closed(
        self, window: Window, points: list[Point[UniformState]], row: int = 0
    ) -> Crossing | None:
        """Return where a window among some rows closes; its mode is kept."""
        if (last := window.closes) is None:
            return None
        if last.wave != WRINKLES:
            self.mode = uniform_mode(self.specimen, last.point.state, last.wave)
        return _crossing(points, last, row)

    def begin_segment(self, origin: Point[S], row: int, is_bifurcation: bool) -> None:
        """Note the point from which a segment begins."""

    def see(self, point: Point[S], row: int) -> None:
        """Note the next point."""

    def catch_up(self) -> None:
        """Examine what has been put off, since the segment or the trace ends here."""

    def concluded(self) -> tuple[OffAxis | None, Examination]:
        """Return where the branch loses its axisymmetry, and the rest of what was found."""
        known, specimen = self.examined, self.specimen
        opens, closes = (
            each.unscaled(specimen) if each else None for each in (known.opens, known.closes)
        )
        crease = None if known.crease is None else float(known.crease * specimen.scales.parameter)
        return closes, Examination(self.seconds, opens, crease, known.gap)


def _crossing(points: list[Point[UniformState]], neutral: Neutral, first_row: int = 0) -> Crossing:
    point, error = neutral.point, max(neutral.point.error or 0.0, ACCURACY)
    row = first_row + sum(each.arclength < point.arclength for each in points)
    return Crossing(point.state.scalars, neutral.wave.azimuthal, row, error)
