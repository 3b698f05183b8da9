"""Where along a branch the states lose their stability to non-axisymmetric modes."""
