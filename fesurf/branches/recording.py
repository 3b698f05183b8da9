"""Rows in the user's system of units, kept in memory and written as they are found."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from fesurf.branches.legs import Row
from fesurf.case import Case
from fesurf.equilibrium.solution import Radii, Solution
from fesurf.numerics.polynomials import joined
from fesurf.output import mode_files, paraview
from fesurf.output.tables import BranchTables
from fesurf.parallel import Team
from fesurf.results.branch import (
    COLUMNS,
    FLUID_COLUMNS,
    INNER_COLUMNS,
    Branch,
    Cell,
    Fields,
    Outcome,
    Profile,
    Record,
    as_columns,
)
from fesurf.results.off_axis import CriticalMode
from fesurf.specimen import Controls, Specimen

_AS_TYPED = 1e-9  # relative: a parameter so near to a value of the case has landed on it


class Recorder[S: Solution]:
    """Collects one model's rows. `to_fields` gives this process's part of a state's fields,
    and their files are stamped for the `run`."""

    def __init__(
        self,
        model: str,
        case: Case,
        specimen: Specimen,
        team: Team,
        folder: Path | None,
        to_fields: Callable[[S], Fields] | None = None,
        run: str = "",
    ) -> None:
        self._run = run
        self.model, self.specimen, self.team, self.folder = model, specimen, team, folder
        self.names = COLUMNS + INNER_COLUMNS * (not specimen.section.reaches_axis)
        self.names += FLUID_COLUMNS * (specimen.section.channel is not None)
        self.rows: list[list[Cell]] = []
        self.errors: list[float | None] = []
        self._profiles: list[Profile] = []
        self._states: dict[int, S] = {}  # those whose fields are not on the disk
        self._to_fields = to_fields
        self._mode: CriticalMode | None = None
        self._tables = None if folder is None else BranchTables(folder, model)
        self._typed = np.array([case.loading.start, case.loading.stop, *case.loading.report])

    def start(self, errors: list[float | None]) -> None:
        """Begin the files, keeping as many rows of an earlier run as there are `errors`."""
        keep, self.errors = len(errors), list(errors)
        if self.folder is None or (tables := self._tables) is None:
            return
        if keep:
            names, rows, profiles = self.team.first(partial(tables.read, keep))
            self.names = tuple(names)  # a table of version 0.1.0 goes on with the columns it has
            self.rows, self._profiles = [list(row) for row in rows[:keep]], profiles[:keep]
        self.team.first(partial(tables.start, self.names, keep))
        if self._to_fields is not None:
            self.team.first(partial(paraview.discard_from, self.folder, keep))

    def add(self, row: Row[S]) -> None:
        """Record a row."""
        record, profile, index = self._record(row), self._profile(row.state), len(self.rows)
        values = [record[name] for name in self.names]
        if self._tables is not None:
            self.team.first(partial(self._tables.add, index, values, profile))
        self.rows.append(values)
        self.errors.append(row.error)
        self._profiles.append(profile)
        if self._to_fields is not None:
            self._states[index] = row.state

    def keep(self, mode: CriticalMode | None) -> None:
        """Note a scaled critical mode. It goes to the disk at once, as a checkpoint has none."""
        if mode is not None and mode is not self._mode:
            self._mode = mode
            if self.folder is not None:
                unscaled = mode.scaled(self.specimen.scales.length)
                self.team.first(partial(mode_files.write_mode, self.folder, unscaled))

    def critical_mode(self, latest: CriticalMode | None) -> CriticalMode | None:
        """The `latest` one in the user's units, or else that which an earlier run has left."""
        self.keep(latest)
        if latest is not None:
            return latest.scaled(self.specimen.scales.length)
        return self.team.first(partial(mode_files.read_mode, self.folder)) if self.folder else None

    def flush(self) -> None:
        """Write the fields that have been put off, so as not to slow short steps."""
        folder, to_fields = self.folder, self._to_fields
        if folder is None or to_fields is None:
            return

        def write() -> None:
            for index, state in self._states.items():
                mark = paraview.stamp(self._run, self.rows[index])
                paraview.write_piece(
                    folder, index, mark, to_fields(state), self.team.rank, self.team.size
                )

        self.team.each(write)
        self._states.clear()
        self.team.first(partial(paraview.write_series, folder))

    def branch(self, outcome: Outcome) -> Branch:
        """The rows so far."""
        fields: Callable[[int], Fields] | None = None
        if (to_fields := self._to_fields) is not None:
            fields = _HeldFields(self.team, to_fields, self._states)
            if self.folder is not None:
                fields = paraview.StoredFields(self.folder.absolute(), self._run, self.rows)
        return Branch(
            self.model, outcome, as_columns(self.names, self.rows), self._profiles, fields
        )

    @property
    def last(self) -> Record:
        """The latest row, by column."""
        return dict(zip(self.names, self.rows[-1], strict=True))

    def _record(self, row: Row[S]) -> Record:
        """A row by column."""
        state, controls = row.state, self._unscaled(row.state.controls)
        outer, inner = state.outer_radii, self._inner_radii(state)
        numbers = {
            "parameter": controls.parameter,
            "stretch": controls.stretch,
            "stress": controls.stress,
            "force": math.pi * self.specimen.scales.length**2 * controls.stress,
            "pressure": controls.pressure,
            "volume": controls.volume if self.specimen.fluid.is_present else self._volume(state),
            "amplitude": outer.amplitude,
            **dict(zip(("stretch_center", "stretch_end"), state.end_stretches, strict=True)),
            **dict(zip(("a_center", "a_end", "a_min", "a_max"), outer, strict=True)),
            **dict(zip(INNER_COLUMNS, inner, strict=True)),
        }
        plain: Record = {name: float(value) for name, value in numbers.items()}
        return plain | {"unstable_modes": row.unstable, "point": row.label}

    def _unscaled(self, controls: Controls) -> Controls:
        """Controls in the user's units; those that the user gave are exactly as given."""
        scales = self.specimen.scales
        parameter = controls.parameter * scales.parameter
        typed = self._typed[np.abs(self._typed - parameter).argmin()]
        if abs(typed - parameter) < _AS_TYPED * max(abs(typed), 1e-3 * scales.parameter):
            parameter = typed
        stress, pressure = controls.stress * scales.stress, controls.pressure * scales.stress
        unscaled = replace(controls, stress=stress, parameter=parameter, pressure=pressure)
        for load in self.specimen.loads:
            unscaled = load.imposed(unscaled, scales.stress)
        return unscaled

    def _volume(self, state: S) -> float:
        """That of an empty channel."""
        return state.surfaces[-1].volume_ratio if self.specimen.section.channel else math.nan

    def _inner_radii(self, state: S) -> Radii:
        """Those of a channel; an inner side that is not free keeps its radius."""
        return state.innermost_radii if self.specimen.section.channel else Radii(1.0, 1.0, 1.0, 1.0)

    def _profile(self, state: S) -> Profile:
        length, section = self.specimen.scales.length, self.specimen.section
        outer, *channel = (
            Profile(joined(each.Z) * length, joined(each.z) * length, joined(each.r) * length)
            for each in state.surfaces
        )
        if section.is_anchored:
            ends = outer.Z[[0, -1]]
            return replace(
                outer, inner=Profile(ends, ends, np.full(2, section.inner_radius * length))
            )
        return replace(outer, inner=next(iter(channel), None))


@dataclass(frozen=True)
class _HeldFields[S]:
    """The fields of a run that has no folder, worked out from its states when asked for."""

    team: Team
    to_fields: Callable[[S], Fields]
    states: dict[int, S]

    def __call__(self, row: int) -> Fields:
        return paraview.merged(self.team.gather(self.to_fields(self.states[row])))

    def __reduce__(self) -> tuple[Callable[..., object], tuple[object, ...]]:
        """A copy holds plain arrays. Under MPI it cannot: one rank may be copying alone."""
        if self.team.size > 1:
            return partial, (_left_behind,)
        return partial, (operator.getitem, [self(row) for row in self.states])


def _left_behind(row: int) -> Fields:
    raise ValueError("the fields of a run under MPI stay with its ranks; give that run a folder")
