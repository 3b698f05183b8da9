"""The exact second variation about a uniform state, for δr = f(R) cos kZ, δz = h(R) sin kZ / k.

With the factor 1/k the volume constraint is free of k, and on the fields that meet it the second
variation is K₋/k² + K₀ + k² K₊, and k⁴ K₂ from bending. A wave is unstable where that matrix is not
positive definite.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fesurf.arrays import Floats
from fesurf.specimen.material import AXIAL, DILATION, HOOP
from fesurf.theory.ritz import RadialBasis, Shapes, tabulated
from fesurf.theory.uniform import Uniform


@dataclass(frozen=True)
class Strains:
    """What each coefficient of a wave does to the deformation, by point and coefficient."""

    normal: Floats  # δ(r/R), δz_Z, δr_R and the change of the dilation
    shear: Floats  # k δz_R

    @classmethod
    def of(cls, shapes: Shapes, compressible: bool) -> "Strains":
        """Build them for the coefficients of f, then of h, then of any dilation."""
        none = np.zeros_like(shapes.hoop)
        dilation = shapes.scalar if compressible else shapes.scalar[:, :0]
        no_dilation = np.zeros_like(dilation)
        normal = [
            [shapes.hoop, none, no_dilation],
            [none, shapes.axial, no_dilation],
            [shapes.radial_slope, none, no_dilation],
            [none, none, dilation],
        ]
        shear = np.hstack([none, shapes.axial_slope, no_dilation])
        return cls(np.array([np.hstack(row) for row in normal]), shear)

    def __matmul__(self, combinations: Floats) -> "Strains":
        return Strains(self.normal @ combinations, self.shear @ combinations)


class RitzMatrices:
    """Those matrices in one basis.

    A margin is an eigenvalue of the second variation over ∫ |δF|². So it does not depend on the
    basis, once that resolves the wave.
    """

    def __init__(self, state: Uniform, basis: RadialBasis) -> None:
        self._state, self._basis, self._table = state, basis, tabulated(basis)
        self._compressible = state.material.bulk.is_compressible
        self._moduli = state.bulk_moduli(self._table.radii)
        self._combinations, self._strains = self._keeping_volume()
        self._tilt = -self._table.radii[:, None] * self._strains.normal[HOOP]  # δr_Z / k
        self._long, self._middle, self._short = self._bulk_terms()
        self._flexural = np.zeros_like(self._short)
        self._add_surface_terms()
        self._long_norm = self._integral(self._strains.shear, 1.0, self._strains.shear)
        self._short_norm = self._integral(self._tilt, 1.0, self._tilt)

    def _integral(self, left: Floats, factor: Floats | float, right: Floats) -> Floats:
        """Return ∫ left · factor · right R dR, for each pair of coefficients."""
        weighted = ((factor * self._table.weights)[:, None] * right).reshape(-1, right.shape[-1])
        return np.asarray(left.reshape(-1, left.shape[-1]).T @ weighted)

    def _volume_change(self, strains: Strains) -> Floats:
        return np.asarray(np.einsum("iq,iqn->qn", self._moduli.volume, strains.normal))

    def _keeping_volume(self) -> tuple[Floats, Strains]:
        """Return the combinations of coefficients that meet the constraint, and their strains.

        Their normal strains are orthonormal and their shears orthogonal. The shear of a plane
        cross-section is then exactly 0, and rounding in K₋/k² cannot swamp a long wave.
        """
        shapes = self._table.inside
        strains = Strains.of(shapes, self._compressible)
        constraint = self._integral(shapes.scalar, 1.0, self._volume_change(strains))
        free = np.linalg.qr(constraint.T, mode="complete")[0][:, len(constraint) :]
        # Factors of the strains, not of their integrals, lose only half as many digits.
        root = np.sqrt(self._table.weights)[:, None]
        normal = (root * strains.normal @ free).reshape(-1, free.shape[1])
        free = free @ np.linalg.inv(np.linalg.qr(normal, mode="r"))
        free = free @ np.linalg.svd(root * strains.shear @ free)[2][::-1].T
        strains = strains @ free
        sheared = shapes.axial.shape[1] - (not self._state.cross_section.is_anchored)
        strains.shear[:, : free.shape[1] - sheared] = 0
        return free, strains

    def _bulk_terms(self) -> tuple[Floats, Floats, Floats]:
        """Return the bulk's part of K₋, K₀ and K₊."""
        moduli, normal, shear = self._moduli, self._strains.normal, self._strains.shear
        stresses = np.einsum("ijq,jqn->iqn", moduli.normal, normal)
        coupling = self._integral(shear, moduli.shear[0, 1], self._tilt)
        # What a weak constraint leaves of a change of volume must not pass for a mode.
        defect = self._volume_change(self._strains)
        penalty = self._integral(defect, 2 * np.abs(moduli.pressure).max(), defect)
        return (
            self._integral(shear, moduli.shear[0, 0], shear),
            self._integral(normal, 1.0, stresses) + coupling + coupling.T + penalty,
            self._integral(self._tilt, moduli.shear[1, 1], self._tilt),
        )

    def _surface_stretches(self) -> Floats:
        """Return δ(r/R) and δz_Z by surface and coefficient."""
        strains = Strains.of(self._table.on_surfaces, self._compressible) @ self._combinations
        return strains.normal[[HOOP, AXIAL]].swapaxes(0, 1)

    def _add_surface_terms(self) -> None:
        state = self._state
        pairs = zip(state.cross_section.surface_radii, self._surface_stretches(), strict=True)
        for side, (radius, stretches) in enumerate(pairs):
            G, hoop = state.surface_moduli[side], stretches[HOOP]
            self._middle += radius * stretches.T @ state.surface_hessians[side] @ stretches
            radial = radius**3 * np.outer(hoop, hoop)
            self._short += (G.G_2 / state.stretch + G.tilt) * radial
            self._flexural += G.flexure * radial

    def _normalized(self, wavenumbers: Floats) -> tuple[Floats, Floats]:
        """Return, by wavenumber, the matrix in a basis of unit ∫ |δF|², and that basis."""
        squares = wavenumbers[:, None, None] ** 2
        norms = self._long_norm / squares + np.eye(len(self._long)) + squares * self._short_norm
        unit = np.linalg.inv(np.linalg.cholesky(norms))
        matrices = self._long / squares + self._middle + squares * self._short
        if self._state.bending_places:
            matrices += squares**2 * self._flexural
        return unit @ matrices @ unit.mT, unit

    def spectra(self, wavenumbers: Floats) -> Floats:
        """Return the margins at each wavenumber, rising; a negative one is an unstable mode."""
        return np.linalg.eigvalsh(self._normalized(wavenumbers)[0])

    def dynamic_matrices(self, wavenumber: float) -> list[Floats]:
        """Return K, the matrix of 2 D : D in the deformed state, and the mass per density."""
        (stiffness,), (unit,) = self._normalized(np.array([wavenumber]))
        F, normal = self._state.across(self._table.radii), self._strains.normal
        stretching = normal[:DILATION] / np.array(F[:DILATION])[..., None]
        slopes = self._strains.shear / wavenumber, self._tilt * wavenumber
        shearing = slopes[0] / F.radial[:, None] + slopes[1] / F.axial[:, None]
        damping = self._integral(stretching, 2 * F.dilation, stretching)
        damping += self._integral(shearing, F.dilation, shearing)
        moves = np.array([self._tilt, normal[AXIAL] / wavenumber])
        mass = self._integral(moves, 1.0, moves)
        return [stiffness, unit @ damping @ unit.T, unit @ mass @ unit.T]

    def mode(self, wavenumber: float) -> Callable[[Floats], Floats]:
        """Return the softest wave: at given radii, the amplitudes of δz, δr, δp and δθ."""
        (matrix,), (unit,) = self._normalized(np.array([wavenumber]))
        vector = np.linalg.eigh(matrix)[1][:, 0] @ unit
        pressure = self._pressure(wavenumber, vector)

        def amplitudes(radii: Floats) -> Floats:
            shapes = self._basis.shapes(radii)
            strains = Strains.of(shapes, self._compressible) @ (self._combinations @ vector)
            hoop, axial, _, dilation = strains.normal
            return np.array([axial / wavenumber, hoop * radii, shapes.scalar @ pressure, dilation])

        return amplitudes

    def _pressure(self, wavenumber: float, vector: Floats) -> Floats:
        """Return the multiplier of the volume constraint, from the axial balance of the bulk."""
        state, moduli, table = self._state, self._moduli, self._table
        strains = self._strains @ vector
        axial_stress = np.einsum("jq,jq->q", moduli.normal[AXIAL], strains.normal)
        shear_stress = moduli.shear[0, 0] * strains.shear / wavenumber**2
        shear_stress += moduli.shear[0, 1] * (self._tilt @ vector)
        force = (table.weights * axial_stress) @ table.inside.axial
        force += (table.weights * shear_stress) @ table.inside.axial_slope
        for side, stretches in enumerate(self._surface_stretches() @ vector):
            _, pull = (
                state.cross_section.surface_radii[side] * state.surface_hessians[side] @ stretches
            )
            force += pull * table.on_surfaces.axial[side]
        coupling = self._integral(table.inside.axial, moduli.volume[AXIAL], table.inside.scalar)
        return np.asarray(np.linalg.lstsq(coupling, -force)[0])
