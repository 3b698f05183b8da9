"""The samples of an image, and the light that they stand for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fesurf.errors import UnusableError
from fesurf.lab.photographs.transfer_curves import Transfer

type Brightness = NDArray[np.float32]  # by row and column

MAX_PIXELS, LEAST_SIDE, MAX_FRAMES = 50_000_000, 32, 1000
TOO_LARGE = (
    f"the image is larger than the limit of {MAX_PIXELS // 1_000_000} million pixels; crop it"
)
TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_LUMINANCE = (0.299, 0.587, 0.114)
_DEPTHS = (8, 10, 12, 14, 16, 32)  # of cameras, which may fill only the lower bits of a sample
_FULL = 0.985  # of white: JPEG's ripples, and a black level, leave clipped light just below it
# By Exif's orientation: the quarter turns anticlockwise, and whether to mirror before them.
_UPRIGHT = {2: (0, 1), 3: (2, 0), 4: (2, 1), 5: (1, 1), 6: (3, 0), 7: (3, 1), 8: (1, 0)}


def check_size(width: int, height: int) -> None:
    """Refuse an image before it is decoded."""
    if width * height > MAX_PIXELS:
        raise UnusableError(TOO_LARGE)
    if min(width, height) < LEAST_SIDE:
        raise UnusableError(f"the image is too small, under {LEAST_SIDE} pixels on a side")


def upright(samples: np.ndarray, orientation: int) -> np.ndarray:
    """Return, by row, column and band, a grey or three colours as a viewer shows them."""
    samples = np.atleast_3d(samples)
    samples = samples[..., : 3 if samples.shape[2] >= 3 else 1]
    turns, mirrored = _UPRIGHT.get(orientation, (0, 0))
    return np.rot90(samples[:, :: -1 if mirrored else 1], turns)


@dataclass(frozen=True)
class Picture:
    """The `upright` samples of a file, with its transfer curve and its bits for each sample.

    `pixel` is the width and the height of a pixel in metres, if the file gives those.
    """

    samples: np.ndarray
    transfer: Transfer
    bits: int
    pixel: tuple[float, float] | None = None

    @cached_property
    def white(self) -> float:
        """The value of full light."""
        is_float, largest = self.samples.dtype.kind == "f", float(self.samples.max())
        if not (is_float or self.transfer.assumed):
            return float(2**self.bits - 1)
        whites = [1.0] * is_float + [2.0**depth - 1 for depth in _DEPTHS]
        return next((white for white in whites if largest <= white), largest)

    def light(self, transfer: Transfer) -> Brightness:
        """Return the brightness by a curve, in the units of the file."""
        bands = np.moveaxis(self.samples, -1, 0)
        total = np.zeros(bands.shape[1:], np.float32)
        for band, weight in zip(bands, _LUMINANCE if len(bands) > 1 else [1.0], strict=True):
            total += np.float32(weight) * self._decoded(band, transfer)
        return total

    def _decoded(self, band: np.ndarray, transfer: Transfer) -> np.ndarray:
        if transfer.curve is None:
            return band
        has_table = band.dtype.kind == "u" and band.itemsize <= 2
        values = np.arange(2 ** (8 * band.itemsize)) if has_table else band
        light = (self.white * transfer.curve(values / self.white)).astype(np.float32)
        return np.asarray(light[band] if has_table else light)

    def is_saturated(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return whether some pixels have as much light, in any colour, as the file can hold."""
        level = self.samples[rows, columns].max(axis=-1)
        return np.asarray(level >= _FULL * self.white)
