"""When data hold no stress, and so fix moduli only as ratios to each other."""

from collections.abc import Mapping

from fesurf.case.units import powers_of
from fesurf.results.calibration import Estimate, Ratio
from fesurf.studies.calibration.experiment import Experiment

_OF_BULK = ("bulk.", "regions.")
_OF_LAWS = (*_OF_BULK, "surface.", "inner_surface.", "surfaces.")


def _has_stress(experiment: Experiment, key: str) -> bool:
    """Return whether a key is in proportion to the stresses. Weight is counted as its gravity."""
    return bool(powers_of(experiment.declared[key].dimension)[1]) or key == "gravity.g"


def _is_given(experiment: Experiment, key: str) -> bool:
    """Return whether a key has a known value, and one that is not always 0."""
    differs = key in (*experiment.table.keys, experiment.varied)
    return key not in experiment.keys and bool(differs or experiment.case.value(key))


def sees_no_stress(experiment: Experiment) -> bool:
    """Return whether all that is measured or applied is a length, or a ratio of lengths."""
    table, measures = experiment.table, experiment.quantities.measures
    is_measured = any(powers_of(measures[name].dimension)[1] for name in table.measures)
    loads = (
        k for k in experiment.declared if _has_stress(experiment, k) and not k.startswith(_OF_LAWS)
    )
    is_applied = any(key in experiment.keys or _is_given(experiment, key) for key in loads)
    dynamics = experiment.case.dynamics if "wavelength" in table.measures else None
    is_timed = dynamics is not None and dynamics.viscosity * dynamics.density > 0
    return not (is_measured or is_applied or is_timed)


def is_modulus(experiment: Experiment, key: str) -> bool:
    """Return whether a key is a stress, a tension or a bending stiffness of a law."""
    return key.startswith(_OF_LAWS) and _has_stress(experiment, key)


def free_scale(experiment: Experiment) -> str | None:
    """Return the fitted modulus of the bulk, if the data are the same with all moduli doubled."""
    moduli = [key for key in experiment.declared if is_modulus(experiment, key)]
    is_known = any(_is_given(experiment, key) for key in moduli)
    of_bulk = [key for key in moduli if key in experiment.keys and key.startswith(_OF_BULK)]
    return of_bulk[0] if of_bulk and not is_known and sees_no_stress(experiment) else None


def of(experiment: Experiment, estimates: Mapping[str, Estimate]) -> dict[str, Ratio]:
    """Return a cylinder's fitted tensions over μA, if the data fix no more than that."""
    differing = {*experiment.table.keys, *experiment.keys, experiment.varied}
    is_one_scale = not any(key.startswith("bulk.") or key == "geometry.radius" for key in differing)
    if experiment.quantities.symmetry or not (is_one_scale and sees_no_stress(experiment)):
        return {}
    return over(experiment.capillary_scale, experiment, estimates, "tension")


def over(
    scale: float, experiment: Experiment, estimates: Mapping[str, Estimate], dimension: str = ""
) -> dict[str, Ratio]:
    """Return the fitted moduli, or those of one dimension, over a scale."""
    return {
        key: Ratio(each.value / scale, each.low / scale, each.high / scale)
        for key, each in estimates.items()
        if is_modulus(experiment, key) and dimension in ("", experiment.declared[key].dimension)
    }
