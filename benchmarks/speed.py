"""Times on one machine, beside NGSolve's on the same job; both answers are checked.

Usage: python benchmarks/speed.py [PYTHON_WITH_NGSOLVE]. All jobs take turns for several rounds, so
that a machine's changing load falls on each alike. The least and the median time are printed.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"

import fesurf

ROUNDS = 5
REFERENCE = {"onset": 8.17887177, "fold": 8.05604099, "a_center": 1.38742318, "a_end": 0.59451535}
FESURF = Path(sys.executable).with_name("fesurf")
PEER_PYTHON = Path(sys.argv[1] if len(sys.argv) > 1 else sys.executable)
FIXED = Path(fesurf.__file__).with_name("templates") / "fixed-ends.toml"
LIBRARIES = """from fesurf.cli import startup
startup.prepare()
startup.defer_unused_modules()
import fesurf.fenicsx, dolfinx.fem.petsc, scipy.linalg, scipy.sparse, gc
gc.freeze()"""


def worst_error(found):
    error = max(abs(found[name] / value - 1) for name, value in REFERENCE.items())
    assert error < 1e-5, found
    return error


def process(*words):
    """The seconds of a whole command."""
    started = time.perf_counter()
    subprocess.run(words, capture_output=True, check=True)
    return time.perf_counter() - started


def trace(name, model):
    case = fesurf.load_case(fesurf.template(name), {"loading.report": None})
    branch = fesurf.run(case, model=model).best
    assert branch.status == "completed"
    return branch


def peer():
    """NGSolve's answer with its seconds."""
    path = os.environ | {"PATH": f"{PEER_PYTHON.parent}{os.pathsep}{os.environ['PATH']}"}
    words = [PEER_PYTHON, Path(__file__).with_name("peer.py")]
    done = subprocess.run(words, capture_output=True, text=True, env=path, check=False)
    if "No module named 'ngsolve'" in done.stderr:
        sys.exit("NGSolve is not installed: pip install '.[benchmark]', or name a Python with it")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def one_round(out):
    """The title and the seconds of each job."""
    yield "NGSolve's trace", peer()["seconds"]
    for name in ("fixed-ends", "necking", "bulging"):
        for model in ("fe", "1d"):
            yield f"{name}, {model} trace", trace(name, model).outcome.seconds
    run = FESURF, "run", FIXED, "--out", out / "run", "--overwrite", "--no-plots"
    yield "run fixed-ends", process(*run)
    yield "with finite elements alone", process(*run, "--model", "fe")
    yield "the libraries' imports alone", process(sys.executable, "-c", LIBRARIES)
    yield "onset", process(FESURF, "onset", FIXED)


times = defaultdict(list)
for _ in range(ROUNDS):
    with tempfile.TemporaryDirectory() as folder:
        for title, seconds in one_round(Path(folder)):
            times[title].append(seconds)
for title, seconds in times.items():
    print(f"{title}: {min(seconds):.2f} s, median {statistics.median(seconds):.2f} s")

fe, theirs = trace("fixed-ends", "fe"), peer()
ours = *fe.parameter[fe.point != ""], fe.a_center[-1], fe.a_end[-1]
print(f"fesurf's error: {worst_error(dict(zip(REFERENCE, ours, strict=True))):.0e}")
print(f"NGSolve's error: {worst_error(theirs):.0e}, in {theirs['steps']} steps")
least = {title: min(seconds) for title, seconds in times.items()}
their_trace, plain = least["NGSolve's trace"], least["run fixed-ends"]
print(f"The trace is {their_trace / least['fixed-ends, fe trace']:.1f} times as fast as NGSolve's.")
print(f"The whole process takes {plain / their_trace:.1f} times as long as NGSolve's trace.")
