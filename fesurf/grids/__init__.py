"""Piecewise polynomials on an interval, and grids that follow the features of a solution."""
