"""The Fourier modes of a row of beads, as Bloch waves of one half wave."""

from functools import partial

import numpy as np

from fesurf.arrays import Floats
from fesurf.fe.bloch_waves import phases
from fesurf.fe.half_waves import FACES, HalfWave
from fesurf.fe.interiors import Interiors
from fesurf.fe.off_axis import variation
from fesurf.fe.off_axis.harmonics import LANCZOS, FourierSpace, Harmonic
from fesurf.fe.off_axis.variation import AXIAL, PRESSURE
from fesurf.fe.states import State
from fesurf.fe.stiffness import Part
from fesurf.parallel import Team
from fesurf.specimen import Specimen


class FourierRow:
    """The modes of so many mirror images of a state. All processes must make the same calls."""

    def __init__(
        self, team: Team, specimen: Specimen, state: State, degree: int, copies: int
    ) -> None:
        self._space = space = FourierSpace(team, specimen, state, degree)
        self._interiors = Interiors(space, PRESSURE, eliminated=True)
        self._half_wave = HalfWave(self._interiors, state.slab, AXIAL, space.weights)
        self._phases = phases(copies)
        self._known: dict[Harmonic, float] = {}
        cells, size = space.of_cells.shape
        self._powers = np.zeros((3, cells, size, size))  # K₀, K₁ and K₂

        def add_cells() -> None:
            for some, parts in variation.cell_matrices(specimen, state, space.cells):
                for power, part in zip(self._powers, parts, strict=True):
                    power[some] += part

        team.each(add_cells)

    def margin(self, harmonic: Harmonic) -> float:
        """The size of the eigenvalue nearest zero, over m; negative if any mode is unstable."""
        if harmonic not in self._known:
            space, m = self._space, harmonic.azimuthal
            cells = space.team.each(partial(self._condensed, m))
            held, pinned = space.held(harmonic, but_for=FACES), space.pinned(harmonic)
            waves = self._half_wave.waves(cells, held, space.weights, self._phases, pinned)
            size = min(abs(waves.softest(index, LANCZOS)) for index in range(len(self._phases)))
            self._known[harmonic] = -size / m if any(waves.unstable) else size / m
        return self._known[harmonic]

    def _condensed(self, m: float) -> Floats:
        """By cell, K₀ + m K₁ + m² K₂ without its interior."""
        whole = np.tensordot([1, m, m**2], self._powers, 1)
        return self._interiors.condensed(Part(np.arange(len(whole)), whole)).matrices
