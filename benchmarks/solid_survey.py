"""The error estimate of 3d bodies beside their true error, on random meshes and loads.

Usage: python benchmarks/solid_survey.py [FIRST_SEED [COUNT]]. Each case is a template of a 2d body
with other numbers, revolved or extruded. The truth is that 2d body at a tolerance of 1e-6. An error
is measured as the estimate's is, against the displacement of a probe, or a fifth of the largest.
"""

import os
import sys
import tempfile
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"
sys.path.append(str(Path(__file__).parents[1] / "tests"))

import numpy as np
import solids

import fesurf


def skin(random):
    gamma = random.uniform(0.2, 1.0)
    return {"law": "elastic", "gamma": gamma, "mu": gamma * random.uniform(0, 0.4), "nu": 0.3}


def puck(random, path):
    both = {
        "surfaces.skin": skin(random),
        "gravity.g": random.uniform(-1.5, 1.0),
        "bulk.density": 1,
    }
    own = solids.MIRRORS | {"supports.x0": {"x": 0, "y": 0, "z": 0}}
    return solids.puck(path, random.uniform(0.4, 1.0)), both, own, {}


def droplet(random, path):
    both = {"surfaces.wall": skin(random), "fluids.wall.volume": random.uniform(0.9, 2.0)}
    both |= {"supports.end.x": random.uniform(1, 5)}
    mesh = solids.droplet(path, random.uniform(0.3, 0.6), random.uniform(4, 8))
    return mesh, both, solids.MIRRORS, {"fluids.wall.pressure": 1, "supports.end.force_x": 4}


def ripple(random, path):
    both = {"surfaces.skin": skin(random), "supports.right.x": random.uniform(0.3, 1.2)}
    own = {"supports": {"z0": {"z": 0}, "z1": {"z": 0}, "base": {"y": 0}, "left": {"x": 0}}}
    return solids.ripple(path, random.uniform(0.6, 1.2)), both, own, {"supports.right.force_x": 2}


def compared(seed, folder):
    random, draw = np.random.default_rng(seed), (puck, droplet, ripple)[seed % 3]
    mesh, both, own, factors = draw(random, folder / f"{seed}.msh")
    flat = fesurf.load_case(fesurf.template(draw.__name__), {"loading": None} | both)
    truth = fesurf.run(
        fesurf.load_case(flat, {"solver": {"tolerance": 1e-6, "off_axis": "none"}})
    ).fe
    tolerance = random.choice([1e-2, 3e-3, 1e-3])
    probes = {name: [*point, 0] for name, point in flat.probes.items()}
    found = fesurf.run(
        solids.solid(mesh, own, both, {"probes": probes, "solver.tolerance": tolerance})
    ).fe
    if found.status != "completed" or truth.status != "completed":
        return f"{draw.__name__}: {found.outcome.message} {truth.outcome.message}", np.nan
    row, exact, least = (
        found.row(-1),
        truth.row(-1),
        np.abs(truth.fields(-1).displacement).max() / 5,
    )
    errors = [abs(row[name] * factor / exact[name] - 1) for name, factor in factors.items()]
    for name, point in flat.probes.items():
        own, true = (np.array([each[f"probes.{name}.{a}"] for a in "xy"]) for each in (row, exact))
        errors.append(np.abs(own - true).max() / max(np.linalg.norm(true - point), least))
    estimate, seconds = found.outcome.error_estimate, found.outcome.seconds
    figures = f"tolerance {tolerance:g}, estimate {estimate:.1e}, error {max(errors):.1e}"
    return f"{draw.__name__}: {figures}, {seconds:.0f} s", max(errors) / estimate


first, count = [*map(int, sys.argv[1:]), *(0, 30)[len(sys.argv) - 1 :]]
ratios = []
with tempfile.TemporaryDirectory() as name:
    for seed in range(first, first + count):
        line, ratio = compared(seed, Path(name))
        print(seed, line, flush=True)
        ratios.append(ratio)
print(
    f"{np.isfinite(ratios).sum()} of {count} complete. The true error over its estimate:", end=" "
)
print(f"median {np.nanmedian(ratios):.2f}, at most {np.nanmax(ratios):.2f}.")
