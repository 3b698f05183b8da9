"""The fit of one surface law: the theory, corrected by finite elements until they agree."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.stats import qmc

from fesurf.arrays import Floats
from fesurf.case import Case
from fesurf.case.schema import declared_parameters
from fesurf.case.specimens import MEASURES, Specimens
from fesurf.errors import InputError
from fesurf.studies.calibration import likelihood
from fesurf.studies.calibration.prediction import WAVELENGTH, Experiment

AGREEMENT = 0.1  # of the noise: a prediction this near the finite elements' is confirmed
_MAX_ROUNDS = 8
_REACH = 0.4  # of a correction, in the parameters' sizes
_LEVEL = 0.15  # a fall of χ² by less than this is a slide along a flat valley
_CANDIDATES = 64
_FAR = 300.0  # times its size: where the search for an unbounded parameter ends
_HOPELESS = 1e4  # the residual of a specimen that has no state
_LEAST_NOISE = 1e-4  # relative; the finite elements' own error must stay a small part of it


class Fit:
    """The state of a fit. Arrays have a row for each of `MEASURES`, and a column for
    each specimen.
    """

    def __init__(
        self,
        case: Case,
        table: Specimens,
        keys: Sequence[str],
        guess: Floats,
        report: Callable[[str], None],
    ) -> None:
        self.experiment, self._report = Experiment(case, table, keys), report
        gaps = np.full(len(table.rows), np.nan)
        self.data = np.array([table.columns.get(name, gaps) for name in MEASURES])
        self.noise = np.array([table.columns.get(f"{name}_sd", gaps) for name in MEASURES])
        self.measured = np.isfinite(self.data)
        self.estimated = np.flatnonzero(
            self.measured.any(axis=1) & np.isnan(self.noise).all(axis=1)
        )
        # The 0 of a specimen that stayed uniform bounds the fit, but says nothing of the noise.
        self._informative = self.measured & (self.data != 0)
        self.freedom = int(self._informative.sum()) - len(keys)
        if len(self.estimated) and self.freedom < 1:
            raise InputError(
                f"{self._informative.sum()} measurements cannot give "
                f"{len(keys)} parameters and the "
                "noise too: add specimens, or give _sd columns"
            )
        self._typical = np.array(
            [
                np.abs(row[ok]).mean() if ok.any() else 1.0
                for row, ok in zip(self.data, self._informative, strict=True)
            ]
        )
        self.noise[self.estimated] = 0.01 * self._typical[self.estimated, None]
        self._rounding = np.zeros_like(self.data)
        self._rounding[WAVELENGTH] = self.experiment.quantization(self.data[WAVELENGTH])
        self.space, self._candidates = _search_space(
            case, keys, self.experiment.capillary_scale, guess
        )
        self.values = np.clip(guess, self.space.low, self.space.high)
        self._corrections: list[tuple[Floats, np.ndarray, Floats, Floats]] = []
        self.notes: list[str] = []
        self.disagreement: float | None = None  # with the finite elements, over the noise

    @property
    def deviations(self) -> Floats:
        """The standard deviation of each measurement."""
        return np.asarray(np.hypot(self.noise, self._rounding))

    def predicted(self, values: Floats) -> Floats:
        """The theory's prediction, plus its difference from finite elements to first order."""
        prediction, split = self.experiment.theory(values)
        if not self._corrections:
            return prediction
        # Each correction holds near its anchor; far from all of them the theory stands alone.
        total, weights = np.zeros_like(prediction), 1.0
        for anchor, was_split, offset, slopes in self._corrections:
            weight = (_REACH**2 / (np.sum(((values - anchor) / self.space.size) ** 2) + 1e-12)) ** 2
            most = 2 * np.abs(offset) + np.nan_to_num(self.deviations)
            change = np.clip(slopes @ (values - anchor), -most, most)
            total, weights = (
                total + weight * (offset + change) * (split == was_split),
                weights + weight,
            )
        return np.asarray(prediction + total / weights)

    def residuals(self, values: Floats) -> Floats:
        """The misfits over their deviations."""
        misfit = (self.predicted(values) - self.data) / self.deviations
        return np.nan_to_num(
            misfit[self.measured], nan=_HOPELESS, posinf=_HOPELESS, neginf=-_HOPELESS
        )

    @property
    def chi_squared(self) -> float:
        """At the present values."""
        return float(np.sum(self.residuals(self.values) ** 2))

    def search(self) -> None:
        """Find the optimum from several starts."""
        self.values = likelihood.best_minimum(
            self.residuals, self.space, self.values, self._candidates
        )[0]
        self.settle()

    def settle(self) -> None:
        """Fit from the present values, estimating in turn the noise that was not given."""
        for _ in range(4 if len(self.estimated) else 1):
            self.values = likelihood.minimum(self.residuals, self.space, self.values)[0]
            misfit = np.nan_to_num(self.predicted(self.values) - self.data)
            share = self.freedom / max(
                1, self._informative.sum()
            )  # the fit takes its part of each column
            for row in self.estimated:
                count = max(1, self._informative[row].sum()) * share
                self.noise[row] = max(
                    np.sqrt(np.sum(misfit[row] ** 2) / count), _LEAST_NOISE * self._typical[row]
                )

    def confirm(self) -> None:
        """Check the optimum with finite elements, and refit while they differ."""
        for round_ in range(_MAX_ROUNDS + 1):
            self._report(f"finite-element check {round_ + 1}")
            exact, self.notes = self.experiment.elements(self.values)
            gaps = (np.abs(exact - self.predicted(self.values)) / self.deviations)[self.measured]
            self.disagreement = float(np.nanmax(gaps)) if np.isfinite(gaps).any() else None
            if (self.disagreement or 0.0) < AGREEMENT:
                return
            if round_ < _MAX_ROUNDS:
                self._correct(exact)
                anchor, noise = self.values, self.noise.copy()
                far_off = (self.disagreement or 0.0) > 3  # then another valley may be the best
                (self.search if far_off else self.settle)()
                if round_ and np.sum(self.residuals(anchor) ** 2) < self.chi_squared + _LEVEL:
                    self.values, self.noise = anchor, noise  # where the model is now exact
        self.notes.append(
            "The fitted model still differs from finite elements by "
            f"{self.disagreement:.2g} of the "
            "noise, so the values and their limits are rough."
        )

    def _correct(self, exact: Floats) -> None:
        anchor, (theory, split) = self.values, self.experiment.theory(self.values)

        def difference(values: Floats) -> Floats:
            if values is anchor:
                return np.asarray(exact - theory)
            other, other_split = self.experiment.theory(values)
            return np.where(
                other_split == split, self.experiment.elements(values)[0] - other, np.nan
            )

        slopes = likelihood.jacobian(difference, self.space, anchor, 3e-3)
        self._corrections.append(
            (anchor, split, np.nan_to_num(exact - theory), np.nan_to_num(slopes))
        )


def _search_space(
    case: Case, keys: Sequence[str], capillary: float, guess: Floats
) -> tuple[likelihood.Space, list[Floats]]:
    """The bounds of the fit, and starts spread over where the instability happens."""
    declared, columns, bounds = declared_parameters(case), [], []
    samples = qmc.Sobol(len(keys), rng=0).random(_CANDIDATES).T
    for key, first, sample in zip(keys, guess, samples, strict=True):
        limits = declared[key]
        if np.isfinite(limits.high - limits.low):
            size, margin = limits.high - limits.low, 1e-3 * (limits.high - limits.low)
            low, high = (
                limits.low + margin * (not limits.includes_low),
                limits.high - margin * (not limits.includes_high),
            )
            columns.append(low + sample * (high - low))
        else:
            size, spread = abs(first) or 1.0, 5.0
            if (
                limits.dimension == "tension"
            ):  # a tension of 6 μA gives way; a modulus of μA prevents it
                size, spread = (
                    (12 * capillary, 3.0) if key.endswith(".gamma") else (0.1 * capillary, 15.0)
                )
            low, high = (
                max(limits.low + 1e-6 * size * (not limits.includes_low), -_FAR * size),
                min(limits.high, _FAR * size),
            )
            columns.append(np.clip(size * spread ** (2 * sample - 1), low, high))
        bounds.append((low, high, size))
    return likelihood.Space(*np.array(bounds).T), list(np.array(columns).T)
