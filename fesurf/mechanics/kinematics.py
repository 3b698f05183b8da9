"""How a displacement gives the position, the deformation gradient and the volume element.

Every vector has three components and every tensor nine, whatever the symmetry, so an energy is
written once for all of them. In an axisymmetric body x is the axis, y the radius, and the third
direction is the hoop.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import ufl
from ufl.core.expr import Expr

_AXES = range(3)


def in_3d(vector: Expr) -> Expr:
    """Return a vector, or a sequence of components, padded with zeros to three components."""
    return ufl.as_vector([*vector, 0, 0][:3])


class VectorField(NamedTuple):
    """The three components of a vector field, and its gradient by the reference position."""

    value: Expr
    gradient: Expr


@dataclass(frozen=True, eq=False)
class Kinematics(ABC):
    """The deformation that the displacement `u` gives on a mesh, as UFL expressions.

    A term's `energy` gets one. `X`, `x` and `u` have three components, and `F` and `C` are 3 × 3.
    `N`, `n`, `Fs` and `Js` exist only on a boundary. Lengths are in metres if the case has units.

    Attributes:
        mesh: The UFL domain.
        u: The displacement.
    """

    mesh: ufl.Mesh
    u: Expr

    components: ClassVar[int] = 2  # of the displacement, that are unknown

    @abstractmethod
    def grad(self, v: Expr) -> Expr:
        """Return the 3 × 3 gradient of a vector field by the reference position."""

    @property
    @abstractmethod
    def weight(self) -> Expr:
        """The reference volume per unit measure of the mesh."""

    def unit_divergence(self, x: Expr, axis: int, level: Expr) -> Expr:
        """Return a field of the position whose flux out of a body is the volume of that body.

        It points along an `axis`, and vanishes where that coordinate has a `level`.
        """
        return ufl.as_vector([x[i] - level if i == axis else 0 for i in _AXES])

    @cached_property
    def X(self) -> Expr:
        """The reference position."""
        return in_3d(ufl.SpatialCoordinate(self.mesh))

    @cached_property
    def x(self) -> Expr:
        """The deformed position."""
        return self.X + self.u

    @property
    def displacement_gradient(self) -> Expr:
        """The gradient of `u`."""
        return self.grad(self.u)

    # F and C are written entry by entry, so that UFL sees their zeros before it differentiates.
    @cached_property
    def F(self) -> Expr:
        """The deformation gradient."""
        H = self.displacement_gradient
        return ufl.as_matrix([[int(i == j) + H[i, j] for j in _AXES] for i in _AXES])

    @cached_property
    def C(self) -> Expr:
        """The right Cauchy–Green tensor FᵀF."""
        F = self.F
        return ufl.as_matrix(
            [[sum(F[k, i] * F[k, j] for k in _AXES) for j in _AXES] for i in _AXES]
        )

    @cached_property
    def J(self) -> Expr:
        """The deformed over the reference volume."""
        return ufl.det(self.F)

    @cached_property
    def N(self) -> Expr:
        """The outward unit normal in the reference configuration."""
        return in_3d(ufl.FacetNormal(self.mesh))

    @cached_property
    def area_vector(self) -> Expr:
        """The deformed normal times the area ratio, by Nanson's formula: cof(F) N."""
        return ufl.cofac(self.F) * self.N

    @cached_property
    def Js(self) -> Expr:
        """The deformed over the reference area."""
        return ufl.sqrt(ufl.dot(self.area_vector, self.area_vector))

    @cached_property
    def n(self) -> Expr:
        """The outward unit normal in the deformed configuration."""
        return self.area_vector / self.Js

    @cached_property
    def Fs(self) -> Expr:
        """The surface deformation gradient F (I − N ⊗ N)."""
        return self.F * (ufl.Identity(3) - ufl.outer(self.N, self.N))

    def area_change(self, gradient: Expr) -> Expr:
        """Return `Js` times the divergence, in the deformed surface, of a field with a gradient.

        That is the change of `Js` with a change of F, since Js² is the second invariant of FsᵀFs.
        """
        Fs = self.Fs
        return ufl.inner(ufl.inner(Fs, Fs) * Fs - Fs * Fs.T * Fs, gradient) / self.Js


class ThreeDimensional(Kinematics):
    """A body with no symmetry, on a mesh of its volume."""

    components = 3

    def grad(self, v: Expr) -> Expr:
        return ufl.as_matrix([[v[i].dx(j) for j in _AXES] for i in _AXES])

    @property
    def weight(self) -> Expr:
        return ufl.as_ufl(1.0)


class PlaneStrain(Kinematics):
    """A body that is long in z and keeps that length. Its energies are per unit depth."""

    def grad(self, v: Expr) -> Expr:
        return ufl.as_matrix([[v[i].dx(0), v[i].dx(1), 0] if i < 2 else [0, 0, 0] for i in _AXES])

    @property
    def weight(self) -> Expr:
        return ufl.as_ufl(1.0)


class Axisymmetric(Kinematics):
    """A body of revolution about the x axis, on a mesh of its meridian section."""

    def grad(self, v: Expr) -> Expr:
        return self._cylindrical_gradient(v, ufl.zero(3))

    def unit_divergence(self, x: Expr, axis: int, level: Expr) -> Expr:
        if axis == 0:
            return super().unit_divergence(x, axis, level)
        return ufl.as_vector([0, x[1], x[2]]) * (1 - level**2 / (x[1] ** 2 + x[2] ** 2)) / 2

    def _cylindrical_gradient(self, v: Expr, by_angle: Expr) -> Expr:
        """Return the gradient of a vector whose cylindrical components change `by_angle` with Θ."""
        around = by_angle[0], by_angle[1] - v[2], by_angle[2] + v[1]
        rows = ([*self._meridian_slopes(v[i]), around[i] / self.X[1]] for i in _AXES)
        return ufl.as_matrix(list(rows))

    @staticmethod
    def _meridian_slopes(component: Expr) -> list[Expr]:
        is_zero = isinstance(component, ufl.constantvalue.Zero)  # UFL finds no mesh in a zero
        return [0, 0] if is_zero else [component.dx(0), component.dx(1)]

    @property
    def weight(self) -> Expr:
        return 2 * math.pi * self.X[1]


@dataclass(frozen=True, eq=False)
class Strained(Kinematics):
    """A `base` deformation, and then a small `strain` with the components xx, yy, zz, xy, xz, yz.

    A 2d mesh leaves out the last two. Its weight makes an energy one per deformed volume,
    integrated over the reference cell. The derivative by the strain is then the moments of Cauchy's
    stress.
    """

    base: Kinematics
    strain: Expr

    def grad(self, v: Expr) -> Expr:
        return self.base.grad(v)

    @property
    def displacement_gradient(self) -> Expr:
        xx, yy, zz, *shears = self.strain
        xy, xz, yz = in_3d([each / 2 for each in shears])
        strain = ufl.as_matrix([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
        return self.base.displacement_gradient + strain * self.base.F

    @property
    def weight(self) -> Expr:
        return 1 / (self.base.J * abs(ufl.JacobianDeterminant(self.mesh)))


@dataclass(frozen=True, eq=False)
class MeridianPlane(Axisymmetric):
    """One meridian plane of a body of revolution whose displacement varies around the axis.

    `u_by_angle` is the derivative of the cylindrical components of `u` by the angle Θ.
    """

    u_by_angle: Expr

    @property
    def displacement_gradient(self) -> Expr:
        return self._cylindrical_gradient(self.u, self.u_by_angle)

    @classmethod
    def of_mode(
        cls, mesh: ufl.Mesh, base: Expr, amplitudes: Expr, m: Expr, cos: int, sin: int
    ) -> "MeridianPlane":
        """Return the plane with given cos mΘ and sin mΘ, of a `base` vector plus an azimuthal mode.

        With the `amplitudes` (h, f, g), the mode moves a point by h cos mΘ along the axis, by
        f cos mΘ along the radius, and by g sin mΘ around the hoop.
        """
        h, f, g = amplitudes
        u = ufl.as_vector([base[0] + h * cos, base[1] + f * cos, g * sin])
        return cls(mesh, u, ufl.as_vector([-m * h * sin, -m * f * sin, m * g * cos]))
