"""The folder of a study that is written all at once: its summary, its tables and its figures."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from fesurf import workers
from fesurf.errors import SolverError
from fesurf.jsonable import Json
from fesurf.output import files, style
from fesurf.parallel import Communicator


@dataclass(frozen=True)
class Output:
    """Some files of a study, and the function that writes them into a folder."""

    names: Sequence[str]
    write: Callable[[Path], object]


def single(name: str, write: Callable[[Path], object]) -> Output:
    """Return the output of a function that writes one file."""
    return Output([name], lambda folder: write(folder / name))


def table(name: str, records: Sequence[Json]) -> Output:
    """Return the output of a CSV file."""
    return single(name, lambda path: files.replace_file(path, files.records_to_csv(records)))


def figure(name: str, draw: Callable[[], Figure]) -> Output:
    """Return the output of a figure, as PNG and as PDF."""
    names = files.figure_names([name])
    return Output(names, lambda folder: style.save(draw(), *(folder / each for each in names)))


def chart[C](
    name: str,
    compute: Callable[[], C],
    records: Callable[[C], Sequence[Json]],
    draw: Callable[[C], Figure],
) -> Output:
    """Return the output of curves that are still to be computed: their table and their figure."""

    def write(folder: Path) -> None:
        curves = compute()
        if rows := records(curves):
            table(f"{name}.csv", rows).write(folder)
        figure(name, partial(draw, curves)).write(folder)

    return Output([f"{name}.csv", *files.figure_names([name])], write)


def write_study(
    folder: Path,
    record: str,
    summary: Json,
    outputs: Sequence[Output],
    overwrite: bool,
    stale: Iterable[str] = (),
) -> None:
    """Write a study's summary as `record`, and then its outputs, which share the cores.

    The `stale` files are those that an earlier study of this kind may have left.
    """
    names = [record, *stale, *(name for output in outputs for name in output.names)]

    def written(output: Output) -> str:
        output.write(folder)
        return ""

    with files.locked(folder):
        files.remove(files.replaceable(folder, record, files.pattern_of(names), overwrite))
        files.replace_file(folder / record, files.to_json(summary | {"program": "fesurf"}))
        tasks = [partial(written, output) for output in outputs]
        for index, problem in workers.perform(Communicator(), tasks, workers.spare_cores()):
            if problem:
                raise SolverError(f"{outputs[index].names[0]} was not written: {problem}")
