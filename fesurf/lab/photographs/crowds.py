"""What a picture shows, if that is a field of many specimens."""

import numpy as np
from scipy import ndimage

from fesurf.lab.photographs.silhouettes import RIVAL

_MANY = 3
_SMALLEST = 0.06  # of the picture: a shorter shape is dust


def crowd(shadows: np.ndarray) -> str:
    """Return words on the many shapes among some shadows, or nothing if there are few."""
    labels = ndimage.label(shadows)[0]
    areas = np.bincount(labels.ravel())[1:]
    spans = np.array([max(s.stop - s.start for s in box) for box in ndimage.find_objects(labels)])
    is_large = (areas > RIVAL * areas.max(initial=0)) & (spans > _SMALLEST * max(shadows.shape))
    edges = max(np.median(np.sum(np.diff(shadows, axis=axis), axis=axis)) for axis in (0, 1))
    if edges >= 2 * _MANY:
        return f"a field of many fibres or other shapes, about {edges:.0f} edges across"
    return f"a field of {is_large.sum()} separate shapes" if is_large.sum() >= _MANY else ""
