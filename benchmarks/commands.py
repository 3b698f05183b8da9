"""The whole command of each template, as a user waits for it.

Usage: python benchmarks/commands.py [PATTERN], where a regular expression picks some commands. Each
runs once with an empty cache, and once more with the forms compiled. The longest silence is the
longest wait for a line of output in either.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import fesurf
from fesurf import templates

BIN = Path(sys.executable).parent
OF_FIBRE = "--fit surface.gamma,surface.mu,surface.nu"
FITS = {
    "photographs": OF_FIBRE,
    "calibration": OF_FIBRE,
    "droplet-photographs": "--fit surfaces.wall.gamma,surfaces.wall.mu --boundary wall",
    "cavity-expansion": "--fit bulk.mu,bulk.jm --offset pressure",
}
MAPS = "fixed-ends", "necking", "bulging", "coated-fibre", "channel", "inflated-tube"


def commands():
    """The title, the template and the words of each."""
    for name in templates.names():
        study = "calibrate" if name in FITS else "evolve" if name == "beading" else "run"
        data = f"a.csv {FITS[name]}" if name in FITS else ""
        yield f"{study} {name}", name, f"{BIN}/fesurf {study} a.toml {data}"
    yield "run cube on two ranks", "cube", f"{BIN}/mpirun -n 2 {BIN}/fesurf run a.toml"
    for name in MAPS:
        yield f"onset {name}", name, f"{BIN}/fesurf onset a.toml"


def timed(words, folder):
    """The seconds of a command, and of its longest silence."""
    environment = os.environ | {"XDG_CACHE_HOME": folder, "MPLCONFIGDIR": fonts.name}
    words, times = [*words.split(), "--out", "out", "--overwrite"], [time.monotonic()]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(words, cwd=folder, env=environment, text=True, **pipes) as process:
        times += [time.monotonic() for _ in process.stdout]
    assert process.returncode == 0, words
    times.append(time.monotonic())
    return times[-1] - times[0], max(b - a for a, b in pairwise(times))


fonts = tempfile.TemporaryDirectory()  # Matplotlib's own cache, which is not to be timed
subprocess.run(
    [sys.executable, "-c", "import matplotlib.figure"], env={"MPLCONFIGDIR": fonts.name}, check=True
)
print("| command | seconds | with an empty cache | longest silence |\n| --- | --- | --- | --- |")
for title, name, words in commands():
    if re.search(sys.argv[1] if sys.argv[1:] else "", title):
        with tempfile.TemporaryDirectory() as folder:
            fesurf.init(name, Path(folder, "a.toml"))
            (cold, warm), silences = zip(*(timed(words, folder) for _ in range(2)), strict=True)
        print(f"| {title} | {warm:.1f} | {cold:.1f} | {max(silences):.1f} |", flush=True)
