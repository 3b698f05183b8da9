"""What a user may say of a photograph, beyond what its file does."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from fesurf.case.text import shown
from fesurf.errors import InputError, UnusableError
from fesurf.lab.photographs import transfer_curves
from fesurf.lab.photographs.pictures import LEAST_SIDE, Picture
from fesurf.lab.photographs.transfer_curves import Transfer

SHAPES = ("auto", "fibre", "tube", "body", "silhouette", "profile")
_FOUR_NUMBERS = re.compile(r"[\[(]?" + r"[\s,;]+".join([r"(\d{1,6})"] * 4) + r"[\])]?")


class Region(NamedTuple):
    """A region of interest, in pixels from the top left corner of the upright picture."""

    left: int
    top: int
    width: int
    height: int

    @classmethod
    def of(cls, given: str | Sequence[int]) -> "Region":
        """Return the region that a user gives. A ValueError says what is wrong with it."""
        text = given if isinstance(given, str) else " ".join(map(str, given))
        if (numbers := _FOUR_NUMBERS.fullmatch(text.strip())) is None:
            raise ValueError("expected four whole numbers of pixels: left, top, width and height")
        if min((region := cls(*map(int, numbers.groups())))[2:]) < LEAST_SIDE:
            raise ValueError(f"its width and its height must be at least {LEAST_SIDE} pixels")
        return region

    def cut_from(self, picture: Picture) -> Picture:
        """Return this part of a picture."""
        (left, top, width, height), (rows, columns) = self, picture.samples.shape[:2]
        if left + width > columns or top + height > rows:
            raise UnusableError(
                f"the region of interest {left},{top},{width},{height} (left, top, width, height) "
                f"reaches beyond the image, which is {columns} pixels wide and {rows} high"
            )
        return replace(picture, samples=picture.samples[top : top + height, left : left + width])


@dataclass(frozen=True)
class Settings:
    """A curve that overrides that of the file, the part to look at, and what to look for there."""

    transfer: Transfer | None = None
    region: Region | None = None
    shape: str = "auto"

    @classmethod
    def of(
        cls, transfer: str | float | None, roi: str | Sequence[int] | None, shape: str
    ) -> "Settings":
        """Return the settings of a command's options, or raise InputError."""
        if (kind := str(shape).strip().casefold().replace("fiber", "fibre")) not in SHAPES:
            raise InputError(f"--shape {shown(shape)}: expected one of {', '.join(SHAPES)}")
        try:
            region = None if roi is None else Region.of(roi)
        except (ValueError, TypeError) as error:
            raise InputError(f"--roi {shown(roi)}: {error}") from None
        return cls(transfer_curves.chosen(transfer), region, kind)
