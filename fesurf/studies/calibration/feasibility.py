"""Before a fit: whether a table fits its case at all, and can determine what is asked."""

import math
from typing import TYPE_CHECKING

import numpy as np

from fesurf.arrays import Floats
from fesurf.errors import InputError
from fesurf.lab import sense
from fesurf.lab.ledger import Ledger
from fesurf.studies.calibration import ratios
from fesurf.studies.calibration.cylinders import Cylinders
from fesurf.studies.calibration.experiment import Experiment
from fesurf.studies.calibration.matching import Match
from fesurf.studies.calibration.predictors.predictor import Prediction
from fesurf.studies.calibration.stations import Stations

if TYPE_CHECKING:
    from fesurf.studies.calibration.predictors.theory import Theory

_SLACK = 0.03  # of its typical size: a load that may be all but zero, as near the state at rest
_OPPOSED = -0.5  # the correlation of a column with its prediction
_OTHER_LENGTH, _WRONG_LENGTH = 0.005, 0.05  # of a specimen's: warned of, and refused
_UNLIKE = 0.3  # of an outline's size: its typical distance from the first guess, if it is no match
_TRIALS = 24  # sets of values, at each of which a combination must be unseen to be refused
_STEP = 1e-4  # of a central difference, whose error is then 1e-8
_UNSEEN = 1e-6  # a singular value of the relative rates that is only that error


def require_enough(experiment: Experiment) -> None:
    """Refuse fewer numbers than unknowns, and a modulus that shapes cannot tell."""
    table, unknowns = experiment.table, len(experiment.keys) + len(experiment.offsets)
    measurements = sum(np.count_nonzero(np.nan_to_num(table.columns[m])) for m in table.measures)
    estimates_noise = any(f"{name}_sd" not in table.columns for name in table.measures)
    if experiment.keys and not table.outlines and measurements < unknowns + estimates_noise:
        raise InputError(
            f"{table.path}: {measurements} measurements cannot give {unknowns} parameters"
            + (" and the noise too: add specimens, or give _sd columns" if estimates_noise else "")
            + "".join(f". {note}" for note in table.notes[:1])
        )
    if experiment.keys == [ratios.free_scale(experiment)]:
        raise InputError(
            f"--fit: these data cannot determine {experiment.keys[0]}. Shapes alone fix only "
            "ratios of moduli; measure a force or a pressure."
        )


def check_scales(experiment: Experiment, expected: Floats) -> None:
    """Refuse numbers that are nothing like those of the first guess. A curve counts as a whole."""
    table, is_body = experiment.table, bool(experiment.quantities.symmetry)
    ledger = Ledger(table.path)
    for name in (each for each in table.measures if is_body or each == "force"):
        data, guessed = table.columns[name], expected[experiment.measures.index(name)]
        dimension = experiment.quantities.measures[name].dimension
        typical = experiment.typical(dimension) * (1 if is_body else math.pi)
        sizes = np.abs([data, guessed])
        for curve in table.curves:
            sizes[:, curve] = np.fmax.reduce(sizes[:, curve], axis=1, keepdims=True)
        is_far = sizes[0] > sense.FAR * np.fmax(sizes[1], typical)
        if is_body:  # any one of its readings may pass through 0
            sizes[:] = np.fmax.reduce(sizes, axis=1, keepdims=True)
        is_far |= sizes[0] < np.minimum(sizes[1] / sense.FAR, _SLACK * typical)
        if not (is_known := np.isfinite(data + guessed)).any():
            continue
        shown = table.units[name].show(float(np.median(guessed[is_known])), 2)
        complaint = f"is far from the {shown} that the case's first guess gives; {sense.ADVICE}"
        sense.refuse(table, name, is_far & is_known, complaint, ledger)
        if is_body and _are_opposed(data[is_known], guessed[is_known], name in experiment.offsets):
            complaint = (
                f"has the other sign than the {shown} of the case's first guess; a force is what "
                "the support applies, along the mesh's axis"
            )
            sense.refuse(table, name, is_known & (data * guessed < 0), complaint, ledger)
        elif not is_body and np.all(((data < 0) & (guessed > typical))[is_known]):
            complaint = "pushes, but these specimens are in tension; a pull is positive"
            sense.refuse(
                table, name, is_known & (name not in experiment.offsets), complaint, ledger
            )
    ledger.settle()


def _are_opposed(data: Floats, guessed: Floats, has_offset: bool) -> bool:
    """Return whether a column and its prediction go opposite ways, from zero and along the rows."""
    pairs = [(data - data.mean(), guessed - guessed.mean()), *[(data, guessed)] * (not has_offset)]
    return len(data) > 2 and all(a @ b < _OPPOSED * math.sqrt((a @ a) * (b @ b)) for a, b in pairs)


def check_outlines(experiment: Experiment, first: Prediction, guess: Floats) -> list[str]:
    """Refuse an outline that is far from its specimen's size, and warn of a length that is off."""
    ledger = Ledger(experiment.table.path)
    for row, match in first.matches.items():
        if not isinstance(experiment, Cylinders):
            _check_distance(experiment, row, match, ledger)
        elif not experiment.specimen(guess, row).load.frees_ends:  # or else its length is fitted
            length = 2 * first.states[row].state[0].outer.z.max() * experiment.lengths[row]
            _check_length(experiment, row, match, length, ledger)
    ledger.settle()
    return ledger.warnings


def _check_distance(experiment: Experiment, row: int, match: Match, ledger: Ledger) -> None:
    gap, unit = float(np.median(np.hypot(match.distances, match.overhang))), experiment.length_unit
    if gap > _UNLIKE * 2 * match.size:
        across = np.ptp(match.outline.points, axis=0).max()
        ledger.refuse(
            experiment.table.places[row],
            f"the outline is {unit.show(across, 3)} across, and at best {unit.show(gap, 2)} from "
            "the boundary that the case's first guess gives; check "
            f"{'pixel_size' if match.outline.tracing else 'its unit'} and the boundary",
        )


def _check_length(
    experiment: Experiment, row: int, match: Match, expected: float, ledger: Ledger
) -> None:
    place, unit = experiment.table.places[row], experiment.length_unit
    seen = match.outline.length or max(np.ptp(match.outline.z), expected)
    said = (
        f"the outline is {unit.show(seen, 4)} long, but the specimen {unit.show(expected, 4)}; "
        f"check {'pixel_size, ' * bool(match.outline.tracing)}its stretch and geometry.half_length"
    )
    if abs(seen / expected - 1) > _WRONG_LENGTH:
        ledger.refuse(place, said)
    elif abs(seen / expected - 1) > _OTHER_LENGTH:
        ledger.warnings.append(f"In {place}, {said}.")


def check_by_theory(theory: "Theory", guess: Floats) -> list[str]:
    """Raise InputError if the theory shows at once that a fit is in vain; return the warnings."""
    experiment, space = theory.experiment, theory.space
    fibres, keys = theory.fibres(Stations(experiment, theory.stations).rows), experiment.keys
    statics = fibres.statics(guess)[0]
    check_scales(experiment, statics)
    require_enough(experiment)
    samples = np.random.default_rng(0).random((_TRIALS, len(keys)))
    trials = [np.clip(guess, space.low, space.high), *space.starts(samples)]
    warnings = []
    if keys and "wavelength" in experiment.table.measures:
        if any(fibres.may_bead(values) for values in trials):
            return []
        warnings.append(
            "A wavelength says nothing here: for every value tried, these specimens are unstable "
            "to the longest wave that fits, if at all, and do not bead before loading.stop."
        )
    seen = np.isfinite(experiment.data[: len(statics)])
    unseen = np.eye(len(keys))
    for values in trials if keys and seen.any() else ():
        steps = _STEP * np.maximum(np.abs(values), 0.01 * space.size)
        ahead, behind = (
            np.array([fibres.statics(values + s * move)[0][seen] for move in np.diag(steps)])
            for s in (1, -1)
        )
        if not len(found := _unseen(ahead, behind)):
            return warnings
        unseen = min(unseen, found, key=len)
    if not keys:
        return warnings
    involved = [key for key, part in zip(keys, unseen.T, strict=True) if np.abs(part).max() > 0.01]
    reason = warnings[0] if warnings and not seen.any() else None
    if reason is None and ratios.free_scale(experiment):
        reason = "Shapes alone fix only ratios to μA."
    reason = (
        reason
        or f"No measured quantity changes with {'it' if len(involved) == 1 else 'them together'}."
    )
    raise InputError(
        f"--fit: these data cannot determine {', '.join(involved)}. {reason} Measure both radii "
        "and the force of specimens that differ, or fit fewer parameters."
    )


def _unseen(ahead: Floats, behind: Floats) -> Floats:
    """Return the directions among the parameters, by row, in which no measurement changes."""
    rates = np.nan_to_num((ahead - behind) / (_STEP * (np.abs(ahead) + np.abs(behind) + 1e-300)))
    _, strengths, directions = np.linalg.svd(rates.T, full_matrices=rates.shape[1] < len(rates))
    return np.asarray(directions[int(np.sum(strengths > _UNSEEN)) :])
