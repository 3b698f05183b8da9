"""The outline of a body from its contour: a drop, a body on a plate, a silhouette or a profile."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from fesurf.arrays import Floats
from fesurf.lab.mirror_lines import MirrorLine, PlaneCurve
from fesurf.lab.photographs import edge_errors
from fesurf.lab.photographs.axes import Axis
from fesurf.lab.photographs.contours import Contour, contour_of, sharpened
from fesurf.lab.photographs.edges import Photograph
from fesurf.lab.photographs.findings import Tracing
from fesurf.lab.photographs.plates import fitted_plate, plate_of
from fesurf.lab.photographs.silhouettes import Flaw, FlawError

_LEAST_TURN = math.radians(45)  # of the contour of a body, and not of the backdrop around one
_PARALLEL = math.cos(math.radians(10))
_UNEVEN = 0.05  # of its size: the two sides of a body on a plate differ by less
_LEAST_POINTS = 20
_BEYOND = 3.0  # pixels from the face of a plate
_SMALL = (20, 70)  # pixels across a body that is more than dust, but may have no clean edge
_CUT_OFF = "One end of the body is out of view, and z is from the first point."
_LOPSIDED = "The two sides of the body differ by up to {:.2g} pixels. The outline is their mean."


def body_in(photograph: Photograph, shadows: np.ndarray, preview: Floats, shape: str) -> Tracing:
    """Return the outline of the one shape among the shadows of a preview, or raise FlawError."""
    rough = contour_of(shadows, round(photograph.slack))
    try:
        return _traced(photograph, rough, preview, shape)
    except FlawError as error:
        if error.flaw is Flaw.NO_SPECIMEN and _is_small_on_plate(rough, photograph.slack):
            raise FlawError(Flaw.TOO_SMALL) from None
        raise


def _is_small_on_plate(contour: Contour, pixel: float) -> bool:
    if (found := plate_of(contour.points, contour.normals, pixel)) is None:
        return False
    places = found[0].coordinates(contour.points)
    size = np.ptp(places[np.abs(places[:, 0]) > _BEYOND], axis=0).max()
    return bool(_SMALL[0] < size < _SMALL[1])


def _traced(photograph: Photograph, rough: Contour, preview: Floats, shape: str) -> Tracing:
    reduction = round(photograph.slack)
    contour, kept, blur = sharpened(photograph, rough)
    plate = None if shape == "profile" else _plate(contour, kept, reduction)
    is_body = np.ones(len(kept), dtype=bool)
    if plate is not None:
        is_body = plate.coordinates(contour.points)[:, 0] > 3 * blur + 1
    if (kept := kept & is_body).sum() < max(2 * _LEAST_POINTS, is_body.sum() / 3):
        raise FlawError(Flaw.NO_SPECIMEN)
    if shape != "profile" and contour.curvatures[is_body].sum() < _LEAST_TURN:
        raise FlawError(Flaw.NO_SPECIMEN)
    if shape == "auto" and plate is None and not contour.is_closed:
        raise FlawError(Flaw.NO_SPECIMEN)  # it may be the gap beside a fibre
    axis, nothing = Axis(0.0, 0.0, 0.0), np.zeros(0)
    found = Tracing(
        preview, reduction, axis, nothing, nothing, (), photograph.polarity, blur, 0, ()
    )
    if shape in ("silhouette", "profile"):
        return _as_seen(replace(found, shape=shape), contour, kept)
    curve = PlaneCurve(contour.points[kept], contour.normals[kept])
    first, *others = (
        _meridian(replace(found, shape="body"), curve, line, plate, contour.is_closed)
        for line in _axes(curve, plate, contour.is_closed)
    )
    return replace(first, about_other_axis=next(iter(others), None))


def _plate(contour: Contour, kept: np.ndarray, reduction: int) -> MirrorLine | None:
    """Return the normal of any plate. An edge with dust on it is none, nor the flank of a bulge."""
    if (found := plate_of(contour.points, contour.normals, reduction)) is None:
        return None
    plate, on_face = found
    heights = plate.coordinates(contour.points[kept])[:, 0]
    if np.sum(heights > _BEYOND) < 2 * _LEAST_POINTS:
        return None
    for line in PlaneCurve(contour.points[kept], contour.normals[kept]).mirror_lines():
        is_behind = plate.coordinates(line.point)[0] < -_BEYOND
        if is_behind and abs(math.sin(line.angle - plate.angle)) > _PARALLEL:
            return None
    face = contour.points[on_face & kept]
    return fitted_plate(face, plate.frame[0]) if len(face) >= _LEAST_POINTS else plate


def _axes(curve: PlaneCurve, plate: MirrorLine | None, is_closed: bool) -> list[MirrorLine]:
    """Return the lines that may be the axis of revolution, the one along the body first."""
    if plate is not None:
        line = curve.refined(MirrorLine(curve.points.mean(axis=0), plate.angle))
        lines = [line] * (curve.unevenness(line) < _UNEVEN)
    else:
        lines = curve.mirror_lines()[: 1 + is_closed]
        lines = [
            each._replace(angle=(each.angle + math.pi / 4) % math.pi - math.pi / 4)
            for each in lines
        ]
    if not lines:
        raise FlawError(Flaw.LOPSIDED)
    return sorted(lines, key=lambda line: -np.ptp(line.coordinates(curve.points)[:, 0]))


def _meridian(
    found: Tracing, curve: PlaneCurve, line: MirrorLine, plate: MirrorLine | None, is_closed: bool
) -> Tracing:
    """Return the mean of the two sides of a curve, from one end of the axis to the other."""
    asymmetry = curve.asymmetry(line)[0] / 2
    z, r = line.coordinates(curve.points - asymmetry[:, None] * curve.normals).T
    if len(side := np.flatnonzero(r > 0)) < _LEAST_POINTS:
        raise FlawError(Flaw.NO_SPECIMEN)
    jumps = np.hypot(*(each[side] - np.roll(each[side], 1) for each in (z, r)))
    side = np.roll(side, -jumps.argmax())
    side = side[:: 1 if z[side[0]] < z[side[-1]] else -1]
    trend = ndimage.median_filter(asymmetry[side], 41, mode="mirror")
    is_dusty, scatter = edge_errors.dust(asymmetry[side] - trend, found.blur)
    if edge_errors.is_ragged(scatter, found.blur) or len(side := side[~is_dusty]) < _LEAST_POINTS:
        raise FlawError(Flaw.NO_SPECIMEN)
    warnings = [_CUT_OFF] * (plate is None and not is_closed)
    if (most := 2 * float(np.abs(trend).max())) > max(2.0, 0.04 * r[side].max()):
        warnings.append(_LOPSIDED.format(most))
    grips = (
        []
        if plate is None
        else [-plate.coordinates(line.point)[0] / math.cos(line.angle - plate.angle)]
    )
    scatter, smooth = edge_errors.of_two_sides(asymmetry[side], z[side], r[side])
    return replace(
        found,
        axis=Axis(float(line.point[1]), float(line.point[0]), float(line.angle)),
        z=z[side],
        r=r[side],
        grips=tuple(map(float, grips)),
        scatter=scatter,
        smooth_error=smooth,
        warnings=tuple(warnings),
    )


def _as_seen(found: Tracing, contour: Contour, kept: np.ndarray) -> Tracing:
    """Return a contour as the picture has it, to the right and up from its lower left corner."""
    arms = contour.points - contour.smoothed(contour.points)
    strays = np.sum(arms * contour.normals, axis=1) - contour.reach**2 / 2 * contour.curvatures
    is_dusty, scatter = edge_errors.dust(strays[kept], found.blur)
    if edge_errors.is_ragged(scatter, found.blur) or np.sum(~is_dusty) < _LEAST_POINTS:
        raise FlawError(Flaw.NO_SPECIMEN)
    points, bottom = contour.points[kept][~is_dusty], found.reduction * len(found.preview) - 1.0
    columns, rows = points[:: 1 if points[0, 0] <= points[-1, 0] else -1].T
    smooth = edge_errors.waviness(columns, rows)
    axis, heights = Axis(bottom, 0.0, 0.0), bottom - rows
    return replace(found, axis=axis, z=columns, r=heights, scatter=scatter, smooth_error=smooth)
