"""The discrete equilibrium on meshes of one topology and degree."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats
from fesurf.equilibrium.bordering import Bordered, Forcing, Reading
from fesurf.equilibrium.frame import NUDGE, Defects, Frame
from fesurf.errors import BEYOND_LIMIT, StepError
from fesurf.fe.assembly import AXIAL, PRESSURE, RADIAL, Assembler
from fesurf.fe.bloch_waves import BlochWaves, phases
from fesurf.fe.half_waves import FACES, HalfWave
from fesurf.fe.meshes import Recipe
from fesurf.fe.odd_modes import OddModes
from fesurf.fe.solvers import Corrector
from fesurf.fe.states import State
from fesurf.numerics.continuation import Plane
from fesurf.parallel import Team
from fesurf.specimen import Controls, Material, Specimen
from fesurf.specimen.controls import CONTROLS

_MAX_FACTORIZATIONS = 5  # in one correction; beyond that a shorter step is cheaper
_SETTLED = 1e-4  # the error from which the exact Jacobian is the better one
_STALL = 100  # over the tolerance: where neutral modes amplify rounding, no solve does better
_REACH = 0.03  # a factorization at a state this near serves a corrector as well as a new one
_SAME = 1e-12  # the distance between two states that differ by rounding alone
_CLOSE = 1e-3  # an error after which a residual may be nothing but rounding
_ROUNDING = 1e-13  # of a residual, for each unit of stress and of length


class Iterate(NamedTuple):
    """This process's unknowns, and the controls."""

    unknowns: Floats
    controls: Controls


@dataclass(frozen=True)
class _Kept:
    """A factorization, and the state at which it was made. One at a guess is not `exact`."""

    at: Iterate
    bordered: Bordered
    exact: bool


@dataclass(frozen=True)
class _Units:
    """Those of SNES's vector, whose norm is then the root mean square of the relative errors.

    The first process holds the controls, after its unknowns.
    """

    team: Team
    unknowns: Floats
    controls: Controls

    def moved(self, origin: Iterate, distance: Floats) -> Iterate:
        """The iterate at a distance from another."""
        own, rest = np.split(distance, [len(self.unknowns)])
        shift = Controls(*(self.controls.array * self.team.gather(rest)[0]))
        return Iterate(origin.unknowns + self.unknowns * own, origin.controls + shift)

    def distance(self, unknowns: Floats, controls: Controls) -> Floats:
        """A change of both, as SNES's vector."""
        rest = controls.array / self.controls.array if self.team.rank == 0 else np.zeros(0)
        return np.concatenate([unknowns / self.unknowns, rest])


class System:
    """Corrections and linearizations, with the latest factorization kept for reuse."""

    _assembler_type = Assembler

    def __init__(self, team: Team, specimen: Specimen, state: State) -> None:
        self.team, self.specimen = team, specimen
        self._length = state.span
        self.assembler = self._assembler_type(team, specimen, state.slab, state.cell.degree)
        size = self.assembler.size + CONTROLS * (team.rank == 0)
        self._corrector = Corrector(self.assembler.comm, size)
        self.rest_volume = self._volume_at_rest(state) if specimen.fluid.is_present else math.inf
        self._gauges: Floats = np.zeros((0, 0))
        self._edges: Recipe = []
        self._kept: _Kept | None = None
        self._half_wave: HalfWave | None = None
        self._odd_modes: OddModes | None = None

    def adopt(self, frame: Frame) -> None:
        """Go on with other values of the laws, for which the factorization is only a guess."""
        self.specimen = frame.specimen
        if (kept := self._kept) is not None:
            self._kept = _Kept(kept.at, replace(kept.bordered, frame=frame), exact=False)

    def _volume_at_rest(self, state: State) -> float:
        self.assembler.place(state.slab)
        nothing = np.zeros(self.assembler.size)
        self.assembler.load(nothing, Controls(stretch=1.0), self.specimen.material)
        return self.assembler.volume()

    def _excess_volume(self, controls: Controls) -> float:
        """That of the fluid in the state last assembled, over what its controls say."""
        if not self.specimen.fluid.is_present:
            return 0.0
        return self.assembler.volume() / self.rest_volume - controls.volume

    def _gauge_rows(self, state: State) -> Floats:
        """The gauges are 1 + these rows times the unknowns."""
        pairs = zip(self.specimen.section.surfaces, state.lines, strict=True)
        return np.array(
            [
                self.assembler.on_surface(state.slab, surface.side, weights)
                for surface, line in pairs
                for weights in line.own_gauges
            ]
        )

    def _placed(self, state: State) -> Iterate:
        """Move the mesh to that of a state, and return the state's unknowns on it."""
        # Far along a slender fibre, rounding at a front would move it by more than the tolerance.
        Z, _, z, r = state.surfaces[-1]
        steepest = int((np.ptp(r, axis=1) / np.ptp(Z, axis=1).clip(1e-12)).argmax())
        self.assembler.measure_from(z[steepest, 0] - state.controls.stretch * Z[steepest, 0])
        if state.slab.edges != self._edges:
            self._moved_to(state)
        return Iterate(self.assembler.vector(state.values), state.controls)

    def _moved_to(self, state: State) -> None:
        self.assembler.place(state.slab)
        self._edges, self._kept, self._gauges = state.slab.edges, None, self._gauge_rows(state)

    @property
    def _axial_size(self) -> float:
        """The length against which an axial displacement counts."""
        return max(self.specimen.section.least_radius, 0.1 * self._length)

    @property
    def least_stress(self) -> float:
        """That against which the error of any stress counts."""
        return 0.0

    def _residual(self, unknowns: Floats, controls: Controls) -> tuple[Floats, float]:
        """The residual, and the stress N that balances the resultant on the end."""
        return self._residual_of(self.specimen.at(controls.parameter), Iterate(unknowns, controls))

    def _residual_of(self, material: Material, at: Iterate) -> tuple[Floats, float]:
        self.assembler.load(*at, material)
        residual, force = self.assembler.residual()
        return residual, 2 * force / self._length

    def _assembled(self, frame: Frame, at: Iterate, guessing: bool) -> dict[str, Forcing]:
        """Assemble K, and return the derivatives by each control that it holds."""
        nudge, nudged = NUDGE * frame.parameter, None
        if self.specimen.material_varies:
            nudged = self._residual(at.unknowns, at.controls + Controls(parameter=nudge))
        residual, stress = self._residual(*at)
        if not math.isfinite(stress):
            raise StepError(BEYOND_LIMIT)
        other_residual, other_stress = nudged or (residual, stress)
        by_parameter = Forcing((other_residual - residual) / nudge, (other_stress - stress) / nudge)
        coupling, stiffness = self.assembler.jacobian(guessing)
        by_stretch = Forcing(coupling, 2 / self._length * stiffness)
        if not self.specimen.fluid.is_present:
            return {"stretch": by_stretch, "parameter": by_parameter}
        swelling, lengthening = self.assembler.volume_rates()
        return {
            "stretch": by_stretch._replace(volume=lengthening / self.rest_volume),
            "parameter": by_parameter,
            "pressure": Forcing(-swelling, -2 / self._length * lengthening),
        }

    def _factorize(self, frame: Frame, at: Iterate, guessing: bool) -> Bordered:
        self._kept = None
        forcings = self._assembled(frame, at, guessing)
        unstable = self.assembler.unstable_modes(self.assembler.skeleton)
        # The Hessian is symmetric: the reaction changes with x as the residual does with e, and
        # the volume as it does with P.
        by_stretch = forcings["stretch"].residual
        by_pressure = forcings["pressure"].residual if "pressure" in forcings else 0 * by_stretch
        probes = np.vstack(
            [2 / self._length * by_stretch, -by_pressure / self.rest_volume, self._gauges]
        )

        def read(change: Floats) -> Reading:
            reaction, volume, *gauges = self.team.total(probes @ change)
            return Reading(reaction, np.array(gauges), volume)

        bordered = Bordered.of(frame, at.controls, self.assembler.solve, read, forcings, unstable)
        self._kept = _Kept(at, bordered, exact=not guessing)
        return bordered

    def _reusable(self, frame: Frame, at: Iterate, sizes: Floats, reach: float) -> _Kept | None:
        """The kept factorization, if it was made within `reach` of an iterate."""
        kept = self._kept
        if kept is None or kept.bordered.frame != frame:
            return None
        apart = np.abs((at.unknowns - kept.at.unknowns) / sizes).max(initial=0.0)
        moved = np.abs(frame.position(at.controls) - frame.position(kept.at.controls)).max()
        return kept if max(*self.team.gather(apart), moved) < reach else None

    def _sizes(self, state: State) -> Floats:
        """The size against which each unknown's error counts."""
        unit, by_field = self.specimen.section.least_radius, np.ones(4)
        by_field[AXIAL], by_field[RADIAL] = self._axial_size, unit
        pressure = np.abs(state.values[:, :, PRESSURE]).max(initial=1e-9)
        by_field[PRESSURE] = max(self.least_stress, *self.team.gather(pressure))
        return np.asarray(by_field[self.assembler.field])

    def linearized(self, frame: Frame, state: State) -> Bordered:
        """The factorized problem at a state."""
        at = self._placed(state)
        kept = self._reusable(frame, at, self._sizes(state), _SAME)
        if kept is not None and kept.exact:
            return kept.bordered
        return self._factorize(frame, at, guessing=False)

    def bloch_waves(self, frame: Frame, state: State, copies: int) -> BlochWaves:
        """The modes of so many mirror images of a state in a row, but for those of the phase 0.

        These are the half wave's own, and the only ones that feel the ends or a fluid's volume.
        """
        assembler, slab = self.assembler, state.slab
        self.linearized(frame, state)
        weights = assembler.surface_measure(slab)
        self._half_wave = self._half_wave or HalfWave(assembler.interiors, slab, AXIAL, weights)
        held = [assembler.held_by(slab, s) for s in assembler.supports if s.side not in FACES]
        is_held = assembler.summed(np.concatenate(held, axis=None))
        return self._half_wave.waves(assembler.kept_cells, is_held, weights, phases(copies)[1:])

    def unstable_odd_modes(self, frame: Frame, state: State) -> int:
        """How many are unstable in a state and its mirror image in Z = 0."""
        self.linearized(frame, state)
        self._odd_modes = self._odd_modes or OddModes(self.assembler, state.slab)
        return self._odd_modes.unstable()

    def shifts(
        self, frame: Frame, state: State, plane: Plane, materials: Sequence[Material]
    ) -> list[Iterate]:
        """How an equilibrium on `plane` changes, to first order, with each of some like materials.

        Each takes one residual and one solve with the factorization at hand.
        """
        linear, at, found = self.linearized(frame, state), self._placed(state), []
        residual, stress = self._residual(*at)
        for material in materials:
            other_residual, other_stress = self._residual_of(material, at)
            defects = Defects(stress - other_stress, 0.0, 0.0, 0.0, 0.0)
            found.append(Iterate(*linear.correction(residual - other_residual, defects, plane)))
        return found

    def correct(
        self, frame: Frame, guess: State, plane: Plane, tolerance: float
    ) -> tuple[Controls, Floats]:
        """The controls and the values of the equilibrium on `plane`."""
        at, sizes = self._placed(guess), self._sizes(guess)
        kept = self._reusable(frame, at, sizes, _REACH)
        stress, volume = (
            max(1.0, self.least_stress, abs(at.controls.stress)),
            abs(at.controls.volume) or 1.0,
        )
        pressure = max(
            self.specimen.section.thickness, self.least_stress, abs(at.controls.pressure)
        )
        of_controls = Controls(frame.stretch, stress, frame.parameter, volume, pressure)
        units = _Units(self.team, sizes * math.sqrt(self.assembler.total), of_controls)
        previous = best = math.inf  # the first error of the last fresh solve, and the least of any
        for _ in range(_MAX_FACTORIZATIONS):
            fresh = kept is None
            linear = kept.bordered if kept else self._factorize(frame, at, best > _SETTLED)
            step = partial(self._newton_step, linear, plane, units, at, previous < _CLOSE)
            distance, first, best = self._corrector.solve(step, tolerance)
            contracts = first < min(0.5, 2 * previous + _STALL * tolerance)
            if fresh and best > tolerance and not contracts:
                break
            if fresh or best < first or best < tolerance:
                at = units.moved(at, distance)
            if best < tolerance or (fresh and first < _STALL * tolerance):
                return at.controls, self.assembler.by_cell(at.unknowns)
            kept, previous = None, first if fresh else previous
        raise StepError("the corrector does not converge")

    def _newton_step(
        self,
        linear: Bordered,
        plane: Plane,
        units: _Units,
        origin: Iterate,
        close: bool,
        distance: Floats,
    ) -> Floats | None:
        """The correction at a distance from `origin`; None past the limit of a law."""
        unknowns, controls = units.moved(origin, distance)
        residual, stress = self._residual(unknowns, controls)
        gauges = 1 + self.team.total(self._gauges @ unknowns)
        if self.specimen.fluid.is_present and not controls.volume > 0:
            return None
        defects = linear.frame.defects(
            controls, gauges, stress, plane, self._excess_volume(controls)
        )
        if not np.all(np.isfinite(defects)):
            return None
        # Near a bifurcation, K⁻¹ would turn the rounding in the residual into a correction.
        if close:
            largest = max(*self.team.gather(np.abs(residual).max(initial=0)), *np.abs(defects))
            if largest < _ROUNDING * units.controls.stress * max(10.0, self._length):
                return np.zeros_like(distance)
        return units.distance(*linear.correction(residual, defects, plane))

    def destroy(self) -> None:
        """Free PETSc's objects."""
        self._corrector.destroy()
        self.assembler.skeleton.destroy()
        if self._odd_modes is not None:
            self._odd_modes.destroy()
