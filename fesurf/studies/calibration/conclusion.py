"""The fit itself, from the search for the optimum to the result."""

from collections.abc import Callable

import numpy as np
from scipy import stats

from fesurf.arrays import Floats
from fesurf.case import Case, load_case
from fesurf.lab.headings import MEASURES
from fesurf.lab.specimens import Specimens
from fesurf.laws import Tension
from fesurf.results.calibration import CalibrationResult, Comparison
from fesurf.results.table import TableReport
from fesurf.studies.calibration import off_axis
from fesurf.studies.calibration.estimates import CONFIDENCE, advice, uncertainty
from fesurf.studies.calibration.fitting import Fit


def calibrated(
    case: Case,
    understood: TableReport,
    keys: list[str],
    guess: Floats,
    report: Callable[[str], None],
) -> CalibrationResult:
    """Fit `keys` to a table that has been read and checked."""
    table = understood.specimens
    fit = Fit(case, table, keys, guess, report)
    report("searching for the optimum")
    fit.search()
    found = uncertainty(fit, report)
    warnings = [*understood.warnings, *found.warnings, *fit.notes]
    warnings += off_axis.warnings(fit.experiment.specimens(fit.values), table, case)
    if not fit.experiment.theory(fit.values)[1].any() and np.nansum(fit.data[0]) > 0:
        warnings.append(
            "No parameters were found at which any specimen gives way; check the case's loading."
        )
    shown = [list(MEASURES).index(name) for name in table.measures]
    return CalibrationResult(
        parameters=found.estimates,
        correlations=tuple(map(tuple, found.correlations.tolist())),
        goodness=found.goodness,
        constant_tension=_against_tension(case, table, fit, found.threshold, report),
        advice=advice(fit, found.estimates),
        finite_element_difference=fit.disagreement,
        ignored_columns=table.ignored,
        warnings=tuple(warnings),
        specimens=table,
        predicted=dict(zip(table.measures, fit.predicted(fit.values)[shown], strict=True)),
        deviations=dict(zip(table.measures, fit.deviations[shown], strict=True)),
        units={key: case.unit(key) for key in keys},
        table=understood,
    )


def _is_elastic(key: str) -> bool:
    return key.startswith("surface.") and key != "surface.gamma"


def _against_tension(
    case: Case, table: Specimens, fit: Fit, threshold: float, report: Callable[[str], None]
) -> Comparison | None:
    """The same data fitted by a constant tension, with the same noise."""
    keys = fit.experiment.keys
    prescribed = any(map(_is_elastic, (*table.keys, case.loading.vary)))
    if "surface.gamma" not in keys or isinstance(case.surface, Tension) or prescribed:
        return None
    report("comparing with a constant tension")
    kept = [key for key in keys if not _is_elastic(key)]
    guess, place = fit.values[[keys.index(key) for key in kept]], kept.index("surface.gamma")
    surface = {"law": "tension", "gamma": case.unit("surface.gamma").written(guess[place])}
    liquid = Fit(load_case(case, {"surface": surface}), table, kept, guess, report)
    liquid.noise, liquid.estimated = fit.noise, fit.estimated[:0]
    liquid.search()
    liquid.confirm()
    # The threshold holds whatever allowance has been made for an uncertain or understated noise.
    allowance = threshold / stats.chi2.ppf(CONFIDENCE, 1)
    gain = max(0.0, liquid.chi_squared - fit.chi_squared) / allowance
    p_value = float(stats.chi2.sf(gain, max(1, len(keys) - len(kept))))
    gamma = float(liquid.values[place])
    return Comparison(gamma, liquid.chi_squared, p_value, p_value < 1 - CONFIDENCE)
