"""`fesurf sensitivity`: Morris screening of the Maxwell amplitude, the onset or a column."""

import logging
import os
from collections import Counter
from collections.abc import Mapping
from functools import cache, partial
from pathlib import Path

import numpy as np

from fesurf.arrays import Floats
from fesurf.case import BodyCase, Case, CaseSource, load_case
from fesurf.case.law_tables import beside_law
from fesurf.case.schema import declared_parameters, optional_parameters
from fesurf.case.units import Unit
from fesurf.case.validation import ValidationErrors, matching, suggestion
from fesurf.errors import InputError
from fesurf.jsonable import Json
from fesurf.parallel import Communicator, in_turn
from fesurf.results.body import BOOKKEEPING
from fesurf.results.off_axis import AXISYMMETRIC
from fesurf.results.onset import First
from fesurf.results.sensitivity import Effect, SensitivityResult
from fesurf.specimen import scale
from fesurf.studies import bodies
from fesurf.studies.elements import world_with_elements
from fesurf.studies.onset.study import find_onset
from fesurf.studies.run.study import run_on
from fesurf.theory.maxwell import coexistence, maxwell_state

type Typed = float | str  # a number, or one with its unit
type Quantity = str  # "amplitude", "onset", or a column of a body

MAX_TRAJECTORIES = 10_000
_RECORD = "sensitivity.json"
_log = logging.getLogger(__name__)


@in_turn
def sensitivity(
    case: CaseSource,
    ranges: Mapping[str, tuple[Typed, Typed]],
    out: str | os.PathLike[str] | None = None,
    *,
    quantity: Quantity = "amplitude",
    levels: int = 4,
    trajectories: int = 100,
    seed: int = 0,
    overwrite: bool = False,
) -> SensitivityResult:
    """Screen the effects of some keys by Morris' method.

    Args:
        case: A case, the path of its TOML file, or a mapping of its tables.
        ranges: The least and the largest value of each key, such as {"surface.gamma": (6, 20)}.
            They have units if the case has, and override its value even if it varies that key.
        out: The folder that gets the result, its table and its plot. With none, nothing is written.
        quantity: "amplitude" for the Maxwell amplitude, which is 0 where no two phases coexist;
            "onset" for the first instability; or for a body, one of its columns at the stop.
        levels: The number of values in the grid of each key.
        trajectories: The number of paths through that grid.
        seed: The seed from which they are drawn.
        overwrite: Whether to replace the files of an earlier study.

    Returns:
        The effect of each key.

    Raises:
        InputError: If the input cannot be used.
    """

    def work() -> SensitivityResult:
        _check_options(levels, trajectories, seed)
        result = _screen(load_case(case), ranges, quantity, levels, trajectories, seed)
        if out is not None:
            from fesurf.output import study_folder
            from fesurf.output.effects import effects_figure

            outputs = [
                study_folder.table("sensitivity.csv", result.records()),
                study_folder.figure("sensitivity", partial(effects_figure, result)),
            ]
            study_folder.write_study(Path(out), _RECORD, result.summary(), outputs, overwrite)
        return result

    return world_with_elements().first(work)


def _bounds(
    case: Case | BodyCase, ranges: Mapping[str, tuple[Typed, Typed]], quantity: Quantity
) -> dict[str, tuple[float, float]]:
    if isinstance(case, Case):
        known = declared_parameters(case) | optional_parameters(case)
    else:
        known = dict(case.physics.declared)
        for table in case.physics.tables("surfaces"):
            known |= beside_law(table, case.physics.laws[table])
    errors, bounds = ValidationErrors({}), {}
    vary = case.loading and case.loading.vary
    for typed, ends in ranges.items():
        if (key := matching(typed, known) or typed) not in known:
            errors.problems.append(
                f"--range {key}: not a number of this case; {suggestion(key, known)}"
            )
            continue
        low, high = (errors.quantity(key, known[key], end) for end in ends)
        if low is None or high is None:
            continue
        if known[key].dimension != "number" and case.has_units != (key in errors.units):
            errors.problems.append(
                f"--range {key}: give units here if the case has them, and only then"
            )
        elif not low < high:
            errors.problems.append(f"--range {key}: the first value must be below the second")
        elif quantity == "onset" and key.removeprefix("loading.") == vary:
            errors.problems.append(f"--range {key}: the onset is a value of this very key")
        elif key == "bulk.swelling" and quantity == "amplitude":
            errors.problems.append(f"--range {key}: the Maxwell amplitude does not cover it")
        elif _is_body(case) and key.removeprefix("loading.") == vary:
            errors.problems.append(f"--range {key}: each run varies this key")
        bounds[key] = low, high
    if errors.problems or not bounds:
        raise InputError(
            *errors.problems or ["--range: give at least one, as in surface.gamma=6:20"]
        )
    return bounds


def _check_options(levels: int, trajectories: int, seed: int) -> None:
    problems = []
    if levels not in range(2, 101, 2):
        problems.append(f"--levels {levels}: expected an even number from 2 to 100")
    if not 2 <= trajectories <= MAX_TRAJECTORIES:
        problems.append(f"--trajectories {trajectories}: expected from 2 to {MAX_TRAJECTORIES}")
    if not 0 <= seed <= 2**31:
        problems.append(f"--seed {seed}: expected from 0 to 2^31")
    if problems:
        raise InputError(*problems)


def _is_body(case: Case | BodyCase) -> bool:
    return isinstance(case, BodyCase) or bool(case.beyond_theory)


def _checked_quantity(case: Case | BodyCase, quantity: Quantity) -> Unit:
    """Return the unit of a quantity that the case has."""
    if quantity == "onset":
        return case.unit("loading.stop")
    if isinstance(case, BodyCase) or case.beyond_theory:
        units = {
            n: u
            for n, u in bodies.column_units(case).items()
            if n not in (*BOOKKEEPING, "amplitude")
        }
        if quantity not in units:
            raise InputError(
                f'quantity = "{quantity}": expected onset, or one of {", ".join(units)}'
            )
        return units[quantity]
    if quantity != "amplitude":
        raise InputError(f'quantity = "{quantity}": expected amplitude or onset')
    if not scale(case).cross_section.is_homogeneous:
        raise InputError("a layer has no Maxwell amplitude here: give --quantity onset")
    if not scale(case).ends.are_symmetry_planes:
        raise InputError(
            'the Maxwell amplitude needs geometry.ends = "sliding": give --quantity onset'
        )
    return Unit()


def _screen(
    case: Case | BodyCase,
    ranges: Mapping[str, tuple[Typed, Typed]],
    quantity: Quantity,
    levels: int,
    trajectories: int,
    seed: int,
) -> SensitivityResult:
    from SALib.analyze import morris as analysis
    from SALib.sample import morris as design

    unit, bounds = _checked_quantity(case, quantity), _bounds(case, ranges, quantity)
    problem = {
        "num_vars": len(bounds),
        "names": list(bounds),
        "bounds": [list(b) for b in bounds.values()],
    }

    kinds: Counter[str] = Counter()

    @cache  # the trajectories cross the same points of the grid again and again
    def evaluate(point: tuple[float, ...]) -> float:
        values = {
            key: case.unit(key).written(np.clip(v, *bounds[key]))
            for key, v in zip(bounds, point, strict=True)
        }
        if quantity == "amplitude" and isinstance(case, Case):
            return _amplitude(case, values)
        if quantity != "onset":
            return _at_stop(case, values, quantity)
        first = _first_instability(case, values)
        kinds[first.kind] += 1
        return first.parameter

    # SALib takes the seed 0 for no seed.
    points = design.sample(problem, trajectories, num_levels=levels, seed=seed + 1)
    outputs = np.zeros(len(points))
    for index, point in enumerate(points):
        _log.info("evaluating point %d of %d", index + 1, len(points))
        outputs[index] = evaluate(tuple(float(f"{v:.13g}") for v in point))
    found = analysis.analyze(
        problem, points, outputs, num_resamples=1000, num_levels=levels, seed=seed + 1
    )
    effects = {key: _effect(found, index, *bounds[key]) for index, key in enumerate(bounds)}
    warnings = _on_kinds(kinds)
    if quantity == "amplitude" and not outputs.any():
        warnings = ("No two phases coexist anywhere in these ranges.",)
    units = {key: case.unit(key) for key in bounds} | {quantity: unit}
    return SensitivityResult(effects, quantity, levels, trajectories, seed, warnings, units)


def _effect(found: Mapping[str, Floats], index: int, low: float, high: float) -> Effect:
    """Return the effect of one key, from SALib's effects, which are per range."""
    mean, sigma, signed, spread = (
        float(found[name][index]) for name in ("mu_star", "sigma", "mu", "mu_star_conf")
    )
    width = high - low
    return Effect(
        mu_star=mean / width,
        sigma=sigma / width,
        mu_star_per_range=mean,
        sigma_per_range=sigma,
        mu=signed / width,
        mu_star_low=max(0, mean - spread) / width,
        mu_star_high=(mean + spread) / width,
        range=(low, high),
    )


def _amplitude(case: Case, values: Json) -> float:
    vary = case.loading.vary
    if vary in values or "." not in vary:  # the material is given, and the load finds the plateau
        laws = {key: value for key, value in values.items() if not key.startswith("loading.")}
        state = coexistence(
            scale(load_case(case, laws | {"loading": {"vary": "stretch", "stop": 2}})).material
        )
        return state.amplitude if state else 0.0
    found = maxwell_state(scale(load_case(case, values)))
    return found[1].amplitude if found else 0.0


def _at_stop(case: Case | BodyCase, values: Json, column: str) -> float:
    changed = load_case(case, values | {"solver.off_axis": "none"})
    branch = run_on(Communicator(), changed, model="fe").fe
    if branch.status != "completed":
        where = ", ".join(f"{key} = {value}" for key, value in values.items())
        raise InputError(f"--range: at {where} there is no last row. {branch.outcome.message}")
    return float(branch.columns[column][-1])


def _first_instability(case: Case | BodyCase, values: Json) -> First:
    first = find_onset(load_case(case, values)).first
    if first is None:
        where = ", ".join(f"{key} = {value}" for key, value in values.items())
        raise InputError(
            f"loading.stop: there is no onset before it at {where}; move it, or narrow the ranges"
        )
    return first


def _on_kinds(kinds: Counter[str]) -> tuple[str, ...]:
    """Return a warning if what comes first is not always axisymmetric."""
    others = [
        f"{kind} at {count}"
        for kind, count in kinds.items()
        if kind not in (*AXISYMMETRIC, "bifurcation", "fold")
    ]
    if not others:
        return ()
    return (
        f"The onset is the first instability of any shape. Of {kinds.total()} points, it is "
        f"{' and '.join(others)}.",
    )
