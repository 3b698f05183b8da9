"""Predictions by finite elements. Each branch is traced once, and its states are then kept warm."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

import numpy as np

from fesurf.arrays import Floats
from fesurf.errors import SolverError
from fesurf.solvers.options import solver_options
from fesurf.studies.calibration import azimuthal
from fesurf.studies.calibration.bodies import Bodies
from fesurf.studies.calibration.cylinders import Cylinders
from fesurf.studies.calibration.experiment import Experiment
from fesurf.studies.calibration.predictors.body_branch import BodyBranch
from fesurf.studies.calibration.predictors.branch import Branch, Shown
from fesurf.studies.calibration.predictors.cylinder_branch import CylinderBranch
from fesurf.studies.calibration.predictors.predictor import Prediction, Predictor
from fesurf.studies.calibration.predictors.wavelengths import wavelengths
from fesurf.studies.calibration.space import Space

_NUDGE = 1e-6  # of a parameter's scale; the residual is all but linear in it
_WAVE_NUDGE = 1e-4  # of that scale, for a wavelength, which a search finds
_MAX_FACTORIZED = 40  # branches; of more, none keeps its solver, or they would fill the memory
_MAX_HALVINGS = 2  # of the way from a warm state, before a new trace


class Elements(Predictor):
    """Derivatives take one solve each, with the factorization of the state."""

    is_cheap, agreement, stations = False, 0.3, 12

    def __init__(self, experiment: Experiment, space: Space) -> None:
        super().__init__(experiment, space)
        table, self._stack = experiment.table, ExitStack()
        static = [table.columns[name] for name in table.measures if name != "wavelength"]
        self._solved = {
            *table.outlines,
            *np.argwhere(np.isfinite(np.array(static)))[:, -1].tolist(),
        }
        self._branches: dict[int, Branch] = {}
        for group in experiment.alike(self._solved):
            self._branches |= dict.fromkeys(group, _branch(experiment, group))
        self._distinct = list(dict.fromkeys(self._branches.values()))
        dim = 3 if experiment.quantities.symmetry == "3d" else 2
        self._stack.enter_context(solver_options("", 1, dim))
        for branch in self._distinct:
            self._stack.callback(branch.close)

    @property
    def is_exact(self) -> bool:
        return not self._solved

    def close(self) -> None:
        self._stack.close()

    @contextmanager
    def _solving(self, rows: Sequence[int]) -> Iterator[Branch]:
        """Return the branch of some rows, whose failure then names them."""
        try:
            yield (branch := self._branches[rows[0]])
        except SolverError as error:
            places = self.experiment.listed(rows)
            raise SolverError(f"the state of {places} is not reached, since {error}") from None
        finally:
            if len(self._distinct) > _MAX_FACTORIZED:
                branch.close()

    def at(self, values: Floats, rows: Sequence[int], near: Prediction | None = None) -> Prediction:
        return self._with_wavelengths(self.of_states(values, rows, near))

    def of_states(self, values: Floats, rows: Sequence[int], near: Prediction | None) -> Prediction:
        """Return a prediction without wavelengths: from warm states, or else from new traces."""
        shown, warm = dict[int, Shown](), near.states if near else {}
        for group in self.experiment.alike(self._solved.intersection(rows)):
            with self._solving(group) as branch:
                for row in (each for each in group if each in warm):
                    try:
                        shown[row] = self._moved(branch, values, row, warm[row])
                    except SolverError as error:
                        if not branch.may_retrace(error):
                            raise
                if cold := [row for row in group if row not in shown]:
                    shown |= branch.traced(values, self.nudges(values, _NUDGE), cold)
        return self._gathered(values, rows, shown)

    def _moved(
        self, branch: Branch, values: Floats, row: int, near: Shown, parts: int = 1
    ) -> Shown:
        """Move a state along the straight way from `near`, in so many steps or more."""
        shown = near
        try:
            for there in np.linspace(near.values, values, parts + 1)[1:]:
                shown = branch.moved(there, self.nudges(there, _NUDGE), row, shown)
        except SolverError:
            if parts >= 2**_MAX_HALVINGS:
                raise
            return self._moved(branch, values, row, near, 2 * parts)
        return shown

    def checked(self, near: Prediction, rows: Sequence[int], anew: bool = True) -> Prediction:
        values, shown = near.values, dict[int, Shown]()
        for group in self.experiment.alike(self._solved.intersection(rows)):
            with self._solving(group) as branch:
                shown |= branch.checked(values, self.nudges(values, _NUDGE), group)
        return self._with_wavelengths(self._gathered(values, rows, shown))

    def adopt(self, checked: Prediction, deviations: Floats) -> bool:
        return sum(branch.adopt() for branch in self._distinct) > 0

    def _gathered(self, values: Floats, rows: Sequence[int], shown: dict[int, Shown]) -> Prediction:
        numbers = np.full((len(self.experiment.measures), len(self.experiment.stops)), np.nan)
        rates = np.zeros((*numbers.shape, len(values)))
        for row, each in shown.items():
            numbers[:, row], rates[:, row] = each.numbers, np.nan_to_num(each.rates)
        matches = {row: each.match for row, each in shown.items() if each.match}
        return Prediction(values, rows, numbers, rates, matches, shown)

    def _with_wavelengths(self, found: Prediction) -> Prediction:
        experiment, values = self.experiment, found.values
        if isinstance(experiment, Cylinders) and experiment.beaded:
            place, steps = experiment.measures.index("wavelength"), self.nudges(values, _WAVE_NUDGE)
            found.numbers[place] = own = wavelengths(experiment, values)
            nudged = np.array([wavelengths(experiment, values + move) for move in np.diag(steps)])
            found.rates[place] = np.nan_to_num((nudged - own).T / steps)
        return found

    def warnings(self, best: Prediction) -> list[str]:
        upsets = {row: m for branch in self._distinct for row, m in branch.upsets.items()}
        others = (warning for branch in self._distinct for warning in branch.warnings)
        return [*azimuthal.warnings(upsets, self.experiment), *dict.fromkeys(others)]


def _branch(experiment: Experiment, rows: Sequence[int]) -> Branch:
    if isinstance(experiment, Cylinders):
        return CylinderBranch(experiment, rows)
    assert isinstance(experiment, Bodies)
    return BodyBranch(experiment, rows)
