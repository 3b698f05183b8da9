"""A body on one mesh: its variational problem, and the linear maps of its unknowns."""

import math
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.bodies.elements import energy
from fesurf.bodies.setup.body import AXIS, AXIS_POINTS, Body
from fesurf.bodies.setup.holds import Hold, rigid_modes
from fesurf.fe.layout import NodalLayout
from fesurf.mechanics.problem import VariationalProblem
from fesurf.mechanics.spaces import FieldSpace
from fesurf.mesh.bisection import Leaves
from fesurf.mesh.cells import ReferenceCell, reference_cell, table
from fesurf.mesh.simplices import barycentric, determinant, quadrature, simplex, unit_vertices
from fesurf.mesh.tagged_leaves import TaggedLeaves
from fesurf.mesh.triangulation import MaterialPoints
from fesurf.parallel import Communicator
from fesurf.supports import RADIAL, Support

_OF_SUM, _OF_SCATTER = 2.0, 3.0  # factors of safety on errors that cancel
_ROUNDING = 1e-10  # of a barycentric coordinate; the deepest cells have nodes at 1e-7


@cache
def _highest_terms(cell: ReferenceCell) -> Floats:
    """Return the map from nodal values to what their interpolant of a degree less leaves out."""
    lower = reference_cell(cell.shape, cell.degree - 1)
    return np.asarray(np.eye(len(cell.nodes)) - table(lower, cell)[0] @ table(cell, lower)[0])


class CellLayout(NodalLayout):
    """A space on a mesh of leaves, with what its solvers and its error indicator need."""

    def __init__(self, body: Body, leaves: Leaves, tagged: TaggedLeaves, space: FieldSpace) -> None:
        super().__init__(space, tagged.cells, simplex(body.mesh.dim, body.case.mesh.degree))
        self.body, self.leaves, self.share = body, leaves, tagged.share
        self._all_dofs = np.hstack(self.dofs)
        self.counts = space.with_ghosts(space.summed(self._all_dofs))  # the cells of each unknown
        self.is_displacement: np.ndarray = space.field < space.components

    def vector(self, values: Floats) -> Floats:
        return super().vector(self.body.skewed(values))

    def by_cell(self, vector: Floats) -> Floats:
        return self.body.skewed(super().by_cell(vector), -1)

    @cached_property
    def points(self) -> Floats:
        """The reference position of each node, by cell."""
        roots, local = (
            self.leaves.root[self.share],
            self.leaves.in_roots(self.cell.nodes, self.share),
        )
        return np.asarray(self.body.mesh.mapped(roots, local)[0])

    def _mean(self, by_cell: Floats) -> Floats:
        """Return, by unknown, the mean of a value over its cells."""
        return self.space.summed(self._all_dofs, by_cell[:, None]) / self.counts[: self.space.size]

    @cached_property
    def at_corner(self) -> np.ndarray:
        """By cell, whether it touches a corner."""
        return np.asarray(self.body.corners.at(self.leaves)[self.share].any(axis=1))

    @cached_property
    def _depths(self) -> Floats:
        """By cell, its volume over its measure in the mesh."""
        return np.asarray(depth_at(self.body, self.leaves.centres[self.share]))

    @cached_property
    def scales(self) -> Floats:
        """The factors that make the pivots of a stiffness matrix alike, in any units."""
        moduli = self.body.moduli[self.body.patch_of_cell[self.leaves.root[self.share]]]
        own = self.leaves.sizes[self.share]
        stiffness = self._mean(moduli * self._depths * own ** (self.body.mesh.dim - 2))
        sizes = self._mean(own)
        of_others = np.where(self.space.is_multiplier, self._mean(moduli), 1.0) / sizes
        return np.asarray(np.where(self.is_displacement, 1.0, of_others) / np.sqrt(stiffness))

    @cached_property
    def weights(self) -> Floats:
        """The weights of a mean square of displacements, to which each root gives the same."""
        shares = self._depths * 0.5 ** self.leaves.depths[self.share]
        weights = self.space.summed(self._all_dofs, shares[:, None]) * self.is_displacement
        return np.asarray(weights / self.space.comm.total(weights.sum()))

    @cached_property
    def chirp(self) -> Floats:
        """A displacement that has some of every mode, whatever the number of processes."""
        places = (self.points - self.body.mesh.vertices.min(axis=0)) / self.body.mesh.extent
        phases = places**2 @ [9, 7, 5][: places.shape[2]] + places[..., 0] * places[..., -1]
        return self.vector(np.cos(phases[..., None] + range(self.space.components)))

    def highest_terms(self, vector: Floats) -> Floats:
        """Return what elements of a degree less could not hold of a vector, with its ghosts.

        A uniform strain or a rotation does not count, since even a curved cell holds it exactly.
        """
        array = self.space.with_ghosts(vector)
        rest = np.zeros_like(array)
        for dofs, cell in zip(self.dofs, self.field_cells, strict=True):
            rest[dofs] = array[dofs] @ _highest_terms(cell).T
        if self.body.mesh.geometry.degree >= self.cell.degree:
            dofs = np.stack(self.dofs[: self.space.components], axis=-1)
            of_shape = _highest_terms(self.cell) @ self.points @ (self._gradients @ array[dofs])
            rest -= self.space.with_ghosts(self.space.summed(dofs, of_shape)) / self.counts
        return rest

    @cached_property
    def _gradients(self) -> Floats:
        """By cell, the map from nodal values to the gradient of their best linear fit."""
        return np.asarray(np.linalg.pinv(self.points - self.points.mean(axis=1, keepdims=True)))

    def unresolved_work(self, vector: Floats, forces: Floats) -> Floats:
        """Return, by cell, the size of the work that some forces do on a vector's highest terms.

        Near a bifurcation, the parts of a 3d mesh's many cells are large and cancel. They are then
        scaled down to their sum and their scatter, apart for the cells at corners and the others.
        """
        parts = self.by_cells(self.highest_terms(vector) * self.space.with_ghosts(forces))
        if self.body.mesh.dim == 2:
            return np.abs(parts)
        kinds = np.array([~self.at_corner, self.at_corner])
        net, gross, squares = self.space.comm.total([parts, np.abs(parts), parts**2] @ kinds.T)
        likely = _OF_SUM * np.abs(net) + _OF_SCATTER * np.sqrt(squares)
        return np.asarray(np.abs(parts) * ((likely / gross.clip(1e-300)).clip(max=1) @ kinds))

    def by_cells(self, array: Floats) -> Floats:
        """Return each cell's share of the sum of a vector with its ghosts."""
        return np.asarray((array / self.counts)[self._all_dofs].sum(axis=1))


def depth_at(body: Body, points: Floats) -> Floats:
    """Return the volume per unit measure of the mesh at some points."""
    return 2 * math.pi * points[..., RADIAL] if body.is_axisymmetric else np.ones(points.shape[:-1])


class Sampler:
    """Evaluates fields at some material points. All processes make each call."""

    def __init__(self, layout: CellLayout, points: MaterialPoints) -> None:
        cells, share = layout.leaves.containing(points), layout.share
        self._layout, self._is_own = layout, (share.start <= cells) & (cells < share.stop)
        own = cells[self._is_own]
        self._basis = layout.leaves.basis_at(layout.cell, own, points.local[self._is_own])
        self._cells = own - share.start

    def of(self, values: Floats) -> Floats:
        """Return values by point and field, from those by cell, node and field."""
        return self._gathered(values[self._cells])

    def displacements(self, vector: Floats) -> Floats:
        """Return the displacement of each point."""
        array, dofs = self._layout.space.with_ghosts(vector), self._layout.dofs
        body = self._layout.body
        nodal = np.dstack([array[each[self._cells]] for each in dofs[: body.mesh.dim]])
        return body.skewed(self._gathered(nodal), -1)

    def _gathered(self, nodal: Floats) -> Floats:
        found = np.zeros((len(self._is_own), nodal.shape[2]))
        found[self._is_own] = (self._basis[:, None] @ nodal)[:, 0]
        return self._layout.space.comm.total(found)

    def load(self, forces: Floats) -> Floats:
        """Return the vector of some forces on the points, by point and component."""
        if skew := self._layout.body.skew:
            forces = forces + np.outer(forces[:, 1], [0, 0, skew])
        dofs = np.array([each[self._cells] for each in self._layout.dofs[: forces.shape[1]]])
        return self._layout.space.summed(dofs, forces[self._is_own].T[..., None] * self._basis)


def at_vertices(body: Body, vertices: Integers) -> MaterialPoints:
    """Return some vertices of the mesh as material points."""
    firsts = [np.argmax(body.mesh.cells == each) for each in vertices]
    cells, places = np.divmod(firsts, body.mesh.dim + 1)
    return MaterialPoints(cells, unit_vertices(body.mesh.dim)[places])


class Discretization:
    """The `problem` of a body on some leaves. All processes make each call."""

    def __init__(self, comm: Communicator, body: Body, leaves: Leaves) -> None:
        self.comm, self.body, self.leaves = comm, body, leaves
        self.tagged = TaggedLeaves(comm, leaves, body.tags)
        self._on_axis = [Support(AXIS, RADIAL), Support(AXIS_POINTS, RADIAL)] * body.is_axisymmetric
        supports = [*self._on_axis, *(Support(hold.table, hold.axis) for hold in body.holds)]
        supports += (of_moments := energy.moment_supports(body))
        supports += [replace(axis, term=each.term) for each in of_moments for axis in self._on_axis]
        terms, lenders = energy.terms(body, body.ramp.origin, body.moduli), energy.lenders(body)
        degree = body.case.mesh.degree
        self.problem = VariationalProblem(
            self.tagged.data, body.kinematics, terms, supports, degree, lenders, body.skew
        )
        self.space = self.problem.space
        self.layout = CellLayout(body, leaves, self.tagged, self.space)
        self.patch_of_cell: Integers = body.patch_of_cell[leaves.root[self.tagged.share]]

    @cached_property
    def shapes(self) -> dict[Hold, Floats]:
        """The vector that moves each hold by 1. Holds that meet share their common unknowns.

        None has a radial unknown on the axis, where a reaction would be that of a line.
        """
        marks = {}
        for hold, (ceded, _) in self.body.junctions.items():
            is_others = self.space.on(self._on_axis) | self._in_common(hold, ceded)
            marks[hold] = self.space.on([Support(hold.table, hold.axis)]) & ~is_others
        counts = np.maximum(1, sum(marks.values(), np.zeros(self.space.size)))
        return {hold: mark / counts for hold, mark in marks.items()}

    @cached_property
    def junctions(self) -> dict[Hold, Floats]:
        """For each hold that meets another, the part of its shape at the nodes where it does."""
        shared = {h: each.shared for h, each in self.body.junctions.items() if len(each.shared)}
        halves = {hold: shape * (shape < 1) for hold, shape in self.shapes.items()}
        return {h: halves[h] * self._in_common(h, vertices) for h, vertices in shared.items()}

    def _in_common(self, hold: Hold, vertices: Integers) -> np.ndarray:
        """Return, by unknown, whether another hold has it too, at or next to some vertices."""
        if not len(vertices):
            return np.zeros(self.space.size, dtype=bool)
        others = (each for each in self.body.holds if each is not hold and each.axis == hold.axis)
        is_held = self.space.on([Support(each.table, each.axis) for each in others])
        return np.asarray(is_held & (self._hats(vertices, hold.axis) > _ROUNDING))

    def _hats(self, vertices: Integers, axis: int) -> Floats:
        """Return the displacement that is linear in each root, and 1 at only some vertices."""
        leaves, share = self.leaves, self.tagged.share
        is_chosen = np.isin(self.body.mesh.cells[leaves.root[share]], vertices)
        weights = barycentric(leaves.in_roots(self.layout.cell.nodes, share))
        hats = weights @ is_chosen[..., None] * np.eye(self.body.mesh.dim)[axis]
        return self.layout.vector(self.body.skewed(hats, -1))

    def pressure_fields(self) -> Integers:
        """Return the field of each patch's pressure. Its dilation, if it has one, is the next."""
        return np.array([self.space.first_fields[index] for index in range(len(self.body.patches))])

    def pins(self) -> list[Floats]:
        """Return unit vectors of free unknowns, which together stop every rigid motion."""
        vertices, dim = self.body.mesh.vertices, self.body.mesh.dim
        ends = [vertices[:, np.ptp(vertices, axis=0).argmax()].argmin()]
        arms = vertices - vertices[ends[0]]
        for _ in range(dim - 1 if np.abs(self.body.free_motions[:, dim:]).max() > 1e-6 else 0):
            ends.append(np.linalg.norm(arms, axis=1).argmax())  # the furthest from those so far
            arms = arms - np.outer(arms @ (last := arms[ends[-1]]), last / (last @ last))
        pins = (
            1.0 * (self._hats(np.array([end]), axis) > 1 - _ROUNDING) * ~self.problem.is_held
            for end in ends
            for axis in range(1 if self.body.is_axisymmetric else dim)
        )
        return [pin for pin in pins if self.comm.total(pin.sum())]

    def rigid(self, motion: Floats, fields: Floats | None = None) -> Floats:
        """Return the vector of a rigid motion of the mesh, or of the state with some `fields`."""
        mesh, points = self.body.mesh, self.layout.points
        if fields is not None:
            points = points + self.layout.by_cell(fields)[..., : mesh.dim]
        return self.layout.vector(np.tensordot(motion, rigid_modes(mesh, points), 1))

    def mean_along(self, motion: Floats) -> Floats:
        """Return the row that integrates the part of a displacement along a rigid motion."""
        leaves, share, cell = self.leaves, self.tagged.share, self.layout.cell
        local, weights = quadrature(self.body.mesh.dim, 2 * cell.degree + 2)
        points, *slopes = self.body.mesh.mapped(leaves.root[share], leaves.in_roots(local, share))
        volumes = (
            weights
            * determinant(np.array(slopes))
            * depth_at(self.body, points)
            * 0.5 ** leaves.depths[share, None]
        )
        moves = np.tensordot(motion, rigid_modes(self.body.mesh, points), 1)
        moments = np.einsum("cq,cqa,qn->acn", volumes, moves, cell.values_at(local))
        row = self.space.summed(np.array(self.layout.dofs[: len(moments)]), moments)
        return row / self.comm.total(float(volumes.sum()))
