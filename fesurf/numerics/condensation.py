"""Dense symmetric blocks of a large matrix, from which unknowns are eliminated."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from fesurf.arrays import Floats, Integers
from fesurf.errors import StepError

_LEAF = 3  # blocks that are summed at once
_WORKSPACE = 64  # for each row, with which LAPACK works in blocks


@dataclass(frozen=True)
class Block:
    """A matrix among some unknowns, and the negative pivots of those that it no longer has."""

    unknowns: Integers  # their numbers
    matrix: Floats
    negative: int = 0

    @classmethod
    def sum_of(cls, blocks: Sequence["Block"]) -> "Block":
        """The sum of some."""
        unknowns = np.unique(np.concatenate([block.unknowns for block in blocks]))
        matrix = np.zeros((len(unknowns), len(unknowns)))
        for block in blocks:
            places = np.searchsorted(unknowns, block.unknowns)
            entries = (len(unknowns) * places[:, None] + places).ravel()
            np.add.at(matrix.ravel(), entries, block.matrix.ravel())
        return cls(unknowns, matrix, sum(block.negative for block in blocks))

    def among(self, moving: np.ndarray) -> "Block":
        """The same with only the marked unknowns, and the others held at zero."""
        if moving.all():
            return self
        return Block(self.unknowns[moving], _part(self.matrix, moving, moving), self.negative)

    def without(self, inner: np.ndarray) -> "Block":
        """Its Schur complement, once the unknowns that are marked have found their equilibrium."""
        if not inner.any():
            return self
        own, outer = _part(self.matrix, inner, inner), ~inner
        coupling = _part(self.matrix, outer, inner).T  # by columns, as LAPACK wants it
        loads = coupling if outer.any() else np.zeros((len(own), 1))
        factors, pivots, response, failure = lapack.dsysv(
            own.T, loads, lower=True, lwork=_WORKSPACE * len(own)
        )
        if failure:
            raise StepError("the linearized problem is singular")
        # Each 2 × 2 pivot of Bunch and Kaufman has one eigenvalue of either sign.
        negative = np.sum(factors.diagonal()[pivots > 0] < 0) + np.sum(pivots < 0) // 2
        rest = _part(self.matrix, outer, outer) - coupling.T @ response[:, : coupling.shape[1]]
        return Block(self.unknowns[outer], rest, self.negative + int(negative))

    @property
    def inertia(self) -> int:
        """The number of negative eigenvalues of all that it stands for."""
        return self.without(np.ones(len(self.unknowns), dtype=bool)).negative


def _part(matrix: Floats, rows: np.ndarray, columns: np.ndarray) -> Floats:
    return matrix.compress(rows, axis=0).compress(columns, axis=1)


def dissected(grid: np.ndarray, is_kept: np.ndarray, uses: Integers) -> Block:
    """The sum of a grid of blocks, without the unknowns that are theirs alone and not kept.

    `uses` is the number of blocks, here or elsewhere, that have each unknown. The grid is halved
    again and again across its longer side, which keeps every dense matrix small.
    """
    parts = list(grid.flat)
    if grid.size > _LEAF:
        halves = np.array_split(grid, 2, axis=int(np.argmax(grid.shape)))
        parts = [dissected(half, is_kept, uses) for half in halves]
    whole = Block.sum_of(parts)
    here = np.bincount(np.concatenate([block.unknowns for block in grid.flat]))[whole.unknowns]
    return whole.without((here == uses[whole.unknowns]) & ~is_kept[whole.unknowns])
