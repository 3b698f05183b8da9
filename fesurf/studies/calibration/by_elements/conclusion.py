"""The fit by finite elements, from the first traces to the result."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.case import load_case
from fesurf.errors import SolverError
from fesurf.laws.surface import Elastic, Prestretched
from fesurf.results.calibration import CalibrationResult, Comparison, Estimate, OutlineFit
from fesurf.results.table import TableReport
from fesurf.solvers.options import solver_options
from fesurf.studies.calibration import ratios, verdicts
from fesurf.studies.calibration.by_elements import descent, warning_texts
from fesurf.studies.calibration.by_elements.bench import Bench
from fesurf.studies.calibration.by_elements.descent import IntervalEnd
from fesurf.studies.calibration.by_elements.fitting import ElementFit
from fesurf.studies.calibration.by_elements.misfit import Misfit
from fesurf.studies.calibration.experiment import Experiment
from fesurf.studies.calibration.feasibility import check_forces
from fesurf.studies.calibration.space import Space, search_space


def calibrated(
    experiment: Experiment, understood: TableReport, guess: Floats, report: Callable[[str], None]
) -> CalibrationResult:
    """Fit the keys of an experiment whose table has been read and checked."""
    if (scale := ratios.free_scale(experiment)) is not None:
        return _as_ratios(experiment, scale, understood, guess, report)
    space, table = search_space(experiment, guess), experiment.table
    guess = np.clip(guess, space.low, space.high)
    with solver_options(""), closing(Bench(experiment, space, guess)) as bench:
        fit = ElementFit(bench, Misfit(experiment), report)
        fit.begin(guess)
        warnings = [*understood.warnings, *warning_texts.check_lengths(fit)]
        if "force" in table.measures:
            check_forces(experiment, fit.best.prediction.numbers[table.measures.index("force")])
        fit.search()
        fit.confirm()
        intervals, liquid = fit.intervals(), _against_tension(fit, report)
    estimates = {key: _estimate(fit, i, intervals[i]) for i, key in enumerate(experiment.keys)}
    outlines = tuple(_outline_fit(fit, index) for index in table.outlines)
    warnings += [*fit.verdict.warnings, *warning_texts.of_fit(fit)]
    for each in outlines:
        warnings += warning_texts.of_outline(
            each, experiment.radii[each.index], str(table.places[each.index])
        )
    return CalibrationResult(
        parameters=estimates,
        correlations=tuple(map(tuple, space.correlations(fit.best.jacobian).tolist())),
        goodness=fit.verdict.goodness,
        constant_tension=liquid,
        advice=_advice(experiment, estimates),
        finite_element_difference=fit.difference,
        ignored_columns=table.ignored,
        warnings=tuple(warnings),
        specimens=table,
        predicted=dict(zip(table.measures, fit.best.prediction.numbers, strict=True)),
        deviations=dict(zip(table.measures, fit.misfit.deviations, strict=True)),
        units={key: experiment.case.unit(key) for key in (*experiment.keys, "geometry.radius")},
        table=understood,
        ratios=ratios.of(experiment, estimates),
        outlines=outlines,
    )


def _as_ratios(
    experiment: Experiment,
    scale: str,
    understood: TableReport,
    guess: Floats,
    report: Callable[[str], None],
) -> CalibrationResult:
    """Return the fit with the modulus `scale` held. It determines only ratios of moduli."""
    case, keys, place = experiment.case, experiment.keys, experiment.keys.index(scale)
    others = Experiment(case, experiment.table, [key for key in keys if key != scale])
    held = calibrated(others, understood, np.delete(guess, place), report)
    space = search_space(experiment, guess)
    estimates = dict(held.parameters)
    for index, key in enumerate(keys):
        if ratios.is_modulus(experiment, key):
            value = estimates[key].value if key != scale else float(guess[place])
            low, high = float(space.low[index]), float(space.high[index])
            estimates[key] = Estimate(value, low, high, False, (False, False), ((value, 0.0),))
    correlations = np.insert(np.insert(held.correlations, place, 0, axis=0), place, 0, axis=1)
    correlations[place, place] = 1
    warning = (
        f"Shapes alone fix only ratios to μA, so {scale} cannot be fitted with the surface. It is "
        f"held at {case.unit(scale).show(guess[place])}; quote the ratios, or add a force."
    )
    return replace(
        held,
        parameters={key: estimates[key] for key in keys},
        correlations=tuple(map(tuple, correlations.tolist())),
        advice=_advice(experiment, estimates),
        warnings=(*held.warnings, warning),
        units={**held.units, scale: case.unit(scale)},
    )


def _estimate(fit: ElementFit, index: int, ends: tuple[IntervalEnd, IntervalEnd]) -> Estimate:
    value, (low, high) = float(fit.best.values[index]), (end.value for end in ends)
    key, rise = fit.experiment.keys[index], fit.verdict.threshold
    determined = verdicts.is_determined(fit.experiment, key, value, high - low, high)
    curve = tuple((x, y / rise) for x, y in descent.profile(fit.space, fit.best, ends, index))
    return Estimate(value, low, high, determined, (ends[0].crossed, ends[1].crossed), curve)


def _outline_fit(fit: ElementFit, index: int) -> OutlineFit:
    shown, radius = fit.best.prediction.specimens[index], fit.experiment.radii[index]
    assert shown.match is not None
    match, noise = shown.match, fit.misfit.outline_noise[index]
    edge, along = fit.misfit.offsets(index, shown)
    residuals = (match.distances - edge - along * match.by_centre) * radius
    outline = fit.experiment.table.outlines[index]
    return OutlineFit(
        index=index,
        edge_offset=float(edge * radius),
        centre=float((match.centre - along) * radius),
        scatter=noise.scatter * radius,
        correlated=noise.correlated * radius,
        fitted=outline.r - residuals / match.feet.normals[1].clip(0.1),
        residuals=residuals,
    )


def _advice(experiment: Experiment, estimates: dict[str, Estimate]) -> str | None:
    if not (unknown := [key for key, each in estimates.items() if not each.identifiable]):
        return None
    table, is_held = experiment.table, not experiment.ends.are_surfaces
    helps = ["the force"] * (ratios.sees_no_stress(experiment) and is_held)
    helps += ["the outline of a short gripped specimen"] * (not table.outlines)
    helps.append("specimens over a wider range of loads")
    return f"The data cannot determine {', '.join(unknown)}. Add {', or '.join(helps)}."


def _against_tension(fit: ElementFit, report: Callable[[str], None]) -> Comparison | None:
    """Fit the data and noise again with a surface modulus of 0, if the law has one."""
    experiment, case = fit.experiment, fit.experiment.case
    if not verdicts.may_be_liquid(experiment) or type(case.surface) not in (Elastic, Prestretched):
        return None
    report("comparing with a constant tension")
    is_kept = np.array([not verdicts.is_elastic(key) for key in experiment.keys])
    keys = [key for key, kept in zip(experiment.keys, is_kept, strict=True) if kept]
    liquid = load_case(case, {"surface.mu": case.unit("surface.mu").written(0.0)})
    space = Space(*(each[is_kept] for each in vars(fit.space).values()))
    values = fit.best.values[is_kept]
    with closing(Bench(Experiment(liquid, experiment.table, keys), space, values)) as bench:
        other = ElementFit(bench, fit.misfit, report)
        try:
            # The fit's own bench knows how its states change with the modulus.
            limp = np.where([key == "surface.mu" for key in experiment.keys], 0.0, fit.best.values)
            near = fit.bench.at(limp, fit.best.prediction)
            start = fit.misfit.weighed(bench.beside(values, near))
        except SolverError:
            return None
        best, _ = descent.minimum(
            other.attempt, space, start, settled=0.05 + 1e-4 * start.chi_squared
        )
    gain, gamma = best.chi_squared - fit.best.chi_squared, best.values[keys.index("surface.gamma")]
    return fit.verdict.against_tension(float(gamma), gain, len(experiment.keys) - len(keys))
