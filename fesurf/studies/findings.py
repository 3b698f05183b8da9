"""What the theory says of a case, in the user's terms; `onset` and `run` both report it."""

import math

import numpy as np

from fesurf.case import Case, Specimen
from fesurf.equilibrium.loading import PARAMETER, STRESS, STRETCH
from fesurf.errors import InputError, SolverError
from fesurf.results.display import Display
from fesurf.results.onset import Exact, Maxwell
from fesurf.theory.maxwell import maxwell_state
from fesurf.theory.onset import Critical, stable_path
from fesurf.theory.path import UniformPath

_THIN_TUBE = 0.5  # inner over outer radius


def starting_path(
    case: Case, specimen: Specimen, display: Display
) -> tuple[UniformPath, list[str]]:
    """The uniform path from its first stable state, and the warnings that go with the case."""
    start = display.at(case.loading.start)
    try:
        path = stable_path(specimen)
    except SolverError as error:
        raise InputError(
            f"loading.start: at {start}, {error}; change the loading or the law"
        ) from None
    if path is None:
        raise InputError(
            f"loading.start: the uniform state is unstable at {start} and all the way to the "
            "stop; choose a start at which the cylinder is stable"
        )
    warnings, first = [], next(iter(path)).state.controls[PARAMETER]
    if not math.isclose(first, specimen.start, rel_tol=1e-12, abs_tol=1e-14):
        warnings.append(
            f"The uniform state is unstable at the start, {start}; the path begins where it "
            f"becomes stable, at {display.at(first * specimen.scales.parameter)}."
        )
    if specimen.core == "hollow" and specimen.inner_radius >= _THIN_TUBE:
        warnings.append(
            "A thin free tube may go out of round first, which an axisymmetric model cannot show."
        )
    return path, warnings


def compression(specimen: Specimen, stresses: list[float]) -> list[str]:
    """A warning if any of some scaled stresses is compressive."""
    harmless = max(1e-9, 1e-3 / specimen.half_length**2)  # thousands of times below Euler's load
    if specimen.core == "rigid" or np.min(stresses, initial=0.0) > -harmless:
        return []
    return [
        "The cylinder is in net compression on part of the path, and may buckle sideways first, "
        "which an axisymmetric model cannot show."
    ]


def beading(specimen: Specimen, exact: Exact | None, display: Display) -> list[str]:
    """A warning if a solid cylinder gives way at a finite wavelength."""
    if exact is None or specimen.core != "solid" or exact.wavelength is None or exact.mode == 1:
        return []
    length = display.length.show(exact.wavelength, 4)
    return [
        f"Beading comes before the long-wave onset: waves {length} long go unstable at "
        f"{display.at(exact.parameter)}, which the 1d model misses."
    ]


def unscaled_onset(specimen: Specimen, critical: Critical) -> Exact:
    """An exact onset in the user's system of units."""
    scales, controls = specimen.scales, critical.point.state.controls
    wavenumber, stretch = critical.wavenumber / scales.length, float(controls[STRETCH])
    return Exact(
        parameter=float(controls[PARAMETER] * scales.parameter),
        stretch=stretch,
        stress=float(controls[STRESS] * scales.stress),
        wavenumber=wavenumber,
        mode=critical.mode(specimen.half_length) if math.isfinite(specimen.half_length) else None,
        wavelength=2 * math.pi * stretch / wavenumber if wavenumber else None,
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
