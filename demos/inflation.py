"""A syringe feeds a rubber tube: it bulges, and the bulge spreads at the Maxwell pressure.

Run it with python, or with mpirun -n 2 python. The picture goes to out/inflation/.
"""

from pathlib import Path

import numpy as np
from matplotlib import pyplot

import fesurf

out = Path(__file__).resolve().parent.parent / "out" / "inflation"
result = fesurf.run(fesurf.template("inflated-tube"), out, overwrite=True, plots=False)

if fesurf.is_first_process():
    branch, plateau = result.fe, result.maxwell.pressure
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 4), layout="constrained")
    fesurf.plot_diagram(result, "volume", "pressure", ax=left)

    stages = [branch.rows("bifurcation")[0]]
    stages += [abs(branch.volume - volume).argmin() for volume in (7, 20, 45)]
    for height, row in zip((0, -8, -18, -28), stages, strict=True):
        outer = branch.profile(row)
        for surface, colour in ((outer, "#D55E00"), (outer.inner, "#CFE6F5")):
            z, r = np.append(-surface.z[::-1], surface.z), np.append(surface.r[::-1], surface.r)
            right.fill_between(z, height - r, height + r, color=colour, lw=surface is outer)
        right.text(
            0, height, f"$V/V_0$ = {branch.volume[row]:.1f}", ha="center", va="center", size=8
        )
    right.set_aspect("equal")
    right.set_axis_off()
    figure.savefig(out / "inflation.png", dpi=150)

    print(
        f"The pressure peaks at {branch.pressure.max():.5f} and ends at {branch.pressure[-1]:.6f}."
    )
    print(f"The equal-area rule gives {plateau:.6f}. The picture is in {out}")
