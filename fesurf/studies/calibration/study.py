"""`fesurf calibrate`: law parameters from measured specimens, with honest limits."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

from fesurf.arrays import Floats
from fesurf.case import Case, CaseSource, load_case
from fesurf.case.schema import declared_parameters
from fesurf.case.slips import suggestion
from fesurf.case.specimens import MEASURES, Specimens, read_specimens
from fesurf.case.units import parse_quantity
from fesurf.errors import InputError
from fesurf.laws import Tension
from fesurf.output import files
from fesurf.parallel import world
from fesurf.results.calibration import CalibrationResult, Comparison, Estimate, Goodness
from fesurf.studies.calibration import likelihood
from fesurf.studies.calibration.fitting import Fit

_LEVEL = 0.95
_POOR_FIT = 0.01  # the p-value below which the stated noise cannot explain the misfit
_NEGLIGIBLE = 0.05  # of μA: a surface modulus known to be below this is known
_RECORD = "calibration.json"
_PLOTS = ("fit", "residuals", "profiles")


def calibrate(
    case: CaseSource,
    data: str | os.PathLike[str],
    fit: Sequence[str],
    out: str | os.PathLike[str] | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    overwrite: bool = False,
    progress: Callable[[str], None] | None = None,
) -> CalibrationResult:
    """Fit the law parameters `fit`, such as ["surface.gamma"], to the table of specimens `data`.

    The case gives all else, and the first guess. `columns` maps the table's own headings to
    known ones. With `out`, that folder gets the result and its plots. `progress` is told of each
    stage.
    """

    def work() -> CalibrationResult:
        checked = load_case(case)
        table = read_specimens(Path(data), checked, columns or {})
        keys = _checked_keys(checked, table, fit.split(",") if isinstance(fit, str) else fit)
        if out is not None and not overwrite:  # refuse now, not after the fit
            files.claim(Path(out), _RECORD, files.study_pattern(_RECORD, _PLOTS), False)
        result = _calibrated(checked, table, keys, progress or (lambda _: None))
        if out is not None:
            from fesurf.output import fits, style

            figures = {name: partial(getattr(fits, f"{name}_figure"), result) for name in _PLOTS}
            style.write_study(Path(out), _RECORD, result.summary(), figures, overwrite)
        return result

    return world().first(work)


def _checked_keys(case: Case, table: Specimens, fit: Sequence[str]) -> list[str]:
    known = [key for key in declared_parameters(case) if key.startswith(("bulk.", "surface."))]
    keys = list(dict.fromkeys(key.strip() for key in fit if key.strip()))
    problems = [
        f"--fit {key}: not a parameter of this case's laws; {suggestion(key, known)}"
        for key in keys
        if key not in known
    ]
    problems += [
        f"--fit {key}: the table gives this for each specimen" for key in keys if key in table.keys
    ]
    if not keys:
        problems.append("--fit: name at least one parameter, such as surface.gamma")
    if case.geometry.core != "solid" or case.mesh.file is not None:
        problems.append(
            "calibration is for solid cylinders of one radius: remove geometry.core and mesh.file"
        )
    if problems:
        raise InputError(*problems)
    return keys


def _guess(case: Case, key: str) -> float:
    if key != case.loading.vary:
        return float(case.value(key))
    table, name = key.split(".")
    written = case.written[table].get(name)
    return (
        case.loading.stop
        if written is None
        else parse_quantity(written, declared_parameters(case)[key].dimension)[0]
    )


def _calibrated(
    case: Case, table: Specimens, keys: list[str], report: Callable[[str], None]
) -> CalibrationResult:
    fit = Fit(case, table, keys, np.array([_guess(case, key) for key in keys]), report)
    report("searching for the optimum")
    fit.search()
    for _ in range(3):
        fit.confirm()
        report("profiling the likelihood")
        goodness, threshold, warnings = _goodness(fit)
        spread = likelihood.covariance(
            likelihood.jacobian(fit.residuals, fit.space, fit.values), fit.space
        )
        limits = [
            [
                likelihood.profile(
                    fit.residuals,
                    fit.space,
                    fit.values,
                    i,
                    side * spread[i] * np.sqrt(threshold / spread[i, i]),
                    threshold,
                )
                for side in (-1, 1)
            ]
            for i in range(len(keys))
        ]
        better, rise = min(
            (point for pair in limits for limit in pair for point in limit.points),
            key=lambda p: p[1],
            default=(fit.values, 0.0),
        )
        if rise > -0.05 * threshold:
            break
        fit.values = better  # a profile has walked into a deeper valley
        fit.settle()
    estimates = {
        key: _estimate(case, fit, index, limits[index], threshold) for index, key in enumerate(keys)
    }
    if not fit.experiment.theory(fit.values)[1].any() and np.nansum(fit.data[0]) > 0:
        warnings.append(
            "No parameters were found at which any specimen gives way; check the case's loading."
        )
    deviation = np.sqrt(np.diag(spread))
    shown = [list(MEASURES).index(name) for name in table.measures]
    return CalibrationResult(
        parameters=estimates,
        correlations=tuple(map(tuple, (spread / np.outer(deviation, deviation)).tolist())),
        goodness=goodness,
        constant_tension=_against_tension(case, table, fit, threshold, report),
        advice=_advice(fit, estimates),
        finite_element_difference=fit.disagreement,
        ignored_columns=table.ignored,
        warnings=(*table.notes, *warnings, *fit.notes),
        specimens=table,
        predicted=dict(zip(table.measures, fit.predicted(fit.values)[shown], strict=True)),
        deviations=dict(zip(table.measures, fit.deviations[shown], strict=True)),
        units={key: case.unit(key) for key in keys},
    )


def _goodness(fit: Fit) -> tuple[Goodness, float, list[str]]:
    """The goodness of fit, the rise of χ² that bounds the limits, and any warning."""
    chi_squared, freedom = fit.chi_squared, fit.freedom
    noise = {list(MEASURES)[row]: float(fit.noise[row, 0]) for row in fit.estimated}
    p_value = float(stats.chi2.sf(chi_squared, freedom)) if freedom > 0 and not noise else None
    goodness = Goodness(chi_squared, max(freedom, 0), p_value, noise)
    if p_value is not None and p_value < _POOR_FIT:
        warning = (
            f"The misfit is larger than the stated noise explains (p = {p_value:.1g}): the law or "
            "the _sd columns may be wrong. The limits are widened to match."
        )
        return goodness, float(stats.f.ppf(_LEVEL, 1, freedom) * chi_squared / freedom), [warning]
    if noise:  # each estimated noise is itself uncertain
        return goodness, float(stats.f.ppf(_LEVEL, 1, max(1, freedom / len(noise)))), []
    return goodness, float(stats.chi2.ppf(_LEVEL, 1)), []


def _estimate(
    case: Case, fit: Fit, index: int, limits: list[likelihood.Limit], threshold: float
) -> Estimate:
    (low, high), value = limits, float(fit.values[index])
    declared, width = declared_parameters(case)[fit.experiment.keys[index]], high.value - low.value
    bounded = np.isfinite(declared.high - declared.low)
    known = width < (declared.high - declared.low) / 2 if bounded else width < abs(value)
    negligible = (
        declared.dimension == "tension"
        and high.value < _NEGLIGIBLE * fit.experiment.capillary_scale
    )
    curve = sorted(
        [
            (value, 0.0),
            *((float(v[index]), rise / threshold) for side in limits for v, rise in side.points),
        ]
    )
    return Estimate(
        value,
        low.value,
        high.value,
        bool(known or negligible),
        (low.crossed, high.crossed),
        tuple(curve),
    )


def _against_tension(
    case: Case, table: Specimens, fit: Fit, threshold: float, report: Callable[[str], None]
) -> Comparison | None:
    """The same data fitted by a constant tension, with the same noise."""
    keys = fit.experiment.keys
    extra = [key for key in keys if key.startswith("surface.") and key != "surface.gamma"]
    elastic = [
        key
        for key in (*table.keys, case.loading.vary)
        if key.startswith("surface.") and key != "surface.gamma"
    ]
    if "surface.gamma" not in keys or isinstance(case.surface, Tension) or elastic:
        return None
    report("comparing with a constant tension")
    kept = [key for key in keys if key not in extra]
    guess = fit.values[[keys.index(key) for key in kept]]
    gamma = case.unit("surface.gamma").written(guess[kept.index("surface.gamma")])
    liquid = Fit(
        load_case(case, {"surface": {"law": "tension", "gamma": gamma}}), table, kept, guess, report
    )
    liquid.noise, liquid.estimated = fit.noise, fit.estimated[:0]
    liquid.search()
    liquid.confirm()
    # The threshold holds whatever allowance has been made for an uncertain or understated noise.
    gain = (
        max(0.0, liquid.chi_squared - fit.chi_squared)
        * float(stats.chi2.ppf(_LEVEL, 1))
        / threshold
    )
    p_value = float(stats.chi2.sf(gain, max(1, len(extra))))
    return Comparison(
        float(liquid.values[kept.index("surface.gamma")]),
        liquid.chi_squared,
        p_value,
        p_value < 1 - _LEVEL,
    )


def _advice(fit: Fit, estimates: Mapping[str, Estimate]) -> str | None:
    """Which further measurement, at 1 % on the same specimens, would narrow the open
    limits most.
    """
    unknown = [
        index for index, estimate in enumerate(estimates.values()) if not estimate.identifiable
    ]
    if not unknown:
        return None
    prediction = fit.predicted(fit.values)
    have = likelihood.jacobian(fit.residuals, fit.space, fit.values)
    rates = likelihood.jacobian(fit.predicted, fit.space, fit.values)

    def width(more: Floats) -> float:
        variances = np.diag(likelihood.covariance(np.vstack([have, more]), fit.space))[unknown]
        return float(np.exp(np.log(variances).mean() / 2))

    gains = {}
    for row, name in enumerate(MEASURES):
        new = ~fit.measured[row] & (np.abs(np.nan_to_num(prediction[row])) > 0)
        gains[name] = width(have[:0]) / width(rates[row, new] / (0.01 * prediction[row, new, None]))
    name, names = (
        max(gains, key=lambda name: gains[name]),
        ", ".join(np.array(list(estimates))[unknown]),
    )
    if gains[name] < 1.2:
        return (
            f"The data cannot determine {names}. More specimens over a wider range would help "
            "most, or a parameter fixed by another experiment."
        )
    return (
        f"The data cannot determine {names}. Measuring {name} as well would help most: at 1 % "
        f"on these specimens it narrows the limits about {gains[name]:.2g} times."
    )
