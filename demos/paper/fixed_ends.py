"""The paper's third scenario for both families: bulging at the stretch 1.5, and necking at 1."""

from _figures import FAMILIES, QUICK, curves, family, panels, save, stages

import fesurf


def over_onset(_, branch):
    return branch.parameter / branch.parameter[branch.rows("bifurcation")[0]]


for feature, stretch in (("bulging", 1.5), ("necking", 1.0))[: 1 if QUICK else 2]:
    changes = {"loading.stretch": stretch, "loading.stop": 12, "loading.report": None}
    case = fesurf.load_case(fesurf.template("fixed-ends"), changes)
    for key, values in FAMILIES.items():
        members, name = family(case, key, values), f"fixed_{feature}_{key.removeprefix('surface.')}"
        figure, (left, right) = panels(2)
        curves(left, members, lambda _, b: b.columns["stretch_center"], lambda _, b: b.parameter)
        left.set(xlabel=r"stretch at the centre $\lambda_0$", ylabel=r"$\bar\gamma$")
        curves(right, members, over_onset, lambda _, b: abs(b.amplitude))
        right.set(
            xlabel=r"$\bar\gamma / \bar\gamma_{cr}$",
            ylabel="amplitude",
            xlim=(0.95, 1.15),
            ylim=(0, 0.8),
        )
        save(figure, name)
        if key == "surface.mu":
            stages(members, name)
