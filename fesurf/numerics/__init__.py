"""Continuation, adaptive grids, roots and eigenvalues. Nothing here knows mechanics."""
