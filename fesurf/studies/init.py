"""`fesurf init`: a first case to start from."""

import contextlib
import json
import os
from pathlib import Path
from typing import Any

from fesurf import templates
from fesurf.case import load_case
from fesurf.case.reading import NearlyZero, parse_toml
from fesurf.errors import InputError
from fesurf.output import files
from fesurf.parallel import world


def template(name: str) -> Any:
    """Return the case of a template.

    Args:
        name: The name of a template, such as "necking", "bulging" or "fixed-ends".

    Returns:
        The checked `Case` or `BodyCase`, which `load_case` can change.
    """
    tables = parse_toml(templates.text(name) or "", name)
    if name == "fixed-ends":
        tables["loading"]["start"] = NearlyZero(tables["loading"]["start"])
    if "body" in tables:
        tables["body"]["mesh"] = templates.mesh_file(name)
    return load_case(tables)


def init(name: str, file: str | os.PathLike[str] | None = None) -> list[Path]:
    """Write a template's commented case, and any mesh or data of that template beside it.

    Args:
        name: The name of a template, such as "necking".
        file: The file for the case, by default case.toml.

    Returns:
        The files that were written.

    Raises:
        InputError: If the template is unknown, or one of the files exists. None is replaced.
    """
    path = Path("case.toml" if file is None else file)
    mesh = json.dumps(f"{path.stem}.msh", ensure_ascii=False)
    contents = {path: (templates.text(name) or "").replace(f'"{name}.msh"', mesh).encode()}
    for suffix in (".geo", ".msh"):
        if (own := templates.text(name, suffix)) is not None:
            contents[path.parent / (path.stem + suffix)] = own.encode()
    photographs = templates.photographs(name)
    if (table := templates.text(name, ".csv")) is not None:
        for ending in photographs:
            table = table.replace(name + ending, files.to_csv([[path.stem + ending]]).strip())
        contents[path.parent / f"{path.stem}.csv"] = table.encode()
    contents |= {path.parent / (path.stem + ending): each for ending, each in photographs.items()}

    def write() -> list[Path]:
        for target in contents:
            if os.path.lexists(target):
                raise InputError(f"{target}: already exists; give another name")
        new_folders = [folder for folder in path.parents if not os.path.lexists(folder)]
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            for target, content in contents.items():
                target.write_bytes(content)
        except OSError as error:
            for undo in [*(each.unlink for each in contents), *(f.rmdir for f in new_folders)]:
                with contextlib.suppress(OSError):
                    undo()
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None
        return list(contents)

    return world().first(write)
