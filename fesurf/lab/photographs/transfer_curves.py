"""From the values that a file stores to the light that they stand for.

A blur mixes light. So it is symmetric in light alone, and in an ordinary camera's values a blurred
edge lies about half its blur towards the dark side.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from fesurf.arrays import Floats
from fesurf.case.text import shown
from fesurf.errors import InputError

_GAMMAS = (0.2, 5.0)
_RAMP = np.linspace(0, 1, 1024)
_RELATIVE_COLORIMETRIC = 1  # the intent of a profile that leaves greys as they are measured


@dataclass(frozen=True)
class Transfer:
    """A transfer curve, between shares of white. An `assumed` one is not named by its file."""

    name: str
    curve: Callable[[Floats], Floats] | None = field(default=None, repr=False, compare=False)
    assumed: bool = False


def _srgb(value: Floats) -> Floats:
    """Decode a value by IEC 61966-2-1."""
    return np.where(value > 0.04045, ((np.abs(value) + 0.055) / 1.055) ** 2.4, value / 12.92)


LINEAR, SRGB = Transfer("linear"), Transfer("sRGB", _srgb)


def power(gamma: float) -> Transfer:
    """Return the curve whose light is a power of the value."""
    if abs(gamma - 1) < 0.01:
        return LINEAR
    return Transfer(f"gamma {gamma:.3g}", lambda value: np.sign(value) * np.abs(value) ** gamma)


def of_profile(profile: bytes) -> Transfer | None:
    """Return the curve of an ICC profile's greys; None if it is damaged, or not grey or RGB."""
    import imagecodecs

    if (space := {b"GRAY": "gray", b"RGB ": "rgb"}.get(profile[16:20])) is None:
        return None
    greys = np.repeat(_RAMP[None, :, None], 3, axis=2) if space == "rgb" else _RAMP[None]
    try:
        colours = imagecodecs.cms_transform(
            np.round(65535 * greys).astype(np.uint16),
            profile,
            imagecodecs.cms_profile("xyz"),
            colorspace=space,
            outcolorspace="xyz",
            outdtype="float32",
            intent=_RELATIVE_COLORIMETRIC,
        )
    except (RuntimeError, ValueError):
        return None
    light = colours[0, :, 1]
    return Transfer("its ICC profile", lambda value: np.interp(value, _RAMP, light))


def chosen(given: str | float | None) -> Transfer | None:
    """Return the curve that a user names, if any."""
    word = str(given).strip().lower()
    if given is None or word in ("linear", "srgb"):
        return {"linear": LINEAR, "srgb": SRGB}.get(word)
    try:
        gamma = float(word.removeprefix("gamma"))
    except ValueError:
        gamma = 0.0
    if not _GAMMAS[0] <= gamma <= _GAMMAS[1]:
        raise InputError(
            f"--transfer {shown(given)}: expected linear, srgb, or a gamma such as 2.2"
        )
    return power(gamma)
