"""The command line: each command parses, calls one study, and prints."""

import gc
import os


def main() -> None:
    """Run the command that the arguments name."""
    # The matrices are small, and MPI ranks or a sweep's workers each have one core.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # By default the collector spends a tenth of a short run on the objects that imports make.
    gc.set_threshold(100_000)
    from fesurf.cli.commands import app

    try:
        app(prog_name="fesurf")
    finally:
        gc.freeze()  # or it would go through them once more, as the interpreter ends
