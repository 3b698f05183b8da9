"""What a user must know before quoting a fit by finite elements."""

import math

from fesurf.lab.ledger import Ledger
from fesurf.results.calibration import OutlineFit
from fesurf.studies.calibration import azimuthal
from fesurf.studies.calibration.by_elements.fitting import ElementFit
from fesurf.studies.calibration.by_elements.misfit import ASSUMED_NOISE

_OTHER_LENGTH, _WRONG_LENGTH = 0.005, 0.05  # of a specimen's: warned of, and refused
_LARGE_OFFSET = 0.03  # radii
_SYSTEMATIC = 3.0  # times the scatter, and no less than so many radii:
_LEAST_SYSTEMATIC = 2e-3


def check_lengths(fit: ElementFit) -> list[str]:
    """Refuse an outline that is far from its specimen's length, and warn of one that is off."""
    experiment, table = fit.experiment, fit.experiment.table
    ledger, unit = Ledger(table.path), experiment.case.unit("geometry.radius")
    for index, outline in table.outlines.items():
        if experiment.specimen(fit.best.values, index).load.frees_ends:
            continue  # its length is fitted
        expected = (
            2 * fit.best.prediction.specimens[index].state.outer.z.max() * experiment.radii[index]
        )
        seen = outline.length or max(outline.z[-1] - outline.z[0], expected)
        said = (
            f"the outline is {unit.show(seen, 4)} long, but the specimen {unit.show(expected, 4)}; "
            f"check {'pixel_size, ' * bool(outline.tracing)}its stretch and geometry.half_length"
        )
        if abs(seen / expected - 1) > _WRONG_LENGTH:
            ledger.refuse(table.places[index], said)
        elif abs(seen / expected - 1) > _OTHER_LENGTH:
            ledger.warnings.append(f"In {table.places[index]}, {said}.")
    ledger.settle()
    return ledger.warnings


def of_fit(fit: ElementFit) -> list[str]:
    """Return where its search, its mesh or its model falls short."""
    experiment, table, warnings = fit.experiment, fit.experiment.table, []
    if not fit.is_settled:
        warnings.append(
            "The search did not come to rest, perhaps because a specimen is about to jump to "
            "another state. The values and their limits are rough."
        )
    if not fit.is_confirmed:
        warnings.append(
            f"A new trace in finer elements differs from the fit by {fit.difference:.2g} of the "
            "noise, so the values and their limits are rough; try a smaller solver.tolerance."
        )
    warnings += [
        f"There are too few values of {fit.misfit.measures[row]} to tell their noise, which is "
        f"taken as {ASSUMED_NOISE:.0%} or more; give the column {fit.misfit.measures[row]}_sd."
        for row in fit.misfit.too_short
    ]
    examines = experiment.case.solver.off_axis != "none"
    upsets = {
        str(table.places[index]): math.nan if each.upset_by is None else each.upset_by
        for index, each in fit.reached.items()
        if each.upset_by is not None or (examines and not each.is_examined)
    }
    return warnings + azimuthal.warnings(upsets, experiment.case)


def of_outline(found: OutlineFit, radius: float, place: str) -> list[str]:
    """Return what its offset and its residuals say against the model."""
    warnings = []
    if abs(found.edge_offset) > _LARGE_OFFSET * radius:
        warnings.append(
            f"In {place}, the edge lies {abs(found.edge_offset) / radius:.0%} of the radius "
            f"{'outside' if found.edge_offset > 0 else 'inside'} the fitted surface, which is more "
            "than a blur explains. Check geometry.radius and the scale of the outline."
        )
    misfit = float(found.residuals.std())
    if misfit > max(_SYSTEMATIC * found.scatter, _LEAST_SYSTEMATIC * radius):
        warnings.append(
            f"In {place}, the outline departs smoothly from the fit, by {misfit / radius:.1%} of "
            "the radius. The limits allow for that as noise, but the law or the specimen's shape "
            "at rest may be wrong."
        )
    return warnings
