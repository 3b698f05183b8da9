"""What each specimen would show: quickly from the theory, and exactly from finite elements."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.case import Case, load_case
from fesurf.case.schema import declared_parameters
from fesurf.errors import InputError, SolverError
from fesurf.lab.headings import MEASURES
from fesurf.lab.specimens import Specimens
from fesurf.parallel import Team
from fesurf.results.branch import Branch
from fesurf.specimen import Material, Specimen, scale
from fesurf.studies.run.study import run_on
from fesurf.theory.fibre import homogeneous
from fesurf.theory.maps import widened
from fesurf.theory.maxwell import coexistence, polished
from fesurf.theory.onset import exact_onset
from fesurf.theory.start import reached, stable_path, states_at_start
from fesurf.theory.uniform import uniform
from fesurf.theory.waves import Waves

FORCE, WAVELENGTH = (list(MEASURES).index(name) for name in ("force", "wavelength"))
_GLANCES = 30  # states on the way from the start, among which the long-wave onset is looked for


class Experiment:
    """The specimens of a table under the loading of a case, as functions of the fitted `keys`.

    A prediction has one row for each of `MEASURES` and one column for each specimen.
    """

    def __init__(self, case: Case, table: Specimens, keys: Sequence[str]) -> None:
        self.case, self.keys, self._table = case, list(keys), table
        self._varied = case.varied_key
        self._ends = table.columns.get(self._varied, np.full(len(table.rows), case.loading.stop))
        self._cases = [self._specimen_case(index) for index in range(len(table.rows))]
        self._scaled = [scale(each) for each in self._cases]
        self._load = self._scaled[0].load  # the others differ from it only in their values
        self._stacked = Material.stacked([s.material for s in self._scaled])
        self.radii = np.array([s.scales.length for s in self._scaled])
        self._moduli = np.array([s.scales.stress for s in self._scaled])
        self._lengths = np.array([s.half_length for s in self._scaled])
        self._phases = np.full((2, len(table.rows)), np.nan)  # the last Maxwell stretches
        self._beads = np.flatnonzero(np.isfinite(table.columns.get("wavelength", [np.nan])))

    @property
    def capillary_scale(self) -> float:
        """μA of a typical specimen when measured: the size of a surface modulus that matters."""
        pairs = zip(self._scaled, self._ends, strict=True)
        materials = [specimen.at(end / specimen.scales.parameter) for specimen, end in pairs]
        shear = [each.bulk.shear_modulus for each in materials]
        return float(np.median(self.radii * self._moduli * shear))

    def _specimen_case(self, index: int) -> Case:
        table, case = self._table, self.case
        keys = (key for key in table.keys if key != self._varied)
        values = {key: case.unit(key).written(table.columns[key][index]) for key in keys}
        try:
            return load_case(case, values | {"loading.report": None})
        except InputError as error:
            problems = (
                f"{table.path}, {table.places[index]}: {problem}" for problem in error.problems
            )
            raise InputError(*problems) from None

    def _ended(self, values: Floats) -> Floats:
        """The value of the varied key at which each specimen is measured."""
        if self._varied in self.keys:
            return np.full(len(self._ends), values[self.keys.index(self._varied)])
        return self._ends

    def _materials(self, values: Floats) -> tuple[Material, Floats]:
        """The scaled materials of all specimens when measured, stacked; and their parameter."""
        materials, declared = self._stacked, declared_parameters(self.case)
        for key, value in zip(self.keys, values, strict=True):
            sizes = np.array([s.scales.of(declared[key].dimension) for s in self._scaled])
            materials = materials.with_value(key, value / sizes)
        ends = self._ended(values) / [s.scales.parameter for s in self._scaled]
        if not self._load.varies:
            materials = materials.with_value(self._varied, ends)
        return materials, ends

    def _one(self, materials: Material, ends: Floats, index: int) -> Specimen:
        """One specimen, which stops where it is measured."""
        return replace(self._scaled[index], material=materials.picked(index), stops=(ends[index],))

    def theory(self, values: Floats) -> tuple[Floats, np.ndarray]:
        """The `statics`, with the wavelength at onset where one has been measured."""
        (statics, split), (materials, ends) = self.statics(values), self._materials(values)
        wavelength = np.full(len(ends), np.nan)
        found: dict[Case, float] = {}  # specimens that differ only in their stop share an onset
        for index in self._beads.tolist():
            if self._cases[index] not in found:
                found[self._cases[index]] = self._wavelength(self._one(materials, ends, index))
            wavelength[index] = found[self._cases[index]]
        return np.vstack([statics, wavelength * self.radii]), split

    def specimens(self, values: Floats) -> list[Specimen]:
        """Each one with some values, which stops where it is measured."""
        materials, ends = self._materials(values)
        return [self._one(materials, ends, index) for index in range(len(ends))]

    def may_bead(self, values: Floats) -> bool:
        """Whether a specimen with a measured wavelength may give way to a wave of finite length."""
        materials, ends = self._materials(values)
        for index in {self._cases[i]: i for i in self._beads.tolist()}.values():
            specimen = self._one(materials, ends, index)
            if specimen.load.frees_ends or specimen.load.varies:
                return True  # the way there cannot be told at a glance
            stop = self.case.loading.stop / specimen.scales.parameter
            reach = max(stop, ends[index], key=lambda value: abs(value - specimen.start))
            for parameter in np.linspace(specimen.start, reach, _GLANCES):
                state = homogeneous(specimen.at(parameter), specimen.load.nominal_stretch)
                if state.curvature <= 0 or parameter == reach:
                    break
            if state.modulus < 0:  # or else no wave is weaker than the longest
                section = uniform(specimen, specimen.load.nominal_stretch, parameter)
                if Waves(section).weakest(math.inf)[0] < 0:
                    return True
        return False

    def statics(self, values: Floats) -> tuple[Floats, np.ndarray]:
        """Uniform states where they are stable, else Maxwell states; and which are the latter."""
        materials, ends = self._materials(values)
        stretch = self._stretches(materials, ends)
        state = homogeneous(materials, stretch)
        radii, stress = np.array([state.radius] * 2), state.stress.copy()
        split = np.zeros(len(ends), dtype=bool)
        if not self._load.frees_ends:  # or only uniform states are stable
            split = self._given_way(materials, ends, stretch)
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

    def _given_way(self, materials: Material, ends: Floats, stretch: Floats) -> np.ndarray:
        """Which specimens have met an unstable uniform state."""
        starts = [s.start for s in self._scaled] if self._load.varies else stretch
        passed = np.linspace(stretch, starts, 25 if self._load.varies else 1)
        state = homogeneous(materials, passed)
        margins = state.curvature + np.maximum(state.modulus, 0) * (math.pi / self._lengths) ** 2
        unstable = (margins < 0).any(axis=0)
        may_bead = ~unstable & (state.modulus[0] < 0)
        for index in np.flatnonzero(may_bead).tolist():
            section = uniform(self._one(materials, ends, index), stretch[index], ends[index])
            unstable[index] = Waves(section).weakest(self._lengths[index], False)[0] < 0
        return np.asarray(unstable)

    def _maxwell(self, materials: Material, wanted: np.ndarray) -> Floats:
        """The Maxwell stretches, from the last ones where Newton's method allows."""
        phases = polished(materials, np.where(wanted, self._phases, np.nan))
        for index in np.flatnonzero(wanted & np.isnan(phases[0])).tolist():
            if (state := coexistence(materials.picked(index))) is not None:
                phases[:, index] = state.stretches
        self._phases = np.where(np.isnan(phases), self._phases, phases)
        return phases

    def _wavelength(self, specimen: Specimen) -> float:
        """At the onset of a long specimen, but no more than the longest wave that fits this one."""
        stop = self.case.loading.stop / specimen.scales.parameter
        try:
            path = stable_path(widened(replace(specimen, half_length=math.inf, stops=(stop,)), 3.0))
            onset = exact_onset(path) if path else None
        except SolverError:
            onset = None
        longest = math.pi / min(specimen.half_length, 1e3)
        if onset is None or onset.wrinkles:
            return 2 * math.pi * specimen.load.nominal_stretch / longest
        return float(
            2 * math.pi * onset.point.state.controls.stretch / max(onset.wavenumber, longest)
        )

    def quantization(self, wavelengths: Floats) -> Floats:
        """The standard deviation of a wavelength, from the need to fit whole waves in."""
        stretches = np.array([s.load.nominal_stretch for s in self._scaled])
        spacing = wavelengths**2 / (2 * stretches * self._lengths * self.radii)
        return np.asarray(spacing / math.sqrt(12))

    def elements(self, values: Floats) -> tuple[Floats, list[str]]:
        """The stable states that finite elements reach, and a note on each that they do not.

        What is not computed is NaN: where the theory is exact, it need not be.
        """
        found, notes = np.full((len(MEASURES), len(self._ends)), np.nan), list[str]()
        if self._load.frees_ends:
            return found, notes
        ends, pairs = self._ended(values), zip(self.keys, values, strict=True)
        fitted = {key: self.case.unit(key).written(value) for key, value in pairs}
        # One trace serves all specimens that differ only in their stop.
        for case in dict.fromkeys(self._cases):
            if math.isinf(case.geometry.half_length):
                continue
            group = [index for index, other in enumerate(self._cases) if other == case]
            branch = _traced(load_case(case, fitted), ends[group])
            for index in group:
                if branch is None or not (stable := _stable_rows(branch, ends[index])):
                    notes.append(
                        f"For {self._table.places[index]}, finite elements reach no stable state, "
                        "so its prediction is not confirmed."
                    )
                    continue
                row, beads = branch.row(stable[0]), (branch.outcome.mode or 1) > 1
                names = ("a_min", "a_max") if beads else ("a_center", "a_end")
                thin, thick = sorted(row[name] for name in names)
                radii = thin * self.radii[index], thick * self.radii[index]
                found[:WAVELENGTH, index] = thick - thin, *radii, row["force"]
        return found, notes


def _stable_rows(branch: Branch, parameter: float) -> list[int]:
    there = np.isclose(branch.parameter, parameter, rtol=1e-9, atol=0)
    return [int(row) for row in np.flatnonzero(there & (branch.unstable_modes == 0))]


def _traced(case: Case, ends: Floats) -> Branch | None:
    """The branch through all `ends`, from a start that lies before them and is stable."""
    loading, unit = case.loading, case.unit("loading.stop")
    onward = math.copysign(1, loading.stop - loading.start)
    start = onward * min(onward * loading.start, *(onward * ends))
    stop = onward * max(onward * ends)
    goal = {"loading.stop": unit.written(stop), "loading.report": list(map(unit.written, ends))}
    goal["solver.off_axis"] = "none"  # that is judged once, for the fitted values
    for _ in range(6):
        try:
            moved = load_case(case, goal | {"loading.start": unit.written(start)})
            result = run_on(Team(), moved, model="fe")
            if result.fe.parameter[0] * onward <= min(ends * onward):
                return result.fe
        except (InputError, IndexError):
            pass
        start *= 1.5**-onward
    return None
