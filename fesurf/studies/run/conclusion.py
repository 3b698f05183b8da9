"""What a run adds to its branches: the comparison of its models, and its warnings."""

from collections.abc import Iterator
from dataclasses import replace

from fesurf.branches import warning_texts
from fesurf.case import Case
from fesurf.numerics.rounding import distinct
from fesurf.results.branch import Branch
from fesurf.results.run import MODEL_NAMES, RunResult
from fesurf.results.unscaling import unscaled_onset
from fesurf.studies.plan import Plan
from fesurf.studies.run.comparison import difference
from fesurf.theory.onset import exact_onset

_GIVEN_MESH = "A given mesh is not refined: make its cells smaller, or raise mesh.degree."
_AT_LIMIT = "This is the best result that rounding and the limits of the mesh allow."


def concluded(plan: Plan, result: RunResult) -> RunResult:
    """Return a result whose branches have ended, with the rest filled in."""
    warnings = list(result.warnings)
    for branch in result.branches.values():
        warnings += _on_trace(branch, plan.case)
    if result.completed:
        warnings += _on_requests(plan, result.best)
    warnings += _on_specimen(plan, result.best)
    apart = difference(result.reduced, result.fe) if len(result.branches) == 2 else None
    return replace(result, warnings=tuple(warnings), model_difference=apart)


def _on_trace(branch: Branch, case: Case) -> Iterator[str]:
    """Yield warnings on how one model's trace went."""
    outcome, model = branch.outcome, MODEL_NAMES[branch.model]
    if outcome.status == "ill-posed":
        yield f"The 1d model is ill-posed. {outcome.message}"
    if outcome.status == "closed" or outcome.has_caveat:
        yield outcome.message
    if (error := outcome.error_estimate) is not None and error > case.solver.tolerance:
        is_given = branch.model == "fe" and not case.mesh.adapts
        yield (
            f"{model}: the error estimate, {error:.1e}, misses the tolerance of "
            f"{case.solver.tolerance:g}. {_GIVEN_MESH if is_given else _AT_LIMIT}"
        )
    elif error is None and outcome.status == "completed":
        yield f"{model}: the mesh is too large for an error estimate."


def _on_requests(plan: Plan, branch: Branch) -> Iterator[str]:
    """Yield warnings on rows that the case asks for, and that a complete branch does not have."""
    crossed = branch.parameter[branch.rows("report")]
    for value in sorted(set(distinct(plan.case.loading.report, exact=crossed)) - set(crossed)):
        yield f"The branch never crosses the report value {plan.display.at(value)}."
    secondary = plan.case.solver.secondary
    if secondary and len(branch.rows("bifurcation")) <= secondary:
        yield f"The branch has no secondary bifurcation number {secondary}."


def _on_specimen(plan: Plan, branch: Branch) -> Iterator[str]:
    """Yield warnings on what the specimen may do that a branch does not show."""
    specimen, outcome = plan.specimen, branch.outcome
    if plan.path is not None:
        critical = exact_onset(plan.path)
        if critical is not None and not critical.wrinkles:
            yield from warning_texts.beading(
                specimen, unscaled_onset(specimen, critical), plan.display
            )
        yield from warning_texts.single_phase(specimen, plan.display)
    if outcome.off_axis_check is not None:
        yield from warning_texts.before_window(specimen, outcome.off_axis_check, plan.display)
    if (closes := outcome.off_axis) is not None:
        yield warning_texts.loses_axisymmetry(closes, plan.display)
        if (error := closes.error_estimate) > (tolerance := plan.case.solver.tolerance):
            yield f"Its error estimate, {error:.1e}, misses the tolerance of {tolerance:g}."
