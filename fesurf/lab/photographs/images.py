"""The pictures of an image file, or of a folder of such files."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image, UnidentifiedImageError

from fesurf.case.text import read_bytes
from fesurf.errors import InputError, UnusableError
from fesurf.lab.photographs import transfer_curves
from fesurf.lab.photographs.pictures import (
    MAX_FRAMES,
    TIFF_SIGNATURES,
    TOO_LARGE,
    Picture,
    check_size,
    upright,
)
from fesurf.lab.photographs.tiffs import Tiff
from fesurf.lab.photographs.transfer_curves import LINEAR, SRGB, Transfer

MAX_BYTES = 400_000_000
OVERLAY_TITLE = "An outline by fesurf"  # in the file, to tell it from a photograph
_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff")
_ORIENTATION = 274  # a tag of Exif
_PNG_DEPTH = 24  # the byte of the header that holds the bits of a sample


class Frames:
    """The one picture of a file, the pages of a stack, or the files of a folder.

    Each is read when it is asked for. What is wrong with one raises InputError.
    """

    def __init__(self, path: Path) -> None:
        self.path, self._tiff = path, None
        self._files = _images_in(path) if path.is_dir() else []
        self._content = b"" if self._files else read_bytes(path, MAX_BYTES)
        if self._content.startswith(TIFF_SIGNATURES):
            with _reading(str(path)):
                self._tiff = Tiff(self._content)
        if len(self) > MAX_FRAMES:
            raise InputError(f"{path}: has more than the limit of {MAX_FRAMES} frames")

    def __len__(self) -> int:
        return len(self._files) or (len(self._tiff) if self._tiff else 1)

    @property
    def is_series(self) -> bool:
        """Whether it is a folder, or a stack."""
        return bool(self._files) or len(self) > 1

    def file(self, index: int) -> Path:
        """Return the file that holds a frame."""
        return self._files[index] if self._files else self.path

    def place(self, index: int) -> str:
        """Return a frame as a message names it."""
        return (
            f"{self.path}, frame {index + 1}"
            if self._tiff and self.is_series
            else str(self.file(index))
        )

    def __getitem__(self, index: int) -> Picture:
        if self._files:
            if (own := Frames(self._files[index])).is_series:
                raise InputError(f"{own.path}: is a stack itself; give it in place of its folder")
            return own[0]
        with _reading(self.place(index)):
            picture = self._tiff[index] if self._tiff else _read_png_or_jpeg(self._content)
            if not np.isfinite(picture.samples).all():
                raise UnusableError("some of its pixels are not numbers")
            return picture


def _images_in(folder: Path) -> list[Path]:
    """Return the images of a folder, with the numbers in their names rising."""
    try:
        found = [each for each in folder.iterdir() if each.suffix.casefold() in _SUFFIXES]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    found = [f for f in found if f.is_file() and not f.name.startswith(".") and not is_overlay(f)]
    if not found:
        raise InputError(f"{folder}: is a folder with no PNG, JPEG or TIFF image")
    return sorted(found, key=lambda f: re.sub(r"\d+", lambda n: n[0].zfill(20), f.name.casefold()))


def is_overlay(path: Path) -> bool:
    """Return whether a file is fesurf's own picture of an outline."""
    try:
        with Image.open(path, formats=["PNG"]) as image:
            return bool(image.info.get("Title") == OVERLAY_TITLE)
    except (OSError, ValueError, Image.DecompressionBombError):
        return False


@contextmanager
def _reading(place: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of metadata, and of Pillow's own limit
            yield
    except UnidentifiedImageError:
        raise InputError(f"{place}: is no PNG, JPEG or TIFF image that can be read") from None
    except Image.DecompressionBombError:
        raise InputError(f"{place}: {TOO_LARGE}") from None
    except UnusableError as error:
        raise InputError(f"{place}: {error}") from None
    except Exception as error:  # the decoders share no error for a damaged file
        raise InputError(f"{place}: the image is damaged ({error})") from None


def _read_png_or_jpeg(content: bytes) -> Picture:
    image = Image.open(io.BytesIO(content), formats=("PNG", "JPEG"))
    check_size(*image.size)
    bits = 16 if image.format == "PNG" and content[_PNG_DEPTH] == 16 else 8
    if bits == 16:
        import imagecodecs  # Pillow keeps only the upper 8 bits of a colour

        samples = imagecodecs.png_decode(content)
    else:
        samples = np.asarray(image if image.mode == "L" else image.convert("RGB"))
    return Picture(upright(samples, image.getexif().get(_ORIENTATION, 1)), _transfer(image), bits)


def _transfer(image: Image.Image) -> Transfer:
    """Return what the file says, in the order of PNG's standard, or what is usual for it."""
    tags = image.info
    if tags.get("icc_profile") and (named := transfer_curves.of_profile(tags["icc_profile"])):
        return named
    if "srgb" in tags:
        return SRGB
    if tags.get("gamma"):
        return transfer_curves.power(1 / tags["gamma"])
    return replace(LINEAR if image.format == "PNG" else SRGB, assumed=True)
