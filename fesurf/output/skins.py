"""The outer surface of a 3d mesh, with the mirror images that make it a whole body."""

from dataclasses import dataclass

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.results.body import BodyColumns

_FACES = [[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]]  # of a tetrahedron, facing outwards
_MAX_PIECES = 24  # of a cylinder that repeats along its axis; the picture shows no more


@dataclass(frozen=True)
class Skin:
    """Triangles that face outwards. Each point has its place at rest, its move and a value."""

    points: Floats
    moves: Floats
    values: Floats
    faces: Integers

    @classmethod
    def of(cls, points: Floats, moves: Floats, values: Floats, cells: Integers) -> "Skin":
        """Return the skin of tetrahedra, which need not share their points."""
        return cls(points, moves, values, cells[:, _FACES].reshape(-1, 3)).welded()

    def welded(self) -> "Skin":
        """Return it with coincident points made one, and without the faces that then coincide."""
        places = np.round(self.points / np.ptp(self.points) * 2**24 + 0.37).astype(np.int64)
        _, firsts, numbers = np.unique(places, axis=0, return_index=True, return_inverse=True)
        faces = numbers.ravel()[self.faces]
        _, kept, counts = np.unique(np.sort(faces), axis=0, return_index=True, return_counts=True)
        used, faces = np.unique(faces[kept[counts == 1]], return_inverse=True)
        means = np.bincount(numbers.ravel(), self.values) / np.bincount(numbers.ravel())
        own = firsts[used]
        return Skin(self.points[own], self.moves[own], means[used], faces.reshape(-1, 3))

    def mapped(
        self, matrix: Floats, shift: Floats | float = 0.0, move: Floats | float = 0.0
    ) -> "Skin":
        """Return the image under a linear map, and then a `shift` at rest and a further `move`."""
        faces = self.faces if np.linalg.det(matrix) > 0 else self.faces[:, ::-1]
        return Skin(
            self.points @ matrix.T + shift, self.moves @ matrix.T + move, self.values, faces
        )

    def mirrored(self, axis: int) -> "Skin":
        """Return it with its image in the plane through the origin across an axis."""
        return joined([self, self.mapped(np.diag(1 - 2 * np.eye(3)[axis]))])


def joined(skins: list[Skin]) -> Skin:
    """Return the skin of the body that some parts make up."""
    starts = np.cumsum([0, *(len(each.points) for each in skins)])
    faces = [each.faces + start for each, start in zip(skins, starts, strict=False)]
    arrays = ([getattr(each, name) for each in skins] for name in ("points", "moves", "values"))
    points, moves, values = map(np.concatenate, arrays)
    return Skin(points, moves, values, np.concatenate(faces)).welded()


def whole(skin: Skin, table: BodyColumns) -> Skin:
    """Return the body that a mesh stands for: a cylinder, or the mesh with its mirror images."""
    if (sector := table.sector) is None:
        for axis in table.mirrors:
            skin = skin.mirrored(axis)
        return skin
    skin, turns = skin.mirrored(2), 2 * sector.angle * np.arange(sector.azimuthal)
    rotations = (
        [[1, 0, 0], [0, c, -s], [0, s, c]]
        for c, s in zip(np.cos(turns), np.sin(turns), strict=True)
    )
    skin = joined([skin.mapped(np.array(each)) for each in rotations])
    if sector.half_waves == 0:
        skin = skin.mapped(np.diag([table.pieces, 1, 1]))
    elif sector.half_waves:
        last = skin.points[:, 0].argmax()
        length, growth = (np.eye(3)[0] * each[last, 0] for each in (skin.points, skin.moves))
        skin = joined(
            [
                skin.mapped(np.diag([(-1) ** n, 1, 1]), (n + n % 2) * length, (n + n % 2) * growth)
                for n in range(min(sector.half_waves, _MAX_PIECES))
            ]
        )
    return skin if sector.is_whole else skin.mirrored(0)
