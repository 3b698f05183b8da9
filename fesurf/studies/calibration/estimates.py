"""From an optimum to values with confidence intervals, and to what the data leave open."""

from collections.abc import Mapping, Sequence

import numpy as np

from fesurf.arrays import Floats
from fesurf.results.calibration import Estimate
from fesurf.studies.calibration.cylinders import Cylinders
from fesurf.studies.calibration.experiment import Experiment
from fesurf.studies.calibration.fitting import Fit
from fesurf.studies.calibration.intervals import IntervalEnd, Profiles
from fesurf.studies.calibration.measurements import ASSUMED_NOISE
from fesurf.studies.calibration.verdicts import is_determined

_WORTHWHILE = 1.2  # the factor by which another measurement must narrow the intervals


def estimates_of(fit: Fit) -> dict[str, Estimate]:
    """Return the estimate of each key.

    If one is not determined, the valley reaches far from where the predictor was checked, so the
    intervals span those of its rival too. And a parameter that slides along the valley is not
    determined merely because another one meets its bound.
    """
    keys = fit.experiment.keys

    def is_flat(profiles: Profiles) -> bool:
        return not all(_is_determined(fit, [profiles], index) for index in range(len(keys)))

    both, widths = [fit.profiles(is_flat)], np.zeros(len(keys))
    if is_flat(both[0]):
        both += [rival.profiled(both[0].rise)] if (rival := fit.by_rival()) else []
        trials = [fit.best, *(end.trial for end in both[-1].ends.values() if end.crossed)]
        variances = [np.diag(fit.space.covariance(trial.jacobian)) for trial in trials]
        widths = 2 * np.sqrt(both[0].rise * np.max(variances, axis=0))
    found = {}
    for index, key in enumerate(keys):
        (low, high), determined = (
            _ends(both, index),
            _is_determined(fit, both, index, widths[index]),
        )
        value, crossed = float(fit.best.values[index]), (low.crossed, high.crossed)
        found[key] = Estimate(
            value, low.value, high.value, determined, crossed, tuple(both[-1].curve(index))
        )
    return found


def _ends(profiles: Sequence[Profiles], index: int) -> tuple[IntervalEnd, IntervalEnd]:
    ends = [each.ends[index, side] for side in (-1, 1) for each in profiles]
    lower, *_, upper = sorted(ends, key=lambda end: end.value)
    return lower, upper


def _is_determined(fit: Fit, profiles: Sequence[Profiles], index: int, least: float = 0.0) -> bool:
    low, high = (end.value for end in _ends(profiles, index))
    key, value = fit.experiment.keys[index], float(fit.best.values[index])
    return is_determined(fit.experiment, key, value, max(high - low, least), high)


def advice(fit: Fit, estimates: Mapping[str, Estimate]) -> str | None:
    """Return which further measurement, at 1 %, would narrow the open intervals most."""
    unknown = np.array([not estimate.identifiable for estimate in estimates.values()])
    if not unknown.any():
        return None
    experiment, prediction, have = fit.experiment, fit.best.prediction, fit.best.jacobian

    def width(more: Floats) -> float:
        variances = np.diag(fit.space.covariance(np.vstack([have, more])))[unknown]
        return float(np.exp(np.log(variances).mean() / 2))

    gains, rows = {"": 1.0}, np.array(prediction.rows)
    for name, numbers, rates in zip(
        experiment.measures, prediction.numbers, prediction.rates, strict=True
    ):
        sizes = np.abs(np.nan_to_num(numbers[rows]))
        is_new = np.isnan(experiment.column(name)[rows]) & (sizes > _least_size(experiment, name))
        gains[name] = width(have[:0]) / width(
            rates[rows[is_new]] / (ASSUMED_NOISE * sizes[is_new, None])
        )
    name = max(gains, key=lambda name: gains[name])
    verdict = f"The data cannot determine {', '.join(np.array(list(estimates))[unknown])}."
    if gains[name] < _WORTHWHILE:
        outline = ", the outline of a short gripped specimen" * (
            isinstance(experiment, Cylinders) and not experiment.table.outlines
        )
        return (
            f"{verdict} More specimens over a wider range would help most{outline}, or a parameter "
            "fixed by another experiment."
        )
    return (
        f"{verdict} Measuring {name} as well would help most: at 1 % on these specimens it "
        f"narrows the confidence interval about {gains[name]:.2g} times."
    )


def _least_size(experiment: Experiment, name: str) -> float:
    """Return the size below which a measure is zero but for the solver's errors."""
    return 1e-3 * experiment.typical(experiment.quantities.measures[name].dimension)
