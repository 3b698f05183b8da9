"""The onset of a cylinder in 3d, beside that of its axisymmetric analysis."""

from dataclasses import replace

import numpy as np

from fesurf.results.body import BodyResult

_NO_MODE = (
    "The axisymmetric analysis finds neither buckling nor lobes before the stop, so this branch "
    "stays axisymmetric. --model fe is faster and more accurate for that."
)
_MISSED = (
    "The axisymmetric analysis has its onset at {}, but the 3d branch has no bifurcation there, so "
    "it may not be that of the critical mode."
)
_OF_RANGE = 0.01  # an onset near zero is compared with this share of its range


def compared(result: BodyResult, span: float) -> BodyResult:
    """Return the result of a sector with its `model_difference`, given the range of its ramp."""
    branch, sector = result.best, result.table.sector
    assert sector is not None
    if not sector.has_mode:
        return replace(result, warnings=(*result.warnings, _NO_MODE))
    if sector.onset is None:
        return result
    size = max(abs(sector.onset), _OF_RANGE * abs(span))
    gaps = np.abs(branch.parameter[branch.rows("bifurcation")] - sector.onset) / size
    allowed = max(result.case["solver"]["tolerance"], branch.outcome.error_estimate or 0.0)
    is_missed = gaps.min() > allowed if len(gaps) else branch.status == "completed"
    notes = [_MISSED.format(result.display.at(sector.onset))] * bool(is_missed)
    difference = float(gaps.min()) if len(gaps) else None
    return replace(result, model_difference=difference, warnings=(*result.warnings, *notes))
