"""A calibration, from the first guess to the result."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.case.law_tables import BENDING
from fesurf.errors import InputError, SolverError
from fesurf.results.calibration import CalibrationResult, Comparison, Estimate
from fesurf.results.table import TableReport
from fesurf.studies.calibration import feasibility, fitted_data, ratios, verdicts, warning_texts
from fesurf.studies.calibration.cylinders import Cylinders
from fesurf.studies.calibration.estimates import advice, estimates_of
from fesurf.studies.calibration.experiment import Experiment
from fesurf.studies.calibration.fitting import Fit
from fesurf.studies.calibration.predictors.predictor import Predictor
from fesurf.studies.calibration.space import search_space
from fesurf.studies.elements import require_dolfinx

type Report = Callable[[str], None]


def predictor_of(experiment: Experiment, guess: Floats) -> Predictor:
    """Return the theory if that covers the specimens. Each is imported here, for a light start."""
    space = search_space(experiment, guess)
    if isinstance(experiment, Cylinders) and experiment.has_theory:
        from fesurf.studies.calibration.predictors.theory import Theory

        return Theory(experiment, space)
    require_dolfinx()
    from fesurf.studies.calibration.predictors.elements import Elements

    return Elements(experiment, space)


def calibrated(
    experiment: Experiment, understood: TableReport, guess: Floats, report: Report
) -> CalibrationResult:
    """Fit the keys of an experiment whose table has been read and checked."""
    if (scale := ratios.free_scale(experiment)) is not None:
        return _as_ratios(experiment, scale, understood, guess, report)
    with closing(predictor_of(experiment, guess)) as predictor:
        fit = Fit(predictor, guess, report)
        feasibility.check_scales(experiment, fit.best.prediction.numbers)
        warnings = [
            *understood.warnings,
            *feasibility.check_outlines(experiment, fit.best.prediction, guess),
        ]
        fit.search()
        estimates = estimates_of(fit)
        verdict, outlines, curves = fit.verdict, fitted_data.outlines(fit), fitted_data.curves(fit)
        warnings += [*verdict.warnings, *warning_texts.of_fit(fit, curves, outlines)]
    matches, table = fit.best.prediction.matches, experiment.table
    measured = [experiment.measures.index(name) for name in table.measures]
    noise = {
        each.column: float(np.hypot(each.scatter, each.correlated))
        for each in curves
        if not each.is_stated
    }
    return CalibrationResult(
        parameters=estimates,
        correlations=tuple(map(tuple, fit.space.correlations(fit.best.jacobian).tolist())),
        goodness=replace(
            verdict.goodness, estimated_noise=noise | dict(verdict.goodness.estimated_noise)
        ),
        constant_tension=_against_tension(fit, report),
        advice=advice(fit, estimates),
        finite_element_difference=None if predictor.is_exact else fit.difference,
        ignored_columns=table.ignored,
        warnings=tuple(warnings),
        specimens=replace(table, outlines={row: matches[row].outline for row in table.outlines}),
        predicted=dict(zip(table.measures, fitted_data.numbers(fit)[measured], strict=True)),
        deviations=dict(zip(table.measures, fit.misfit.deviations[measured], strict=True)),
        units={key: experiment.case.unit(key) for key in experiment.keys}
        | {"geometry.radius": experiment.length_unit},
        table=understood,
        ratios=ratios.of(experiment, estimates),
        outlines=outlines,
        curves=curves,
        offsets=fitted_data.offsets(fit),
    )


def _as_ratios(
    experiment: Experiment, scale: str, understood: TableReport, guess: Floats, report: Report
) -> CalibrationResult:
    """Return the fit with the modulus `scale` held. It determines only ratios of moduli."""
    case, keys, place = experiment.case, experiment.keys, experiment.keys.index(scale)
    others = experiment.changed({}, [key for key in keys if key != scale])
    held = calibrated(others, understood, np.delete(guess, place), report)
    space, estimates = search_space(experiment, guess), dict(held.parameters)
    for index, key in enumerate(keys):
        if ratios.is_modulus(experiment, key):
            value = estimates[key].value if key != scale else float(guess[place])
            low, high = float(space.low[index]), float(space.high[index])
            estimates[key] = Estimate(value, low, high, False, (False, False), ((value, 0.0),))
    correlations = np.insert(np.insert(held.correlations, place, 0, axis=0), place, 0, axis=1)
    correlations[place, place] = 1
    to = scale if experiment.quantities.symmetry else "μA"
    warning = (
        f"Shapes alone fix only ratios to {to}, so {scale} cannot be fitted with the surface. It "
        f"is held at {case.unit(scale).show(guess[place])}; quote the ratios, or add a force."
    )
    unknown = ", ".join(key for key in keys if not estimates[key].identifiable)
    return replace(
        held,
        parameters={key: estimates[key] for key in keys},
        correlations=tuple(map(tuple, correlations.tolist())),
        advice=f"The data cannot determine {unknown}. Add the force, or a pressure.",
        warnings=(*held.warnings, warning),
        units={**held.units, scale: case.unit(scale)},
        ratios=held.ratios or ratios.over(float(guess[place]), others, held.parameters),
        ratios_to=to if held.ratios else scale,
    )


def _against_tension(fit: Fit, report: Report) -> Comparison | None:
    """Fit the data again by a constant tension, with the same noise."""
    experiment, case = fit.experiment, fit.experiment.case
    if (table := verdicts.elastic_surface(experiment)) is None:
        return None
    report("comparing with a constant tension")
    keys = [key for key in experiment.keys if not verdicts.is_elastic(key, table)]
    gamma = f"{table}.gamma"
    guess = fit.best.values[[experiment.keys.index(key) for key in keys]]
    law = {"law": "tension", "gamma": case.unit(gamma).written(guess[keys.index(gamma)])}
    law |= {name: value for name, value in case.written[table].items() if name in BENDING}
    try:
        with closing(predictor_of(experiment.changed({table: law}, keys), guess)) as predictor:
            liquid = Fit(predictor, guess, lambda _: None, fit.misfit)
            liquid.search()
            if predictor.is_cheap:  # a dear one is near enough to its check for a verdict
                liquid.confirm()
    except (InputError, SolverError):
        return None
    gain = liquid.best.chi_squared - fit.best.chi_squared
    value = liquid.best.values[keys.index(gamma)]
    found = fit.verdict.against_tension(float(value), gain, len(experiment.keys) - len(keys))
    return replace(found, key=gamma)
