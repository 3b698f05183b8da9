"""Where a specimen leaves its axial symmetry, and in which mode."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.results.display import Display
from fesurf.results.fluid import MayBeFilled

AXISYMMETRIC = ("neck", "bulge", "beads")


def kind_of(azimuthal: float) -> tuple[str, int | None]:
    """Return the kind of a non-axisymmetric wave, and its m; the short-wave limit has none."""
    if math.isinf(azimuthal):
        return "wrinkles", None
    return "buckling" if azimuthal == 1 else "out-of-round", round(azimuthal)


def in_words(kind: str, azimuthal: int | None) -> str:
    """Return what a specimen does in an instability of some kind."""
    if kind == "out-of-round":
        return "becomes oval" if azimuthal == 2 else f"forms {azimuthal} lobes"
    return {"buckling": "buckles sideways", "neck": "necks", "bulge": "bulges"}.get(kind, kind)


@dataclass(frozen=True)
class OffAxis(MayBeFilled):
    """A state that is neutral to an azimuthal mode. It lies just before `row`, or on it.

    `kind` is "buckling", "out-of-round" or "wrinkles"; those have no `azimuthal` wavenumber.
    Wrinkles that bending gives a length, though too short for the mesh, have a deformed
    `wavelength`.
    """

    parameter: float
    azimuthal: int | None
    kind: str
    stretch: float | None  # a [body] has neither
    stress: float | None
    row: int
    error_estimate: float
    wavelength: float | None = None

    @property
    def words(self) -> str:
        """What the specimen does there."""
        return in_words(self.kind, self.azimuthal)

    def described(self, display: Display) -> str:
        """Return the `words`, with any wavelength."""
        if self.wavelength is None:
            return self.words
        return (
            f"{self.words} with a deformed wavelength of {display.length.show(self.wavelength, 3)}"
        )

    def as_opening(self, display: Display) -> str:
        """Return a sentence on it, if it is where an unstable start becomes stable."""
        return (
            f"At the start the specimen {self.words}; it is stable to non-axisymmetric modes "
            f"only from {display.at(self.parameter)} on"
        )


@dataclass(frozen=True)
class Examination:
    """What else the search for azimuthal modes has found, and how long it took.

    A start that is unstable becomes stable at `stable_from`. A bare surface may crease from the
    parameter `crease_from` on. `gap` says why some rows were left out, if they were.
    """

    seconds: float = 0.0
    stable_from: OffAxis | None = None
    crease_from: float | None = None
    gap: str = ""


@dataclass(frozen=True)
class CriticalMode:
    """A neutral mode on the deformed meridian section, over its whole length or a `piece` of it.

    The amplitudes are those of δz and δr, which go as cos mΘ, and of δθ, which goes as sin mΘ. The
    mode of a 3d body is on its tetrahedra, with the components x, y and z.
    """

    azimuthal: int
    points: Floats  # z and r
    cells: Integers
    amplitudes: Floats  # by point
    piece: str = ""  # which part of the specimen this is, if not all
    wavenumber: float | None = None  # the mean along surfaces that bend, per reference length

    def scaled(self, length: float) -> "CriticalMode":
        """Return the mode on a body so many times as large."""
        wavenumber = self.wavenumber and self.wavenumber / length
        return replace(self, points=self.points * length, wavenumber=wavenumber)

    def with_image(self, is_odd: bool = False) -> "CriticalMode":
        """Return a mode of the half z ≥ 0 with its mirror image, or with the negative of that."""
        flipped = self.amplitudes * [-1, 1, 1] * (-1 if is_odd else 1)
        return replace(
            self,
            points=np.vstack([self.points, self.points * [-1, 1]]),
            cells=np.vstack([self.cells, self.cells[:, ::-1] + len(self.points)]),
            amplitudes=np.vstack([self.amplitudes, flipped]),
        )
