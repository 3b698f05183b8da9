"""Before any fit: whether a table fits its case at all, and holds enough."""

import math

import numpy as np

from fesurf.arrays import Floats
from fesurf.errors import InputError
from fesurf.lab import sense
from fesurf.lab.ledger import Ledger
from fesurf.studies.calibration.experiment import Experiment

_SLACK_FORCE = 0.03  # of πA²μ: a force that may be all but zero, as near the stretch at rest


def check_forces(experiment: Experiment, expected: Floats) -> None:
    """Refuse forces that are nothing like those which the first guess gives."""
    table, ledger = experiment.table, Ledger(experiment.table.path)
    if "force" not in table.measures:
        return
    forces = table.columns["force"]
    elastic = math.pi * experiment.radii * experiment.capillary_scale
    large = np.abs(forces) > sense.FAR * np.fmax(np.abs(expected), elastic)
    small = np.abs(forces) < np.minimum(np.abs(expected) / sense.FAR, _SLACK_FORCE * elastic)
    measured = np.isfinite(forces)
    typical = table.units["force"].show(float(np.median(np.nan_to_num(expected[measured]))), 2)
    complaint = f"is far from the {typical} that the case's first guess gives; {sense.ADVICE}"
    sense.refuse(table, "force", large | small, complaint, ledger)
    if np.all(((forces < 0) & (expected > elastic))[measured]):
        complaint = "pushes, but these specimens are in tension; a pull is positive"
        sense.refuse(table, "force", measured, complaint, ledger)
    ledger.settle()


def require_enough(experiment: Experiment) -> None:
    """Refuse fewer numbers than unknowns."""
    table, parameters = experiment.table, len(experiment.keys)
    measurements = sum(np.count_nonzero(np.nan_to_num(table.columns[m])) for m in table.measures)
    estimates_noise = any(f"{name}_sd" not in table.columns for name in table.measures)
    if parameters and not table.outlines and measurements < parameters + estimates_noise:
        raise InputError(
            f"{table.path}: {measurements} measurements cannot give {parameters} parameters"
            + (" and the noise too: add specimens, or give _sd columns" if estimates_noise else "")
            + "".join(f". {note}" for note in table.notes[:1])
        )
