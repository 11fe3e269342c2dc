"""Classical comparisons of final sizes, each for every value of its parameter at one size."""

import math

import sympy

from exactfs.epidemic import Epidemic
from exactfs.laws import Gamma
from exactfs.models.named.chain_binomial import greenwood
from exactfs.models.named.reed_frost import reed_frost
from exactfs.models.named.sir import sir
from exactfs.verify.catalogue.entry import Entry
from exactfs.verify.report import Report
from exactfs.verify.statements.increasing import increasing
from exactfs.verify.statements.inequality import inequality
from exactfs.verify.statements.order import stochastic_order

_R = sympy.Symbol("r")
_CHANCES, _RATES = {"p": (0, 1)}, {"r": (0, math.inf)}


def _mean(model: Epidemic) -> sympy.Expr:
    return model.final_size().total().mean()


def _branching_bound() -> Report:
    model = sir(n=8, rate=_R)
    # r/(1 − r) is the mean progeny of one ancestor, who is not counted.
    return inequality(_mean(model) < _R / (1 - _R), over={"r": (0, 1)})


def _variable_and_steadier() -> tuple[Epidemic, Epidemic]:
    return sir(n=5, rate=_R), sir(n=5, rate=_R, period=Gamma(shape=2))


def _steadier_mean() -> Report:
    variable, steadier = _variable_and_steadier()
    return inequality(_mean(variable) < _mean(steadier), over=_RATES)


ENTRIES = [
    Entry(
        "increases-with-p",
        "proved",
        "the final size increases with p; Reed-Frost, n = 12",
        lambda: increasing(reed_frost(n=12, p="p"), "p", over=_CHANCES),
    ),
    Entry(
        "greenwood-below-reed-frost",
        "proved",
        "Greenwood's final size is below Reed-Frost's; n = 6",
        lambda: stochastic_order(greenwood(n=6, p="p"), reed_frost(n=6, p="p"), over=_CHANCES),
    ),
    Entry(
        "branching-bounds-mean",
        "proved",
        "the branching process bounds the mean; SIR, n = 8",
        _branching_bound,
    ),
    Entry(
        "steadier-period-mean",
        "proved",
        "a less variable period raises the mean; SIR, shapes 1 and 2, n = 5",
        _steadier_mean,
    ),
    Entry(
        "steadier-period-tails",
        "refuted",
        "a less variable period raises every tail; SIR, shapes 1 and 2, n = 5",
        lambda: stochastic_order(*_variable_and_steadier(), over=_RATES),
    ),
]
