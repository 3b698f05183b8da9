"""From an optimum to values with limits, and to what the data leave open."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from fesurf.arrays import Floats
from fesurf.lab.headings import OF_FIBRES
from fesurf.results.calibration import Estimate
from fesurf.studies.calibration.by_theory import likelihood
from fesurf.studies.calibration.by_theory.fitting import TheoryFit
from fesurf.studies.calibration.by_theory.profiles import Profiles
from fesurf.studies.calibration.verdicts import Verdict, is_determined

_DEEPER, _DEEPER_IF_FLAT = 0.05, 0.3  # of the threshold: such a fall of χ² is another valley
_MAX_ROUNDS = 4


@dataclass(frozen=True)
class Uncertainty:
    """The estimates by key, and what goes with them."""

    estimates: Mapping[str, Estimate]
    correlations: Floats
    verdict: Verdict
    warnings: list[str]


def uncertainty(fit: TheoryFit, report: Callable[[str], None]) -> Uncertainty:
    """Profile a fit until finite elements confirm its optimum and the limits that it states."""
    for round_ in range(1, _MAX_ROUNDS + 1):
        fit.confirm()
        report("profiling the likelihood")
        noise = {list(OF_FIBRES)[row]: float(fit.noise[row, 0]) for row in fit.estimated}
        verdict = Verdict.of(fit.chi_squared, fit.freedom, noise)
        threshold, warnings = verdict.threshold, list(verdict.warnings)
        profiles = Profiles(fit.residuals, fit.space, [fit.values, *fit.optima], threshold)
        estimates = [_estimate(fit, [profiles], index) for index in range(len(fit.values))]
        # Along a flat valley each check would only move the optimum on, and prove nothing.
        flat = not all(estimate.identifiable for estimate in estimates)
        deeper = profiles.lowest.rise < -(_DEEPER_IF_FLAT if flat else _DEEPER)
        if round_ == _MAX_ROUNDS or (flat and not deeper):
            if fit.disagreement is not None:
                warnings.append("Finite elements confirm the optimum only; the limits are rough.")
            break
        if deeper:
            fit.values = profiles.lowest.values
        else:
            report("finite-element check of the limits")
            if fit.holds_at([end.values for end in profiles.interval_ends.values() if end.crossed]):
                break
        fit.optima += [end.values for end in profiles.interval_ends.values()]
        fit.settle()
    if flat:
        estimates = _along_valley(fit, profiles, threshold)
    deviations = np.sqrt(np.diag(profiles.covariance))
    correlations = profiles.covariance / np.outer(deviations, deviations)
    by_key = dict(zip(fit.experiment.keys, estimates, strict=True))
    return Uncertainty(by_key, correlations, verdict, warnings)


def _along_valley(fit: TheoryFit, profiles: Profiles, threshold: float) -> list[Estimate]:
    """Return conservative estimates for a fit that leaves some parameter open.

    The valley reaches far from where finite elements have corrected the model, so the limits span
    those of the theory alone too. And a parameter that slides along the valley is not determined
    merely because another one meets its bound.
    """
    both, plain = [profiles], fit.by_theory_alone()
    if plain.chi_squared < fit.chi_squared + threshold:
        both.append(Profiles(plain.residuals, fit.space, [plain.values, *fit.optima], threshold))
    places = [fit.values, *(end.values for end in both[-1].interval_ends.values() if end.crossed)]
    slopes = [likelihood.jacobian(fit.residuals, fit.space, values) for values in places]
    variances = [np.diag(fit.space.covariance(each)) for each in slopes]
    unbounded = 2 * np.sqrt(threshold * np.max(variances, axis=0))
    return [_estimate(fit, both, index, width) for index, width in enumerate(unbounded)]


def _estimate(
    fit: TheoryFit, profiles: list[Profiles], index: int, least_width: float = 0.0
) -> Estimate:
    ends = [each.interval_ends[index, side] for side in (-1, 1) for each in profiles]
    lower, *_, upper = sorted(ends, key=lambda end: end.values[index])
    low, value, high = (float(values[index]) for values in (lower.values, fit.values, upper.values))
    key, width = fit.experiment.keys[index], max(high - low, least_width)
    determined = is_determined(fit.experiment, key, value, width, high)
    curve = [(float(trial.values[index]), trial.rise) for trial in profiles[-1].curve(index)]
    crossed = lower.crossed, upper.crossed
    return Estimate(value, low, high, determined, crossed, tuple(curve))


def advice(fit: TheoryFit, estimates: Mapping[str, Estimate]) -> str | None:
    """Return which further measurement, at 1 %, would narrow the open intervals most."""
    unknown = np.array([not estimate.identifiable for estimate in estimates.values()])
    if not unknown.any():
        return None
    prediction = fit.predicted(fit.values)
    have = likelihood.jacobian(fit.residuals, fit.space, fit.values)
    rates = likelihood.jacobian(fit.predicted, fit.space, fit.values)

    def width(more: Floats) -> float:
        variances = np.diag(fit.space.covariance(np.vstack([have, more])))[unknown]
        return float(np.exp(np.log(variances).mean() / 2))

    gains = {}
    for row, name in enumerate(OF_FIBRES):
        new = ~fit.measured[row] & (np.abs(np.nan_to_num(prediction[row])) > 0)
        gains[name] = width(have[:0]) / width(rates[row, new] / (0.01 * prediction[row, new, None]))
    name = max(gains, key=lambda name: gains[name])
    verdict = f"The data cannot determine {', '.join(np.array(list(estimates))[unknown])}."
    if gains[name] < 1.2:
        return (
            f"{verdict} More specimens over a wider range would help most, or a parameter fixed "
            "by another experiment."
        )
    return (
        f"{verdict} Measuring {name} as well would help most: at 1 % on these specimens it "
        f"narrows the limits about {gains[name]:.2g} times."
    )
