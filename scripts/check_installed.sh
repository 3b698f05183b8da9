#!/usr/bin/env bash
# Runs a cylinder, a body and a fit in the working folder, with the fesurf that is on the path.
set -euo pipefail
export OMP_NUM_THREADS=1

fesurf init fixed-ends case.toml
fesurf run case.toml --out one
mpirun -n 2 fesurf run case.toml --out two --no-plots
fesurf init core-shell body.toml
mpirun -n 2 fesurf run body.toml --out body --no-plots
fesurf init photographs gel.toml
fesurf calibrate gel.toml gel.csv --fit surface.gamma,surface.mu,surface.nu --out fit

python - <<'END'
import json
from pathlib import Path

import fesurf
from fesurf import templates
from numpy.testing import assert_allclose

assert "site-packages" in Path(fesurf.__file__).parts, "this is not an installed copy"
for folder in ("one", "two"):
    fe = fesurf.load_result(folder).fe
    found = *fe.parameter[fe.point != ""], fe.a_center[-1]
    assert_allclose(found, [8.17887177, 8.05604099, 9, 1.38742318], rtol=1e-5)
body = fesurf.load_result("body").fe
assert_allclose(body.columns["supports.right.force_x"][-1], 33.858923, rtol=1e-5)
fitted = json.loads(Path("fit/calibration.json").read_text())["parameters"]
for key, truth in {"surface.gamma": 28e-3, "surface.mu": 14e-3, "surface.nu": 0.3}.items():
    assert fitted[key]["low"] < truth < fitted[key]["high"], key
for name in templates.names():
    written = fesurf.init(name, Path("templates", f"{name}.toml"))
    if isinstance(case := fesurf.load_case(written[0]), fesurf.BodyCase):
        assert case.file.stat().st_size, name
        assert case.file.with_suffix(".geo").stat().st_size, name
print(f"fesurf {fesurf.__version__} gives the reference values, and has all its templates.")
END
