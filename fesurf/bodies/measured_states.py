"""The states in which a body is measured: traced once, and then kept warm for other values."""

import math
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.bodies.elements.model import BodyModel, BodyState
from fesurf.bodies.job import BodyJob
from fesurf.bodies.planning import BodyPlan
from fesurf.bodies.recording import BodyRecorder
from fesurf.bodies.sampled_boundaries import BoundarySamples
from fesurf.bodies.setup.ramp import Ramp, Values
from fesurf.bodies.tables import BodyTable
from fesurf.errors import SolverError, required
from fesurf.numerics.rounding import distinct
from fesurf.numerics.sampled_surfaces import SampledSurface
from fesurf.parallel import Communicator
from fesurf.results.branch import Record

_SAME = 1e-9  # of the range of the loading
_AMPLIFIED = 1e5  # a change is taken as a rate, of which the energy's derivative needs only a hair


class InstabilityError(SolverError):
    """An equilibrium that would not be seen."""


class WarmBody:
    """Finds a body's states again for other values, by Newton's method alone and on one mesh."""

    def __init__(self, model: BodyModel, table: BodyTable) -> None:
        self._model, self._table, self._is_closed = model, table, False
        self._samples: dict[bytes, BoundarySamples] = {}

    def solved(self, values: Values, near: BodyState) -> BodyState:
        """Return the stable state near another for all numbers of the case, or a SolverError."""
        model = self._model
        if self._is_closed:
            model.remesh(model.meshed.leaves)
            self._is_closed = False
        model.follow(Ramp(values), model.tolerance)
        point = required(
            model.solve([replace(near, parameter=0.0)], np.ones(1), model.at_parameter(0.0))
        )
        if (
            point.unstable
            or model.surfaces.least(model.surfaces.margins(point.state.values, values)) < 0
        ):
            raise InstabilityError("the state is no longer stable")
        return point.state

    def changes(self, state: BodyState, others: Sequence[Values]) -> list[BodyState]:
        """Return how the latest state and its columns change, for each of some nearby numbers."""
        own = self._model.ramp.origin
        found = []
        for other in others:
            rates = {key: _AMPLIFIED * (value - own[key]) for key, value in other.items()}
            rate = self._model.rate(state, {key: rate for key, rate in rates.items() if rate})
            columns = {name: value / _AMPLIFIED for name, value in rate.columns.items()}
            found.append(
                BodyState(
                    rate.leaves, rate.values / _AMPLIFIED, rate.pressures / _AMPLIFIED, 0.0, columns
                )
            )
        return found

    @staticmethod
    def shifted(state: BodyState, changes: Sequence[BodyState], weights: Floats) -> BodyState:
        """Return a state with a weighted sum of its changes added."""
        parts, weights = [state, *changes], np.append(1.0, weights)
        return replace(
            state,
            values=np.tensordot(weights, [each.values for each in parts], 1),
            pressures=weights @ np.array([each.pressures for each in parts]),
            columns={
                n: float(weights @ [each.columns[n] for each in parts]) for n in state.columns
            },
        )

    def records(self, state: BodyState, changes: Sequence[BodyState]) -> list[Record]:
        """Return the row of the latest state, and then its row after each change."""
        states = [state, *(self.shifted(state, [each], np.ones(1)) for each in changes)]
        return [self._table.record(self._model, each) for each in states]

    def surface(
        self, facets: Integers, state: BodyState, changes: Sequence[BodyState], steps: Floats
    ) -> SampledSurface:
        """Return some facets of the latest state, which has `changes` for `steps` of parameters."""
        samples = self._samples.get(name := facets.tobytes())
        if samples is None or samples.leaves is not state.leaves:
            samples = self._samples[name] = BoundarySamples(self._model.layout, facets)
        return samples.deformed(
            state.values, [c.values / s for c, s in zip(changes, steps, strict=True)]
        )

    def close(self) -> None:
        """Free the solvers."""
        if not self._is_closed:
            self._model.close()
        self._is_closed = True


@dataclass(frozen=True)
class Trace:
    """The stable states at some values of the varied key, the body on its mesh, and warnings."""

    states: list[BodyState]
    body: WarmBody
    warnings: list[str]


@dataclass
class _StableStates(BodyRecorder):
    """Keeps the stable states of a branch, and none of its fields."""

    states: list[BodyState] = field(default_factory=list, init=False)

    def add(
        self, model: BodyModel, state: BodyState, given: Record, has_fields: bool = True
    ) -> None:
        super().add(model, state, given, has_fields=False)
        self.states += [state] * (not given["unstable_modes"])


def traced(
    plan: BodyPlan, values: Values, ends: Sequence[float], tolerance: float, examine: bool
) -> Trace:
    """Return the first stable state at each of some `ends`, or raise SolverError.

    The `values` are all numbers of the body at the first of them.
    """
    case, comm = plan.body.case, Communicator()
    ramp = _passing(plan.body.ramp, values, ends)
    solver = replace(
        case.solver, tolerance=tolerance, off_axis=case.solver.off_axis if examine else "none"
    )
    case = replace(case, solver=solver, loading=case.loading if ramp.reports else None)
    recorder = _StableStates(comm, plan.table, ["parameter", *plan.table.dimensions], None, "")
    with ExitStack() as stack:
        model = BodyModel(comm, replace(plan.body, case=case, ramp=ramp))
        stack.callback(model.close)
        branch, warnings = BodyJob(model, recorder).trace()
        states = []
        for t in map(ramp.scaled, ends):
            if (
                state := next((s for s in recorder.states if abs(s.parameter - t) <= _SAME), None)
            ) is None:
                ended = branch.outcome.message
                raise SolverError(
                    "no state there is stable"
                    if branch.status == "completed"
                    else ended[0].lower() + ended[1:-1]
                )
            states.append(state)
        stack.pop_all()
    return Trace(states, WarmBody(model, plan.table), warnings)


def _passing(ramp: Ramp, values: Values, ends: Sequence[float]) -> Ramp:
    """Return a ramp that goes the same way, from before all `ends` to the last."""
    scaled = [ramp.scaled(end) for end in ends]
    first, last = min(0.0, *scaled), max(scaled)
    origin = {
        key: value + (first - scaled[0]) * ramp.rates.get(key, 0.0) for key, value in values.items()
    }
    start = ends[scaled.index(first)] if first else ramp.start
    if math.isclose(first, last, abs_tol=_SAME):
        return replace(ramp, origin=origin, start=start, stops=(start + ramp.span,), reports=())
    stop = ends[scaled.index(last)]
    rates = {k: rate * (last - first) for k, rate in ramp.rates.items()}
    return Ramp(
        origin,
        rates,
        start,
        stop - start,
        (stop,),
        distinct(ends, exact=(start, stop)),
        ramp.limits,
    )
