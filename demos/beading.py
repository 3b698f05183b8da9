"""A noisy fibre beads at the spacing of its fastest wave, and its beads then merge.

Run it with python, or with mpirun -n 2 python. It takes about a minute, and the pictures go to
out/beading/.
"""

from pathlib import Path

import fesurf

out = Path(__file__).resolve().parent.parent / "out" / "beading"
changes = {"geometry.half_length": 45, "dynamics.duration": 600, "dynamics.seed": 8}
case = fesurf.load_case(fesurf.template("beading"), changes)
fastest = fesurf.onset(case).growth
result = fesurf.evolve(case, out, overwrite=True)

if fesurf.is_first_process():
    history = result.history
    visible = (history.undulation > 0.1).argmax()
    beads, length = history.columns["beads"], 2 * case.geometry.half_length * history.stretch[0]
    print(result)
    print(f"The fastest wave is {fastest.wavelength:.1f} long.")
    print(f"At t = {history.time[visible]:.0f} there are {beads[visible]} beads, ", end="")
    print(f"{length / beads[visible]:.1f} apart; in the end there are {beads[-1]}.")
    fesurf.plot_stages(result).savefig(out / "stages.png", dpi=150)
    print(f"The pictures are in {out}")
