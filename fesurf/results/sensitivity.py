"""The result of a Morris screening."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field

from fesurf.case.units import Unit
from fesurf.jsonable import Json
from fesurf.results.display import Report, aligned


@dataclass(frozen=True)
class Effect:
    """The elementary effects of one key.

    `mu_star` is their mean size and `sigma` their standard deviation, per unit of the key and per
    its whole range. `mu_star_low` and `mu_star_high` bound a 95 % bootstrap interval.
    """

    mu_star: float
    sigma: float
    mu_star_per_range: float
    sigma_per_range: float
    mu: float
    mu_star_low: float
    mu_star_high: float
    range: tuple[float, float]


@dataclass(frozen=True)
class SensitivityResult(Report):
    """A Morris screening.

    Attributes:
        parameters: The effect of each key.
        quantity: "amplitude" or "onset".
        levels: The number of values in the grid of each key.
        trajectories: The number of paths through that grid.
        seed: The seed from which they were drawn.
    """

    parameters: Mapping[str, Effect]
    quantity: str
    levels: int
    trajectories: int
    seed: int
    warnings: tuple[str, ...]
    units: Mapping[str, Unit] = field(repr=False)  # of each key, and of the quantity

    def summary(self) -> Json:
        """Return what `--json` prints."""
        values = {key: value for key, value in dataclasses.asdict(self).items() if key != "units"}
        return {"format": 1, "program": "fesurf", **values}

    def records(self) -> list[Json]:
        """Return the rows of `sensitivity.csv`, one for each key."""
        rows = []
        for key, effect in self.parameters.items():
            values = dataclasses.asdict(effect)
            low, high = values.pop("range")
            rows.append({"key": key, "low": low, "high": high, **values})
        return rows

    def _lines(self) -> list[str]:
        size = self.units[self.quantity].size
        table = [
            [
                "",
                "mean |effect| per unit",
                "95 % confidence interval",
                "sigma",
                "mean |effect| per range",
            ]
        ]
        for key, effect in self.parameters.items():
            unit = self.units[key]
            per_unit = (effect.mu_star, effect.mu_star_low, effect.mu_star_high, effect.sigma)
            mean, low, high, sigma = (f"{value * unit.size / size:.4g}" for value in per_unit)
            table.append(
                [
                    unit.label(key),
                    mean,
                    f"{low} to {high}",
                    sigma,
                    f"{effect.mu_star_per_range / size:.4g}",
                ]
            )
        title = f"Morris screening of the {self.units[self.quantity].label(self.quantity)}"
        return [f"{title}: {self.trajectories} trajectories, {self.levels} levels", *aligned(table)]
