"""What `painter` runs: get ready, wait for the name of a run's folder, and draw into it."""

import gc
import io
import json
import multiprocessing
import os
import sys
from contextlib import nullcontext
from pathlib import Path

from fesurf.output import renderer

_POLITENESS = 5  # the trace comes first, if there are too few cores for both


def main() -> None:
    """Wait for a folder, and draw its pictures. The argument "3d" starts the renderer too."""
    os.nice(_POLITENESS)
    gc.disable()  # it would only go through what the imports make
    with renderer.ahead() if "3d" in sys.argv else nullcontext():
        _warm_up()
        if folder := os.fsdecode(sys.stdin.buffer.read().removesuffix(b"\n")):
            _draw(folder)


def _warm_up() -> None:
    """Draw once, which loads the fonts and the grammar of formulas."""
    from fesurf.output import figures, style  # noqa: F401

    figure, (ax,) = style.panels()
    ax.set_xlabel(r"$\gamma/\mu A$")
    figure.savefig(io.BytesIO())


def _draw(folder: str) -> None:
    """Draw, with half of the work in a copy of this process, which has no thread or MPI."""
    from fesurf.output.figures import draw_diagram, draw_shapes
    from fesurf.output.folder import load_result
    from fesurf.output.painter import NOTES

    result, (of_diagram, of_shapes) = load_result(folder), map(Path, NOTES)
    copy = multiprocessing.get_context("fork").Process(
        target=lambda: of_diagram.write_text(json.dumps(draw_diagram(result)))
    )
    copy.start()
    of_shapes.write_text(json.dumps(draw_shapes(result)))
    copy.join()


if __name__ == "__main__":
    main()
    os._exit(0)  # the caller is waiting
