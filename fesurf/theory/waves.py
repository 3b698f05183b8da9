"""The stability of one uniform state against waves of every length.

Each wave gets a basis that resolves its decay below the surfaces. The search over wavenumbers goes
on for as long as the half space below a surface may not resist shorter waves.
"""

import math
from collections.abc import Callable
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np
import scipy

from fesurf.arrays import Floats
from fesurf.theory.half_space import ShortWaves
from fesurf.theory.ritz import RadialBasis
from fesurf.theory.uniform import Uniform
from fesurf.theory.variation import RitzMatrices

LONG = 1e-7  # stands for the wavenumber 0: the margin there differs from its limit by k²
MARGIN_NOISE = 1e-10  # of a margin, whose scale is 1
LONGEST = 0.05  # radians per deformed radius: from LONG to here a margin is a parabola in k²
_SHORTEST = 1e5  # over the wavenumber from which a surface is flat: the limit holds to 1e-6 there
_BEYOND_WRINKLES = 100.0  # times the wavenumber at which bending is as stiff as the bulk
_PER_DECADE = 9
_SHALLOW = 0.75  # a dip that keeps this share of its neighbours' margin hides no unstable wave
_STENCIL = 5e-3 * np.array([-2.0, -1, 0, 1, 2])  # in ln k, to find where a flat minimum lies


def flattest(margins: Callable[[Floats], Floats], wavenumber: float) -> float:
    """Return a Newton step towards the least of some margins.

    Comparing margins cannot place a flat minimum; differences over a wide stencil can.
    """
    a, b, c, d, e = margins(wavenumber * np.exp(_STENCIL))
    slope, curvature = (a - 8 * b + 8 * d - e) / 12, b - 2 * c + d
    if not abs(slope) < curvature:
        return wavenumber
    return wavenumber * math.exp(-_STENCIL[3] * slope / curvature)


class Waves:
    """The waves of one uniform state."""

    def __init__(self, state: Uniform) -> None:
        self.state = state
        self.short = ShortWaves.of(state)
        self._weakest: dict[tuple[float, bool], tuple[float, float]] = {}
        self._variations: dict[RadialBasis, RitzMatrices] = {}

    def _bases(self, wavenumbers: Floats) -> list[RadialBasis]:
        """Return each wave's basis. A surface that is surely stable to it needs no detail."""
        decays = np.zeros((len(wavenumbers), 2))
        for side, surface in enumerate(self.short.surfaces):
            decays[:, side] = surface.fastest * wavenumbers
            if wavenumbers.max() > surface.flat_from:
                decays[:, side] *= surface.may_be_unstable(wavenumbers)
        return [self.state.basis.for_decays(*pair) for pair in decays.tolist()]

    def _variation(self, basis: RadialBasis) -> RitzMatrices:
        if basis not in self._variations:
            self._variations[basis] = RitzMatrices(self.state, basis)
        return self._variations[basis]

    def _spectra(self, wavenumbers: Floats) -> list[Floats]:
        spectra: list[Floats] = []
        for basis, run in groupby(self._bases(wavenumbers)):
            alike = wavenumbers[len(spectra) : len(spectra) + len(list(run))]
            spectra.extend(self._variation(basis).spectra(alike))
        return spectra

    def margins(self, wavenumbers: Floats) -> Floats:
        """Return the least stiffness against each wave, over ∫ |δF|²; negative if unstable."""
        return np.array([spectrum[0] for spectrum in self._spectra(wavenumbers)])

    def margin(self, wavenumber: float) -> float:
        """Return the least stiffness against one wave, over ∫ |δF|²; negative if unstable."""
        return float(self.margins(np.array([max(wavenumber, LONG)]))[0])

    def mode(self, wavenumber: float) -> Callable[[Floats], Floats]:
        """Return the softest wave: at given radii, the amplitudes of δz, δr, δp and δθ."""
        return self._variation(*self._bases(np.array([wavenumber]))).mode(wavenumber)

    def dynamic_matrices(self, wavenumber: float) -> list[Floats]:
        """Return the stiffness, the damping and the mass of a wave."""
        return self._variation(*self._bases(np.array([wavenumber]))).dynamic_matrices(wavenumber)

    @cached_property
    def shortest(self) -> float:
        """The wavenumber beyond which the limit of short waves stands for all."""
        reaches = (
            max(_SHORTEST * surface.flat_from, _BEYOND_WRINKLES * surface.wrinkle_wavenumber)
            for surface in self.short.surfaces
        )
        return max(reaches, default=_SHORTEST * 1e-4)

    @cached_property
    def _uncertain(self) -> Floats:
        """A geometric grid from long waves to the first that no shorter unstable one follows."""
        longest = LONGEST * self.state.stretch / self.state.outer_radius
        longest = min([longest, *(0.01 * surface.flat_from for surface in self.short.surfaces)])
        count = math.ceil(_PER_DECADE * abs(math.log10(self.shortest / longest)))
        grid = longest * (self.shortest / longest) ** np.linspace(0, 1, count + 1)
        if not self.short.surfaces:
            return np.asarray(grid)
        uncertain = np.any(
            [surface.may_be_unstable(grid) for surface in self.short.surfaces], axis=0
        )
        return np.asarray(grid[: np.flatnonzero(uncertain)[-1] + 2])

    def admissible(self, half_length: float) -> Floats:
        """Return the grid of wavenumbers, moved onto those that fit the cylinder."""
        if math.isinf(half_length):
            return np.concatenate([[LONG], self._uncertain])
        unit = math.pi / half_length
        return np.asarray(unit * np.unique(np.round([0, *self._uncertain / unit]).clip(1)))

    def weakest(self, half_length: float, refine: bool = True) -> tuple[float, float]:
        """Return the lowest margin of the waves that fit, and its wavenumber.

        Without `refine`, that is only the lowest on the grid.
        """
        if (half_length, refine) not in self._weakest:
            self._weakest[half_length, refine] = self._search(half_length, refine)
        return self._weakest[half_length, refine]

    def _search(self, half_length: float, refine: bool) -> tuple[float, float]:
        grid = self.admissible(half_length)
        margins = self.margins(grid)
        found = [(float(margins.min()), float(grid[margins.argmin()]))]
        padded = np.concatenate([[np.inf], margins, [np.inf]])
        dips = np.flatnonzero((margins <= padded[:-2]) & (margins <= padded[2:]))
        for dip in dips[dips < len(grid) - 1].tolist() if refine else ():
            low, high = grid[max(dip - 1, 0)], grid[dip + 1]
            if margins[dip] > _SHALLOW * margins[max(dip - 1, 0) : dip + 2].max() > 0:
                continue
            if dip == 0 and self.margin(low + 0.02 * (high - low)) > margins[0]:
                continue
            found += [(self.margin(k), k) for k in self._bottom(low, high, half_length)]
        return min(found)

    def _bottom(self, low: float, high: float, half_length: float) -> list[float]:
        """Return the waves that fit nearest to the least margin between two wavenumbers."""
        unit = math.pi / half_length
        if high - low < 2.5 * unit:
            return []  # the grid has them all
        best = scipy.optimize.minimize_scalar(
            self.margin, bounds=(low, high), method="bounded", options={"xatol": 1e-5 * high}
        ).x
        if math.isinf(half_length):
            return [float(best)]
        below = max(1, math.floor(best / unit))
        return [below * unit, (below + 1) * unit]

    def polished(self, wavenumber: float) -> float:
        """Return where the margin is least, from a wavenumber near there."""
        return flattest(
            lambda near: self._variation(self._bases(near)[-1]).spectra(near)[:, 0], wavenumber
        )

    def unstable_modes(self, half_length: float, neutral: int | None = None) -> int:
        """Return how many of the waves cos(nπZ/L), n ≥ 1, are unstable, the `neutral` one aside."""
        unit = math.pi / half_length

        def counts(modes: list[int]) -> list[int]:
            return [int(np.sum(spectrum < 0)) for spectrum in self._spectra(unit * np.array(modes))]

        def between(low: tuple[int, int], high: tuple[int, int]) -> int:
            """Return the count strictly between two modes, each given with its own."""
            if low[1] == high[1] or high[0] - low[0] == 1:
                return low[1] * (high[0] - low[0] - 1)
            mode = (low[0] + high[0]) // 2
            (count,) = counts([mode])
            return between(low, (mode, count)) + count + between((mode, count), high)

        sampled = [*self.admissible(half_length), self.weakest(half_length)[1]]
        modes = sorted({round(k / unit) for k in sampled} | {neutral or 1})
        known = list(zip(modes, counts(modes), strict=True))
        on_grid = sum(count for mode, count in known if mode != neutral)
        return on_grid + sum(between(*pair) for pair in pairwise(known))

    def shortest_unstable(self, half_length: float, margin: float = 0.0) -> float:
        """Return the largest wavenumber on the grid whose margin is less than this one, or 0.

        Where even the shortest waves have less, as on a surface with no tension, only those count
        that are clearly weaker than they. No mesh holds them all, and wrinkling has its own test.
        """
        grid = self.admissible(half_length)
        margins = self.margins(grid)
        if grid[-1] > self.shortest / 2 and (limit := margins[-1]) < margin:
            margin = limit - abs(limit) / 2
        return float(grid[margins < margin].max(initial=0.0))
