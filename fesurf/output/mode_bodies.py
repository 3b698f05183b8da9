"""A critical mode as a 3d body, displaced far enough to be seen."""

from dataclasses import dataclass, replace

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.output.revolution import anticlockwise, triangles
from fesurf.results.off_axis import CriticalMode

_STRAIN, _OF_LOBES = 0.45, 0.85  # the largest that a mode is drawn with; many lobes need more
_MOST = 95  # per cent of the section's edges: the rest lie at singular corners
_SECTORS, _PER_LOBE, _MAX_SECTORS = 48, 12, 720
_SAME = 1e-8  # of the body's size: two nodes so near are one


@dataclass(frozen=True)
class ModeBody:
    """A mode whose section has each point once, and whose amplitudes are those to be drawn."""

    mode: CriticalMode

    @classmethod
    def of(cls, mode: CriticalMode, magnify: float = 1.0) -> "ModeBody":
        """Return the body, with its radii so many times larger than its length would have them."""
        places = np.round(mode.points / np.abs(mode.points).max(axis=0) / _SAME)
        _, first, index = np.unique(places, axis=0, return_index=True, return_inverse=True)
        cells = anticlockwise(mode.points[first], index.ravel()[mode.cells])
        # A bent section stays square to its axis, and a bulge keeps its volume.
        along = magnify if mode.azimuthal else 1 / magnify
        points = mode.points[first] / [magnify, 1]
        amplitudes = mode.amplitudes[first] * [along, 1, 1]
        merged = replace(mode, points=points, cells=cells, amplitudes=amplitudes)
        strain = _STRAIN if mode.azimuthal < 3 else _OF_LOBES
        return cls(replace(merged, amplitudes=amplitudes * strain / _strain(merged)))

    @property
    def angles(self) -> Floats:
        """The angles of the meridian sections around the axis."""
        sectors = np.clip(_PER_LOBE * self.mode.azimuthal, _SECTORS, _MAX_SECTORS)
        return np.linspace(0, 2 * np.pi, sectors, endpoint=False)

    def swept(self, chosen: Integers | slice, angles: Floats) -> tuple[Floats, Floats]:
        """Return, by point and angle, the place before the mode and the displacement.

        The axis is x, and the angle runs from y to z.
        """
        (z, r), (along, out, around) = (
            values[chosen].T[..., None] for values in (self.mode.points, self.mode.amplitudes)
        )
        cos, sin, phase = np.cos(angles), np.sin(angles), self.mode.azimuthal * angles
        along, out, around = along * np.cos(phase), out * np.cos(phase), around * np.sin(phase)
        places = np.stack([z + 0 * cos, r * cos, r * sin], axis=-1)
        return places, np.stack([along, out * cos - around * sin, out * sin + around * cos], -1)

    @property
    def outline(self) -> Integers:
        """The edges around the section, but for the axis, each by its two points."""
        edges = _edges(self.mode.cells)
        _, first, counts = np.unique(np.sort(edges), axis=0, return_index=True, return_counts=True)
        edges, r = edges[first[counts == 1]], self.mode.points[:, 1]
        return np.asarray(edges[r[edges].max(axis=1) > 1e3 * _SAME * r.max()])

    @property
    def is_hidden(self) -> bool:
        """Whether it varies along the axis, and moves most within the body."""
        (z, r), moves = self.mode.points.T, np.abs(self.mode.amplitudes[:, 1])
        deepest = moves.argmax()
        level = np.abs(z - z[deepest]) < 0.05 * np.ptp(z)
        varies = np.abs(self.mode.amplitudes[:, 0]).max() > _SAME * moves.max()
        return bool(varies and moves[level][r[level].argmax()] < moves.max() / 2)

    def skin(self) -> tuple[Floats, Integers]:
        """Return the surface: x, y, z and the radial displacement from −1 to 1; triangles.

        Of a body that hides its mode, that is the far half with the faces of the cut.
        """
        angles = self.angles
        count = len(angles)
        faces = [_around(self.outline, count)[:, [0, 1, 3, 2]]]
        if self.is_hidden:
            faces = [faces[0].reshape(count, -1, 4)[count // 2 :].reshape(-1, 4)]
            faces += [self.mode.cells * count, self.mode.cells[:, ::-1] * count + count // 2]
        corners = np.concatenate([triangles(cells) for cells in faces])
        used, corners = np.unique(corners, return_inverse=True)
        nodes, own = np.unique(used // count, return_inverse=True)
        radial = np.outer(self.mode.amplitudes[nodes, 1], np.cos(self.mode.azimuthal * angles))
        points = np.dstack([np.add(*self.swept(nodes, angles)), radial / np.abs(radial).max()])
        return points[own, used % count], corners.reshape(-1, 3)

    def solid(self) -> tuple[Floats, Integers, Floats]:
        """Return the points before the mode, the hexahedra or wedges, and the displacement."""
        places, moves = self.swept(slice(None), self.angles)
        return (
            places.reshape(-1, 3),
            _around(self.mode.cells, len(self.angles)),
            moves.reshape(-1, 3),
        )


def _around(cells: Integers, sectors: int) -> Integers:
    """Return the cells between consecutive meridian sections, for points listed by angle."""
    sector = np.arange(sectors)[:, None, None]
    both = cells * sectors + sector, cells * sectors + (sector + 1) % sectors
    return np.concatenate(both, axis=-1).reshape(-1, 2 * cells.shape[1])


def _edges(cells: Integers) -> Integers:
    return np.stack([cells, np.roll(cells, -1, axis=1)], axis=-1).reshape(-1, 2)


def _strain(mode: CriticalMode) -> float:
    """Return about the largest change of the deformation, along an edge or round a hoop."""
    places, moves = (
        np.diff(v[_edges(mode.cells)], axis=1)[:, 0] for v in (mode.points, mode.amplitudes)
    )
    slopes = np.linalg.norm(moves, axis=1) / np.linalg.norm(places, axis=1)
    r, m = mode.points[:, 1], mode.azimuthal
    _, out, around = mode.amplitudes[r > 0.05 * r.max()].T
    hoop = np.hypot(out + m * around, m * out + around) / r[r > 0.05 * r.max()]
    return float(max(np.percentile(slopes, _MOST), hoop.max()))
