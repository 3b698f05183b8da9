"""Times and memory on one core, beside NGSolve's on the same job; both are checked first.

Usage: python benchmarks/speed.py [PYTHON_WITH_NGSOLVE]. Each figure is the median of five runs.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"

import fesurf

REFERENCE = {"onset": 8.17887177, "fold": 8.05604099, "a_center": 1.38742318, "a_end": 0.59451535}
FESURF = Path(sys.executable).with_name("fesurf")
TEMPLATES = Path(fesurf.__file__).with_name("templates")
RANGES = "--range surface.gamma=6:20 --range surface.mu=0:0.5 --range surface.nu=0:0.9"


def median(measure, count=5):
    return statistics.median(measure() for _ in range(count))


def worst_error(found):
    error = max(abs(found[name] / value - 1) for name, value in REFERENCE.items())
    assert error < 1e-5, found
    return error


def process(arguments):
    """The seconds and the peak megabytes of a whole command."""
    started = time.perf_counter()
    child = subprocess.Popen(
        [FESURF, *arguments.split()], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, arguments
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def trace(name, model):
    case = fesurf.load_case(fesurf.template(name), {"loading.report": None})
    branch = fesurf.run(case, model=model).best
    assert branch.status == "completed"
    return branch


def onset(mu):
    started = time.perf_counter()
    fesurf.onset(fesurf.load_case(fesurf.template("fixed-ends"), {"surface.mu": mu}))
    return time.perf_counter() - started


with tempfile.TemporaryDirectory() as out:
    fixed = TEMPLATES / "fixed-ends.toml"
    run = f"run {fixed} --out {out} --no-plots --overwrite"
    calibrate = f"calibrate {TEMPLATES / 'calibration.toml'} {TEMPLATES / 'calibration.csv'}"
    print(f"fesurf run --no-plots: {process(run)[1]:.0f} MB")
    commands = {
        "--help": ("--help", 5),
        "run --no-plots": (run, 5),
        "onset": (f"onset {fixed}", 5),
        "sensitivity, 1000 trajectories": (f"sensitivity {fixed} {RANGES} --trajectories 1000", 1),
        "calibrate": (f"{calibrate} --fit surface.gamma,surface.mu,surface.nu", 1),
    }
    for title, (arguments, count) in commands.items():
        print(f"fesurf {title}: {median(lambda a=arguments: process(a)[0], count):.2f} s")
    seconds = json.loads((Path(out) / "summary.json").read_text())["models"]
    print(
        "traces within that run:",
        {name: round(model["seconds"], 3) for name, model in seconds.items()},
    )

print(f"each further onset: {1e3 * statistics.median(onset(mu / 20) for mu in range(7)):.0f} ms")
traces = {}
for name in ("fixed-ends", "necking", "bulging"):
    for model in ("1d", "fe"):
        traces[name, model] = median(lambda n=name, m=model: trace(n, m).outcome.seconds)
        print(f"{name}, {model} trace: {traces[name, model]:.3f} s")
fe = trace("fixed-ends", "fe")
found = dict(
    zip(REFERENCE, (*fe.parameter[fe.point != ""], fe.a_center[-1], fe.a_end[-1]), strict=True)
)
print(f"fesurf's error: {worst_error(found):.0e}")

peer = [sys.argv[1] if len(sys.argv) > 1 else sys.executable, Path(__file__).with_name("peer.py")]
path = os.environ | {"PATH": f"{Path(peer[0]).parent}{os.pathsep}{os.environ['PATH']}"}
runs = [
    subprocess.run(peer, capture_output=True, text=True, env=path, check=False) for _ in range(5)
]
if runs[0].returncode:
    sys.exit(f"NGSolve did not run (pip install '.[benchmark]'): {runs[0].stderr.splitlines()[-1]}")
results = [json.loads(run.stdout.splitlines()[-1]) for run in runs]
theirs = statistics.median(result["seconds"] for result in results)
print(f"NGSolve: {theirs:.3f} s, {results[0]['steps']} steps, error {worst_error(results[0]):.0e}")
print(f"fesurf's trace is {theirs / traces['fixed-ends', 'fe']:.1f} times as fast")
