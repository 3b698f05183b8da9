"""What the theory finds, in the user's system of units."""

import math
from dataclasses import replace
from typing import TypedDict

from fesurf.continuation import Point
from fesurf.results.onset import Exact, Maxwell
from fesurf.specimen import Controls, Specimen
from fesurf.theory.maxwell import maxwell_state
from fesurf.theory.onset import Critical
from fesurf.theory.path import ACCURACY, UniformState
from fesurf.theory.tube_maxwell import tube_maxwell_state
from fesurf.theory.tube_phases import TubeCoexistence


def unscaled_controls(specimen: Specimen, point: Point[UniformState]) -> tuple[float, float, float]:
    """The parameter, the stretch and the stress of a state, in the user's system of units."""
    scales, controls = specimen.scales, point.state.controls
    parameter, stress = controls.parameter * scales.parameter, controls.stress * scales.stress
    return float(parameter), float(controls.stretch), float(stress)


class OfFluid(TypedDict, total=False):
    """The keywords that a result has of a fluid."""

    pressure: float
    volume: float


def unscaled_fluid(specimen: Specimen, controls: Controls) -> OfFluid:
    """Its pressure and its volume, if there is one."""
    if not specimen.fluid.is_present:
        return {}
    pressure = controls.pressure * specimen.scales.stress
    return {"pressure": float(pressure), "volume": float(controls.volume)}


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
        **unscaled_fluid(specimen, critical.point.state.controls),
    )


def unscaled_maxwell(specimen: Specimen) -> Maxwell | None:
    """The Maxwell state between start and stop, in the user's system of units."""
    found = (tube_maxwell_state if specimen.section.channel else maxwell_state)(specimen)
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
