"""A checked case of a body: a mesh, and the materials, supports and loads on its groups."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from fesurf.case.definition import Dynamics, Loading, Mesh, Physics, Solver, Tables, as_json
from fesurf.case.units import Unit
from fesurf.jsonable import Json

type Symmetry = Literal["axisymmetric", "plane-strain", "3d"]

TOLERANCE, DEGREE_3D, TOLERANCE_3D = 1e-4, 3, 1e-3  # the defaults


@dataclass(frozen=True)
class BodyCase:
    """A checked case with a table [body], which `load_case` makes.

    Values are in SI if the case has units. The varied key holds its `start` value.

    Attributes:
        file: The mesh.
        symmetry: "axisymmetric", "plane-strain" or "3d".
        physics: The laws and the numbers of the materials, surfaces, supports, fluids, gravity and
            terms.
        probes: The material points whose positions are reported, by name.
        loading: What is varied, and over which range; or None for one state.
        mesh: The degree of the finite elements.
        solver: The tolerance.
        dynamics: The viscosity, the density and the times of an evolution, if they are given.
    """

    file: Path
    symmetry: Symmetry
    physics: Physics
    probes: Mapping[str, tuple[float, ...]]
    loading: Loading | None
    mesh: Mesh
    solver: Solver
    dynamics: Dynamics | None
    written: Tables = field(repr=False, compare=False)
    units: Mapping[str, Unit] = field(repr=False, compare=False)

    @property
    def dim(self) -> int:
        """The dimension of the mesh."""
        return 3 if self.symmetry == "3d" else 2

    @property
    def has_units(self) -> bool:
        """Whether the values were given with units, and so are in SI."""
        return any(unit.text for unit in self.units.values())

    def unit(self, key: str) -> Unit:
        """Return the unit in which the user wrote `key`, or one that fits."""
        return self.units.get(key, Unit())

    def value(self, key: str) -> Any:
        """Return the value of a key such as "regions.shell.mu"."""
        if key in self.physics.values:
            return self.physics.values[key]
        table, _, name = key.partition(".")
        return self.probes[name] if table == "probes" else getattr(getattr(self, table), name)

    def resolved(self) -> dict[str, Json]:
        """Return the tables with all defaults filled in, ready for JSON."""
        size = self.unit("body.unit").size
        tables = {"body": {"mesh": str(self.file), "symmetry": self.symmetry, "unit": size}}
        parts = {name: getattr(self, name) for name in ("loading", "mesh", "solver", "dynamics")}
        others = {name: as_json(dataclasses.asdict(part)) for name, part in parts.items() if part}
        return tables | self.physics.resolved() | {"probes": as_json(self.probes)} | others
