"""The commands. Studies are imported inside them, so that `--help` is quick."""

import shlex
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import fesurf
from fesurf import templates
from fesurf.cli import terminal
from fesurf.cli.options import (
    AsJson,
    CaseFile,
    Laws,
    Model,
    NoPlots,
    OptionalOut,
    Out,
    Overwrite,
    PetscOptions,
    Resume,
    Roi,
    Settings,
    Shape,
    Transfer,
)
from fesurf.cli.pictures import picture
from fesurf.cli.progress import shown
from fesurf.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Mapping

    from fesurf.jsonable import Json
    from fesurf.results.branch import Record

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _version(asked: bool) -> None:
    if asked:
        terminal.say(f"fesurf {fesurf.__version__}")
        raise typer.Exit


@app.callback()
def main(
    _: Annotated[
        bool, typer.Option("--version", callback=_version, help="Show the version.")
    ] = False,
) -> None:
    """Soft solids whose surface has an elasticity of its own: cylinders, and any body.

    Exit status: 0 done, 1 a solver stopped short, 2 bad input.
    """


@app.command()
def init(
    template: Annotated[
        str, typer.Argument(metavar="TEMPLATE", help=f"One of {', '.join(templates.names())}.")
    ],
    file: Annotated[Path, typer.Argument(metavar="[FILE]", help="Where to write it.")] = Path(
        "case.toml"
    ),
) -> None:
    """Write a commented case to start from."""
    with terminal.guarded():
        written = fesurf.init(template, file)
    terminal.say(
        f"Wrote {', '.join(map(str, written[:-1]))}{' and ' * (len(written) > 1)}{written[-1]}."
    )


@app.command()
def mesh(
    geometry: Annotated[Path, typer.Argument(metavar="FILE.geo", help="A geometry for gmsh.")],
    out: Annotated[Path, typer.Option(metavar="FILE.msh", help="Where to write the mesh.")],
    order: Annotated[int, typer.Option(help="The order of the curved cells, from 1 to 3.")] = 3,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE.msh.")] = False,
) -> None:
    """Mesh a geometry by gmsh, with curved cells."""
    with terminal.guarded(), shown():
        fesurf.make_mesh(geometry, out, order=order, overwrite=overwrite)
    terminal.say(f"Wrote {out}.")


@app.command()
def run(
    case: CaseFile,
    out: Out,
    model: Model = "both",
    no_plots: NoPlots = False,
    overwrite: Overwrite = False,
    resume: Resume = False,
    petsc_options: PetscOptions = "",
    settings: Settings = None,
    laws: Laws = None,
    as_json: AsJson = False,
) -> None:
    """Trace the branch of a case."""
    with terminal.guarded(), shown() as report:
        checked = terminal.read_case(case, settings, laws)
        is_slow = model == "3d" or getattr(checked, "symmetry", "") == "3d"

        def progress(name: str, row: "Record") -> None:
            if checked.loading is not None:
                value = checked.unit("loading.stop").show(row["parameter"])
                at = f"{checked.loading.vary} = {value}"
                sizes = [n for n in ("amplitude", "deflection") if n in row][-1:]
                size = "".join(f", {each} {row[each]:.4f}" for each in sizes)
                report(f"{name}: {at}{size} {row['point']}", bool(row["point"]) or is_slow)

        options = {"overwrite": overwrite, "resume": resume, "plots": not no_plots}
        result = fesurf.run(
            checked, out, model=model, petsc_options=petsc_options, progress=progress, **options
        )
    for name, branch in result.branches.items():
        if not result.completed and branch.status not in ("completed", "not-applicable"):
            terminal.say(f"error: {name}: {branch.outcome.message}", aside=True)
    in_3d = _in_3d(case, out, [*(settings or ())], laws or [], result.case)
    terminal.present(result, as_json, out, result.completed, in_3d)


def _in_3d(
    case: Path, out: Path, settings: list[str], laws: list[Path], tables: "Mapping[str, Json]"
) -> str:
    """Return the command that follows a run in 3d, without the keys that this model refuses."""
    for table, key in (
        ("mesh", "cells"),
        ("solver", "mode"),
        ("solver", "secondary"),
        ("dynamics", "mode"),
    ):
        settings += [f"{table}.{key}="] * (key in tables.get(table, {}))
    folder = out.resolve() if out.name in ("", "..") else out
    words = ["fesurf", "run", case, "--model", "3d", "--out", f"{folder}-3d"]
    words += [word for each in settings for word in ("--set", each)]
    words += [word for each in laws for word in ("--laws", each)]
    return shlex.join(map(str, words))


@app.command()
def evolve(
    case: CaseFile,
    out: Out,
    no_plots: NoPlots = False,
    overwrite: Overwrite = False,
    resume: Resume = False,
    petsc_options: PetscOptions = "",
    settings: Settings = None,
    laws: Laws = None,
    as_json: AsJson = False,
) -> None:
    """Follow a case in time, with its viscosity and its inertia."""
    with terminal.guarded(), shown() as report:
        checked, tenths = terminal.read_case(case, settings, laws), set[tuple[str, int]]()

        def progress(stage: str, row: "Record") -> None:
            text = f"{stage}: t = {checked.unit('dynamics.duration').show(row['time'], 4)}"
            text += f", beads {row['beads']} {row['point']}" if "beads" in row else ""
            reached = stage, int(10 * row["time"] / checked.value("dynamics.duration"))
            report(text, bool(row.get("point")) or reached not in tenths)
            tenths.add(reached)

        options = {"overwrite": overwrite, "resume": resume, "plots": not no_plots}
        result = fesurf.evolve(
            checked, out, petsc_options=petsc_options, progress=progress, **options
        )
    if not result.completed:
        terminal.say(f"error: {result.history.outcome.message}", aside=True)
    terminal.present(result, as_json, out, result.completed)


@app.command()
def onset(
    case: CaseFile,
    out: OptionalOut = None,
    overwrite: Overwrite = False,
    settings: Settings = None,
    laws: Laws = None,
    as_json: AsJson = False,
) -> None:
    """Find where and how the specimen first loses stability."""
    with terminal.guarded(), shown():
        result = fesurf.onset(terminal.read_case(case, settings, laws), out, overwrite=overwrite)
    terminal.present(result, as_json, out)


@app.command()
def sweep(
    case: CaseFile,
    over: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=VALUES",
            help="A key with a list, as in 0,0.2,0.4, or with a range of a number of values, as in "
            "0.1:2:20 or 0.1:2:20:log. Repeat it for a grid.",
        ),
    ],
    out: Out,
    model: Model = "both",
    onset_only: Annotated[
        bool, typer.Option("--onset-only", help="Find each first instability, and trace no branch.")
    ] = False,
    jobs: Annotated[
        int | None, typer.Option(help="The number of runs at a time; by default one for each core.")
    ] = None,
    no_plots: NoPlots = False,
    overwrite: Overwrite = False,
    resume: Resume = False,
    settings: Settings = None,
    laws: Laws = None,
    as_json: AsJson = False,
) -> None:
    """Run a case over the values of one key, or a grid of several."""
    with terminal.guarded(), shown() as report:
        texts = terminal.assignments("--over", over, "key=values, such as surface.mu=0,0.2,0.4")
        result = fesurf.sweep(
            terminal.read_case(case, settings, laws),
            texts,
            out,
            model=model,
            plots=not no_plots,
            overwrite=overwrite,
            resume=resume,
            jobs=jobs,
            progress=lambda label: report(f"done: {label}", True),
            onset_only=onset_only,
        )
    terminal.present(result, as_json, out, result.completed)


@app.command()
def sensitivity(
    case: CaseFile,
    ranges: Annotated[
        list[str],
        typer.Option("--range", metavar="KEY=LOW:HIGH", help="A key to screen; repeatable."),
    ],
    quantity: Annotated[
        str,
        typer.Option(help='"amplitude" of the Maxwell state, "onset", or a column of a body.'),
    ] = "amplitude",
    levels: Annotated[int, typer.Option(help="The number of values of each key.")] = 4,
    trajectories: Annotated[
        int, typer.Option(help="The number of effects sampled for each key.")
    ] = 100,
    seed: Annotated[int, typer.Option(help="The seed of the random trajectories.")] = 0,
    out: OptionalOut = None,
    overwrite: Overwrite = False,
    settings: Settings = None,
    laws: Laws = None,
    as_json: AsJson = False,
) -> None:
    """Screen keys by Morris' method."""
    with terminal.guarded(), shown():
        form = "key=low:high, such as surface.gamma=6:20"
        ends = {
            key: text.split(":")
            for key, text in terminal.assignments("--range", ranges, form).items()
        }
        if wrong := [key for key, pair in ends.items() if len(pair) != 2]:
            raise InputError(*(f"--range {key}: expected {form}" for key in wrong))
        result = fesurf.sensitivity(
            terminal.read_case(case, settings, laws),
            {key: (low, high) for key, (low, high) in ends.items()},
            out,
            quantity=quantity,
            levels=levels,
            trajectories=trajectories,
            seed=seed,
            overwrite=overwrite,
        )
    terminal.present(result, as_json, out)


@app.command()
def calibrate(
    case: CaseFile,
    data: Annotated[
        Path, typer.Argument(metavar="DATA", help="The table of specimens: CSV, TSV or xlsx.")
    ],
    fit: Annotated[
        list[str] | None, typer.Option(metavar="KEY,KEY,...", help="The keys of the case to fit.")
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="HEADING=NAME",
            help='Give a heading of yours a known name, or "ignore"; repeatable.',
        ),
    ] = None,
    sheet: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Read only this sheet of a workbook; repeatable."),
    ] = None,
    offset: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Fit an unknown zero of this column; repeatable."),
    ] = None,
    boundary: Annotated[
        str | None, typer.Option(metavar="NAME", help="The boundary of a body that outlines show.")
    ] = None,
    transfer: Transfer = None,
    roi: Roi = None,
    shape: Shape = "auto",
    check: Annotated[
        bool, typer.Option("--check", help="Show what is understood of the table, and stop.")
    ] = False,
    out: OptionalOut = None,
    overwrite: Overwrite = False,
    settings: Settings = None,
    laws: Laws = None,
    as_json: AsJson = False,
) -> None:
    """Fit keys of a case to measured specimens, curves and outlines."""
    with terminal.guarded(), shown() as report:
        checked, keys = terminal.read_case(case, settings, laws), ",".join(fit or ()).split(",")
        columns = terminal.assignments("--column", column, "heading=name, such as F=force")
        read = partial(
            fesurf.calibrate,
            checked,
            data,
            keys,
            columns=columns,
            sheet=sheet or (),
            offset=offset or (),
            boundary=boundary,
            transfer=transfer,
            roi=roi,
            shape=shape,
        )
        if check:
            result = read(check=True)
        else:
            result = read(out, overwrite=overwrite, progress=lambda text: report(text, True))
    terminal.present(result, as_json, None if check else out)


@app.command()
def outline(
    image: Annotated[
        Path,
        typer.Argument(
            metavar="IMAGE",
            help="A photograph (PNG, JPEG or TIFF), a stack, or a folder of frames.",
        ),
    ],
    pixel_size: Annotated[
        str | None,
        typer.Option(
            metavar="LENGTH",
            help='The side of a pixel, such as "0.625 um". By default a TIFF\'s own.',
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="The table of z and r. A picture goes beside it."),
    ] = None,
    transfer: Transfer = None,
    roi: Roi = None,
    shape: Shape = "auto",
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE.csv.")] = False,
    as_json: AsJson = False,
) -> None:
    """Find the outline of a specimen in a photograph."""
    with terminal.guarded(), shown() as report:
        result = fesurf.outline(
            image,
            pixel_size,
            out,
            transfer=transfer,
            roi=roi,
            shape=shape,
            overwrite=overwrite,
            progress=lambda text: report(text, False),
        )
    terminal.present(result, as_json, None)


app.command()(picture)
