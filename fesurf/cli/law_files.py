"""`--laws`: the one place where fesurf runs a user's file, and only because they ask it to."""

import sys
import traceback
from pathlib import Path
from types import ModuleType

from fesurf.case import text
from fesurf.errors import InputError
from fesurf.laws import BulkLaw, SurfaceLaw
from fesurf.laws.terms import NamedTerm

MAX_BYTES = 1_000_000


def load_laws(file: Path) -> None:
    """Run a Python file as a module, so that cases know the laws and terms which it declares."""
    source, before = text.decode(text.read_bytes(file, MAX_BYTES), file), _known()
    module = ModuleType(f"laws_{len(sys.modules)}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module  # where a dataclass looks for its annotations
    sys.path.append(str(file.resolve().parent))  # for the user's modules beside it
    try:
        exec(compile(source, file, "exec"), vars(module))
    except SyntaxError as error:
        raise InputError(f"--laws {file}: line {error.lineno}: {error.msg}") from None
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f"line {frame.lineno}: " for frame in frames if frame.filename == str(file)]
        reason = f"{''.join(lines[-1:])}{type(error).__name__}: {error}"
        raise InputError(f"--laws {file}: {reason}") from None
    if _known() == before:
        raise InputError(
            f"--laws {file}: it declares no fesurf.BulkLaw, fesurf.SurfaceLaw or fesurf.Term"
        )


def _known() -> set[type]:
    return {*BulkLaw.known.values(), *SurfaceLaw.known.values(), *NamedTerm.known.values()}
