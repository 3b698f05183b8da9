"""What the theory finds, in the user's system of units."""

import math

from fesurf.numerics.continuation import Point
from fesurf.results.onset import Exact, Maxwell
from fesurf.specimen import Specimen
from fesurf.theory.maxwell import maxwell_state
from fesurf.theory.onset import Critical
from fesurf.theory.path import ACCURACY, UniformState


def unscaled_controls(specimen: Specimen, point: Point[UniformState]) -> tuple[float, float, float]:
    """The parameter, the stretch and the stress of a state, in the user's system of units."""
    scales, controls = specimen.scales, point.state.controls
    parameter, stress = controls.parameter * scales.parameter, controls.stress * scales.stress
    return float(parameter), float(controls.stretch), float(stress)


def unscaled_onset(specimen: Specimen, critical: Critical) -> Exact:
    """An exact onset in the user's system of units."""
    parameter, stretch, stress = unscaled_controls(specimen, critical.point)
    wavenumber = critical.wavenumber / specimen.scales.length
    return Exact(
        parameter=parameter,
        stretch=stretch,
        stress=stress,
        wavenumber=wavenumber,
        mode=critical.mode(specimen.half_length) if math.isfinite(specimen.half_length) else None,
        wavelength=2 * math.pi * stretch / wavenumber if wavenumber else None,
        error_estimate=max(critical.point.error or 0.0, ACCURACY),
    )


def unscaled_maxwell(specimen: Specimen) -> Maxwell | None:
    """The Maxwell state between start and stop, in the user's system of units."""
    found = maxwell_state(specimen)
    if found is None:
        return None
    (parameter, state), scales = found, specimen.scales
    return Maxwell(
        parameter * scales.parameter,
        state.stress * scales.stress,
        state.stretches,
        state.radii,
        state.amplitude,
    )
