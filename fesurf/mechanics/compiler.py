"""FFCx's just-in-time compiler, behind a cache that many processes and machines may share.

FFCx finds a compiled form by the form itself, so a run would take every derivative again only to
look it up. Here a module is found by a key, and its forms are derived only if it is missing.
"""

import hashlib
import importlib.util
import json
import logging
import os
import platform
import shutil
import sysconfig
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import basix
import ffcx
import ufl
from ffcx.codegeneration.jit import compile_forms

from fesurf.caches import cache_folder, remembered
from fesurf.errors import SolverError

# Reordering sums halves the time of a cell's matrix. Unlike -ffast-math, these flags keep the NaN
# that marks a state beyond the limit of a law.
_FLAGS = ["-g0", "-ftree-vectorize", "-fno-math-errno"]
_FLAGS += ["-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math"]
_INDEX = "index.json"

_log = logging.getLogger(__name__)


class Source(NamedTuple):
    """A form to be compiled, and the names of the coefficients and constants that it takes."""

    form: ufl.Form
    data: list[str]


class Compiled(NamedTuple):
    """A form in a compiled module, and the names of its data."""

    ufcx_form: Any
    module: Any
    data: list[str]


def compiled(
    key: str, sources: Callable[[], Sequence[Source]], optimization: int
) -> list[Compiled | None]:
    """Return some forms as one module has compiled them; None for each that is empty.

    Args:
        key: A text that is equal only for equal sources.
        sources: What derives the forms, if the cache does not have them.
        optimization: The C compiler's level of optimization.
    """
    flags = [f"-O{optimization}", *_FLAGS, *["-march=native"] * bool(_processor())]
    versions = [package.__version__ for package in (basix, ffcx, ufl)]
    setting = [key, flags, versions, _processor(), platform.machine(), platform.python_version()]
    name, cache = hashlib.sha256(repr(setting).encode()).hexdigest()[:24], cache_folder("forms")
    if cache is not None:
        with suppress(OSError, ImportError, ValueError):
            return _loaded(cache / name)
    _log.debug("compiling forms, which later runs will reuse")
    # A folder gets its name only when it is complete, so the cache needs no locks.
    with tempfile.TemporaryDirectory("", "draft-", cache, ignore_cleanup_errors=True) as parent:
        (draft := Path(parent, name)).mkdir()
        _build(sources(), flags, draft)
        _log.debug("solving")
        forms = _loaded(draft)
        if cache is not None:
            with suppress(OSError):
                (cache / name).rename(Path(parent, "replaced"))  # a damaged one, or its twin
            with suppress(OSError):
                draft.rename(cache / name)
        return forms


@remembered
def _processor() -> str:
    """Return the features of the processor, for which code is tuned: clusters share their homes."""
    cpu = Path("/proc/cpuinfo")
    lines = cpu.read_text().splitlines() if cpu.exists() else []
    return next((line for line in lines if line.startswith("flags")), "")


def _build(sources: Sequence[Source], flags: list[str], folder: Path) -> None:
    """Compile the forms that are not empty into a folder, and write an index of them."""
    forms = [source.form for source in sources if not source.form.empty()]
    try:
        module: Any = forms and compile_forms(forms, {}, folder, cffi_extra_compile_args=flags)[1]
    except Exception as error:
        command = os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc"
        if shutil.which(command.split()[0]) is None:
            raise SolverError("the finite elements need a C compiler: install gcc") from None
        raise SolverError(f"the forms could not be compiled: {error}") from None
    names = (ffcx.naming.form_name(form, i, module.__name__) for i, form in enumerate(forms))
    entries = [None if source.form.empty() else [next(names), source.data] for source in sources]
    index = {"module": module and Path(module.__file__).name, "forms": entries}
    (folder / _INDEX).write_text(json.dumps(index))


def _loaded(folder: Path) -> list[Compiled | None]:
    index = json.loads((folder / _INDEX).read_text())
    if not (file := index["module"]):
        return [None for _ in index["forms"]]
    spec = importlib.util.spec_from_file_location(file.partition(".")[0], folder / file)
    assert spec is not None
    module = importlib.util.module_from_spec(spec)
    return [
        entry and Compiled(getattr(module.lib, entry[0]), module, entry[1])
        for entry in index["forms"]
    ]
