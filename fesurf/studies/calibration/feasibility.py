"""Before a fit: whether a table fits its case at all, and can determine what is asked."""

import math
from collections.abc import Sequence

import numpy as np

from fesurf.arrays import Floats
from fesurf.case import Case
from fesurf.errors import InputError
from fesurf.lab import sense
from fesurf.lab.headings import MEASURES
from fesurf.lab.ledger import Ledger
from fesurf.lab.specimens import Specimens
from fesurf.studies.calibration.prediction import FORCE, WAVELENGTH, Experiment
from fesurf.studies.calibration.space import search_space

_TRIALS = 24  # sets of values, at each of which a combination must be unseen to be refused
_STEP = 1e-4  # of a central difference, whose error is then 1e-8
_UNSEEN = 1e-6  # a singular value of the relative rates that is only that error
_SLACK_FORCE = 0.03  # of πA²μ: a force that may be all but zero, as near the stretch at rest


def check_feasible(case: Case, table: Specimens, keys: Sequence[str], guess: Floats) -> list[str]:
    """Raise InputError if a fit of `keys` could give nothing true; return the cautions."""
    ledger = Ledger(table.path)
    sense.check_sense(table, case, ledger)
    ledger.settle()
    experiment = Experiment(case, table, keys)
    if "force" in table.measures:
        _check_forces(experiment, table, guess, ledger)
        ledger.settle()
    if keys:
        ledger.cautions += _check_determined(experiment, table, guess)
    return ledger.cautions


def _check_forces(experiment: Experiment, table: Specimens, guess: Floats, ledger: Ledger) -> None:
    forces, expected = table.columns["force"], experiment.statics(guess)[0][FORCE]
    elastic = math.pi * experiment.radii * experiment.capillary_scale
    large = np.abs(forces) > sense.FAR * np.fmax(np.abs(expected), elastic)
    small = np.abs(forces) < np.minimum(np.abs(expected) / sense.FAR, _SLACK_FORCE * elastic)
    typical = table.units["force"].show(float(np.median(np.nan_to_num(expected))), 2)
    complaint = f"is far from the {typical} that the case's first guess gives; {sense.ADVICE}"
    sense.refuse(table, "force", large | small, complaint, ledger)
    measured = np.isfinite(forces)
    if np.all(((forces < 0) & (expected > elastic))[measured]):
        complaint = "pushes, but these specimens are in tension; a pull is positive"
        sense.refuse(table, "force", measured, complaint, ledger)


def _check_determined(experiment: Experiment, table: Specimens, guess: Floats) -> list[str]:
    gaps = np.full(len(table.names), np.nan)
    data = np.array([table.columns.get(name, gaps) for name in MEASURES])
    keys = experiment.keys
    _require_enough(table, int(np.sum(np.nan_to_num(data) != 0)), len(keys))
    samples = np.random.default_rng(0).random((_TRIALS, len(keys)))
    space, candidates = search_space(experiment, guess, samples)
    trials = [np.clip(guess, space.low, space.high), *candidates]
    cautions = []
    if "wavelength" in table.measures:
        if any(experiment.may_bead(values) for values in trials):
            return []
        cautions.append(
            "A wavelength says nothing here: for every value tried, these specimens give way to "
            "the longest wave that fits, if at all, and do not bead before loading.stop."
        )
    seen = np.isfinite(data[:WAVELENGTH])
    unseen = np.eye(len(keys))
    for values in trials if seen.any() else ():
        sizes = np.maximum(np.abs(values), 0.01 * space.size)
        found = _unseen(experiment, seen, values, sizes)
        if not len(found):
            return cautions
        unseen = min(unseen, found, key=len)
    involved = [key for key, part in zip(keys, unseen.T, strict=True) if np.abs(part).max() > 0.01]
    raise _undetermined(involved, cautions[0] if cautions and not seen.any() else None)


def _require_enough(table: Specimens, measurements: int, parameters: int) -> None:
    estimates_noise = any(f"{name}_sd" not in table.columns for name in table.measures)
    if measurements < parameters + estimates_noise:
        raise InputError(
            f"{table.path}: {measurements} measurements cannot give {parameters} parameters"
            + (" and the noise too: add specimens, or give _sd columns" if estimates_noise else "")
            + "".join(f". {note}" for note in table.notes[:1])
        )


def _undetermined(keys: list[str], reason: str | None) -> InputError:
    change = "it" if len(keys) == 1 else "them together"
    reason = reason or f"No measured quantity changes with {change}."
    return InputError(
        f"--fit: these data cannot determine {', '.join(keys)}. {reason} Measure both radii "
        "and the force of specimens that differ, or fit fewer parameters."
    )


def _unseen(experiment: Experiment, seen: np.ndarray, values: Floats, sizes: Floats) -> Floats:
    """The directions among the parameters, a row for each, in which no measurement changes."""

    def predicted(move: Floats) -> Floats:
        return np.asarray(experiment.statics(values + move)[0][seen])

    ahead, behind = (
        np.array([predicted(s * move) for move in np.diag(_STEP * sizes)]) for s in (1, -1)
    )
    rates = np.nan_to_num((ahead - behind) / (_STEP * (np.abs(ahead) + np.abs(behind) + 1e-300)))
    _, strengths, directions = np.linalg.svd(rates.T, full_matrices=rates.shape[1] < len(values))
    return np.asarray(directions[int(np.sum(strengths > _UNSEEN)) :])
