"""Reading a traced branch: what an experiment would see, and how far two models are apart."""

from itertools import pairwise

import numpy as np

from fesurf.equilibrium.bordering import PARAMETER, STRETCH
from fesurf.results.branch import Branch, Jump
from fesurf.theory.path import UniformPath

_UNIFORM = 1e-7  # an undulation below this is rounding
_COMPARED = ("parameter", "stretch", "stress", "a_center", "a_end")


def jump(branch: Branch, path: UniformPath) -> Jump | None:
    """The jump and the hysteresis, if the stable path ends rather than goes on."""
    unstable = np.flatnonzero(branch.unstable_modes > 0)
    if not len(unstable) or unstable[0] == 0 or not branch.point[unstable[0] - 1]:
        return None
    last = int(unstable[0]) - 1
    if branch.undulation[last] > _UNIFORM:
        return None
    at = float(branch.parameter[last])
    if branch.point[last] == "fold" or path.specimen.force_controlled:
        return _uniform_jump(at, path)
    landings = [
        row
        for row in range(last + 1, len(branch))
        if not branch.unstable_modes[row] and abs(branch.parameter[row] - at) <= 1e-7 * abs(at)
    ]
    if not landings:
        return Jump(at, None, None, None)
    row = back = landings[0]
    while not branch.unstable_modes[back - 1] and back - 1 > last:
        back -= 1
    returns = float(branch.parameter[back]) if branch.point[back] else None
    return Jump(at, float(branch.undulation[row]), float(branch.stretch[row]), returns)


def _uniform_jump(at: float, path: UniformPath) -> Jump:
    """Under a given force the whole cylinder snaps to the other phase."""
    scale = path.specimen.scales.parameter
    folds = [point for point in path if point.label == "fold"]
    if len(folds) < 2:
        return Jump(at, None, None, None)
    returns = float(folds[1].state.controls[PARAMETER] * scale)
    for first, second in pairwise(point for point in path if point.arclength >= folds[1].arclength):
        before, after = (p.state.controls[PARAMETER] - at / scale for p in (first, second))
        if before * after < 0:
            landing = path.root(first, second, lambda state: state.controls[PARAMETER] - at / scale)
            return Jump(at, 0.0, float(landing.state.controls[STRETCH]), returns)
    return Jump(at, None, None, returns)


def difference(reduced: Branch, fe: Branch) -> float | None:
    """The largest relative difference between the located points that both models share."""
    if (reduced.outcome.mode or 1) != (fe.outcome.mode or 1):
        return None
    pairs = list(zip(reduced.rows("bifurcation")[:1], fe.rows("bifurcation")[:1], strict=False))
    if not pairs:
        return None
    for label in ("fold", "report"):
        ours, theirs = reduced.rows(label), fe.rows(label)
        if len(ours) == len(theirs):
            pairs += zip(ours, theirs, strict=True)
    if reduced.status == fe.status == "completed":
        pairs.append((-1, -1))
    a, b = (
        np.array([branch.columns[name][list(rows)] for name in _COMPARED])
        for branch, rows in zip((reduced, fe), zip(*pairs, strict=True), strict=True)
    )
    return float(np.max(np.abs(a - b) / np.abs(b).max(axis=1, keepdims=True).clip(1e-300)))
