"""Pseudo-arclength continuation with located events. It knows no mechanics."""

from fesurf.continuation.location import between, locate
from fesurf.continuation.protocol import (
    Drift,
    Label,
    Neighbour,
    Plane,
    Point,
    Problem,
    Settings,
)
from fesurf.continuation.tracer import Memory, Tracer

__all__ = [
    "Drift",
    "Label",
    "Memory",
    "Neighbour",
    "Plane",
    "Point",
    "Problem",
    "Settings",
    "Tracer",
    "between",
    "locate",
]
