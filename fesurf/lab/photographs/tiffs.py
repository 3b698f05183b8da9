"""The pictures in a TIFF file, as scientific cameras and their programs write it."""

import io
import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import tifffile

from fesurf.errors import UnusableError
from fesurf.lab.photographs import pixel_sizes, transfer_curves
from fesurf.lab.photographs.pictures import MAX_FRAMES, Picture, check_size, upright
from fesurf.lab.photographs.transfer_curves import LINEAR, SRGB, Transfer

type Page = Any  # of that library

_MAX_BANDS, _MAX_SAMPLES = 8, 400_000_000
_EXIF_SRGB = 1
_KINDS = tifffile.PHOTOMETRIC


class Tiff:
    """The largest pages of a TIFF, which are its frames. A camera may add previews of them."""

    def __init__(self, content: bytes) -> None:
        with _quiet():
            self._file = file = tifffile.TiffFile(io.BytesIO(content))
            self._pages = _main_pages(file)
            first, described = self._pages[0], file.imagej_metadata or {}
            check_size(first.imagewidth, first.imagelength)
            self._pixel = pixel_sizes.of_tiff(file, first)
            axes = dict(zip(file.series[0].axes, file.series[0].shape, strict=True))
        if (bands := first.samplesperpixel) > _MAX_BANDS or (bands := axes.get("C", 1)) > 1:
            raise UnusableError(f"is a stack of {bands} channels; save the one to measure")
        # ImageJ may describe a whole stack on its first page alone.
        self._count = max(len(self._pages) * first.imagedepth, int(described.get("images", 1)))

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: int) -> Picture:
        with _quiet():
            if self._count == len(self._pages):
                samples = (page := self._pages[index]).asarray()
                samples = np.moveaxis(samples, 0, -1) if page.axes.startswith("S") else samples
            else:
                page, samples = self._pages[0], self._stack[index]
            turn = page.tags.valueof(
                "Orientation", self._file.pages.first.tags.valueof("Orientation", 1)
            )
            samples = upright(_shown(page, samples), int(turn))
            bits = 16 if page.photometric == _KINDS.PALETTE else int(np.max(page.bitspersample))
            bits -= samples.dtype.kind == "i"
            return Picture(samples, _transfer(self._pages[0]), bits, self._pixel)

    @cached_property
    def _stack(self) -> np.ndarray:
        page = self._pages[0]
        shape = self._count, page.imagelength, page.imagewidth, page.samplesperpixel
        if math.prod(shape) > _MAX_SAMPLES:
            raise UnusableError("its frames cannot be read one by one; save them as a folder")
        return np.reshape(self._file.series[0].asarray(), shape)


@contextmanager
def _quiet() -> Iterator[None]:
    """Keep the library's complaints about tags that are not needed from the user's log."""
    logger = logging.getLogger("tifffile")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


def _main_pages(file: Any) -> list[Page]:
    pages = [*islice(file.pages, 2 * MAX_FRAMES + 1), *(file.pages.first.pages or ())]
    pages = [page for page in pages if not page.is_mask]
    sizes = [page.imagewidth * page.imagelength for page in pages]
    largest = max(sizes)
    full = [page for page, size in zip(pages, sizes, strict=True) if size == largest]
    return [page for page in full if not page.is_reduced] or full[:1]


def _shown(page: Page, samples: np.ndarray) -> np.ndarray:
    """Return a page's samples by row and column, with more light where they are higher."""
    samples = samples.astype(np.uint8) if samples.dtype == bool else samples
    first = np.atleast_3d(samples)[..., 0]
    if samples.dtype.kind == "c":
        raise UnusableError("its pixels are complex numbers")
    match page.photometric:
        case _KINDS.PALETTE:
            return np.asarray(page.colormap.T[first])
        case _KINDS.MINISWHITE:
            return np.asarray((2**page.bitspersample - 1 if first.dtype.kind == "u" else 0) - first)
        case _KINDS.SEPARATED if samples.dtype.kind == "u" and samples.shape[2:] >= (4,):
            paper = 1 - samples / np.float32(white := np.iinfo(samples.dtype).max)
            return np.asarray(np.round(white * paper[..., :3] * paper[..., 3:4]), samples.dtype)
        case _KINDS.RGB:
            return np.asarray(samples)
        case _KINDS.YCBCR if page.compression in (6, 7):  # JPEG's decoder gives RGB
            return np.asarray(samples)
    return np.asarray(first)


def _transfer(page: Page) -> Transfer:
    profile = page.tags.valueof("InterColorProfile")
    if profile and (named := transfer_curves.of_profile(bytes(profile))):
        return named
    if page.tags.valueof("ExifTag", {}).get("ColorSpace") == _EXIF_SRGB:
        return SRGB
    return replace(LINEAR, assumed=True)
