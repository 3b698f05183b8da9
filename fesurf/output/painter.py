"""The process that draws a run's pictures. It loads Matplotlib while the branch is traced."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from fesurf.errors import SolverError
from fesurf.launchers import cores
from fesurf.output import renderer
from fesurf.results.run import RunResult
from fesurf.scripts import Script, started
from fesurf.workers import is_worker

type Draw = Callable[[RunResult], list[str]]  # into its folder, with a warning for each failure

NOTES = "diagram.json", "shapes.json"  # the warnings of each half of the work


@contextmanager
def ready(in_3d: bool, has_own_laws: bool) -> Iterator[Draw]:
    """Return a way to draw a result that has been stored.

    Another process would know neither the user's laws nor the user's settings of Matplotlib.
    """
    is_styled = "matplotlib" in sys.modules or Path("matplotlibrc").exists()
    with ExitStack() as stack:
        draw: Draw = _here
        if not (has_own_laws or is_styled) and cores() > 1 and not is_worker():
            with suppress(SolverError, OSError):
                script = Path(__file__).with_name("painter_script.py")
                draw = partial(_there, stack.enter_context(started(script, *["3d"] * in_3d)))
        if draw is _here and in_3d:
            stack.enter_context(renderer.ahead())
        yield draw


def _here(result: RunResult) -> list[str]:
    from fesurf.output.figures import draw_run

    return draw_run(result)


def _there(script: Script, result: RunResult) -> list[str]:
    try:
        script.finish(str(Path(result.folder or ".").absolute()))
        return [note for name in NOTES for note in json.loads((script.folder / name).read_text())]
    except (SolverError, OSError, ValueError):
        return _here(result)
