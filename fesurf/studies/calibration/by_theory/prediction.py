"""What each specimen would show, from the theory of a long fibre."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.case import Case
from fesurf.errors import SolverError
from fesurf.lab.headings import OF_FIBRES
from fesurf.lab.specimens import Specimens
from fesurf.specimen import Material, Specimen
from fesurf.studies.calibration.experiment import Experiment
from fesurf.theory.fibre import Homogeneous, homogeneous
from fesurf.theory.maxwell import coexistence, polished
from fesurf.theory.start import reached, states_at_start
from fesurf.theory.uniform import uniform
from fesurf.theory.waves import Waves

FORCE, WAVELENGTH = (list(OF_FIBRES).index(name) for name in ("force", "wavelength"))
_GLANCES = 30  # states on the way from the start, among which the long-wave onset is looked for


class Fibres(Experiment):
    """Solid specimens between sliding ends.

    A prediction has one row for each of `OF_FIBRES` and one column for each specimen.
    """

    def __init__(self, case: Case, table: Specimens, keys: Sequence[str]) -> None:
        super().__init__(case, table, keys)
        self._load = self._scaled[0].load  # the others differ from it only in their values
        self._stacked = Material.stacked([s.material for s in self._scaled])
        self._sizes = {
            key: np.array([s.scales.of(self.declared[key].dimension) for s in self._scaled])
            for key in self.keys
        }
        self._phases = np.full((2, len(table.rows)), np.nan)  # the last Maxwell stretches

    def _materials(self, values: Floats) -> tuple[Material, Floats]:
        """Return the stacked materials of all specimens when measured, and their parameter."""
        materials = self._stacked
        for key, value in zip(self.keys, values, strict=True):
            materials = materials.with_value(key, value / self._sizes[key])
        ends = self._stopped(values) / [s.scales.parameter for s in self._scaled]
        if not self._load.varies:
            materials = materials.with_value(self._varied, ends)
        return materials, ends

    def _one(self, materials: Material, ends: Floats, index: int) -> Specimen:
        """Return one specimen, which stops where it is measured."""
        return replace(self._scaled[index], material=materials.picked(index), stops=(ends[index],))

    def theory(self, values: Floats) -> tuple[Floats, np.ndarray]:
        """Return the `statics`, with the wavelength where one has been measured."""
        statics, split = self.statics(values)
        return np.vstack([statics, self.wavelengths(values)]), split

    def may_bead(self, values: Floats) -> bool:
        """Return whether a specimen with a measured wavelength may form beads."""
        materials, ends = self._materials(values)
        for index, *_ in self.alike(self._beads):
            specimen = self._one(materials, ends, index)
            if specimen.load.frees_ends or specimen.load.varies or specimen.dynamics:
                return True  # the way there cannot be told at a glance
            stop = self.case.loading.stop / specimen.scales.parameter
            reach = max(stop, ends[index], key=lambda value: abs(value - specimen.start))
            for parameter in np.linspace(specimen.start, reach, _GLANCES):
                state = homogeneous(specimen.at(parameter), specimen.load.nominal_stretch)
                if state.curvature <= 0 or parameter == reach:
                    break
            if state.modulus < 0:  # or else no wave is weaker than the longest
                cross_section = uniform(specimen, specimen.load.nominal_stretch, parameter)
                if Waves(cross_section).weakest(math.inf)[0] < 0:
                    return True
        return False

    def statics(self, values: Floats) -> tuple[Floats, np.ndarray]:
        """Return uniform states where stable, else Maxwell states; and which are the latter."""
        materials, ends = self._materials(values)
        stretch = self._stretches(materials, ends)
        state = homogeneous(materials, stretch)
        radii, stress = np.array([state.radius] * 2), state.stress.copy()
        split = np.zeros(len(ends), dtype=bool)
        if not self._load.frees_ends:  # or only uniform states are stable
            split = self._given_way(materials, ends, stretch, state)
            phases = self._maxwell(materials, split)
            split &= (phases[0] < stretch) & (stretch < phases[1])
            both = homogeneous(materials, phases)
            radii = np.where(split, both.radius, radii)
            stress = np.where(split, both.stress[0], stress)
        thin, thick = np.sort(radii, axis=0)
        force = math.pi * self.radii**2 * self._moduli * stress
        return np.array([thick - thin, thin * self.radii, thick * self.radii, force]), split

    def _stretches(self, materials: Material, ends: Floats) -> Floats:
        if not self._load.frees_ends:
            return np.array(
                [s.load.stretch_at(end) for s, end in zip(self._scaled, ends, strict=True)]
            )
        stretches, onward = np.full(len(ends), np.nan), self._scaled[0].stop - self._scaled[0].start
        for index, end in enumerate(ends):
            try:
                there = replace(self._one(materials, ends, index), start=end, stops=(end + onward,))
                stretches[index] = reached(there, states_at_start(there)).stretch
            except SolverError:
                continue
        return stretches

    def _given_way(
        self, materials: Material, ends: Floats, stretch: Floats, last: Homogeneous
    ) -> np.ndarray:
        """Return which specimens have met an unstable uniform state, up to the `last`."""
        passed = last
        if self._load.varies:
            way = np.linspace(stretch, [s.start for s in self._scaled], 25)
            passed = homogeneous(materials, way)
        margins = passed.curvature + np.maximum(passed.modulus, 0) * (math.pi / self._lengths) ** 2
        unstable = np.atleast_2d(margins < 0).any(axis=0)
        may_bead = ~unstable & (last.modulus < 0)
        for index in np.flatnonzero(may_bead).tolist():
            cross_section = uniform(self._one(materials, ends, index), stretch[index], ends[index])
            unstable[index] = Waves(cross_section).weakest(self._lengths[index], False)[0] < 0
        return np.asarray(unstable)

    def _maxwell(self, materials: Material, wanted: np.ndarray) -> Floats:
        """Return the Maxwell stretches, from the last ones where Newton's method allows."""
        phases = polished(materials, np.where(wanted, self._phases, np.nan))
        for index in np.flatnonzero(wanted & np.isnan(phases[0])).tolist():
            if (state := coexistence(materials.picked(index))) is not None:
                phases[:, index] = state.stretches
        self._phases = np.where(np.isnan(phases), self._phases, phases)
        return phases

    @property
    def inexact(self) -> list[int]:
        """The specimens for which `statics` is not exact, and has been measured."""
        columns = np.array([self.column(name) for name in OF_FIBRES][:WAVELENGTH])
        static = np.isfinite(columns).any(axis=0)
        may_split = np.isfinite(self._lengths) & (not self._load.frees_ends)
        return list(np.flatnonzero(static & may_split).tolist())
