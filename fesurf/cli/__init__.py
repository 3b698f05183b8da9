"""The command line: each command parses, calls one study, and prints."""

import gc

from fesurf.cli import startup


def main() -> None:
    """Run the command that the arguments name."""
    startup.prepare()
    from fesurf.cli.commands import app

    try:
        app(prog_name="fesurf")
    finally:
        gc.freeze()  # or the collector would go through every object as the interpreter ends
