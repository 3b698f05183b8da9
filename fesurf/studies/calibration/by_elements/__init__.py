"""Outlines, real ends and layers: fitted by the finite elements themselves."""
