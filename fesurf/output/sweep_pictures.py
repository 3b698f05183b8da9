"""Which pictures a sweep has, and its overlaid branches."""

import math
import textwrap
from collections.abc import Callable, Mapping
from functools import partial

from matplotlib.figure import Figure

from fesurf.case.units import Unit
from fesurf.output import figures, files, phase_diagram, phase_map, style, symbols
from fesurf.output.sweep_axes import FAILED, SweptKey
from fesurf.results.sweep import SweepResult

_OVERLAID = 14  # more branches than this cannot be told apart
_NAMED = 4  # of the members that failed


def draw_sweep(result: SweepResult, units: Mapping[str, Unit]) -> list[str]:
    """Draw the pictures into the folder, and return a warning for each that failed."""
    notes = []
    for name, picture in pictures(result, units).items():
        try:
            style.save(picture(), *(result.folder / each for each in files.figure_names([name])))
        except Exception as error:  # whatever goes wrong with a picture, the numbers stand
            notes.append(f"The {name.replace('_', ' ')} could not be drawn: {error}.")
    return notes


def pictures(result: SweepResult, units: Mapping[str, Unit]) -> dict[str, Callable[[], Figure]]:
    """Return the pictures by name. The `units` are those of the swept keys."""
    keys, found = [SweptKey.of(result, key, units[key]) for key in result.keys], {}
    if result.units.vary and any(m.result and len(m.result.best) for m in result.members):
        found["diagram"] = partial(_branches, result)
    has_states = any(member.last_columns for member in result.members)
    if len(keys) > 2:
        return dict(found)
    if has_states and not any(member.row()["kind"] for member in result.members):
        of_states = phase_diagram.last_rows if len(keys) == 1 else phase_map.last_rows
        name = "phase_diagram" if "diagram" in found else "diagram"
        return {**found, name: partial(of_states, result, *keys)}
    of_phases = phase_diagram.figure if len(keys) == 1 else phase_map.figure
    return {**found, "phase_diagram": partial(of_phases, result, *keys)}


def _branches(result: SweepResult) -> Figure:
    """Return some of the branches on the same axes, under the names of those that failed."""
    traced = [(m.result, m.label) for m in result.members if m.result and len(m.result.best)]
    runs, labels = zip(*traced[:: math.ceil(len(traced) / _OVERLAID)], strict=True)
    figure = figures.diagram_figure(runs, labels)
    if failed := [member.label for member in result.members if not member.completed]:
        more = [f"and {len(failed) - _NAMED} more"] * (len(failed) > _NAMED)
        note = f"{FAILED['label'].capitalize()}: {'; '.join(failed[:_NAMED] + more)}"
        note = textwrap.fill(note, round(12 * figure.get_figwidth()))
        figure.suptitle(symbols.plain(note), color=FAILED["color"], size="medium")
    return figure
