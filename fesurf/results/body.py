"""The results of a body: of a run, of an onset and of an evolution.

A cylinder with gravity, swelling, terms or a glued end is solved as a body, and has these too.
"""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from fesurf.case.units import Unit
from fesurf.jsonable import Json
from fesurf.results.branch import Branch, Record
from fesurf.results.display import aligned
from fesurf.results.evolution import EvolutionResult
from fesurf.results.off_axis import in_words
from fesurf.results.onset import OnsetResult
from fesurf.results.run import FOLLOWING, MODEL_NAMES, RunResult
from fesurf.results.sector import Sector

BOOKKEEPING = ("time", "parameter", "point", "unstable_modes")  # the columns that every body has
_MAX_POINTS = 12


@dataclass(frozen=True)
class BodyColumns:
    """What a reader of a body's table needs: its symmetry, and the unit to show each column in."""

    is_axisymmetric: bool
    units: Mapping[str, Unit]
    dim: int = 2
    mirrors: tuple[int, ...] = ()  # the axes across which a 3d mesh may have mirror images
    sector: Sector | None = None  # of a cylinder in 3d
    pieces: float = 1.0  # the cylinder's length over the sector's

    @property
    def is_plane_strain(self) -> bool:
        """Whether the mesh is the section of a long body."""
        return self.dim == 2 and not self.is_axisymmetric

    def to_json(self) -> Json:
        """Return what a summary holds of it."""
        units = {name: unit.to_json() for name, unit in self.units.items()}
        shape: Json = {"dimension": self.dim, "mirrors": list(self.mirrors)}
        if self.sector:
            shape |= {"sector": dataclasses.asdict(self.sector), "pieces": self.pieces}
        return {"axisymmetric": self.is_axisymmetric, "units": units} | shape

    @classmethod
    def from_json(cls, stored: Json) -> "BodyColumns":
        """Return what `to_json` stored."""
        units = {name: Unit(**unit) for name, unit in stored["units"].items()}
        shape = stored.get("dimension", 2), tuple(stored.get("mirrors", ()))
        sector = Sector(**stored["sector"]) if "sector" in stored else None
        return cls(stored["axisymmetric"], units, *shape, sector, stored.get("pieces", 1.0))

    def lines(self, row: Record) -> list[str]:
        """Return the body's own columns of a row, as the lines of a report."""
        names = [n for n in row if n not in BOOKKEEPING and (self.dim == 3 or n[-2:] != ".z")]
        size = {
            name: max(abs(row[o]) for o in names if self.units[o] == self.units[name])
            for name in names
        }
        texts = [
            [n, self.units[n].show(row[n] * (abs(row[n]) > 1e-12 * size[n]) + 0.0)] for n in names
        ]
        return [f"  {line}" for line in aligned(texts)]


def _heading(title: str, branch: Branch, rows: str) -> str:
    outcome = branch.outcome
    effort = f", {len(branch)} {rows}{'s' * (len(branch) != 1)} in {outcome.seconds:.2g} s" * bool(
        len(branch)
    )
    effort += f", error estimate {outcome.error_estimate:.0e}" if outcome.error_estimate else ""
    return f"{title}: {outcome.status}{effort}"


@dataclass(frozen=True)
class BodyResult(RunResult):
    """The branch of a body, which is `fe`; or that of a cylinder in 3d. Either is `best`."""

    table: BodyColumns = field(kw_only=True, repr=False)

    @property
    def is_filled(self) -> bool:
        return any(
            name.endswith("pressure") and self.best.columns[name].any()
            for name in self.best.columns
        )

    def summary(self) -> Json:
        summary = super().summary() | {"body": self.table.to_json()}
        if sector := self.table.sector:
            summary["models"]["3d"]["modes_counted"] = sector.modes_counted
        return summary

    def _lines(self) -> list[str]:
        branch = self.best
        lines = [f"{MODEL_NAMES['1d']}: not-applicable"] * ("1d" in self.branches)
        lines.append(_heading(MODEL_NAMES[branch.model], branch, "point"))
        labelled = [row for row in range(len(branch)) if branch.point[row]]
        for row in labelled[:_MAX_POINTS]:
            stability = "  (unstable)" * bool(branch.unstable_modes[row])
            lines.append(
                f"  {branch.point[row]:<12}{self.display.at(branch.parameter[row])}{stability}"
            )
        lines += [f"  and {len(labelled) - _MAX_POINTS} more points"] * (
            len(labelled) > _MAX_POINTS
        )
        lines.append(f"  {branch.outcome.message}")
        lines += [f"  {self.table.sector.modes_counted}"] if self.table.sector else []
        if len(branch):
            lines += ["The last state:", *self.table.lines(branch.row(-1))]
        if self.model_difference is not None:
            lines.append(
                "The onset differs from that of the axisymmetric analysis by "
                f"{self.model_difference:.1e} (relative)."
            )
        if (lost := branch.outcome.off_axis) is not None:
            lines.append(f"The body {lost.words} at {self.display.at(lost.parameter)}.")
            as_solid = 'To follow that, mesh the body in 3d and give it symmetry = "3d".'
            lines += [FOLLOWING if "geometry" in self.case else as_solid] * bool(
                lost.azimuthal and not self._resists_bending
            )
        elif self.table.is_axisymmetric and len(branch):
            verdict = (
                "No stable state was found unstable to a non-axisymmetric mode."
                if branch.outcome.off_axis_check
                else "Non-axisymmetric modes were not examined."
            )
            lines.append(verdict)
        return lines


@dataclass(frozen=True)
class BodyOnset(OnsetResult):
    """The first instability of a body.

    `first.kind` is "bifurcation", "fold" or "wrinkles", or for an azimuthal mode "buckling" or
    "out-of-round". `exact` repeats a bifurcation or a fold.

    Attributes:
        columns: The columns of a branch, at that instability.
    """

    table: BodyColumns = field(kw_only=True, repr=False)
    columns: Mapping[str, float] = field(kw_only=True)

    def summary(self) -> Json:
        first, exact = (each and dataclasses.asdict(each) for each in (self.first, self.exact))
        absent = dict.fromkeys(("long_wave", "short_wave", "maxwell", "stable_from"))
        found = {
            "format": 1,
            "first": first,
            "exact": exact,
            "columns": dict(self.columns),
        } | absent
        return found | {
            "error_estimate": self.error_estimate,
            "model": "fe",
            "warnings": list(self.warnings),
        }

    @property
    def words(self) -> str:
        if self.first is None:
            return "stays stable"
        own = {
            "bifurcation": "loses its stability in a bifurcation",
            "fold": "snaps through a fold",
        }
        return own.get(self.first.kind) or in_words(self.first.kind, self.first.azimuthal)

    def _lines(self) -> list[str]:
        if self.first is None:
            return ["First instability: none between start and stop"]
        where = self.display.at(self.first.parameter)
        if wavenumber := self.first.wavenumber:
            wavelength = self.display.length.show(2 * math.pi / wavenumber, 4)
            where += f", with a mean wavelength of {wavelength} along the surface at rest"
        return [
            f"First instability: the body {self.words} at {where}",
            *self.table.lines(dict(self.columns)),
            f"Error estimate: {self.error_estimate:.0e} (relative)",
        ]


@dataclass(frozen=True)
class BodyEvolution(EvolutionResult):
    """The history of a body. Its columns are named after the case's tables."""

    table: BodyColumns = field(kw_only=True, repr=False)

    def summary(self) -> Json:
        return super().summary() | {"body": self.table.to_json()}

    def _lines(self) -> list[str]:
        history = self.history
        lines = [_heading("Evolution", history, "row"), f"  {history.outcome.message}"]
        return lines + (
            ["The last state:", *self.table.lines(history.row(-1))] if len(history) else []
        )
