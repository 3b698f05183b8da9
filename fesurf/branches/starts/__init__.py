"""The ways in which a branch begins, and which branch each takes at a bifurcation."""
