"""An image file as a picture."""

import io
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image, UnidentifiedImageError

from fesurf.case.text import read_bytes
from fesurf.errors import InputError, UnusableError
from fesurf.lab.photographs import tiffs, transfer_curves
from fesurf.lab.photographs.pictures import TIFF_SIGNATURES, TOO_LARGE, Picture, check_size, upright
from fesurf.lab.photographs.transfer_curves import LINEAR, SRGB, Transfer

MAX_BYTES = 400_000_000
_ORIENTATION = 274  # a tag of Exif
_PNG_DEPTH = 24  # the byte of the header that holds the bits of a sample


def read_image(path: Path) -> Picture:
    """Return the picture of a PNG, JPEG or TIFF file."""
    content = read_bytes(path, MAX_BYTES)
    read = tiffs.read_tiff if content.startswith(TIFF_SIGNATURES) else _read_png_or_jpeg
    try:
        with warnings.catch_warnings(action="ignore"):  # of metadata, and of Pillow's own limit
            picture = read(content)
    except UnidentifiedImageError:
        raise InputError(f"{path}: is no PNG, JPEG or TIFF image that can be read") from None
    except Image.DecompressionBombError:
        raise InputError(f"{path}: {TOO_LARGE}") from None
    except UnusableError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:  # the decoders share no error for a damaged file
        raise InputError(f"{path}: the image is damaged ({error})") from None
    if not np.isfinite(picture.samples).all():
        raise InputError(f"{path}: some of its pixels are not numbers")
    return picture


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
