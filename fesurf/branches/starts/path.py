"""The uniform path that a case starts on, or why it has none."""

import math

from fesurf.case import Case
from fesurf.errors import InputError, SolverError
from fesurf.results.display import Display
from fesurf.specimen import Specimen
from fesurf.theory.path import UniformPath
from fesurf.theory.start import stable_path, stable_starts


def starting_path(
    case: Case, specimen: Specimen, display: Display
) -> tuple[UniformPath, list[str]]:
    """Return the uniform path from its first stable state, and the warnings on the case."""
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
    warnings, first = [], path.first.state.scalars
    if not math.isclose(first.parameter, specimen.start, rel_tol=1e-12, abs_tol=1e-14):
        warnings.append(
            f"The uniform state is unstable at the start, {start}; the path begins where it "
            f"becomes stable, at {display.at(first.parameter * specimen.scales.parameter)}."
        )
    elif len(starts) > 1:
        stretches = " and ".join(f"{scalars.stretch:.5g}" for scalars in starts)
        warnings.append(
            f"More than one uniform state is stable at the start, {start}: at the stretches "
            f"{stretches}. The path begins at {first.stretch:.5g}, which the loading reaches as it "
            f"{'rises' if specimen.stop > specimen.start else 'falls'} to the start."
        )
    return path, warnings
