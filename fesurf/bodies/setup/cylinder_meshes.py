"""The first mesh of a cylinder that is solved as a body: its section, or a sector in 3d."""

import math

import numpy as np

from fesurf.arrays import Floats
from fesurf.case.definition import Geometry
from fesurf.mesh.bisection import Leaves
from fesurf.mesh.simplices import FACETS, barycentric, simplex
from fesurf.mesh.splitting import CellBlock, triangulated
from fesurf.mesh.triangulation import GroupName, Triangulation
from fesurf.results.sector import Sector

_NODES = simplex(3, 3).nodes
# The three tetrahedra of a prism. Each corner is given by its plane and its triangle's vertex.
_PRISM = np.array(
    [
        [(0, 0), (1, 0), (1, 1), (1, 2)],
        [(0, 0), (0, 1), (1, 1), (1, 2)],
        [(0, 0), (0, 1), (0, 2), (1, 2)],
    ]
)
_AT_RIM = 0.1  # of the wall's thickness: the size of the cells at a rim
_WIDEST, _SHAPE_ERROR = math.pi / 6, 1e-4  # of a wedge
_LEAST_WEDGES = 4
_COLUMNS = 4, 12  # the least and the most, in each half of the length
_MAX_LAYERS = 8


def slice_length(geometry: Geometry, sector: Sector) -> float:
    """Return the length of the slice that stands for a cylinder which is alike all along."""
    R = radii(geometry, sector)
    return float(min(np.diff(R).min(), R[-1] * angles(sector)[1]) / 2)


def wedges(sector: Sector, tolerance: float) -> int:
    """Return an even number of wedges, whose `shape_error` is a tenth of a tolerance at most."""
    widest = _WIDEST * min(1.0, (0.1 * tolerance / _SHAPE_ERROR) ** (1 / 4))
    return max(_LEAST_WEDGES * sector.has_mode, 2 * math.ceil(sector.angle / widest / 2 - 1e-9))


def shape_error(sector: Sector) -> float:
    """Return the relative error of a stiffness that comes of cubic cells in place of arcs."""
    return _SHAPE_ERROR * (sector.angle / sector.wedges / _WIDEST) ** 4


def angles(sector: Sector) -> Floats:
    """Return the angles of the planes between the wedges."""
    return np.linspace(0, sector.angle, sector.wedges + 1)


def radii(geometry: Geometry, sector: Sector) -> Floats:
    """Return the radii between the layers. A mode decays over the depth R/m."""
    inner, outer = geometry.inner_radius, geometry.radius
    if not inner and sector.azimuthal == 1:
        return np.array([0.0, outer])
    first = inner or outer / 2
    depths = math.log(outer / first) * max(sector.azimuthal * sector.has_mode, 2)
    R = np.geomspace(first, outer, 1 + min(_MAX_LAYERS, math.ceil(depths)))
    return R if inner else np.append(0.0, R)


def heights(geometry: Geometry, sector: Sector) -> Floats:
    """Return the heights between the columns, which are shorter towards an end that has a rim."""
    end, outer = geometry.half_length, geometry.radius
    if sector.half_waves == 0:
        return np.array([0.0, end])
    bending = math.sqrt(
        outer * (outer - geometry.inner_radius)
    )  # the length over which a wall does
    Z = np.linspace(0, end, 1 + int(np.clip(math.ceil(end / bending / 2), *_COLUMNS)))
    while geometry.ends != "sliding" and end - Z[-2] > 1.5 * (outer - geometry.inner_radius):
        Z = np.insert(Z, -1, (Z[-2] + end) / 2)
    return np.append(-Z[:0:-1], Z) if sector.is_whole else Z


def section_mesh(geometry: Geometry, Z: Floats, R: Floats) -> Triangulation:
    """Return the meridian section with given heights and radii, and with a cylinder's groups."""
    nodes = np.arange(len(Z) * len(R)).reshape(len(Z), len(R))
    corners = [nodes[:-1, :-1], nodes[1:, :-1], nodes[:-1, 1:], nodes[1:, 1:]]
    cells = np.stack(corners, axis=-1).reshape(-1, 4)
    left, right, bore, side = (
        np.c_[line[:-1], line[1:]] for line in (nodes[0], nodes[-1], nodes[:, 0], nodes[:, -1])
    )
    free = [right] * (geometry.ends in ("free", "glued"))
    free += [left] * (geometry.ends == "free" and bool(Z[0] < 0))
    lines = {"surface": np.vstack([side, *free]), "inner_surface": bore, "core": bore}
    lines |= {"left": left, "end": right}
    groups = {GroupName(1, tag, name): each for tag, (name, each) in enumerate(lines.items(), 1)}
    groups[GroupName(2, 1, "bulk")] = np.sort(cells)
    points = np.stack(np.meshgrid(Z, R, indexing="ij"), -1).reshape(-1, 2)
    square = np.array([[0.0, 0], [1, 0], [0, 1], [1, 1]])
    return triangulated(points, [CellBlock(square, cells)], groups)


def sector_mesh(geometry: Geometry, sector: Sector) -> Triangulation:
    """Return the revolved section, with its groups and with the mirror planes "base" and "side".

    Each wedge is the mirror image of the next, so the cells are no imperfection to the mode.
    """
    section, angle = _graded(geometry, sector), angles(sector)
    places = np.zeros((section.cells.max() + 1, 2))
    places[section.cells] = section.roots.mapped(section.root, section.corners)[0]
    places[:, 1] *= places[:, 1] > 1e-9 * geometry.radius
    own = np.arange(len(places))
    numbers = own + len(own) * np.arange(len(angle))[:, None] * (places[:, 1] > 0)  # by plane
    ranks = np.lexsort(places.T).argsort()
    rising = np.take_along_axis(section.cells, ranks[section.cells].argsort(axis=1), 1)
    wedges = np.arange(len(angle) - 1)
    planes = np.c_[wedges + wedges % 2, wedges + 1 - wedges % 2]  # the even one first
    cells = numbers[planes[:, None, _PRISM[..., 0]], rising[:, _PRISM[..., 1]]]
    cells, wedge = cells.reshape(-1, 4), np.repeat(wedges, 3 * len(rising))
    is_solid = (np.diff(np.sort(cells), axis=1) > 0).all(axis=1)  # some collapse on the axis
    cells, wedge = cells[is_solid], wedge[is_solid]
    is_ahead = cells // len(own) > wedge[:, None]
    nodes = _curved(geometry, places[cells % len(own)], is_ahead, angle[wedge], angle[1])
    block = CellBlock(_NODES, numbers.size + np.arange(nodes[..., 0].size).reshape(len(cells), -1))
    block.cells[:, block.corners] = cells
    points = np.vstack([np.zeros((numbers.size, 3)), *nodes])
    points[cells] = nodes[:, block.corners]
    edges, on_roots = section.cells[:, FACETS[2]], section.on_roots(1)
    groups = {GroupName(3, 1, "bulk"): np.sort(cells)}
    for key, members in section.roots.groups.items():
        if key.dim == 1:
            ends = numbers[:, edges[np.isin(on_roots, members)]]
            groups[key._replace(dim=2)] = np.sort(np.dstack([ends[:-1], ends[1:]]).reshape(-1, 4))
    base, side = np.sort(numbers[[0, -1]][:, section.cells])
    mirrors = (
        {"base": np.vstack([base, side])} if sector.azimuthal == 1 else {"base": base, "side": side}
    )
    groups |= {GroupName(2, tag, name): each for tag, (name, each) in enumerate(mirrors.items(), 6)}
    return triangulated(points, [block], groups)


def _graded(geometry: Geometry, sector: Sector) -> Leaves:
    """Return the section, with small cells at each rim.

    Those cells stay long around the axis, which no bisection in 3d could give.
    """
    section = section_mesh(geometry, heights(geometry, sector), radii(geometry, sector))
    Z, R = section.vertices.T
    on_wall = (R == R.max()) | ((R == R.min()) & (geometry.core != "solid"))
    rims = np.flatnonzero(on_wall & (np.abs(Z) == Z.max()) & (geometry.ends != "sliding"))
    leaves, least = Leaves.of(section), _AT_RIM * (geometry.radius - geometry.inner_radius)
    while (is_large := np.isin(leaves.cells, rims).any(axis=1) & (leaves.sizes > least)).any():
        leaves = leaves.bisected(is_large)
    return leaves


def _curved(
    geometry: Geometry, corners: Floats, is_ahead: np.ndarray, starts: Floats, width: float
) -> Floats:
    """Return the nodes of tetrahedra, given Z and R of their corners and the plane of each.

    In a solid the arcs flatten towards the axis, where the map of a cell must stay smooth.
    """
    weights = barycentric(_NODES)
    Z, R = np.moveaxis(weights @ corners, -1, 0)
    if geometry.inner_radius:
        shares, roundness = is_ahead @ weights.T, np.ones_like(R)
    else:
        shares = (corners[..., 1] * is_ahead) @ weights.T / R.clip(1e-300)
        roundness = R / geometry.radius
    arc, chord = np.exp(1j * width * shares), 1 + shares * (np.exp(1j * width) - 1)
    across = R * (chord + roundness * (arc - chord)) * np.exp(1j * starts[:, None])
    return np.stack([Z, across.real, across.imag], axis=-1)
