"""Warnings on what the theory finds for a case; `onset` and `run` both give them."""

import numpy as np

from fesurf.results.display import Display
from fesurf.results.onset import Exact
from fesurf.specimen import Specimen
from fesurf.theory.maxwell import PHASE_RATIO, lacks_second_phase


def compression(specimen: Specimen, stresses: list[float]) -> list[str]:
    """A warning if any of some scaled stresses is compressive."""
    harmless = max(1e-9, 1e-3 / specimen.half_length**2)  # thousands of times below Euler's load
    if specimen.section.is_anchored or np.min(stresses, initial=0.0) > -harmless:
        return []
    return [
        "The cylinder is in net compression on part of the path, and may buckle sideways first, "
        "which an axisymmetric model cannot show."
    ]


def beading(specimen: Specimen, exact: Exact | None, display: Display) -> list[str]:
    """A warning if a solid cylinder gives way at a finite wavelength."""
    if not specimen.section.is_homogeneous:
        return []
    if exact is None or exact.wavelength is None or exact.mode == 1:
        return []
    length = display.length.show(exact.wavelength, 4)
    return [
        f"Beading comes before the long-wave onset: waves {length} long go unstable at "
        f"{display.at(exact.parameter)}, which the 1d model misses."
    ]


def single_phase(specimen: Specimen, display: Display) -> list[str]:
    """A warning if at the stop some stretches are unstable, but there is no Maxwell state."""
    if not specimen.section.is_homogeneous or not lacks_second_phase(specimen.at(specimen.stop)):
        return []
    return [
        f"At {display.at(specimen.stop * specimen.scales.parameter)} no second phase lies within "
        f"a factor of {PHASE_RATIO:,.0f} in stretch, so there is no Maxwell state."
    ]


def accuracy(error: float, tolerance: float) -> list[str]:
    """A warning if the error estimate of an onset misses the tolerance."""
    if error <= tolerance:
        return []
    return [f"The error estimate, {error:.1e}, misses the tolerance of {tolerance:g}."]
