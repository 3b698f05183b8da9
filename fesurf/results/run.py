"""The result of a run."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from fesurf.case.definition import SURFACES
from fesurf.jsonable import Json
from fesurf.results.branch import (
    FLUID_COLUMNS,
    NO_UNDULATION,
    Branch,
    Jump,
    main_undulation,
    undulation_words,
)
from fesurf.results.display import Display, Report
from fesurf.results.onset import Maxwell

FORMAT = 1
MODEL_NAMES = {"1d": "1d model", "fe": "Finite elements", "3d": "Finite elements in 3d"}
IN_3D = "fesurf run CASE --model 3d --out DIR"  # the command line puts in its own arguments
FOLLOWING = f"To follow that in 3d: {IN_3D}"
_IDEALIZED = 'These ends have no friction. For a specimen in grips, set geometry.ends = "bonded".'

_ALIKE = 0.01  # an overshoot of a front by less is not worth a second number in the report


@dataclass(frozen=True)
class Fingerprint:
    """Digests that tell one run from another. Folders of version 0.1.0 have none."""

    run: str = ""  # of the case with which it was begun, and of its laws
    laws: str = ""  # of the energies that a user has declared


@dataclass(frozen=True)
class RunResult(Report):
    """The branches that a run traced.

    Numbers are in SI if the case has units, and else in the case's own system.

    Attributes:
        case: The tables of the resolved case.
        branches: The branch of each model, under "1d" and "fe", or under "3d".
        maxwell: The two phases that can coexist, if there are any.
        model_difference: The largest relative difference between the points that both models
            located.
        warnings: Sentences on what a reader of the numbers should know.
        folder: The folder that holds the run, if one does.
    """

    case: Mapping[str, Json] = field(repr=False)
    branches: Mapping[str, Branch]
    maxwell: Maxwell | None
    model_difference: float | None
    warnings: tuple[str, ...]
    folder: Path | None
    display: Display = field(repr=False)
    version: str = field(repr=False)
    stops: tuple[float, ...] = field(repr=False)  # of this run, after those that it extends
    fingerprint: Fingerprint = field(default=Fingerprint(), repr=False)

    @property
    def fe(self) -> Branch:
        """The finite-element branch."""
        return self.branches["fe"]

    @property
    def reduced(self) -> Branch:
        """The branch of the 1d model."""
        return self.branches["1d"]

    @property
    def best(self) -> Branch:
        """The finite-element branch if it has rows, or else that of the 1d model."""
        return max(self.branches.values(), key=lambda branch: (len(branch) > 0, branch.model))

    @property
    def is_filled(self) -> bool:
        """Whether there is a fluid in a channel."""
        loading = self.case["loading"]
        return any(loading["vary"] == name or loading.get(name) for name in FLUID_COLUMNS)

    @property
    def completed(self) -> bool:
        """Whether every model reached its end, or finite elements did for an ill-posed 1d one."""
        statuses = {branch.status for branch in self.branches.values()}
        ends = {"completed", "closed"}
        return bool(statuses & ends) and statuses <= {*ends, "not-applicable", "ill-posed"}

    def summary(self) -> Json:
        """Return what `summary.json` holds."""
        models = {
            name: dataclasses.asdict(branch.outcome)
            | {
                "rows": len(branch),
                "points": [
                    {"row": i} | branch.row(i) for i in range(len(branch)) if branch.point[i]
                ],
            }
            for name, branch in self.branches.items()
        }
        return {
            "format": FORMAT,
            "program": "fesurf",
            "version": self.version,
            "case": self.case,
            "warnings": list(self.warnings),
            "models": models,
            "maxwell": self.maxwell and dataclasses.asdict(self.maxwell),
            "model_difference": self.model_difference,
            "stops": list(self.stops),
            "display": self.display.to_json(),
            "fingerprint": dataclasses.asdict(self.fingerprint),
        }

    def _lines(self) -> list[str]:
        lines = []
        for name, branch in self.branches.items():
            outcome = branch.outcome
            effort = f", {len(branch)} points in {outcome.seconds:.2g} s" if len(branch) else ""
            if outcome.error_estimate:
                effort += f", error estimate {outcome.error_estimate:.0e}"
            lines += [f"{MODEL_NAMES[name]}: {outcome.status}{effort}"]
            lines += [f"  {line}" for line in (*self._points(branch), outcome.message)]
        lines += self._off_axis(self.best)
        if (jump := self.best.outcome.jump) is not None:
            lines.append(self._jump(jump))
        if self.maxwell is not None:
            lines.append(self.maxwell.describe(self.display))
        if self.model_difference is not None:
            lines.append(f"The two models differ by up to {self.model_difference:.1e} (relative).")
        geometry = self.case["geometry"]
        if geometry["ends"] == "sliding" and geometry["core"] != "rigid":
            lines.append(_IDEALIZED)
        return lines

    def _off_axis(self, branch: Branch) -> list[str]:
        closes, check = branch.outcome.off_axis, branch.outcome.off_axis_check
        if check is None:
            return ["Non-axisymmetric modes were not examined."]
        lines = [check.stable_from.as_opening(self.display) + "."] if check.stable_from else []
        if closes is not None:
            at = self.display.at(closes.parameter)
            lines.append(f"The cylinder {closes.words} at {at}, where its stable states end.")
            is_finite = self.case["geometry"]["half_length"] != "inf"
            has_sector = closes.azimuthal and is_finite and "file" not in self.case.get("mesh", {})
            return lines + [FOLLOWING] * bool(has_sector and not self._resists_bending)
        rows = "stable" if branch.model == "fe" else "stable uniform"
        return [*lines, f"No buckling or wrinkling was found in the {rows} states."]

    @property
    def _resists_bending(self) -> bool:
        """Whether a surface has a bending stiffness, which 3d elements lack."""
        tables = [*map(self.case.get, SURFACES), *self.case.get("surfaces", {}).values()]
        return self.display.vary.endswith(".bending") or any(t and t.get("bending") for t in tables)

    def _points(self, branch: Branch) -> list[str]:
        lines, onset = [], next(iter(branch.rows("bifurcation")), None)
        for row in sorted(branch.rows("bifurcation") + branch.rows("fold") + branch.rows("report")):
            label, state = branch.point[row], _size(branch, row)
            if row == onset and branch.outcome.shape:
                label, state = "onset", f"{branch.outcome.shape}"
                state += f", mode {branch.outcome.mode}" if branch.outcome.mode else ""
            lines.append(f"{label:<12}{self.display.at(branch.parameter[row])}  ({state})")
        return lines if len(lines) <= 12 else [*lines[:10], f"and {len(lines) - 10} more points"]

    def _jump(self, jump: Jump) -> str:
        ends, at = self.case["geometry"]["ends"], self.display.at(jump.parameter)
        text = f"The onset is subcritical. With {ends} ends the cylinder jumps at {at}"
        if jump.amplitude is None:
            text += ", to a state that this trace does not reach"
        elif jump.amplitude > 0:
            text += f" to a state whose {undulation_words(self.best)} is {jump.amplitude:.5g}"
        else:
            text += f" to the uniform stretch {jump.stretch:.5g}"
        if jump.returns_at is not None:
            text += f"; it jumps back at {self.display.parameter.show(jump.returns_at)}"
        return text + "."


def _size(branch: Branch, row: int) -> str:
    """Return how far a row is from uniform: its amplitude, and perhaps its undulation."""
    amplitude, undulation = branch.amplitude[row], main_undulation(branch)[row]
    if undulation < NO_UNDULATION:
        filled = "pressure" in branch.columns and branch.pressure.any()
        volume = f", volume {branch.volume[row]:.7g}" if filled else ""
        return f"uniform, stretch {branch.stretch[row]:.7g}{volume}"
    words = [f"amplitude {amplitude:.6g}"] if abs(amplitude) > NO_UNDULATION else []
    if abs(undulation - abs(amplitude)) > _ALIKE * undulation:
        words.append(f"{undulation_words(branch)} {undulation:.6g}")
    return ", ".join(words)
