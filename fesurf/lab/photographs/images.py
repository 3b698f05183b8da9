"""An image file as an array of brightness."""

import io
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, UnidentifiedImageError

from fesurf.case.text import read_bytes
from fesurf.errors import InputError

type Brightness = NDArray[np.float32]  # by row and column

MAX_PIXELS, MAX_BYTES = 50_000_000, 400_000_000
_LEAST_SIDE = 32
_FORMATS = ("PNG", "JPEG", "TIFF")
_LUMINANCE = np.array([0.299, 0.587, 0.114], dtype=np.float32)
_ORIENTATION, _BITS_PER_SAMPLE, _PLANES = 274, 258, 284  # tags of TIFF and Exif
_PNG_DEPTH = 24  # the byte of the header that holds the bits of a sample
# By Exif's orientation: the quarter turns anticlockwise, and whether to mirror before them.
_UPRIGHT = {2: (0, 1), 3: (2, 0), 4: (2, 1), 5: (1, 1), 6: (3, 0), 7: (3, 1), 8: (1, 0)}


def read_image(path: Path) -> Brightness:
    """The picture as a viewer shows it, in the units of its file."""
    content = read_bytes(path, MAX_BYTES)
    try:
        with warnings.catch_warnings(action="ignore"):  # of metadata, and of Pillow's own limit
            image = Image.open(io.BytesIO(content), formats=_FORMATS)
            _check(image, path)
            brightness = _decoded(image, content)
    except UnidentifiedImageError:
        raise InputError(f"{path}: is no PNG, JPEG or TIFF image that can be read") from None
    except Image.DecompressionBombError:
        raise _too_large(path) from None
    except InputError:
        raise
    except (OSError, RuntimeError, SyntaxError, ValueError, EOFError) as error:
        raise InputError(f"{path}: the image is damaged ({error})") from None
    if not np.isfinite(brightness).all():
        raise InputError(f"{path}: some of its pixels are not numbers")
    return brightness


def _too_large(path: Path) -> InputError:
    limit = f"{MAX_PIXELS // 1_000_000} million pixels"
    return InputError(f"{path}: the image is larger than the limit of {limit}; crop it")


def _check(image: Image.Image, path: Path) -> None:
    if image.width * image.height > MAX_PIXELS:
        raise _too_large(path)
    if min(image.size) < _LEAST_SIDE:
        raise InputError(f"{path}: the image is too small, under {_LEAST_SIDE} pixels on a side")
    if image.format == "TIFF" and len(frames := _full_frames(image)) > 1:
        raise InputError(f"{path}: is a stack of {len(frames)} images; save the one to measure")


def _full_frames(image: Image.Image) -> list[int]:
    """Those of the first one's size: a camera may add a preview."""
    size, frames = image.size, [0]
    for frame in reversed(range(1, getattr(image, "n_frames", 1))):
        image.seek(frame)
        frames += [frame] * (image.size == size)
    image.seek(0)
    return frames


def _decoded(image: Image.Image, content: bytes) -> Brightness:
    tags, is_tiff = image.getexif(), image.format == "TIFF"
    depth = np.max(tags.get(_BITS_PER_SAMPLE, 8)) if is_tiff else content[_PNG_DEPTH]
    if len(image.getbands()) > 1 and image.format in ("PNG", "TIFF") and depth > 8:
        import imagecodecs  # Pillow keeps only the upper 8 bits of a colour

        samples = (imagecodecs.tiff_decode if is_tiff else imagecodecs.png_decode)(content)
        samples = np.moveaxis(samples, 0, -1) if tags.get(_PLANES) == 2 else samples
    else:
        is_grey = image.mode in ("L", "I", "F") or image.mode.startswith("I;")
        samples = np.asarray(image if is_grey else image.convert("RGB"))
        tags = image.getexif()  # Pillow has turned a TIFF by now, and dropped its tag
    turns, mirrored = _UPRIGHT.get(tags.get(_ORIENTATION, 1), (0, 0))
    return np.rot90(_grey(samples)[:, :: -1 if mirrored else 1], turns)


def _grey(samples: np.ndarray) -> Brightness:
    if samples.ndim == 2 or samples.shape[2] < len(_LUMINANCE):
        return np.atleast_3d(samples)[..., 0].astype(np.float32)
    colours = (weight * samples[..., band] for band, weight in enumerate(_LUMINANCE))
    return np.asarray(sum(colours), dtype=np.float32)
