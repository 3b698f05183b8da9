"""The fit itself, from the search for the optimum to the result."""

from collections.abc import Callable
from contextlib import closing

import numpy as np

from fesurf.arrays import Floats
from fesurf.case import load_case
from fesurf.case.law_tables import BENDING
from fesurf.lab.headings import OF_FIBRES
from fesurf.results.calibration import CalibrationResult, Comparison
from fesurf.results.table import TableReport
from fesurf.studies.calibration import azimuthal, ratios
from fesurf.studies.calibration.by_theory.estimates import advice, uncertainty
from fesurf.studies.calibration.by_theory.fitting import TheoryFit
from fesurf.studies.calibration.by_theory.prediction import Fibres
from fesurf.studies.calibration.verdicts import Verdict, is_elastic, may_be_liquid


def calibrated(
    experiment: Fibres, understood: TableReport, guess: Floats, report: Callable[[str], None]
) -> CalibrationResult:
    """Fit the keys of an experiment whose table has been read and checked."""
    case, table, fit = experiment.case, experiment.table, TheoryFit(experiment, guess, report)
    report("searching for the optimum")
    fit.search()
    with closing(fit):
        found = uncertainty(fit, report)
    warnings = [*understood.warnings, *found.warnings, *fit.notes]
    split = experiment.statics(fit.values)[1]
    warnings += azimuthal.warnings(azimuthal.of_uniform_states(experiment, fit.values, split), case)
    if not split.any() and np.nansum(fit.data[0]) > 0:
        warnings.append(
            "No parameters were found at which any specimen gives way; check the case's loading."
        )
    shown = [list(OF_FIBRES).index(name) for name in table.measures]
    return CalibrationResult(
        parameters=found.estimates,
        correlations=tuple(map(tuple, found.correlations.tolist())),
        goodness=found.verdict.goodness,
        constant_tension=_against_tension(fit, found.verdict, report),
        advice=advice(fit, found.estimates),
        finite_element_difference=fit.disagreement,
        ignored_columns=table.ignored,
        warnings=tuple(warnings),
        specimens=table,
        predicted=dict(zip(table.measures, fit.predicted(fit.values)[shown], strict=True)),
        deviations=dict(zip(table.measures, fit.deviations[shown], strict=True)),
        units={key: case.unit(key) for key in experiment.keys},
        table=understood,
        ratios=ratios.of(experiment, found.estimates),
    )


def _against_tension(
    fit: TheoryFit, verdict: Verdict, report: Callable[[str], None]
) -> Comparison | None:
    """Fit the data again by a constant tension, with the same noise."""
    case, keys = fit.experiment.case, fit.experiment.keys
    if not may_be_liquid(fit.experiment):
        return None
    report("comparing with a constant tension")
    kept = [key for key in keys if not is_elastic(key)]
    guess, place = fit.values[[keys.index(key) for key in kept]], kept.index("surface.gamma")
    surface = {"law": "tension", "gamma": case.unit("surface.gamma").written(guess[place])}
    surface |= {name: v for name, v in case.written["surface"].items() if name in BENDING}
    fibres = Fibres(load_case(case, {"surface": surface}), fit.experiment.table, kept)
    liquid = TheoryFit(fibres, guess, report)
    liquid.noise, liquid.estimated = fit.noise, fit.estimated[:0]
    liquid.search()
    with closing(liquid):
        liquid.confirm()
    gain = liquid.chi_squared - verdict.goodness.chi_squared
    return verdict.against_tension(float(liquid.values[place]), gain, len(keys) - len(kept))
