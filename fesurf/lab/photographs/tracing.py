"""From a photograph to an outline: the ways to read a picture, in the order of their likelihood."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product, tee
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fesurf.arrays import Floats
from fesurf.errors import UnusableError
from fesurf.lab.photographs import borders, exposure, shadows
from fesurf.lab.photographs.axes import directions
from fesurf.lab.photographs.bodies import body_in
from fesurf.lab.photographs.crowds import crowd
from fesurf.lab.photographs.edges import Photograph
from fesurf.lab.photographs.fibres import fibre_in
from fesurf.lab.photographs.findings import Tracing
from fesurf.lab.photographs.pictures import Brightness, Picture
from fesurf.lab.photographs.settings import Settings
from fesurf.lab.photographs.silhouettes import Flaw, FlawError, silhouette

_SEARCHED_PIXELS = 400_000  # a larger picture is reduced for the search, but not for the edges
_SHARP = 4.0  # blurs in the radius: the core that a lens makes has fewer
_STREAK = np.arange(-24, 25, 2)  # pixels along the axis, over which a mottled wall is averaged
_BORDER = "A black border was left out, and the specimen is taken to be the dark shape inside it."
_SATURATED = (
    "The {} is saturated. That moves the edge towards the dark side, by about one to three "
    "pixels; expose the picture less."
)
_REGION = "give a region of interest around one, by --roi LEFT,TOP,WIDTH,HEIGHT"
_OF_BODIES = (Flaw.TOO_SMALL, Flaw.LOPSIDED)  # only a contour shows these
_COMPLAINTS = {
    Flaw.NO_SPECIMEN: "no specimen was found; it must stand out from a plain backdrop on both "
    "sides, and be longer than it is wide unless both its ends or its plate are in view",
    Flaw.CUT_OFF: "the specimen is cut off by the edge of the image; show both its sides",
    Flaw.TOO_SMALL: "it shows a body on a plate, but too few pixels of its edge are clear of the "
    "plate and of corners; magnify it more",
    Flaw.LOPSIDED: "the shape that it shows has no axis of symmetry; for its whole edge, give "
    "--shape silhouette",
    Flaw.CROOKED: "what it shows is no one straight specimen: there are two specimens, or it is "
    f"bent or buckled; {_REGION}",
    Flaw.TWO_SPECIMENS: f"it shows two specimens, or one that is broken; {_REGION}, or "
    "--shape tube if they are the thick walls of one",
}


def trace(picture: Picture, settings: Settings) -> Tracing:
    """Return a picture's one specimen, or raise UnusableError."""
    picture = settings.region.cut_from(picture) if settings.region else picture
    transfer = settings.transfer or picture.transfer
    brightness = picture.light(transfer)
    try:
        found, window = _within_any_border(brightness, settings.shape)
    except FlawError as error:
        raise UnusableError(_complaint(brightness, error.flaw)) from None
    picture = replace(picture, samples=picture.samples[window])
    warnings = list(found.warnings)
    if exposure.is_saturated(picture, found):
        warnings.append(_SATURATED.format("backlight" if found.polarity == 1 else "specimen"))
    other = exposure.other_reading(picture, transfer, found) if transfer.assumed else None

    def completed(each: Tracing) -> Tracing:
        return replace(each, warnings=tuple(warnings), transfer=transfer.name, other_reading=other)

    turned = found.about_other_axis
    return replace(completed(found), about_other_axis=turned and completed(turned))


def _complaint(brightness: Brightness, flaw: Flaw) -> str:
    """Return why a picture has no outline. In a field of many specimens, any flaw may show."""
    first = next(_shadows(_preview(brightness)[0]), None)
    if not (seen := crowd(first.shadows) if first else ""):
        return _COMPLAINTS[flaw]
    return f"it shows two specimens or more: {seen}; {_REGION}"


def _within_any_border(brightness: Brightness, shape: str) -> tuple[Tracing, borders.Window]:
    """Return the specimen, and the part of the picture that it was found in.

    Inside a black border, the lit backdrop looks like a light specimen itself. It is taken for the
    backdrop if a dark specimen with sharp edges lies in it.
    """
    whole: Tracing | FlawError
    try:
        whole = _searched(brightness, shape)
    except FlawError as error:
        whole = error
    is_sure = isinstance(whole, Tracing) and (whole.polarity == 1 or len(whole.grips) == 2)
    for window in () if is_sure else borders.windows(*_preview(brightness)):
        with suppress(FlawError):
            inner = _searched(brightness[window], shape)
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


def _searched(brightness: Brightness, shape: str) -> Tracing:
    """Return the best of all readings of a picture, or the FlawError of the surest.

    Widths along an axis serve a specimen between grips. A free end needs its contour.
    """
    preview, reduction = _preview(brightness)
    by_widths = partial(_by_widths, brightness, preview, reduction, shape)
    by_contour = partial(_by_contour, brightness, preview, reduction)
    first, second, third = tee(_shadows(preview), 3)
    if shape in ("silhouette", "profile"):
        return by_contour(shape, first)
    fibre, has_tip, flaw = None, False, Flaw.NO_SPECIMEN
    try:
        fibre, has_tip = by_widths(first)
    except FlawError as error:
        flaw = error.flaw
    if shape in ("auto", "body") and (has_tip or fibre is None):
        own = (each for each in second if fibre is None or each.polarity == fibre.polarity)
        try:
            return by_contour("body" if has_tip else shape, own)
        except FlawError as error:
            flaw = max(flaw, error.flaw) if error.flaw in _OF_BODIES else flaw
    if fibre is not None and fibre.grips:
        return fibre
    with suppress(FlawError):  # what was found may be one wall of a tube, or a piece of both
        tube, _ = by_widths(_streaked(preview))
        is_better = fibre is None or fibre.shape != "tube" or np.ptp(tube.z) > 1.1 * np.ptp(fibre.z)
        fibre = tube if tube.shape == "tube" and is_better else fibre
    if fibre is None or (fibre.shape != "tube" and crowd(next(third).shadows)):
        raise FlawError(flaw)
    return fibre


class _Reading(NamedTuple):
    """One way to tell the specimen from the backdrop."""

    is_pale: bool  # the specimen is paler than the darkest shadows
    polarity: int
    shadows: np.ndarray


def _shadows(preview: Floats) -> Iterator[_Reading]:
    """Yield the likeliest first."""
    if np.ptp(preview) == 0:
        return
    smooth = ndimage.gaussian_filter(preview - min(preview.min(), 0), 0.8)
    levels = {1: shadows.shadows(smooth), -1: shadows.shadows(smooth.max() + smooth.min() - smooth)}
    for is_pale, polarity in product((False, True), levels):
        if (dark := next(levels[polarity], None)) is not None:
            yield _Reading(is_pale, polarity, dark)


def _streaked(preview: Floats) -> Iterator[_Reading]:
    """Yield the readings of a picture that is averaged along its edges, which mends their gaps."""
    for angle in directions(preview) if np.ptp(preview) else ():
        shifts = np.outer(_STREAK, [math.sin(angle), math.cos(angle)])
        moved = [ndimage.shift(preview, each, order=0, mode="nearest") for each in shifts]
        darkest = _Reading(False, 1, np.zeros(preview.shape, dtype=bool))
        for reading in (each for each in _shadows(np.mean(moved, axis=0)) if each.polarity == 1):
            yield (darkest := darkest._replace(shadows=darkest.shadows | reading.shadows))


def _by_widths(
    brightness: Brightness,
    preview: Floats,
    reduction: int,
    shape: str,
    readings: Iterable[_Reading],
) -> tuple[Tracing, bool]:
    """Return the best fibre or tube, and whether it has a free end."""
    flaws, found = [Flaw.NO_SPECIMEN], list[tuple[Tracing, bool]]()
    for reading in readings:
        photograph = Photograph(brightness, reading.polarity, reduction)
        for angle in directions(reading.shadows.astype(float)):
            is_uncertain = reading.is_pale and (bool(found) or max(flaws) > Flaw.NO_SPECIMEN)
            try:
                rough = silhouette(reading.shadows, angle).magnified(reduction)
                tracing = fibre_in(photograph, rough, preview, shape)
            except FlawError as error:
                flaws += [error.flaw] * (not reading.is_pale)
                continue
            if len(tracing.grips) == 2:
                return tracing, False
            found += [(tracing, "tip" in rough.ends)] * (not is_uncertain)
    if max(flaws) > Flaw.NO_SPECIMEN:  # then a stubby shape is more likely a part of the backdrop
        found = [(t, tip) for t, tip in found if t.grips or np.ptp(t.z) > 2 * np.median(t.r)]
    if not found:
        raise FlawError(max(flaws))
    return max(found, key=lambda each: len(each[0].grips))


def _by_contour(
    brightness: Brightness,
    preview: Floats,
    reduction: int,
    shape: str,
    readings: Iterable[_Reading],
) -> Tracing:
    """Return the first body that any reading shows."""
    flaws = []
    for _, polarity, dark in readings:
        try:
            return body_in(Photograph(brightness, polarity, reduction), dark, preview, shape)
        except FlawError as error:
            flaws.append(error.flaw)
    raise FlawError(next(iter(flaws), Flaw.NO_SPECIMEN))
