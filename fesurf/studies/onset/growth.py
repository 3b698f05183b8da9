"""The fastest wave at the stop of a case with dynamics."""

import math

import numpy as np

from fesurf.arrays import Floats
from fesurf.case import Case
from fesurf.results.charts import GrowthChart
from fesurf.results.display import Display
from fesurf.results.onset import Growth
from fesurf.theory.growth import fastest_wave, growth_rates
from fesurf.theory.path import ACCURACY, UniformPath, UniformState

NO_UNIFORM_STATE = "A growth rate is that of a uniform state; with these ends, evolve shows it."
_WAVES = 120  # along the curve of the rate
_MAX_MARKED = 60  # modes; more would merge into a line


def _at_stop(path: UniformPath) -> UniformState:
    return list(path)[-1].state


def growth(path: UniformPath) -> tuple[Growth | None, list[str]]:
    """Return the fastest wave at the stop if there is one, and the warnings on it."""
    specimen, dynamics = path.specimen, path.specimen.dynamics
    if dynamics is None:
        return None, []
    state, length, scales = _at_stop(path), specimen.half_length, specimen.scales
    if path.failure is not None:
        return None, ["There is no growth rate, since the uniform states do not reach the stop."]
    if state.waves.short.limit() <= 0:
        return None, ["There is no fastest wave: at the stop, arbitrarily short ones are unstable."]
    if (wave := fastest_wave(state.waves, dynamics, length)) is None:
        return None, []
    finer = fastest_wave(path.problem.refined().state_at(state.scalars).waves, dynamics, length)
    wavenumber = wave.wavenumber / scales.length
    found = Growth(
        rate=wave.rate / scales.time,
        wavenumber=wavenumber,
        wavelength=2 * math.pi * float(state.scalars.stretch) / wavenumber if wavenumber else None,
        mode=round(wave.wavenumber * length / math.pi) if math.isfinite(length) else None,
        error_estimate=max(abs(finer.rate / wave.rate - 1), ACCURACY) if finer else 1.0,
    )
    return found, []


def chart(case: Case, path: UniformPath, display: Display, fastest: Growth) -> GrowthChart:
    """Return the rate of each wave, up to just past the shortest that grows."""
    specimen, waves, unit = path.specimen, _at_stop(path).waves, case.unit("dynamics.duration")
    assert specimen.dynamics is not None
    scales, spacing = specimen.scales, math.pi / specimen.half_length
    reach = 1.35 * max(waves.shortest_unstable(math.inf), fastest.wavenumber * scales.length)
    count, dynamics = int(reach / spacing) if spacing else 0, specimen.dynamics

    def shown(wavenumbers: Floats) -> tuple[Floats, Floats]:
        rates = growth_rates(waves, dynamics, wavenumbers)
        return wavenumbers * display.length.size / scales.length, rates * unit.size / scales.time

    curve = shown(np.linspace(0, reach, _WAVES + 1))
    fitting = shown(spacing * np.arange(1.0, count + 1) if count <= _MAX_MARKED else np.zeros(0))
    top = fastest.wavenumber * display.length.size, fastest.rate * unit.size
    return GrowthChart(display, unit, curve, fitting, top)
