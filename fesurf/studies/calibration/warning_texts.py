"""What a user must know before quoting a fit."""

from collections.abc import Iterator, Sequence

import numpy as np

from fesurf.results.calibration import CurveFit, OutlineFit
from fesurf.studies.calibration.fitting import Fit
from fesurf.studies.calibration.measurements import ASSUMED_NOISE

_LARGE_OFFSET = 0.03  # of an outline's size
_SYSTEMATIC = 3.0  # times the scatter, and no less than this share of the size of the data:
_LEAST_SYSTEMATIC = 2e-3
_UNDERSTATED = 1.5  # the misfit of a curve, over its stated noise
_LINEAR = 0.005  # of the range of a curve: a larger shift along it needs another solve
_OVERHANG, _OVERHANGING = 0.05, 0.03  # of an outline's size, for this share of its points
_AS_NOISE = (
    "The intervals allow for that as noise, but the law or the specimen's shape at rest "
    "may be wrong."
)


def of_fit(fit: Fit, curves: Sequence[CurveFit], outlines: Sequence[OutlineFit]) -> Iterator[str]:
    """Yield where its search, its mesh or its model falls short."""
    if not fit.is_settled:
        yield (
            "The search did not come to rest, perhaps because a specimen is about to jump to "
            "another state. The values and their intervals are rough."
        )
    if not fit.is_confirmed:
        yield (
            f"A new trace in finer elements differs from the fit by {fit.difference:.2g} of the "
            "noise, so the values and their intervals are rough; try a smaller solver.tolerance."
        )
    if not fit.are_ends_checked:
        yield "Finite elements confirm the optimum only; the confidence intervals are rough."
    for column in fit.misfit.readings.too_short:
        yield (
            f"There are too few values of {column.name} to tell their noise, which is taken as "
            f"{ASSUMED_NOISE:.0%} or more; give the column {column.name}_sd."
        )
    yield from _of_shifts(fit)
    yield from fit.predictor.warnings(fit.best.prediction)
    for curve in curves:
        yield from _of_curve(fit, curve)
    for outline in outlines:
        yield from _of_outline(fit, outline)


def _of_shifts(fit: Fit) -> Iterator[str]:
    experiment, varied = fit.experiment, fit.experiment.varied
    for curve in fit.misfit.curves if varied in experiment.offsets else ():
        left = curve.shift(fit.best.prediction)[0]
        if abs(left) > _LINEAR * np.ptp(experiment.stops[curve.rows]):
            yield (
                f"On the curve from {experiment.table.places[min(curve.rows)]}, the zero of "
                f"{varied} has not come to rest, so the values and their intervals are rough."
            )


def _of_curve(fit: Fit, curve: CurveFit) -> Iterator[str]:
    table, name = fit.experiment.table, curve.column
    where = f"On the curve from {table.places[curve.index]}"
    misfit = table.units[name].show(curve.misfit, 2)
    least = _LEAST_SYSTEMATIC * np.nanmean(np.abs(table.columns[name]))
    if curve.is_stated and curve.misfit > _UNDERSTATED * np.nanmedian(table.columns[f"{name}_sd"]):
        yield (
            f"{where}, the misfit is larger than the noise explains: {name} is off by {misfit}. "
            + _AS_NOISE
        )
    elif curve.misfit > max(_SYSTEMATIC * curve.scatter, least):
        has_offset = name in fit.experiment.offsets
        offset = "" if has_offset else f" If its zero is unknown, give --offset {name}."
        yield f"{where}, {name} departs smoothly from the fit, by {misfit}. {_AS_NOISE}{offset}"


def _of_outline(fit: Fit, found: OutlineFit) -> Iterator[str]:
    match = fit.best.prediction.matches[found.index]
    place = fit.experiment.table.places[found.index]
    is_body = bool(fit.experiment.quantities.symmetry)
    size, scale = ("its size", "the mesh") if is_body else ("the radius", "geometry.radius")
    if abs(found.edge_offset) > _LARGE_OFFSET * match.size:
        yield (
            f"In {place}, the edge lies {abs(found.edge_offset) / match.size:.0%} of {size} "
            f"{'outside' if found.edge_offset > 0 else 'inside'} the fitted surface, which is more "
            f"than a blur explains. Check {scale} and the scale of the outline."
        )
    if is_body and (share := np.mean(match.overhang > _OVERHANG * match.size)) > _OVERHANGING:
        yield (
            f"In {place}, {share:.0%} of the outline lies beyond the ends of the fitted boundary. "
            "Leave out what is no part of it, such as a needle, or check its scale."
        )
    misfit = float(found.residuals.std())
    if misfit > max(_SYSTEMATIC * found.scatter, _LEAST_SYSTEMATIC * match.size):
        yield (
            f"In {place}, the outline departs smoothly from the fit, by {misfit / match.size:.1%} "
            f"of {size}. {_AS_NOISE}"
        )
