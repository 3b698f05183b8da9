"""The radial equilibrium of a layer, which unlike a solid section is not homogeneous."""

import math

import numpy as np

from fesurf.arrays import Floats
from fesurf.specimen import Material
from fesurf.specimen.material import (
    AXIAL,
    DILATION,
    HOOP,
    PRESSURE,
    RADIAL,
    STRAINS,
    Deformation,
    Principal,
)
from fesurf.theory.ritz import RadialBasis, Shapes, tabulated

_MAX_ITERATIONS = 60  # of damped steps, which then span eight decades of any stretch
_MAX_CHANGE = 0.3  # of any stretch, in one step
_LEAST_VOLUME = 1e-9  # of a channel: below it, rounding in R² hides the wall
_CHANNELS = np.geomspace(1e-3, 30, 216)  # deformed over reference radius, for the first guess
_OFFSETS = np.array([1.0, 0, 1, 1, 0])[:, None]  # each variable of `Principal` with no unknowns
_FREE, _STRETCH = slice(None, -1), -1  # among the unknowns


class Layer:
    """The stationary energy over the Ritz basis, whose unknowns are r/R, p, θ and last λ."""

    def __init__(self, basis: RadialBasis, material: Material, stretch: float) -> None:
        self.basis, self.section, self.material = basis, basis.section, material
        self._table = tabulated(basis)
        self._inside = self._rates(self._table.inside)
        self._on_surfaces = self._rates(self._table.on_surfaces)
        self.stress = self.stiffness = math.nan
        self._unknowns = np.zeros(self._inside.shape[-1])
        self._unknowns[_STRETCH] = stretch
        if self.section.channel is not None:
            hoop = self._table.inside.hoop
            self._unknowns[: hoop.shape[1]] = np.linalg.lstsq(hoop, self._best_hoop(stretch) - 1)[0]
        with np.errstate(all="ignore"):
            self._solve()

    def _rates(self, shapes: Shapes) -> Floats:
        """The derivatives of the variables of `Principal`, by variable, point and unknown."""
        (points, terms), scalars = shapes.hoop.shape, shapes.scalar.shape[1]
        dilations = scalars if self.material.bulk.is_compressible else 0
        displacement, pressure = slice(terms), slice(terms, terms + scalars)
        dilation = slice(pressure.stop, pressure.stop + dilations)
        rates = np.zeros((len(Principal._fields), points, dilation.stop + 1))
        rates[HOOP, :, displacement] = shapes.hoop
        rates[RADIAL, :, displacement] = shapes.radial_slope
        rates[PRESSURE, :, pressure] = shapes.scalar
        rates[DILATION, :, dilation] = shapes.scalar[:, :dilations]
        rates[AXIAL, :, _STRETCH] = 1
        return rates

    def _state(self, rates: Floats) -> Principal:
        return Principal(*(rates @ self._unknowns + _OFFSETS))

    def across(self, radii: Floats) -> Principal:
        """The deformation at given radii."""
        return self._state(self._rates(self.basis.shapes(radii)))

    def channel_volume(self) -> float:
        """The volume of a channel over its reference volume."""
        wall = self._state(self._on_surfaces)
        return float(wall.hoop[-1] ** 2 * wall.axial[-1])

    def _best_hoop(self, stretch: float) -> Floats:
        """r/R of the state of least energy, among those of a tube that keep its volume."""
        inner, material = self.section.inner_radius, self.material

        def hoop(radii: Floats | float) -> Floats:
            channels = inner * _CHANNELS[:, None]
            return np.asarray(np.sqrt((radii**2 - inner**2) / stretch + channels**2) / radii)

        inside = hoop(self._table.radii)
        kept = Deformation(inside, np.full_like(inside, stretch), 1 / (inside * stretch), 1.0, 0.0)
        energy = material.bulk.stresses(kept).energy @ self._table.weights
        for surface in self.section.surfaces:
            density = material.on(surface).moduli(hoop(surface.radius).ravel(), stretch).energy
            energy += surface.radius * density
        return np.asarray(inside[np.nan_to_num(energy, nan=np.inf).argmin()])

    def _derivatives(self) -> tuple[Floats, Floats]:
        """The gradient and the Hessian of the energy."""
        bulk, weights, state = self.material.bulk, self._table.weights, self._state(self._inside)
        stresses = bulk.stresses(Deformation(*state)).principal * weights
        moduli = bulk.moduli(state).principal * weights
        flat = self._inside.reshape(-1, len(self._unknowns))
        gradient = stresses.ravel() @ flat
        hessian = flat.T @ np.einsum("ijq,jqn->iqn", moduli, self._inside).reshape(flat.shape)
        outside = self._state(self._on_surfaces)
        for place, surface in enumerate(self.section.surfaces):
            G = self.material.on(surface).moduli(outside.hoop[place], outside.axial[place])
            rates = self._on_surfaces[[HOOP, AXIAL], place]
            gradient += surface.radius * G.gradient @ rates
            hessian += rates.T @ (surface.radius * G.hessian) @ rates
        return gradient, hessian

    def _solve(self) -> None:
        """Newton's method at a fixed stretch. Only if it converges are stress and stiffness set."""
        size = math.inf
        for _ in range(_MAX_ITERATIONS):
            gradient, hessian = self._derivatives()
            loads = np.column_stack([gradient[_FREE], hessian[_FREE, _STRETCH]])
            if (solved := _balanced_solve(hessian[_FREE, _FREE], loads)) is None:
                return
            step, response = solved.T
            change = self._inside[STRAINS, :, _FREE] @ step
            before, size = size, np.abs(change / self._state(self._inside)[STRAINS]).max()
            self._unknowns[_FREE] -= step * min(1.0, _MAX_CHANGE / max(size, 1e-300))
            converged, stalled = size < 1e-9, before / 2 < size < 1e-6
            # The first step finds the pressure even where it moves nothing: it is never the last.
            if before < 1e-3 and (converged or stalled):
                coupling = hessian[_STRETCH, _FREE]
                self.stress = 2 * float(gradient[_STRETCH] - coupling @ step)
                self.stiffness = 2 * float(hessian[_STRETCH, _STRETCH] - coupling @ response)
                return


def _balanced_solve(matrix: Floats, loads: Floats) -> Floats | None:
    """The solutions, with rows and columns scaled to one size; None if there are none."""
    if not np.all(np.isfinite(matrix)):
        return None
    scale = np.abs(matrix).max(axis=1, keepdims=True) ** -0.5
    try:
        return np.asarray(scale * np.linalg.solve(matrix * (scale * scale.T), scale * loads))
    except np.linalg.LinAlgError:
        return None


def balanced_layer(basis: RadialBasis, material: Material, stretch: float) -> Layer:
    """The layer at a stretch, in a basis that resolves the wall of its channel."""
    layer = Layer(basis, material, stretch)
    while basis.section.channel is not None and _LEAST_VOLUME < layer.channel_volume() < 1:
        sharper = layer.basis.around_channel(layer.channel_volume())
        if sharper == layer.basis:
            break
        layer = Layer(sharper, material, stretch)
    return layer
