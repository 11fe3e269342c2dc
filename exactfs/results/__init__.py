"""The result objects."""

from exactfs.results.joint import JointDistribution
from exactfs.results.univariate import Distribution

__all__ = ["Distribution", "JointDistribution"]
