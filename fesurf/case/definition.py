"""A checked case, with every value in SI or in the user's own consistent system."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from fesurf.case.units import Unit
from fesurf.jsonable import Json
from fesurf.laws import BulkLaw, Law, Parameter, SurfaceLaw
from fesurf.laws.terms import NamedTerm

type Core = Literal["solid", "rigid", "hollow"]
type EndKind = Literal["sliding", "bonded", "free", "glued"]
type Tables = Mapping[str, Mapping[str, Any]]

LAW_TABLES = {"bulk": BulkLaw, "surface": SurfaceLaw, "inner_surface": SurfaceLaw}
SURFACES = ("surface", "inner_surface")
NAMED_TABLES = ("regions", "surfaces", "supports", "fluids", "terms")  # one for each name
SAME = "same"  # as the law of the inner surface: that of the outer one


class LawName(str):
    """The name of a law that was given as an instance. It stays with that instance's class, even
    if a later class takes the name."""

    law: type[Law | NamedTerm]

    @classmethod
    def of(cls, law: Law | NamedTerm) -> "LawName":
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
    max_unknowns: int | None = None  # up to which a body's mesh is refined; None for the default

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
class Physics:
    """Laws and terms by the name of their table, and numbers by their dotted key.

    Attributes:
        laws: The class of the law or the term of each table, such as "regions.shell".
        values: The value of each key, such as "regions.shell.mu".
        declared: The dimension and the range of each of those keys.
        groups: The group of the mesh on which each table of [terms] acts.
        direction: The direction of gravity, such as "-x".
    """

    laws: Mapping[str, Any] = field(default_factory=dict)
    values: Mapping[str, float] = field(default_factory=dict)
    declared: Mapping[str, Parameter] = field(default_factory=dict, repr=False)
    groups: Mapping[str, str] = field(default_factory=dict)
    direction: str = "-x"

    def tables(self, kind: str) -> list[str]:
        """Return the tables of one kind, such as "supports", in the order of their names."""
        names = {*self.laws, *(key.rpartition(".")[0] for key in self.values)}
        return sorted(table for table in names if table.partition(".")[0] == kind)

    def resolved(self) -> dict[str, Json]:
        """Return the tables as a case file nests them."""
        entries: Json = {f"{table}.law": law.name for table, law in self.laws.items()}
        entries |= {f"{table}.on": group for table, group in self.groups.items()}
        entries |= {"gravity.direction": self.direction} if "gravity.g" in self.values else {}
        tables: dict[str, Json] = {}
        for key, value in (entries | dict(self.values)).items():
            table, _, name = key.rpartition(".")
            kind, _, group = table.partition(".")
            within = tables.setdefault(kind, {})
            (within.setdefault(group, {}) if group else within)[name] = value
        return tables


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
        physics: The density and the swelling of the bulk, the bending of the surfaces, gravity and
            terms, if any is given.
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
    physics: Physics | None = field(default=None, hash=False)

    @property
    def beyond_theory(self) -> str:
        """The first key that the models of a plain cylinder do not cover, if there is one."""
        if self.geometry.ends == "glued":
            return 'geometry.ends = "glued"'
        physics, idle = self.physics or Physics(), {"gravity.g": 0.0, "bulk.swelling": 1.0}
        values, vary = physics.values, self.loading.vary
        acting = (
            k for k, v in idle.items() if values.get(k, v) != v or (k == vary and k in values)
        )
        is_own = vary in values and vary.partition(".")[0] not in SURFACES
        return next(acting, "") or next(iter(physics.laws), "") or vary * is_own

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
        if self.physics and key in self.physics.values:
            return self.physics.values[key]
        table, _, name = key.partition(".")
        return getattr(getattr(self, table), name)

    def resolved(self) -> dict[str, Json]:
        """Return the tables with all defaults filled in, ready for JSON."""
        tables = {}
        for table in ("geometry", *LAW_TABLES, "loading", "mesh", "solver", "dynamics"):
            if (part := getattr(self, table)) is not None:
                values = {"law": part.name} if isinstance(part, Law) else {}
                values |= dataclasses.asdict(part)
                tables[table] = as_json(values)
        for table, more in self.physics.resolved().items() if self.physics else ():
            tables[table] = tables.get(table, {}) | more
        return tables | ({"inner_surface": {"law": SAME}} if self.walls_alike else {})


def as_json(table: Mapping[str, Any]) -> Json:
    """Return the values of a table that are given, as JSON can hold them."""
    return {key: _plain(value) for key, value in table.items() if value is not None}


def _plain(value: object) -> object:
    if isinstance(value, Path) or value == math.inf:
        return str(value)
    return list(value) if isinstance(value, tuple) else value
