"""Seeded random models of every family, small enough for every method."""

import random
from fractions import Fraction

import exactfs as fs


def chance(rng):
    return rng.choice([Fraction(0), Fraction(1), *(Fraction(i, 7) for i in range(1, 7))])


def rate(rng):
    return Fraction(rng.randrange(7), rng.randrange(1, 4))


def period(rng):
    return rng.choice(
        [
            fs.Exponential(mean=rate(rng)),
            fs.Gamma(shape=rng.randrange(1, 4), mean=rate(rng)),
            fs.Mixture({fs.Exponential(mean=2): "1/3", 0: "2/3"}),
        ]
    )


def escape(rng):
    return rng.choice(
        [
            chance(rng),
            fs.Beta(rate(rng) + 1, rate(rng) + 1),
            fs.Uniform("1/3", "3/4"),
            fs.Finite({0: "1/5", "1/2": "2/5", 1: "2/5"}),
        ]
    )


def contacts(rng):
    return rng.choice(
        [
            rng.randrange(5),
            fs.Geometric(mean=rate(rng)),
            fs.Binomial(3, chance(rng)),
            fs.NegativeBinomial(mean=rate(rng), dispersion=2),
            fs.Finite({0: "1/4", 2: "1/2", 9: "1/4"}),
        ]
    )


def _one_group(rng):
    return {"n": rng.randrange(7), "m": rng.randrange(4), "outside": rng.choice([0, chance(rng)])}


def _groups(rng):
    sizes = rng.choice([(2, 3), (3, 1), (0, 3), (1, 1, 2)])
    return {
        "n": sizes,
        "m": [rng.randrange(3) for _ in sizes],
        "outside": [rng.choice([0, chance(rng)]) for _ in sizes],
    }


def _types(rng):
    return _one_group(rng) | {"m": (rng.randrange(3), rng.randrange(2))}


def _matrix(rng, setting, draw, dependent=False):
    if isinstance(setting["n"], int):
        return draw(rng)
    rows = [[draw(rng) for _ in setting["n"]] for _ in setting["n"]]
    if dependent:
        rows[0] = fs.Shared(draw(rng))
        rows[1] = fs.Mixture([(rows[1], "1/3"), ([1] * len(rows), "2/3")])
    return rows


def _reed_frost(rng, setting):
    return fs.reed_frost(p=_matrix(rng, setting, chance), **setting)


def _sir(rng, setting):
    periods = period(rng) if isinstance(setting["n"], int) else [period(rng) for _ in setting["n"]]
    return fs.sir(rate=_matrix(rng, setting, rate), period=periods, **setting)


def _randomised(rng, setting):
    laws = _matrix(rng, setting, escape, dependent=rng.random() < 0.5)
    return fs.randomised_reed_frost(escape=laws, **setting)


def _sampling(replace):
    def build(rng, setting):
        laws = _matrix(rng, setting, contacts, dependent=rng.random() < 0.5)
        return fs.sampling(contacts=laws, replace=replace, **setting)

    return build


def _collective(rng, setting):
    model = _sir(rng, setting)
    return fs.collective(q=model.q, **setting)


def _ball_clancy(rng):
    share = chance(rng)
    return fs.ball_clancy(
        shares=[share, 1 - share],
        rate=[rate(rng), rate(rng)],
        period=[period(rng), period(rng)],
        **_types(rng),
    )


def _typed_collective(rng):
    q = [f"({chance(rng)})^k", lambda k: Fraction(2, 2 + k), "1"]
    setting = _one_group(rng) | {"n": rng.randrange(5), "m": (1, 1, 0)}
    return fs.collective(q=q, shares=["1/2", "1/3", "1/6"], **setting)


_BY_GROUPS = {
    "reed_frost": _reed_frost,
    "sir": _sir,
    "randomised": _randomised,
    "with_replacement": _sampling(True),
    "without_replacement": _sampling(False),
    "collective": _collective,
}

FAMILIES = {
    **{name: lambda rng, b=b: b(rng, _one_group(rng)) for name, b in _BY_GROUPS.items()},
    **{f"{name}_groups": lambda rng, b=b: b(rng, _groups(rng)) for name, b in _BY_GROUPS.items()},
    "ball_clancy": _ball_clancy,
    "pettigrew_weiss": lambda rng: fs.pettigrew_weiss(
        carrier_share=chance(rng), rate=rate(rng), removal_rate=(1, 3), **_types(rng)
    ),
    "downton": lambda rng: fs.downton(carrier_share=chance(rng), rate=rate(rng), **_types(rng)),
    "weiss": lambda rng: fs.weiss(pair_rate=rate(rng), **_types(rng)),
    "collective_types": _typed_collective,
}

# These have generations and a final size, but nothing that needs a q.
WITHOUT_Q = {
    "greenwood": lambda rng: fs.greenwood(p=chance(rng), **_one_group(rng)),
    "enko": lambda rng: fs.enko(contacts=rng.randrange(4), **_one_group(rng)),
}


def random_models(family, count):
    """Models of one family, the same on every run. Their laws are rational."""
    rng = random.Random(family)
    return [(FAMILIES | WITHOUT_Q)[family](rng) for _ in range(count)]
