"""Values that are well typed, but cannot be what was measured."""

from collections.abc import Mapping

import numpy as np

from fesurf.arrays import Floats
from fesurf.case.body import BodyCase
from fesurf.case.definition import Case
from fesurf.case.text import shown
from fesurf.lab.cells import Place
from fesurf.lab.headings import PIXEL_SIZE
from fesurf.lab.ledger import Ledger
from fesurf.lab.outlines import Outline
from fesurf.lab.specimens import Specimens
from fesurf.laws import Parameter

type Declared = Mapping[str, Parameter]

FAR = 100.0  # a wrong unit is a thousandfold, and real specimens differ by less than tenfold
_LONELY = 8.0  # from all other values: a slipped digit, or a rare specimen
_SWAPPED = 0.05  # a uniform specimen's thin radius may exceed its thick one by its noise, not this
_NOISE = 4.0  # standard deviations by which it may exceed that
_LARGEST_AMPLITUDE = 10.0  # radii
_UNLIKE = 12.0  # times the radius at rest, or so much less: no outline is that
_AT_START = 0.05  # of the range of the loading: what noise may put before its start
ADVICE = "check its unit and its decimal mark"


def check_sense(table: Specimens, case: Case | BodyCase, keys: Declared, ledger: Ledger) -> None:
    """Put into the ledger what contradicts the case, the other specimens or itself."""
    for key in table.keys:
        _check_key(table, key, case, keys[key], ledger)
    if isinstance(case, BodyCase):
        _check_direction(table, case, ledger)
    else:
        _check_cylinders(table, case, ledger)
    for name in (*table.keys, *table.measures, PIXEL_SIZE):
        if name in table.columns and name != "amplitude":
            _note_lonely(table, name, ledger)


def _check_direction(table: Specimens, case: BodyCase, ledger: Ledger) -> None:
    """Refuse loads that all go the other way, as a machine that presses may count them."""
    if case.loading and table.varied in table.keys:
        onward = (table.columns[table.varied] - case.loading.start) / (
            case.loading.stop - case.loading.start
        )
        if onward.min() < -_AT_START and onward.max() < -_AT_START * onward.min():
            stop = table.units[table.varied].show(case.loading.stop, 5)
            complaint = (
                f"lies away from the case's stop, {stop}; check its sign, or change the case"
            )
            refuse(table, table.varied, onward < -_AT_START, complaint, ledger)


def _check_cylinders(table: Specimens, case: Case, ledger: Ledger) -> None:
    radii = table.columns.get("geometry.radius", np.full(len(table.names), case.geometry.radius))
    for name, values in table.columns.items():
        if name in table.keys:
            continue
        if name in ("thin_radius", "thick_radius", "wavelength"):
            reach = FAR**2 if name == "wavelength" else FAR
            far = (values > reach * radii) | (values < radii / FAR)
            refuse(table, name, far, f"is out of all scale with the radius; {ADVICE}", ledger)
        elif name.endswith("inner_radius"):
            far = (values > FAR * radii) | (values < radii / FAR**2)
            refuse(table, name, far, f"is out of all scale with the radius; {ADVICE}", ledger)
        elif name.endswith("radius_sd"):
            too_wide = values > table.columns[name.removesuffix("_sd")]
            refuse(table, name, too_wide, f"exceeds the radius itself; {ADVICE}", ledger)
        elif name == "amplitude":
            too_large = values > _LARGEST_AMPLITUDE
            refuse(table, name, too_large, "radii is too much; if it is per cent, say [%]", ledger)
    _check_order(table, ledger)
    for index, outline in table.outlines.items():
        _check_outline(outline, radii[index], table.places[index], case, ledger)


def refuse(table: Specimens, name: str, wrong: np.ndarray, complaint: str, ledger: Ledger) -> None:
    """Refuse the first of the `wrong` values of a column, and count the others."""
    if len(indices := np.flatnonzero(wrong)):
        first, others = indices[0], f" ({len(indices)} rows)" * (len(indices) > 1)
        value = table.units[name].show(table.columns[name][first], 5)
        ledger.refuse(table.places[first], f"{name} = {value} {complaint}{others}")


def _check_key(
    table: Specimens, key: str, case: Case | BodyCase, declared: Parameter, ledger: Ledger
) -> None:
    loading = case.loading if key == table.varied else None
    given = [loading.start, loading.stop] if loading else [case.value(key)]
    sizes = [abs(value) for value in given if value and np.isfinite(value)]
    values = np.abs(table.columns[key])
    if not sizes or declared.dimension == "number":
        return
    low = min(sizes) / FAR if not declared.admits(0.0) else 0.0  # else any small value has sense
    far = (values > FAR * max(sizes)) | (values < low) | (values.max() < min(sizes) / (3 * FAR))
    theirs = " to ".join(table.units[key].show(value, 5) for value in given)
    complaint = f"is far from the case's {theirs}; {ADVICE}, or change the case"
    refuse(table, key, far & (values > 0), complaint, ledger)


def _note_lonely(table: Specimens, name: str, ledger: Ledger) -> None:
    sizes = np.abs(table.columns[name])
    order = np.flatnonzero(sizes > 0)[np.argsort(sizes[sizes > 0])]
    if len(order) < 3:
        return
    steps = sizes[order[1:]] / sizes[order[:-1]]
    ends = (order[0], steps[0], steps[1:]), (order[-1], steps[-1], steps[:-1])
    may_vanish = bool(table.curves) or name.startswith(("supports.", "probes.", "fluids."))
    for index, step, rest in ends[may_vanish:]:
        if step > _LONELY and step > rest.max() ** 2:
            value = table.units[name].show(table.columns[name][index], 5)
            ledger.warnings.append(
                f"In {table.places[index]}, {name} = {value} lies {step:.3g} times beyond all the "
                f"others; {ADVICE}."
            )


def _check_order(table: Specimens, ledger: Ledger) -> None:
    def column(name: str) -> Floats:
        return table.columns.get(name, np.full(len(table.names), np.nan))

    thin, thick = column("thin_radius"), column("thick_radius")
    noise = _NOISE * np.hypot(column("thin_radius_sd"), column("thick_radius_sd"))
    swapped = thin - thick > np.fmax(noise, _SWAPPED * thick)
    complaint = "exceeds thick_radius; are the two columns swapped?"
    refuse(table, "thin_radius", swapped, complaint, ledger)


def _check_outline(
    outline: Outline, radius: float, place: Place, case: Case, ledger: Ledger
) -> None:
    if not radius / _UNLIKE < outline.r.max() < radius * _UNLIKE:
        unit = case.unit("geometry.radius")
        advice = "check pixel_size" if outline.tracing else "check its unit; with none, it is in SI"
        ledger.refuse(
            place,
            f"{shown(outline.path.name)} reaches a radius of {unit.show(outline.r.max(), 4)}, "
            f"which is out of all scale with {unit.show(radius, 4)} at rest; {advice}",
        )
