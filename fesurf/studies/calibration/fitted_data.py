"""What a fit makes of each number, curve and outline, with their offsets."""

import math

import numpy as np

from fesurf.arrays import Floats
from fesurf.results.calibration import CurveFit, Offset, OutlineFit
from fesurf.studies.calibration.fitting import Fit
from fesurf.studies.calibration.measurements import Curve, OutlinePoints


def numbers(fit: Fit) -> Floats:
    """Return what would be measured, by measure and by row."""
    prediction = fit.best.prediction
    found = prediction.numbers.copy()
    for part in fit.misfit.numbers:
        offsets = part.whitened(prediction).offsets[0]
        for column, linear in zip(part.columns, part.linears(prediction), strict=True):
            found[column.place, column.rows] += linear.by_offsets @ offsets
    return found


def offsets(fit: Fit) -> tuple[Offset, ...]:
    """Return each unknown zero. Its interval is linearized, and allows for the parameters' own."""
    experiment, found = fit.experiment, []
    covariance, rise = fit.space.covariance(fit.best.jacobian), fit.verdict.threshold
    for part in fit.misfit.numbers:
        values, slopes, variances = part.whitened(fit.best.prediction).offsets
        halves = np.sqrt(rise * (variances + np.sum(slopes @ covariance * slopes, axis=1)))
        first = min(part.rows) if isinstance(part, Curve) else None
        for name, value, half in zip(part.offsets, values.tolist(), halves.tolist(), strict=True):
            if name == experiment.varied:  # most of it has been taken out of the stops
                value += float((experiment.column(name) - experiment.stops)[first])
            found.append(Offset(name, first, value, value - half, value + half))
    return tuple(found)


def curves(fit: Fit) -> tuple[CurveFit, ...]:
    """Return the noise of each column of each curve."""
    fitted, found = numbers(fit), []
    for curve in fit.misfit.curves:
        for column, units, noise in zip(curve.columns, curve.units, curve.noise, strict=True):
            size = float(np.median(units))
            misfits = (fitted[column.place, column.rows] - column.data) / units
            sizes = (
                size * noise.scatter,
                size * noise.correlated,
                size * math.sqrt(np.mean(misfits**2)),
            )
            found.append(
                CurveFit(min(curve.rows), len(column.rows), column.name, *sizes, column.is_stated)
            )
    return tuple(found)


def outlines(fit: Fit) -> tuple[OutlineFit, ...]:
    """Return how each outline lies on its fitted surface."""
    return tuple(_outline(fit, points) for points in fit.misfit.outlines)


def _outline(fit: Fit, points: OutlinePoints) -> OutlineFit:
    match, symmetry = fit.best.prediction.matches[points.row], fit.experiment.quantities.symmetry
    placement = points.whitened(fit.best.prediction).offsets[0]
    residuals = match.distances + match.by_placement @ placement
    feet = match.outline.points - residuals[:, None] * match.normals
    radii = match.outline.r - residuals / match.normals[:, 1].clip(0.1)
    scatter, correlated = points.deviations
    return OutlineFit(
        index=points.row,
        edge_offset=-float(placement[0]),
        centre=match.centre - match.way * float(placement[1]),
        scatter=scatter,
        correlated=correlated,
        fitted=feet[:, 1] if symmetry else radii,
        residuals=residuals,
        feet=feet if symmetry else None,
        is_meridian=symmetry in ("", "axisymmetric"),
    )
