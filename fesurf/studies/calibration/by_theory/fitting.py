"""The fit of one surface law: the theory, corrected by finite elements until they agree."""

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fesurf.arrays import Floats
from fesurf.lab.headings import OF_FIBRES
from fesurf.studies.calibration.by_theory import likelihood
from fesurf.studies.calibration.by_theory.prediction import WAVELENGTH, Fibres
from fesurf.studies.calibration.space import Space, search_space
from fesurf.studies.calibration.verdicts import LEAST_NOISE
from fesurf.studies.elements import require_dolfinx

if TYPE_CHECKING:
    from fesurf.studies.calibration.by_theory.checks import Check

_AGREEMENT = 0.1  # of the noise: a prediction this near the finite elements' is confirmed
_AGREEMENT_AT_LIMITS = 0.3
_MAX_ROUNDS = 8
_REACH = 0.4  # of a correction, in the parameters' sizes
_FLAT = 0.15  # a fall of χ² by less than this is a slide along a flat valley
_CANDIDATES = 64
_HOPELESS = 1e4  # the residual of a specimen that has no state


@dataclass(frozen=True)
class _ModelCorrection:
    """Finite elements less theory near an `anchor`, at which some specimens had `split` in two."""

    anchor: Floats
    split: np.ndarray
    offset: Floats
    slopes: Floats


def _spread_evenly(count: int, dimensions: int) -> Floats:
    """Return a Latin hypercube. SciPy's own would take a second to load."""
    ranks = np.random.default_rng(0).random((count, dimensions)).argsort(axis=0)
    return (ranks + 0.5) / count


@contextmanager
def _checking(experiment: Fibres, space: Space, values: Floats) -> Iterator["Check"]:
    """Return a check, which alone needs DOLFINx."""
    require_dolfinx()
    from fesurf.solvers.options import solver_options
    from fesurf.studies.calibration.by_theory.checks import Check

    with solver_options(""), closing(Check(experiment, space, values)) as check:
        yield check


class TheoryFit:
    """The state of a fit. Its arrays are indexed by measure and by specimen."""

    def __init__(self, experiment: Fibres, guess: Floats, report: Callable[[str], None]) -> None:
        self.experiment, self._report = experiment, report
        self.data = np.array([experiment.column(name) for name in OF_FIBRES])
        self.noise = np.array([experiment.column(f"{name}_sd") for name in OF_FIBRES])
        self.measured = np.isfinite(self.data)
        unstated = np.isnan(self.noise).all(axis=1)
        self.estimated = np.flatnonzero(self.measured.any(axis=1) & unstated)
        # The 0 of a specimen that stayed uniform bounds the fit, but says nothing of the noise.
        informative = self.measured & (self.data != 0)
        self._counts = informative.sum(axis=1)
        self.freedom = int(self._counts.sum()) - len(guess)
        sums = np.nansum(np.abs(self.data), axis=1)
        self._typical = np.where(self._counts, sums / self._counts.clip(1), 1.0)
        self.noise[self.estimated] = 0.01 * self._typical[self.estimated, None]
        self._rounding = np.zeros_like(self.data)
        self._rounding[WAVELENGTH] = self.experiment.quantization(self.data[WAVELENGTH])
        samples = _spread_evenly(_CANDIDATES, len(guess))
        self.space = search_space(experiment, guess)
        self._candidates = self.space.starts(samples)
        self.values = np.clip(guess, self.space.low, self.space.high)
        self.optima: list[Floats] = []  # every local one met so far
        self._corrections: list[_ModelCorrection] = []
        self._check: Check | None = None
        self._stack = ExitStack()
        self.notes: list[str] = []
        self.disagreement: float | None = None  # with the finite elements, over the noise

    def _elements(self, values: Floats, anew: bool = False) -> tuple[Floats, list[str]]:
        if not self.experiment.inexact:
            return np.full_like(self.data, np.nan), []
        if self._check is None:
            self._check = self._stack.enter_context(_checking(self.experiment, self.space, values))
        return self._check.at(values, anew)

    def close(self) -> None:
        """Free the finite elements."""
        self._stack.close()

    @property
    def deviations(self) -> Floats:
        """The standard deviation of each measurement."""
        return np.asarray(np.hypot(self.noise, self._rounding))

    def predicted(self, values: Floats) -> Floats:
        """Return the theory's prediction, corrected to first order by finite elements."""
        prediction, split = self.experiment.theory(values)
        # Each correction holds near its anchor; far from all of them the theory stands alone.
        total, weights = np.zeros_like(prediction), 1.0
        for known in self._corrections:
            move = values - known.anchor
            weight = (_REACH**2 / (np.sum((move / self.space.size) ** 2) + 1e-12)) ** 2
            most = 2 * np.abs(known.offset) + np.nan_to_num(self.deviations)
            change = known.offset + np.clip(known.slopes @ move, -most, most)
            total += weight * change * (split == known.split)
            weights += weight
        return np.asarray(prediction + total / weights)

    def residuals(self, values: Floats) -> Floats:
        """Return the misfits over their deviations."""
        misfit = ((self.predicted(values) - self.data) / self.deviations)[self.measured]
        return np.nan_to_num(misfit, nan=_HOPELESS, posinf=_HOPELESS, neginf=-_HOPELESS)

    @property
    def chi_squared(self) -> float:
        """At the present values."""
        return likelihood.chi_squared(self.residuals, self.values)

    def search(self) -> None:
        """Find the optimum from several starts."""
        found = likelihood.minima(self.residuals, self.space, self.values, self._candidates)
        self.values = found[0]
        self.optima += found
        self.settle()

    def settle(self) -> None:
        """Fit from the present values, estimating in turn the noise that was not given."""
        share = self.freedom / max(1, self._counts.sum())  # the fit takes its part of each column
        for _ in range(4 if len(self.estimated) else 1):
            self.values = likelihood.minimum(self.residuals, self.space, self.values)
            misfit = np.nan_to_num(self.predicted(self.values) - self.data)
            for row in self.estimated:
                variance = np.sum(misfit[row] ** 2) / (max(1, self._counts[row]) * share)
                self.noise[row] = max(np.sqrt(variance), LEAST_NOISE * self._typical[row])

    def confirm(self) -> None:
        """Check the optimum with finite elements, and refit while they differ."""
        for round_ in range(_MAX_ROUNDS + 1):
            self._report("finite-element check of the optimum")
            exact, self.notes = self._elements(self.values, anew=True)
            self.disagreement = self._difference(self.values, exact)
            if self.disagreement is None or self.disagreement < _AGREEMENT:
                return
            if round_ < _MAX_ROUNDS:
                anchor, noise = self.values, self.noise.copy()
                self._correct(anchor, exact)
                if self.disagreement > 3:  # then another valley may be the best
                    self.search()
                else:
                    self.settle()
                gain = likelihood.chi_squared(self.residuals, anchor) - self.chi_squared
                if round_ and gain < _FLAT:
                    self.values, self.noise = anchor, noise  # where the model is now exact
        self.notes.append(
            f"The fitted model still differs from finite elements by {self.disagreement:.2g} of "
            "the noise, so the values and their limits are rough."
        )

    def by_theory_alone(self) -> "TheoryFit":
        """Return the nearest fit with the same noise and no correction from finite elements."""
        plain = copy.copy(self)
        plain._corrections = []
        plain.values = likelihood.minimum(plain.residuals, self.space, self.values)
        return plain

    def holds_at(self, interval_ends: Sequence[Floats]) -> bool:
        """Return whether finite elements agree at some interval ends, or correct the model."""
        before = len(self._corrections)
        for values in interval_ends:
            exact = self._elements(values)[0]
            if (self._difference(values, exact) or 0.0) > _AGREEMENT_AT_LIMITS:
                self._correct(values, exact)
        return len(self._corrections) == before

    def _difference(self, values: Floats, exact: Floats) -> float | None:
        gaps = (np.abs(exact - self.predicted(values)) / self.deviations)[self.measured]
        return float(np.nanmax(gaps)) if np.isfinite(gaps).any() else None

    def _correct(self, anchor: Floats, exact: Floats) -> None:
        theory, split = self.experiment.theory(anchor)

        def difference(values: Floats) -> Floats:
            if values is anchor:
                return np.asarray(exact - theory)
            other, other_split = self.experiment.theory(values)
            gap = self._elements(values)[0] - other
            return np.where(other_split == split, gap, np.nan)

        slopes = np.nan_to_num(likelihood.jacobian(difference, self.space, anchor, 3e-3))
        self._corrections.append(
            _ModelCorrection(anchor, split, np.nan_to_num(exact - theory), slopes)
        )
