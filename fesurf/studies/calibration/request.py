"""From a user's case, table and options to an experiment that has passed its checks."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fesurf.arrays import Floats
from fesurf.case import BodyCase, Case
from fesurf.errors import InputError
from fesurf.lab.headings import Headings
from fesurf.lab.ledger import Ledger
from fesurf.lab.photographs.settings import Settings
from fesurf.lab.quantities import Quantities
from fesurf.lab.sense import check_sense
from fesurf.lab.specimens import read_specimens
from fesurf.parallel import Communicator
from fesurf.results.table import TableReport
from fesurf.specimen import scale
from fesurf.studies.calibration import feasibility
from fesurf.studies.calibration import keys as fitted
from fesurf.studies.calibration.cylinders import Cylinders
from fesurf.studies.calibration.experiment import Experiment
from fesurf.studies.calibration.space import search_space
from fesurf.studies.elements import require_dolfinx

if TYPE_CHECKING:
    from fesurf.bodies.planning import BodyPlan

_FIRST_BENDING = 0.1  # of a modulus times a length cubed, for a stiffness that the case leaves at 0


@dataclass(frozen=True)
class Request:
    """The arguments of `calibrate` that say what to read, and what to fit."""

    data: Path
    keys: Sequence[str]
    columns: Mapping[str, str]
    sheets: Sequence[str]
    offsets: Sequence[str]
    boundary: str
    settings: Settings


def prepared(case: Case | BodyCase, request: Request) -> tuple[Experiment, Floats, TableReport]:
    """Return the experiment, the first guess, and the report on the table."""
    plan = _planned(case) if fitted.needs_body(case, ()) else None
    case = fitted.with_optional_keys(case, request.keys, _first_bending(case, plan))
    quantities, settings = _expected(case, plan, request.settings)
    table = read_specimens(request.data, quantities, request.columns, request.sheets, settings)
    keys = fitted.checked_keys(quantities, table, request.keys)
    offsets = fitted.checked_offsets(Headings(quantities, request.columns), table, request.offsets)
    guess = np.array([fitted.first_guess(case, key, quantities.keys[key]) for key in keys])
    check_sense(table, case, quantities.keys, ledger := Ledger(table.path))
    ledger.settle()
    warnings, assumed = [*table.notes, *ledger.warnings], None
    if fitted.needs_body(case, [*keys, *table.keys]):
        plan = plan or _planned(case)
        from fesurf.studies.calibration.bodies import Bodies

        experiment: Experiment = Bodies(
            plan, request.boundary, case, quantities, table, keys, offsets
        )
    elif request.boundary:
        raise InputError(
            "--boundary: is for a [body]; the outline of a cylinder is its outer surface"
        )
    else:
        experiment = Cylinders(case, quantities, table, keys, offsets)
    experiment.require_possible()
    if isinstance(experiment, Cylinders) and experiment.has_theory:
        from fesurf.studies.calibration.predictors.theory import Theory

        with closing(Theory(experiment, search_space(experiment, guess))) as theory:
            warnings += feasibility.check_by_theory(theory, guess)
    else:
        feasibility.require_enough(experiment)
    if case.loading and (varied := table.varied) not in (*table.keys, *keys):
        assumed = f"{varied} = {case.unit('loading.stop').show(case.loading.stop)}"
        warnings.append(
            f"The table has no column {varied}, so every specimen is taken at the case's "
            f"loading.stop: {assumed}."
        )
    return experiment, guess, TableReport(table, assumed, tuple(warnings))


def _planned(case: Case | BodyCase) -> "BodyPlan":
    require_dolfinx(has_alternative=False)
    from fesurf.bodies.planning import planned_body

    return planned_body(Communicator(), case)


def _first_bending(case: Case | BodyCase, plan: "BodyPlan | None") -> float:
    if isinstance(case, Case):
        modulus = plan.body.moduli.min() if plan else scale(case).scales.stress
        return float(_FIRST_BENDING * modulus * case.geometry.radius**3)
    assert plan is not None
    from fesurf.studies.calibration.bodies import size_of_surfaces

    return float(_FIRST_BENDING * plan.body.moduli.min() * (size_of_surfaces(plan.body) / 4) ** 3)


def _expected(
    case: Case | BodyCase, plan: "BodyPlan | None", settings: Settings
) -> tuple[Quantities, Settings]:
    """Return what the table may hold, and what to look for in its photographs."""
    if isinstance(case, Case):
        return Quantities.of_cylinder(case), settings
    assert plan is not None
    from fesurf.studies.calibration.bodies import quantities_of, shape_of

    shape = shape_of(plan.body) if settings.shape == "auto" else settings.shape
    return quantities_of(case, plan), replace(settings, shape=shape)
