"""Seeded random cases for the survey. The seed picks the scenario, and then the values."""

import numpy as np

import fesurf


def paper_case(seed):
    """From the ranges of the paper. A material that never has two phases is drawn again."""
    random = np.random.default_rng(seed)
    while True:
        gamma, mu, nu, stretch, length = random.uniform([6, 0, 0, 0.9, 10], [20, 0.5, 0.9, 2, 60])
        changes = {
            "surface.gamma": gamma,
            "surface.mu": mu,
            "surface.nu": nu,
            "geometry.half_length": length,
        }
        case = fesurf.load_case(
            fesurf.template("necking"), changes | {"loading": {"vary": "stress", "stop": 40}}
        )
        if (maxwell := fesurf.onset(case).maxwell) is not None:
            break
    held = {"vary": "surface.gamma", "stretch": stretch, "stop": gamma}
    hanging = {"vary": "surface.gamma", "stress": maxwell.stress, "stop": 40}
    if seed % 3 == 1:
        return case
    return fesurf.load_case(case, {"loading": hanging if seed % 3 else held})


def wide_case(seed):
    """Any bulk law, and surfaces as stiff as those of measured gels.

    The tension ends at up to twice its onset. Every third case holds it there instead, and varies
    the stretch. A specimen that has no onset is drawn again.
    """
    random = np.random.default_rng([1, seed])
    while True:
        stretch, length = random.uniform([0.7, 2], [2.5, 80])
        tables = {
            "geometry": {"radius": 1, "half_length": length},
            "bulk": _bulk(random, seed % 4),
            "surface": _surface(random, most=2.5),
            "loading": {"vary": "surface.gamma", "stretch": stretch, "stop": 300},
        }
        if (onset := _onset(tables)) is not None:
            break
    gamma = onset * random.uniform(1, 2)
    if seed % 3:
        return fesurf.load_case(tables, {"loading.stop": gamma})
    loading = {"vary": "stretch", "start": 0.35, "stop": 5}
    return fesurf.load_case(tables, {"surface.gamma": gamma, "loading": loading})


def layer_case(seed):
    """A coating on a rigid core, or a channel, with a tension that ends a little past its onset."""
    random = np.random.default_rng([2, seed])
    while True:
        if seed % 2:
            inner, length = random.uniform([0.05, 4], [0.5, 20])
            geometry = {"core": "rigid", "radius": 1, "inner_radius": inner}
            side, stretch, surface = "surface", 1, _surface(random, most=0.5)
        else:
            radius, length, stretch = random.uniform([3, 1, 1], [30, 3, 1.3])
            geometry = {"core": "hollow", "radius": radius, "inner_radius": 1}
            side, surface = "inner_surface", _surface(random, most=0.1)
        tables = {
            "geometry": geometry | {"half_length": length},
            "bulk": _bulk(random, seed // 2 % 4),
            side: surface,
            "loading": {"vary": f"{side}.gamma", "stretch": stretch, "stop": 300},
        }
        if (onset := _onset(tables)) is not None:
            return fesurf.load_case(tables, {"loading.stop": onset * random.uniform(1.02, 1.2)})


def ends_case(seed):
    """In turn: a bonded fibre under a varied tension, stretch or force, a bonded tube, and a free
    cylinder."""
    random, kind = np.random.default_rng([3, seed]), seed % 5
    stretch, length, gamma, bore = random.uniform([1, 1, 2, 0.2], [2.2, 25, 14, 0.7])
    geometry = {"radius": 1, "half_length": length, "ends": "bonded"}
    tables = {"bulk": _bulk(random, seed % 4), "surface": _surface(random, most=0.5)}
    loading = {"vary": "surface.gamma", "stretch": stretch, "stop": gamma}
    if kind in (1, 2):
        tables["surface"]["gamma"] = gamma
        loading = {"vary": "stretch", "start": 1, "stop": 2.5}
    if kind == 2:
        loading = {"vary": "stress", "start": 0.8 * gamma, "stop": gamma + 2}
    if kind == 3:
        geometry |= {"core": "hollow", "inner_radius": bore}
        tables["inner_surface"] = {"law": "tension", "gamma": bore / 2}
        loading["stop"] = gamma / 14
    if kind == 4:
        geometry |= {"half_length": length / 5, "ends": "free"}
        del loading["stretch"]
    return fesurf.load_case(tables | {"geometry": geometry, "loading": loading})


def fluid_case(seed):
    """In turn: a tube that is fed under a given force, or stretch; one under a given pressure; a
    sealed one with wet walls; and a bonded one. Their laws include Ogden's and Yeoh's."""
    random, kind = np.random.default_rng([4, seed]), seed % 5
    while True:
        bore, length, stretch, gamma = random.uniform([0.3, 3, 1.1, 0], [0.95, 20, 1.8, 0.1])
        geometry = {"radius": 1, "half_length": length, "core": "hollow", "inner_radius": bore}
        ogden = {
            "law": "ogden",
            "mu": 0.98,
            "alpha": random.uniform(1, 2),
            "mu2": 0.02,
            "alpha2": 4,
        }
        yeoh = {"law": "yeoh", "mu": 1, "c2": random.uniform(-0.02, 0), "c3": 0.001}
        laws = _bulk(random, 1), ogden, yeoh, _bulk(random, seed // 4 % 4)
        tables = {"geometry": geometry, "bulk": laws[seed % 4], "inner_surface": {"law": "same"}}
        tables["surface"] = {"law": "tension", "gamma": gamma}
        tables["loading"] = (
            {"vary": "volume", "stress": 2 * gamma + (stretch - 1) * (1 - bore), "stop": 200},
            {"vary": "volume", "stretch": stretch, "stop": 200},
            {"vary": "pressure", "stretch": stretch, "stop": 5},
            {"vary": "surface.gamma", "stretch": stretch, "volume": 1, "stop": 20},
            {"vary": "volume", "stretch": stretch, "stop": 200},
        )[kind]
        if (onset := _onset(tables)) is not None:
            break
    changes = {"loading.stop": onset * (3, 1.5, 1.02, 1.1, 0.8)[kind]}
    return fesurf.load_case(
        tables, changes | {"geometry.ends": "bonded" if kind == 4 else "sliding"}
    )


def bending_case(seed):
    """A case of another family, whose surfaces have κ from 0.001 to 0.3 μr³ and c₀ within 1/r."""
    case = (paper_case, layer_case, ends_case, fluid_case)[seed % 4](seed // 4)
    random, changes = np.random.default_rng(seed), {}
    radii = {"surface": 1.0} if case.surface else {}
    if case.inner_surface and not case.walls_alike:
        radii["inner_surface"] = case.geometry.inner_radius
    for table, radius in radii.items():
        changes[f"{table}.bending"] = 10 ** random.uniform(-3, -0.5) * radius**3
        changes[f"{table}.curvature"] = random.uniform(-1, 1) / radius
    return fesurf.load_case(case, changes)


def _bulk(random, kind):
    laws = (
        {"law": "neo-hookean"},
        {"law": "gent", "jm": random.uniform(6, 100)},
        {"law": "mooney-rivlin", "beta": random.uniform(0, 0.8)},
        {"law": "compressible-neo-hookean", "nu": random.uniform(0.45, 0.5)},
    )
    return laws[kind] | {"mu": 1}


def _surface(random, most):
    """Half of the moduli lie in the lowest quarter of their range, where necks and bulges are."""
    mu, nu = most * random.uniform() ** 2, random.uniform(0, 0.9)
    return {"law": "elastic", "mu": mu, "nu": nu}


def _onset(tables):
    try:
        exact = fesurf.onset(tables).exact
    except fesurf.InputError:  # it is past the limit of its law, or never stable
        return None
    return exact and exact.parameter


FAMILIES = {"paper": paper_case, "wide": wide_case, "layers": layer_case, "ends": ends_case}
FAMILIES |= {"fluid": fluid_case, "bending": bending_case}
