"""Eight synthetic fibres: an independent finite-element code at TRUTH, plus 0.5 % noise."""

import numpy as np
from cases import case

CLEAN = """\
bulk.mu [Pa],thin_radius [um],thin_radius_sd [um],\
thick_radius [um],thick_radius_sd [um],force [uN],force_sd [uN]
470,6.9143,0.035,11.862,0.059,1.2468,0.0062
450,6.5885,0.033,12.367,0.062,1.2427,0.0062
425,6.32,0.032,12.944,0.065,1.2356,0.0062
400,6.084,0.03,13.491,0.067,1.2295,0.0061
375,5.8146,0.029,14.06,0.07,1.2153,0.0061
350,5.631,0.028,14.665,0.073,1.2079,0.006
325,5.3841,0.027,15.249,0.076,1.2004,0.006
300,5.1991,0.026,16.001,0.079,1.1961,0.006
"""
TRUTH = {"surface.gamma": 0.04, "surface.mu": 0.0008, "surface.nu": 0.5}
HEADER, *LINES = CLEAN.splitlines()
NUMBERS = np.array([line.split(",") for line in LINES], dtype=float)
FIBRES = {
    "geometry.radius": "10 um",
    "geometry.half_length": "400 um",
    "surface.gamma": "34 mN/m",
    "surface.mu": "0.3 mN/m",
}
CASE = case("calibration", FIBRES)


def written(tmp_path, content):
    (path := tmp_path / "table.csv").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return path
