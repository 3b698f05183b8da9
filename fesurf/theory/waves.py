"""The exact second variation about a uniform state, for δr = f(R) cos kZ, δz = h(R) sin kZ / k.

With the factor 1/k the volume constraint is free of k, and on the fields that meet it the second
variation is K₋/k² + K₀ + k² K₊. A wave is unstable where that matrix is not positive definite.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy

from fesurf.arrays import Floats
from fesurf.equilibrium.loading import BEYOND_LIMIT
from fesurf.errors import SolverError
from fesurf.laws import kernels
from fesurf.theory.section import Shapes, shapes, tabulated
from fesurf.theory.uniform import Uniform

LONG = 1e-7  # stands for the wavenumber 0: the margin there differs from its limit by k²
_SHORTEST = 25.0  # radians per deformed radius; the basis resolves no thinner boundary layer
_PER_DECADE = 9


class Waves:
    """The stability of one uniform state against waves of any wavenumber."""

    def __init__(self, state: Uniform) -> None:
        self.state = state
        radii, weights, inside, on_surfaces = tabulated(state.section)
        material, base = state.material, state.across(radii)
        moduli = kernels.bulk_moduli(material.laws[0])(*base, *material.values[0])
        if not np.all(np.isfinite(moduli)):
            raise SolverError(BEYOND_LIMIT)
        normal, shear = moduli[1:26].reshape(5, 5, -1) * weights, moduli[26:] * weights
        self._compressible = kernels.is_compressible(material.laws[0])
        fields = self._fields(inside)
        # The pressure's row of the moduli is the linearized volume constraint.
        constraint = inside.scalar.T @ np.einsum("iq,iqn->qn", normal[4, :4], fields[:4])
        free = np.linalg.qr(constraint.T, mode="complete")[0][:, len(constraint) :]
        reduced = fields @ free
        norm = _product(reduced[:4], np.broadcast_to(weights, (4, len(radii))), reduced[:4])
        # A basis in which the shear h' is diagonal keeps K₋/k² from swamping long waves.
        unit = np.linalg.inv(np.linalg.cholesky(norm)).T
        sheared = reduced[4] @ unit
        self._shear, turned = np.linalg.eigh(_product(sheared, weights, sheared))
        self._basis = free @ unit @ turned
        fields = fields @ self._basis
        unsheared = len(self._shear) - inside.axial.shape[1] + (state.section.core != "rigid")
        self._shear[:unsheared] = fields[4, :, :unsheared] = 0
        slope, radial = fields[4], -radii[:, None] * fields[0]
        coupling = _product(slope, shear[1], radial)
        stresses = np.einsum("ijq,jqn->iqn", normal[:4, :4], fields[:4])
        self._long = _product(slope, shear[0], slope)
        self._middle = _product(fields[:4], np.ones((4, len(radii))), stresses)
        # What a layer's weak constraint leaves of a change of volume must not pass for a mode.
        defect = np.einsum("iq,iqn->qn", normal[4, :4] / weights, fields[:4])
        penalty = _product(defect, 2 * np.abs(base[4]).max() * weights, defect)
        self._middle += coupling + coupling.T + penalty
        self._short = _product(radial, shear[3], radial)
        self._bulk_short = np.diag(self._short).copy()
        self._normal, self._fields_at_points = normal, fields
        self._add_surfaces(on_surfaces)

    def _fields(self, basis: Shapes) -> Floats:
        """δ(r/R), δz_Z, δr_R, δθ and k δz_R, by point and by coefficient."""
        count, extra = basis.hoop.shape[1], basis.scalar.shape[1] * self._compressible
        fields = np.zeros((5, len(basis.hoop), 2 * count + extra))
        fields[0, :, :count], fields[2, :, :count] = basis.hoop, basis.radial_slope
        axial = slice(count, 2 * count)
        fields[1, :, axial], fields[4, :, axial] = basis.axial, basis.axial_slope
        fields[3, :, 2 * count :] = basis.scalar[:, :extra]
        return fields

    def _add_surfaces(self, on_surfaces: Shapes) -> None:
        stretches = (self._fields(on_surfaces) @ self._basis)[:2].swapaxes(0, 1)
        self.compression = -math.inf  # the largest axial compression −Γ₂ of a surface
        surfaces = zip(self.state.section.surfaces, self.state.surface_moduli(), strict=True)
        for ((_, radius), (energy, _, G_2, G_11, G_12, G_22)), both in zip(
            surfaces, stretches, strict=True
        ):
            if not math.isfinite(energy):
                raise SolverError(BEYOND_LIMIT)
            self._middle += radius * both.T @ np.array([[G_11, G_12], [G_12, G_22]]) @ both
            self._short += radius**3 * G_2 / self.state.stretch * np.outer(both[0], both[0])
            self.compression = max(self.compression, -float(G_2))

    def _scaled(self, wavenumbers: Floats) -> tuple[Floats, Floats]:
        squares = wavenumbers[:, None] ** 2
        scale = (1 + self._shear / squares + squares * np.abs(self._bulk_short)) ** -0.5
        squares = squares[:, :, None]
        matrices = self._long / squares + self._middle + squares * self._short
        return matrices * scale[:, :, None] * scale[:, None, :], scale

    def spectra(self, wavenumbers: Floats) -> Floats:
        """The scaled eigenvalues at each wavenumber; a negative one is an unstable mode."""
        return np.linalg.eigvalsh(self._scaled(wavenumbers)[0])

    def margin(self, wavenumber: float) -> float:
        """The lowest scaled eigenvalue at one wavenumber."""
        return float(self.spectra(np.array([max(wavenumber, LONG)]))[0, 0])

    @cached_property
    def wavenumbers(self) -> Floats:
        """A geometric grid from long waves to the shortest that are resolved."""
        section = self.state.section
        ends = np.array([1.0, section.inner or 1.0])
        outer, inner = self.state.across(ends)[0] * ends
        finest = outer if section.core == "solid" else outer - inner
        finest = min(finest, inner) if section.core == "hollow" else finest
        low, high = 0.05 / outer, _SHORTEST / finest
        count = int(_PER_DECADE * math.log10(high / low))
        return np.asarray(self.state.stretch * np.geomspace(low, high, count))

    def admissible(self, half_length: float) -> Floats:
        """The grid of wavenumbers, moved onto those that fit the cylinder."""
        if math.isinf(half_length):
            return np.concatenate([[LONG], self.wavenumbers])
        unit = math.pi / half_length
        return np.asarray(unit * np.unique(np.round([0, *self.wavenumbers / unit]).clip(1)))

    def weakest(self, half_length: float, refine: bool = True) -> tuple[float, float]:
        """The lowest margin of the waves that fit, and its wavenumber."""
        grid = self.admissible(half_length)
        margins = self.spectra(grid)[:, 0]
        found = [(float(margins.min()), float(grid[margins.argmin()]))]
        padded = np.concatenate([[np.inf], margins, [np.inf]])
        dips = np.flatnonzero((margins <= padded[:-2]) & (margins <= padded[2:]))
        for dip in sorted(dips[dips < len(grid) - 1], key=lambda i: margins[i])[: 2 * refine]:
            low, high = grid[max(dip - 1, 0)], grid[dip + 1]
            if margins[dip] > 0.75 * margins[max(dip - 1, 0) : dip + 2].max() > 0:
                continue  # too shallow to hide an unstable wave
            if dip == 0 and self.margin(low + 0.02 * (high - low)) > margins[0]:
                continue
            best = scipy.optimize.minimize_scalar(
                self.margin, bounds=(low, high), method="bounded", options={"xatol": 1e-7 * high}
            ).x
            if math.isfinite(half_length):
                unit = math.pi / half_length
                below = max(1, math.floor(best / unit))
                found += [(self.margin(n * unit), n * unit) for n in (below, below + 1)]
            else:
                found.append((self.margin(best), float(best)))
        return min(found)

    def unstable_modes(self, half_length: float, neutral: int | None = None) -> int:
        """How many of the waves cos(nπZ/L), n ≥ 1, are unstable, the `neutral` one aside."""
        unit = math.pi / half_length
        reach = max(self.shortest_unstable(half_length), self.weakest(half_length)[1])
        modes = np.arange(1, math.ceil(1.4 * reach / unit) + 2)
        return int(np.sum(self.spectra(unit * modes[modes != neutral]) < 0))

    def shortest_unstable(self, half_length: float, margin: float = 0.0) -> float:
        """The largest wavenumber on the grid whose margin is less than this one, or 0."""
        grid = self.admissible(half_length)
        return float(grid[self.spectra(grid)[:, 0] < margin].max(initial=0.0))

    def mode(self, wavenumber: float) -> Callable[[Floats], Floats]:
        """The softest wave: at given radii, the amplitudes of δz, δr, δp and δθ."""
        (matrix,), (scale,) = self._scaled(np.array([wavenumber]))
        vector = scale * np.linalg.eigh(matrix)[1][:, 0]
        pressure = self._pressure(wavenumber, vector)

        def amplitudes(radii: Floats) -> Floats:
            basis = shapes(self.state.section, radii)
            hoop, axial, _, dilation, _ = self._fields(basis) @ (self._basis @ vector)
            return np.array([axial / wavenumber, hoop * radii, basis.scalar @ pressure, dilation])

        return amplitudes

    def _pressure(self, wavenumber: float, vector: Floats) -> Floats:
        """The multiplier of the volume constraint, from the axial balance of the bulk."""
        radii, weights, inside, on_surfaces = tabulated(self.state.section)
        material, values = self.state.material, self._fields_at_points @ vector
        base = self.state.across(radii)
        shear = kernels.bulk_moduli(material.laws[0])(*base, *material.values[0])[26:]
        axial_stress = np.einsum("jq,jq->q", self._normal[1, :4], values[:4])
        shear_stress = shear[0] * values[4] / wavenumber**2 - shear[1] * radii * values[0]
        force = axial_stress @ inside.axial + (weights * shear_stress) @ inside.axial_slope
        edge = self._fields(on_surfaces) @ (self._basis @ vector)
        for index, moduli in enumerate(self.state.surface_moduli()):
            tension = moduli[4] * edge[0, index] + moduli[5] * edge[1, index]
            force += self.state.section.surfaces[index][1] * tension * on_surfaces.axial[index]
        coupling = _product(inside.axial, self._normal[1, 4], inside.scalar)
        return np.asarray(np.linalg.lstsq(coupling, -force)[0])


def _product(left: Floats, weights: Floats, right: Floats) -> Floats:
    """The weighted sum over all but the last axis."""
    weighted = (weights[..., None] * right).reshape(-1, right.shape[-1])
    return np.asarray(left.reshape(-1, left.shape[-1]).T @ weighted)
