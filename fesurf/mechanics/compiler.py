"""The form compiler's options, and its cache, which many processes and machines may share."""

import fcntl
import hashlib
import os
import platform
import shutil
import sysconfig
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from fesurf.caches import cache_folder
from fesurf.errors import SolverError

# Reordering sums halves the time of a cell's matrix. Unlike -ffast-math, these flags keep the NaN
# that marks a state beyond the limit of a law.
_FLAGS = ["-O2", "-g0", "-ftree-vectorize", "-fno-math-errno"]
_FLAGS += ["-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math"]


@contextmanager
def compiler(job: str) -> Iterator[dict[str, object]]:
    """Return the options of the form compiler, with a folder that this process alone is using."""
    flags = list(_FLAGS)
    cpu = Path("/proc/cpuinfo")
    lines = cpu.read_text().splitlines() if cpu.exists() else []
    features = next((line for line in lines if line.startswith("flags")), "")
    if features:  # tuned code, in a folder for this kind of processor: clusters share their homes
        flags.append("-march=native")
    name = hashlib.sha256((platform.machine() + features + job).encode()).hexdigest()[:12]
    with _exclusive(cache_folder(f"forms-{name}")) as folder:
        try:
            yield {"cache_dir": folder, "cffi_extra_compile_args": flags}
        except Exception as error:
            command = os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc"
            if shutil.which(command.split()[0]) is None:
                raise SolverError("the finite elements need a C compiler: install gcc") from None
            raise SolverError(f"the forms could not be compiled: {error}") from None


@contextmanager
def _exclusive(cache: Path | None) -> Iterator[Path]:
    """Return the cache under a lock; or, where its file system has none, a private copy of it."""
    with ExitStack() as stack:
        if cache is not None and _locked(cache, stack):
            for source in cache.glob("libffcx_*.c"):
                if not source.with_suffix(".c.cached").exists():
                    source.unlink()  # left by a killed compilation; FFCx would wait for it
            yield cache
            return
        draft = tempfile.TemporaryDirectory(prefix="draft-", dir=cache, ignore_cleanup_errors=True)
        private = Path(stack.enter_context(draft))
        for path in _finished(cache) if cache else ():
            shutil.copy(path, private)
        yield private
        for path in _finished(private) if cache else ():
            with suppress(OSError):
                if cache and not (cache / path.name).exists():
                    path.replace(cache / path.name)


def _locked(cache: Path, stack: ExitStack) -> bool:
    try:
        fcntl.flock(stack.enter_context((cache / "lock").open("w")), fcntl.LOCK_EX)
    except OSError:
        return False
    return True


def _finished(folder: Path) -> Iterator[Path]:
    """Yield the files of each module that FFCx has marked as complete, with that mark last."""
    for mark in list(folder.glob("libffcx_*.c.cached")):
        module = mark.name.partition(".")[0]
        yield from (*folder.glob(f"{module}.*so"), *folder.glob(f"{module}.c"), mark)
