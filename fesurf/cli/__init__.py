"""The command line: each command parses, calls one study, and prints."""

import gc
import os


def main() -> None:
    """Run the command that the arguments name."""
    # Set before any library loads, this spares `launchers.one_thread` its search for them.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # By default the collector spends a tenth of a short run on the objects that imports make.
    gc.set_threshold(100_000)
    from fesurf.cli.commands import app

    try:
        app(prog_name="fesurf")
    finally:
        gc.freeze()  # or it would go through them once more, as the interpreter ends
