"""The paper's table of sensitivities: one draw of its ten trajectories, and a converged one."""

from _figures import OUT, QUICK

import fesurf

RANGES = {"surface.gamma": (6, 20), "surface.mu": (0, 0.5), "surface.nu": (0, 0.9)}

for trajectories in (10,) if QUICK else (10, 1000):
    folder = OUT / f"morris_{trajectories}"
    result = fesurf.sensitivity(
        fesurf.template("necking"), RANGES, folder, trajectories=trajectories, overwrite=True
    )
    (folder / "table.txt").write_text(f"{result}\n")
    print(result)
