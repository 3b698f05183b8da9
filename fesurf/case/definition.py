"""A checked case, with every value in SI or in the user's own consistent system."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from fesurf.case.units import Unit
from fesurf.jsonable import Json
from fesurf.laws import BulkLaw, Law, SurfaceLaw

type Core = Literal["solid", "rigid", "hollow"]
type EndKind = Literal["sliding", "bonded", "free"]
type Tables = Mapping[str, Mapping[str, Any]]

LAW_TABLES = {"bulk": BulkLaw, "surface": SurfaceLaw, "inner_surface": SurfaceLaw}
SAME = "same"  # as the law of the inner surface: that of the outer one


class LawName(str):
    """The name of a law that was given as an instance. It stays with that instance's class, even
    if a later class takes the name."""

    law: type[Law]

    @classmethod
    def of(cls, law: Law) -> "LawName":
        """Return the name of an instance's law."""
        name = cls(law.name)
        name.law = type(law)
        return name


@dataclass(frozen=True)
class Geometry:
    """The reference cylinder."""

    radius: float
    half_length: float
    inner_radius: float = 0.0
    core: Core = "solid"
    ends: EndKind = "sliding"


@dataclass(frozen=True)
class Loading:
    """What varies, over which range, and what is held meanwhile."""

    vary: str
    start: float
    stop: float
    stretch: float | None = None
    stress: float | None = None
    report: tuple[float, ...] = ()
    pressure: float | None = None
    volume: float | None = None


@dataclass(frozen=True)
class Mesh:
    """The finite elements. With neither `cells` nor `file`, the mesh adapts to the solution."""

    degree: int = 4
    cells: tuple[int, int] | None = None
    file: Path | None = None

    @property
    def adapts(self) -> bool:
        """Whether the case leaves the cells to the solver."""
        return self.cells is None and self.file is None


@dataclass(frozen=True)
class Solver:
    """How accurately to trace, for how long, and which branch."""

    tolerance: float = 1e-5
    max_steps: int = 2000
    mode: int | None = None
    secondary: int | None = None
    off_axis: Literal["all", "none"] | None = None  # which rows are examined; None for a sample

    @property
    def is_thorough(self) -> bool:
        """Whether every row is examined for non-axisymmetric modes."""
        return self.off_axis == "all"


@dataclass(frozen=True)
class Dynamics:
    """What slows a specimen down, how long it is followed, and what sets it going."""

    viscosity: float = 0.0
    density: float = 0.0
    duration: float | None = None
    ramp: float = 0.0  # the time in which the parameter goes from its start to its stop
    disturbance: float = 1e-3
    report: tuple[float, ...] = ()
    seed: int = 0
    mode: int | None = None


@dataclass(frozen=True)
class Case:
    """A checked case, which `load_case` makes.

    Values are in SI if the case has units. A varied parameter of a law holds its `start` value.

    Attributes:
        geometry: The size, the core and the ends of the cylinder.
        bulk: The law of the bulk.
        surface: The law of the outer surface, if that has an energy.
        inner_surface: The law of a channel's wall, if that has an energy.
        loading: What is varied, over which range, and what is held.
        mesh: The mesh of the finite elements, if that is not left to adapt, and their degree.
        solver: The tolerance, and the choice of a branch.
        dynamics: The viscosity, the density and the times of an evolution, if they are given.
    """

    geometry: Geometry
    bulk: BulkLaw
    surface: SurfaceLaw | None
    inner_surface: SurfaceLaw | None
    loading: Loading
    mesh: Mesh
    solver: Solver
    written: Tables = field(repr=False, compare=False)
    units: Mapping[str, Unit] = field(repr=False, compare=False)
    walls_alike: bool = False  # the inner surface is of the outer one's law, whatever varies
    dynamics: Dynamics | None = None

    @property
    def has_units(self) -> bool:
        """Whether the values were given with units, and so are in SI."""
        return any(unit.text for unit in self.units.values())

    @property
    def varied_key(self) -> str:
        """The key that varies, with its table: "surface.gamma" or "loading.stress"."""
        vary = self.loading.vary
        return vary if "." in vary else f"loading.{vary}"

    def unit(self, key: str) -> Unit:
        """Return the unit in which the user wrote `key`, or one that fits."""
        return self.units.get(key, Unit())

    def value(self, key: str) -> Any:
        """Return the value of a key such as "surface.gamma"."""
        table, _, name = key.partition(".")
        return getattr(getattr(self, table), name)

    def resolved(self) -> dict[str, Json]:
        """Return the tables with all defaults filled in, ready for JSON."""
        tables = {}
        for table in ("geometry", *LAW_TABLES, "loading", "mesh", "solver", "dynamics"):
            if (part := getattr(self, table)) is not None:
                values = {"law": part.name} if isinstance(part, Law) else {}
                values |= dataclasses.asdict(part)
                tables[table] = {k: _plain(v) for k, v in values.items() if v is not None}
        return tables | ({"inner_surface": {"law": SAME}} if self.walls_alike else {})


def _plain(value: object) -> object:
    if isinstance(value, Path) or value == math.inf:
        return str(value)
    return list(value) if isinstance(value, tuple) else value
