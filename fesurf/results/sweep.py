"""The result of a sweep."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fesurf.case.units import Unit
from fesurf.jsonable import Json
from fesurf.results.body import BOOKKEEPING, BodyResult
from fesurf.results.branch import main_undulation, undulation_words
from fesurf.results.display import Display, Report, aligned
from fesurf.results.run import RunResult

_MAX_COLUMNS = 4  # of a body's, in a report


@dataclass(frozen=True)
class Member:
    """One point of a sweep's grid.

    Attributes:
        values: The value of each swept key.
        label: Those values as they were typed.
        folder: The folder of its results.
        result: Its run; None if that could not begin, or if only the onset was asked for.
        message: Why it has no result.
        coexistence: The parameter from which two phases would have less energy than one.
        onset: What `fesurf onset --json` prints, in a sweep of onsets alone.
    """

    values: Mapping[str, object]
    label: str
    folder: Path
    result: RunResult | None = field(repr=False)
    message: str = ""
    coexistence: float | None = None
    onset: Json | None = field(default=None, repr=False)
    onset_only: bool = field(default=False, repr=False)

    @property
    def completed(self) -> bool:
        """Whether its run reached its end, or its search for an onset did."""
        return self.onset is not None or (self.result is not None and self.result.completed)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences on what a reader of its numbers should know."""
        return (
            self.result.warnings if self.result else tuple((self.onset or {}).get("warnings", ()))
        )

    def row(self) -> Json:
        """Return the member's row of the sweep's table."""
        if self.onset_only:
            status = "completed" if self.completed else "failed"
            last = {"coexistence": self.coexistence, "folder": self.folder.name}
            found = {**self.values, "status": status} | _of_onset(self.onset or {})
            return found | last | {"message": self.message}
        return self._of_run()

    def _of_run(self) -> Json:
        names = ("onset", "shape", "mode", "fold", "maxwell_parameter", "maxwell_stress")
        found: Json = dict.fromkeys((*names, "maxwell_amplitude", "final_amplitude"))
        status, message, undulation = "failed", self.message, None
        if self.result is not None:
            branch, maxwell = self.result.best, self.result.maxwell
            status, message = branch.status, message or branch.outcome.message
            for name, label in (("onset", "bifurcation"), ("fold", "fold")):
                found[name] = next(
                    (float(branch.parameter[row]) for row in branch.rows(label)), None
                )
            found |= {"shape": branch.outcome.shape, "mode": branch.outcome.mode}
            for name in ("parameter", "stress", "amplitude") if maxwell else ():
                found[f"maxwell_{name}"] = getattr(maxwell, name)
            if len(branch) and "amplitude" in branch.columns:
                beads = (branch.outcome.mode or 1) > 1 or "a_inner_min" in branch.columns
                undulation = float(main_undulation(branch)[-1])
                found["final_amplitude"] = undulation if beads else float(branch.amplitude[-1])
        return {
            **self.values,
            "status": status,
            **found,
            "folder": self.folder.name,
            "message": message,
            "final_undulation": undulation,
            **self._first_instability(),
            "coexistence": self.coexistence,
            "maxwell_pressure": self.result
            and self.result.maxwell
            and self.result.maxwell.pressure,
            **self.last_columns,
        }

    @property
    def last_columns(self) -> Json:
        """The own columns of a [body] in its last row, if its run reached the stop."""
        result = self.result
        if result is None or "geometry" in result.case or result.fe.status != "completed":
            return {}
        return {
            name: v
            for name, v in result.fe.row(-1).items()
            if name not in (*BOOKKEEPING, *self.values)
        }

    def _first_instability(self) -> Json:
        """Return the columns on where the stable rows first end, on the axis or off it."""
        found: Json = dict.fromkeys(("first", "kind", "off_axis", "azimuthal"))
        if self.result is None:
            return found
        branch = self.result.best
        closes = branch.outcome.off_axis
        ends = sorted(branch.rows("bifurcation") + branch.rows("fold"))
        if ends:
            found |= {
                "first": float(branch.parameter[ends[0]]),
                "kind": branch.outcome.shape
                or (str(branch.point[ends[0]]) if isinstance(self.result, BodyResult) else "fold"),
            }
        if closes is not None:
            found |= {"off_axis": closes.parameter, "azimuthal": closes.azimuthal}
            if not ends or closes.row <= ends[0]:
                found |= {"first": closes.parameter, "kind": closes.kind}
        return found


def _of_onset(summary: Json) -> Json:
    """Return the columns of an onset, from its summary."""
    first, exact, long_wave, growth = (
        defaultdict[str, Any](lambda: None, summary.get(name) or {})
        for name in ("first", "exact", "long_wave", "growth")
    )
    k = first["wavenumber"]
    # A body has no stretch, and its wavelength is that along the surface at rest.
    wavelength = 2 * math.pi * (first["stretch"] or 1.0) / k if k else None
    is_first = first["parameter"] == exact["parameter"]
    return {
        "first": first["parameter"],
        **{name: first[name] for name in ("kind", "azimuthal")},
        "first_mode": first["mode"],
        "first_wavelength": wavelength,
        "onset": exact["parameter"],
        "mode": exact["mode"],
        "wavenumber": k if is_first else exact["wavenumber"],
        "wavelength": wavelength if is_first else exact["wavelength"],
        "long_wave": long_wave["parameter"],
        **{f"growth_{name}": growth[name] for name in ("rate", "mode", "wavelength")},
        "error_estimate": summary.get("error_estimate"),
    }


@dataclass(frozen=True)
class SweepUnits:
    """The varied key, and the units of a sweep's reports and pictures."""

    vary: str  # empty for a body with no loading
    parameter: Unit
    length: Unit
    time: Unit
    scales: Display | None  # if all members have the same

    def of(self, key: str, unit: Unit) -> Unit:
        """Return the unit of a key, with its scale if it has one."""
        return self.scales.unit_of(key, unit) if self.scales else unit


@dataclass(frozen=True)
class SweepResult(Report):
    """The runs of a sweep, or its onsets.

    Attributes:
        members: Each point with its values and its result, in the order of the grid.
        warnings: Sentences on what a reader of the numbers should know.
        folder: The folder that holds the sweep.
    """

    members: tuple[Member, ...]
    warnings: tuple[str, ...]
    folder: Path
    units: SweepUnits = field(repr=False)

    @property
    def unit(self) -> Unit:
        """The unit of the varied parameter."""
        return self.units.parameter

    @property
    def keys(self) -> list[str]:
        """The swept keys that have more than one value, or else the first."""
        given = self.members[0].values
        return [k for k in given if any(m.values[k] != given[k] for m in self.members)] or [*given][
            :1
        ]

    @property
    def completed(self) -> bool:
        """Whether every member reached its end."""
        return all(member.completed for member in self.members)

    def summary(self) -> Json:
        """Return what `sweep.json` holds."""
        members = [member.row() for member in self.members]
        return {
            "format": 1,
            "program": "fesurf",
            **({"onset_only": True} if self.members[0].onset_only else {}),
            "members": members,
            "warnings": list(self.warnings),
        }

    def _of_bodies(self) -> list[str]:
        """Return the report of a [body], with the columns that differ between its runs."""
        last = [member.last_columns for member in self.members]
        units = next(m.result.table.units for m in self.members if isinstance(m.result, BodyResult))
        names = list(dict.fromkeys(name for row in last for name in row))
        texts = {
            name: [units[name].show(row[name], 6) if name in row else "-" for row in last]
            for name in names
        }
        largest = max((abs(value) for row in last for value in row.values()), default=0.0)
        shown = [
            n
            for n in names
            if len(set(texts[n])) > 1 and any(abs(row.get(n, 0)) > 1e-12 * largest for row in last)
        ]
        table = [["", "status", "first instability", *shown[:_MAX_COLUMNS]]]
        for index, member in enumerate(self.members):
            own = (texts[name][index] for name in shown[:_MAX_COLUMNS])
            table.append([member.label, member.row()["status"], self._first(member), *own])
        return aligned(table)

    def _first(self, member: Member) -> str:
        row = member.row()
        return f"{row['kind']} at {self.unit.show(row['first'], 6)}" if row["kind"] else "-"

    def _of_onsets(self) -> list[str]:
        """Return the report of onsets alone, without the columns that are empty."""
        length, rows = self.units.length, [member.row() for member in self.members]
        columns = {
            "azimuthal": ("azimuthal mode", Unit()),
            "onset": ("axisymmetric onset", self.unit),
            "mode": ("its mode", Unit()),
            "wavelength": ("its wavelength", length),
            "growth_rate": ("growth rate", self.units.time.reciprocal),
            "growth_wavelength": ("fastest wavelength", length),
        }
        columns = {name: each for name, each in columns.items() if any(row[name] for row in rows)}
        if all(row["onset"] == row["first"] for row in rows):
            columns.pop("onset", None)
        table = [["", "status", "first instability", *(title for title, _ in columns.values())]]
        for member, row in zip(self.members, rows, strict=True):
            texts = ("-" if row[n] is None else u.show(row[n], 6) for n, (_, u) in columns.items())
            table.append([member.label, row["status"], self._first(member), *texts])
        return aligned(table)

    def _lines(self) -> list[str]:
        if self.members[0].onset_only:
            return self._of_onsets()
        if any(m.result and "geometry" not in m.result.case for m in self.members):
            return self._of_bodies()
        loads = {"onset": "onset", "fold": "fold", "maxwell_parameter": "Maxwell at"}
        of = {
            undulation_words(m.result.best) for m in self.members if m.result and len(m.result.best)
        }
        final = f"final {max(of, default='undulation')}"
        sizes = {"maxwell_amplitude": "Maxwell amplitude", "final_undulation": final}
        table = [["", "status", "first instability", *loads.values(), *sizes.values()]]
        for member in self.members:
            row = member.row()
            values = [(row[name], self.unit if name in loads else Unit()) for name in loads | sizes]
            texts = ["-" if value is None else unit.show(value, 6) for value, unit in values]
            table.append([member.label, row["status"], self._first(member), *texts])
        return aligned(table)
