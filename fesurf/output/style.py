"""What all plots share: colours that survive colour blindness, labels, and saving."""

import io
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fesurf.errors import InputError
from fesurf.output import files

# Okabe and Ito's palette, without its yellow, which is faint on white
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
KINDS = {  # of instability, by rising m
    "neck, bulge or beads": COLOURS[0],
    "buckling": COLOURS[4],
    "out-of-round": COLOURS[3],
    "wrinkles": "#777777",
}
FORMATS = ("png", "pdf", "svg")


def panels(
    columns: int = 1, rows: int = 1, size: tuple[float, float] = (4.8, 3.7)
) -> tuple[Figure, list[Axes]]:
    """Return a figure that needs no display, and its axes."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def given_or_new(ax: Axes | None) -> Axes:
    """Return the user's axes, or new ones that a notebook shows."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def legend(ax: Axes, **options: Any) -> None:
    """Add a quiet legend, if there is anything to put in it."""
    if ax.get_legend_handles_labels()[0]:
        ax.legend(**{"frameon": False, "fontsize": "small", **options})


def save(figure: Figure, *paths: Path, title: str | None = None) -> None:
    """Save a figure in the format that each path's suffix names."""
    for path in paths:
        if (kind := path.suffix[1:].lower()) not in FORMATS:
            raise InputError(f"{path}: expected a name that ends in .png, .pdf or .svg")
        options: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if kind == "png" else {}
        buffer, metadata = io.BytesIO(), {"Title": title} if title else None
        figure.savefig(buffer, format=kind, dpi=150, metadata=metadata, **options)
        files.replace_file(path, buffer.getvalue())
