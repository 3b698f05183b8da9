"""The stability of an axisymmetric body to modes that vary around its axis."""

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from fesurf.arrays import Floats
from fesurf.bodies.elements import energy
from fesurf.bodies.elements.discretization import CellLayout, Sampler, at_vertices
from fesurf.bodies.elements.estimates import Estimator
from fesurf.bodies.elements.model import BodyModel, BodyState
from fesurf.bodies.setup.body import AXIS, AXIS_POINTS, Body
from fesurf.bodies.special_states import BodyPoint, Margin, Search, wrinkling
from fesurf.errors import Failure
from fesurf.mechanics.forms import MODE_AXIAL, MODE_COMPONENTS, MODE_DIFFERENCE, MODE_SUM
from fesurf.mechanics.problem import SecondVariation
from fesurf.mechanics.spaces import Matrix, times
from fesurf.mesh.simplices import cross
from fesurf.numerics.valleys import geometric
from fesurf.solvers.eigenvalues import nearest_zero
from fesurf.solvers.factorization import Factorization, tied
from fesurf.supports import AXIAL, RADIAL, Support
from fesurf.theory.wrinkles import MAX_LOBES

WRINKLES = math.inf  # as an azimuthal number: the limit of short waves
_MAX_AZIMUTHAL = 400
_RATIO, _THOROUGH_RATIO = 1.5, 1.2  # of two azimuthal numbers that are tried
_STRIDE = 8  # of the rows, by default; an examination costs about five steps
_MAX_RELOCATIONS = 30


def ladder(body: Body, is_thorough: bool, lobes: float = 0.0) -> list[float]:
    """Return the azimuthal numbers to try: up to waves as short as the thinnest cell is thick.

    They go on past the `lobes` of wrinkles that are about to set in.
    """
    corners = body.mesh.vertices[body.mesh.cells]
    widths = cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / body.mesh.sizes
    highest = np.clip(2 * np.max(corners[..., RADIAL].max(axis=1) / widths), 4, _MAX_AZIMUTHAL)
    ratio = _THOROUGH_RATIO if is_thorough else _RATIO
    of_wrinkles = [lobes / ratio, lobes, lobes * ratio] * (2 < lobes < MAX_LOBES)
    return [*np.unique(np.append(geometric(1, highest, ratio), of_wrinkles).round())]


class AzimuthalStiffness:
    """The second variations of one state, on the model's mesh. All processes make each call."""

    def __init__(self, model: BodyModel, state: BodyState) -> None:
        self._body, meshed = model.body, model.meshed
        model.equations.load(model.blend([state], np.ones(1)))
        self._variation = SecondVariation(meshed.problem, meshed.layout.cell.degree)
        self._space = space = self._variation.space
        self.layout = CellLayout(model.body, meshed.leaves, meshed.tagged, space)
        self._factors, self._made = Factorization(), list[Matrix]()
        along, across = (
            [h.table for h in self._body.holds if h.axis == a] for a in (AXIAL, RADIAL)
        )
        self._supports = [Support(table, MODE_AXIAL) for table in along]
        self._supports += [Support(table, MODE_DIFFERENCE) for table in across]
        self._supports += [Support(table, MODE_SUM) for table in across if table in along]
        of_moments = energy.moment_supports(self._body)
        fields = {AXIAL: [MODE_AXIAL], RADIAL: [MODE_SUM, MODE_DIFFERENCE]}
        self._moments = [each.term for each in of_moments]
        self._supports += [replace(s, field=f) for s in of_moments for f in fields[s.field]]
        # A support that holds y alone lets the body slide around the axis: there f + g = g − f.
        # It is curved, so a point that slides by g also moves in by g²/2r, against the reaction.
        self._slides = space.on([Support(each, MODE_SUM) for each in across if each not in along])
        r = self.layout.points[..., RADIAL] + model.values(state)[..., RADIAL]
        reactions = meshed.layout.by_cell(meshed.problem.residual())[..., RADIAL]
        softening = np.divide(reactions, 2 * r, out=0 * r, where=r > 0)
        self._curvature = -self.layout.vector(np.dstack([softening] * 2)) * self._slides
        radii = self._body.mesh.vertices[:, RADIAL]
        self._may_shift = not any(
            radii[h.vertices].any() for h in self._body.holds if h.axis == RADIAL
        )
        self._may_tilt = self._may_shift and not any(
            radii[h.vertices].any() for h in self._body.holds
        )
        self._rim = Sampler(self.layout, at_vertices(self._body, radii.argmax(keepdims=True)))

    def _factorize(self, m: float) -> int:
        """Factorize the matrix of one azimuthal number, and count its unstable modes."""
        self._matrix = matrix = self._variation.matrix(m)
        on_axis = (MODE_SUM, MODE_AXIAL) if m == 1 else MODE_COMPONENTS  # only m = 1 moves it
        places = product((AXIS, AXIS_POINTS), on_axis, dict.fromkeys([None, *self._moments]))
        axis = [Support(*each) for each in places]
        is_held = self._space.held([*self._supports, *axis])
        if m == 1:
            pins = np.zeros((1, len(MODE_COMPONENTS)))
            pins[0, [MODE_AXIAL, MODE_DIFFERENCE]] = self._may_tilt, self._shifts_freely(matrix)
            is_held |= self._rim.load(pins) > 0.5
        self._tie = None
        if self._space.comm.total(int(self._slides.sum())):
            partners = np.zeros(self._space.size_with_ghosts, dtype=int)
            partners[self.layout.dofs[MODE_SUM]] = self.layout.dofs[MODE_DIFFERENCE]
            leaders = np.flatnonzero(self._slides & ~is_held)
            self._tie = leaders, partners[leaders]
            self._free()
            self._made = [matrix := tied(matrix, *self._tie, self._curvature)]
        return self._space.unstable_modes(self._factors, matrix, is_held, self.layout.scales)

    def _shifts_freely(self, matrix: Matrix) -> bool:
        """Return whether a sideways shift is allowed, and no term of the user's feels it."""
        shift, total = 1.0 * (self._space.field == MODE_DIFFERENCE), self._space.comm.total
        work = total(shift @ times(matrix, shift))
        return self._may_shift and abs(work) < 1e-9 * total(shift @ self.layout.scales**-2)

    def is_stable(self, m: float) -> bool:
        """Return whether all modes with m waves around the axis are."""
        return self._factorize(m) <= 0

    def softest(self, m: float) -> tuple[float, Floats]:
        """Return the eigenvalue nearest zero, negative if any is unstable, and its mode."""
        sign, layout = 1 if self.is_stable(m) else -1, self.layout
        value, mode = nearest_zero(
            self._factors.solve, layout.weights, layout.chirp, self._matrix.comm
        )
        if self._tie is not None:
            mode[self._tie[1]] = -mode[self._tie[0]]
        return sign * abs(value), mode

    def errors(self, m: float) -> Floats:
        """Return the error of that eigenvalue, by cell."""
        _, mode = self.softest(m)
        forces = times(self._matrix, self.layout.highest_terms(mode)[: len(mode)])
        return self.layout.unresolved_work(mode, forces)

    def amplitudes(self, m: float) -> Floats:
        """Return δx, δr and δθ of that mode, by cell and node."""
        h, total, difference, *_ = np.moveaxis(self.layout.by_cell(self.softest(m)[1]), -1, 0)
        return np.stack([h, (total + difference) / 2, (total - difference) / 2], axis=-1)

    def _free(self) -> None:
        self._factors.close()
        for matrix in self._made:
            matrix.destroy()

    def close(self) -> None:
        """Free PETSc's objects."""
        self._free()
        self._variation.close()


@dataclass
class AzimuthalMonitor:
    """Examines some of the rows that are otherwise stable, and locates the first that is not.

    Those are the first and the last of each run of such rows, and every so many between.

    Attributes:
        is_thorough: Whether it tries more azimuthal numbers.
        stride: The number of rows from one that is examined to the next.
        recent: The rows since the last that was examined, that one first, with their numbers.
        found: The number of the first row past the instability, its point and its azimuthal number.
        is_done: Whether an instability has been found.
        gap: Why it could not be located.
    """

    model: BodyModel
    is_thorough: bool = False
    stride: int = _STRIDE
    recent: list[tuple[int, BodyPoint]] = field(default_factory=list)
    found: tuple[int, BodyPoint, float] | None = None
    is_done: bool = False
    gap: str = ""

    def see(self, row: int, point: BodyPoint, is_stable: bool = False) -> None:
        """Take the next row of a segment, which may be known to be stable."""
        if point.unstable:
            self.end_segment()
        elif not self.is_done:
            self.recent.append((row, point))
            if len(self.recent) > self.stride or (len(self.recent) == 1 and not is_stable):
                self._examine()

    def end_segment(self) -> None:
        """Examine the latest row, which the next will not follow along one stable branch."""
        self.catch_up()
        self.recent = []

    def catch_up(self) -> None:
        """Examine the latest row, if that has not been done."""
        if len(self.recent) > 1:
            self._examine()

    def _unstable(self, point: BodyPoint, numbers: Sequence[float]) -> list[float]:
        """Return those of some azimuthal numbers that have an unstable mode."""
        with closing(AzimuthalStiffness(self.model, point.state)) as modes:
            return [
                m
                for m in numbers
                if not (self._margin(m).value(point) > 0 if m == WRINKLES else modes.is_stable(m))
            ]

    def _margin(self, m: float) -> Margin:
        def value(point: BodyPoint) -> float:
            with closing(AzimuthalStiffness(self.model, point.state)) as modes:
                return modes.softest(m)[0]

        def errors(point: BodyPoint, _: Estimator) -> Floats:
            with closing(AzimuthalStiffness(self.model, point.state)) as modes:
                return modes.errors(m)

        return wrinkling(self.model, True) if m == WRINKLES else Margin(value, errors)

    def _examine(self) -> None:
        rows, body = self.recent, self.model.body
        lobes = self.model.wrinkles(rows[-1][1].state).lobes if body.sheets else 0.0
        numbers = [*ladder(body, self.is_thorough, lobes), WRINKLES]
        self.recent = rows[-1:]
        if not (unstable := self._unstable(rows[-1][1], numbers)):
            return
        low, high = 0, len(rows) - 1
        while high - low > 1:
            if earlier := self._unstable(rows[middle := (low + high) // 2][1], unstable):
                high, unstable = middle, earlier
            else:
                low = middle
        (row, point), m = rows[high], unstable[0]
        self.found, self.recent, self.is_done = (row, point, m), [], True
        if high > 0:
            located = self._first_between(rows[low][1], point, unstable, numbers)
            if isinstance(located, Failure):
                self.gap = located.reason
            else:
                self.found = row, *located

    def _first_between(
        self, first: BodyPoint, second: BodyPoint, unstable: list[float], numbers: list[float]
    ) -> tuple[BodyPoint, float] | Failure:
        """Return the first point that is neutral to any azimuthal mode, and its number."""
        tried, is_resolved = set[float](), False
        for _ in range(_MAX_RELOCATIONS):
            m = unstable[(len(unstable) - 1) // 2]
            search = Search(self.model, self._margin(m))
            root = (
                search.root(first, second)
                if search.margin.value(first) > 0
                else Failure("its mode is not resolved")
            )
            beside = {each for each in (m - 1, m + 1) if 1 <= each < WRINKLES}
            others = sorted({*numbers, *beside, *unstable} - {m} - tried)
            for is_resolved in (False, True):
                root = (
                    search.resolved(root) if is_resolved and not isinstance(root, Failure) else root
                )
                if isinstance(root, Failure):
                    return root
                if unstable := self._unstable(root, others):
                    break
            else:
                assert not isinstance(root, Failure)
                return root, m
            tried |= {m} if is_resolved else set()
            second = root
        return Failure("too many modes turn unstable together")
