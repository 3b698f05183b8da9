"""Whether the fitted specimens would leave their axis, which the fit takes them not to."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from fesurf.arrays import Floats
from fesurf.case import Case
from fesurf.errors import SolverError
from fesurf.results.off_axis import in_words, kind_of
from fesurf.specimen import Specimen
from fesurf.studies.calibration.experiment import Experiment
from fesurf.theory.maxwell import coexistence
from fesurf.theory.off_axis.onset import stable_window
from fesurf.theory.off_axis.waves import OffAxisWaves
from fesurf.theory.onset import exact_onset
from fesurf.theory.start import stable_path
from fesurf.theory.uniform import uniform

_NAMED = 5  # specimens in one warning


def of_uniform_states(experiment: Experiment, values: Floats) -> dict[str, float]:
    """By a specimen's place, the m of a wave that upsets it; NaN if the theory cannot tell."""
    upsets = {}
    for index, place in enumerate(experiment.table.places):
        try:
            if (azimuthal := _unstable_wave(experiment.specimen(values, index))) is not None:
                upsets[str(place)] = azimuthal
        except SolverError:
            upsets[str(place)] = math.nan
    return upsets


def warnings(upsets: Mapping[str, float], case: Case) -> list[str]:
    """One for each way in which some give way off the axis before they are measured."""
    places = defaultdict(list)
    for place, m in upsets.items():
        words = "cannot be examined off the axis" if math.isnan(m) else in_words(*kind_of(m))
        places[words].append(place)
    return [
        f"With the fitted values, the specimen {words} on the way from {case.loading.vary} = "
        f"{case.unit('loading.stop').show(case.loading.start)} to its measurement, in "
        f"{_listed(found)}. The fit takes each to stay axisymmetric, so leave these out, or "
        "doubt the values."
        for words, found in places.items()
    ]


def _listed(places: list[str]) -> str:
    more = f" and {len(places) - _NAMED} more" if len(places) > _NAMED else ""
    return ", ".join(places[:_NAMED]) + more


def _unstable_wave(specimen: Specimen) -> float | None:
    """The m of a wave that upsets a uniform state on the way, or either phase at the end."""
    if specimen.stop == specimen.start:
        specimen = replace(specimen, start=specimen.stop * (1 - 1e-6) - 1e-9)
    if (path := stable_path(specimen)) is not None:
        if (closes := stable_window(path).closes) is not None:
            return closes.wave.azimuthal
        if exact_onset(path) is None:
            return None
    phases = None if specimen.load.frees_ends else coexistence(specimen.at(specimen.stop))
    for stretch in phases.stretches if phases else ():
        waves = OffAxisWaves(uniform(specimen, stretch, specimen.stop))
        margin, wave = waves.glance(specimen.half_length)
        if margin < 0:
            return wave.azimuthal
    return None
