"""From a case to its specimen. This is where the kind of each part is chosen."""

import math
from dataclasses import replace

import numpy as np

from fesurf.case.definition import Case, Dynamics, Loading, Physics
from fesurf.case.law_tables import BENDING, bending_tables
from fesurf.case.schema import declared_parameters
from fesurf.errors import InputError
from fesurf.laws import Law, Parameter, Tension, kernels
from fesurf.numerics.rounding import distinct, snapped
from fesurf.specimen.cross_sections import CROSS_SECTIONS
from fesurf.specimen.ends import ENDS
from fesurf.specimen.loads import (
    AxialLoad,
    Fluid,
    GivenPressure,
    GivenStress,
    GivenStretch,
    GivenVolume,
    NoFluid,
)
from fesurf.specimen.material import Bulk, Constituent, Material, Surface
from fesurf.specimen.specimen import Scales, Specimen

_LOOSEST = 1e-4  # a tolerance: a coarser mesh saves no time, and would hide folds


def scale(case: Case, earlier_stops: tuple[float, ...] = ()) -> Specimen:
    """Scale a case by its radius and by its bulk shear modulus at `start`.

    The unit of time is the sum of the viscous and the inertial one.
    """
    if case.beyond_theory:
        raise InputError(f"{case.beyond_theory}: this study does not cover a cylinder that has it")
    loading, geometry = case.loading, case.geometry
    modulus = scaled_law(Bulk, case.bulk, Scales(1.0, 1.0, 1.0)).shear_modulus
    base = Scales(geometry.radius, modulus, 1.0, case.has_units)
    base = replace(base, length_unit=case.unit("geometry.radius"))
    if (dynamics := case.dynamics) is not None:
        inertial = geometry.radius * math.sqrt(dynamics.density / modulus)
        base = replace(base, time=dynamics.viscosity / modulus + inertial)
    varied = declared_parameters(case)[case.varied_key]
    size, stops = base.of(varied.dimension), (*earlier_stops, loading.stop)
    reports = distinct(loading.report, exact=(loading.start, *stops))
    return Specimen(
        half_length=geometry.half_length / base.length,
        cross_section=CROSS_SECTIONS[geometry.core](geometry.inner_radius / base.length),
        ends=ENDS[geometry.ends],
        load=_load(loading, base),
        fluid=_fluid(loading, base),
        material=Material(
            scaled_law(Bulk, case.bulk, base),
            _surface(case, "surface", base),
            _surface(case, "surface" if case.walls_alike else "inner_surface", base),
            walls_alike=case.walls_alike,
        ),
        vary=loading.vary,
        parameter_range=Parameter(varied.dimension, varied.low / size, varied.high / size),
        start=loading.start / size,
        stops=tuple(stop / size for stop in stops),
        reports=tuple(value / size for value in reports),
        mesh=case.mesh,
        solver=replace(case.solver, tolerance=min(case.solver.tolerance, _LOOSEST)),
        scales=replace(base, parameter=size),
        dynamics=_dynamics(dynamics, base) if dynamics else None,
    )


def _surface(case: Case, table: str, scales: Scales) -> Surface:
    surface = scaled_law(Surface, getattr(case, table) or Tension(0.0), scales)
    physics = case.physics or Physics()
    bends = table in bending_tables(physics, case.loading)
    for name, declared in BENDING.items():
        if (value := physics.values.get(f"{table}.{name}")) is not None:
            surface = surface.with_value(name, np.float64(value / scales.of(declared.dimension)))
    return surface if bends else replace(surface, bending=None)


def _load(loading: Loading, scales: Scales) -> AxialLoad:
    if loading.vary == "stretch":
        return GivenStretch(None)
    if loading.vary == "stress":
        return GivenStress(None)
    if loading.stress is not None:
        return GivenStress(loading.stress / scales.stress)
    return GivenStress(0.0) if loading.stretch is None else GivenStretch(loading.stretch)


def _fluid(loading: Loading, scales: Scales) -> Fluid:
    if loading.vary == "pressure":
        return GivenPressure(None)
    if loading.vary == "volume" or loading.volume is not None:
        return GivenVolume(loading.volume)
    return GivenPressure(loading.pressure / scales.stress) if loading.pressure else NoFluid()


def _dynamics(dynamics: Dynamics, scales: Scales) -> Dynamics:
    time, end = scales.time, [dynamics.duration] if dynamics.duration else []
    ramp = snapped(dynamics.ramp, end)
    return replace(
        dynamics,
        viscosity=dynamics.viscosity / (scales.stress * time),
        density=dynamics.density * (scales.length / time) ** 2 / scales.stress,
        duration=dynamics.duration and dynamics.duration / time,
        ramp=ramp / time,
        report=tuple(each / time for each in distinct(dynamics.report, exact=(*end, ramp))),
    )


def scaled_law[C: Constituent](kind: type[C], law: Law, scales: Scales) -> C:
    """Return a law with its values over their scales."""
    values = tuple(
        np.float64(getattr(law, name) / scales.of(declared.dimension))
        for name, declared in law.parameters().items()
    )
    return kind(kernels.energy_of(type(law)), values)
