"""The seconds of the whole command for the fit of each template, with its pictures.

Usage: python benchmarks/fits.py. The first round compiles the forms, and the best of the two others
counts.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import fesurf

OF_FIBRE = "--fit", "surface.gamma,surface.mu,surface.nu"
OPTIONS = {
    "photographs": OF_FIBRE,
    "calibration": OF_FIBRE,
    "droplet-photographs": ("--fit", "surfaces.wall.gamma,surfaces.wall.mu", "--boundary", "wall"),
    "cavity-expansion": ("--fit", "bulk.mu,bulk.jm", "--offset", "pressure"),
}

for name, options in OPTIONS.items():
    with tempfile.TemporaryDirectory() as folder:
        fesurf.init(name, Path(folder, "a.toml"))
        words = [Path(sys.executable).with_name("fesurf"), "calibrate", "a.toml", "a.csv", *options]
        seconds = []
        for number in range(3):
            started = time.perf_counter()
            subprocess.run(
                [*words, "--out", f"{number}"], cwd=folder, capture_output=True, check=True
            )
            seconds.append(time.perf_counter() - started)
    print(f"{name}: {min(seconds[1:]):.1f} s, and {seconds[0]:.1f} s in the first round")
