"""Amplitude against the bulk modulus for three surfaces with the same critical modulus."""

from _figures import COLOURS, QUICK, panels, save

import fesurf

CRITICAL = "500 Pa"
FIBRE = {
    "geometry": {"radius": "10 um", "half_length": "400 um"},
    "bulk": {"law": "neo-hookean", "mu": CRITICAL},
}

figure, (ax,) = panels(1)
figure.set_size_inches(6.4, 4.2)
for (mu, nu), colour in zip(
    ((0, 0), (0.5, 0.3), (1, 0.6))[: 1 if QUICK else 3], COLOURS, strict=False
):
    # The paper does not give its three surfaces: each gets the tension that is critical at 500 Pa.
    surface = {"law": "elastic", "mu": f"{mu} mN/m", "nu": nu}
    rising = {"vary": "surface.gamma", "stretch": 1, "stop": "100 mN/m"}
    gamma = 1e3 * fesurf.onset(FIBRE | {"surface": surface, "loading": rising}).exact.parameter
    softening = {"vary": "bulk.mu", "stretch": 1, "start": "600 Pa", "stop": "350 Pa"}
    run = fesurf.run(
        FIBRE | {"surface": surface | {"gamma": f"{gamma} mN/m"}, "loading": softening}
    )
    label = f"γ = {gamma:.1f} mN/m, μs = {mu} mN/m, νs = {nu}"
    fesurf.plot_diagram(run, ax=ax, color=colour, label=label)
save(figure, "modulus")
