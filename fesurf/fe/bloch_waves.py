"""The stability of a row of beads from one half wave.

Every mode of a row of n mirror images is a Bloch wave, whose phase advances by φ = π j / n from
one face of the half wave to the other. At a face, the fields that a mirror leaves alone have the
wave's phase, and the axial displacement is a quarter turn ahead. So the half wave is condensed
once, to its faces and its free surfaces, and each phase is then a small dense problem.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.fe.assembly import AXIAL, PRESSURE, Assembler
from fesurf.fe.meshes import Slab, on_side
from fesurf.numerics.condensation import Block, dissected
from fesurf.specimen.boundary import Side

_FACES: tuple[Side, Side] = ("center", "end")


class _Roles(NamedTuple):
    """By unknown."""

    at_center: np.ndarray
    at_end: np.ndarray
    is_axial: np.ndarray
    is_pressure: np.ndarray
    is_held: np.ndarray  # by the axis or a core
    uses: Integers  # the cells that have it
    weights: Floats  # of the free surfaces, as in the eigenproblem of any state

    def of(self, unknowns: Integers) -> "_Roles":
        return _Roles(*(np.take(each, unknowns) for each in map(np.asarray, self)))

    @property
    def on_face(self) -> np.ndarray:
        return np.asarray(self.at_center | self.at_end)


class BlochWaves:
    """The modes of so many `copies` of the state that is loaded, but for those with φ = 0.

    These are the half wave's own, and the only ones that feel the ends or a fluid's volume.
    """

    def __init__(self, assembler: Assembler, slab: Slab, copies: int) -> None:
        self._roles = roles = _roles(assembler, slab)
        self._phases = np.pi * np.arange(1, copies // 2 + 1) / copies
        is_kept = roles.on_face | (roles.weights > 0)
        team, cells = assembler.team, _cells(assembler, slab, roles.is_held)
        own = team.each(lambda: dissected(cells, is_kept, roles.uses) if cells.size else None)
        whole = Block.sum_of([block for block in team.gather(own) if block is not None])
        self._block = whole.without(~is_kept[whole.unknowns])

    @cached_property
    def unstable(self) -> int:
        """How many are. A stable wave has one negative pivot for each pressure unknown."""
        faces = self._block.without(~self._roles.on_face[self._block.unknowns])
        inner_pressures = int(np.sum(self._roles.is_pressure & ~self._roles.on_face))
        faces, count = Block(faces.unknowns, faces.matrix, faces.negative - inner_pressures), 0
        for phase in self._phases:
            wave = self._wave(faces, phase)
            count += wave.inertia - int(self._roles.is_pressure[wave.unknowns].sum())
        return count

    @cached_property
    def softest(self) -> float:
        """The eigenvalue that is nearest to zero."""
        eigenvalues = []
        for phase in self._phases:
            wave = self._wave(self._block, phase)
            wave = wave.without(self._roles.weights[wave.unknowns] == 0)
            roots = np.sqrt(self._roles.weights[wave.unknowns])
            eigenvalues += np.linalg.eigvalsh(wave.matrix / np.outer(roots, roots)).tolist()
        return float(min(eigenvalues, key=abs))

    def _wave(self, block: Block, phase: float) -> Block:
        """The energy of a wave's real and imaginary parts, which share the unknowns of the faces.

        At φ = π/2 the two part, and only the real one meets the ends of the row.
        """
        roles = self._roles.of(block.unknowns)
        angles = phase * roles.at_end + np.pi / 2 * (roles.is_axial & roles.on_face)
        if np.isclose(phase, np.pi / 2):
            return block.among(np.abs(np.cos(angles)) > 0.5)
        inner = np.flatnonzero(~roles.on_face)  # each has an imaginary part of its own
        listed = np.append(np.arange(len(angles)), inner)
        angles = np.append(angles, np.full(len(inner), np.pi / 2))
        matrix = block.matrix[listed][:, listed] * np.cos(angles[:, None] - angles)
        return Block(block.unknowns[listed], matrix, 2 * block.negative)


def _roles(assembler: Assembler, slab: Slab) -> _Roles:
    def among(dofs: list[Integers]) -> np.ndarray:
        return assembler.summed(np.concatenate([each.ravel() for each in dofs])) > 0

    by_field = list(zip(assembler.cells, assembler.dofs, strict=True))
    center, end = (
        among([on_side(slab, cell, side, dofs) for cell, dofs in by_field]) for side in _FACES
    )
    uses = assembler.summed(assembler.of_cells).astype(int)
    held = among([assembler.held_by(slab, s) for s in assembler.supports if s.side not in _FACES])
    axial, pressure = assembler.field == AXIAL, assembler.field == PRESSURE
    own = center, end, axial, pressure, held, uses, assembler.surface_measure(slab)
    return _Roles(*map(np.concatenate, zip(*assembler.team.gather(own), strict=True)))


def _cells(assembler: Assembler, slab: Slab, is_held: np.ndarray) -> np.ndarray:
    """The stiffness of each of this process's cells, as blocks by column and layer."""
    assert slab.radial is not None
    blocks = [
        Block(unknowns, matrix).among(~is_held[unknowns])
        for cells, matrices in assembler.cell_matrices(guessing=False)
        for unknowns, matrix in zip(
            assembler.numbers[assembler.of_cells[cells]], matrices, strict=True
        )
    ]
    return np.array(blocks).reshape(-1, len(slab.radial) - 1)
