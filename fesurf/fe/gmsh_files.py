"""Meridian sections from gmsh's .msh files, with x along the axis and y along the radius."""

import hashlib
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.case import Specimen
from fesurf.case.schema import MAX_UNKNOWNS, unknowns
from fesurf.case.text import decode, read_bytes
from fesurf.errors import InputError
from fesurf.fe.cells import ReferenceCell, Shape, reference_cell
from fesurf.fe.meshes import Side, Slab
from fesurf.parallel import Team

MAX_BYTES = 200_000_000
_NAMES: dict[str, Side] = {"axis": "inner", "inner": "inner", "surface": "outer", "outer": "outer"}
_NAMES |= {"center": "center", "centre": "center", "symmetry": "center", "end": "end"}
# gmsh's numbers for the cells of first and second order
_CELLS: dict[int, tuple[Shape, int]] = {
    2: ("triangle", 1),
    9: ("triangle", 2),
    3: ("quadrilateral", 1),
    10: ("quadrilateral", 2),
}
_ON_LINE = 1e-7  # of the radius: coordinates in a text file are rounded
_IMPERFECTION = 2.0  # the factor by which the surface may stray from geometry.radius


@dataclass(frozen=True)
class Section:
    """A mesh from a file. It is `uniform` if its radii do not vary along Z."""

    slab: Slab
    uniform: bool
    digest: str


@dataclass(frozen=True)
class _Contents:
    geometry: ReferenceCell
    points: Floats
    cells: Integers
    named: dict[Side, Integers]  # the two ends of each line of a physical group


def read_section(team: Team, path: Path, specimen: Specimen) -> Section:
    """Read a file on the first process, and give each process its slab."""
    parcels: list[Any] = [None] * team.size

    def read() -> None:
        content = read_bytes(path, MAX_BYTES)
        try:
            contents = _load(content, path)
            parcels[:] = _sections(team, contents, specimen, hashlib.sha256(content).hexdigest())
        except _UnusableError as error:
            raise InputError(f"mesh.file: {path.name} {error}") from None

    team.first(read)
    slab, shape, uniform, digest = team.exchange(parcels)[0]
    return Section(Slab(geometry=reference_cell(*shape), **slab), uniform, digest)


class _UnusableError(Exception):
    """What is wrong with a mesh, as the end of a sentence."""


def _load(content: bytes, path: Path) -> _Contents:
    if b"$\0M\0e\0s\0h" in content[:20] or content[3:14] == b"$MeshFormat":
        content = decode(content, path).encode()  # a text mesh that an editor has saved again
    # gmsh would run any other file as a script.
    if not content.lstrip().startswith(b"$MeshFormat"):
        raise _UnusableError("is not a .msh file of version 2.2 or 4.1")
    try:
        import gmsh
    except (ImportError, OSError) as error:
        raise _UnusableError(f"cannot be read, since gmsh does not load: {error}") from None
    ours = not gmsh.isInitialized()
    if ours:
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        gmsh.option.setNumber("General.Terminal", 0)
    folder = Path(tempfile.mkdtemp())  # alone there, no options file beside it is run either
    gmsh.model.add("fesurf section")
    try:
        (folder / "section.msh").write_bytes(content.lstrip())
        try:
            gmsh.merge(str(folder / "section.msh"))
        except Exception as error:
            raise _UnusableError(f"is damaged: {str(error).replace(str(folder), '')}") from None
        return _contents(gmsh.model)
    finally:
        gmsh.model.remove()
        shutil.rmtree(folder)
        if ours:
            gmsh.finalize()


def _contents(model: Any) -> _Contents:
    if len(model.mesh.getElementTypes(3)):
        raise _UnusableError("is a 3d mesh; give the 2d meridian section")
    kinds = [int(kind) for kind in model.mesh.getElementTypes(2)]
    if not kinds:
        raise _UnusableError("has no 2d cells; if it has physical curves, add a physical surface")
    if len(kinds) > 1 or kinds[0] not in _CELLS:
        raise _UnusableError(
            "must have only triangles (3 or 6 nodes) or only quadrilaterals (4 or 9 nodes)"
        )
    geometry = reference_cell(*_CELLS[kinds[0]])
    local = model.mesh.getElementProperties(kinds[0])[4].reshape(-1, 2)
    local = (local + 1) / 2 if geometry.shape == "quadrilateral" else local
    order = np.linalg.norm(geometry.nodes[:, None] - local, axis=2).argmin(axis=1)
    cells = model.mesh.getElementsByType(kinds[0])[1].reshape(-1, len(order))[:, order]
    # Format 2.2 repeats a cell for each physical group that it is in.
    cells = cells[np.sort(np.unique(np.sort(cells, axis=1), axis=0, return_index=True)[1])]
    used = np.unique(cells)
    tags, coordinates, _ = model.mesh.getNodes()
    ranks = np.argsort(tags)
    points = coordinates.reshape(-1, 3)[ranks[np.searchsorted(tags[ranks], used)]]
    if np.ptp(points[:, 2]) > _ON_LINE * np.ptp(points):
        raise _UnusableError("is a surface in 3d; the section must lie in the x-y plane")
    lines: dict[Side, list[Integers]] = {}
    for _, group in model.getPhysicalGroups(1):
        if side := _NAMES.get(model.getPhysicalName(1, group).strip().lower()):
            for entity in model.getEntitiesForPhysicalGroup(1, group):
                _, elements, nodes = model.mesh.getElements(1, entity)
                for of_kind, flat in zip(elements, nodes, strict=True):
                    ends = flat.reshape(len(of_kind), -1)[:, :2]
                    lines.setdefault(side, []).append(np.searchsorted(used, ends))
    named = {side: np.concatenate(parts) for side, parts in lines.items()}
    return _Contents(geometry, points[:, :2], np.searchsorted(used, cells), named)


def _sections(team: Team, contents: _Contents, specimen: Specimen, digest: str) -> list[Any]:
    geometry, degree = contents.geometry, specimen.mesh.degree
    if unknowns(len(contents.cells), degree) / (1 + (geometry.shape == "triangle")) > MAX_UNKNOWNS:
        raise _UnusableError(f"has more than the limit of {MAX_UNKNOWNS:,} unknowns")
    points = _scaled(contents.points, specimen)
    cells = contents.cells[np.argsort(points[contents.cells, 0].mean(axis=1), kind="stable")]
    sides = _sides(contents, cells, points, specimen)
    radii = {
        side: points[cells[rows[:, :1], geometry.facets[rows[:, 1]]], 1]
        for side, rows in sides.items()
    }
    uniform = all(np.ptp(radii[side]) < _ON_LINE for side in ("inner", "outer"))
    for side, key, radius in (
        ("outer", "radius", 1.0),
        ("inner", "inner_radius", specimen.inner_radius),
    ):
        low, high = radii[side].min(), radii[side].max()  # type: ignore[index]
        slack = 1e-6 + (
            0.0 if high - low < _ON_LINE else 0.05 * radius + (high - low) / _IMPERFECTION
        )
        if not low - slack <= radius <= high + slack:
            span = " to ".join(
                dict.fromkeys(f"{r * specimen.scales.length:.6g}" for r in (low, high))
            )
            raise _UnusableError(
                f"has the {key.replace('_', ' ')} {span}, which contradicts geometry.{key}"
            )
    parcels = []
    for rank in range(team.size):
        own = team.share(len(cells), rank)
        mine = {
            side: rows[(rows[:, 0] >= own.start) & (rows[:, 0] < own.stop)] - [own.start, 0]
            for side, rows in sides.items()
        }
        part = cells[own.start : own.stop]
        slab = {
            "topology": digest,
            "total": len(cells),
            "cells": part,
            "points": points[part],
            "sides": mine,
        }
        parcels.append((slab, (geometry.shape, geometry.degree), uniform, digest))
    return parcels


def _scaled(points: Floats, specimen: Specimen) -> Floats:
    """The points over the radius. The file may be in any unit in which its length is right."""
    length, extent = specimen.half_length, points.max(axis=0)
    units = (specimen.scales.length, 1.0, *(specimen.scales.length * 10.0**p for p in (2, 3, 6, 9)))
    for swapped in (False, True):  # drawn with the axis along y, the section is turned
        for unit in units[: 6 if specimen.scales.has_units else 2]:
            fits = abs(extent[int(swapped)] / unit - length) < 1e-6 * length
            if fits and (not swapped or abs(extent[0] / unit - 1) < 0.5):
                scaled = points[:, :: -1 if swapped else 1] / unit
                if scaled.min() < -_ON_LINE:
                    raise _UnusableError(
                        "reaches below 0; give the half section, from the axis and from Z = 0"
                    )
                scaled[np.abs(scaled) < _ON_LINE] = 0.0
                return np.asarray(scaled * [length / scaled[:, 0].max(), 1.0])
    raise _UnusableError(
        f"reaches to x = {extent[0]:.6g}, which contradicts geometry.half_length = "
        f"{length * specimen.scales.length:.6g}"
    )


def _sides(
    contents: _Contents, cells: Integers, points: Floats, specimen: Specimen
) -> dict[Side, Integers]:
    """The boundary facets of each side, by physical name or else by position."""
    geometry = contents.geometry
    ends = cells[:, geometry.facets[:, [0, -1]]]
    keys = ends.min(axis=2) * len(points) + ends.max(axis=2)
    _, inverse, counts = np.unique(keys, return_inverse=True, return_counts=True)
    rows = np.argwhere(counts[inverse] == 1)
    keys, (Z, R) = keys[*rows.T], np.moveaxis(points[ends[*rows.T]], -1, 0)
    found: dict[Side, Any] = {
        "center": (Z == 0).all(axis=1),
        "end": (Z > specimen.half_length - _ON_LINE).all(axis=1),
    }
    lateral = ~(found["center"] | found["end"])
    # Of the two lateral chains, the inner one is that which starts lowest.
    chains = _chains(ends[*rows.T][lateral], len(points))
    found["inner"] = np.zeros_like(lateral)
    found["inner"][lateral] = chains == chains[R[lateral].min(axis=1).argmin()]
    found["outer"] = lateral & ~found["inner"]
    if specimen.core == "solid" and np.any(R[found["inner"]] > 0):
        raise _UnusableError("has no axis: a solid section must lie along y = 0 from end to end")
    for side, lines in contents.named.items():
        given = np.isin(keys, lines.min(axis=1) * len(points) + lines.max(axis=1))
        if np.any(given != found[side]):
            raise _UnusableError(
                f"has a physical curve for the {_title(side, specimen)} "
                "that is not just that boundary"
            )
    for side, chosen in found.items():
        if not chosen.any():
            raise _UnusableError(f"has no boundary that is the {_title(side, specimen)}")
    if len(np.unique(chains)) > 2:
        raise _UnusableError("has a hole, or parts that do not share their nodes")
    return {side: rows[chosen] for side, chosen in found.items()}


def _chains(lines: Integers, count: int) -> Integers:
    """For each line, the number of the connected chain that it belongs to."""
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(lines)), (lines[:, 0], lines[:, 1])), shape=(count, count))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1][lines[:, 0]])


def _title(side: Side, specimen: Specimen) -> str:
    inner = '"axis"' if specimen.core == "solid" else '"inner" surface'
    return {"center": '"center" (Z = 0)', "end": '"end" (Z = L)', "outer": '"surface"'}.get(
        side, inner
    )
