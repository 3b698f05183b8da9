"""Laws with scaled values, and their energies and derivatives under the names of the paper.

A value or a stretch may be an array, and what is returned is then shaped like the hoop stretch.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from fesurf.arrays import Floats
from fesurf.laws import Energy, kernels
from fesurf.specimen.boundary import FreeSurface

type Values = Floats | float

_NO_BENDING = 1e-18  # of μA³: its wrinkles would set in within 1e-6 μA of a tension of 0


class Deformation(NamedTuple):
    """The variables of the bulk density. A subscript is a derivative."""

    hoop: Floats  # r/R
    z_Z: Floats
    r_R: Floats
    dilation: Values
    pressure: Values
    z_R: Values = 0.0
    r_Z: Values = 0.0

    @property
    def area(self) -> Floats:
        """The change of area in the meridian plane."""
        return np.asarray(self.z_Z * self.r_R - self.z_R * self.r_Z)


class Principal(NamedTuple):
    """The variables of the bulk density where there is no shear."""

    hoop: Floats
    axial: Floats
    radial: Floats
    dilation: Floats
    pressure: Floats


class BulkStresses(NamedTuple):
    """The bulk density, and its derivative by each variable of a `Deformation`."""

    energy: Floats
    hoop: Floats
    z_Z: Floats
    r_R: Floats
    dilation: Floats
    pressure: Floats
    z_R: Floats
    r_Z: Floats

    @property
    def principal(self) -> Floats:
        """The derivatives by the variables of `Principal`."""
        return np.array([self.hoop, self.z_Z, self.r_R, self.dilation, self.pressure])


HOOP, AXIAL, RADIAL, DILATION, PRESSURE = range(len(Principal._fields))
STRAINS = slice(HOOP, PRESSURE)  # the three stretches and the dilation
MERIDIAN_PLANE = slice(AXIAL, DILATION)


@dataclass(frozen=True)
class BulkModuli:
    """Second derivatives of the bulk density with no shear; the last index runs over points."""

    principal: Floats  # by the variables of `Principal`, twice
    shear: Floats  # by z_R and r_Z, twice
    pressure: Floats  # itself

    @property
    def normal(self) -> Floats:
        """By the `STRAINS`, twice."""
        return self.principal[STRAINS, STRAINS]

    @property
    def volume(self) -> Floats:
        """By the pressure and each of the `STRAINS`: the linearized constraint."""
        return self.principal[PRESSURE, STRAINS]


class SurfaceModuli(NamedTuple):
    """Γ and its derivatives, by the hoop stretch (1) and by the meridian stretch (2).

    On a cylinder, bending adds `tilt` to the modulus Γ₂/λ against r_Z, and has the modulus
    `flexure` against r_ZZ.
    """

    energy: Floats
    G_1: Floats
    G_2: Floats
    G_11: Floats
    G_12: Floats
    G_22: Floats
    tilt: Values = 0.0
    flexure: Values = 0.0

    @property
    def gradient(self) -> Floats:
        """The first derivatives."""
        return np.array([self.G_1, self.G_2])

    @property
    def hessian(self) -> Floats:
        """The second derivatives."""
        return np.array([[self.G_11, self.G_12], [self.G_12, self.G_22]])


@dataclass(frozen=True)
class Constituent:
    """A law with the values of its parameters."""

    law: Energy
    values: tuple[Values, ...]

    def with_value(self, name: str, value: Values) -> Self:
        """Return a copy with another value of one parameter."""
        pairs = zip(self.law.names, self.values, strict=True)
        return replace(self, values=tuple(value if key == name else old for key, old in pairs))

    @classmethod
    def stacked(cls, parts: Sequence[Self]) -> Self:
        """Return several of one law as one, whose values are arrays."""
        return replace(parts[0], values=tuple(np.array([part.values for part in parts]).T))

    def picked(self, index: int) -> Self:
        """Return one of those that were `stacked`."""
        return replace(self, values=tuple(np.asarray(value)[index] for value in self.values))


@dataclass(frozen=True)
class Bulk(Constituent):
    """The inside of a specimen."""

    @property
    def is_compressible(self) -> bool:
        """Whether the dilation is a variable."""
        return kernels.is_compressible(self.law)

    @cached_property
    def shear_modulus(self) -> float:
        """The shear modulus at rest."""
        return kernels.at_rest(self.law, list(map(float, self.values))).shear_modulus

    @property
    def pressure_at_rest(self) -> float:
        """The multiplier that leaves the undeformed bulk free of stress."""
        one = np.ones(1)
        return float(self.stresses(Deformation(one, one, one, one, 0 * one)).hoop[0])

    def stresses(self, deformation: Deformation) -> BulkStresses:
        """Return the density and its first derivatives; NaN past the limit of the law."""
        return BulkStresses(*kernels.bulk_stresses(self.law)(*deformation, *self.values))

    def moduli(self, state: Principal) -> BulkModuli:
        """Return the second derivatives, likewise."""
        terms = kernels.bulk_moduli(self.law)(*state, *self.values)[1:]
        size, points = len(state), len(state.hoop)
        principal = np.reshape(terms[: size**2], (size, size, points))
        return BulkModuli(principal, np.reshape(terms[size**2 :], (2, 2, points)), state.pressure)


@dataclass(frozen=True)
class Surface(Constituent):
    """A surface of a specimen. Its methods leave out its bending, unless they say otherwise.

    Attributes:
        bending: The bending stiffness κ; None if that is 0 and stays so.
        curvature: The spontaneous curvature c₀.
    """

    bending: Values | None = None
    curvature: Values = 0.0

    def with_value(self, name: str, value: Values) -> Self:
        if name in self.law.names:
            return super().with_value(name, value)
        return replace(self, **{name: value})  # type: ignore[arg-type]

    @classmethod
    def stacked(cls, parts: Sequence[Self]) -> Self:
        bends = any(part.bending is not None for part in parts)
        kappa, c0 = np.array([(part.bending or 0.0, part.curvature) for part in parts]).T
        return replace(super().stacked(parts), bending=kappa if bends else None, curvature=c0)

    def picked(self, index: int) -> Self:
        kappa = None if self.bending is None else np.asarray(self.bending)[index]
        c0 = np.asarray(self.curvature)[index]
        return replace(super().picked(index), bending=kappa, curvature=c0)

    @property
    def resists_bending(self) -> bool:
        """Whether its bending stiffness gives short waves a finite length."""
        return bool((self.bending or 0.0) > _NO_BENDING)

    def _bending_arguments(self, place: FreeSurface) -> tuple[Values, Values, Values]:
        """Return the radius, κ, and c₀ for a normal that points away from the axis."""
        assert self.bending is not None
        return place.radius, self.bending, place.outwards * self.curvature

    def bending_moduli(self, place: FreeSurface, hoop: Values, meridian: Values) -> Floats:
        """Return what its bending adds to each of the `SurfaceModuli`, on a cylinder."""
        return kernels.bending_moduli()(hoop, meridian, *self._bending_arguments(place))

    def cylinder_moduli(self, place: FreeSurface, hoop: Values, meridian: Values) -> SurfaceModuli:
        """Return the moduli of its law and its bending together, on a cylinder."""
        own = self.moduli(hoop, meridian)
        if self.bending is None:
            return own
        return SurfaceModuli(*map(np.add, own, self.bending_moduli(place, hoop, meridian)))

    def bending_waves(
        self, place: FreeSurface, hoop: float, meridian: float, m: Floats, k: Floats
    ) -> Floats:
        """Return the second variation of its bending, by wave and two of the `TANGENTIAL`."""
        entries = kernels.bending_waves()(m, k, hoop, meridian, *self._bending_arguments(place))
        return np.moveaxis(entries, 0, -1).reshape(*m.shape, 6, 6)

    def moduli(self, hoop: Values, meridian: Values) -> SurfaceModuli:
        """Return the density and its derivatives at given stretches; NaN past the law's limit."""
        return SurfaceModuli(*kernels.surface_moduli(self.law)(hoop, meridian, *self.values))

    def shears(self, hoop: Values, meridian: Values) -> Floats:
        """Return the second derivatives by the in-plane shears: by one twice, and by both."""
        return kernels.surface_shears(self.law)(hoop, meridian, *self.values)[1:]

    def has_energy(self, hoop: Values, meridian: Values) -> bool:
        """Return whether it resists bending, or has a stress or a stiffness at some stretches."""
        moduli = self.moduli(hoop, meridian)
        return bool(self.resists_bending or moduli.gradient.any() or moduli.hessian.any())


@dataclass(frozen=True)
class Material:
    """The constituents, named as the tables of a case. An absent surface has no energy."""

    bulk: Bulk
    surface: Surface
    inner_surface: Surface
    surface_share: float = 1.0  # of their energies; less only while a mesh is brought from rest
    walls_alike: bool = False  # the inner surface follows the outer one

    @property
    def constituents(self) -> tuple[Bulk, Surface, Surface]:
        """All three."""
        return self.bulk, self.surface, self.inner_surface

    def on(self, surface: FreeSurface) -> Surface:
        """Return what a free surface is made of."""
        constituent: Surface = getattr(self, surface.table)
        return constituent

    def moduli_of(self, surface: FreeSurface, hoop: Values, meridian: Values) -> SurfaceModuli:
        """Return the moduli of a free surface that is a cylinder, with those of its bending."""
        return self.on(surface).cylinder_moduli(surface, hoop, meridian)

    def with_value(self, key: str, value: Values) -> "Material":
        """Return a copy with another value of a key such as "surface.gamma"."""
        table, name = key.split(".")
        changed = replace(self, **{table: getattr(self, table).with_value(name, value)})
        return replace(changed, inner_surface=changed.surface) if self.walls_alike else changed

    @classmethod
    def stacked(cls, materials: list["Material"]) -> "Material":
        """Return several materials of the same laws as one, whose values are arrays."""
        return cls(
            Bulk.stacked([each.bulk for each in materials]),
            Surface.stacked([each.surface for each in materials]),
            Surface.stacked([each.inner_surface for each in materials]),
        )

    def picked(self, index: int) -> "Material":
        """Return one of the materials that were `stacked`."""
        parts = self.bulk.picked(index), self.surface.picked(index)
        return Material(*parts, self.inner_surface.picked(index))
