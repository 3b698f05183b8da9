"""Two phases of a long tube in equilibrium: equal force, equal pressure, and equal areas.

The energy Ψ(λ, v) of a tube has two variables, so one material has a family of common tangent
planes. A grid of trial states gives that family roughly, and one more condition picks the member
that is then solved for.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from fesurf.arrays import Floats
from fesurf.specimen import Material
from fesurf.specimen.cross_sections import CrossSection
from fesurf.theory.layer import Layer, balanced_layer
from fesurf.theory.maxwell import Coexistence
from fesurf.theory.ritz import plain_basis
from fesurf.theory.trial_tubes import TrialTubes

STRETCHES = np.geomspace(0.1, 30, 64)  # where phases are looked for
LEAST_VOLUME, LARGEST_RADIUS = 1e-3, 30.0  # of the channel: over its own; over the tube's
_VOLUMES = 120
_FORCES = 33  # members of the family, spread over those of the states that are not convex
_APART = 3  # cells of the grid: nearer phases cannot be told from its noise
_TRIES = 3  # of the rough members that come nearest to meeting a condition
_SOLVED = 1e-9  # of the relative defects


class Tie(NamedTuple):
    """A common tangent plane, and where it touches. The phase of less volume comes first."""

    stress: float
    pressure: float
    stretches: Floats
    volumes: Floats


type Condition = Callable[[Tie], float]  # zero for the one that is wanted


@dataclass(frozen=True)
class TubeCoexistence(Coexistence):
    """The Maxwell state of a tube, scaled."""

    pressure: float
    volumes: tuple[float, float]
    inner_radii: tuple[float, float]


class TubePhases:
    """The pairs of phases of one tube."""

    def __init__(self, cross_section: CrossSection, material: Material) -> None:
        self._cross_section, self._material = cross_section, material
        self._bore = cross_section.inner_radius**2  # Ψ changes by N dλ + this × P dv
        self._volumes = np.geomspace(LEAST_VOLUME, LARGEST_RADIUS**2 / self._bore, _VOLUMES)
        grid = np.meshgrid(STRETCHES, self._volumes, indexing="ij")
        trial = TrialTubes(plain_basis(cross_section, -2), material, *grid)
        trial.relax()
        self._energy = trial.energy()
        self._layer = cache(self._exact_layer)

    def _exact_layer(self, stretch: float, volume: float) -> Layer:
        return balanced_layer(
            plain_basis(self._cross_section, 1), self._material, stretch, volume=volume
        )

    def coexistence(self, condition: Condition, stress: float | None) -> TubeCoexistence | None:
        """Return the pair that meets a condition, which may be to carry a known `stress`."""
        forces = self._unstable_forces() if stress is None else [stress]
        rough = [tie for force in forces for tie in self._rough_ties(force)]
        misses = [condition(tie) for tie in rough]
        for index in np.argsort(np.abs(misses))[:_TRIES]:
            if (tie := self._solved(rough[index], condition)) is not None:
                return self._described(tie)
        return None

    def _unstable_forces(self) -> list[float]:
        """Return some of the stresses at which Ψ is not convex."""
        by_stretch, by_volume = np.gradient(self._energy, STRETCHES, self._volumes)
        axial, mixed = np.gradient(by_stretch, STRETCHES, self._volumes)
        forces = by_stretch[axial * np.gradient(by_volume, self._volumes, axis=1) < mixed**2]
        return np.quantile(forces, np.linspace(0, 1, _FORCES)).tolist() if len(forces) else []

    def _rough_ties(self, stress: float) -> Iterator[Tie]:
        """Yield the ties under one stress: the edges of the convex hull of Ψ − Nλ by volume."""
        stretches, enthalpies = _least_along_stretch(self._energy - stress * STRETCHES[:, None])
        known = np.flatnonzero(np.isfinite(enthalpies))
        volumes = self._volumes
        for pair in pairwise(known[_lower_hull(volumes[known], enthalpies[known])]):
            first, second = ends = list(pair)
            if second - first >= _APART and first > 0 and second < _VOLUMES - 1:
                slope = (enthalpies[second] - enthalpies[first]) / np.ptp(volumes[ends])
                yield Tie(stress, slope / self._bore, stretches[ends], volumes[ends])

    def _solved(self, rough: Tie, condition: Condition) -> Tie | None:
        """Return the exact one near a rough one, if it has two phases that are each stable."""

        def phases(logarithms: Floats) -> tuple[Tie, list[Layer]]:
            stretches, volumes = np.exp(logarithms).reshape(2, 2)
            layers = list(map(self._layer, stretches.tolist(), volumes.tolist()))
            return Tie(layers[0].stress, layers[0].pressure, stretches, volumes), layers

        def defects(logarithms: Floats) -> Floats:
            tie, (first, second) = phases(logarithms)
            (longer,), (fuller,) = np.diff(tie.stretches), self._bore * np.diff(tie.volumes)
            areas = second.energy - first.energy - tie.stress * longer - tie.pressure * fuller
            unequal = second.stress - first.stress, second.pressure - first.pressure, areas / fuller
            return np.array([*np.divide(unequal, self._cross_section.thickness), condition(tie)])

        guess = np.log([*rough.stretches, *rough.volumes])
        if not np.all(np.isfinite(defects(guess))):
            return None
        with np.errstate(all="ignore"):
            try:
                found = scipy.optimize.least_squares(defects, guess, gtol=1e-14, max_nfev=25)
            except (ValueError, np.linalg.LinAlgError):  # a difference reaches past a law's limit
                return None
        tie, layers = phases(found.x)
        is_solved = np.abs(found.fun).max() < _SOLVED * (1 + abs(tie.stress))
        is_stable = all(np.linalg.eigvalsh(layer.hessian)[0] > 0 for layer in layers)
        return tie if is_solved and is_stable and tie.volumes[1] > 1.01 * tie.volumes[0] else None

    def _described(self, tie: Tie) -> TubeCoexistence:
        layers = map(self._layer, tie.stretches.tolist(), tie.volumes.tolist())
        radii = np.array([layer.across(self._cross_section.surface_radii).hoop for layer in layers])
        thick, thin = np.argsort(-radii[:, 0])
        stretches, outer, inner, volumes = (
            (float(each[thick]), float(each[thin]))
            for each in (tie.stretches, *radii.T, tie.volumes)
        )
        return TubeCoexistence(tie.stress, stretches, outer, tie.pressure, volumes, inner)


def _least_along_stretch(enthalpy: Floats) -> tuple[Floats, Floats]:
    """Return, by volume, the stretch and value of the least by a parabola; NaN at an edge."""
    padded = np.pad(enthalpy, [(1, 1), (0, 0)], constant_values=math.nan)
    best = np.nan_to_num(enthalpy, nan=np.inf).argmin(axis=0)
    before, least, after = np.take_along_axis(padded, best + np.arange(3)[:, None], axis=0)
    shift = (before - after) / (2 * (before - 2 * least + after))
    stretches = STRETCHES[best] * (STRETCHES[1] / STRETCHES[0]) ** shift
    return stretches, least - shift * (before - after) / 4


def _lower_hull(x: Floats, y: Floats) -> list[int]:
    """Return the indices of the corners of the lower convex hull of some points, whose x rises."""
    corners: list[int] = []
    for new in range(len(x)):
        while len(corners) > 1:
            older, last = corners[-2:]
            if (y[last] - y[older]) * (x[new] - x[last]) < (y[new] - y[last]) * (
                x[last] - x[older]
            ):
                break
            corners.pop()
        corners.append(new)
    return corners
