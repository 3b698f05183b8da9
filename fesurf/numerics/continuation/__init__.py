"""Pseudo-arclength continuation with located events. It knows no mechanics."""

from fesurf.numerics.continuation.location import between, locate
from fesurf.numerics.continuation.protocol import (
    Drift,
    Label,
    Neighbour,
    Plane,
    Point,
    Problem,
    Settings,
)
from fesurf.numerics.continuation.tracer import Memory, Tracer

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
