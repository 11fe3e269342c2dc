"""Random periods, counts and escape probabilities: their transforms, moments and samplers."""

from exactfs.laws.base import Constant, Law
from exactfs.laws.continuous import Beta, Exponential, Gamma, Uniform
from exactfs.laws.counts import Binomial, Geometric, NegativeBinomial, Poisson
from exactfs.laws.integrated import LogNormal, Weibull
from exactfs.laws.joint import Finite, Independent, Mixture, Shared
from exactfs.laws.transform import Transform

__all__ = [
    "Beta",
    "Binomial",
    "Constant",
    "Exponential",
    "Finite",
    "Gamma",
    "Geometric",
    "Independent",
    "Law",
    "LogNormal",
    "Mixture",
    "NegativeBinomial",
    "Poisson",
    "Shared",
    "Transform",
    "Uniform",
    "Weibull",
]

LAWS: dict[str, type[Law]] = {name: globals()[name] for name in __all__ if name != "Law"}
"""The named laws, by name."""
