"""What shortens the start of a command. These settings affect the whole process."""

import gc
import importlib.util
import os
import sys

# SciPy copies every name of NumPy, which loads these. They take a tenth of a short run.
_UNUSED_PARTS_OF_NUMPY = ("f2py", "testing")


def prepare() -> None:
    """Make the settings that must come before any library is loaded."""
    # This spares `launchers.one_thread` its search for the libraries.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # By default the collector spends a tenth of a short run on the objects that imports make.
    gc.set_threshold(100_000)


def defer_unused_modules() -> None:
    """Load NumPy, but leave the parts that no study needs until they are used."""
    import numpy

    for name in _UNUSED_PARTS_OF_NUMPY:
        if f"numpy.{name}" in sys.modules:
            continue
        if (spec := importlib.util.find_spec(f"numpy.{name}")) and spec.loader:
            spec.loader = importlib.util.LazyLoader(spec.loader)
            sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(numpy, name, module)
