"""The steps from a photograph to an outline: find the specimen, its axis, its edges, its grips."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fesurf.arrays import Floats
from fesurf.errors import InputError
from fesurf.lab.photographs import borders, exposure, shadows
from fesurf.lab.photographs.axes import directions
from fesurf.lab.photographs.edges import Photograph, unblurred
from fesurf.lab.photographs.findings import Tracing
from fesurf.lab.photographs.images import read_image
from fesurf.lab.photographs.pictures import Brightness
from fesurf.lab.photographs.silhouettes import Flaw, FlawError, Silhouette, silhouette
from fesurf.lab.photographs.transfer_curves import Transfer

_SEARCHED_PIXELS = 400_000  # a larger picture is reduced for the search, but not for the edges
_STEEPEST = 2.0  # of an edge against the axis: beyond it, a line across no longer crosses it well
_DUSTY = 4.0  # standard deviations of the midline, and never less than:
_LEAST_DUST = 0.15
_RAGGED = 0.3  # of the blur: a scatter that no true edge has
_BENT, _CROOKED = 0.02, 0.25  # of the radius: a midline that is warned of, and one that is refused
_SHARP = 4.0  # blurs in the radius: the core that a lens makes has fewer
_BORDER = "A black border was left out, and the specimen is taken to be the dark shape inside it."
_SATURATED = (
    "The {} is saturated. That moves the edge towards the dark side, by about one to three "
    "pixels; expose the picture less."
)
_COMPLAINTS = {
    Flaw.NO_SPECIMEN: "no specimen was found; it must stand out from a plain backdrop on both "
    "sides, and be longer than it is wide unless both its ends are in view",
    Flaw.CUT_OFF: "the specimen is cut off by the edge of the image; show both its sides",
    Flaw.CROOKED: "what it shows is no one straight specimen: there are two specimens, or it is "
    "bent or buckled",
    Flaw.TWO_SPECIMENS: "it shows two specimens, or one that is broken; crop it to one",
}


def trace(path: Path, transfer: Transfer | None = None) -> Tracing:
    """Return a photograph's one specimen, or raise InputError. `transfer` overrides the file's."""
    picture = read_image(path)
    transfer = transfer or picture.transfer
    try:
        found, window = _within_any_border(picture.light(transfer))
    except FlawError as error:
        raise InputError(f"{path}: {_COMPLAINTS[error.flaw]}") from None
    picture = replace(picture, samples=picture.samples[window])
    warnings = list(found.warnings)
    if exposure.is_saturated(picture, found):
        warnings.append(_SATURATED.format("backlight" if found.polarity == 1 else "specimen"))
    other = exposure.other_reading(picture, transfer, found) if transfer.assumed else None
    return replace(found, warnings=tuple(warnings), transfer=transfer.name, other_reading=other)


def _within_any_border(brightness: Brightness) -> tuple[Tracing, borders.Window]:
    """Return the specimen, and the part of the picture that it was found in.

    Inside a black border, the lit backdrop looks like a light specimen itself. It is taken for the
    backdrop if a dark specimen with sharp edges lies in it.
    """
    whole: Tracing | FlawError
    try:
        whole = _searched(brightness)
    except FlawError as error:
        whole = error
    is_sure = isinstance(whole, Tracing) and (whole.polarity == 1 or len(whole.grips) == 2)
    for window in () if is_sure else borders.windows(*_preview(brightness)):
        with suppress(FlawError):
            inner = _searched(brightness[window])
            across = int(abs(math.tan(inner.axis.angle)) > 1)
            is_beside = (
                window[across].stop - window[across].start < 0.995 * brightness.shape[across]
            )
            if is_beside and inner.polarity == 1 and np.median(inner.r) > _SHARP * inner.blur:
                warnings = [_BORDER] * (len(inner.grips) < 2)
                return replace(inner, warnings=(*inner.warnings, *warnings)), window
    if isinstance(whole, FlawError):
        raise whole
    return whole, (slice(None), slice(None))


def _preview(brightness: Brightness) -> tuple[Floats, int]:
    """Return a picture in blocks, and the side of those."""
    reduction = math.ceil(math.sqrt(brightness.size / _SEARCHED_PIXELS))
    reduction = min(reduction, min(brightness.shape) // 16)
    return shadows.reduced(brightness, reduction), reduction


def _searched(brightness: Brightness) -> Tracing:
    """Return the best of all readings of a picture, or the FlawError of the surest."""
    flaws, found = [Flaw.NO_SPECIMEN], list[Tracing]()
    preview, reduction = _preview(brightness)
    for reading in _readings(preview):
        is_uncertain = reading.is_pale and (bool(found) or max(flaws) > Flaw.NO_SPECIMEN)
        try:
            rough = silhouette(reading.shadows, reading.angle).magnified(reduction)
            tracing = _traced(brightness, reading.polarity, rough, preview, reduction)
        except FlawError as error:
            flaws += [error.flaw] * (not reading.is_pale)
            continue
        if len(tracing.grips) == 2:
            return tracing
        found += [tracing] * (not is_uncertain)
    if max(flaws) > Flaw.NO_SPECIMEN:  # then a stubby shape is more likely a part of the backdrop
        found = [each for each in found if each.grips or np.ptp(each.z) > 2 * np.median(each.r)]
    if not found:
        raise FlawError(max(flaws))
    return max(found, key=lambda tracing: len(tracing.grips))


class _Interpretation(NamedTuple):
    """One way to read a picture."""

    is_pale: bool  # the specimen is paler than the darkest shadows
    polarity: int
    shadows: np.ndarray
    angle: float


def _readings(preview: Floats) -> Iterator[_Interpretation]:
    """Yield the likeliest first."""
    if np.ptp(preview) == 0:
        return
    smooth = ndimage.gaussian_filter(preview - min(preview.min(), 0), 0.8)
    levels = {1: shadows.shadows(smooth), -1: shadows.shadows(smooth.max() + smooth.min() - smooth)}
    for is_pale, polarity in product((False, True), levels):
        if (dark := next(levels[polarity], None)) is not None:
            for angle in directions(dark.astype(float)):
                yield _Interpretation(is_pale, polarity, dark, angle)


def _traced(
    brightness: Brightness, polarity: int, rough: Silhouette, preview: Floats, reduction: int
) -> Tracing:
    photograph, specimen = Photograph(brightness, polarity, reduction), rough
    for _ in range(3):
        specimen, blur = photograph.sharpened(_on_own_axis(specimen))
    if photograph.has_gap(specimen, blur):
        raise FlawError(Flaw.TWO_SPECIMENS)
    ends = [end for end in (0, -1) if specimen.ends[end] == "grip"]
    faces = (photograph.face(specimen, end, blur) for end in ends)
    grips = [face for face in faces if face is not None]
    z, r, middles = specimen.z, np.diff(specimen.edges, axis=0)[0] / 2, specimen.edges.mean(axis=0)
    steepness = np.abs(np.gradient(ndimage.gaussian_filter1d(r, 2.0, mode="nearest"), z))
    midline = ndimage.median_filter(middles, 2 * int(min(specimen.radius, 100)) + 21, mode="mirror")
    is_dusty, scatter = _dust((middles - midline) / np.hypot(1, steepness), blur)
    kept = ~is_dusty & (steepness < _STEEPEST) & (r > 2 * blur)
    for grip in grips:  # whose own edge is blurred into the specimen's
        kept &= np.abs(z - grip) > 3 * blur + 1
    if scatter > _RAGGED * max(blur, 2.0):
        raise FlawError(Flaw.NO_SPECIMEN)
    bend = float(np.abs(midline).max())
    if bend > _CROOKED * specimen.radius + 1 or kept.sum() < max(8, len(kept) / 2):
        raise FlawError(Flaw.CROOKED)
    warnings = _warnings(specimen, len(grips), bend)
    z, r = z[kept], unblurred(z[kept], r[kept], blur)
    shape = specimen.axis, z, r, tuple(grips)
    return Tracing(preview, reduction, *shape, polarity, blur, scatter, warnings)


def _on_own_axis(specimen: Silhouette) -> Silhouette:
    """Return the edges as they are seen from the axis that runs between them."""
    # A turn of the axis moves the midline by this lever, which on a sphere is nothing.
    r = ndimage.gaussian_filter1d(np.diff(specimen.edges, axis=0)[0] / 2, 3.0, mode="nearest")
    lever = specimen.z + r * np.gradient(r, specimen.z)
    lever = lever if np.std(lever) > np.std(specimen.z) else specimen.z
    new = specimen.axis.through(lever, specimen.edges.mean(axis=0))
    z, y = new.place(*specimen.axis.pixel(specimen.z, specimen.edges))
    even = np.arange(np.ceil(z[:, 0].max()), z[:, -1].min())
    if len(even) < 8:
        raise FlawError(Flaw.NO_SPECIMEN)
    edges = np.array([np.interp(even, *side) for side in zip(z, y, strict=True)])
    return Silhouette(new, even, edges, specimen.ends)


def _dust(asymmetry: Floats, blur: float) -> tuple[np.ndarray, float]:
    """Return the sections near any whose sides disagree, and the scatter of the rest."""
    size = np.abs(asymmetry)
    scatter = 1.48 * float(np.median(size))
    is_off = size > max(_DUSTY * scatter, _LEAST_DUST)
    return ndimage.binary_dilation(is_off, iterations=int(2 * blur + 1)), scatter


def _warnings(specimen: Silhouette, grips: int, bend: float) -> tuple[str, ...]:
    warnings = []
    if grips == 1:
        warnings.append("Only one grip is in view, so the specimen's other end is cut off.")
    elif not grips and specimen.ends != ("tip", "tip"):
        warnings.append("No grip is in view: the ends are cut off, and z is from the first point.")
    if bend > max(1.0, _BENT * specimen.radius):
        warnings.append(
            f"The specimen is not straight: its midline strays by {bend:.2g} pixels. The radius is "
            "half its width."
        )
    return tuple(warnings)
