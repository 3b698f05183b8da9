"""Checkpoints on the disk: one record, and one part of each field for each process.

Parts have a generation in their names, and the record is replaced last. So at every moment the
record names a complete set of parts. Fields are stored by cell, in the mesh's own order, and any
number of processes can read them.
"""

import hashlib
import io
import json
import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fesurf.arrays import Floats
from fesurf.errors import InputError
from fesurf.jsonable import Json
from fesurf.output import files
from fesurf.output.folder import CHECKPOINT
from fesurf.parallel import Communicator

SAVE_EVERY = 1.0  # seconds; shorter steps than this are cheaper to repeat than to store
FORMAT = 1


def _digest(content: bytes | Json) -> str:
    raw = content if isinstance(content, bytes) else json.dumps(content, sort_keys=True).encode()
    return hashlib.sha256(raw).hexdigest()


class Checkpoint:
    """The checkpoint of one result folder."""

    def __init__(self, folder: Path, comm: Communicator) -> None:
        self.folder, self.comm = folder, comm
        self._record = folder / "checkpoint" / "state.json"
        self._generation = 0
        self._parts: list[Json] = []

    def _part(self, generation: int, rank: int) -> Path:
        return self._record.with_name(f"part_{generation}_{rank}.npz")

    def save(self, content: Json, fields: Sequence[Floats]) -> None:
        """Store JSON `content`, which all processes share, and each process's cells of `fields`."""
        generation = self._generation + 1

        def write_part() -> Json:
            buffer = io.BytesIO()
            np.savez(buffer, *fields)
            with files.writing(self._record.parent):
                self._record.parent.mkdir(exist_ok=True)
            files.replace_file(self._part(generation, self.comm.rank), buffer.getvalue(), True)
            return {"sha256": _digest(buffer.getvalue()), "cells": [len(field) for field in fields]}

        parts = self.comm.gather(self.comm.each(write_part))

        def commit() -> None:
            record = {
                "format": FORMAT,
                "generation": generation,
                "parts": parts,
                "content": content,
            }
            files.replace_file(self._record, json.dumps(record | {"sha256": _digest(record)}), True)
            current = {self._record, *(self._part(generation, rank) for rank in range(len(parts)))}
            for path in set(files.matching(self.folder, CHECKPOINT)) - current:
                path.unlink()

        self.comm.first(commit)
        self._generation = generation

    def content(self) -> Json | None:
        """Return what was last saved, once all its files have been checked; None if nothing was."""
        record = self.comm.first(self._verified)
        if record is None:
            return None
        self._generation, self._parts = record["generation"], record["parts"]
        return dict(record["content"])

    def _verified(self) -> Json | None:
        if not self._record.exists():
            return None
        try:
            record: Json = json.loads(self._record.read_bytes())
            if record.pop("sha256") == _digest(record):
                if record["format"] != FORMAT:
                    raise InputError(f"{self._record}: written by a later version of fesurf")
                if all(
                    _digest(self._part(record["generation"], rank).read_bytes()) == part["sha256"]
                    for rank, part in enumerate(record["parts"])
                ):
                    return record
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, AttributeError, zipfile.BadZipFile):
            pass
        raise InputError(
            f"{self._record.parent}: the checkpoint is damaged, and nothing was changed; "
            "delete that folder to trace the branch again with --resume"
        )

    def field(self, index: int, count: int) -> Floats:
        """Return this process's `count` cells of a field. All processes must ask."""
        first = sum(self.comm.gather(count)[: self.comm.rank])
        cells, pieces, start = range(first, first + count), [], 0
        for rank, part in enumerate(self._parts):
            end = start + part["cells"][index]
            if (start < cells.stop and cells.start < end) or (rank == 0 and not cells):
                with np.load(self._part(self._generation, rank), allow_pickle=False) as stored:
                    pieces.append(
                        stored[f"arr_{index}"][max(cells.start - start, 0) : cells.stop - start]
                    )
            start = end
        return np.concatenate(pieces)
