"""Estimates of transmission from the final sizes of households, or of one outbreak.

Fitting needs the extra `fit`.
"""

from exactfs.households.comparison import FitComparison
from exactfs.households.data import Households, outbreak
from exactfs.households.estimates import ProfileEstimate
from exactfs.households.examples import example
from exactfs.households.fitting import fit
from exactfs.households.reading import read
from exactfs.households.result import Fit
from exactfs.households.town import Town, TownOutbreak, population

__all__ = [
    "Fit",
    "FitComparison",
    "Households",
    "ProfileEstimate",
    "Town",
    "TownOutbreak",
    "example",
    "fit",
    "outbreak",
    "population",
    "read",
]
