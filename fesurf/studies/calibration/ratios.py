"""When data hold no stress, and so fix moduli only as ratios to each other."""

from collections.abc import Mapping

from fesurf.case.definition import LAW_TABLES
from fesurf.results.calibration import Estimate, Ratio
from fesurf.studies.calibration.experiment import Experiment

_MODULI = ("stress", "tension", "energy")


def sees_no_stress(experiment: Experiment) -> bool:
    """Return whether all that is measured or applied is a length, or a ratio of lengths."""
    table, case = experiment.table, experiment.case
    is_measured = bool({"force", "pressure"} & set(table.measures))
    is_applied = case.loading.vary in ("stress", "pressure") or any(
        each.loading.stress or each.loading.pressure for each in experiment.cases
    )
    dynamics = case.dynamics if "wavelength" in table.measures else None
    is_timed = dynamics is not None and dynamics.viscosity * dynamics.density > 0
    return not (is_measured or is_applied or is_timed)


def is_modulus(experiment: Experiment, key: str) -> bool:
    """Return whether a key is a stress, a tension or a bending stiffness."""
    return key.partition(".")[0] in LAW_TABLES and experiment.declared[key].dimension in _MODULI


def free_scale(experiment: Experiment) -> str | None:
    """Return the fitted modulus of the bulk, if the data are the same with all moduli doubled."""
    moduli = [key for key in experiment.declared if is_modulus(experiment, key)]
    given = {*experiment.table.keys, experiment.case.varied_key}
    known = [
        key
        for key in moduli
        if key not in experiment.keys and (key in given or experiment.case.value(key))
    ]
    of_bulk = [key for key in moduli if key in experiment.keys and key.startswith("bulk.")]
    return of_bulk[0] if of_bulk and not known and sees_no_stress(experiment) else None


def of(experiment: Experiment, estimates: Mapping[str, Estimate]) -> dict[str, Ratio]:
    """Return the fitted tensions over μA, if the data fix no more than that."""
    case, scale = experiment.case, experiment.capillary_scale
    differing = {*experiment.table.keys, *experiment.keys, case.varied_key}
    is_one_scale = not any(key.startswith("bulk.") or key == "geometry.radius" for key in differing)
    if not (is_one_scale and sees_no_stress(experiment)):
        return {}
    return {
        key: Ratio(each.value / scale, each.low / scale, each.high / scale)
        for key, each in estimates.items()
        if experiment.declared[key].dimension == "tension"
    }
