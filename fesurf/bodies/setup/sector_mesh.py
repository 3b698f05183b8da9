"""The first mesh of a sector of a cylinder, in cubic cells."""

import math
from dataclasses import replace

import basix
import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.case.definition import Geometry
from fesurf.mesh.splitting import CellBlock, triangulated
from fesurf.mesh.triangulation import GroupName, Triangulation
from fesurf.results.sector import Sector

_ORDER = 3
_WIDEST = math.pi / 6  # of a wedge; cubic cells then miss a circle by 4e-5
_LEAST_WEDGES = 4
_COLUMNS = 4, 12  # the least and the most, in each half of the length
_MAX_LAYERS = 8


def slice_length(geometry: Geometry, sector: Sector) -> float:
    """Return the length of the slice that stands for a cylinder which is alike all along."""
    R = radii(geometry, sector)
    return float(min(np.diff(R).min(), R[-1] * angles(sector)[1]) / 2)


def angles(sector: Sector) -> Floats:
    """Return the angles of the planes between the wedges, whose number is even."""
    count = max(_LEAST_WEDGES, 2 * math.ceil(sector.angle / _WIDEST / 2 - 1e-9))
    return np.linspace(0, sector.angle, count + 1)


def radii(geometry: Geometry, sector: Sector) -> Floats:
    """Return the radii between the layers. A mode decays over the depth R/m."""
    inner, outer = geometry.inner_radius, geometry.radius
    if not inner and sector.azimuthal == 1:
        return np.array([0.0, outer])
    first = inner or outer / 2
    depths = math.log(outer / first) * max(sector.azimuthal, 2)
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
    while geometry.ends != "sliding" and end - Z[-2] > bending / 2:
        Z = np.insert(Z, -1, (Z[-2] + end) / 2)
    return np.append(-Z[:0:-1], Z) if sector.is_whole else Z


def sector_mesh(geometry: Geometry, sector: Sector) -> Triangulation:
    """Return the mesh, with a cylinder's groups and with its mirror planes "base" and "side".

    Each wedge is the mirror image of the next, so the cells are no imperfection to the mode.
    """
    Z, R, angle = heights(geometry, sector), radii(geometry, sector), angles(sector)
    even_first = np.argsort(np.arange(len(angle)) % 2, kind="stable").argsort()
    numbers = np.arange(len(angle) * len(R) * len(Z)).reshape(len(angle), len(R), len(Z))
    numbers = len(Z) + numbers[even_first].T  # which decide how a cell is cut into tetrahedra
    if is_solid := not R[0]:
        numbers[:, 0] = np.arange(len(Z))[:, None]
    points = np.zeros((numbers.max() + 1, 3))
    points[numbers] = _cartesian(*np.meshgrid(Z, R, angle, indexing="ij"))
    blocks = []
    for corners, local, nodes in [
        *[_prisms(numbers, Z, R[1], angle)] * is_solid,
        *[_hexahedra(numbers[:, is_solid:], Z, R[is_solid:], angle)] * (len(R) > 1 + is_solid),
    ]:
        block = CellBlock(
            local, len(points) + np.arange(nodes[..., 0].size).reshape(-1, len(local))
        )
        block.cells[:, block.corners] = corners
        blocks, points = [*blocks, block], np.vstack([points, *nodes])
    left, right, bore = map(_quadrilaterals, (numbers[0], numbers[-1], numbers[:, 0]))
    free = [right] * (geometry.ends in ("free", "glued"))
    free += [left] * (geometry.ends == "free" and sector.is_whole)
    faces = {
        "surface": np.vstack([_quadrilaterals(numbers[:, -1]), *free]),
        "inner_surface": bore,
        "core": bore,
        "left": left,
        "end": right,
        "base": _quadrilaterals(numbers[:, :, 0]),
        "side": _quadrilaterals(numbers[:, :, -1]),
    }
    if sector.azimuthal == 1:
        faces["base"] = np.vstack([faces["base"], faces.pop("side")])
    groups = {GroupName(2, tag, name): each for tag, (name, each) in enumerate(faces.items(), 1)}
    mesh = triangulated(points, blocks, groups)
    return replace(
        mesh, groups={**mesh.groups, GroupName(3, 1, "bulk"): np.arange(len(mesh.cells))}
    )


def _cartesian(Z: Floats, R: Floats | float, angle: Floats) -> Floats:
    return np.stack(np.broadcast_arrays(Z, R * np.cos(angle), R * np.sin(angle)), axis=-1)


def _lattice(shape: basix.CellType) -> Floats:
    return np.asarray(basix.create_lattice(shape, _ORDER, basix.LatticeType.equispaced, True))


def _between(edges: Floats, cells: Integers, shares: Floats) -> Floats:
    return np.asarray(edges[cells, None] + np.diff(edges)[cells, None] * shares)


def _hexahedra(
    numbers: Integers, Z: Floats, R: Floats, angle: Floats
) -> tuple[Integers, Floats, Floats]:
    """Return the corners of each cell, the reference coordinates of its nodes, and those nodes."""
    local, places = _lattice(basix.CellType.hexahedron), np.indices(np.subtract(numbers.shape, 1))
    places = places.reshape(3, -1)
    steps = basix.geometry(basix.CellType.hexahedron).T.astype(int)
    nodes = _cartesian(*map(_between, (Z, R, angle), places, local.T))
    return numbers[*(places[:, :, None] + steps[:, None])], local, nodes


def _prisms(
    numbers: Integers, Z: Floats, radius: float, angle: Floats
) -> tuple[Integers, Floats, Floats]:
    """Return the same for the cells at the axis, whose arcs flatten smoothly towards it."""
    local = _lattice(basix.CellType.prism)
    columns, wedges = np.indices((len(Z) - 1, len(angle) - 1)).reshape(2, -1)
    first, second, up = basix.geometry(basix.CellType.prism).T.astype(int)
    corners = numbers[columns[:, None] + up, first + second, wedges[:, None] + second]
    out = local[:, :2].sum(axis=1)
    around, zero = local[:, 1] / out.clip(1e-9), np.zeros(1)
    start, arc, stop = (
        _cartesian(zero, radius, _between(angle, wedges, each)) for each in (zero, around, zero + 1)
    )
    chord = start + around[:, None] * (stop - start)
    nodes = out[:, None] * chord + out[:, None] ** 2 * (arc - chord)
    nodes[..., 0] = _between(Z, columns, local[:, 2])
    return corners, local, nodes


def _quadrilaterals(grid: Integers) -> Integers:
    corners = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[:-1, 1:], grid[1:, 1:]], axis=-1)
    return np.sort(corners.reshape(-1, 4))
