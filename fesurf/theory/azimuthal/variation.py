"""The second variation of a uniform state for one family of non-axisymmetric waves.

    δr = f cos mΘ cos kZ,    δθ = (s − f)/m sin mΘ cos kZ,    δz = h/k cos mΘ sin kZ

With these factors the volume constraint is free of m and k, and it gives s. So each entry of δF is
a fixed field times a number, and a few matrices serve all waves. A sideways shift is f = 1 with s =
0, whose strains in the cross-section are exactly 0: rounding cannot swamp the bending of a long
rod.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
import scipy

from fesurf.arrays import Floats
from fesurf.errors import SolverError
from fesurf.specimen import spatial
from fesurf.specimen.cross_sections import CrossSection
from fesurf.specimen.spatial import Entry
from fesurf.theory.ritz import RadialBasis, tabulated
from fesurf.theory.uniform import Uniform
from fesurf.theory.waves import LONG, MARGIN_NOISE

type Factor = Callable[[Floats, Floats], Floats]  # of m and k

_SPAN = 16.0  # the ratio of the wavenumbers of two families
_PLANE = 1e-100  # stands for k = 0: its square is lost in any sum, and its inverse is never used


class Powers(NamedTuple):
    """The powers of R with which f, s and h begin."""

    f: int
    s: int
    h: int

    @classmethod
    def of(cls, cross_section: CrossSection, azimuthal: float) -> "Powers":
        """Return the powers; in a solid, those that keep a wave smooth on the axis."""
        if not cross_section.reaches_axis:
            return cls(0, 0, 1)
        return cls(0, 2, 1) if azimuthal == 1 else cls(2, 2, 1) if azimuthal % 2 else cls(1, 1, 2)


class Family(NamedTuple):
    """Waves that share their matrices. All lie within a decade or two of a `typical` m and k."""

    basis: RadialBasis
    powers: Powers
    typical: tuple[float, float]

    @classmethod
    def of(cls, basis: RadialBasis, m: float, k: float) -> "Family":
        """Return the family of a wave."""
        around, along = (
            2.0 if x < _SPAN**1.5 else _SPAN ** round(math.log(x, _SPAN)) for x in (m, k)
        )
        return cls(basis, Powers.of(basis.cross_section, m), (around, along))

    def rough(self) -> "Family":
        """Return this family in a smaller basis, which gives about four digits."""
        return self._replace(basis=replace(self.basis, refinement=self.basis.refinement - 1))


class Field(NamedTuple):
    """Values and slopes, by radius and coefficient."""

    values: Floats
    slopes: Floats


@dataclass(frozen=True)
class FieldBases:
    """The Ritz basis of each field at some radii."""

    radii: Floats
    f: Field
    s: Field
    h: Field
    scalar: Floats  # of the pressure and the dilation

    @classmethod
    def at(cls, basis: RadialBasis, powers: Powers, radii: Floats) -> "FieldBases":
        """Return displacements vanish on a rigid core."""
        R, (plain, rates) = radii[:, None], basis.polynomials(radii)
        scalar = R ** (powers.s - 1) * plain
        if basis.cross_section.is_anchored:
            gap = np.log(R / basis.cross_section.inner_radius)
            plain, rates = gap * plain, gap * rates + plain / R
        f, s, h = (Field(R**n * plain, R**n * (rates + n / R * plain)) for n in powers)
        return cls(radii, f, s, h, scalar)


@lru_cache(maxsize=256)
def _tabulated(basis: RadialBasis, powers: Powers) -> FieldBases:
    """Return the shapes at the points of the quadrature, and then on the free surfaces."""
    radii = np.concatenate([tabulated(basis).radii, basis.cross_section.surface_radii])
    return FieldBases.at(basis, powers, radii)


class GradientPart(NamedTuple):
    """A part of one entry of δF: a number times a field, by radius and coefficient."""

    entry: int
    factor: Factor
    field: Floats


def _one(m: Floats, k: Floats) -> Floats:
    return np.ones_like(m)


def _terms(radii: Floats, f: Field, s: Field, h: Field, dilation: Floats) -> list[GradientPart]:
    """Return the amplitudes of δF. Entries with unlike sines and cosines are not coupled."""
    R = radii[:, None]
    return [
        GradientPart(Entry.tT, _one, s.values / R),
        GradientPart(Entry.zZ, _one, h.values),
        GradientPart(Entry.rR, _one, f.slopes),
        GradientPart(Entry.dilation, _one, dilation),
        GradientPart(Entry.rZ, lambda m, k: -k, f.values),
        GradientPart(Entry.zR, lambda m, k: 1 / k, h.slopes),
        GradientPart(Entry.rT, lambda m, k: 1 / m - m, f.values / R),
        GradientPart(Entry.rT, lambda m, k: -1 / m, s.values / R),
        GradientPart(Entry.tR, lambda m, k: 1 / m, s.slopes - f.slopes),
        GradientPart(Entry.tZ, lambda m, k: -k / m, s.values - f.values),
        GradientPart(Entry.zT, lambda m, k: -m / k, h.values / R),
    ]


def _work_of_fluid(state: Uniform, f: Field, s: Field, h: Field) -> "Quadratic":
    """Return −P δ²V, from the fields on the wall, which is their last radius.

    δ²V = λ (f² + 2 m f g + g²) + 2 r f h, where g = (s − f)/m. Written in s, it is exactly 0 for a
    sideways shift.
    """
    SPREAD, TWIST, RADIAL, AXIAL = range(4)
    terms = [
        GradientPart(SPREAD, _one, s.values[-1:]),
        GradientPart(TWIST, lambda m, k: np.sqrt(1 - m**-2.0), s.values[-1:] - f.values[-1:]),
        GradientPart(RADIAL, _one, f.values[-1:]),
        GradientPart(AXIAL, _one, h.values[-1:]),
    ]
    volume = np.diag([state.stretch, -state.stretch, 0.0, 0.0])
    radius = state.cross_section.inner_radius * state.on_surfaces.hoop[-1]
    volume[RADIAL, AXIAL] = volume[AXIAL, RADIAL] = radius
    return Quadratic(terms, -state.pressure * volume[None])


class Quadratic:
    """A quadratic form in δF, as a matrix for any m and k. `moduli` include their weights."""

    def __init__(self, terms: list[GradientPart], moduli: Floats) -> None:
        coupled, parts = moduli.any(axis=0), dict[tuple[Factor, Factor], Floats]()
        for first, second in combinations_with_replacement(terms, 2):
            if coupled[first.entry, second.entry]:
                part = first.field.T @ (moduli[:, first.entry, second.entry, None] * second.field)
                part = part if first is second else part + part.T
                factors = first.factor, second.factor
                parts[factors] = parts[factors] + part if factors in parts else part
        self._factors, self._parts = list(parts), np.array(list(parts.values()))

    def __call__(self, m: Floats, k: Floats) -> Floats:
        weights = np.array([first(m, k) * second(m, k) for first, second in self._factors])
        return np.tensordot(weights, self._parts, (0, 0))


class BendingVariation:
    """The second variation of one surface's bending, as a matrix for any m and k."""

    def __init__(self, state: Uniform, place: int, terms: list[GradientPart]) -> None:
        self._state, self._place = state, place
        self._terms = [term for term in terms if term.entry in spatial.TANGENTIAL]

    def __call__(self, m: Floats, k: Floats) -> Floats:
        radii = self._state.cross_section.surface_radii
        strains = np.zeros((len(m), spatial.SIZE, self._terms[0].field.shape[1]))
        for entry, factor, field in self._terms:
            strains[:, entry] += np.outer(factor(m, k), field[self._place - len(radii)])
        strains, moduli = (
            strains[:, spatial.TANGENTIAL],
            self._state.bending_waves(self._place, m, k),
        )
        return np.asarray(radii[self._place] * strains.mT @ moduli @ strains)


class FourierVariation:
    """The matrices in one basis. As on the axis, a margin is an eigenvalue over ∫ |δF|².

    The coefficients are those of f, then of the dilation if there is one, and last of h.
    """

    def __init__(self, state: Uniform, family: Family) -> None:
        basis, powers, typical = family
        self._state, self._basis, self._powers = state, basis, powers
        shapes, table = _tabulated(basis, powers), tabulated(basis)
        dilations = basis.terms * state.material.bulk.is_compressible
        self._plane = basis.terms + dilations  # the coefficients of a wave with k = 0
        unit = np.eye(self._plane + basis.terms)
        self._f, self._dilation, self._h = np.split(unit, [basis.terms, self._plane])
        self._s = np.zeros_like(self._f)

        # What a weak constraint leaves of a change of volume must not pass for a mode.
        penalty = 2 * np.abs(state.on_surfaces.pressure).max()
        bulk = spatial.stiffened(state.spatial_bulk_moduli(table.radii), penalty)
        bulk *= table.weights[:, None, None]
        self._s = self._keeping_volume(shapes, bulk[:, Entry.pressure])
        self._orthonormalize(shapes, table.weights, typical)

        terms = _terms(shapes.radii, *self._fields(shapes))
        surfaces = state.cross_section.surface_radii[:, None, None] * state.spatial_surface_moduli
        self._energies: list[Factor] = [Quadratic(terms, np.concatenate([bulk, surfaces]))]
        self._energies += [BendingVariation(state, place, terms) for place in state.bending_places]
        if state.pressure:
            self._energies.append(_work_of_fluid(state, *self._fields(shapes)[:3]))
        squares = np.multiply.outer(table.weights, np.eye(spatial.SIZE))
        self._norm = Quadratic(terms, np.concatenate([squares, 0 * surfaces]))

    def _fields(self, shapes: FieldBases) -> tuple[Field, Field, Field, Floats]:
        """Return what each coefficient makes of f, s, h and the dilation."""
        pairs = (shapes.f, self._f), (shapes.s, self._s), (shapes.h, self._h)
        f, s, h = (Field(field.values @ share, field.slopes @ share) for field, share in pairs)
        return f, s, h, shapes.scalar[:, : len(self._dilation)] @ self._dilation

    def _keeping_volume(self, shapes: FieldBases, volume: Floats) -> Floats:
        """Return the coefficients of s that go with each of the others."""
        inside = slice(len(volume))
        f, _, h, dilation = self._fields(shapes)
        others = (Entry.rR, f.slopes), (Entry.zZ, h.values), (Entry.dilation, dilation)
        by_others = np.asarray(sum(volume[:, at, None] * field[inside] for at, field in others))
        by_s = volume[:, Entry.tT, None] * (shapes.s.values / shapes.radii[:, None])[inside]
        tests = shapes.scalar[inside].T
        return np.asarray(-np.linalg.solve(tests @ by_s, tests @ by_others))

    def _orthonormalize(
        self, shapes: FieldBases, weights: Floats, wave: tuple[float, float]
    ) -> None:
        """Make the δF of one wave orthonormal, or the slope of s would cost most digits.

        Each coefficient takes in only earlier ones, so the shift and the plane waves stay apart.
        """
        strains = np.zeros((spatial.SIZE, len(weights), self._f.shape[1]))
        for entry, factor, field in _terms(shapes.radii, *self._fields(shapes)):
            strains[entry] += factor(*np.array(wave)) * field[: len(weights)]
        triangle = np.linalg.qr(np.concatenate(strains * np.sqrt(weights)[:, None]), mode="r")
        change = scipy.linalg.lapack.dtrtri(triangle)[0]
        parts = self._f, self._s, self._h, self._dilation
        self._f, self._s, self._h, self._dilation = (part @ change for part in parts)

    def _coefficients(self, m: float, k: float) -> slice:
        """Return a wave's coefficients. k = 0 has no h, and with m = 1 the first is a shift."""
        if k:
            return slice(None)
        return slice(int(m == 1 and not self._state.cross_section.is_anchored), self._plane)

    def _softest(self, m: Floats, k: Floats, modes: bool) -> Iterator[tuple[float, Floats]]:
        """Yield, for each wave its least margin, and if asked the coefficients of its mode."""
        wave = m, np.where(k, k, _PLANE)
        forms = np.sum([energy(*wave) for energy in self._energies], axis=0), self._norm(*wave)
        coefficients = map(self._coefficients, m.tolist(), k.tolist())
        for own, K, norm in zip(coefficients, *forms, strict=True):
            values, vectors, *_, failure = scipy.linalg.lapack.dsygvx(
                K[own, own], norm[own, own], jobz="V" if modes else "N", range="I", iu=1
            )
            if failure:
                raise SolverError("rounding has swamped the Ritz basis of a non-axisymmetric wave")
            yield values[0], vectors

    def margins(self, m: Floats, k: Floats) -> Floats:
        """Return the least stiffness against each wave; negative where it is unstable."""
        margins = np.array([margin for margin, _ in self._softest(m, k, modes=False)])
        # The longest bow of a rod that carries no force is neutral, and must not pass for unstable.
        return np.asarray(margins + MARGIN_NOISE * (k == LONG))

    def mode(self, m: float, k: float) -> Callable[[Floats], Floats]:
        """Return the softest wave: at given radii above 0, the amplitudes of δθ, δz and δr."""
        vector = np.zeros(self._f.shape[1])
        ((_, own),) = self._softest(np.array([m]), np.array([k]), modes=True)
        vector[self._coefficients(m, k)] = own[:, 0]

        def amplitudes(radii: Floats) -> Floats:
            fields = self._fields(FieldBases.at(self._basis, self._powers, radii))
            f, s, h = (field.values @ vector for field in fields[:3])
            return np.array([(s - f) / m, h / (k or 1.0), f])

        return amplitudes
