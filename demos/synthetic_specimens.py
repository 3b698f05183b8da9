"""How the table of the calibration template is made: finite elements plus seeded noise."""

import numpy as np

import fesurf

TRUTH = {"surface.gamma": "30 mN/m", "surface.mu": "0.6 mN/m", "surface.nu": 0.4}
MODULI = (560, 460, 430, 400, 370, 340, 310, 280, 250)  # Pa
NOISE = 0.005

case = fesurf.load_case(
    fesurf.template("calibration"), TRUTH | {"loading.report": [f"{mu} Pa" for mu in MODULI]}
)
branch, random = fesurf.run(case, model="fe").fe, np.random.default_rng(0)

lines = ["# Synthetic specimens, from demos/synthetic_specimens.py"]
names = ("thin_radius{} [um]", "thick_radius{} [um]", "force{} [uN]")
lines.append(
    ",".join(["specimen", "bulk.mu [Pa]", *(n.format(s) for n in names for s in ("", "_sd"))])
)
for number, mu in enumerate(MODULI, start=1):
    row = np.flatnonzero((branch.parameter == mu) & (branch.unstable_modes == 0))[0]
    radii = branch.profile(row).r[[0, -1]]
    exact = 1e6 * np.array([*sorted(radii), branch.force[row]])
    cells = [f"{v * (1 + NOISE * random.normal()):.5g},{NOISE * v:.2g}" for v in exact]
    lines.append(",".join([f"F{number}", str(mu), *cells]))
if fesurf.is_first_process():
    print("\n".join(lines))
