"""The stability of a row of beads from one half wave.

Every mode of a row of n mirror images is a Bloch wave, whose phase advances by φ = π j / n from
one face of the half wave to the other. At a face, the fields that a mirror leaves alone have the
wave's phase, and the axial displacement is a quarter turn ahead. So the half wave is condensed
once, to its faces and its free surfaces, and each phase is then a small dense problem.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats
from fesurf.numerics.condensation import Block, Factors
from fesurf.numerics.eigenvalues import MAX_LANCZOS, Pencil


def phases(copies: int) -> Floats:
    """Those of the modes of so many half waves in a row, from 0."""
    return np.pi * np.arange(copies // 2 + 1) / copies


class Faces(NamedTuple):
    """What a wave needs to know of each unknown on the two faces."""

    at_end: np.ndarray
    is_axial: np.ndarray
    is_pressure: np.ndarray
    weights: Floats  # of the free surfaces, as in the eigenproblem of any state
    is_pinned: np.ndarray  # against a rigid shift, which only the phase 0 has


class _Wave(NamedTuple):
    """One phase. Each unknown of the faces that is `moving` is a real number times its `turn`.

    All others have a real and an imaginary part; but at 0 and at π/2 the two do not feel each
    other, and only the real one meets the ends of the row.
    """

    moving: np.ndarray
    turns: Floats  # by part and moving unknown
    factors: Factors

    @classmethod
    def of(cls, phase: float, faces: Faces, stiffness: Floats) -> "_Wave":
        angles = phase * faces.at_end + np.pi / 2 * faces.is_axial
        moving, turns = np.ones(len(angles), dtype=bool), np.array([np.cos(angles), np.sin(angles)])
        if phase == 0 or np.isclose(phase, np.pi / 2):
            moving = (np.abs(turns[0]) > 0.5) & ~(faces.is_pinned & (phase == 0))
            turns, stiffness = turns[:1, moving], stiffness[moving][:, moving]
        return cls(moving, turns, Factors(stiffness * (turns.T @ turns)))


class BlochWaves:
    """The modes of some phases, from a block that has first the surfaces and then the faces.

    Its negative pivots leave out the one that each eliminated pressure has in a stable state.
    `unstable` counts the modes of each phase.
    """

    def __init__(self, block: Block, weights: Floats, faces: Faces, phases: Floats) -> None:
        self._weights, self._faces, self._phases = weights, faces, phases
        self._between, self._surfaces = block.without(len(weights))
        self.unstable = tuple(self._unstable(self._wave(phase)) for phase in phases)

    def _wave(self, phase: float) -> _Wave:
        return _Wave.of(phase, self._faces, self._between.matrix)

    def _unstable(self, wave: _Wave) -> int:
        negative = len(wave.turns) * self._between.negative + wave.factors.negative
        return negative - int(self._faces.is_pressure[wave.moving].sum())

    def softest(self, index: int, steps: int = MAX_LANCZOS) -> float:
        """The eigenvalue of one phase that is nearest to zero, by at most so many Lanczos steps."""
        wave = self._wave(self._phases[index])
        of_surfaces = np.tile(self._weights, len(wave.turns))
        weights = np.append(of_surfaces, self._faces.weights[wave.moving])
        following = self._surfaces.response[:, wave.moving]
        chirp = np.cos(9 * np.linspace(0, 1, len(weights)) ** 2)  # it has some of every mode
        return Pencil(partial(self._solve, wave, following), weights).softest(chirp, steps)[0]

    def _solve(self, wave: _Wave, following: Floats, loads: Floats) -> Floats:
        """A wave's response to loads on each part of the surfaces, and then on the faces."""
        on_surfaces, on_faces = np.split(loads, [-len(following.T)])
        on_surfaces = on_surfaces.reshape(len(wave.turns), -1)
        faces = wave.factors.solve(on_faces - (wave.turns * (on_surfaces @ following)).sum(axis=0))
        surfaces = self._surfaces.solve(on_surfaces.T).T - (wave.turns * faces) @ following.T
        return np.append(surfaces, faces)
