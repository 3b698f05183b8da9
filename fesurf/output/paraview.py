"""The fields as a series of VTK XML files. They are written here so that a run never loads VTK."""

import base64
import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.errors import InputError
from fesurf.output import files
from fesurf.results.branch import COLUMNS, Cell, Fields

PATTERN = r"fields\.pvd|fields/row_\d+(_\d+)?\.p?vtu"
_TETRAHEDRON = 10
_CELL_TYPES = {(2, 3): 5, (2, 4): 9, (3, 4): _TETRAHEDRON}  # VTK's, by dimension and corners
_TYPES = {"float64": "Float64", "int64": "Int64", "uint8": "UInt8"}
_POINT_DATA = {"displacement": 3, "pressure": 1, "cauchy_stress": 9, "von_mises": 1}
_TENSOR = [0, 4, 8, 1, 2, 5]  # where the columns of a stress lie in a 3 × 3 tensor,
_TRANSPOSED = [0, 4, 8, 3, 6, 7]  # and in its transpose


def _document(kind: str, body: str) -> str:
    head = f'<VTKFile type="{kind}" version="1.0" byte_order="LittleEndian" header_type="UInt64">'
    return f'<?xml version="1.0"?>\n{head}\n{body}\n</VTKFile>\n'


def _array(name: str, values: np.ndarray) -> str:
    raw = values.astype(values.dtype.newbyteorder("<")).tobytes()
    text = base64.b64encode(len(raw).to_bytes(8, "little") + raw).decode()
    width = values.shape[1] if values.ndim > 1 else 1
    kind = f'type="{_TYPES[values.dtype.name]}" Name="{name}" NumberOfComponents="{width}"'
    return f'<DataArray {kind} format="binary">{text}</DataArray>\n'


def stamp(run: str, values: Sequence[Cell]) -> str:
    """Return what ties a row's files to its run's fingerprint and its values in the table."""
    numbers = [
        float(value) for name, value in zip(COLUMNS, values, strict=False) if name != "point"
    ]
    return hashlib.sha256(repr((run, numbers)).encode()).hexdigest()[:16]


def numbers(names: Sequence[str], row: Sequence[Cell]) -> list[Cell]:
    """Return the values of a body's row that go into its `stamp`."""
    own = [value for name, value in zip(names, row, strict=True) if name != "point"]
    return own[: COLUMNS.index("point")]


def write_piece(folder: Path, row: int, mark: str, fields: Fields, rank: int, ranks: int) -> None:
    """Write one process's part of a row. Vectors get three components, or ParaView cannot warp."""
    tensor, dim = np.zeros((len(fields.points), 9)), fields.points.shape[1]
    tensor[:, _TENSOR[: 2 * dim]] = tensor[:, _TRANSPOSED[: 2 * dim]] = fields.stress
    points, displacement = (
        np.pad(v, ((0, 0), (0, 3 - dim))) for v in (fields.points, fields.displacement)
    )
    data = zip(_POINT_DATA, (displacement, fields.pressure, tensor, fields.von_mises), strict=True)
    count, corners = fields.cells.shape
    tags = (
        "" if fields.regions is None else f"<CellData>{_array('region', fields.regions)}</CellData>"
    )
    body = (
        f"<!-- stamp {mark} -->\n"
        f'<UnstructuredGrid><Piece NumberOfPoints="{len(points)}" NumberOfCells="{count}">\n'
        f"<Points>{_array('points', points)}</Points>\n<Cells>"
        + _array("connectivity", fields.cells.ravel())
        + _array("offsets", corners * np.arange(1, count + 1))
        + _array("types", np.full(count, _CELL_TYPES[dim, corners], dtype=np.uint8))
        + f'</Cells>\n<PointData Vectors="displacement">{"".join(_array(*item) for item in data)}'
        + f"</PointData>{tags}</Piece></UnstructuredGrid>"
    )
    stem = folder / "fields" / f"row_{row:04d}"
    with files.writing(stem.parent):
        stem.parent.mkdir(exist_ok=True)
        name = f"{stem}.vtu" if ranks == 1 else f"{stem}_{rank}.vtu"
        Path(name).write_text(_document("UnstructuredGrid", body))
        if ranks > 1 and rank == 0:
            Path(f"{stem}.pvtu").write_text(_index(stem.name, ranks, bool(tags)))


def write_body(path: Path, points: Floats, cells: Integers, data: Mapping[str, Floats]) -> None:
    """Write a body of hexahedra, wedges or tetrahedra, by VTK, whose files are compressed.

    A wedge is stored as a hexahedron with one face collapsed. VTK has reversed the order of a
    wedge's own nodes since version 9.5, so that either order has a negative volume somewhere.
    """
    import pyvista

    corners = cells[:, [0, 1, 2, 2, 3, 4, 5, 5]] if cells.shape[1] == 6 else cells
    kind = pyvista.CellType.TETRA if cells.shape[1] == 4 else pyvista.CellType.HEXAHEDRON
    body = pyvista.UnstructuredGrid({kind: corners}, points)
    body.point_data.update(dict(data))
    with files.writing(path):
        path.touch()
        body.save(path)


def _index(stem: str, ranks: int, has_regions: bool) -> str:
    array = '<PDataArray type="Float64" Name="{}" NumberOfComponents="{}"/>'
    data = "".join(array.format(*item) for item in _POINT_DATA.items())
    pieces = "".join(f'<Piece Source="{stem}_{rank}.vtu"/>' for rank in range(ranks))
    body = f'<PPoints>{array.format("points", 3)}</PPoints><PPointData Vectors="displacement">'
    tags = '<PCellData><PDataArray type="Int64" Name="region"/></PCellData>' * has_regions
    body += f"{data}</PPointData>{tags}{pieces}"
    return _document(
        "PUnstructuredGrid", f'<PUnstructuredGrid GhostLevel="0">{body}</PUnstructuredGrid>'
    )


def _row(path: Path) -> int:
    return int(re.split(r"[_.]", path.name)[1])


def write_series(folder: Path, times: Sequence[float] = ()) -> None:
    """List the rows that have been written, at their `times`, or with their index as the time."""
    paths = sorted(files.matching(folder, r"fields/row_\d+\.p?vtu"), key=_row)
    pairs = ((times[_row(path)] if times else _row(path), path.name) for path in paths)
    steps = "".join(f'<DataSet timestep="{at}" file="fields/{name}"/>\n' for at, name in pairs)
    files.replace_file(
        folder / "fields.pvd", _document("Collection", f"<Collection>\n{steps}</Collection>")
    )


def discard_from(folder: Path, row: int) -> None:
    """Delete the rows that a resumed run is about to write again."""
    with files.writing(folder):
        for path in files.matching(folder, PATTERN):
            if path.suffix != ".pvd" and _row(path) >= row:
                path.unlink()


def merged(pieces: Sequence[Fields]) -> Fields:
    """Return the pieces of all processes as one."""
    pieces = [piece for piece in pieces if len(piece.points)]
    starts = np.cumsum([0, *(len(piece.points) for piece in pieces)])
    names = ("points", "displacement", "pressure", "stress")
    arrays = {name: np.concatenate([getattr(piece, name) for piece in pieces]) for name in names}
    cells = [piece.cells + start for piece, start in zip(pieces, starts, strict=False)]
    tags = [piece.regions for piece in pieces if piece.regions is not None]
    return Fields(
        cells=np.concatenate(cells), regions=np.concatenate(tags) if tags else None, **arrays
    )


@dataclass(frozen=True)
class StoredFields:
    """Reads the fields of a branch's rows, for as long as its folder holds that branch."""

    folder: Path
    run: str  # its fingerprint; empty if it was begun by version 0.1.0, which stamps no files
    rows: Sequence[Sequence[Cell]]

    @property
    def kept(self) -> list[int]:
        """The rows that have their fields."""
        found = {_row(path) for path in files.matching(self.folder, r"fields/row_\d+\.p?vtu")}
        return sorted(found & set(range(len(self.rows))))

    def __call__(self, row: int) -> Fields:
        return merged([*self.pieces(row)])

    def pieces(self, row: int) -> Iterator[Fields]:
        """Yield the part that each process has written of a row."""
        own = [[stamp(self.run, self.rows[row])], *([] if self.run else [[]])]
        damaged = InputError(f"{self.folder}: the fields of row {row} are missing or damaged")
        if not (paths := files.matching(self.folder, rf"fields/row_{row:04d}(_\d+)?\.vtu")):
            raise damaged
        for path in paths:
            try:
                text = path.read_text()
                is_own = re.findall(r"<!-- stamp (\w+) -->", text[:300]) in own
                piece = _parsed(text) if is_own else None
            except (OSError, ValueError, KeyError, ElementTree.ParseError):
                raise damaged from None
            if piece is None:
                raise InputError(
                    f"{self.folder}: a later run has replaced the fields of row {row}; "
                    "give each run a folder of its own, or load that run with load_result"
                )
            yield piece


def _parsed(text: str) -> Fields:
    arrays = {}
    for element in ElementTree.fromstring(text).iter("DataArray"):
        kind = np.dtype(element.attrib["type"].lower()).newbyteorder("<")
        values = np.frombuffer(base64.b64decode(element.text or "")[8:], dtype=kind)
        arrays[element.attrib["Name"]] = values.reshape(
            -1, int(element.attrib["NumberOfComponents"])
        )
    dim = 3 if _TETRAHEDRON in arrays["types"][:1] else 2
    return Fields(
        points=arrays["points"][:, :dim],
        cells=arrays["connectivity"].reshape(-1, max(arrays["offsets"][:1, 0], default=4)),
        displacement=arrays["displacement"][:, :dim],
        pressure=arrays["pressure"][:, 0],
        stress=arrays["cauchy_stress"][:, _TENSOR[: 2 * dim]],
        regions=arrays["region"][:, 0] if "region" in arrays else None,
    )
