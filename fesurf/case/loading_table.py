"""The table [loading]: what varies, what is held, and which specimens can take it."""

import shlex
from collections.abc import Collection
from contextlib import suppress

from fesurf.case import keys
from fesurf.case.units import parse_quantity
from fesurf.case.validation import ValidationErrors, matching
from fesurf.jsonable import Json
from fesurf.laws import Parameter

MAX_REPORTS = 1000
AXIAL, FLUID = map(keys.admitted, (keys.AXIAL_LOADS, keys.FLUID))
LOADS = AXIAL | FLUID
KEYS = (*keys.RANGE_OF_LOADING, *LOADS)

# These shape the specimen or the method, so each of their values has a branch of its own.
_ONLY_SWEPT = {
    f"{table}.{name}": key.admits.dimension if isinstance(key.admits, Parameter) else "number"
    for table, its_keys in {
        "geometry": keys.GEOMETRY,
        "mesh": keys.MESH,
        "solver": keys.SOLVER,
        "dynamics": keys.DYNAMICS,
    }.items()
    for name, key in its_keys.items()
    if isinstance(key.admits, Parameter | range)
}
_UNLOADED = {"stress": 0.0, "stretch": 1.0, "pressure": 0.0, "volume": 1.0}
_UNLOADED |= {"surface.gamma": 0.0, "inner_surface.gamma": 0.0}
_UNLOADED |= {"gravity.g": 0.0}


def read(
    errors: ValidationErrors,
    declared: dict[str, Parameter],
    values: Json,
    unread: list[str],
    geometry: Json,
) -> Json:
    """Return the table's values, given the laws' parameters and the laws that are unread."""
    errors.only("loading", KEYS)
    errors.require("loading.vary")
    errors.require("loading.stop")
    loading: Json = {name: errors.quantity(f"loading.{name}", each) for name, each in LOADS.items()}
    if str(errors.written("loading.vary")).rpartition(".")[0] in unread:
        return loading  # the law's own error says enough
    vary = varied_key(errors, LOADS | declared)
    if vary is None:
        return loading
    _check_axial(errors, vary, geometry)
    _check_fluid(errors, vary, geometry)
    if geometry["core"] == "rigid":
        _check_rigid_core(errors, vary, loading)
        loading["stretch"] = 1.0
    varied = (LOADS | declared)[vary]
    return loading | interval(errors, vary, varied, _UNLOADED.get(vary), values.get(vary))


def varied_key(errors: ValidationErrors, choices: Collection[str]) -> str | None:
    """Return the key that varies. For one that only a sweep can vary, the error gives that."""
    typed = str(errors.written("loading.vary"))
    fixed = [k for k in _ONLY_SWEPT if "geometry" in errors.tables or not k.startswith("geometry")]
    if (key := matching(typed, fixed) or matching(f"geometry.{typed}", fixed)) is None:
        return errors.choice("loading.vary", choices, "parameter")

    def usable(source: str) -> object:
        with suppress(ValueError):
            parse_quantity(errors.written(source), _ONLY_SWEPT[key])
            return errors.written(source)
        return None

    first, last = usable("loading.start"), usable("loading.stop")
    first = usable(key) if first is None else first
    first = "FIRST" if first in (None, last) else first
    over = shlex.quote(f"{key}={first}:{'LAST' if last is None else last}:10")
    errors.add(
        "loading.vary",
        "each of its values has a branch of its own, so it cannot be varied along one. Vary a load "
        f"or a law's parameter here, and run: fesurf sweep CASE --over {over} --out DIR",
    )
    return None


def interval(
    errors: ValidationErrors,
    vary: str,
    varied: Parameter,
    unloaded: float | None,
    own: float | None,
) -> Json:
    """Return what varies, from where to where, and what is reported.

    The start defaults to the `unloaded` value if the key has one, and else to its `own` value. A
    term that has no other value than the stop starts from 0.
    """
    stop = errors.quantity("loading.stop", varied)
    start = errors.quantity("loading.start", varied)
    if errors.written("loading.start") is None:
        start = own if unloaded is None else unloaded
        start = 0.0 if vary.startswith("terms.") and start in (None, stop) else start
        if start is None or not varied.admits(start):
            errors.add("loading.start", f"missing, and {vary} has no value to start from")
    if start is not None and start == stop:
        errors.add("loading.stop", "equals the start; give loading.start another value")
    return {
        "vary": vary,
        "start": start,
        "stop": stop,
        "report": listed(errors, "loading.report", varied),
    }


def _held(errors: ValidationErrors, loads: dict[str, Parameter]) -> list[str]:
    return [name for name in loads if errors.written(f"loading.{name}") is not None]


def _refuse_beside(errors: ValidationErrors, held: list[str], vary: str) -> None:
    for name in held:
        errors.add(f"loading.{name}", f'cannot be held while vary = "{vary}"; remove it')


def _check_axial(errors: ValidationErrors, vary: str, geometry: Json) -> None:
    held = _held(errors, AXIAL)
    if geometry["ends"] in ("free", "glued"):
        for name in held + ["vary"] * (vary in AXIAL):
            errors.add(f"loading.{name}", f"{geometry['ends']} ends take no stretch and no stress")
    elif vary in AXIAL:
        _refuse_beside(errors, held, vary)
    elif len(held) > 1 or not (held or geometry["core"] == "rigid"):
        errors.add("loading.vary", "hold exactly one of loading.stretch and loading.stress")


def _check_fluid(errors: ValidationErrors, vary: str, geometry: Json) -> None:
    held = _held(errors, FLUID)
    given = held + ["vary"] * (vary in FLUID)
    if geometry["core"] != "hollow":
        for name in given:
            errors.add(f"loading.{name}", 'a pressure or a volume needs geometry.core = "hollow"')
    elif vary in FLUID:
        _refuse_beside(errors, held, vary)
    elif len(held) > 1:
        errors.add("loading.volume", "hold either this or loading.pressure, not both")


def _check_rigid_core(errors: ValidationErrors, vary: str, loading: Json) -> None:
    bonded = "a layer bonded to a rigid core is held at stretch = 1"
    if vary in AXIAL:
        errors.add("loading.vary", bonded)
    if loading["stress"] is not None:
        errors.add("loading.stress", bonded)
    if loading["stretch"] not in (None, 1.0):
        errors.add("loading.stretch", bonded)


def listed(errors: ValidationErrors, key: str, declared: Parameter) -> tuple[float, ...]:
    """Return the values of a key that has one or a list of them, in order."""
    written = errors.written(key)
    items = [] if written is None else written if isinstance(written, list | tuple) else [written]
    if len(items) > MAX_REPORTS:
        errors.add(key, f"more than the limit of {MAX_REPORTS} values")
        return ()
    values = {errors.quantity(key, declared, item) for item in items}
    return tuple(sorted(value for value in values if value is not None))
