"""Warnings on what is found for a case; `onset` and `run` both give them."""

from fesurf.errors import Cause, SolverError
from fesurf.results.display import Display
from fesurf.results.off_axis import Examination, OffAxis
from fesurf.results.onset import Exact
from fesurf.specimen import Specimen
from fesurf.theory.maxwell import PHASE_RATIO, lacks_second_phase

_FLEETING = 0.02  # of the range: wrinkles that a rising tension pulls flat so soon change nothing


def before_window(specimen: Specimen, check: Examination, display: Display) -> list[str]:
    """Return warnings on the states before any that is unstable to an azimuthal mode."""
    warnings, size = [], specimen.scales.parameter
    if (opens := check.stable_from) is not None:
        share = (opens.parameter / size - specimen.start) / (specimen.stop - specimen.start)
        if opens.kind != "wrinkles" or share > _FLEETING:
            warnings.append(opens.as_opening(display) + ".")
    if check.crease_from is not None:
        warnings.append(
            f"From {display.at(check.crease_from)} on, a surface with no energy is so compressed "
            "that it may crease, which needs no linear instability and is outside the model."
        )
    if check.gap:
        warnings.append(f"Some states were not examined for non-axisymmetric modes: {check.gap}.")
    return warnings


def loses_axisymmetry(closes: OffAxis, display: Display) -> str:
    """Return a warning on where a specimen becomes unstable to an azimuthal mode."""
    at, words = display.at(closes.parameter), closes.described(display)
    if closes.row == 0:
        return (
            f"The specimen is unstable to a non-axisymmetric mode from the start, {at}: "
            f"it {words}. No axisymmetric state would be seen."
        )
    return f"At {at} the specimen {words}. Axisymmetric states beyond that would not be seen."


def other_start(error: SolverError) -> str:
    """Return what to change, if an error keeps a specimen from reaching its start."""
    if error.cause is Cause.WRINKLING:
        return "give its compressed surface more tension at the start, or compress it less"
    return "choose a start, and held values, nearer to those of the specimen at rest"


def folding(at: str) -> str:
    """Return a warning that a surface folds onto a plate from some parameter or time on."""
    return (
        f"From {at} on, a surface folds onto a plate at its rim; the smallest cells there are "
        "merged, and the error estimate leaves out that contact."
    )


def beading(specimen: Specimen, exact: Exact | None, display: Display) -> list[str]:
    """Return a warning if a solid cylinder loses stability at a finite wavelength."""
    if not specimen.cross_section.is_homogeneous:
        return []
    if exact is None or exact.wavelength is None or exact.mode == 1:
        return []
    length = display.length.show(exact.wavelength, 4)
    return [
        f"Beading comes before the long-wave onset: waves {length} long become unstable at "
        f"{display.at(exact.parameter)}, which the 1d model misses."
    ]


def single_phase(specimen: Specimen, display: Display) -> list[str]:
    """Return a warning if some stretches at the stop are unstable, with no Maxwell state."""
    if not specimen.cross_section.is_homogeneous or not lacks_second_phase(
        specimen.at(specimen.stop)
    ):
        return []
    return [
        f"At {display.at(specimen.stop * specimen.scales.parameter)} no second phase lies within "
        f"a factor of {PHASE_RATIO:,.0f} in stretch, so there is no Maxwell state."
    ]


def accuracy(error: float, tolerance: float) -> list[str]:
    """Return a warning if the error estimate of an onset misses the tolerance."""
    if error <= tolerance:
        return []
    return [f"The error estimate, {error:.1e}, misses the tolerance of {tolerance:g}."]
