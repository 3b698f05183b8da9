"""The fastest wave at the stop of a case with dynamics."""

import math

from fesurf.results.onset import Growth
from fesurf.theory.growth import fastest_wave
from fesurf.theory.path import ACCURACY, UniformPath

NO_UNIFORM_STATE = "A growth rate is that of a uniform state; with these ends, evolve shows it."


def growth(path: UniformPath) -> tuple[Growth | None, list[str]]:
    """Return the fastest wave at the stop if there is one, and the warnings on it."""
    specimen, dynamics = path.specimen, path.specimen.dynamics
    if dynamics is None:
        return None, []
    state, length, scales = list(path)[-1].state, specimen.half_length, specimen.scales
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
