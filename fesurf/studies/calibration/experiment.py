"""The specimens of a table under the loading of a case, as functions of the fitted values."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.case import Case, load_case
from fesurf.case.schema import declared_parameters
from fesurf.errors import InputError
from fesurf.lab.specimens import Specimens
from fesurf.specimen import Specimen, scale
from fesurf.studies.calibration.wavelengths import wavelength


class Experiment:
    """Each specimen keeps the scales of the first guess, whatever the values of the `keys`."""

    def __init__(self, case: Case, table: Specimens, keys: Sequence[str]) -> None:
        self.case, self.keys, self.table = case, list(keys), table
        self.declared = declared_parameters(case)
        self._varied = case.varied_key
        self._stops = table.columns.get(self._varied, np.full(len(table.rows), case.loading.stop))
        self.cases = [self._specimen_case(index) for index in range(len(table.rows))]
        self._scaled = [scale(each) for each in self.cases]
        self.ends = self._scaled[0].ends
        self.radii = np.array([s.scales.length for s in self._scaled])
        self._moduli = np.array([s.scales.stress for s in self._scaled])
        self._lengths = np.array([s.half_length for s in self._scaled])
        self._beads: list[int] = np.flatnonzero(self.column("wavelength") > 0).tolist()

    def _specimen_case(self, index: int) -> Case:
        table, case = self.table, self.case
        keys = (key for key in table.keys if key != self._varied)
        values = {key: case.unit(key).written(table.columns[key][index]) for key in keys}
        try:
            return load_case(case, values | {"loading.report": None})
        except InputError as error:
            problems = (
                f"{table.path}, {table.places[index]}: {problem}" for problem in error.problems
            )
            raise InputError(*problems) from None

    def column(self, name: str) -> Floats:
        """Return a column of the table, with NaN for all that it lacks."""
        return self.table.columns.get(name, np.full(len(self._stops), np.nan))

    def alike(self, indices: Sequence[int]) -> list[list[int]]:
        """Group specimens that differ only in their stop, so that one trace serves each."""
        cases = dict.fromkeys(self.cases[index] for index in indices)
        return [[index for index in indices if self.cases[index] == case] for case in cases]

    @property
    def capillary_scale(self) -> float:
        """μA of a typical specimen when measured: the size of a surface modulus that matters."""
        pairs = zip(self._scaled, self._stops, strict=True)
        materials = [specimen.at(end / specimen.scales.parameter) for specimen, end in pairs]
        shear = [each.bulk.shear_modulus for each in materials]
        return float(np.median(self.radii * self._moduli * shear))

    def _stopped(self, values: Floats) -> Floats:
        """Return the value of the varied key at which each specimen is measured."""
        if self._varied in self.keys:
            return np.full(len(self._stops), values[self.keys.index(self._varied)])
        return self._stops

    def specimen(self, values: Floats, index: int) -> Specimen:
        """Return a specimen with some values, which stops where it is measured."""
        scaled = self._scaled[index]
        material, end = scaled.material, self._stopped(values)[index] / scaled.scales.parameter
        for key, value in zip(self.keys, values, strict=True):
            material = material.with_value(
                key, value / scaled.scales.of(self.declared[key].dimension)
            )
        return replace(scaled, material=material, stops=(float(end),))

    def loaded(self, values: Floats, index: int) -> Specimen:
        """Return a specimen with some values, which is loaded as far as the case says."""
        return replace(self.specimen(values, index), stops=self._scaled[index].stops)

    def wavelengths(self, values: Floats) -> Floats:
        """Return the predicted wavelength of each specimen on which one has been measured."""
        found = np.full(len(self._stops), np.nan)
        if self.case.dynamics is None:  # specimens that differ only in their stop share an onset
            for group in self.alike(self._beads):
                found[group] = wavelength(self.loaded(values, group[0]))
        else:
            found[self._beads] = [wavelength(self.specimen(values, i)) for i in self._beads]
        return np.asarray(found * self.radii)

    def quantization(self, wavelengths: Floats) -> Floats:
        """Return the standard deviation of a wavelength, from the need to fit whole waves in."""
        stretches = np.array([s.load.nominal_stretch for s in self._scaled])
        spacing = wavelengths**2 / (2 * stretches * self._lengths * self.radii)
        return np.asarray(spacing / math.sqrt(12))
