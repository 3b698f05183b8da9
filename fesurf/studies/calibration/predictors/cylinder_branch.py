"""A branch of a plain cylinder, on which each row keeps a mesh of its own."""

import math
from collections.abc import Sequence
from contextlib import closing, nullcontext
from itertools import compress

import numpy as np

from fesurf.arrays import Floats
from fesurf.branches import measured_states
from fesurf.branches.measured_states import Reached, Shift, WarmSpecimen
from fesurf.equilibrium.solution import Meridian
from fesurf.fe.states import State
from fesurf.numerics import polynomials
from fesurf.numerics.sampled_surfaces import Plane, SampledSurface
from fesurf.parallel import Communicator
from fesurf.studies.calibration.cylinders import Cylinders
from fesurf.studies.calibration.predictors.branch import Branch, Shown
from fesurf.studies.calibration.predictors.readings import readings
from fesurf.studies.plan import check_ends, given_mesh

_SAMPLES = np.linspace(0, 1, 32, endpoint=False)  # of a cell
_MAX_FACTORIZED = 40  # rows; of more, none keeps its solver


class CylinderBranch(Branch):
    """The state of a `Shown` is a `State`, and its change for a nudge of each parameter."""

    def __init__(self, experiment: Cylinders, rows: Sequence[int]) -> None:
        self._experiment, case, specimen = (
            experiment,
            experiment.cases[rows[0]],
            experiment.scaled[rows[0]],
        )
        self._mesh = given_mesh(Communicator(), case, specimen)
        check_ends(case, specimen, self._mesh)
        self._warm: dict[int, WarmSpecimen] = {}
        self._reached: dict[int, Reached] = {}  # by the latest check
        self._examines, self._has_adopted = case.solver.off_axis != "none", False

    def _reach(self, values: Floats, rows: Sequence[int], examine: bool) -> dict[int, Reached]:
        experiment = self._experiment
        ends = [experiment.specimen(values, row).stop for row in rows]
        specimen = experiment.loaded(values, rows[0])
        for row in set(rows) - self._warm.keys():
            self._warm[row] = WarmSpecimen(specimen, self._mesh)
        return dict(
            zip(rows, measured_states.traced(specimen, ends, self._mesh, examine), strict=True)
        )

    def traced(self, values: Floats, nudges: Floats, rows: Sequence[int]) -> dict[int, Shown]:
        reached = self._reach(values, rows, examine=False)
        return {row: self._shown(values, nudges, row, reached[row].state) for row in rows}

    def checked(self, values: Floats, nudges: Floats, rows: Sequence[int]) -> dict[int, Shown]:
        self._reached = reached = self._reach(values, rows, self._examines)
        return {
            row: self._shown(values, nudges, row, reached[row].state, is_finer=True) for row in rows
        }

    def moved(self, values: Floats, nudges: Floats, row: int, near: Shown) -> Shown:
        state, shifts, steps = near.state
        shift = measured_states.combined(shifts, (values - near.values) / steps)
        return self._shown(values, nudges, row, state, shift)

    def adopt(self) -> bool:
        """The states of the check serve as they are, and a second check would give the same."""
        is_first, self._has_adopted = not self._has_adopted, True
        return is_first

    def _shown(
        self,
        values: Floats,
        nudges: Floats,
        row: int,
        near: State,
        shift: Shift | None = None,
        is_finer: bool = False,
    ) -> Shown:
        """Solve from a shifted state, or from that of a trace."""
        experiment, warm = self._experiment, self._warm[row]
        specimen = experiment.specimen(values, row)
        with closing(warm) if len(self._warm) > _MAX_FACTORIZED else nullcontext():
            state = warm.solved(specimen, near if shift else warm.taken_over(specimen, near), shift)
            shifts = warm.shifts(
                state, [experiment.specimen(values + move, row) for move in np.diag(nudges)]
            )
            states = [state, *(warm.shifted(state, each) for each in shifts)]
            states.append(warm.finer(state) if is_finer else state)
        found = (
            (readings(specimen, each) for each in states)
            if experiment.table.measures
            else [{}] * len(states)
        )
        own, *nudged, best = np.array(
            [[each.get(name, np.nan) for name in experiment.measures] for each in found]
        )
        match = None
        if matcher := experiment.matchers.get(row):
            surface = _sampled(
                [each.outer for each in states],
                nudges,
                specimen.ends.are_symmetry_planes,
                specimen.scales.length,
            )
            match = matcher.matched(surface, specimen.scales.length)
        return Shown(values, (state, shifts, nudges), best, (nudged - own).T / nudges, match)

    def close(self) -> None:
        for warm in self._warm.values():
            warm.close()

    @property
    def upsets(self) -> dict[int, float]:
        return {
            row: math.nan if each.upset_by is None else each.upset_by
            for row, each in self._reached.items()
            if each.upset_by is not None or (self._examines and not each.is_examined)
        }


def _sampled(
    meridians: Sequence[Meridian], nudges: Floats, is_periodic: bool, radius: float
) -> SampledSurface:
    """Return the last of some meridians. The others give its derivatives: one, and those nudged."""

    def points(meridian: Meridian) -> Floats:
        basis = polynomials.basis(meridian.z.shape[1] - 1).at(_SAMPLES)
        return radius * np.transpose(
            [np.append(x @ basis.T, x[-1, -1]) for x in (meridian.z, meridian.r)]
        )

    own, *nudged, best = map(points, meridians)
    rates = np.stack([each - own for each in nudged], axis=-1) / nudges
    is_mirror = meridians[0].Z.min() >= 0 or is_periodic, is_periodic
    ends = Plane(0, np.array([0]), -1), Plane(0, np.array([len(best) - 1]), 1)
    segments = np.arange(len(best) - 1)[:, None] + [1, 0]
    return SampledSurface(best, rates, segments, tuple(compress(ends, is_mirror)))
