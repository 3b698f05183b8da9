"""The radial equilibrium of a layer, which unlike a solid section is not homogeneous."""

import math

import numpy as np

from fesurf.arrays import Floats
from fesurf.laws import kernels
from fesurf.specimen import Material
from fesurf.theory.ritz import RadialBasis, Shapes, tabulated

_MAX_ITERATIONS = 60
_LEAST_VOLUME = 1e-9  # of a channel: below it, rounding in R² hides the wall
_CHANNELS = np.geomspace(1e-3, 30, 216)  # deformed over reference radius, for the first guess


class Layer:
    """The stationary energy over the Ritz basis, whose unknowns are r/R, p, θ and last λ."""

    def __init__(self, basis: RadialBasis, material: Material, stretch: float) -> None:
        self.basis, self.section, self.material = basis, basis.section, material
        self._compressible = kernels.is_compressible(material.laws[0])
        table = tabulated(basis)
        self._weights = table.weights
        self._inside = self._fields(table.inside)
        self._on_surfaces = self._fields(table.on_surfaces)
        self.stress = self.stiffness = math.nan
        self._unknowns = self._first_guess(table.radii, table.inside, stretch)
        with np.errstate(all="ignore"):
            self._solve()

    def _fields(self, basis: Shapes) -> Floats:
        """The bulk density's first five variables less their rest values, by point and unknown."""
        count, scalars = basis.hoop.shape[1], basis.scalar.shape[1]
        fields = np.zeros((5, len(basis.hoop), count + scalars * (1 + self._compressible) + 1))
        fields[0, :, :count], fields[2, :, :count] = basis.hoop, basis.radial_slope
        fields[4, :, count : count + scalars], fields[1, :, -1] = basis.scalar, 1
        fields[3, :, count + scalars : -1] = basis.scalar[:, : scalars * self._compressible]
        return fields

    def _variables(self, fields: Floats) -> Floats:
        return np.asarray(fields @ self._unknowns + np.array([1.0, 0, 1, 1, 0])[:, None])

    def across(self, radii: Floats) -> Floats:
        """r/R, z_Z, r_R, the dilation and the pressure at given radii."""
        return self._variables(self._fields(self.basis.shapes(radii)))

    def channel_volume(self) -> float:
        """The volume of a channel over its reference volume."""
        hoop, stretch = self._variables(self._on_surfaces)[:2, -1]
        return float(hoop**2 * stretch)

    def _first_guess(self, radii: Floats, inside: Shapes, stretch: float) -> Floats:
        """Of the states that keep the volume, the one of least energy."""
        unknowns = np.zeros(self._inside.shape[2])
        inner = self.section.inner
        material = self.material
        unknowns[-1] = stretch
        if self.section.core == "hollow":
            where = np.concatenate([radii, [1.0, inner]])
            hoop = (
                np.sqrt((where**2 - inner**2) / stretch + (inner * _CHANNELS[:, None]) ** 2) / where
            )
            axial = np.full_like(hoop, stretch)
            variables = hoop, axial, 1 / (hoop * stretch), 1.0, 0.0, 0.0, 0.0
            bulk = kernels.bulk_stresses(material.laws[0])(*variables, *material.values[0])
            energy = bulk[0, :, :-2] @ self._weights
            for place, (law, radius) in zip((-2, -1), self.section.surfaces, strict=True):
                surface = kernels.surface_moduli(material.laws[law])
                energy += radius * surface(hoop[:, place], stretch, *material.values[law])[0]
            best = hoop[np.nan_to_num(energy, nan=np.inf).argmin(), :-2]
            unknowns[: inside.hoop.shape[1]] = np.linalg.lstsq(inside.hoop, best - 1)[0]
        return unknowns

    def _derivatives(self) -> tuple[Floats, Floats]:
        """The gradient and the Hessian of the energy."""
        law = self.material.laws[0]
        values = self.material.values[0]
        variables = self._variables(self._inside)
        stresses = kernels.bulk_stresses(law)(*variables, 0.0, 0.0, *values)[1:6] * self._weights
        moduli = (
            kernels.bulk_moduli(law)(*variables, *values)[1:26].reshape(5, 5, -1) * self._weights
        )
        flat = self._inside.reshape(-1, self._inside.shape[2])
        gradient = stresses.ravel() @ flat
        hessian = flat.T @ np.einsum("ijq,jqn->iqn", moduli, self._inside).reshape(flat.shape)
        stretches = self._variables(self._on_surfaces)[:2]
        for place, (index, radius) in enumerate(self.section.surfaces):
            surface = kernels.surface_moduli(self.material.laws[index])
            _, G_1, G_2, G_11, G_12, G_22 = radius * surface(
                *stretches[:, place], *self.material.values[index]
            )
            both = self._on_surfaces[:2, place]
            gradient += np.array([G_1, G_2]) @ both
            hessian += both.T @ np.array([[G_11, G_12], [G_12, G_22]]) @ both
        return gradient, hessian

    def _solve(self) -> None:
        size = math.inf
        for _ in range(_MAX_ITERATIONS):
            gradient, hessian = self._derivatives()
            if not np.all(np.isfinite(hessian)):
                return
            scale = np.abs(hessian[:-1, :-1]).max(axis=1) ** -0.5
            loads = scale[:, None] * np.column_stack([gradient[:-1], hessian[:-1, -1]])
            try:
                balanced = hessian[:-1, :-1] * np.outer(scale, scale)
                step, response = scale * np.linalg.solve(balanced, loads).T
            except np.linalg.LinAlgError:
                return
            before = size
            change = self._inside[:4, :, :-1] @ step
            size = np.abs(change / self._variables(self._inside)[:4]).max()
            self._unknowns[:-1] -= step * min(1.0, 0.3 / max(size, 1e-300))
            # The first step finds the pressure even where it moves nothing: it is never the last.
            if before < 1e-3 and (size < 1e-9 or before / 2 < size < 1e-6):
                self.stress = 2 * float(gradient[-1] - hessian[-1, :-1] @ step)
                self.stiffness = 2 * float(hessian[-1, -1] - hessian[-1, :-1] @ response)
                return


def balanced_layer(basis: RadialBasis, material: Material, stretch: float) -> Layer:
    """The layer at a stretch, in a basis that resolves the wall of its channel."""
    layer = Layer(basis, material, stretch)
    while basis.section.core == "hollow" and _LEAST_VOLUME < layer.channel_volume() < 1:
        sharper = layer.basis.around_channel(layer.channel_volume())
        if sharper == layer.basis:
            break
        layer = Layer(sharper, material, stretch)
    return layer
