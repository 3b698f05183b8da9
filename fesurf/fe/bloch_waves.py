"""The stability of a row of beads from one half wave.

Every mode of a row of n mirror images is a Bloch wave, whose phase advances by φ = π j / n from
one face of the half wave to the other. At a face, the fields that a mirror leaves alone have the
wave's phase, and the axial displacement is a quarter turn ahead. So the half wave is condensed
once, to its faces and its free surfaces, and each phase is then a small dense problem.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.fe.meshes import Slab
from fesurf.fe.numbering import Numbering
from fesurf.numerics.condensation import Block, Dissection, Factors, Front
from fesurf.numerics.eigenvalues import MAX_LANCZOS, Pencil
from fesurf.specimen.boundary import Side

FACES: tuple[Side, Side] = ("center", "end")
HELD = 1e30  # the stiffness of a support, where its unknowns keep their place in a matrix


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
    """

    def __init__(self, block: Block, weights: Floats, faces: Faces, phases: Floats) -> None:
        self._weights, self._faces = weights, faces
        between, self._surfaces = block.without(len(weights))
        self._waves = [_Wave.of(phase, faces, between.matrix) for phase in phases]
        self.unstable = tuple(  # by phase
            len(wave.turns) * between.negative
            + wave.factors.negative
            - int(faces.is_pressure[wave.moving].sum())
            for wave in self._waves
        )

    def softest(self, index: int, steps: int = MAX_LANCZOS) -> float:
        """The eigenvalue of one phase that is nearest to zero, by at most so many Lanczos steps."""
        wave = self._waves[index]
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


class HalfWave:
    """The plan by which meshes of one topology are condensed. Every process must make the calls.

    Their matrices are among the unknowns `of_cells`. `axial` and `pressure` are those fields of
    the numbering, and `weights` those of its surfaces.
    """

    def __init__(
        self,
        numbering: Numbering,
        of_cells: Integers,
        slab: Slab,
        axial: int,
        pressure: int,
        weights: Floats,
    ) -> None:
        assert slab.radial is not None
        self._numbering, self._of_cells, team = numbering, of_cells, numbering.team
        at_center, at_end = (self._everywhere(_on_face(numbering, slab, side)) for side in FACES)
        on_face, field = at_center | at_end, self._everywhere(numbering.field)
        is_kept = on_face | (self._everywhere(weights) > 0)
        uses = self._everywhere(numbering.summed(of_cells)).astype(int)
        grid = np.arange(len(slab.cells)).reshape(-1, len(slab.radial) - 1)
        self._own = (
            Dissection(grid, numbering.numbers[of_cells], is_kept, uses) if grid.size else None
        )
        lists = team.gather(self._own.unknowns if self._own else None)
        self._joint = Front([each for each in lists if each is not None], lambda i: ~is_kept[i])
        kept = self._joint.unknowns
        self._order = np.argsort(on_face[kept], kind="stable")
        self._surfaces, self._faces = kept[~on_face[kept]], kept[on_face[kept]]
        self._roles = [each[self._faces] for each in (at_end, field == axial, field == pressure)]
        self._inner_pressures = int(np.sum((field == pressure) & ~on_face & (uses > 0)))

    def _everywhere(self, vector: np.ndarray) -> np.ndarray:
        return np.concatenate(self._numbering.team.gather(vector))

    def waves(
        self,
        matrices: Floats,
        unstable_within: int,
        held: Floats,
        weights: Floats,
        phases: Floats,
        pinned: Floats | None = None,
    ) -> BlochWaves:
        """Those of the matrices of this process's cells, which are spoilt.

        So many modes are unstable within all cells. The unknowns with a value in `held` have a
        support other than the faces'.
        """
        numbering, team, own = self._numbering, self._numbering.team, self._own
        supported, places = np.nonzero(numbering.with_shared(held)[self._of_cells])
        matrices[supported, places, places] = HELD
        blocks = team.gather(team.each(lambda: own.condensed(matrices) if own else None))
        matrix, negative = self._joint.condensed([each for each in blocks if each is not None])
        negative += unstable_within - self._inner_pressures
        block = Block(matrix[self._order][:, self._order], negative)
        weights, pins = (
            self._everywhere(each) for each in (weights, 0 * held if pinned is None else pinned)
        )
        at_end, is_axial, is_pressure = self._roles
        faces = Faces(at_end, is_axial, is_pressure, weights[self._faces], pins[self._faces] > 0)
        return BlochWaves(block, weights[self._surfaces], faces, phases)


def _on_face(numbering: Numbering, slab: Slab, side: Side) -> np.ndarray:
    """By unknown of this process, whether it lies there."""
    dofs = [numbering.on_side(slab, side, field).ravel() for field in range(len(numbering.cells))]
    return numbering.summed(np.concatenate(dofs)) > 0
