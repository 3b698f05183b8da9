"""How far the two models are apart."""

import numpy as np

from fesurf.results.branch import Branch

_COMPARED = ("parameter", "stretch", "stress", "a_center", "a_end")


def difference(reduced: Branch, fe: Branch) -> float | None:
    """Return the largest relative difference between the located points that both models share."""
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
