"""What the theory says of a case, in the user's terms; `onset` and `run` both report it."""

import math

import numpy as np

from fesurf.case import Case
from fesurf.equilibrium.bordering import PARAMETER, STRESS, STRETCH
from fesurf.errors import InputError, SolverError
from fesurf.numerics.continuation import Point
from fesurf.results.display import Display
from fesurf.results.onset import Exact, Maxwell
from fesurf.specimen import Specimen
from fesurf.theory.maxwell import PHASE_RATIO, lacks_second_phase, maxwell_state
from fesurf.theory.onset import Critical, stable_path, stable_starts
from fesurf.theory.path import ACCURACY, UniformPath, UniformState

_THIN_TUBE = 0.5  # inner over outer radius


def starting_path(
    case: Case, specimen: Specimen, display: Display
) -> tuple[UniformPath, list[str]]:
    """The uniform path from its first stable state, and the warnings that go with the case."""
    start = display.at(case.loading.start)
    try:
        starts = stable_starts(specimen)
        path = stable_path(specimen, starts)
    except SolverError as error:
        raise InputError(
            f"loading.start: at {start}, {error}; change the loading or the law"
        ) from None
    if path is None:
        raise InputError(
            f"loading.start: the uniform state is unstable at {start} and all the way to the "
            "stop; choose a start at which the cylinder is stable"
        )
    warnings, (stretch, _, first) = [], next(iter(path)).state.controls
    if not math.isclose(first, specimen.start, rel_tol=1e-12, abs_tol=1e-14):
        warnings.append(
            f"The uniform state is unstable at the start, {start}; the path begins where it "
            f"becomes stable, at {display.at(first * specimen.scales.parameter)}."
        )
    elif len(starts) > 1:
        stretches = " and ".join(f"{controls[STRETCH]:.5g}" for controls in starts)
        warnings.append(
            f"More than one uniform state is stable at the start, {start}: at the stretches "
            f"{stretches}. The path begins at {stretch:.5g}, which the loading reaches as it "
            f"{'rises' if specimen.stop > specimen.start else 'falls'} to the start."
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


def single_phase(specimen: Specimen, display: Display) -> list[str]:
    """A warning if at the stop some stretches are unstable, but there is no Maxwell state."""
    if specimen.core != "solid" or not lacks_second_phase(specimen.at(specimen.stop)):
        return []
    return [
        f"At {display.at(specimen.stop * specimen.scales.parameter)} no second phase lies within "
        f"a factor of {PHASE_RATIO:,.0f} in stretch, so there is no Maxwell state."
    ]


def unscaled_controls(specimen: Specimen, point: Point[UniformState]) -> tuple[float, float, float]:
    """The parameter, the stretch and the stress of a state, in the user's system of units."""
    scales, controls = specimen.scales, point.state.controls.tolist()
    return (
        controls[PARAMETER] * scales.parameter,
        controls[STRETCH],
        controls[STRESS] * scales.stress,
    )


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
