"""Outlines, bonded or free ends, and layers: fitted by the finite elements themselves."""
