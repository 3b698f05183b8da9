"""The problem that solvers see: lengths over the radius, stresses over a reference modulus."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from fesurf.arrays import Floats
from fesurf.case.definition import LAW_TABLES, Case, Core, Mesh, Solver
from fesurf.case.schema import declared_parameters
from fesurf.laws import Dimension, Energy, Law, Parameter, Tension, kernels

_LOOSEST = 1e-4  # a coarser mesh saves no time, and would hide folds


@dataclass(frozen=True)
class Scales:
    """What the scaled length, stress and varied parameter must be multiplied by."""

    length: float
    stress: float
    parameter: float
    has_units: bool = False

    def of(self, dimension: Dimension) -> float:
        """The scale of any quantity."""
        powers = {"length": (1, 0), "stress": (0, 1), "tension": (1, 1), "force": (2, 1)}
        length, stress = powers.get(dimension, (0, 0))
        return self.length**length * self.stress**stress


@dataclass(frozen=True)
class Material:
    """The laws of the bulk, the outer surface and the inner surface, with scaled values."""

    laws: tuple[Energy, ...]
    values: tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Specimen:
    """A scaled case. Its controls are the mean stretch, the stress and the varied parameter."""

    half_length: float
    inner_radius: float
    core: Core
    material: Material
    vary: str
    slot: tuple[int, int] | None  # which law, and which of its parameters, varies
    limits: Parameter
    stretch: float | None
    stress: float | None
    start: float
    stops: tuple[float, ...]  # those of earlier runs that this one extends, then its own
    reports: tuple[float, ...]
    mesh: Mesh
    solver: Solver
    scales: Scales

    @property
    def stop(self) -> float:
        """Where the trace ends."""
        return self.stops[-1]

    @property
    def force_controlled(self) -> bool:
        """Whether the ends are free to move."""
        return self.vary == "stress" or self.stress is not None

    @property
    def link(self) -> tuple[Floats, float]:
        """The loading, as a linear equation for the controls."""
        if self.slot is None:
            return np.array([self.vary == "stretch", self.vary == "stress", -1.0]), 0.0
        if self.stress is not None:
            return np.array([0.0, 1.0, 0.0]), self.stress
        return np.array([1.0, 0.0, 0.0]), self.stretch or 1.0

    def at(self, parameter: float) -> Material:
        """The material at a value of the varied parameter."""
        return self.material if self.slot is None else _with(self.material, self.slot, parameter)


@lru_cache(maxsize=8)
def _with(material: Material, slot: tuple[int, int], parameter: float) -> Material:
    values = [list(law) for law in material.values]
    values[slot[0]][slot[1]] = np.float64(parameter)
    return Material(material.laws, tuple(tuple(law) for law in values))


def scale(case: Case, earlier_stops: tuple[float, ...] = ()) -> Specimen:
    """Scale a case by its radius and by its bulk shear modulus at `start`."""
    loading, geometry = case.loading, case.geometry
    laws: list[Law] = [getattr(case, table) or Tension(0.0) for table in LAW_TABLES]
    energies = tuple(kernels.energy_of(type(law)) for law in laws)
    bulk_values = [getattr(case.bulk, name) for name in case.bulk.parameters()]
    base = Scales(geometry.radius, kernels.at_rest(energies[0], bulk_values)[0], 1.0)
    table, dot, name = loading.vary.partition(".")
    varied = declared_parameters(case)[case.varied_key]
    size = base.of(varied.dimension)
    slot = None
    if dot:
        index = list(LAW_TABLES).index(table)
        slot = (index, list(laws[index].parameters()).index(name))
    values = tuple(
        tuple(
            np.float64(getattr(law, name) / base.of(declared.dimension))
            for name, declared in law.parameters().items()
        )
        for law in laws
    )
    return Specimen(
        half_length=geometry.half_length / base.length,
        inner_radius=geometry.inner_radius / base.length,
        core=geometry.core,
        material=Material(energies, values),
        vary=loading.vary,
        slot=slot,
        limits=Parameter(varied.dimension, varied.low / size, varied.high / size),
        stretch=loading.stretch,
        stress=None if loading.stress is None else loading.stress / base.stress,
        start=loading.start / size,
        stops=tuple(stop / size for stop in (*earlier_stops, loading.stop)),
        reports=tuple(value / size for value in loading.report),
        mesh=case.mesh,
        solver=replace(case.solver, tolerance=min(case.solver.tolerance, _LOOSEST)),
        scales=Scales(base.length, base.stress, size, case.has_units),
    )
