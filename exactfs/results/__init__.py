"""Distributions, and what every result shares."""

from typing import TypeAlias

from exactfs.results.joint import JointDistribution
from exactfs.results.univariate import Distribution

AnyDistribution: TypeAlias = Distribution | JointDistribution

__all__ = ["AnyDistribution", "Distribution", "JointDistribution"]
