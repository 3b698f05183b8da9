"""Sliding and bonded ends, for three lengths: real grips take away the onset and the jump.

Run it with python, or with mpirun -n 2 python. The pictures go to out/real-ends/.
"""

from pathlib import Path

import matplotlib.pyplot as plt

import fesurf

LENGTHS = (10, 20, 40)
COLOURS = {"sliding": "#0072B2", "bonded": "#D55E00"}

out = Path(__file__).resolve().parent.parent / "out" / "real-ends"
gripped = fesurf.load_case(fesurf.template("gripped"), {"loading.report": None})
for length in LENGTHS:
    for ends in COLOURS:
        case = fesurf.load_case(gripped, {"geometry.half_length": length, "geometry.ends": ends})
        fesurf.run(case, out / f"{ends}-{length}", model="fe", plots=False, overwrite=True)

if fesurf.is_first_process():
    figure, axes = plt.subplots(
        3, 3, figsize=(13, 6.5), height_ratios=[4, 1, 1], layout="constrained"
    )
    for length, (diagram, *shapes) in zip(LENGTHS, axes.T, strict=True):
        for (ends, colour), shape in zip(COLOURS.items(), shapes, strict=True):
            run = fesurf.load_result(out / f"{ends}-{length}")
            fesurf.plot_diagram(run, ax=diagram, color=colour, label=f"{ends} ends")
            (drawn,) = fesurf.plot_shapes(run, -1, field="radius", magnify=length / 10)
            shape.imshow(drawn.images[0].get_array())
            shape.set_title(f"{ends}, at the stop; radii × {length / 10:g}", fontsize="small")
            shape.set_axis_off()
            onset = run.fe.parameter[run.fe.rows("bifurcation")[0]]
            print(f"L = {length}, {ends}: {run.fe.outcome.shape} from γ = {onset:.5f}")
        diagram.set(title=f"L = {length}", xlim=(6, 11.2))
    figure.savefig(out / "comparison.png", dpi=150)
    print(f"The picture is {out / 'comparison.png'}")
