"""Cases and commands that several test files use. Unless changed, μ = A = 1 and L = 40."""

import functools
import subprocess
import sys
from pathlib import Path

import numpy as np

import fesurf

ROOT = Path(__file__).parent.parent
BIN = Path(sys.executable).parent
TENSION = {"surface": {"law": "tension", "gamma": 10.0}}
BULK_LAWS = {
    "neo-hookean": {},
    "gent": {"bulk.law": "gent", "bulk.jm": 50},
    "mooney-rivlin": {"bulk.law": "mooney-rivlin", "bulk.beta": 0.3},
    "compressible": {"bulk.law": "compressible-neo-hookean", "bulk.nu": 0.49},
}
TUBE = {"geometry.core": "hollow", "geometry.inner_radius": 0.5}
DOWN = {"loading": {"vary": "stretch", "stop": 0.6}}
BEADING = {"surface.mu": 0.4, "surface.nu": 0.9, "loading.stop": 17, "loading.report": None}
IN_SI = {
    "geometry.radius": "10 um",
    "geometry.half_length": "0.4 mm",
    "bulk.mu": "1.2 kPa",
    "surface.gamma": "120 mN/m",
    "surface.mu": "2.4 mN/m",
    "loading.stop": "120 mN/m",
    "loading.report": ["108 mN/m"],
}


def case(name="fixed-ends", *changes):
    return fesurf.load_case(fesurf.template(name), {k: v for c in changes for k, v in c.items()})


def liquid(gamma):
    return {"law": "tension", "gamma": gamma}


def elastic(gamma, mu=0.2):
    return {"law": "elastic", "gamma": gamma, "mu": mu, "nu": 0.2}


def specimen_of(half_length, *changes):
    """A neo-Hookean cylinder with no surface, after some changes that give it a loading."""
    tables = {"geometry": {"radius": 1, "half_length": half_length}}
    tables["bulk"] = {"law": "neo-hookean", "mu": 1}
    return fesurf.load_case(tables, {k: v for c in changes for k, v in c.items()})


@functools.cache
def traced(name):
    """The run of a template, made once for each test process."""
    return fesurf.run(case(name))


def reported(branch, value=None):
    """The first report row that is not uniform."""
    size = branch.undulation + branch.inner_undulation
    rows = [row for row in branch.rows("report") if size[row] > 1e-6]
    return branch.row(next(r for r in rows if value in (None, branch.parameter[r])))


def located(branch):
    """The numbers of the labelled rows and of the last."""
    rows = [*np.flatnonzero(branch.point != ""), -1]
    names = ("parameter", "stretch", "stress", "a_center", "a_end")
    return np.array([branch.columns[name][rows] for name in names])


def largest_error(branch, finer):
    """The largest relative error in any column of the located rows, as the docs define it.

    Of a fold that `branch` itself calls too level to place, that is the parameter alone.
    """
    ours, theirs = ([*np.flatnonzero(each.point != ""), -1] for each in (branch, finer))
    assert list(branch.point[ours]) == list(finer.point[theirs])
    named = branch.outcome.message.partition("so gently")[2]
    placed = np.array([f"{value:.7g}" not in named for value in branch.parameter[ours]])
    errors = []
    for name in branch.columns.keys() - {"point", "unstable_modes"}:
        exact = finer.columns[name][theirs]
        sizes = np.abs(exact).clip(
            0.1 if name in ("amplitude", "stress", "force", "pressure") else 0
        )
        counted = placed | (name == "parameter")
        errors.append(counted * np.abs(branch.columns[name][ours] - exact) / sizes)
    return np.max(errors)


def command(*arguments, ranks=None):
    launcher = [BIN / "mpirun", "-n", ranks] if ranks else []
    return [str(word) for word in (*launcher, BIN / "fesurf", *arguments)]


def cli(*arguments, ranks=None, **options):
    words = command(*arguments, ranks=ranks)
    return subprocess.run(
        words, capture_output=True, text=True, timeout=300, check=False, **options
    )


def python(code, *arguments, ranks=None):
    launcher = [BIN / "mpirun", "-n", ranks] if ranks else []
    words = [str(word) for word in (*launcher, sys.executable, "-c", code, *arguments)]
    return subprocess.run(words, capture_output=True, text=True, timeout=300, check=False)


def template_file(name):
    return ROOT / "fesurf" / "templates" / f"{name}.toml"


def generate(path, source, *options, **numbers):
    """Mesh a .geo file, by default one of meshes/, and return the key that uses the result."""
    settings = [word for name, value in numbers.items() for word in ("-setnumber", name, value)]
    words = [sys.executable, BIN / "gmsh", ROOT / "meshes" / source, "-2", "-o", path, *options]
    subprocess.run(list(map(str, words + settings)), check=True, capture_output=True)
    return {"mesh.file": path}


def tube(inner_radius, half_length, loading, *changes):
    """A neo-Hookean tube with no surface."""
    bore = {"geometry.inner_radius": inner_radius, "loading": loading}
    return specimen_of(half_length, TUBE, bore, *changes)


def coloured_share(image):
    """The share of a picture's pixels that are not grey, as those of curves and of bodies are."""
    return float(np.mean(np.ptp(np.asarray(image.convert("RGB")), axis=2) > 40))


def bent(surface, bending, curvature=0.0):
    return surface | {"bending": bending, "curvature": curvature}


def rising_tension(stop, stretch=1.0):
    return {"loading": {"vary": "surface.gamma", "stretch": stretch, "stop": stop}}


def helfrich_tension(q, curvature):
    """γ/κ at which a liquid cylinder of radius 1 is neutral to the wavenumber q."""
    return (q**4 - (2 * curvature + 0.5) * q**2 + 1.5) / (1 - q**2) - curvature**2 / 2


# From a Ritz method that shares nothing with fesurf: the onset by c₀, for the `bent_fibre`.
BENT_ONSETS = {0.0: 9.5425759, 1.0: 9.2556814}


def bent_fibre(curvature, *changes):
    surface = {"surface": bent(elastic(0), 0.5, curvature)}
    return specimen_of(10, surface, rising_tension(14, 1.5), *changes)
