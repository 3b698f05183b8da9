"""The paper's one-dimensional gradient model."""
