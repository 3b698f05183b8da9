"""The radial equilibrium of a layer, which unlike a solid cross-section is not homogeneous."""

import math
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.specimen import Material, spatial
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
from fesurf.theory.trial_tubes import TrialTubes

_MAX_ITERATIONS = 60  # of damped steps, which then span eight decades of any stretch
_MAX_CHANGE = 0.3  # of any stretch, in one step
_LEAST_VOLUME = 1e-9  # of a channel: below it, rounding in R² hides the wall
_CHANNELS = np.geomspace(1e-3, 30, 216)  # deformed over reference radius, for the first guess
_OFFSETS = np.array([1.0, 0, 1, 1, 0])[:, None]  # each variable of `Principal` with no unknowns
# An error indicator that needs no sharper basis, and one that surely does.
_SMOOTH, _ROUGH = 1e-9, 1e-4
_MAX_SHARPENINGS = 5
_FLUID, _STRETCH = -2, -1  # among the unknowns


class Layer:
    """The stationary energy over the Ritz basis, whose unknowns are r/R, p, θ, and last P and λ.

    A channel has a given `pressure`, unless it has a given `volume`. `hessian` is that of the
    energy Ψ by λ and such a volume; with none, it holds dN/dλ alone. Newton's method starts from
    a layer that is `near`, in the same basis, or else from a trial tube.
    """

    def __init__(
        self,
        basis: RadialBasis,
        material: Material,
        stretch: float,
        pressure: float = 0.0,
        volume: float | None = None,
        near: "Layer | None" = None,
    ) -> None:
        self.basis, self.cross_section, self.material = basis, basis.cross_section, material
        self._table, self._volume = tabulated(basis), volume
        self._free = slice(_FLUID if volume is None else _STRETCH)
        self._inside = self._rates(self._table.inside)
        self._on_surfaces = self._rates(self._table.on_surfaces)
        self.stress = math.nan
        self.hessian = np.full([1 if volume is None else 2] * 2, math.nan)
        self._unknowns: Floats = near._unknowns.copy() if near else np.zeros(self._inside.shape[-1])
        self._unknowns[_STRETCH] = stretch
        if volume is None or near is None:
            self._unknowns[_FLUID] = pressure
        with np.errstate(all="ignore"):
            if self.cross_section.channel is not None and near is None:
                hoop, guess = self._table.inside.hoop, self._first_hoop(stretch)
                self._unknowns[: hoop.shape[1]] = np.linalg.lstsq(hoop, guess - 1)[0]
            self._solve()

    @property
    def pressure(self) -> float:
        """The pressure in the channel."""
        return float(self._unknowns[_FLUID])

    @property
    def energy(self) -> float:
        """Ψ: that for each unit of reference length, over πA²."""
        inside, outside = self._state(self._inside), self._state(self._on_surfaces)
        energy = self.material.bulk.stresses(Deformation(*inside)).energy @ self._table.weights
        for place, surface in enumerate(self.cross_section.surfaces):
            G = self.material.moduli_of(surface, outside.hoop[place], outside.axial[place])
            energy += surface.radius * G.energy
        return 2 * float(energy)

    def _rates(self, shapes: Shapes) -> Floats:
        """Return the derivatives of `Principal`'s variables, by variable, point and unknown."""
        (points, terms), scalars = shapes.hoop.shape, shapes.scalar.shape[1]
        dilations = scalars if self.material.bulk.is_compressible else 0
        displacement, pressure = slice(terms), slice(terms, terms + scalars)
        dilation = slice(pressure.stop, pressure.stop + dilations)
        rates = np.zeros((len(Principal._fields), points, dilation.stop + 2))
        rates[HOOP, :, displacement] = shapes.hoop
        rates[RADIAL, :, displacement] = shapes.radial_slope
        rates[PRESSURE, :, pressure] = shapes.scalar
        rates[DILATION, :, dilation] = shapes.scalar[:, :dilations]
        rates[AXIAL, :, _STRETCH] = 1
        return rates

    def _state(self, rates: Floats) -> Principal:
        return Principal(*(rates @ self._unknowns + _OFFSETS))

    def across(self, radii: Floats) -> Principal:
        """Return the deformation at given radii."""
        return self._state(self._rates(self.basis.shapes(radii)))

    def channel_volume(self) -> float:
        """Return the volume of a channel over its reference volume."""
        wall = self._state(self._on_surfaces)
        return float(wall.hoop[-1] ** 2 * wall.axial[-1])

    @property
    def error_indicator(self) -> float:
        """The last Legendre terms of the solid's pressure, over the largest or over μ."""
        terms = np.abs(self._unknowns[self._inside[PRESSURE].any(axis=0)])
        return float(terms[-2:].max() / max(terms.max(), 1.0))

    def _first_hoop(self, stretch: float) -> Floats:
        """Return r/R of a trial tube: of the given volume, or the first minimum of energy."""
        volumes = stretch * _CHANNELS**2 if self._volume is None else np.array([self._volume])
        trials = TrialTubes(self.basis, self.material, np.full_like(volumes, stretch), volumes)
        best = 0
        if self._volume is None:
            work = self.pressure * self.cross_section.inner_radius**2 * volumes
            energy = np.nan_to_num(trials.energy() - work, nan=np.inf)
            best = int((energy[1:] > energy[:-1]).argmax() if self.pressure else energy.argmin())
        return np.asarray(trials.hoop(self._table.radii)[best])

    def _derivatives(self) -> tuple[Floats, Floats]:
        """Return the gradient and the Hessian of the energy."""
        bulk, weights, state = self.material.bulk, self._table.weights, self._state(self._inside)
        stresses = bulk.stresses(Deformation(*state)).principal * weights
        moduli = bulk.moduli(state).principal * weights
        flat = self._inside.reshape(-1, len(self._unknowns))
        gradient = stresses.ravel() @ flat
        hessian = flat.T @ np.einsum("ijq,jqn->iqn", moduli, self._inside).reshape(flat.shape)
        outside = self._state(self._on_surfaces)
        for place, surface in enumerate(self.cross_section.surfaces):
            G = self.material.moduli_of(surface, outside.hoop[place], outside.axial[place])
            rates = self._on_surfaces[[HOOP, AXIAL], place]
            gradient += surface.radius * G.gradient @ rates
            hessian += rates.T @ (surface.radius * G.hessian) @ rates
        if self.pressure or self._volume is not None:
            self._add_fluid(gradient, hessian)
        return gradient, hessian

    def _add_fluid(self, gradient: Floats, hessian: Floats) -> None:
        """Add those of −P a² (v − the given volume) / 2, where v = (r/a)² λ on the wall."""
        wall, area = self._state(self._on_surfaces), self.cross_section.inner_radius**2 / 2
        hoop, axial, rates = wall.hoop[-1], wall.axial[-1], self._on_surfaces[[HOOP, AXIAL], -1]
        volume_gradient = area * np.array([2 * hoop * axial, hoop**2]) @ rates
        gradient -= self.pressure * volume_gradient
        gradient[_FLUID] = -area * (self.channel_volume() - (self._volume or 0.0))
        hessian += rates.T @ spatial.fluid_moduli(self.pressure * area, hoop, axial) @ rates
        hessian[_FLUID] = hessian[:, _FLUID] = -volume_gradient

    def _solve(self) -> None:
        """Apply Newton's method at a fixed stretch. Only success sets stress and Hessian."""
        size, free = math.inf, self._free
        by_volume = np.zeros_like(self._unknowns)  # the derivative of the gradient
        by_volume[_FLUID] = self.cross_section.inner_radius**2 / 2
        for _ in range(_MAX_ITERATIONS):
            gradient, hessian = self._derivatives()
            loads = np.column_stack([gradient, hessian[_STRETCH], by_volume])[free]
            if (solved := _balanced_solve(hessian[free, free], loads)) is None:
                return
            step, pressure = solved[:, 0], self.pressure
            change = self._inside[STRAINS, :, free] @ step
            moved = np.abs(change / self._state(self._inside)[STRAINS]).max()
            self._unknowns[free] -= step * min(1.0, _MAX_CHANGE / max(moved, 1e-300))
            before, size = size, max(moved, abs(self.pressure - pressure) / (1 + abs(pressure)))
            converged, stalled = size < 1e-9, before / 2 < size < 1e-6
            # The first step finds the pressure even where it moves nothing: it is never the last.
            if before < 1e-3 and (converged or stalled):
                count, couplings = len(self.hessian), loads[:, 1:].T
                self.stress = 2 * float(gradient[_STRETCH] - couplings[0] @ step)
                held = np.diag([hessian[_STRETCH, _STRETCH], 0.0])
                self.hessian = 2 * (held - couplings @ solved[:, 1:])[:count, :count]
                return


def _balanced_solve(matrix: Floats, loads: Floats) -> Floats | None:
    """Return the solutions, with rows and columns scaled to one size; None if there are none."""
    if not np.all(np.isfinite(matrix)):
        return None
    scale = np.abs(matrix).max(axis=1, keepdims=True) ** -0.5
    try:
        return np.asarray(scale * np.linalg.solve(matrix * (scale * scale.T), scale * loads))
    except np.linalg.LinAlgError:
        return None


def balanced_layer(
    basis: RadialBasis,
    material: Material,
    stretch: float,
    pressure: float = 0.0,
    volume: float | None = None,
    near: Layer | None = None,
) -> Layer:
    """Return the layer at a stretch, in a basis that resolves the wall of its channel.

    That is the basis of a layer which is `near`, if Newton's method gets here from there.
    """
    if near is not None:
        layer = Layer(near.basis, material, stretch, pressure, volume, near)
        if math.isfinite(layer.stress):
            return layer
    is_filled = bool(pressure) or volume is not None
    if is_filled:  # its wall needs no crowding while the fluid keeps it open
        basis = replace(basis, inner_gap=basis.cross_section.inner_radius**2)
    layer = Layer(basis, material, stretch, pressure, volume)
    while basis.cross_section.channel is not None and _LEAST_VOLUME < layer.channel_volume() < 1:
        sharper = layer.basis.around_channel(layer.channel_volume())
        if sharper == layer.basis:
            break
        layer = Layer(sharper, material, stretch, pressure, volume)
    # An inflated wall may come close to the limit of its law, and its pressure then peaks there.
    for _ in range(_MAX_SHARPENINGS * is_filled):
        if layer.error_indicator < _SMOOTH or math.isnan(layer.stress):
            break
        sharper = replace(layer.basis, inner_gap=layer.basis.inner_gap / 8)
        trial = Layer(sharper, material, stretch, pressure, volume)
        if layer.error_indicator < min(_ROUGH, trial.error_indicator):  # what is left is rounding
            break
        layer = trial
    return layer
