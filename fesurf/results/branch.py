"""One model's branch."""

import html
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.errors import Status
from fesurf.results.display import aligned
from fesurf.results.off_axis import CriticalMode, Examination, OffAxis

type Cell = float | int | str
type Record = dict[str, Any]  # a row by column; each column has a type of its own

NO_UNDULATION = 1e-9  # a smaller difference of radii is rounding
COLUMNS = (
    *("parameter", "stretch", "stress", "force", "a_center", "a_end", "amplitude"),
    *("unstable_modes", "point", "stretch_center", "stretch_end", "a_min", "a_max"),
)
INNER_COLUMNS = ("a_inner_center", "a_inner_end", "a_inner_min", "a_inner_max")
FLUID_COLUMNS = ("pressure", "volume")  # of a hollow specimen


@dataclass(frozen=True)
class Profile:
    """A surface of the half cylinder, in metres if the case has units.

    A bonded specimen has its whole length, and the outer surface of a free one goes on over its
    end.

    Attributes:
        Z: The reference height of each point.
        z: The deformed height of each point.
        r: The deformed radius of each point.
        inner: The inner surface of a layer.
    """

    Z: Floats
    z: Floats
    r: Floats
    inner: "Profile | None" = None


@dataclass(frozen=True)
class Fields:
    """A finite-element state at the nodes of the meridian section, or of a 3d mesh.

    Vectors are (axial, radial), or (x, y, z). The units are m and Pa if the case has units.

    Attributes:
        points: The reference position of each node, a length.
        cells: The nodes of each linear triangle, quadrilateral or tetrahedron.
        displacement: The displacement of each node, a length.
        pressure: The multiplier p of the volume constraint, a stress.
        stress: Cauchy's stress, with the columns zz, rr, θθ and zr; in plane strain
            those are xx, yy, zz and xy, and in 3d xz and yz follow.
        regions: Of a body, the tag of each cell's region.
    """

    points: Floats
    cells: Integers
    displacement: Floats
    pressure: Floats
    stress: Floats
    regions: Integers | None = None

    @property
    def von_mises(self) -> Floats:
        """Von Mises' equivalent stress."""
        zz, rr, hoop, *shears = self.stress.T
        normal = (zz - rr) ** 2 + (rr - hoop) ** 2 + (hoop - zz) ** 2
        return np.asarray(np.sqrt(normal / 2 + 3 * np.square(shears).sum(axis=0)))


@dataclass(frozen=True)
class Jump:
    """What the modelled specimen does at a subcritical onset.

    At `parameter` the cylinder jumps to a state of this mean `stretch`, whose undulation is
    `amplitude`: that of the channel, if there is one. With the loading reversed it jumps back at
    `returns_at`. What the trace did not reach is None.
    """

    parameter: float
    amplitude: float | None
    stretch: float | None
    returns_at: float | None


@dataclass(frozen=True)
class Outcome:
    """How a trace went. `message` is a sentence on where and why it ended."""

    status: Status
    message: str
    seconds: float = 0.0
    error_estimate: float | None = None
    shape: str | None = None  # "neck", "bulge", "beads" or "lopsided"
    mode: int | None = None
    jump: Jump | None = None
    off_axis: OffAxis | None = None  # the first azimuthal instability of a state otherwise stable
    off_axis_check: Examination | None = None  # None if it was not examined
    has_caveat: bool = False  # whether the message tells of something that is left unresolved


def _column(name: str, meaning: str) -> Any:
    return property(lambda self: self.columns[name], doc=meaning)


@dataclass(frozen=True)
class Branch:
    """The rows of one model's branch in path order, as arrays.

    Numbers are in SI if the case has units, and else in the case's own system.

    Attributes:
        model: "1d", "fe" or "3d".
        outcome: How the trace ended, with its error estimate.
        columns: Every column of the branch's table, by name. The main ones are attributes too.
        critical_mode: The mode of the first non-axisymmetric instability, if there is one.
    """

    model: str
    outcome: Outcome
    columns: Mapping[str, np.ndarray] = field(repr=False)
    _profiles: Sequence[Profile] = field(repr=False)
    _fields: Callable[[int], Fields] | None = field(repr=False)
    critical_mode: CriticalMode | None = field(default=None, repr=False)  # at `outcome.off_axis`

    parameter = _column("parameter", "The varied parameter.")
    stretch = _column("stretch", "The mean stretch.")
    stress = _column("stress", "N, the end force over πA².")
    force = _column("force", "The end force.")
    a_center = _column("a_center", "The deformed over the reference radius at Z = 0.")
    a_end = _column("a_end", "The deformed over the reference radius at Z = L.")
    amplitude = _column("amplitude", "a_center − a_end.")
    time = _column("time", "The time of each row of an evolution.")
    pressure = _column("pressure", "The pressure inside a hollow specimen, less that outside.")
    volume = _column("volume", "The volume of a channel, over its reference volume.")
    unstable_modes = _column("unstable_modes", "The number of unstable modes.")
    point = _column("point", 'Empty, "bifurcation", "fold" or "report".')

    def __len__(self) -> int:
        return len(self.parameter)

    def _repr_html_(self) -> str:
        rows = [
            [f"{v:.6g}" if isinstance(v, float) else str(v) for v in self.row(i).values()]
            for i in range(len(self))
        ]
        return "<pre>" + html.escape("\n".join(aligned([list(self.columns), *rows]))) + "</pre>"

    @property
    def status(self) -> Status:
        """How the trace ended."""
        return self.outcome.status

    @property
    def undulation(self) -> Floats:
        """a_max − a_min, of the outer surface."""
        return np.asarray(self.columns["a_max"] - self.columns["a_min"])

    @property
    def inner_undulation(self) -> Floats:
        """a_inner_max − a_inner_min, of a channel; 0 if there is none."""
        inner = self.columns.get("a_inner_max", 0.0) - self.columns.get("a_inner_min", 0.0)
        return np.asarray(inner + np.zeros(len(self)))

    @property
    def stable(self) -> np.ndarray:
        """By row, whether it is stable both on the axis and, as far as is known, off it."""
        closes, check = self.outcome.off_axis, self.outcome.off_axis_check
        stable = np.array(self.unstable_modes == 0)
        stable[: check.stable_from.row if check and check.stable_from else 0] = False
        stable[closes.row if closes else len(self) :] = False
        return stable

    def rows(self, label: str) -> list[int]:
        """Return the indices of the rows with a label.

        Args:
            label: "bifurcation", "fold" or "report".
        """
        return [int(row) for row in np.flatnonzero(self.point == label)]

    def row(self, index: int) -> Record:
        """Return the values of one row, by the name of each column.

        Args:
            index: The index of the row. A negative one counts from the end.
        """
        return {name: values[index].item() for name, values in self.columns.items()}

    def profile(self, row: int) -> Profile:
        """Return the deformed surface in a row, in the case's unit of length.

        Args:
            row: The index of the row.
        """
        if len(self) and not self._profiles:
            raise ValueError("a [body] has no profiles; its rows have fields")
        return self._profiles[row]

    def rows_with_fields(self) -> list[int]:
        """Return the indices of the rows whose fields were kept."""
        return list(getattr(self._fields, "kept", range(len(self)))) if self._fields else []

    def fields(self, row: int) -> Fields:
        """Return the finite-element fields in a row, in the case's units.

        Under MPI, a run without a folder gathers them: then call this on every process.

        Args:
            row: The index of the row.
        """
        if self._fields is None:
            raise ValueError("only the finite-element branch has fields; this one has profiles")
        return self._fields(range(len(self))[row])

    def field_pieces(self, row: int) -> Iterator[Fields]:
        """Yield the `fields` in the parts that the processes of a run wrote, to spare memory.

        Args:
            row: The index of the row.
        """
        stored = getattr(self._fields, "pieces", None)
        pieces = stored(range(len(self))[row]) if stored else [self.fields(row)]
        return (piece for piece in pieces if len(piece.points))


def as_columns(names: Sequence[str], rows: Sequence[Sequence[Cell]]) -> dict[str, np.ndarray]:
    """Return rows of values, or of their texts, as an array for each column."""
    kinds = {"unstable_modes": int, "beads": int, "point": str}
    return {
        name: np.array([row[index] for row in rows], dtype=kinds.get(name, float))
        for index, name in enumerate(names)
    }


def undulation_name(branch: Branch) -> str:
    """Return which undulation describes a branch: that of its channel, if it has one.

    The outer surface of a thick wall hardly moves.
    """
    has_channel = np.any(branch.columns.get("a_inner_min", 1.0) != 1.0)
    return "inner_undulation" if has_channel else "undulation"


def undulation_words(branch: Branch) -> str:
    """Return in words which undulation is the main one of a branch."""
    return undulation_name(branch).replace("inner_", "channel ")


def main_undulation(branch: Branch) -> Floats:
    """Return the values of the undulation that is the main one of a branch."""
    return np.asarray(getattr(branch, undulation_name(branch)))
