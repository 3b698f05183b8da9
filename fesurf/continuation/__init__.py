"""Pseudo-arclength continuation with located events. It knows no mechanics."""

from fesurf.continuation.location import between, locate
from fesurf.continuation.protocol import Drift, Label, Plane, Point, Problem, Settings
from fesurf.continuation.tracing import Memory, Tracer

__all__ = [
    "Drift",
    "Label",
    "Memory",
    "Plane",
    "Point",
    "Problem",
    "Settings",
    "Tracer",
    "between",
    "locate",
]
