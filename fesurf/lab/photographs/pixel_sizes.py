"""The size of a pixel, as a microscope or ImageJ leaves it in a TIFF file."""

import math
import re
from typing import Any

_LENGTHS = {"nm": 1e-9, "um": 1e-6, "micron": 1e-6, "microns": 1e-6, "mm": 1e-3, "cm": 1e-2}
_LENGTHS |= {"m": 1.0, "meter": 1.0, "inch": 0.0254}
_MICRO = re.compile(r"[µμ]|\\u00b5|&#(181|xb5);", re.I)
_RESOLUTION_UNITS = {2: "inch", 3: "cm", 4: "mm", 5: "um"}
_OF_PRINTERS = (1, 72, 75, 96, 100, 120, 144, 150, 180, 200, 240, 300, 314, 350, 400, 600, 1200)
_INCH = _LENGTHS["inch"]


def of_tiff(file: Any, page: Any) -> tuple[float, float] | None:
    """Return the width and the height of a pixel in metres, if a file of `tifffile` tells them.

    Programs fill in a printer's or a screen's dots per inch when they know nothing better. Those
    are no measurement.
    """
    try:
        sizes = _of_ome(file.ome_metadata) if file.is_ome else _of_resolution(file, page)
    except (ArithmeticError, LookupError, TypeError, ValueError):
        return None
    is_default = any(math.isclose(sizes[0] * dots, _INCH, rel_tol=2e-3) for dots in _OF_PRINTERS)
    is_measured = all(0 < size < 0.01 for size in sizes) and not is_default
    return (sizes[0], sizes[1]) if is_measured else None


def _length(unit: str) -> float:
    return _LENGTHS[_MICRO.sub("u", unit.strip()).casefold()]


def _of_ome(description: str) -> list[float]:
    found = dict(re.findall(r'\b(PhysicalSize\w+)="([^"]*)"', description)[::-1])
    names = "PhysicalSizeX", "PhysicalSizeY"
    return [float(found[name]) * _length(found.get(f"{name}Unit", "um")) for name in names]


def _of_resolution(file: Any, page: Any) -> list[float]:
    unit = (file.imagej_metadata or {}).get("unit")
    length = _length(unit or _RESOLUTION_UNITS[page.tags.valueof("ResolutionUnit", 2)])
    fractions = (page.tags.valueof(name) for name in ("XResolution", "YResolution"))
    return [length * units / pixels for pixels, units in fractions]
