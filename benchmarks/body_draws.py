"""Random bodies for `body_survey.py`. Each is drawn from its seed, with a coarse, ungraded mesh."""

import sys
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from sections import annulus, body, loading, mapped

BONDED = {"x": 0, "y": 0}
LAYERS = {"lower": lambda s, t: t < 0.5, "upper": lambda s, t: t > 0.5}


def _bulk(random, mu=1.0):
    laws = [
        {"law": "neo-hookean"},
        {"law": "gent", "jm": random.uniform(15, 60)},
        {"law": "mooney-rivlin", "beta": random.uniform(0, 0.5)},
        {"law": "compressible-neo-hookean", "nu": random.uniform(0.2, 0.49)},
    ]
    return laws[random.choice(4, p=[0.55, 0.15, 0.15, 0.15])] | {"mu": mu, "density": 1.0}


def _surface(random, low=0.1, high=1.5):
    gamma = random.uniform(low, high)
    elastic = {"law": "elastic", "mu": gamma * random.uniform(0, 0.4), "nu": random.uniform(0, 0.5)}
    return (elastic if random.random() < 0.6 else {"law": "tension"}) | {"gamma": gamma}


def _symmetry(random):
    return ("axisymmetric", "plane-strain")[random.integers(2)]


def slumping(random, path):
    """A tapered block on a plate, or hanging from one, with singular corners."""
    height, taper, symmetry = random.uniform(0.6, 2), random.uniform(-0.3, 0.2), _symmetry(random)
    skin = {"skin": lambda s, t: t == 1 or s == 1}
    mapped(path, lambda s, t: (height * s, t * (1 + taper * s)), 3, 2, 1, curves=skin)
    tables = {"bulk": _bulk(random), "surfaces.skin": _surface(random, 0.2, 0.8)}
    tables |= {"supports": {"left": BONDED, "bottom": {"y": 0}}}
    tables |= {"gravity.direction": str(random.choice(["-x", "+x"]))}
    tables |= {"probes": {"top": [height, 0], "side": [height / 2, 1 + taper / 2]}}
    return body(path, symmetry, tables, loading("gravity.g", random.uniform(0.3, 1.3) / height))


def gripped(random, path):
    """A bare or coated block of two layers, between two plates that pull."""
    length = random.uniform(0.5, 4)
    mapped(path, lambda s, t: (length * s, t), 3, 2, 1, regions=LAYERS)
    upper = _bulk(random, random.uniform(0.3, 4))
    tables = {"bulk": _bulk(random), "regions.upper": upper, "probes.waist": [length / 2, 1]}
    tables |= {"supports": {"left": BONDED, "right": {"y": 0}, "bottom": {"y": 0}}}
    tables |= {"surfaces.top": _surface(random)} if random.random() < 0.5 else {}
    return body(
        path,
        _symmetry(random),
        tables,
        loading("supports.right.x", length * random.uniform(0.05, 0.4)),
    )


def inclusion(random, path):
    """An elliptical droplet in a block that is stretched."""
    aspect, size = random.uniform(0.7, 1.4), random.uniform(2.5, 8)

    def mapping(s, t):
        direction = np.array([np.cos(np.pi * s / 2), np.sin(np.pi * s / 2)])
        return direction * np.array([aspect, 1]) ** (1 - t) * (size / direction.max()) ** t

    mapped(path, mapping, 8, 3, curves={"end": lambda s, t: t == 1 and s < 0.5})
    tables = {"bulk": _bulk(random), "surfaces.bottom": _surface(random, 0.5, 3)}
    tables |= {"supports": {"right": {"x": 0}, "left": {"y": 0}, "end": {}}}
    tables |= {
        "fluids.bottom.volume": random.uniform(0.9, 1.6),
        "probes": {"a": [aspect, 0], "b": [0, 1]},
    }
    return body(
        path, _symmetry(random), tables, loading("supports.end.x", size * random.uniform(0.1, 0.5))
    )


def wavy(random, path):
    """A wavy film on a substrate, whose tension grows."""
    height, depth = random.uniform(0.05, 0.5), random.uniform(1, 4)
    mapped(
        path,
        lambda s, t: (np.pi * s, t * (depth + height * np.cos(np.pi * s))),
        6,
        2,
        regions=LAYERS,
        curves={"interface": lambda s, t: t == 0.5},
    )
    upper = _bulk(random, random.uniform(0.3, 4)) | {"swelling": random.uniform(0.9, 1.05)}
    tables = {"bulk": _bulk(random), "regions.upper": upper, "surfaces.interface": _surface(random)}
    tables |= {
        "surfaces.top": {"law": "tension"},
        "probes": {"a": [0, depth + height], "b": [np.pi, depth - height]},
    }
    tables |= {
        "supports": {"left": {"x": 0}, "right": {"x": random.uniform(0, 1)}, "bottom": {"y": 0}}
    }
    return body(path, "plane-strain", tables, loading("surfaces.top.gamma", random.uniform(0.5, 5)))


def shell(random, path):
    """A ring or a sphere that is inflated or emptied, through its folds and bifurcations."""
    outer, symmetry = random.uniform(1.1, 1.6), _symmetry(random)
    annulus(path, 1, outer)
    stop = random.uniform(0.6, 0.8) if symmetry == "plane-strain" else random.uniform(2, 5)
    tables = {
        "bulk": _bulk(random),
        "surfaces.top": _surface(random, 0.01, 0.1),
        "fluids.bottom": {},
    }
    tables |= {
        "supports": {"right": {"x": 0}, "left": {"y": 0}},
        "probes": {"a": [1, 0], "b": [0, 1]},
    }
    return body(path, symmetry, tables, loading("fluids.bottom.volume", stop))


def fibre(random, path):
    """A core and a shell that bulge or neck between sliding ends."""
    length, core = random.uniform(4, 10), random.uniform(0.4, 0.8)
    mapped(
        path,
        lambda s, t: (length * s, np.interp(t, [0, 0.5, 1], [0, core, 1])),
        8,
        2,
        1,
        regions=LAYERS,
    )
    upper = _bulk(random, random.uniform(0.5, 2)) | {"swelling": random.uniform(0.9, 1.05)}
    tables = {"bulk": _bulk(random), "regions.upper": upper, "surfaces.top": {"law": "tension"}}
    tables |= {"supports": {"left": {"x": 0}, "right": {"x": length * random.uniform(0.1, 0.6)}}}
    tables |= {"probes": {"a": [0, 1], "b": [length, 1]}}
    return body(
        path, "axisymmetric", tables, loading("surfaces.top.gamma", random.uniform(7, 12), 3)
    )


FAMILIES = slumping, gripped, inclusion, wavy, shell, fibre


def drawn(seed, folder, bends=False):
    """The name of a seed's family, and its case, with a report half way.

    If it `bends`, each surface has κ from 0.001 to 0.3, and c₀ from −1 to 1.
    """
    import fesurf

    family = FAMILIES[seed % len(FAMILIES)]
    case = family(np.random.default_rng(seed), Path(folder) / f"{seed}.msh")
    random = np.random.default_rng([seed, 1])
    for table in case.physics.tables("surfaces") if bends else ():
        kappa, c0 = 10 ** random.uniform(-3, -0.5), random.uniform(-1, 1)
        case = fesurf.load_case(case, {f"{table}.bending": kappa, f"{table}.curvature": c0})
    half_way = (case.loading.start + case.loading.stop) / 2
    return family.__name__, fesurf.load_case(case, {"loading.report": [half_way]})
