"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

CaseFile = Annotated[Path, typer.Argument(metavar="CASE", help="The case file (TOML).")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key of the case; repeatable."),
]
Laws = Annotated[
    list[Path] | None,
    typer.Option(
        "--laws", metavar="FILE.py", help="Run a file that declares laws or terms; repeatable."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object, and nothing else.")]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")]
OptionalOut = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="A folder for the tables and the plots.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the results in DIR.")]
Resume = Annotated[bool, typer.Option("--resume", help="Take up the work in DIR, or extend it.")]
NoPlots = Annotated[bool, typer.Option("--no-plots", help="Draw no pictures.")]
PetscOptions = Annotated[str, typer.Option(help='Options for PETSc, as in "-snes_monitor".')]
Model = Annotated[
    Literal["1d", "fe", "both", "3d"],
    typer.Option(
        help="Which model to trace. 3d follows a cylinder past the loss of its axial symmetry.",
        case_sensitive=False,
    ),
]
Transfer = Annotated[
    str | None,
    typer.Option(
        metavar="CURVE",
        help="How a photograph stores light: linear, srgb or a gamma. By default as its file says.",
    ),
]
Roi = Annotated[
    str | None,
    typer.Option(metavar="LEFT,TOP,WIDTH,HEIGHT", help="The region of interest, in pixels."),
]
Shape = Annotated[
    str,
    typer.Option(
        metavar="KIND",
        help="What a photograph shows: auto, fibre, tube, body, silhouette or profile.",
    ),
]
