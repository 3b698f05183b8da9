"""Write the pages of the manual that come from the code: the keys of a case, and the options.

Usage: python scripts/reference.py. A test fails while either page is out of date.
"""

import inspect
import math
import typing
from pathlib import Path
from typing import Literal

import typer

from fesurf.case import keys
from fesurf.cli.commands import app
from fesurf.laws import BulkLaw, Parameter, SurfaceLaw

DOCS = Path(__file__).parents[1] / "docs"
NOTE = "<!-- scripts/reference.py writes this page. Edit the code, and run that script. -->"


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cells) + " |" for cells in lines)


def admitted(values):
    if isinstance(values, range):
        return f"a whole number from {values[0]:,} to {values[-1]:,}"
    if isinstance(values, tuple):
        return ", ".join(f'`"{word}"`' for word in values)
    if not isinstance(values, Parameter):
        return values
    kind = f"{'an' if values.dimension[0] in 'aeiou' else 'a'} {values.dimension}"
    if math.isinf(values.low) and math.isinf(values.high):
        return kind + " other than 0" * values.nonzero
    bounds = values.requirement.removeprefix("must be ").removeprefix("must lie ")
    return f"{kind} {'of ' * bounds.startswith('at')}{bounds}"


def default(value):
    if isinstance(value, str):
        return value if value == keys.REQUIRED else f'`"{value}"`'
    return "" if value is None else f"{value:g}".replace("e-0", "e-")


def of_keys(*tables):
    rows = (
        [f"`{name}`", admitted(key.admits), default(key.default), key.meaning]
        for each in tables
        for name, key in each.items()
    )
    return table(["key", "value", "default", "meaning"], rows)


def of_laws(kind):
    def parameter(name, declared):
        return f"`{name}`, {admitted(declared)}" + " (optional)" * (declared.default is not None)

    rows = (
        [f'`"{name}"`', "; ".join(parameter(*each) for each in law.parameters().items())]
        for name, law in kind.known.items()
        if law.__module__.startswith("fesurf.")
    )
    return table(["`law`", "its keys"], rows)


def keys_page():
    return f"""# Case keys

{NOTE}

This page lists every key of a case file. [Cases](case.md) introduces the format, the units and the
limits. A length, a stress or a tension is a plain number, or a text with a unit such as `"10 um"`.

## Cylinders

### `[geometry]`

[Ends](ends.md) explains how the specimen is held.

{of_keys(keys.GEOMETRY)}

### `[loading]`

Of `stretch` and `stress`, exactly one is held or varied; with free or glued ends, neither is. A
hollow specimen may also hold or vary [a pressure or a volume](pressure.md).

{of_keys(keys.RANGE_OF_LOADING, keys.AXIAL_LOADS, keys.FLUID)}

### `[mesh]`

With neither `cells` nor [`file`](../meshes/README.md), the mesh adapts to the solution.

{of_keys(keys.MESH)}

## Bodies

In the name of a table, `NAME` is a physical group of the mesh. See [Bodies](bodies.md).

### `[body]`

{of_keys(keys.BODY)}

### `[supports.NAME]`

A component that is not given is free. Only a 3d body has `z`. In plane strain, a force is per unit
depth.

{of_keys(keys.SUPPORT)}

### `[fluids.NAME]`

The boundary `NAME` encloses a fluid. Give or vary one of these keys.

{of_keys(keys.FLUID)}

### `[probes]`

Each key names a material point, and its value lists that point's coordinates in the mesh, as in
`top = [1.5, 0]`.

### `[loading]` and `[mesh]` of a body

`[loading]` has `vary`, `start`, `stop` and `report`, as for a cylinder. Without that table, a run
solves one state. `[mesh]` has one key.

{of_keys(keys.MESH_OF_BODY)}

## Cylinders and bodies

The key `format` may stand above the first table. It is the version of the case format, which is 1.

### `[bulk]` and `[regions.NAME]`

`[bulk]` is the material of every region that has no table of its own. The key `law` chooses one of
the [bulk laws](laws.md#bulk), whose parameters stand in the same table.

{of_laws(BulkLaw)}

Beside any law, the table takes these keys.

{of_keys(keys.BESIDE_BULK_LAW)}

### `[surface]`, `[inner_surface]` and `[surfaces.NAME]`

The first two are the outside of a cylinder and the wall of its channel, and the third is a boundary
or an interface of a body. A surface with no table has no energy. The key `law` chooses one of the
[surface laws](laws.md#surface). `[inner_surface]` may have `law = "same"` and no other key, and
then follows `[surface]`, also while that varies.

{of_laws(SurfaceLaw)}

Beside any law, the table takes the keys of [bending](bending.md).

{of_keys(keys.BESIDE_SURFACE_LAW)}

### `[gravity]`

{of_keys(keys.GRAVITY)}

### `[terms.NAME]`

The key `law` names [a term of your own](terms.md), and `on` the region or the boundary on which it
acts. The other keys are the parameters of that term. Here `NAME` is any name that you choose.

### `[solver]`

{of_keys(keys.SOLVER)}

### `[dynamics]`

See [Time](time.md).

{of_keys(keys.DYNAMICS)}
"""


def of_option(parameter):
    """The row of one argument or option, from the annotation that Typer reads."""
    kind, declared = typing.get_args(parameter.annotation)
    words, choices = (
        [declared.metavar],
        typing.get_args(kind) * (typing.get_origin(kind) is Literal),
    )
    if isinstance(declared, typer.models.OptionInfo):
        name = declared.default if isinstance(declared.default, str) else f"--{parameter.name}"
        is_flag = bool in (kind, *typing.get_args(kind))
        words = [name.replace("_", "-")] + [declared.metavar or "VALUE"] * (not is_flag)
    usual = parameter.default
    usual = "" if usual in (None, "") or usual is False else f"`{usual}`"
    return [
        f"`{' '.join(word or parameter.name.upper() for word in words)}`",
        keys.REQUIRED if parameter.default is parameter.empty else usual,
        declared.help + f" One of {', '.join(f'`{each}`' for each in choices)}." * bool(choices),
    ]


def of_command(function):
    rows = map(of_option, inspect.signature(function).parameters.values())
    listing = table(["argument or option", "default", "meaning"], rows)
    return f"## fesurf {function.__name__}\n\n{inspect.getdoc(function)}\n\n{listing}\n"


def options_page():
    sections = "\n".join(of_command(command.callback) for command in app.registered_commands)
    return f"""# Command-line options

{NOTE}

This page lists what `fesurf COMMAND --help` prints. [Commands](commands.md) explains what each
command computes.

{sections}"""


PAGES = {"keys.md": keys_page, "options.md": options_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        (DOCS / file).write_text(page())
