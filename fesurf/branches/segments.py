"""What a branch is made of: its rows, the segments between its bifurcations, and its log."""

from dataclasses import dataclass, field
from typing import Literal

from fesurf.continuation import Label, Memory, Settings
from fesurf.continuation.tracer import Launch
from fesurf.equilibrium.solution import Solution
from fesurf.stability.monitor import Examined
from fesurf.theory.onset import Critical

type Ending = Literal["uniform", "stop", "returned", "nears", "joined", "bifurcation", "maxwell"]
# The scaled parameter at which a branch with bonded or free ends first was unstable, had a neutral
# mode, or had a folding rim.
type Firsts = dict[Literal["unstable", "neutral", "folding"], float]


@dataclass(frozen=True)
class Row[S: Solution]:
    """A point of a branch, scaled."""

    state: S
    unstable: int
    label: Label = ""
    error: float | None = None


@dataclass(frozen=True)
class Segment[S: Solution]:
    """A part of a branch that one tracer follows, from its `memory` on.

    If it leaves a bifurcation, `launch` solves for its first point, given a distance and a plane.
    """

    memory: Memory[S]
    settings: Settings[S]
    launch: Launch[S] | None = None
    secondary: bool = False


@dataclass(frozen=True)
class RestartPoint[S: Solution]:
    """A place on a segment from which following can go on."""

    rows: int  # before it
    memory: Memory[S]
    secondary: bool  # whether it lies on the secondary branch
    threshold: float  # of the error indicator, which the model has learnt that this branch needs
    by_series: bool  # whether the model's observables include a cosine series
    firsts: Firsts  # of the log so far
    other_error: float  # of the log so far
    examined: Examined[S] | None  # for azimuthal modes; version 0.1.0 examined nothing


@dataclass
class BranchLog:
    """What a branch has done so far, besides its rows."""

    ending: Ending = "uniform"
    onset: Critical | None = None  # at which it left the uniform path
    bulge: bool = False
    counted_waves: int | None = None  # on which stability was judged, if that is not all
    # The scaled parameter at which it came back to the uniform path and went on along it, and at
    # which that lost its stability once more.
    returned: float | None = None
    second_onset: float | None = None
    firsts: Firsts = field(default_factory=dict)
    # Of what is not a located row: the parameter of a level fold, or the last row before contact.
    other_error: float = 0.0
