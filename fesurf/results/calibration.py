"""The result of a calibration."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from fesurf.arrays import Floats
from fesurf.case.units import Unit
from fesurf.jsonable import Json
from fesurf.lab.specimens import Specimens
from fesurf.results.display import Report, aligned
from fesurf.results.table import TableReport, number

_HEADER = ["", "value", "95 % confidence interval", "", "correlations"]
_MAX_CURVES = 12  # that the report lists
_OF_OUTLINES = ("edge_offset", "centre", "scatter", "correlated")


@dataclass(frozen=True)
class Estimate:
    """A fitted value with its 95 % confidence interval.

    `limited_by_data` tells for each end whether the data set it, and not the parameter's range
    or the end of the search. `profile` holds values and the rise of χ² there, over that at the
    ends of the interval.
    """

    value: float
    low: float
    high: float
    identifiable: bool
    limited_by_data: tuple[bool, bool]
    profile: tuple[tuple[float, float], ...] = field(repr=False)


@dataclass(frozen=True)
class Ratio:
    """A fitted tension over μA, with its confidence interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class OutlineFit:
    """How the outline of the specimen with some `index` lies on the fitted surface.

    `centre` is its z at the specimen's middle. `scatter` and `correlated` are the standard
    deviations of its errors. The `residuals` are along the normal, outwards. `fitted` is the
    radius at each of its points, with the offset of the edge. For a body, `feet` are the nearest
    points of the surface instead, and `fitted` is their second coordinate.
    """

    index: int
    edge_offset: float
    centre: float
    scatter: float
    correlated: float
    fitted: Floats = field(repr=False)
    residuals: Floats = field(repr=False)
    feet: Floats | None = field(default=None, repr=False)
    is_meridian: bool = True


@dataclass(frozen=True)
class CurveFit:
    """The errors of one column of the curve that begins at some `index`, and has so many `rows`.

    `scatter` and `correlated` are the standard deviations of their two parts, and `misfit` is the
    root mean square of the residuals. The table may have stated their noise.
    """

    index: int
    rows: int
    column: str
    scatter: float
    correlated: float
    misfit: float
    is_stated: bool


@dataclass(frozen=True)
class Offset:
    """What a column reads where the true value is 0, with its 95 % confidence interval.

    `index` is the first row of its curve; or None for the rows that are on no curve.
    """

    column: str
    index: int | None
    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Goodness:
    """The goodness of fit. With a noise estimated from the residuals there is no `p_value`."""

    chi_squared: float
    degrees_of_freedom: int
    p_value: float | None
    estimated_noise: Mapping[str, float]


@dataclass(frozen=True)
class Comparison:
    """The best constant tension, and the chance that noise alone makes it this much worse."""

    gamma: float
    chi_squared: float
    p_value: float
    elasticity_detected: bool
    key: str = "surface.gamma"


@dataclass(frozen=True)
class CalibrationResult(Report):
    """The parameters that were fitted to some specimens.

    Numbers are in SI if the case has units, and else in the case's own system.

    Attributes:
        parameters: Each fitted value with its 95 % confidence interval, by key.
        correlations: The correlation matrix of the parameters, in the same order.
        goodness: How well the model fits.
        constant_tension: How well a constant surface tension would fit instead.
        advice: Which further measurement would narrow the intervals most.
        finite_element_difference: The largest difference between the fitted model and finite
            elements, over the noise. It is None where the theory is exact.
        ratios: The ratios of moduli, if the data are shapes alone, which fix no more than those.
        outlines: The fit of each outline.
        curves: The errors of each column of each curve.
        offsets: The zeros that were fitted.
        ratios_to: What the ratios are taken to: μA of a cylinder, or a key of a body.
    """

    parameters: Mapping[str, Estimate]
    correlations: tuple[tuple[float, ...], ...]
    goodness: Goodness
    constant_tension: Comparison | None
    advice: str | None
    finite_element_difference: float | None
    ignored_columns: tuple[str, ...]
    warnings: tuple[str, ...]
    specimens: Specimens = field(repr=False)
    predicted: Mapping[str, Floats] = field(repr=False)
    deviations: Mapping[str, Floats] = field(repr=False)
    units: Mapping[str, Unit] = field(repr=False)
    table: TableReport | None = field(default=None, repr=False)
    ratios: Mapping[str, Ratio] = field(default_factory=dict)
    outlines: tuple[OutlineFit, ...] = field(default=(), repr=False)
    curves: tuple[CurveFit, ...] = ()
    offsets: tuple[Offset, ...] = ()
    ratios_to: str = "μA"

    def by_specimen(self) -> list[Json]:
        """Return each specimen's name and keys, and what was measured, fitted and left over."""
        table, records = self.specimens, []
        for index, (name, place) in enumerate(zip(table.names, table.places, strict=True)):
            record: Json = {"specimen": name, "sheet": place.sheet, "row": place.row}
            record |= {key: number(table.columns[key][index]) for key in table.keys}
            for measure, predicted in self.predicted.items():
                measured, fitted = table.columns[measure][index], predicted[index]
                parts = {"measured": measured, "fitted": fitted, "residual": measured - fitted}
                parts["sd"] = self.deviations[measure][index] + 0 * measured  # none for a gap
                record |= {f"{measure}_{part}": number(value) for part, value in parts.items()}
            fit = next((each for each in self.outlines if each.index == index), None)
            for part in _OF_OUTLINES if self.outlines else ():
                record[f"outline_{part}"] = fit and number(getattr(fit, part))
            records.append(record)
        return records

    def profile_records(self) -> list[Json]:
        """Return the rows of `profile_likelihood.csv`: the `profile` of each fitted key."""
        return [
            {"key": key, "value": value, "rise": rise}
            for key, estimate in self.parameters.items()
            for value, rise in estimate.profile
        ]

    def by_point(self) -> list[Json]:
        """Return, for each point of each outline: what was measured, fitted and left over."""
        records = []
        for fit in self.outlines:
            name, outline = self.specimens.names[fit.index], self.specimens.outlines[fit.index]
            if fit.feet is not None:
                axes = "zr" if fit.is_meridian else ["xyz"[axis] for axis in outline.axes]
                names = [
                    *(f"{a}_{part}" for part in ("measured", "fitted") for a in axes),
                    "residual",
                ]
                numbers = np.column_stack([outline.points, fit.feet, fit.residuals]).tolist()
                records += [
                    {"specimen": name, **dict(zip(names, row, strict=True))} for row in numbers
                ]
                continue
            for z, r, fitted in zip(
                *(x.tolist() for x in (outline.z, outline.r, fit.fitted)), strict=True
            ):
                radii = {"r_measured": r, "r_fitted": fitted, "r_residual": r - fitted}
                records.append({"specimen": name, "z": z, **radii})
        blank = dict.fromkeys(name for record in records for name in record)
        return [blank | record for record in records]

    def summary(self) -> Json:
        """Return what `--json` prints."""
        bulky = {f.name: None for f in dataclasses.fields(self) if not f.repr}
        whole = dataclasses.asdict(dataclasses.replace(self, **bulky))  # type: ignore[arg-type]
        shown = {name: value for name, value in whole.items() if name not in bulky}
        return {
            "format": 1,
            **shown,
            "rows": list(self.specimens.rows),
            "predicted": {name: list(map(number, each)) for name, each in self.predicted.items()},
            "specimens": self.by_specimen(),
            "table": self.table and self.table.summary(),
        }

    def _lines(self) -> list[str]:
        lines, fit = aligned([_HEADER, *self._rows()]), self.goodness
        chance = "" if fit.p_value is None else f" ({_chance(fit.p_value)})"
        test = f"χ² = {fit.chi_squared:.3g} for {fit.degrees_of_freedom} degrees of freedom{chance}"
        test = (
            test if fit.degrees_of_freedom > 0 else "no degree of freedom is left to test the fit"
        )
        count = self.specimens.count
        lines.append(f"{count} specimen{'s' * (count != 1)}: {test}.")
        lines += self._noise_and_offsets()
        if self.outlines:
            unit = self.units["geometry.radius"]
            scatter, offset = (
                unit.show(max(abs(getattr(each, part)) for each in self.outlines), 2)
                for part in ("scatter", "edge_offset")
            )
            lines.append(
                f"The outlines scatter by up to {scatter}, and are offset by up to {offset}."
            )
        if self.ratios:
            in_si = ", in SI" * bool(self.ratios_to != "μA" and self.units[self.ratios_to].text)
            ratios = (
                f"{k}/{self.ratios_to} = {r.value:.4g} ({r.low:.4g} to {r.high:.4g})"
                for k, r in self.ratios.items()
            )
            lines.append(f"Shapes determine only ratios: {', '.join(ratios)}{in_si}.")
        if (gap := self.finite_element_difference) is not None:
            share = max(gap, 0.01)
            lines.append(f"Finite elements agree with the fit to {share:.1g} times the noise.")
        if (liquid := self.constant_tension) is not None:
            verdict = "show" if liquid.elasticity_detected else "do not show"
            gamma = self.units[liquid.key].show(liquid.gamma, 4)
            lines.append(
                f"A constant tension ({gamma}) gives χ² = {liquid.chi_squared:.1f} "
                f"({_chance(liquid.p_value)}): the data {verdict} surface elasticity."
            )
        if self.ignored_columns:
            lines.append(f"These columns were not fitted: {', '.join(self.ignored_columns)}.")
        return [*lines, *([self.advice] if self.advice else [])]

    def _noise_and_offsets(self) -> Iterator[str]:
        table, on_curves = self.specimens, {curve.column for curve in self.curves}
        for name, noise in self.goodness.estimated_noise.items():
            if name not in on_curves:
                shown = table.units[name].show(noise, 2)
                yield f"The noise of {name}, estimated from the residuals, is {shown}."
        for curve in self.curves[:_MAX_CURVES]:
            scatter, correlated = (
                table.units[curve.column].show(x, 2) for x in (curve.scatter, curve.correlated)
            )
            yield (
                f"On the curve of {curve.rows} rows from {table.places[curve.index]}, "
                f"{curve.column} scatters by {scatter}, and has a correlated error of {correlated}."
            )
        for each in self.offsets[:_MAX_CURVES]:
            unit = table.units[each.column]
            where = "" if each.index is None else f" on the curve from {table.places[each.index]}"
            limits = _interval(each.low, each.high, unit)
            yield f"The zero of {each.column}{where} lies at {unit.show(each.value, 4)} ({limits})."

    def _rows(self) -> Iterator[list[str]]:
        for (key, estimate), row in zip(self.parameters.items(), self.correlations, strict=True):
            unit = self.units[key]
            limits = _interval(estimate.low, estimate.high, unit)
            limits += "" if estimate.limited_by_data[1] else " (a bound)"
            verdict = "" if estimate.identifiable else "not determined"
            correlations = " ".join(f"{value:+.2f}" for value in row)
            value = unit.show(estimate.value, 1 + _digits(estimate.low, estimate.high))
            yield [key, value, limits, verdict, correlations]


def _digits(low: float, high: float) -> int:
    """Return how many significant digits show the width of an interval."""
    narrowness = max(abs(low), abs(high)) / (high - low) if 0 < high - low < math.inf else 1.0
    return min(max(4, math.ceil(1.5 + math.log10(narrowness))), 9)


def _interval(low: float, high: float, unit: Unit) -> str:
    digits = _digits(low, high)
    return f"{low / unit.size:.{digits}g} to {unit.show(high, digits)}"


def _chance(p_value: float) -> str:
    return "p < 0.001" if p_value < 1e-3 else f"p = {p_value:.2f}"
