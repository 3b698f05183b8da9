"""The onset of a specimen with bonded or free ends: its branch, as far as that is stable."""

from contextlib import closing
from dataclasses import replace

from fesurf.branches import cautions
from fesurf.branches.following import Follower
from fesurf.branches.legs import Row
from fesurf.branches.outcome import remarks
from fesurf.branches.real_start import real_start
from fesurf.branches.symmetry import lopsided_mode
from fesurf.errors import InputError, SolverError
from fesurf.fe import solvers
from fesurf.fe.given_meshes import even_slab
from fesurf.fe.real_ends import RealEnds
from fesurf.fe.states import State
from fesurf.parallel import Team
from fesurf.results.onset import Exact, OnsetResult
from fesurf.studies.run.plan import Plan

_SYMMETRIC = 1e-9  # a departure that is rounding


def by_elements(plan: Plan) -> OnsetResult:
    """The first fold or bifurcation, found on this process alone."""
    specimen, team = replace(plan.specimen, reports=()), Team()
    start = real_start(team, specimen, plan.mesh.slab if plan.mesh else even_slab(team, specimen))
    follower = Follower(start)
    with solvers.options(""), closing(start.model):
        rows = _stable_rows(plan, follower)
        exact = _exact(start.model, rows[-1]) if rows[-1].label else None
    stresses = [row.state.controls.stress for row in rows]
    warnings = [*plan.warnings, *cautions.compression(specimen, stresses)]
    if remark := remarks(follower.course, specimen, plan.display).strip():
        warnings.append(remark)
    error = exact.error_estimate if exact else 0.0
    warnings += cautions.accuracy(error, plan.case.solver.tolerance)
    return OnsetResult(None, exact, None, tuple(warnings), plan.display, None, error, "fe")


def _stable_rows(plan: Plan, follower: Follower[State]) -> list[Row[State]]:
    """The rows up to the first with a label, or to the stop."""
    rows: list[Row[State]] = []
    try:
        for row in follower.rows():
            if not rows and (row.unstable or follower.model.departure(row.state) > _SYMMETRIC):
                raise InputError(
                    f"loading.start: at {plan.display.at(plan.case.loading.start)} the specimen "
                    "is past its onset; choose a start with less load"
                )
            rows.append(row)
            if row.label:
                break
    except SolverError as error:
        if not rows:
            raise InputError(f"loading.start: {error}") from None
        last = rows[-1].state.controls.parameter * plan.specimen.scales.parameter
        raise InputError(
            f"loading.stop: cannot be reached; past {plan.display.at(last)}, {error}"
        ) from None
    return rows


def _exact(model: RealEnds, row: Row[State]) -> Exact:
    controls, scales = row.state.controls, model.specimen.scales
    loss = "fold"
    if row.label == "bifurcation":
        loss = "symmetric" if lopsided_mode(model, row.state) is None else "lopsided"
    return Exact(
        parameter=float(controls.parameter * scales.parameter),
        stretch=float(controls.stretch),
        stress=float(controls.stress * scales.stress),
        wavenumber=None,
        mode=None,
        wavelength=None,
        error_estimate=1.0 if row.error is None else row.error,
        loss=loss,
    )
