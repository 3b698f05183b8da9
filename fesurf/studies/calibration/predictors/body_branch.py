"""A branch of a body, whose rows share one mesh."""

from collections.abc import Sequence
from contextlib import closing, nullcontext

import numpy as np

from fesurf.arrays import Floats
from fesurf.bodies import measured_states
from fesurf.bodies.elements.model import BodyState
from fesurf.bodies.measured_states import InstabilityError, Trace, WarmBody
from fesurf.case import Case
from fesurf.errors import SolverError
from fesurf.studies.calibration.bodies import Bodies
from fesurf.studies.calibration.predictors.branch import Branch, Shown
from fesurf.studies.calibration.predictors.readings import of_record

_COARSER = 10.0  # the tolerance of the fitted mesh, over that of its check
_LOOSEST = 3e-2
_FINER = {2: (10.0, 10.0), 3: (3.0,)}  # the same for each further check; in 3d a digit is dear


class BodyBranch(Branch):
    """The state of a `Shown` is a `BodyState`, and its change for a nudge of each parameter.

    The fit has a coarser mesh than the case asks for, unless the check at that tolerance differs.
    """

    def __init__(self, experiment: Bodies, rows: Sequence[int]) -> None:
        self._experiment, self._plan = experiment, experiment.plans[rows[0]]
        self._tolerance = self._plan.body.case.solver.tolerance
        self._factors = list(_FINER[self._plan.body.mesh.dim])
        self._warm: WarmBody | None = None
        self._finer: WarmBody | None = None
        self._warnings: list[str] = []

    def _trace(self, values: Floats, rows: Sequence[int], tolerance: float, examine: bool) -> Trace:
        experiment = self._experiment
        ends = experiment.stopped(values)[list(rows)]
        numbers = experiment.values_of_body(values, rows[0])
        return measured_states.traced(self._plan, numbers, ends.tolist(), tolerance, examine)

    def traced(self, values: Floats, nudges: Floats, rows: Sequence[int]) -> dict[int, Shown]:
        coarse = min(_COARSER * self._tolerance, max(_LOOSEST, self._tolerance))
        trace = self._trace(values, rows, coarse, examine=False)
        warm = self._warm = self._warm or trace.body
        with closing(trace.body) if warm is not trace.body else nullcontext():
            return {
                row: self._shown(warm, values, nudges, row, state)
                for row, state in zip(rows, trace.states, strict=True)
            }

    def checked(self, values: Floats, nudges: Floats, rows: Sequence[int]) -> dict[int, Shown]:
        self.close()
        trace = self._trace(values, rows, self._tolerance, examine=True)
        where = f"With the fitted values, for {self._experiment.listed(rows, 3)}"
        self._finer, self._warnings = trace.body, [*self._plan.body.warnings()]
        self._warnings += [f"{where}: {warning}" for warning in trace.warnings]
        with closing(trace.body):
            return {
                row: self._shown(trace.body, values, nudges, row, state)
                for row, state in zip(rows, trace.states, strict=True)
            }

    def adopt(self) -> bool:
        if not self._factors or self._finer is None:
            return False
        self._warm, self._finer = self._finer, None
        self._tolerance /= self._factors.pop(0)
        return True

    def moved(self, values: Floats, nudges: Floats, row: int, near: Shown) -> Shown:
        assert self._warm is not None
        state, changes, steps = near.state
        guess = self._warm.shifted(state, changes, (values - near.values) / steps)
        return self._shown(self._warm, values, nudges, row, guess)

    def may_retrace(self, error: SolverError) -> bool:
        """Where Newton's method fails in small steps, a trace would crawl to the same end."""
        return isinstance(error, InstabilityError)

    def _shown(
        self, warm: WarmBody, values: Floats, nudges: Floats, row: int, near: BodyState
    ) -> Shown:
        experiment = self._experiment
        state = warm.solved(experiment.values_of_body(values, row), near)
        changes = warm.changes(
            state, [experiment.values_of_body(values + move, row) for move in np.diag(nudges)]
        )
        records, case = warm.records(state, changes), experiment.cases[row]
        found = [
            of_record(each, case.geometry) if isinstance(case, Case) else each for each in records
        ]
        own, *nudged = np.array(
            [[each.get(name, np.nan) for name in experiment.measures] for each in found], float
        )
        match = None
        if matcher := experiment.matchers.get(row):
            surface = warm.surface(experiment.facets[row], state, changes, nudges)
            match = matcher.matched(surface, experiment.lengths[row])
        return Shown(values, (state, changes, nudges), own, (nudged - own).T / nudges, match)

    def close(self) -> None:
        for warm in filter(None, (self._warm, self._finer)):
            warm.close()

    @property
    def warnings(self) -> list[str]:
        return self._warnings
