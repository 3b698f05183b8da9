"""Solid fibres between sliding ends: fitted by the theory, which finite elements then confirm."""
