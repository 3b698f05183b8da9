"""What a specimen does where its stable states end: the jump, and the hysteresis."""

from itertools import pairwise

import numpy as np

from fesurf.results.branch import Branch, Jump, main_undulation
from fesurf.theory.path import UniformPath

_UNIFORM_AT_ONSET = 1e-7  # an undulation: rounding, which the nearly neutral mode amplifies


def jump(branch: Branch, path: UniformPath | None) -> Jump | None:
    """Return the jump and the hysteresis, if the stable path ends."""
    unstable = np.flatnonzero(branch.unstable_modes > 0)
    if not len(unstable) or unstable[0] == 0 or not branch.point[unstable[0] - 1]:
        return None
    last = int(unstable[0]) - 1
    if path is not None and main_undulation(branch)[last] > _UNIFORM_AT_ONSET:
        return None
    at = float(branch.parameter[last])
    if path is not None and (branch.point[last] == "fold" or path.specimen.has_dead_loads):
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
    return Jump(at, float(main_undulation(branch)[row]), float(branch.stretch[row]), returns)


def _uniform_jump(at: float, path: UniformPath) -> Jump:
    """Return the jump under a given force, where the whole cylinder snaps to the other phase."""
    scale = path.specimen.scales.parameter
    folds = [point for point in path if point.label == "fold"]
    if len(folds) < 2:
        return Jump(at, None, None, None)
    returns = float(folds[1].state.scalars.parameter * scale)
    for first, second in pairwise(point for point in path if point.arclength >= folds[1].arclength):
        before, after = (p.state.scalars.parameter - at / scale for p in (first, second))
        if before * after < 0:
            landing = path.root(first, second, lambda state: state.scalars.parameter - at / scale)
            return Jump(at, 0.0, float(landing.state.scalars.stretch), returns)
    return Jump(at, None, None, returns)
