"""Equilibria of an energy under the case's loading: what the theory and both models share."""
