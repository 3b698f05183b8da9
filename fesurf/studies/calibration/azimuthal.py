"""Whether the fitted specimens would leave their axis, which the fit takes them not to."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.errors import SolverError
from fesurf.results.off_axis import in_words, kind_of
from fesurf.specimen import Specimen
from fesurf.studies.calibration.cylinders import Cylinders
from fesurf.studies.calibration.experiment import Experiment
from fesurf.theory.azimuthal.waves import AzimuthalWaves
from fesurf.theory.azimuthal_onset import stable_window
from fesurf.theory.maxwell import coexistence
from fesurf.theory.start import stable_path
from fesurf.theory.uniform import uniform


def of_uniform_states(
    experiment: Cylinders, values: Floats, rows: Sequence[int], split: np.ndarray
) -> dict[int, float]:
    """Return, by row, the m of an unstable wave; NaN if the theory cannot tell.

    Some have `split` into two phases when they are measured.
    """
    upsets = {}
    for group in experiment.alike(rows):
        specimens = {index: experiment.specimen(values, index) for index in group}
        furthest = max(specimens.values(), key=lambda each: abs(each.stop - each.start))
        one_way = len({each.stop > each.start for each in specimens.values()}) == 1
        is_clear = one_way and len(group) > 1 and _upset(_on_the_way, furthest) is None
        for index, specimen in specimens.items():
            azimuthal = None if is_clear else _upset(_on_the_way, specimen)
            if azimuthal is None and split[index]:
                azimuthal = _upset(_of_phases, specimen)
            if azimuthal is not None:
                upsets[index] = azimuthal
    return upsets


def _upset(search: Callable[[Specimen], float | None], specimen: Specimen) -> float | None:
    try:
        return search(specimen)
    except SolverError:
        return math.nan


def warnings(upsets: Mapping[int, float], experiment: Experiment) -> list[str]:
    """Return a warning for each way in which specimens lose axisymmetry on the way."""
    rows, case = defaultdict(list), experiment.case
    for row, m in sorted(upsets.items()):
        words = (
            "cannot be examined for non-axisymmetric modes"
            if math.isnan(m)
            else in_words(*kind_of(m))
        )
        rows[words].append(row)
    return [
        f"With the fitted values, the specimen {words} on the way from {case.loading.vary} = "
        f"{case.unit('loading.stop').show(case.loading.start)} to its measurement, in "
        f"{experiment.listed(found)}. The fit takes each to stay axisymmetric, so leave these out, "
        "or doubt the values."
        for words, found in rows.items()
    ]


def _on_the_way(specimen: Specimen) -> float | None:
    """Return the m of a wave to which a uniform state is unstable before the stop."""
    if specimen.stop == specimen.start:
        specimen = replace(specimen, start=specimen.stop * (1 - 1e-6) - 1e-9)
    path = stable_path(specimen)
    closes = stable_window(path).closes if path else None
    return closes.wave.azimuthal if closes else None


def _of_phases(specimen: Specimen) -> float | None:
    """Return the m of a wave to which either phase is unstable at the stop."""
    phases = coexistence(specimen.at(specimen.stop))
    for stretch in phases.stretches if phases else ():
        waves = AzimuthalWaves(uniform(specimen, stretch, specimen.stop))
        margin, wave = waves.glance(specimen.half_length)
        if margin < 0:
            return wave.azimuthal
    return None
