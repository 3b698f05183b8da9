"""Fitting law parameters to measured specimens."""
