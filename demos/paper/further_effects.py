"""The effects that the paper only describes: of γ, of N, of the length, and of I2."""

from _figures import curves, family, panels, save

import fesurf

MOONEY = {"bulk.law": "mooney-rivlin", "bulk.beta": 0.0}
STUDIES = (
    ("necking", {"loading.stop": 14}, "surface.gamma", (9, 10, 11), r"$\bar N$"),
    ("bulging", {"loading.stop": 14}, "loading.stress", (9, 10, 11), r"$\bar\gamma$"),
    (
        "fixed-ends",
        {"loading.stop": 8.5},
        "geometry.half_length",
        (10, 20, 40, 80),
        r"$\bar\gamma$",
    ),
    ("fixed-ends", MOONEY, "bulk.beta", (0, 0.15, 0.3), r"$\bar\gamma$"),
)

figure, axes = panels(2, 2)
for ax, (scenario, changes, key, values, load) in zip(axes, STUDIES, strict=True):
    case = fesurf.load_case(fesurf.template(scenario), changes | {"loading.report": None})
    curves(ax, family(case, key, values), lambda _, b: b.parameter, lambda _, b: abs(b.amplitude))
    ax.set(xlabel=load, ylabel=f"amplitude, {scenario}")
save(figure, "further_effects")
