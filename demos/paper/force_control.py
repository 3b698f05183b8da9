"""Necking and bulging under a given force: the paper's first two scenarios, for both families."""

import numpy as np
from _figures import (
    FAMILIES,
    QUICK,
    curves,
    family,
    five_stages,
    legend,
    panels,
    save,
    smooth,
    stages,
)

import fesurf


def uniform_response(case, changes):
    """The uniform states of a case, past both limit points: a very short cylinder stays uniform."""
    short = {
        "geometry.half_length": 0.1,
        "loading.stop": 14,
        "loading.report": None,
        "mesh.cells": [1, 1],
    }
    return fesurf.run(fesurf.load_case(case, changes | short), model="fe").fe


def onset_curve(case, key, values):
    """Both limit points as the key changes, while there are any: the line Φ'' = 0."""
    responses = [uniform_response(case, {key: value}) for value in values]
    folds = [[(b.stretch[row], b.parameter[row]) for row in b.rows("fold")] for b in responses]
    return np.array(sorted(point for pair in folds for point in pair)).T


for scenario, load in (("necking", r"$\bar N$"), ("bulging", r"$\bar\gamma$")):
    case = fesurf.load_case(fesurf.template(scenario), {"loading.report": None, "loading.stop": 13})
    for key, values in FAMILIES.items():
        members, name = family(case, key, values), f"{scenario}_{key.removeprefix('surface.')}"
        figure, (left, middle, right) = panels(3)
        for label, colour, run in members:
            response = uniform_response(case, {key: run.case["surface"][key.split(".")[1]]})
            left.plot(*smooth(response.stretch, response.parameter), c=colour, label=label)
            if run.maxwell:
                left.plot(run.maxwell.stretches, [run.maxwell.parameter] * 2, ":", c=colour)
        curve = onset_curve(case, key, np.linspace(0, 1.1 * max(values), 3 if QUICK else 23))
        left.plot(*smooth(*curve), "--", c="grey", label=r"$\Phi'' = 0$")
        left.set(xlabel=r"stretch $\lambda$", ylabel=load, xlim=(0, 5), ylim=(8, 13))
        legend(left)

        curves(middle, members, lambda _, b: b.columns["stretch_center"], lambda _, b: b.parameter)
        fe = members[len(members) // 2][2].fe
        for number, row in enumerate(five_stages(fe), start=1):
            point = fe.columns["stretch_center"][row], fe.parameter[row]
            middle.plot(*point, "k.")
            middle.annotate(str(number), point, xytext=(2, 5), textcoords="offset points")
        middle.set(xlabel=r"stretch at the centre $\lambda_0$", ylabel=load)

        curves(
            right,
            members,
            lambda r, b: b.parameter / r.maxwell.parameter,
            lambda _, b: abs(b.amplitude),
        )
        right.set(xlabel=f"{load} over its Maxwell value", ylabel="amplitude")
        save(figure, name)
        if key == "surface.mu":
            stages(members, name)
