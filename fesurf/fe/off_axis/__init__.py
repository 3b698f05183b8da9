"""The stability of an axisymmetric state against one Fourier mode around the axis."""
