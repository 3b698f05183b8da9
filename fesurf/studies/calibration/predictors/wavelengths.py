"""The spacing of beads on a long specimen, far from its ends."""

import math
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.errors import SolverError
from fesurf.specimen import Specimen
from fesurf.specimen.ends import Sliding
from fesurf.studies.calibration.cylinders import Cylinders
from fesurf.theory.growth import fastest_wave
from fesurf.theory.maps import widened
from fesurf.theory.onset import exact_onset
from fesurf.theory.start import reached, stable_path, states_at_start
from fesurf.theory.uniform import uniform_at
from fesurf.theory.waves import Waves

_LONGEST = 1e3  # radii: the half wave that stands for an infinite one


def wavelengths(experiment: Cylinders, values: Floats) -> Floats:
    """Return the predicted wavelength of each row in which one has been measured."""
    found, rows = np.full(len(experiment.stops), np.nan), experiment.beaded
    if experiment.case.dynamics is None:  # specimens that differ only in their stop share an onset
        for group in experiment.alike(rows) if rows else ():
            found[group] = _wavelength(experiment.loaded(values, group[0]))
    else:
        found[rows] = [_wavelength(experiment.specimen(values, row)) for row in rows]
    return np.asarray(found * experiment.lengths)


def _wavelength(specimen: Specimen) -> float:
    """Return the wavelength of the fastest wave at the stop, or with no dynamics at onset.

    It is deformed and scaled, and no more than that of the longest wave that fits the specimen.
    """
    endless = replace(specimen, half_length=math.inf, ends=Sliding())
    try:
        wave = _fastest(endless) if specimen.dynamics else _first(endless)
    except SolverError:
        wave = None
    stretch, wavenumber = wave or (specimen.load.nominal_stretch, 0.0)
    longest = math.pi / min(specimen.half_length, _LONGEST)
    return float(2 * math.pi * stretch / max(wavenumber, longest))


def _first(specimen: Specimen) -> tuple[float, float] | None:
    """Return the stretch and the wavenumber, if a wave ever grows."""
    path = stable_path(widened(specimen, 3.0))
    onset = exact_onset(path) if path else None
    if onset is None or onset.wrinkles:
        return None
    return onset.point.state.scalars.stretch, onset.wavenumber


def _fastest(specimen: Specimen) -> tuple[float, float] | None:
    """Return the wavelength of the fastest wave at the stop."""
    assert specimen.dynamics is not None
    onward = specimen.stop - specimen.start or 1.0
    there = replace(specimen, start=specimen.stop, stops=(specimen.stop + onward,))
    scalars = reached(there, states_at_start(there))
    waves = Waves(uniform_at(there, scalars))
    wave = fastest_wave(waves, specimen.dynamics, math.inf) if waves.short.limit() > 0 else None
    return (scalars.stretch, wave.wavenumber) if wave else None
