"""The commented cases that `fesurf init` writes."""

from importlib import resources

from fesurf.errors import InputError


def names() -> list[str]:
    """Return the names of the templates."""
    return sorted(
        f.name[:-5] for f in resources.files(__name__).iterdir() if f.name.endswith(".toml")
    )


def text(name: str, suffix: str = ".toml") -> str | None:
    """Return a template's case, or another of its files if it has that."""
    if name not in names():
        raise InputError(f'"{name}": unknown template; expected one of {", ".join(names())}')
    file = resources.files(__name__) / f"{name}{suffix}"
    return file.read_text(encoding="utf-8") if file.is_file() else None


def mesh_file(name: str) -> str:
    """Return the path of a template's mesh."""
    return str(resources.files(__name__) / f"{name}.msh")


def photographs(name: str) -> dict[str, bytes]:
    """Return the photographs of a template, by what follows its name in theirs."""
    found = (each for each in resources.files(__name__).iterdir() if each.name.endswith(".png"))
    own = sorted((each for each in found if each.name.rpartition("-")[0] == name), key=str)
    return {each.name.removeprefix(name): each.read_bytes() for each in own}
