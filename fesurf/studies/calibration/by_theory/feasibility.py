"""Before a fit by the theory: whether the data can determine what is asked."""

import numpy as np

from fesurf.arrays import Floats
from fesurf.errors import InputError
from fesurf.lab.headings import OF_FIBRES
from fesurf.studies.calibration import ratios
from fesurf.studies.calibration.by_theory.prediction import WAVELENGTH, Fibres
from fesurf.studies.calibration.space import search_space

_TRIALS = 24  # sets of values, at each of which a combination must be unseen to be refused
_STEP = 1e-4  # of a central difference, whose error is then 1e-8
_UNSEEN = 1e-6  # a singular value of the relative rates that is only that error


def check_determined(experiment: Fibres, guess: Floats) -> list[str]:
    """Raise InputError if a fit could give nothing true; return the warnings."""
    table, keys = experiment.table, experiment.keys
    data = np.array([experiment.column(name) for name in OF_FIBRES])
    space = search_space(experiment, guess)
    samples = np.random.default_rng(0).random((_TRIALS, len(keys)))
    trials = [np.clip(guess, space.low, space.high), *space.starts(samples)]
    warnings = []
    if "wavelength" in table.measures:
        if any(experiment.may_bead(values) for values in trials):
            return []
        warnings.append(
            "A wavelength says nothing here: for every value tried, these specimens give way to "
            "the longest wave that fits, if at all, and do not bead before loading.stop."
        )
    seen = np.isfinite(data[:WAVELENGTH])
    unseen = np.eye(len(keys))
    for values in trials if seen.any() else ():
        sizes = np.maximum(np.abs(values), 0.01 * space.size)
        found = _unseen(experiment, seen, values, sizes)
        if not len(found):
            return warnings
        unseen = min(unseen, found, key=len)
    involved = [key for key, part in zip(keys, unseen.T, strict=True) if np.abs(part).max() > 0.01]
    reason = warnings[0] if warnings and not seen.any() else None
    if reason is None and ratios.free_scale(experiment):
        reason = "Shapes alone fix only ratios to μA."
    raise _undetermined(involved, reason)


def _undetermined(keys: list[str], reason: str | None) -> InputError:
    change = "it" if len(keys) == 1 else "them together"
    reason = reason or f"No measured quantity changes with {change}."
    return InputError(
        f"--fit: these data cannot determine {', '.join(keys)}. {reason} Measure both radii "
        "and the force of specimens that differ, or fit fewer parameters."
    )


def _unseen(experiment: Fibres, seen: np.ndarray, values: Floats, sizes: Floats) -> Floats:
    """Return the directions among the parameters, by row, in which no measurement changes."""

    def predicted(move: Floats) -> Floats:
        return np.asarray(experiment.statics(values + move)[0][seen])

    ahead, behind = (
        np.array([predicted(s * move) for move in np.diag(_STEP * sizes)]) for s in (1, -1)
    )
    rates = np.nan_to_num((ahead - behind) / (_STEP * (np.abs(ahead) + np.abs(behind) + 1e-300)))
    _, strengths, directions = np.linalg.svd(rates.T, full_matrices=rates.shape[1] < len(values))
    return np.asarray(directions[int(np.sum(strengths > _UNSEEN)) :])
