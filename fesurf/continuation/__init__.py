"""Pseudo-arclength continuation with located events. It knows no mechanics."""

from fesurf.continuation.location import between, chord, locate
from fesurf.continuation.points import Label, Memory, Neighbour, Plane, Point
from fesurf.continuation.policy import Ending, Policy, Settings
from fesurf.continuation.problem import ContinuationProblem, Drift
from fesurf.continuation.tracer import Tracer

__all__ = [
    "ContinuationProblem",
    "Drift",
    "Ending",
    "Label",
    "Memory",
    "Neighbour",
    "Plane",
    "Point",
    "Policy",
    "Settings",
    "Tracer",
    "between",
    "chord",
    "locate",
]
