"""The steps of a fit by finite elements: descend, weigh, confirm, and walk out to the limits."""

from collections.abc import Callable
from itertools import product

import numpy as np

from fesurf.arrays import Floats
from fesurf.branches.measured_states import Reached
from fesurf.errors import InputError, SolverError
from fesurf.studies.calibration.by_elements import descent
from fesurf.studies.calibration.by_elements.bench import Bench
from fesurf.studies.calibration.by_elements.descent import IntervalEnd
from fesurf.studies.calibration.by_elements.misfit import Misfit, Trial
from fesurf.studies.calibration.by_elements.noise import span
from fesurf.studies.calibration.verdicts import Verdict

_AGREEMENT = 0.3  # standard deviations, by which a new and finer solve may move the fit
_OTHER_STARTS = (1.5, 1 / 1.5, 2.5, 1 / 2.5, 5.0)  # times the tensions over the bulk's moduli
_POOR = 9.0  # χ² for each residual, with the noise as first guessed
_WEIGHINGS = 3


class ElementFit:
    """The state of a fit: its `best` trial, and what has been found out about it."""

    def __init__(self, bench: Bench, misfit: Misfit, report: Callable[[str], None]) -> None:
        self.bench, self.misfit, self._report = bench, misfit, report
        self.experiment, self.space = bench.experiment, bench.space
        self.best: Trial
        self.is_settled = False
        self.reached: dict[int, Reached] = {}  # by the latest new trace
        self.difference: float | None = None  # from that, in standard deviations

    def attempt(self, values: Floats, near: Trial | None) -> Trial | None:
        """Return the trial of some values, or None if a specimen then has no stable state."""
        try:
            return self.misfit.weighed(self.bench.at(values, near.prediction if near else None))
        except SolverError:
            return None

    def begin(self, guess: Floats) -> None:
        """Trace the specimens at the first guess, or at the nearest other start that has states."""
        self._report("tracing the specimens")
        try:
            self.best = self.misfit.weighed(self.bench.at(guess))
        except SolverError as error:
            others = (self.attempt(start, None) for start in self._other_starts(guess)[:2])
            if (found := next(filter(None, others), None)) is None:
                raise InputError(
                    f"with the case's values as a first guess, {error}; give a better guess, or "
                    "check the loading"
                ) from None
            self.best = found

    def _other_starts(self, guess: Floats) -> list[Floats]:
        dimensions = np.array([self.experiment.declared[k].dimension for k in self.experiment.keys])
        powers = 1.0 * (dimensions == "tension") - 1.0 * (dimensions == "stress")
        if any(dimensions == "tension"):
            powers = powers.clip(0)
        starts = [guess * factor**powers for factor in _OTHER_STARTS if powers.any()]
        return [np.clip(start, self.space.low, self.space.high) for start in starts]

    def search(self) -> None:
        """Find the optimum: from the first guess, and if that ends badly from other starts too."""
        self._report("searching for the optimum")
        first = self.best
        self.best, _ = descent.minimum(self.attempt, self.space, first, settled=0.5)
        for start in self._other_starts(first.values):
            if not self._is_stuck(self.best):
                break
            if (trial := self.attempt(start, first)) is not None:
                trial, _ = descent.minimum(self.attempt, self.space, trial, settled=0.5)
                self.best = min(self.best, trial, key=lambda each: each.chi_squared)
        self.settle()

    def _is_stuck(self, trial: Trial) -> bool:
        return trial.chi_squared > _POOR * len(trial.residuals)

    def settle(self) -> None:
        """Estimate the noise and fit again, in turn."""
        for _ in range(_WEIGHINGS):
            before = self.best.values
            self.misfit.estimate_noise(self.best, self.space.scales(before))
            weighed = self.misfit.weighed(self.best.prediction)
            self.best, self.is_settled = descent.minimum(self.attempt, self.space, weighed)
            if self.best is weighed:
                break

    def confirm(self) -> None:
        """Trace each specimen anew, and solve it in finer elements; fit again if that differs.

        Warm states may have stayed on a branch that the loading does not reach.
        """
        examine = self.experiment.case.solver.off_axis != "none"
        for last in (False, True) if self.bench.solved else ():
            self._report("tracing the optimum anew, and examining it off the axis")
            try:
                self.reached = self.bench.traced(self.best.values, self.bench.solved, examine)
                fresh = self.bench.from_traces(self.best.values, self.reached)
            except SolverError as error:
                raise SolverError(f"with the fitted values, {error}") from None
            change = self.misfit.weighed(self.bench.finer(fresh)).residuals - self.best.residuals
            felt = span(self.best.jacobian * self.space.scales(self.best.values)).T @ change
            self.difference = float(max(np.linalg.norm(felt), np.abs(change).max()))
            if self.difference < _AGREEMENT or last:
                return
            self.best = self.misfit.weighed(fresh)
            self.settle()

    @property
    def is_confirmed(self) -> bool:
        """Whether that has agreed."""
        return (self.difference or 0.0) < _AGREEMENT

    @property
    def verdict(self) -> Verdict:
        """The verdict on the best trial."""
        return self.misfit.verdict(self.best, self.space.scales(self.best.values))

    def intervals(self) -> list[tuple[IntervalEnd, IntervalEnd]]:
        """Return each parameter's confidence interval. A deeper valley moves the fit first."""
        for last in (False, False, True):
            self._report("profiling the likelihood")
            rise, found = self.verdict.threshold, []
            for index, side in product(range(len(self.best.values)), (-1, 1)):
                found.append(
                    descent.interval_end(self.attempt, self.space, self.best, index, side, rise)
                )
                if found[-1].trial.chi_squared < self.best.chi_squared - 0.05 * rise and not last:
                    self.best = found[-1].trial
                    self.settle()
                    self.confirm()
                    break
            else:
                break
        return list(zip(found[::2], found[1::2], strict=True))
