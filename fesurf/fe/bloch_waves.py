"""The stability of a row of beads from one half wave.

Every mode of a row of n mirror images is a Bloch wave, whose phase advances by φ = π j / n from
one face of the half wave to the other. At a face, the fields that a mirror leaves alone have the
wave's phase, and each axial component is a quarter turn ahead. So the half wave's matrix is
condensed once, to its faces and its free surfaces, and each phase is then a small dense problem.
"""

from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np
from petsc4py import PETSc

from fesurf.arrays import Floats
from fesurf.mechanics.spaces import FieldSpace
from fesurf.numerics.symmetric_factors import SymmetricFactors
from fesurf.solvers.eigenvalues import ACCURATE, nearest_zero
from fesurf.solvers.factorization import Factorization, own_rows
from fesurf.specimen.boundary import Side
from fesurf.supports import Support

FACES: tuple[Side, Side] = ("center", "end")


def phases(copies: int) -> Floats:
    """Return the phases of the modes of so many half waves in a row, from 0."""
    return np.pi * np.arange(copies // 2 + 1) / copies


class _Faces(NamedTuple):
    """What a wave needs to know of each unknown on the two faces."""

    at_end: np.ndarray
    is_axial: np.ndarray
    is_multiplier: np.ndarray  # or a moment: either has a negative eigenvalue of its own
    weights: Floats  # of the free surfaces, as in the eigenproblem of any state
    is_pinned: np.ndarray  # against a rigid shift, which only the phase 0 has


class _Phase(NamedTuple):
    """One phase. Each unknown of the faces that is `moving` is a real number times its `turn`.

    All others have a real and an imaginary part; but at 0 and at π/2 the two do not feel each
    other, and only the real one meets the ends of the row.
    """

    moving: np.ndarray
    turns: Floats  # by part and moving unknown
    factors: SymmetricFactors

    @classmethod
    def of(cls, phase: float, faces: _Faces, stiffness: Floats) -> "_Phase":
        angles = phase * faces.at_end + np.pi / 2 * faces.is_axial
        moving, turns = np.ones(len(angles), dtype=bool), np.array([np.cos(angles), np.sin(angles)])
        if phase == 0 or np.isclose(phase, np.pi / 2):
            moving = (np.abs(turns[0]) > 0.5) & ~(faces.is_pinned & (phase == 0))
            turns, stiffness = turns[:1, moving], stiffness[moving][:, moving]
        return cls(moving, turns, SymmetricFactors(stiffness * (turns.T @ turns)))


class BlochWaves:
    """The modes of some `phases`. `unstable` counts those of each. All processes construct it.

    Args:
        space: The space of the half wave.
        matrix: Its second variation, without any supports.
        is_held: By unknown, whether a support other than the faces' holds it.
        weights: By unknown, the measure of the free surfaces.
        phases: The advance of each wave from one face to the other.
        is_pinned: By unknown, whether it is held against a rigid shift.
    """

    def __init__(
        self,
        space: FieldSpace,
        matrix: PETSc.Mat,
        is_held: np.ndarray,
        weights: Floats,
        phases: Floats,
        is_pinned: np.ndarray | None = None,
    ) -> None:
        def everywhere(own: np.ndarray) -> np.ndarray:
            return np.concatenate(space.comm.gather(own))

        fields = range(len(space.dofs))
        at_center, at_end = (space.held([Support(on, f) for f in fields]) for on in FACES)
        on_face = (at_center | at_end) & ~is_held
        on_surface = (weights > 0) & ~on_face & ~is_held
        faces, surfaces = (np.flatnonzero(everywhere(each)) for each in (on_face, on_surface))
        is_pinned = np.zeros_like(is_held) if is_pinned is None else is_pinned
        is_axial = np.isin(space.field, space.axial_fields)
        roles = at_end, is_axial, space.is_multiplier | space.is_moment, weights, is_pinned
        self._faces = _Faces(*(everywhere(role)[faces] for role in roles))
        self._weights, self._phases = everywhere(weights)[surfaces], phases

        columns = own_rows(matrix)[:, np.append(surfaces, faces)]
        with closing(Factorization()) as interior:
            unstable = space.unstable_modes(interior, matrix, is_held | on_face | on_surface)
            responses = interior.solve_columns(columns)
        is_near = np.diff(columns.indptr) > 0
        relaxation = space.comm.total(columns[is_near].T @ responses[is_near])
        condensed = np.vstack([everywhere(columns[own].toarray()) for own in (on_surface, on_face)])
        condensed -= relaxation
        inner, outer = slice(len(surfaces)), slice(len(surfaces), None)
        self._surfaces = SymmetricFactors(condensed[inner, inner], condensed[inner, outer])
        self._between = condensed[outer, outer] - condensed[outer, inner] @ self._surfaces.response
        self._unstable_within = unstable + self._surfaces.negative
        self.unstable = tuple(self._unstable(self._phase(each)) for each in phases)

    def _phase(self, phase: float) -> _Phase:
        return _Phase.of(phase, self._faces, self._between)

    def _unstable(self, wave: _Phase) -> int:
        negative = len(wave.turns) * self._unstable_within + wave.factors.negative
        return negative - int(self._faces.is_multiplier[wave.moving].sum())

    def softest(self, index: int, tolerance: float = ACCURATE) -> float:
        """Return the eigenvalue of one phase that is nearest to zero."""
        wave = self._phase(self._phases[index])
        of_surfaces = np.tile(self._weights, len(wave.turns))
        weights = np.append(of_surfaces, self._faces.weights[wave.moving])
        solve = partial(self._solve, wave, self._surfaces.response[:, wave.moving])
        chirp = np.cos(9 * np.linspace(0, 1, len(weights)) ** 2)  # it has some of every mode
        return nearest_zero(solve, weights, chirp, tolerance=tolerance)[0]

    def _solve(self, wave: _Phase, following: Floats, loads: Floats) -> Floats:
        """Return a wave's response to loads on each part of the surfaces, and then on the faces."""
        on_surfaces, on_faces = np.split(loads, [-len(following.T)])
        on_surfaces = on_surfaces.reshape(len(wave.turns), -1)
        faces = wave.factors.solve(on_faces - (wave.turns * (on_surfaces @ following)).sum(axis=0))
        surfaces = self._surfaces.solve(on_surfaces.T).T - (wave.turns * faces) @ following.T
        return np.append(surfaces, faces)
