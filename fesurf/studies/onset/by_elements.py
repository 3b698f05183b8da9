"""The onset of a specimen with bonded or free ends: its branch, as far as that is stable."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from fesurf.branches import warning_texts
from fesurf.branches.following import Follower
from fesurf.branches.outcome import remarks
from fesurf.branches.segments import Row
from fesurf.branches.starts.from_rest import StartFromRest
from fesurf.branches.symmetry_breaking import antisymmetric_mode
from fesurf.errors import InputError, SolverError
from fesurf.fe.fields import critical_mode
from fesurf.fe.model import FiniteElements
from fesurf.fe.states import DISPLACEMENT, State
from fesurf.parallel import Communicator
from fesurf.results.off_axis import CriticalMode
from fesurf.results.onset import Exact, First, OnsetResult
from fesurf.results.unscaling import unscaled_fluid
from fesurf.solvers.options import solver_options
from fesurf.stability.element_monitor import ElementMonitor
from fesurf.studies.onset.first import Found, azimuthal_first, first_at
from fesurf.studies.plan import Plan
from fesurf.supports import AXIAL

_SYMMETRIC = 1e-9  # a departure that is rounding


def by_elements(plan: Plan) -> OnsetResult:
    """Return the first instability and the first fold or bifurcation, on this process alone."""
    specimen, comm = replace(plan.specimen, reports=()), Communicator()
    start = StartFromRest(FiniteElements(specimen, comm, plan.mesh))
    monitor = ElementMonitor(specimen, model=start.model)
    follower = Follower(start, monitor)
    with solver_options(""), closing(start.model):
        rows, failure = _stable_rows(plan, follower)
        monitor.catch_up()
        closes, check = monitor.concluded()
        exact = _exact(start.model, rows[-1]) if rows[-1].label else None
        found = Found(azimuthal_first(closes) if closes else None, monitor.mode, check, closes)
        if exact and not closes:
            found = Found(_first(rows[-1], exact), _mode(start.model, rows[-1]), check)
    mode = found.mode and found.mode.scaled(specimen.scales.length)
    if found.first and mode and (closes or rows[-1].label != "fold"):
        found = replace(found, first=replace(found.first, wavenumber=mode.wavenumber))
    if failure and not closes:
        raise InputError(f"loading.stop: {failure}")
    warnings = [*plan.warnings, *([f"The stop {failure}."] if failure else [])]
    if remark := remarks(follower.log, specimen, plan.display).strip():
        warnings.append(remark)
    error = max((each.error_estimate for each in (exact, found.first) if each), default=0.0)
    warnings += warning_texts.accuracy(error, plan.case.solver.tolerance)
    return OnsetResult(
        long_wave=None,
        exact=exact,
        maxwell=None,
        warnings=(*warnings, *found.warnings(specimen, plan.display)),
        display=plan.display,
        error_estimate=error,
        model="fe",
        first=found.first,
        stable_from=check.stable_from,
        critical_mode=mode,
    )


def _stable_rows(plan: Plan, follower: Follower[State]) -> tuple[list[Row[State]], str]:
    """Return the rows up to the first with a label, or to the stop; and why they end sooner."""
    rows: list[Row[State]] = []
    try:
        for row in follower.rows():
            if not rows and (row.unstable or follower.model.departure(row.state) > _SYMMETRIC):
                raise InputError(
                    f"loading.start: at {plan.display.at(plan.case.loading.start)} the specimen "
                    "is past its onset; choose a start at which it is still stable"
                )
            rows.append(row)
            if row.label:
                break
    except SolverError as error:
        if not rows:
            raise InputError(f"loading.start: {error}") from None
        last = rows[-1].state.scalars.parameter * plan.specimen.scales.parameter
        return rows, f"cannot be reached; past {plan.display.at(last)}, {error}"
    return rows, ""


def _first(row: Row[State], exact: Exact) -> First:
    """Return an axisymmetric instability, named after the shape that loses stability."""
    kind = "bulge" if row.state.innermost_radii.amplitude > _SYMMETRIC else "neck"
    return first_at(exact, kind, 0)


def _mode(model: FiniteElements, row: Row[State]) -> CriticalMode:
    """Return the mode of a bifurcation; or at a fold, the direction of the branch."""
    state = row.state
    if row.label == "fold":
        tangent = model.linearized(state).tangent()
        values = model.shaped(state, tangent.unknowns)
        values[..., AXIAL] += tangent.scalars.stretch * state.mesh.nodes(state.cell)[..., 0]
    elif (asymmetric := antisymmetric_mode(model, state)) is not None:
        values = asymmetric
    else:
        _, values = model.softest_mode(state)
    no_twist = np.pad(values[..., DISPLACEMENT], [(0, 0), (0, 0), (0, 1)])
    return critical_mode(model.comm, model.specimen, state, state.cell, no_twist, 0)


def _exact(model: FiniteElements, row: Row[State]) -> Exact:
    scalars, scales = row.state.scalars, model.specimen.scales
    loss = "fold"
    if row.label == "bifurcation":
        loss = "symmetric" if antisymmetric_mode(model, row.state) is None else "lopsided"
    return Exact(
        parameter=float(scalars.parameter * scales.parameter),
        stretch=float(scalars.stretch),
        stress=float(scalars.stress * scales.stress),
        wavenumber=None,
        mode=None,
        wavelength=None,
        error_estimate=1.0 if row.error is None else row.error,
        loss=loss,
        **unscaled_fluid(model.specimen, scalars),
    )
