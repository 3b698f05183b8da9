"""All specimens of a table in finite elements: what they show, and its derivatives."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, closing, nullcontext, suppress
from dataclasses import dataclass, replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.branches import measured_states
from fesurf.branches.measured_states import Reached, Shift, WarmSpecimen
from fesurf.errors import SolverError
from fesurf.fe.states import State
from fesurf.parallel import Communicator
from fesurf.studies.calibration.by_elements.readings import readings
from fesurf.studies.calibration.by_elements.shapes import Match, SurfaceCurve
from fesurf.studies.calibration.experiment import Experiment
from fesurf.studies.calibration.space import Space
from fesurf.studies.plan import check_ends, given_mesh

_NUDGE = 1e-6  # of a parameter's scale; the residual is all but linear in it
_WAVE_NUDGE = 1e-4  # of that scale, for a wavelength, which a search finds
_MAX_FACTORIZED = 40  # specimens; of more, none keeps its solver, or they would fill the memory
_MAX_HALVINGS = 2  # of the way from a warm state, before a new trace


@dataclass(frozen=True)
class Shown:
    """What one specimen shows. The last axis of `rates` and `slopes` runs over the parameters."""

    state: State
    shifts: list[Shift]  # for a nudge of each parameter
    numbers: Floats  # by measure of the table
    rates: Floats
    match: Match | None  # with its outline
    slopes: Floats  # of that match's distances


@dataclass(frozen=True)
class Prediction:
    """What all show. `numbers` and `rates` are by measure and by specimen."""

    values: Floats
    nudges: Floats
    specimens: dict[int, Shown]  # all but those that have only a wavelength
    numbers: Floats
    rates: Floats


class Bench:
    """Keeps a model of each specimen; or of `only` some, whose wavelengths are then left out."""

    def __init__(
        self, experiment: Experiment, space: Space, guess: Floats, only: Sequence[int] = ()
    ) -> None:
        self.experiment, self.space, table = experiment, space, experiment.table
        self.measures, self._has_waves = table.measures, "wavelength" in table.measures and not only
        static = [table.columns[name] for name in self.measures if name != "wavelength"]
        measured = {*table.outlines, *np.argwhere(np.isfinite(np.array(static)))[:, -1].tolist()}
        self.solved, self._is_crowded = sorted(only or measured), len(measured) > _MAX_FACTORIZED
        self._meshes, self._warm = {}, {}
        for group in experiment.alike(self.solved):
            case, specimen = experiment.cases[group[0]], experiment.loaded(guess, group[0])
            check_ends(case, specimen, mesh := given_mesh(Communicator(), case, specimen))
            for index in group:
                self._meshes[index], self._warm[index] = mesh, WarmSpecimen(specimen, mesh)

    def close(self) -> None:
        """Free the solvers."""
        for warm in self._warm.values():
            warm.close()

    def at(self, values: Floats, near: Prediction | None = None) -> Prediction:
        """Predict from warm states, or else from new traces; or raise SolverError."""
        warm = self._warmly(values, near) if near else {}
        return self._predicted(values, self._completed(values, warm))

    def numbers_at(self, values: Floats, near: Prediction) -> Floats:
        """Predict with no derivatives: by measure, for each specimen that is `solved`."""
        states = self._completed(values, self._warmly(values, near))
        return np.transpose([self._numbers(values, index, states[index]) for index in self.solved])

    def _warmly(self, values: Floats, near: Prediction) -> dict[int, State]:
        states = {}
        for index in self.solved:
            with suppress(SolverError), self._solving(index):
                states[index] = self._moved(index, near, values)
        return states

    def beside(self, values: Floats, other: Prediction) -> Prediction:
        """Predict from the states of a bench whose laws have other values."""
        states = {}
        for index, shown in other.specimens.items():
            with suppress(SolverError):
                states[index] = self._settled(index, values, shown.state)
        return self._predicted(values, self._completed(values, states))

    def _completed(self, values: Floats, states: dict[int, State]) -> dict[int, State]:
        reached = self.traced(values, [index for index in self.solved if index not in states])
        new = {index: self._settled(index, values, each.state) for index, each in reached.items()}
        return states | new

    def traced(
        self, values: Floats, indices: Sequence[int], examine: bool = False
    ) -> dict[int, Reached]:
        """Return the states to which their loading takes some specimens."""
        experiment, found = self.experiment, dict[int, Reached]()
        for group in experiment.alike(indices):
            ends = [experiment.specimen(values, index).stop for index in group]
            specimen, mesh = experiment.loaded(values, group[0]), self._meshes[group[0]]
            try:
                reached = measured_states.traced(specimen, ends, mesh, examine)
            except SolverError as error:
                places = ", ".join(str(experiment.table.places[index]) for index in group[:5])
                raise SolverError(f"the state of {places} is not reached, since {error}") from None
            found |= dict(zip(group, reached, strict=True))
        return found

    def from_traces(self, values: Floats, reached: dict[int, Reached]) -> Prediction:
        """Return the prediction of their states."""
        states = {
            index: self._settled(index, values, each.state) for index, each in reached.items()
        }
        return self._predicted(values, states)

    def finer(self, prediction: Prediction) -> Prediction:
        """Return the latest prediction by elements of the next degree, with its own derivatives."""
        specimens, numbers = {}, prediction.numbers.copy()
        for index, shown in prediction.specimens.items():
            with self._solving(index):
                state = self._warm[index].finer(shown.state)
            own = self._numbers(prediction.values, index, state)
            numbers[:, index] = np.where(np.isnan(own), numbers[:, index], own)
            specimens[index] = replace(shown, match=self._matched(index, state))
        return replace(prediction, specimens=specimens, numbers=numbers)

    def _settled(self, index: int, values: Floats, state: State) -> State:
        specimen, warm = self.experiment.specimen(values, index), self._warm[index]
        with self._solving(index):
            return warm.solved(specimen, warm.taken_over(specimen, state))

    def _solving(self, index: int) -> AbstractContextManager[object]:
        return closing(self._warm[index]) if self._is_crowded else nullcontext()

    def _moved(self, index: int, near: Prediction, values: Floats, parts: int = 1) -> State:
        """Move a state along the straight way from `near`, in so many steps or more."""
        warm = self._warm[index]
        state = near.specimens[index].state
        shifts = near.specimens[index].shifts
        step, nudges = (values - near.values) / parts, near.nudges
        try:
            for part in range(1, parts + 1):
                there = near.values + part * step if part < parts else values
                shift = measured_states.combined(shifts, step / nudges)
                state = warm.solved(self.experiment.specimen(there, index), state, shift)
                if part < parts:
                    shifts = self._shifts(index, there, nudges, state)
        except SolverError:
            if parts >= 2**_MAX_HALVINGS:
                raise
            return self._moved(index, near, values, 2 * parts)
        return state

    def _shifts(self, index: int, values: Floats, nudges: Floats, state: State) -> list[Shift]:
        others = [self.experiment.specimen(values + move, index) for move in np.diag(nudges)]
        return self._warm[index].shifts(state, others)

    def _nudges(self, values: Floats, share: float) -> Floats:
        nudges = share * self.space.scales(values)
        return np.where(values + nudges > self.space.high, -nudges, nudges)

    def _predicted(self, values: Floats, states: dict[int, State]) -> Prediction:
        nudges, count = self._nudges(values, _NUDGE), len(self.experiment.radii)
        specimens = {
            i: self._shown(i, values, nudges, state) for i, state in sorted(states.items())
        }
        numbers = np.full((len(self.measures), count), np.nan)
        rates = np.zeros((*numbers.shape, len(values)))
        for index, shown in specimens.items():
            numbers[:, index], rates[:, index] = shown.numbers, shown.rates
        if self._has_waves:
            row, steps = self.measures.index("wavelength"), self._nudges(values, _WAVE_NUDGE)
            numbers[row] = self.experiment.wavelengths(values)
            nudged = np.array(
                [self.experiment.wavelengths(values + move) for move in np.diag(steps)]
            )
            rates[row] = (nudged - numbers[row]).T / steps
        return Prediction(values, nudges, specimens, numbers, rates)

    def _shown(self, index: int, values: Floats, nudges: Floats, state: State) -> Shown:
        with self._solving(index):
            shifts = self._shifts(index, values, nudges, state)
        nudged = [self._warm[index].shifted(state, shift) for shift in shifts]
        numbers, match = self._numbers(values, index, state), self._matched(index, state)
        rates = np.array([self._numbers(values, index, each) - numbers for each in nudged])
        slopes = np.array([match.change_to(each.outer) if match else [] for each in nudged])
        return Shown(state, shifts, numbers, rates.T / nudges, match, slopes.T / nudges)

    def _numbers(self, values: Floats, index: int, state: State) -> Floats:
        if not self.measures:
            return np.zeros(0)
        found = readings(self.experiment.specimen(values, index), state)
        return np.array([found.get(name, np.nan) for name in self.measures])

    def _matched(self, index: int, state: State) -> Match | None:
        if (outline := self.experiment.table.outlines.get(index)) is None:
            return None
        periodic = self._warm[index].model.specimen.ends.are_symmetry_planes
        radius = self.experiment.radii[index]
        return SurfaceCurve(state.outer, periodic).matched(outline.z / radius, outline.r / radius)
