"""The outline of a fibre or a tube, as half its width along its axis, and its grips."""

import numpy as np
from scipy import ndimage

from fesurf.arrays import Floats
from fesurf.lab.photographs import edge_errors
from fesurf.lab.photographs.edges import Photograph, unblurred
from fesurf.lab.photographs.findings import Tracing
from fesurf.lab.photographs.silhouettes import Flaw, FlawError, Silhouette
from fesurf.lab.photographs.walls import THICKEST, Walls, walls_of

_STEEPEST = 2.0  # of an edge against the axis: beyond it, a line across no longer crosses it well
_BENT, _CROOKED = 0.02, 0.25  # of the radius: a midline that is warned of, and one that is refused
_UNLIKE = 2.0  # a ratio of two edges' blurs, beyond which one is the flank of a bright core
_THICK = 0.3  # of the radius: walls that might be two fibres
_TEXTURED = 3.0  # the wall of a vessel may be so many times as rough as a true edge
_MAY_BE_TWO = (
    "The two dark bands are taken for the walls of one tube. If they are two specimens, give a "
    "region of interest around one."
)
_BLURRED_WALLS = (
    "The walls are hardly wider than the blur. That moves the edge outwards by up to about "
    "{:.1f} pixels, and hides the bore."
)


def fibre_in(photograph: Photograph, rough: Silhouette, preview: Floats, shape: str) -> Tracing:
    """Return the outline that lies near a silhouette, or raise FlawError."""
    specimen = rough
    for _ in range(3):
        specimen, (sharper, blur) = photograph.sharpened(_on_own_axis(specimen))
    walls = _walls(photograph, specimen, blur, shape)
    if walls is None and blur > _UNLIKE * max(sharper, 1.0):
        raise FlawError(Flaw.CUT_OFF)
    if walls is None and photograph.has_gap(specimen, blur):
        raise FlawError(Flaw.TWO_SPECIMENS)
    ends = [end for end in (0, -1) if specimen.ends[end] == "grip"]
    faces = (photograph.face(specimen, end, blur) for end in ends)
    grips = [face for face in faces if face is not None]
    z, r, middles = specimen.z, np.diff(specimen.edges, axis=0)[0] / 2, specimen.edges.mean(axis=0)
    steepness = np.abs(np.gradient(ndimage.gaussian_filter1d(r, 2.0, mode="nearest"), z))
    midline = ndimage.median_filter(middles, 2 * int(min(specimen.radius, 100)) + 21, mode="mirror")
    is_dusty, scatter = edge_errors.dust((middles - midline) / np.hypot(1, steepness), blur)
    kept = ~is_dusty & (steepness < _STEEPEST) & (r > 2 * blur)
    for grip in grips:  # whose own edge is blurred into the specimen's
        kept &= np.abs(z - grip) > 3 * blur + 1
    if edge_errors.is_ragged(scatter / (_TEXTURED if walls else 1), blur):
        raise FlawError(Flaw.NO_SPECIMEN)
    bend = float(np.abs(midline).max())
    if bend > _CROOKED * specimen.radius + 1 or kept.sum() < max(8, len(kept) / 2):
        raise FlawError(Flaw.CROOKED)
    warnings = _warnings(specimen, len(grips), bend)
    if walls is not None:
        warnings += [_MAY_BE_TWO] * (walls.share > _THICK and shape != "tube")
        warnings += [_BLURRED_WALLS.format(blur)] * walls.are_blurred
    z, r = z[kept], unblurred(z[kept], r[kept], blur)
    scatter, smooth = edge_errors.of_two_sides((middles / np.hypot(1, steepness))[kept], z, r)
    bore = walls.bore[kept] if walls and np.isfinite(walls.bore[kept]).mean() > 0.5 else None
    return Tracing(
        *(preview, round(photograph.slack), specimen.axis, z, r, tuple(grips)),
        *(photograph.polarity, blur, scatter, tuple(warnings)),
        shape="tube" if walls else "fibre",
        smooth_error=smooth,
        bore=bore,
    )


def _walls(photograph: Photograph, specimen: Silhouette, blur: float, shape: str) -> Walls | None:
    """Return the walls of a specimen that is a translucent tube."""
    walls = None if shape == "fibre" else walls_of(photograph, specimen, blur)
    is_tube = walls is not None and walls.share < THICKEST and not walls.are_fibres
    return walls if is_tube or shape == "tube" else None


def _on_own_axis(specimen: Silhouette) -> Silhouette:
    """Return the edges as they are seen from the axis that runs between them."""
    # A turn of the axis moves the midline by this lever, which on a sphere is nothing.
    r = ndimage.gaussian_filter1d(np.diff(specimen.edges, axis=0)[0] / 2, 3.0, mode="nearest")
    lever = specimen.z + r * np.gradient(r, specimen.z)
    lever = lever if np.std(lever) > np.std(specimen.z) else specimen.z
    new = specimen.axis.through(lever, specimen.edges.mean(axis=0))
    z, y = new.place(*specimen.axis.pixel(specimen.z, specimen.edges))
    even = np.arange(np.ceil(z[:, 0].max()), z[:, -1].min())
    if len(even) < 8:
        raise FlawError(Flaw.NO_SPECIMEN)
    edges = np.array([np.interp(even, *side) for side in zip(z, y, strict=True)])
    return Silhouette(new, even, edges, specimen.ends)


def _warnings(specimen: Silhouette, grips: int, bend: float) -> list[str]:
    warnings = []
    if grips == 1:
        warnings.append("Only one grip is in view, so the specimen's other end is cut off.")
    elif not grips and specimen.ends != ("tip", "tip"):
        warnings.append("No grip is in view: the ends are cut off, and z is from the first point.")
    if bend > max(1.0, _BENT * specimen.radius):
        warnings.append(
            f"The specimen is not straight: its midline strays by {bend:.2g} pixels. The radius is "
            "half its width."
        )
    return warnings
