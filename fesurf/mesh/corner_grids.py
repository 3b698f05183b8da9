"""Rectangles with rings at the rims of their ends, and states moved between such meshes."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.mesh import grading
from fesurf.mesh.local import LocalMesh, Recipe, fetch, structured_mesh, with_faces_as_surface
from fesurf.numerics import polynomials
from fesurf.parallel import Communicator
from fesurf.specimen import Specimen


@dataclass(frozen=True, eq=False)
class CornerGrid:
    """A tensor product whose corner cells are split. Each `level` makes those smaller by a ring."""

    specimen: Specimen
    axial: Floats
    radial: Floats
    level: int
    merged: int = 0  # innermost rings that have been given up

    @property
    def whole(self) -> bool:
        """Whether it runs from Z = −L."""
        return bool(self.axial[0] < 0)

    @cached_property
    def rings(self) -> int:
        """The rings of each corner cell, which are the same at every level that has them."""
        size = self.axial[-1] - self.axial[-2]
        return max(1, grading.rings_within(size, grading.core_size(self.specimen)) - self.merged)

    @property
    def _rims(self) -> list[tuple[int, int]]:
        """For each rim, which axial and which radial edge meet there."""
        last, outermost = len(self.axial) - 1, len(self.radial) - 1
        ends = [last, 0] if self.whole else [last]
        walls = [outermost, 0] if self.radial[0] > 0 else [outermost]
        return list(product(ends, walls))

    @cached_property
    def at_corner(self) -> np.ndarray:
        """By column and layer, whether that rectangle is split."""
        split = np.zeros((len(self.axial) - 1, len(self.radial) - 1), dtype=bool)
        for along, across in self._rims:
            split[max(along - 1, 0), max(across - 1, 0)] = True
        return split

    @cached_property
    def rectangles(self) -> Integers:
        """By cell, the flat index of the rectangle that it is, or is part of."""
        return np.repeat(
            np.arange(self.at_corner.size), 1 + 2 * self.rings * self.at_corner.ravel()
        )

    def local_mesh(self, comm: Communicator) -> "GridMesh":
        """Return this process's cells."""
        plain = structured_mesh(Communicator(), self.axial, self.radial)
        if self.specimen.ends.are_surfaces:
            plain = with_faces_as_surface(plain)
        cells = grading.BlockMesh.of(plain)
        for along, across in self._rims:
            cells = cells.with_rings(self.specimen, along * len(self.radial) + across, self.rings)
        topology = plain.topology, self.rings, self.whole
        own = cells.local_mesh(comm.share(len(cells.points)), topology)
        recipe: Recipe = [self.axial.tolist(), self.radial.tolist(), [self.level, self.merged]]
        return GridMesh(**vars(replace(own, recipe=recipe)), grid=self)

    def locate(self, Z: Floats, R: Floats) -> tuple[Integers, Floats, Floats]:
        """Return the cell that holds each point, and both coordinates in that cell."""
        columns, x = polynomials.find(self.axial, Z)
        layers, y = polynomials.find(self.radial, R)
        rectangles = np.ravel_multi_index((columns, layers), self.at_corner.shape)
        cells, split = np.searchsorted(self.rectangles, rectangles), self.at_corner[columns, layers]
        along = np.where(columns == 0, x, 1 - x)[split]
        across = np.where(layers == len(self.radial) - 2, 1 - y, y)[split]
        children, x[split], y[split] = grading.in_children(along, across, self.rings)
        cells[split] += children
        return cells, x, y


@dataclass(frozen=True, kw_only=True)
class GridMesh(LocalMesh):
    """A process's cells of a `grid`."""

    grid: CornerGrid


def sampled(comm: Communicator, grid: CornerGrid, values: Floats, points: Floats) -> Floats:
    """Return values on a grid, read at some points. A process fetches only what it needs."""
    cells, x, y = grid.locate(*points.reshape(-1, 2).T)
    needed, near = fetch(comm, values, len(grid.rectangles), cells)
    rule = polynomials.basis(round(values.shape[1] ** 0.5) - 1)
    weights = (rule.at(x)[:, :, None] * rule.at(y)[:, None, :]).reshape(-1, 1, values.shape[1])
    return np.reshape(weights @ near[cells - needed.start], (*points.shape[:-1], values.shape[2]))
