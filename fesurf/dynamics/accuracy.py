"""The error of a history, from a second one that shares neither its elements nor its steps.

An instability amplifies the errors of the single steps, so only the whole history can show them.
"""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fesurf.case import Case
from fesurf.dynamics.initial_state import InitialState
from fesurf.dynamics.motion import least_energy
from fesurf.dynamics.recording import HistoryRecorder
from fesurf.dynamics.stepping import Stepper
from fesurf.equilibrium.constraints import SMALL
from fesurf.errors import SolverError
from fesurf.numerics.rounding import snapped
from fesurf.results.branch import Branch, Record
from fesurf.specimen import Specimen

_LOOSER = 6.0  # the tolerance of the second history, over that of the first
_SAMPLES = 8  # rows that are compared besides the reports and the last
_EARLIEST = 0.25  # of the rows: before that lie the tiny first steps


class Discrepancy(NamedTuple):
    """A relative difference between two histories, with its column and its scaled time."""

    size: float
    column: str
    time: float


def estimate(
    case: Case, first: Stepper, history: Branch, progress: Callable[[Record], None]
) -> Discrepancy | None:
    """Return the largest relative difference in a column of some rows. `progress` sees each row."""
    specimen, memory = first.model.specimen, first.memory
    assert memory is not None
    last = len(history) - 1
    spread = np.linspace(_EARLIEST * last, last, _SAMPLES + 1).round().astype(int).tolist()
    rows = {*spread[: None if history.status == "completed" else -1], *history.rows("report")} - {0}
    times = {history.columns["time"][row] / specimen.scales.time: row for row in rows}
    if not times:
        return None
    mesh = replace(specimen.mesh, degree=specimen.mesh.degree + 1)
    solver = replace(specimen.solver, tolerance=_LOOSER * specimen.solver.tolerance)
    other = replace(specimen, mesh=mesh, solver=solver)
    initial = InitialState(first.model.comm, other, first.initial.path, first.initial.mesh_file)
    second = Stepper(initial, times, memory.pushes)
    recorder, found = HistoryRecorder(case, second), list[Discrepancy]()
    with closing(second.motion):
        try:
            for level in second.levels():
                progress({"time": level.time * specimen.scales.time})
                if (time := snapped(second.schedule.wanted(level.time) or 0.0, times)) in times:
                    ours, theirs = history.row(times[time]), recorder.record(level)
                    found.append(Discrepancy(*_difference(ours, theirs, specimen), time))
        except SolverError as failure:
            # One that stops short may have its last rows beyond where the second stops.
            if failure.status == "interrupted" or history.status == "completed" or not found:
                raise
    return max(found, default=None)


def _difference(ours: Record, theirs: Record, specimen: Specimen) -> tuple[float, str]:
    """Return the largest relative difference of two rows, and its column.

    A column that may be zero has a least size for its difference to be relative to.
    """
    stress, length = specimen.scales.stress, specimen.scales.length
    energy = stress * length**3 * least_energy(specimen, 2 * specimen.half_length)
    least = {name: 0.0 for name in ours if name.startswith(("a_", "stretch", "volume"))}
    least |= {
        "stress": SMALL * stress,
        "pressure": SMALL * specimen.cross_section.thickness * stress,
    }
    # The work of given loads is taken off the energy, which may so pass through zero.
    least |= {"energy": max(energy / SMALL**2, theirs["dissipated"]), "dissipated": energy}
    return max(
        (abs(ours[name] - theirs[name]) / max(abs(theirs[name]), least[name]), name)
        for name in least.keys() & ours.keys()
        if not math.isnan(ours[name])
    )
