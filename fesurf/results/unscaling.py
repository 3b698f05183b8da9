"""What the theory finds, in the user's system of units."""

import math
from dataclasses import replace
from typing import TypedDict

from fesurf.continuation import Point
from fesurf.results.onset import Exact, Maxwell
from fesurf.specimen import ScalarUnknowns, Specimen
from fesurf.theory.maxwell import maxwell_state
from fesurf.theory.onset import Critical
from fesurf.theory.path import ACCURACY, UniformState
from fesurf.theory.tube_maxwell import tube_maxwell_state
from fesurf.theory.tube_phases import TubeCoexistence


def unscaled_scalars(specimen: Specimen, point: Point[UniformState]) -> tuple[float, float, float]:
    """Return the parameter, the stretch and the stress of a state, in the user's units."""
    scales, scalars = specimen.scales, point.state.scalars
    parameter, stress = scalars.parameter * scales.parameter, scalars.stress * scales.stress
    return float(parameter), float(scalars.stretch), float(stress)


class OfFluid(TypedDict, total=False):
    """The keywords that a result has of a fluid."""

    pressure: float
    volume: float


def unscaled_fluid(specimen: Specimen, scalars: ScalarUnknowns) -> OfFluid:
    """Return the pressure and the volume of the fluid, if there is one."""
    if not specimen.fluid.is_present:
        return {}
    pressure = scalars.pressure * specimen.scales.stress
    return {"pressure": float(pressure), "volume": float(scalars.volume)}


def unscaled_onset(specimen: Specimen, critical: Critical) -> Exact:
    """Return an exact onset in the user's system of units."""
    parameter, stretch, stress = unscaled_scalars(specimen, critical.point)
    wavenumber = critical.wavenumber / specimen.scales.length
    return Exact(
        parameter=parameter,
        stretch=stretch,
        stress=stress,
        wavenumber=wavenumber,
        mode=critical.mode(specimen.half_length) if math.isfinite(specimen.half_length) else None,
        wavelength=2 * math.pi * stretch / wavenumber if wavenumber else None,
        error_estimate=max(critical.point.error or 0.0, ACCURACY),
        **unscaled_fluid(specimen, critical.point.state.scalars),
    )


def unscaled_maxwell(specimen: Specimen) -> Maxwell | None:
    """Return the Maxwell state between start and stop, in the user's system of units."""
    found = (tube_maxwell_state if specimen.cross_section.channel else maxwell_state)(specimen)
    if found is None:
        return None
    (parameter, state), scales = found, specimen.scales
    maxwell = Maxwell(
        parameter * scales.parameter,
        state.stress * scales.stress,
        state.stretches,
        state.radii,
        state.amplitude,
    )
    if not isinstance(state, TubeCoexistence):
        return maxwell
    pressure = state.pressure * scales.stress
    return replace(maxwell, pressure=pressure, volumes=state.volumes, inner_radii=state.inner_radii)
