"""The search over all non-axisymmetric waves, in one uniform state."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats
from fesurf.numerics import valleys
from fesurf.numerics.valleys import Ladder, Place
from fesurf.specimen.material import Principal
from fesurf.theory.azimuthal import half_space
from fesurf.theory.azimuthal.half_space import FlatSurface, WaveBounds
from fesurf.theory.azimuthal.variation import Family, FourierVariation
from fesurf.theory.uniform import Uniform
from fesurf.theory.waves import LONG, LONGEST, flattest

_GLANCE, _CLOSE = 2.0, 1.3  # the ratio of two wavenumbers that are tried
_SPARSER = 2  # the power of that ratio where the surfaces are flat, and margins change slowly


class Wave(NamedTuple):
    """The wave cos mΘ cos kZ."""

    azimuthal: float
    axial: float


WRINKLES = Wave(math.inf, math.inf)  # the limit of short waves, in its weakest direction


class AzimuthalWaves:
    """The waves of one uniform state that have m ≥ 1."""

    def __init__(self, state: Uniform) -> None:
        self.state = state
        self._variations: dict[Family, FourierVariation] = {}
        self._weakest: dict[tuple[float, bool], tuple[float, Wave]] = {}

    def _on_surface(self, place: int) -> Principal:
        return Principal(*(values[[place]] for values in self.state.throughout))

    @cached_property
    def ellipticity(self) -> float:
        """The ellipticity of the bulk, on the surfaces and within."""
        return half_space.ellipticity(self.state.material.bulk, self.state.throughout)

    @cached_property
    def limit(self) -> float:
        """Positive if arbitrarily short waves are stable, on each surface and in the bulk."""
        if self.ellipticity <= 0:
            return self.ellipticity
        material = self.state.material
        margins = (
            half_space.wrinkling_margins(material.bulk, material.on(each), self._on_surface(place))
            for place, each in enumerate(self.state.cross_section.surfaces)
        )
        return min(self.ellipticity, *(float(margin[0]) for margin in margins))

    @property
    def crease_margin(self) -> float:
        """Negative if a surface may crease."""
        return min(
            float(half_space.crease_margins(self.state.material.on(each), self._on_surface(at))[0])
            for at, each in enumerate(self.state.cross_section.surfaces)
        )

    @cached_property
    def _surface_bounds(self) -> list[WaveBounds]:
        state = self.state
        return [
            WaveBounds(
                flat=FlatSurface(state.material.bulk, self._on_surface(place)),
                membrane=state.spatial_surface_moduli[place],
                radius=surface.radius,
                faces_outwards=surface.side == "outer",
                depth=state.depth_below(place),
                bending=partial(state.bending_waves, place)
                if place in state.bending_places
                else None,
            )
            for place, surface in enumerate(state.cross_section.surfaces)
        ]

    def _decays(self, m: Floats, k: Floats) -> Floats:
        """Return, by wave and surface, how fast it decays; 0 where it needs no detail."""
        return np.column_stack([bounds.decays(m, k) for bounds in self._surface_bounds])

    def _variation(self, family: Family) -> FourierVariation:
        if family not in self._variations:
            self._variations[family] = FourierVariation(self.state, family)
        return self._variations[family]

    def _resolving(self, wave: Wave) -> FourierVariation:
        (decays,) = self._decays(*np.array([wave]).T).tolist()
        return self._variation(Family.of(self.state.basis.for_decays(*decays), *wave))

    def _margins(self, waves: Sequence[Place], rough: bool = False) -> Floats:
        """Return the margin of each wave; infinite for one that every surface surely resists."""
        m, k = np.transpose(waves)
        margins, families = np.full(len(m), np.inf), defaultdict(list)
        for index, decays in enumerate(self._decays(m, k).tolist()):
            if any(decays):
                families[Family.of(self.state.basis.for_decays(*decays), *waves[index])].append(
                    index
                )
        for family, chosen in families.items():
            variation = self._variation(family.rough() if rough else family)
            margins[chosen] = variation.margins(m[chosen], k[chosen])
        return margins

    def margin(self, wave: Wave) -> float:
        """Return the least stiffness against a wave, over ∫ |δF|²; negative if unstable."""
        if wave == WRINKLES or self.ellipticity <= 0:
            return self.limit
        return float(self._resolving(wave).margins(*np.array([wave]).T)[0])

    def mode(self, wave: Wave) -> Callable[[Floats], Floats]:
        """Return the softest field of a wave: at given radii, the amplitudes of δθ, δz and δr."""
        return self._resolving(wave).mode(*wave)

    def polished(self, wave: Wave) -> Wave:
        """Return the wave with the same m at which the margin is least, from one near it."""
        (m, k), variation = wave, self._resolving(wave)
        return Wave(m, flattest(lambda near: variation.margins(np.full_like(near, m), near), k))

    def _ladders(self, half_length: float, ratio: float) -> tuple[Ladder, Ladder]:
        """Return the m and the k to try, from the longest waves to the shortest uncertain."""
        flat = np.array([bounds.reach(bounds.flat_from) for bounds in self._surface_bounds])
        sure = np.array([bounds.reach(bounds.stable_from) for bounds in self._surface_bounds])
        longest = min(
            LONGEST * self.state.stretch / self.state.outer_radius, 0.01 * flat[:, 1].min()
        )

        def rungs(low: float, axis: int) -> Floats:
            curved = valleys.geometric(low, flat[:, axis].max(), ratio)
            sparser = ratio if self.state.bending_places else ratio**_SPARSER
            return np.append(curved, valleys.geometric(curved[-1], sure[:, axis].max(), sparser))

        unit = math.pi / half_length
        around = Ladder.of([1, 2, 3, *rungs(3, 0)], 1.0)
        return around, Ladder.of([0.0 if unit else LONG, unit or LONG, *rungs(longest, 1)], unit)

    def weakest(self, half_length: float, closely: bool = False) -> tuple[float, Wave]:
        """Return the lowest margin of the waves that fit, the limit aside; and its wave.

        Unless asked `closely`, that is from a sparse grid and a smaller basis, and may be too high.
        """
        if self.ellipticity <= 0:
            return self.ellipticity, WRINKLES
        if (half_length, closely) not in self._weakest:
            ladders = self._ladders(half_length, _CLOSE if closely else _GLANCE)
            precise = self._margins if closely else None
            margin, place = valleys.lowest(partial(self._margins, rough=True), ladders, precise)
            self._weakest[half_length, closely] = margin, Wave(*place)
        return self._weakest[half_length, closely]

    def glance(self, half_length: float) -> tuple[float, Wave]:
        """Return the rough `weakest`, or the limit of short waves if they are unstable."""
        return (self.limit, WRINKLES) if self.limit <= 0 else self.weakest(half_length)
