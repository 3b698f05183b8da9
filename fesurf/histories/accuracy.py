"""The error of a history, from a second one that shares neither its elements nor its steps.

An instability amplifies the errors of the single steps, so only the whole history can show them.
"""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

import numpy as np

from fesurf.case import Case
from fesurf.equilibrium.frame import SMALL
from fesurf.errors import SolverError
from fesurf.histories.beginning import Beginning
from fesurf.histories.recording import Chronicle
from fesurf.histories.stepping import Stepper
from fesurf.results.branch import Branch, Record

_LOOSER = 6.0  # the tolerance of the second history, over that of the first
_SAMPLES = 8  # rows that are compared besides the reports and the last
_EARLIEST = 0.25  # of the rows: before that lie the tiny first steps


def estimate(
    case: Case, first: Stepper, history: Branch, watch: Callable[[Record], None]
) -> float | None:
    """The largest relative difference in a radius, the stretch or a load. `watch` sees each row."""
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
    beginning = Beginning(first.model.team, other, first.beginning.path, first.beginning.mesh)
    second = Stepper(beginning, times, memory.pushes)
    chronicle, error = Chronicle(case, second.motion), 0.0
    with closing(second.motion):
        try:
            for moment in second.moments():
                watch({"time": moment.time * specimen.scales.time})
                if moment.time in times:
                    ours, theirs = history.row(times[moment.time]), chronicle.record(moment)
                    error = max(error, _difference(ours, theirs, specimen.scales.stress))
        except SolverError as failure:
            # One that stops short may have its last rows beyond where the second stops.
            if failure.status == "interrupted" or history.status == "completed" or not error:
                raise
    return error


def _difference(ours: Record, theirs: Record, modulus: float) -> float:
    sizes = [name for name in ours if name.startswith("a_") or name in ("stretch", "volume")]
    errors = [ours[name] / theirs[name] - 1 for name in sizes]
    for name in {"stress", "pressure"} & ours.keys():
        errors.append((ours[name] - theirs[name]) / max(abs(theirs[name]), SMALL * modulus))
    return float(np.abs(errors).max())
