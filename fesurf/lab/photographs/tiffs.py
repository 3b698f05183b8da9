"""The picture in a TIFF file, as scientific cameras and their programs write it."""

import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import tifffile

from fesurf.errors import UnusableError
from fesurf.lab.photographs import transfer_curves
from fesurf.lab.photographs.pictures import Picture, check_size, upright
from fesurf.lab.photographs.transfer_curves import LINEAR, SRGB, Transfer

type Page = Any  # of that library

_MAX_BANDS = 8
_EXIF_SRGB = 1
_KINDS = tifffile.PHOTOMETRIC


def read_tiff(content: bytes) -> Picture:
    """Return the largest page of a TIFF. A camera may put a preview before it, or after it."""
    with _quiet(), tifffile.TiffFile(io.BytesIO(content)) as file:
        page = _main_page(file)
        check_size(page.imagewidth, page.imagelength)
        if page.samplesperpixel > _MAX_BANDS:
            raise _stack(page.samplesperpixel)
        orientation = page.tags.valueof(
            "Orientation", file.pages.first.tags.valueof("Orientation", 1)
        )
        samples = upright(_shown(page), int(orientation))
        bits = 16 if page.photometric == _KINDS.PALETTE else int(np.max(page.bitspersample))
        return Picture(samples, _transfer(page), bits - (samples.dtype.kind == "i"))


@contextmanager
def _quiet() -> Iterator[None]:
    """Keep the library's complaints about tags that are not needed from the user's log."""
    logger = logging.getLogger("tifffile")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


def _main_page(file: Any) -> Page:
    pages = [*file.pages, *(file.pages.first.pages or ())]
    pages = [page for page in pages if not page.is_mask]
    sizes = [page.imagewidth * page.imagelength for page in pages]
    largest = max(sizes)
    full = [page for page, size in zip(pages, sizes, strict=True) if size == largest]
    full = [page for page in full if not page.is_reduced] or full[:1]
    # ImageJ may describe a whole stack on its first page alone.
    count = max(len(full) * full[0].imagedepth, (file.imagej_metadata or {}).get("images", 1))
    if count > 1:
        raise _stack(count)
    return full[0]


def _stack(count: int) -> UnusableError:
    return UnusableError(f"is a stack of {count} images; save the one to measure")


def _shown(page: Page) -> np.ndarray:
    """Return a page's samples by row and column, with more light where they are higher."""
    samples = page.asarray()
    samples = np.moveaxis(samples, 0, -1) if page.axes.startswith("S") else samples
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
