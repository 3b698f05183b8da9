"""Necking, bulging and beading of soft cylinders whose surface has an elasticity of its own.

The names listed here are the public interface; docs/python.md describes them. Each is imported
on first use, so that `import fesurf` costs nothing.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fesurf.case import Case as Case

_HOMES = {
    "case": ("Case", "load_case"),
    "errors": ("InputError", "SolverError"),
    "laws": ("BulkLaw", "SurfaceLaw", "parameter"),
    "output.folder": ("load_result",),
    "output.pictures": ("animate", "export_body", "plot_shapes", "show"),
    "output.plots": ("plot_diagram", "plot_profiles"),
    "parallel": ("is_first_process",),
    "results.branch": ("Branch", "Fields", "Profile"),
    "results.onset": ("OnsetResult",),
    "results.run": ("RunResult",),
    "results.sweep": ("SensitivityResult", "SweepResult"),
    "studies.sensitivity": ("sensitivity",),
    "studies.sweep": ("sweep",),
    "results.calibration": ("CalibrationResult",),
    "studies.calibration.study": ("calibrate",),
    "studies.onset": ("onset",),
    "studies.run": ("run",),
    "studies.starting": ("init", "template"),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> object:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("fesurf")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"fesurf.{home}"), name)
    raise AttributeError(f"module 'fesurf' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
