"""What a reader of a body's numbers should know: noted along the way, and then put in words."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from fesurf.bodies.elements.model import BodyModel, BodyState
from fesurf.bodies.setup.groups import near
from fesurf.results.display import Display

_TEXTS = {
    "crease": "From {at} on, a surface with no energy is so compressed that it may crease, which "
    "needs no linear instability and is outside the model.",
    "plate": "From {at} on, a surface has passed the plane of a bonded support. The model has no "
    "contact, so a plate that is wider than the body would change these rows.",
    "passed": "On its way from rest to {at}, the body has passed a fold or a bifurcation, so other "
    "states may exist there. Vary a load from rest to see them.",
    "unexamined": "The mesh is so large that no state was examined for azimuthal modes; "
    'solver.off_axis = "all" asks for that.',
    "unstable": "The first state, at {at}, is unstable.",
    "level": "The branch turns so gently at {at} that only the parameter of that fold is located, "
    "and not its place along the branch.",
    "imperfect": "The bifurcation at {at} is slightly imperfect, perhaps by the shape of the mesh. "
    "It is reported as that of the perfect body; the error estimate leaves out the difference.",
    "disturbed": "The static branch has a bifurcation at {at}, so the start is disturbed by its "
    "mode. When the body leaves that branch depends on dynamics.disturbance.",
}


@dataclass
class Remarks:
    """The largest error so far, and the parameter at which each thing was first seen."""

    error: float = 0.0
    firsts: dict[str, float] = field(default_factory=dict)

    def note(self, kind: str, parameter: float, holds: bool = True) -> None:
        """Remember where something first holds."""
        if holds:
            self.firsts.setdefault(kind, float(parameter))

    def see(self, model: BodyModel, state: BodyState) -> None:
        """Note what the surfaces of an equilibrium show. All processes make the call."""
        values, at = model.values(state), model.ramp.value(state.parameter)
        self.note("crease", at, model.surfaces.may_crease(values, model.ramp.at(state.parameter)))
        self.note("plate", at, bool(model.contact.passed_planes(values, state.columns)))

    def warnings(self, model: BodyModel, display: Display, slack: float = 1.0) -> Iterator[str]:
        """Yield a sentence on each, and one on an error above `slack` times the tolerance."""
        for kind, parameter in self.firsts.items():
            yield _TEXTS[kind].format(at=display.at(parameter))
        body, refinement = model.body, model.refinement
        if self.error <= slack * (tolerance := body.case.solver.tolerance):
            return
        reason = "Smaller cells gain nothing more, as at a load on a point."
        if refinement.limit:
            reason = refinement.limit
        elif len(body.straightened):
            reason = "A polygon that bends is not refined at its kinks: make curved cells."
        elif refinement.least_sizes:
            place = near(body.mesh.vertices[next(iter(refinement.least_sizes))], body.unit)
            reason = (
                f"The surface would crease or fold over in smaller cells at the corner {place}, "
                "and the model has no contact."
            )
        misses = f"The error estimate, {self.error:.1e}, misses the tolerance of {tolerance:g}."
        yield f"{misses} {reason}"
