"""The steps of a fit, whatever its predictor: descend, weigh, confirm, and find the intervals."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.errors import InputError, SolverError
from fesurf.studies.calibration.descent import Descent, LinearModel
from fesurf.studies.calibration.intervals import Profiles
from fesurf.studies.calibration.misfit import Misfit, Trial
from fesurf.studies.calibration.noise import span
from fesurf.studies.calibration.predictors.predictor import Prediction, Predictor
from fesurf.studies.calibration.stations import Stations
from fesurf.studies.calibration.verdicts import Verdict

_CANDIDATES, _POLISHED = 64, 4  # scattered starts, and the best of those, if trials are cheap
_OTHER_STARTS = (1.5, 1 / 1.5, 2.5, 1 / 2.5, 5.0)  # times the tensions over the bulk's moduli
_POOR = 9.0  # χ² for each residual, with the noise as first guessed
_ROUGHLY = 0.5  # a fall of χ² that is not worth a dear step, while the noise is only guessed
_WEIGHINGS, _CHECKS, _PROFILINGS = 4, 8, 4
_FAR_OFF = 3.0  # standard deviations: after such a correction, another valley may be the best
_FLAT = 0.15  # a fall of χ² by less than this is a slide along a flat valley
_AGREEMENT_AT_ENDS = 0.3
_DEEPER = 0.05  # of the rise at the ends: such a fall of χ² is another valley
_SHIFTS, _SHIFT_REACH = 10, 0.2  # steps of a curve's offset, and the longest over its range
_NEGLIGIBLE_SHIFT = 1e-3  # of that step: the prediction is linear in the rest


class Fit:
    """The state of a fit: its `best` trial, and what has been found out about it.

    Args:
        predictor: The model.
        guess: The first guess.
        report: What is told of each stage.
        misfit: The data and the noise of another fit, which this one then keeps.

    Attributes:
        is_settled: Whether the last search has come to rest.
        difference: By how many standard deviations the last check moved the fit, if there was one.
        are_ends_checked: Whether a better model than the predictor has checked the intervals.
    """

    def __init__(
        self,
        predictor: Predictor,
        guess: Floats,
        report: Callable[[str], None],
        misfit: Misfit | None = None,
    ) -> None:
        self.predictor, self._report, self._weighs = predictor, report, misfit is None
        self.experiment, self.space = predictor.experiment, predictor.space
        self._stations = (
            misfit.stations if misfit else Stations(self.experiment, predictor.stations)
        )
        self._descent = Descent(self.attempt, self.space, predictor.is_cheap)
        self._guess = np.clip(guess, self.space.low, self.space.high)
        first = self._first_prediction()
        self.misfit = misfit or Misfit(self.experiment, self._stations, first)
        self.best = self.misfit.weighed(first)
        self._optima: list[Floats] = []  # every local one met so far, if trials are cheap
        self.is_settled, self.are_ends_checked = False, True
        self.difference: float | None = None

    def _first_prediction(self) -> Prediction:
        """Return that of the first guess, or of the first other start that has states."""
        self._report("tracing the specimens")
        errors, others = [], self._scattered() if self.predictor.is_cheap else self._scaled()[:2]
        for start in (self._guess, *others):
            try:
                return self.predictor.at(start, self._stations.rows)
            except SolverError as error:
                errors.append(error)
        raise InputError(
            f"with the case's values as a first guess, {errors[0]}; give a better guess, or check "
            "the loading"
        )

    def _scattered(self) -> list[Floats]:
        """Return a Latin hypercube of starts. SciPy's own would take a second to load."""
        ranks = np.random.default_rng(0).random((_CANDIDATES, len(self._guess))).argsort(axis=0)
        return self.space.starts((ranks + 0.5) / _CANDIDATES)

    def _scaled(self) -> list[Floats]:
        """Return starts at which the surfaces are stronger or weaker against the bulk."""
        dimensions = np.array([self.experiment.declared[k].dimension for k in self.experiment.keys])
        powers = 1.0 * (dimensions == "tension") - 1.0 * (dimensions == "stress")
        if any(dimensions == "tension"):
            powers = powers.clip(0)
        starts = [self._guess * factor**powers for factor in _OTHER_STARTS if powers.any()]
        return [np.clip(start, self.space.low, self.space.high) for start in starts]

    def attempt(self, values: Floats, near: Trial | None = None) -> Trial | None:
        """Return the trial of some values, or None if a specimen then has no stable state."""
        try:
            found = self.predictor.at(
                values, self._stations.rows, near.prediction if near else None
            )
        except SolverError:
            return None
        return self.misfit.weighed(found)

    def _glance(self, values: Floats) -> Trial | None:
        try:
            return self.misfit.weighed(self.predictor.glance(values, self._stations.rows))
        except SolverError:
            return None

    def search(self) -> None:
        """Find the optimum. If trials are dear, only a bad fit leads to other starts."""
        self._report("searching for the optimum")
        first, is_cheap = self.best, self.predictor.is_cheap
        starts, settled = self._scaled() * self._weighs, _ROUGHLY
        if is_cheap:
            glances = sorted(filter(None, map(self._glance, self._scattered())), key=_chi_squared)
            starts, settled = [each.values for each in glances[:_POLISHED]], _ROUGHLY / 100
        self.best, _ = self._descent.minimum(first, settled)
        self._optima += [self.best.values] * is_cheap
        for start in starts:
            if not is_cheap and self.best.chi_squared < _POOR * len(self.best.residuals):
                break
            if (trial := self.attempt(start, first)) is not None:
                trial, _ = self._descent.minimum(trial, settled)
                self._optima += [trial.values] * is_cheap
                self.best = min(self.best, trial, key=_chi_squared)
        self.settle()

    def settle(self) -> None:
        """Estimate the noise and fit again, in turn."""
        for _ in range(_WEIGHINGS if self._weighs else 1):
            if self._weighs:
                self.misfit.estimate_noise(self.best, self.space.scales(self.best.values))
            self.best = weighed = self.misfit.weighed(self.best.prediction)
            if self._weighs:
                self._shift_curves()
            self.best, self.is_settled = self._descent.minimum(self.best)
            if self.best is weighed:
                break

    def _shift_curves(self) -> None:
        """Take each curve's offset out of its varied key.

        The prediction is not linear in those offsets, so each step moves them with the parameters,
        and traces the branch anew.
        """
        stops, varied = self.experiment.stops, self.experiment.varied
        for _ in range(_SHIFTS * (varied in self.experiment.offsets)):
            before = stops.copy()
            values = LinearModel(self.best, self.space, _SHIFT_REACH).best()[0]
            for curve in self.misfit.curves:
                shift, slopes = curve.shift(self.best.prediction)
                shift += float(slopes @ (values - self.best.values))
                most = _SHIFT_REACH * np.ptp(stops[curve.rows])
                if abs(shift) > _NEGLIGIBLE_SHIFT * most:
                    stops[curve.rows] -= np.clip(shift, -most, most)
            if np.array_equal(before, stops) or (trial := self.attempt(values)) is None:
                stops[:] = before
                break
            self.best = trial

    def _moved_by(self, trial: Trial, other: Trial) -> float:
        """Return by how many standard deviations another trial moves the fit, or a residual."""
        change = other.residuals - trial.residuals
        felt = span(trial.jacobian * self.space.scales(trial.values)).T @ change
        return float(max(np.linalg.norm(felt), np.abs(change).max()))

    def confirm(self) -> None:
        """Check the optimum by a better model and at more rows of a curve; refit while they differ.

        Warm states may also have stayed on a branch that the loading does not reach.
        """
        predictor, stations = self.predictor, self._stations
        for number in range(_CHECKS + 1) if stations.midway or not predictor.is_exact else ():
            self._report("checking the optimum" + (f" again ({number + 1})" if number else ""))
            try:
                solved = predictor.checked(
                    self.best.prediction, sorted(stations.rows + stations.midway)
                )
            except SolverError as error:
                raise SolverError(f"with the fitted values, {error}") from None
            whole, sparse = (
                self.misfit.weighed(replace(solved, rows=rows))
                for rows in (solved.rows, stations.rows)
            )
            self.difference, deviations = self._moved_by(self.best, whole), self.misfit.deviations
            if self.difference < predictor.agreement or number == _CHECKS:
                return
            least = predictor.agreement / 2
            has_adopted = self._moved_by(self.best, sparse) > least and predictor.adopt(
                solved, deviations
            )
            has_refined = self._moved_by(sparse, whole) > least and stations.refine(
                solved, deviations
            )
            if (
                not (has_adopted or has_refined)
                or (anchor := self.attempt(solved.values, whole)) is None
            ):
                return
            self.best = anchor
            if predictor.is_cheap and self.difference > _FAR_OFF:
                self.search()
            else:
                self.settle()
            anchor = self.misfit.weighed(anchor.prediction)
            if (
                number
                and not stations.midway
                and anchor.chi_squared - self.best.chi_squared < _FLAT
            ):
                self.best = anchor  # where the model is now exact

    @property
    def is_confirmed(self) -> bool:
        """Whether the last check has agreed."""
        return (self.difference or 0.0) < self.predictor.agreement

    @property
    def verdict(self) -> Verdict:
        """The verdict on the best trial."""
        return self.misfit.verdict(self.best, self.space.scales(self.best.values))

    def profiles(self, is_flat: Callable[[Profiles], bool]) -> Profiles:
        """Return the profiles, once no valley is deeper and the predictor holds at their ends.

        Along a flat valley each check would only move the optimum on, and prove nothing.
        """
        for number in range(1, _PROFILINGS + 1):
            self.confirm()
            self._report("profiling the likelihood")
            found = self.profiled(
                self.verdict.threshold, math.inf if number == _PROFILINGS else _DEEPER
            )
            if found.deeper is not None:
                self.best = found.deeper
            elif not self.predictor.is_cheap or self.predictor.is_exact:
                break
            elif number == _PROFILINGS or is_flat(found):
                self.are_ends_checked = False
                break
            elif self._holds_at_ends(found):
                break
            self._optima += [
                end.trial.values for end in found.ends.values()
            ] * self.predictor.is_cheap
            self.best = self.attempt(self.best.values, self.best) or self.best
            self.settle()
        return found

    def profiled(self, rise: float, deeper: float = math.inf) -> Profiles:
        """Return the profiles of the best trial. They stop at a valley that is so much `deeper`."""
        others, is_cheap = [*filter(None, map(self.attempt, self._optima))], self.predictor.is_cheap
        return Profiles(
            self._descent, self.best, rise, others, self._glance if is_cheap else None, deeper
        )

    def _holds_at_ends(self, profiles: Profiles) -> bool:
        """Return whether the better model agrees at the ends; if not, correct the predictor."""
        self._report("checking the ends of the intervals")
        holds = True
        for trial in (end.trial for end in profiles.ends.values() if end.crossed):
            solved = self.predictor.checked(trial.prediction, self._stations.rows, anew=False)
            own = self.attempt(trial.values) or trial
            if (
                np.abs(self.misfit.weighed(solved).residuals - own.residuals).max()
                > _AGREEMENT_AT_ENDS
            ):
                holds = not self.predictor.adopt(solved, self.misfit.deviations) and holds
        return holds

    def by_rival(self) -> "Fit | None":
        """Return the nearest fit by the predictor's rival, with the same noise, if no worse."""
        if (predictor := self.predictor.rival()) is None:
            return None
        rival = Fit(predictor, self.best.values, lambda _: None, self.misfit)
        rival._optima = self._optima
        rival.settle()
        return (
            rival
            if rival.best.chi_squared < self.best.chi_squared + self.verdict.threshold
            else None
        )


def _chi_squared(trial: Trial) -> float:
    return trial.chi_squared
