"""Soft solids whose surface has an elasticity of its own: cylinders, and any body.

The names listed here are the public interface; docs/python.md describes them. Each is imported
on first use, so that `import fesurf` costs nothing.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fesurf.bodies.problem import Problem
    from fesurf.case import BodyCase, Case, load_case
    from fesurf.errors import InputError, SolverError
    from fesurf.laws import BulkLaw, SurfaceLaw, parameter
    from fesurf.mechanics.kinematics import Kinematics
    from fesurf.mechanics.term import Term
    from fesurf.output.evolution_folder import load_evolution
    from fesurf.output.evolution_pictures import plot_kymograph, plot_stages
    from fesurf.output.folder import load_result
    from fesurf.output.mode_pictures import export_mode, plot_mode
    from fesurf.output.pictures import animate, export_body, plot_shapes, show
    from fesurf.output.plots import plot_diagram, plot_profiles
    from fesurf.parallel import is_first_process
    from fesurf.results.branch import Branch, Fields, Profile
    from fesurf.results.calibration import CalibrationResult
    from fesurf.results.evolution import EvolutionResult
    from fesurf.results.onset import OnsetResult
    from fesurf.results.outline import OutlineResult, OutlineSeries
    from fesurf.results.run import RunResult
    from fesurf.results.sensitivity import SensitivityResult
    from fesurf.results.sweep import SweepResult
    from fesurf.studies.calibration.study import calibrate
    from fesurf.studies.evolve.study import evolve
    from fesurf.studies.init import init, template
    from fesurf.studies.meshing import make_mesh
    from fesurf.studies.onset.study import onset
    from fesurf.studies.outline import outline
    from fesurf.studies.run.study import run
    from fesurf.studies.sensitivity import sensitivity
    from fesurf.studies.sweep.study import sweep

_HOMES = {
    "bodies.problem": ("Problem",),
    "case": ("BodyCase", "Case", "load_case"),
    "errors": ("InputError", "SolverError"),
    "laws": ("BulkLaw", "SurfaceLaw", "parameter"),
    "mechanics.kinematics": ("Kinematics",),
    "mechanics.term": ("Term",),
    "output.evolution_folder": ("load_evolution",),
    "output.evolution_pictures": ("plot_kymograph", "plot_stages"),
    "output.folder": ("load_result",),
    "output.mode_pictures": ("export_mode", "plot_mode"),
    "output.pictures": ("animate", "export_body", "plot_shapes", "show"),
    "output.plots": ("plot_diagram", "plot_profiles"),
    "parallel": ("is_first_process",),
    "results.branch": ("Branch", "Fields", "Profile"),
    "results.calibration": ("CalibrationResult",),
    "results.evolution": ("EvolutionResult",),
    "results.onset": ("OnsetResult",),
    "results.outline": ("OutlineResult", "OutlineSeries"),
    "results.run": ("RunResult",),
    "results.sensitivity": ("SensitivityResult",),
    "results.sweep": ("SweepResult",),
    "studies.calibration.study": ("calibrate",),
    "studies.meshing": ("make_mesh",),
    "studies.onset.study": ("onset",),
    "studies.outline": ("outline",),
    "studies.run.study": ("run",),
    "studies.sensitivity": ("sensitivity",),
    "studies.evolve.study": ("evolve",),
    "studies.init": ("init", "template"),
    "studies.sweep.study": ("sweep",),
}
__all__ = [
    "BodyCase",
    "Branch",
    "BulkLaw",
    "CalibrationResult",
    "Case",
    "EvolutionResult",
    "Fields",
    "InputError",
    "Kinematics",
    "OnsetResult",
    "OutlineResult",
    "OutlineSeries",
    "Problem",
    "Profile",
    "RunResult",
    "SensitivityResult",
    "SolverError",
    "SurfaceLaw",
    "SweepResult",
    "Term",
    "animate",
    "calibrate",
    "evolve",
    "export_body",
    "export_mode",
    "init",
    "is_first_process",
    "load_case",
    "load_evolution",
    "load_result",
    "make_mesh",
    "onset",
    "outline",
    "parameter",
    "plot_diagram",
    "plot_kymograph",
    "plot_mode",
    "plot_profiles",
    "plot_shapes",
    "plot_stages",
    "run",
    "sensitivity",
    "show",
    "sweep",
    "template",
]


def __getattr__(name: str) -> object:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("fesurf")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"fesurf.{home}"), name)
    raise AttributeError(f"module 'fesurf' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
