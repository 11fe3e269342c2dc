"""A bad argument gets one of our errors, which names its cause."""

import numpy as np
import pytest
import sympy

import exactfs as fs
from exactfs import verify
from exactfs.households import example, fit, read

x, j = sympy.Symbol("x"), sympy.Symbol("j", integer=True)
SMALL, GROUPS = fs.sir(n=3, rate=2), fs.sir(n=(2, 1), m=(1, 1), rate=2)
ANY_N, ANY_RATE = fs.sir(n=fs.n, rate=2), fs.sir(n=3, rate="r")
OWN_LAW = fs.Transform(laplace="1/(1 + s)")
COLUMNS = {"size": [1, 2], "cases": [1, 1]}

MODELS = {
    "exp takes 1 argument": lambda: fs.sir(n=3, rate="exp(1, 2)"),
    "real and finite": lambda: fs.sir(n=3, rate=sympy.sqrt(1 - sympy.pi)),
    "a whole number, 0 or more": lambda: fs.sir(n=3, m=j + sympy.S.Half, rate=2),
    "m=[1] + [0] * 6": lambda: fs.sir(n=[2] * 7, rate=2),
    "shares = None": lambda: fs.ball_clancy(n=3, m=(1, 1), shares=None, rate=2),
    "shares = []": lambda: fs.ball_clancy(n=3, m=(1, 1), shares=[], rate=2),
    "this model has one group": lambda: fs.enko(n=(2, 2), contacts=1),
    "one q for each group": lambda: fs.collective(n=(2, 2), m=(1, 0), q=[1, 1, 1]),
    "subs takes": lambda: ANY_RATE.subs(3),
    "not the law of a whole number": lambda: fs.Gamma(2).pmf(1),
    "use Poisson or Finite": lambda: fs.Gamma(2).pgf(fs.z),
    "cannot be sampled": lambda: OWN_LAW.sample(np.random.default_rng(1), 2),
    "sampling needs a number for a": lambda: fs.Gamma("a").sample(np.random.default_rng(1), 2),
    "the law of a vector": lambda: fs.Shared(fs.Poisson(1)).moment(1),
}
QUESTIONS = {
    "drop upto=": lambda: SMALL.final_size(upto=1, tolerance=1e-7),
    "always follows the removal chain": lambda: SMALL.final_size(method="plain", tolerance=1e-7),
    "a plain number, such as 1e-7": lambda: SMALL.final_size(tolerance="pi/10^7"),
    "a function of a chain": lambda: SMALL.chains().probability(3),
    '"susceptibles" or "cases"': lambda: SMALL.generation(1, by="x"),
    "X(t) needs a number for n": lambda: ANY_N.removal_chain(1),
    "at least one variable": lambda: fs.gontcharoff([], [1]),
    "total=True serves types": lambda: GROUPS.gontcharoff_expansion(total=True),
    "the size of the model is a symbol": lambda: ANY_N.major_outbreak().law(),
    "200/3 members": lambda: GROUPS.major_outbreak().law(100, group=0),
    "the normal law needs numbers": lambda: ANY_RATE.major_outbreak().law(),
    "a function of the size": lambda: SMALL.simulate(5, 1).probability(3),
    "a count for each entry of m": lambda: SMALL.simulate(5, 1).pmf((1, 2)),
    "no infectious periods": lambda: fs.reed_frost(n=2, p="1/2").simulate(5, 1).severities,
    "size, of a run": lambda: SMALL.simulate(5, 1).goodness_of_fit(GROUPS.final_size()),
    "name what to sweep over": lambda: fs.sweep(SMALL, [1, 2]),
    "it must be a model": lambda: fs.sweep(3, n=[1, 2]),
    "a number, a law or a list": lambda: fs.sweep(SMALL, rate=[{1: 2}]),
    "cells in a sweep": lambda: fs.sweep(SMALL, n=range(10**6)),
    "it must be one equation": lambda: fs.roots("x < 1", {"x": (0, 2)}),
}
RESULTS = {
    "needs a joint law": lambda: SMALL.final_size().table(grid=True),
    '"ccdf", or "both"': lambda: SMALL.final_size().table(cumulative="x"),
    "from each heading to its law": lambda: fs.side_by_side([SMALL.final_size()]),
    "has one column": lambda: fs.side_by_side({"a": SMALL.final_size()}, cumulative="both"),
    "the number of rows, 1": lambda: fs.Table(["a"], [[1]], totals=2),
    "not the name of a file": lambda: fs.load(3),
    "it must be rational": lambda: fs.Enclosure("x", 1),
    "digits = 0": lambda: fs.Enclosure(0, 1, 0),
    "proven positive": lambda: fs.Enclosure(-1, 1).log(),
    "proven non-negative": lambda: fs.Enclosure(-1, 1).sqrt(),
    "format 'q'": lambda: format(fs.Enclosure(0, 1), "q"),
    "not a real number": lambda: "x" in fs.Enclosure(0, 1),
}
CHECKS = {
    "different symbols": lambda: verify.bernstein_limit("x", variables=["x", "x"]),
    "a degree is not 1, 2, 3": lambda: verify.bernstein_limit("x", degrees=fs.n / 3),
    "give S a number": lambda: verify.generation_identity(SMALL, susceptibles=fs.n),
    "with a symbol for m": lambda: verify.generation_identity(fs.sir(3, 2, m="m"), 2),
    "is never 0": lambda: verify.wald_identity(SMALL, 0),
    "the law of one count": lambda: verify.chain_identity(GROUPS, claim=fs.Poisson(1)),
    "each key must be an outcome": lambda: verify.chain_identity(GROUPS, claim={0: 1}),
    "is symmetric": lambda: verify.gaussian_limit(GROUPS, claim=[[1, 2], [3, 4]]),
    "a positive sum": lambda: verify.growth_limit(GROUPS, claim=[0, 0]),
    "to have a direction": lambda: verify.growth_limit(fs.sir((5, 5), [[0, 1], [0, 0]], m=(1, 1))),
    "x/8: it must be a number": lambda: verify.sequence_limit(lambda n: x / n, 0),
    "no real value at n = 64": lambda: verify.sequence_limit("1/(n - 64)", 0),
    "a plain number, such as 60": lambda: verify.inequality(x > 0, {"x": (0, 1)}, seconds="pi"),
    "two symbols are named j": lambda: verify.inequality(j > sympy.Symbol("j"), {"j": (0, 5)}),
    "holds no whole number": lambda: verify.inequality(j**2 > 2, {"j": (0, 1)}),
    "only one value": lambda: verify.increasing(fs.sir(2, 1, m="m"), "m", {"m": (0, 2)}),
}
HOUSEHOLDS = {
    '"profile" or "exact"': lambda: fit(example("colds"), interval="x"),
    "between -10 and 10": lambda: fit(example("colds"), size_power=11),
    "level = 'x'": lambda: fit(example("colds"), level="x"),
    "the names of columns": lambda: fit(example("colds"), susceptibility=3),
    "it must be a dict": lambda: fit(example("colds"), reference=3),
    "cannot read this int": lambda: read(3),
    "lists of one length": lambda: read({"size": [1, 2], "cases": [1]}),
    "the layouts are": lambda: read(COLUMNS, layout="x"),
    "for people, not both": lambda: read(COLUMNS, cases="cases", infected="cases"),
    "it has no use for": lambda: read(COLUMNS, cases="cases", layout="sizes-across"),
    "for two purposes": lambda: read(COLUMNS, cases="cases", size="cases"),
}


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        pytest.param(call, cause, id=cause)
        for calls in (MODELS, QUESTIONS, RESULTS, CHECKS, HOUSEHOLDS)
        for cause, call in calls.items()
    ],
)
def test_the_error_names_the_cause(call, cause):
    with pytest.raises(fs.ExactFSError) as caught:
        call()
    assert cause in str(caught.value)
