"""What each specimen would show, from the theory of a long fibre."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.errors import SolverError
from fesurf.lab.quantities import OF_FIBRES
from fesurf.specimen import Material, Specimen
from fesurf.studies.calibration.cylinders import Cylinders
from fesurf.theory.fibre import Homogeneous, homogeneous
from fesurf.theory.maxwell import coexistence, polished
from fesurf.theory.start import reached, states_at_start
from fesurf.theory.uniform import uniform
from fesurf.theory.waves import Waves

WAVELENGTH = list(OF_FIBRES).index("wavelength")  # the last measure, and the only one not static
_GLANCES = 30  # states on the way from the start, among which the long-wave onset is looked for


class Fibres:
    """The solid specimens between sliding ends of some rows. An index counts those rows."""

    def __init__(self, experiment: Cylinders, rows: Sequence[int]) -> None:
        self._experiment, self._rows = experiment, list(rows)
        self._scaled = [experiment.scaled[row] for row in rows]
        self._load = self._scaled[0].load  # the others differ from it only in their values
        self._stacked = Material.stacked([s.material for s in self._scaled])
        self._radii, self._moduli, self._parameters, self._lengths = np.transpose(
            [
                (s.scales.length, s.scales.stress, s.scales.parameter, s.half_length)
                for s in self._scaled
            ]
        )
        self._sizes = {
            key: np.array([s.scales.of(experiment.declared[key].dimension) for s in self._scaled])
            for key in experiment.keys
        }
        self._phases = np.full((2, len(rows)), np.nan)  # the last Maxwell stretches

    def _materials(self, values: Floats) -> tuple[Material, Floats]:
        """Return the stacked materials of all specimens when measured, and their parameter."""
        materials, experiment = self._stacked, self._experiment
        for key, value in zip(experiment.keys, values, strict=True):
            materials = materials.with_value(key, value / self._sizes[key])
        ends = experiment.stopped(values)[self._rows] / self._parameters
        if not self._load.varies:
            materials = materials.with_value(experiment.varied, ends)
        return materials, ends

    def _one(self, materials: Material, ends: Floats, index: int) -> Specimen:
        """Return one specimen, which stops where it is measured."""
        return replace(self._scaled[index], material=materials.picked(index), stops=(ends[index],))

    def may_bead(self, values: Floats) -> bool:
        """Return whether a specimen with a measured wavelength may form beads."""
        materials, ends = self._materials(values)
        for row, *_ in self._experiment.alike(self._experiment.beaded):
            index = self._rows.index(row)
            specimen = self._one(materials, ends, index)
            if specimen.load.frees_ends or specimen.load.varies or specimen.dynamics:
                return True  # the way there cannot be told at a glance
            stop = self._experiment.case.loading.stop / specimen.scales.parameter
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
        """Return uniform states where stable, else Maxwell states; and which are the latter.

        Both are by row of the whole table, and the first by measure too.
        """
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
        force, count = math.pi * self._radii**2 * self._moduli * stress, len(self._experiment.stops)
        numbers, has_split = np.full((WAVELENGTH, count), np.nan), np.zeros(count, dtype=bool)
        numbers[:, self._rows] = thick - thin, thin * self._radii, thick * self._radii, force
        has_split[self._rows] = split
        return numbers, has_split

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
