"""Which side of the specimen each boundary facet of a mesh file is."""

from dataclasses import dataclass

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.errors import UnusableError
from fesurf.mesh import seams
from fesurf.mesh.gmsh_files import ON_LINE, Contents
from fesurf.specimen import Specimen
from fesurf.specimen.boundary import Side
from fesurf.specimen.ends import UNBALANCED_RIM

type Masks = dict[Side, np.ndarray]  # over the boundary facets

_TITLES = {
    "center": '"center" (Z = 0)',
    "end": '"end" (Z = L)',
    "outer": '"surface"',
    "axis": '"axis"',
    "inner": '"inner" surface',
}
_NO_AXIS = "has no axis: a solid section must lie along y = 0 from end to end"
_APART = "parts that do not share their nodes"
_MERGING = (
    'Merge them in gmsh before meshing: end the geometry with "Coherence;", or with '
    '"BooleanFragments{ Surface{:}; Delete; }{}" under OpenCASCADE'
)


@dataclass(frozen=True)
class _Boundary:
    """The facets that belong to one cell only. Arrays run over them and their two ends."""

    rows: Integers  # of cell and facet
    ends: Integers
    Z: Floats
    R: Floats
    named: Masks  # by the physical curves

    def chains(self, chosen: np.ndarray) -> Integers:
        """Return the number of each chosen facet's connected chain, and −1 for the others."""
        labels = np.full(len(self.ends), -1)
        labels[chosen] = _components(self.ends[chosen])
        return labels

    def lowest_chain(self, chosen: np.ndarray, where: np.ndarray | bool = True) -> np.ndarray:
        """Return the chain of chosen facets that comes nearest to the axis at some ends."""
        chains, heights = self.chains(chosen), np.where(chosen[:, None] & where, self.R, np.inf)
        return np.asarray(chosen & (chains == chains[heights.min(axis=1).argmin()]))


def named_facets(
    contents: Contents, cells: Integers, points: Floats, specimen: Specimen
) -> np.ndarray:
    """Return, by cell and facet, the name of its side or "". What is no section is refused."""
    boundary = _boundary(contents, cells, points)
    _check_seams(boundary, points, contents.points)
    find = _of_free_body if specimen.ends.are_surfaces else _of_held_body
    names = np.full((len(cells), len(contents.geometry.facets)), "", dtype="U6")
    for side, chosen in find(boundary, specimen).items():
        names[*boundary.rows[chosen].T] = side
    corners = cells[:, contents.geometry.facets[:, [0, -1]]].reshape(-1, 2)
    if len(np.unique(_components(corners))) > 1:
        raise UnusableError(f"has {_APART}")
    return names


def _boundary(contents: Contents, cells: Integers, points: Floats) -> _Boundary:
    def key(ends: Integers) -> Integers:
        return np.asarray(ends.min(axis=-1) * len(points) + ends.max(axis=-1))

    ends = cells[:, contents.geometry.facets[:, [0, -1]]]
    _, inverse, counts = np.unique(key(ends), return_inverse=True, return_counts=True)
    rows = np.argwhere(counts[inverse] == 1)
    ends = ends[*rows.T]
    named = {side: np.isin(key(ends), key(lines)) for side, lines in contents.named.items()}
    return _Boundary(rows, ends, points[ends, 0], points[ends, 1], named)


def _of_held_body(boundary: _Boundary, specimen: Specimen) -> Masks:
    """Return two flat ends, and two chains from the one to the other."""
    inside: Side = "axis" if specimen.cross_section.reaches_axis else "inner"
    found: Masks = {
        "center": (boundary.Z == 0).all(axis=1),
        "end": (boundary.Z > specimen.half_length - ON_LINE).all(axis=1),
    }
    lateral = ~(found["center"] | found["end"])
    found[inside] = boundary.lowest_chain(lateral)
    found["outer"] = lateral & ~found[inside]
    if specimen.cross_section.reaches_axis and np.any(boundary.R[found[inside]] > 0):
        raise UnusableError(_NO_AXIS)
    for name, given in boundary.named.items():
        side = inside if name in ("axis", "inner") else name
        if np.any(given != found[side]):
            raise _misnamed(side)
    _require(found, *found)
    if boundary.chains(lateral).max() > 1:
        raise UnusableError(f"has a hole, or {_APART}")
    if not specimen.cross_section.reaches_axis and boundary.R.min() == 0:
        raise UnusableError('touches the axis; a closed cavity needs geometry.ends = "free"')
    return found


def _of_free_body(boundary: _Boundary, specimen: Specimen) -> Masks:
    """Return the mirror plane, the axis, the wall of a cavity, and all the rest."""
    found: Masks = {"center": (boundary.Z == 0).all(axis=1), "axis": (boundary.R == 0).all(axis=1)}
    _require(found, "center")
    free = ~(found["center"] | found["axis"])
    wall = boundary.named.get("inner", np.zeros_like(free)) & free
    if specimen.cross_section.channel is None and wall.any():
        raise UnusableError('has a physical curve "inner", which needs geometry.core = "hollow"')
    if specimen.cross_section.channel is not None and not wall.any():
        wall = boundary.lowest_chain(free, boundary.Z == 0)
    found |= {"inner": wall, "outer": free & ~wall}
    if specimen.cross_section.channel is not None:
        _check_wall(boundary, found, specimen)
    for name, given in boundary.named.items():
        if name != "inner" and np.any(given & ~found["outer" if name == "end" else name]):
            raise _misnamed(name)
    return found


def _check_seams(boundary: _Boundary, points: Floats, drawn: Floats) -> None:
    """Refuse a boundary that touches itself, and say where, as the file has `drawn` it."""
    touching = seams.touching_points(points, boundary.ends)
    if not len(touching):
        return
    along = boundary.ends[np.isin(boundary.ends, touching).all(axis=1)]
    places = drawn[along[_components(along) == 0].ravel() if len(along) else touching[:1]]
    order = places[:, np.ptp(places, axis=0).argmax()].argsort()
    ends = dict.fromkeys(f"({x:.6g}, {y:.6g})" for x, y in places[order[[0, -1]]])
    raise UnusableError(
        f"has a seam {'from' if len(ends) > 1 else 'at'} {' to '.join(ends)}, between {_APART}. "
        f"{_MERGING}"
    )


def _check_wall(boundary: _Boundary, found: Masks, specimen: Specimen) -> None:
    if not found["outer"].any():
        raise UnusableError('has no closed cavity at Z = 0; name its wall "inner"')
    if not np.any(boundary.Z[found["inner"]] == 0):
        raise UnusableError('has an "inner" curve that does not begin at Z = 0')
    meet = np.intersect1d(boundary.ends[found["inner"]], boundary.ends[found["outer"]]).size
    if meet and specimen.has_unlike_surfaces:
        raise UnusableError(f"has a rim between its two surfaces: {UNBALANCED_RIM}")


def _require(found: Masks, *sides: Side) -> None:
    for side in sides:
        if not found[side].any():
            raise UnusableError(f"has no boundary that is the {_TITLES[side]}")


def _misnamed(side: Side) -> UnusableError:
    return UnusableError(
        f"has a physical curve for the {_TITLES[side]} that is not just that boundary"
    )


def _components(lines: Integers) -> Integers:
    """Return, for each line between two points, the number of its connected set."""
    from scipy.sparse import coo_array, csgraph

    count = int(lines.max(initial=0)) + 1
    graph = coo_array((np.ones(len(lines)), (lines[:, 0], lines[:, 1])), shape=(count, count))
    labels = csgraph.connected_components(graph, directed=False)[1][lines[:, 0]]
    return np.asarray(np.unique(labels, return_inverse=True)[1])
