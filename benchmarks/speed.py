"""Times and memory on one core, beside NGSolve's on the same job; both answers are checked.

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

ROUNDS = 7
REFERENCE = {"onset": 8.17887177, "fold": 8.05604099, "a_center": 1.38742318, "a_end": 0.59451535}
FESURF = Path(sys.executable).with_name("fesurf")
PEER_PYTHON = Path(sys.argv[1] if len(sys.argv) > 1 else sys.executable)
TEMPLATES = Path(fesurf.__file__).with_name("templates")
FIXED = TEMPLATES / "fixed-ends.toml"
RANGES = "--range surface.gamma=6:20 --range surface.mu=0:0.5 --range surface.nu=0:0.9"
FIT = "--fit surface.gamma,surface.mu,surface.nu"


def worst_error(found):
    error = max(abs(found[name] / value - 1) for name, value in REFERENCE.items())
    assert error < 1e-5, found
    return error


def process(*arguments):
    """The seconds and the peak megabytes of a whole command."""
    started = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    _, status, usage = os.wait4(subprocess.Popen([FESURF, *arguments], **quiet).pid, 0)
    assert status == 0, arguments
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def trace(name, model):
    case = fesurf.load_case(fesurf.template(name), {"loading.report": None})
    branch = fesurf.run(case, model=model).best
    assert branch.status == "completed"
    return branch


def peer():
    """NGSolve's answer with its seconds, or None if it is not installed."""
    path = os.environ | {"PATH": f"{PEER_PYTHON.parent}{os.pathsep}{os.environ['PATH']}"}
    words = [PEER_PYTHON, Path(__file__).with_name("peer.py")]
    done = subprocess.run(words, capture_output=True, text=True, env=path, check=False)
    if "No module named 'ngsolve'" in done.stderr:
        return None
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


times = defaultdict(list)
with tempfile.TemporaryDirectory() as out:
    run = "run", FIXED, "--out", out, "--no-plots", "--overwrite"
    process(*run)  # compiles the forms
    print(f"fesurf run --no-plots: {process(*run)[1]:.0f} MB")
    for round_ in range(ROUNDS):
        for name in ("fixed-ends", "necking", "bulging"):
            for model in ("1d", "fe"):
                times[f"{name}, {model} trace"].append(trace(name, model).outcome.seconds)
        if theirs := peer():
            times["fixed-ends, NGSolve's trace"].append(theirs["seconds"])
        times["fesurf run --no-plots"].append(process(*run)[0])
        for model, outcome in json.loads(Path(out, "summary.json").read_text())["models"].items():
            times[f"  its {model} trace, with files"].append(outcome["seconds"])
        times["fesurf --help"].append(process("--help")[0])
        times["fesurf onset"].append(process("onset", FIXED)[0])
        started = time.perf_counter()
        fesurf.onset(fesurf.load_case(FIXED, {"surface.mu": round_ / 20}))
        times["a further onset from Python"].append(time.perf_counter() - started)
screening = "sensitivity", FIXED, *RANGES.split(), "--trajectories", "1000"
times["fesurf sensitivity, 1000 trajectories"].append(process(*screening)[0])
example = TEMPLATES / "calibration.toml", TEMPLATES / "calibration.csv"
times["fesurf calibrate"].append(process("calibrate", *example, *FIT.split())[0])
photographs = TEMPLATES / "photographs.toml", TEMPLATES / "photographs.csv"
times["fesurf calibrate, three photographs"].append(
    process("calibrate", *photographs, *FIT.split())[0]
)
with tempfile.TemporaryDirectory() as out:
    picture = TEMPLATES / "photographs-3.png", "--pixel-size", "0.8 um", "--out", Path(out, "a.csv")
    times["fesurf outline"].append(process("outline", *picture)[0])

for title, seconds in times.items():
    print(f"{title}: {min(seconds):.3f} s, median {statistics.median(seconds):.3f} s")
fe = trace("fixed-ends", "fe")
ours = *fe.parameter[fe.point != ""], fe.a_center[-1], fe.a_end[-1]
print(f"fesurf's error: {worst_error(dict(zip(REFERENCE, ours, strict=True))):.0e}")
if theirs is None:
    sys.exit("NGSolve is not installed: pip install '.[benchmark]', or name a Python that has it")
print(f"NGSolve's error: {worst_error(theirs):.0e}, in {theirs['steps']} steps")
ratio = min(times["fixed-ends, NGSolve's trace"]) / min(times["fixed-ends, fe trace"])
print(f"fesurf's trace is {ratio:.1f} times as fast")
