"""`fesurf picture`: pictures from a result folder."""

import logging
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import fesurf
from fesurf.cli import terminal
from fesurf.cli.progress import shown
from fesurf.errors import InputError
from fesurf.parallel import world


def picture(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder of a run or of an evolution.")
    ],
    kind: Annotated[
        Literal[
            "shape",
            "stages",
            "diagram",
            "profiles",
            "animation",
            "body",
            "mode",
            "window",
            "kymograph",
            "history",
        ],
        typer.Argument(help="What to draw."),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help=".png, .pdf or .svg; .gif for an animation; .vtu for a body or a mode.",
        ),
    ] = None,
    row: Annotated[
        list[int] | None, typer.Option(help="A row of the branch, from 0; repeatable.")
    ] = None,
    field: Annotated[
        str | None,
        typer.Option(
            help="radius, pressure, von_mises, axial_stress, hoop_stress or shear_stress. A body "
            "has displacement, radial_stress and region in place of radius."
        ),
    ] = None,
    cutaway: Annotated[
        bool | None,
        typer.Option("--cutaway/--whole", help="Cut a quarter away; in 3d, draw only the mesh."),
    ] = None,
    magnify: Annotated[
        float | None, typer.Option(help="Draw the radii so many times larger.")
    ] = None,
    x: Annotated[
        str | None, typer.Option("--x", metavar="COLUMN", help="For a diagram's horizontal axis.")
    ] = None,
    y: Annotated[
        str | None, typer.Option("--y", metavar="COLUMN", help="For its vertical axis.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE.")] = False,
) -> None:
    """Draw a finished run: its shape, stages, animation, 3d body, critical mode, or a window."""

    def draw() -> None:
        if (out is None) != (kind == "window"):
            raise InputError("--out: a window takes no file, and every other picture needs one")
        if out is not None and out.exists() and not overwrite:
            raise InputError(f"{out}: already exists; give --overwrite, or another name")
        if (x or y) and kind not in ("diagram", "history"):
            raise InputError("--x, --y: only a diagram has columns to choose")
        logging.getLogger(__name__).info("drawing")
        from fesurf.output import body_figures, evolution_folder, evolution_pictures, figures
        from fesurf.results.body import BodyEvolution

        looks: dict[str, Any] = {"field": field, "cutaway": cutaway, "magnify": magnify}
        wanted = kind, out or Path(), row or None
        if evolution_folder.is_evolution(folder):
            if isinstance(evolution := fesurf.load_evolution(folder), BodyEvolution):
                body_figures.write_picture(evolution, *wanted, x, y, **looks)
            else:
                evolution_pictures.write_picture(evolution, *wanted, *looks.values(), x, y)
        elif kind in ("kymograph", "history"):
            raise InputError(f"{kind}: that is a picture of the folder of evolve")
        else:
            figures.write_picture(fesurf.load_result(folder), *wanted, x, y, **looks)

    with terminal.guarded(), nullcontext() if kind == "window" else shown():
        world().first(draw)
    if out is not None:
        terminal.say(f"Wrote {out}.")
