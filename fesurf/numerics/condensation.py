"""Dense symmetric blocks of a large matrix, from which unknowns are eliminated."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from fesurf.arrays import Floats, Integers
from fesurf.errors import StepError

_LEAF = 2  # blocks that are summed at once
_WORKSPACE = 64  # for each row, with which LAPACK works in blocks


class Factors:
    """The LDLᵀ factors of a symmetric matrix, and its `response` to some columns of loads."""

    def __init__(self, matrix: Floats, loads: Floats | None = None) -> None:
        loads = np.zeros((len(matrix), 1)) if loads is None else loads
        self._factors, self._pivots, response, failure = lapack.dsysv(
            matrix.T, loads, lower=True, lwork=_WORKSPACE * len(matrix)
        )
        if failure:
            raise StepError("the linearized problem is singular")
        self.response: Floats = response

    @property
    def negative(self) -> int:
        """The number of negative eigenvalues. Each 2 × 2 pivot of Bunch and Kaufman has one."""
        is_single = self._pivots > 0
        singles = np.count_nonzero(self._factors.diagonal()[is_single] < 0)
        return int(singles + np.count_nonzero(~is_single) // 2)

    def solve(self, loads: Floats) -> Floats:
        """The response to further loads."""
        return np.asarray(lapack.dsytrs(self._factors, self._pivots, loads, lower=True)[0])


class Block(NamedTuple):
    """A matrix among some unknowns, and the negative pivots of those that it no longer has."""

    matrix: Floats
    negative: int = 0

    def without(self, count: int) -> tuple["Block", Factors]:
        """Its Schur complement without the first so many unknowns, and the factors of those."""
        inner, outer = slice(count), slice(count, None)
        coupling = self.matrix[outer, inner]
        factors = Factors(self.matrix[inner, inner], coupling.T)
        rest = self.matrix[outer, outer] - coupling @ factors.response
        return Block(rest, self.negative + factors.negative), factors


class Front:
    """The plan to sum blocks among some lists of unknowns, and to eliminate the inner ones."""

    def __init__(
        self, lists: Sequence[Integers], is_inner: Callable[[Integers], np.ndarray]
    ) -> None:
        unknowns = np.unique(np.concatenate(lists))
        goes = is_inner(unknowns)
        place = np.argsort(~goes, kind="stable").argsort()  # the inner ones come first
        self._places = [place[np.searchsorted(unknowns, listed)] for listed in lists]
        self._size, self._inner = len(unknowns), int(goes.sum())
        self.unknowns: Integers = unknowns[~goes]  # those that are left

    def condensed(self, blocks: Sequence[Block]) -> Block:
        """The block that is left of some."""
        matrix = np.zeros((self._size, self._size))
        for block, places in zip(blocks, self._places, strict=True):
            entries = (self._size * places[:, None] + places).ravel()
            np.add.at(matrix.ravel(), entries, block.matrix.ravel())
        whole = Block(matrix, sum(block.negative for block in blocks))
        return whole.without(self._inner)[0] if self._inner else whole


class Dissection:
    """The plan to sum a `grid` of cells, without the unknowns that are theirs alone and not kept.

    `of_cells` has the unknowns of each cell, and `uses` the number of cells, here or elsewhere,
    that have each unknown. The grid is halved again and again across its longer side, which keeps
    every dense matrix small.
    """

    def __init__(
        self, grid: Integers, of_cells: Integers, is_kept: np.ndarray, uses: Integers
    ) -> None:
        self._cells = grid.ravel()
        self._halves = []
        if grid.size > _LEAF:
            halves = np.array_split(grid, 2, axis=int(np.argmax(grid.shape)))
            self._halves = [Dissection(half, of_cells, is_kept, uses) for half in halves]
        lists = [half.unknowns for half in self._halves] or list(of_cells[self._cells])
        uses_here = np.bincount(of_cells[self._cells].ravel())
        self._front = Front(lists, lambda each: (uses_here[each] == uses[each]) & ~is_kept[each])
        self.unknowns: Integers = self._front.unknowns

    def condensed(self, matrices: Floats) -> Block:
        """The block that is left of the matrices of all cells."""
        parts = [half.condensed(matrices) for half in self._halves]
        return self._front.condensed(parts or [Block(matrices[cell]) for cell in self._cells])
