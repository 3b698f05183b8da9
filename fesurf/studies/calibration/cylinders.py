"""An experiment on plain cylinders, each of which keeps the scales of the first guess."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.case import BodyCase, Case
from fesurf.errors import InputError
from fesurf.specimen import Specimen, scale
from fesurf.studies.calibration.experiment import Experiment


class Cylinders(Experiment):
    """Specimens that the theory and the finite elements of a [geometry] cover.

    Attributes:
        scaled: The specimen of each row, with the values of the first guess.
        beaded: The rows that have a wavelength.
    """

    def _set_up(self, case: Case | BodyCase, keys: Sequence[str]) -> None:
        super()._set_up(case, keys)
        self.scaled = self.by_group(lambda row: scale(self.cases[row]))
        self.lengths = np.array([each.scales.length for each in self.scaled])
        self.beaded: list[int] = np.flatnonzero(self.column("wavelength") > 0).tolist()
        some = range(0, len(self.stops), 1 + len(self.stops) // 500)
        moduli = [self._modulus_when_measured(row) * self.lengths[row] for row in some]
        self.modulus = float(np.median(moduli) / np.median(self.lengths))

    def _modulus_when_measured(self, row: int) -> float:
        specimen = self.scaled[row]
        material = specimen.at(self.stops[row] / specimen.scales.parameter)
        return float(material.bulk.shear_modulus * specimen.scales.stress)

    @property
    def has_theory(self) -> bool:
        """Whether they are solid fibres between sliding ends, and have no outlines."""
        first = self.scaled[0]
        is_fibre = first.cross_section.is_homogeneous and first.ends.are_symmetry_planes
        return is_fibre and self.case.mesh.file is None and not self.table.outlines

    def require_possible(self) -> None:
        table, measures = self.table, set(self.table.measures)
        is_endless = any(math.isinf(each.half_length) for each in self.scaled)
        if is_endless and not self.has_theory and (table.outlines or measures - {"wavelength"}):
            raise InputError(
                "geometry.half_length = inf: outlines and layers are fitted by finite elements, "
                "which need a finite length"
            )
        if "wavelength" in measures and self.case.mesh.file is not None:
            raise InputError("a wavelength is that of a cylinder: remove mesh.file, or that column")

    def specimen(self, values: Floats, row: int) -> Specimen:
        """Return a specimen with some values, which stops where it is measured."""
        scaled = self.scaled[row]
        material, end = scaled.material, self.stopped(values)[row] / scaled.scales.parameter
        for key, value in zip(self.keys, values, strict=True):
            material = material.with_value(
                key, value / scaled.scales.of(self.declared[key].dimension)
            )
        return replace(scaled, material=material, stops=(float(end),))

    def loaded(self, values: Floats, row: int) -> Specimen:
        """Return a specimen with some values, which is loaded as far as the case says."""
        return replace(self.specimen(values, row), stops=self.scaled[row].stops)

    @property
    def quantization(self) -> Floats:
        """The standard deviation of each wavelength, from the need to fit whole waves in."""
        halves = np.array([each.load.nominal_stretch * each.half_length for each in self.scaled])
        spacing = self.column("wavelength") ** 2 / (2 * halves * self.lengths)
        return np.asarray(spacing / math.sqrt(12))
