"""Galton-Watson processes with one type or several, and the branching limit of a model."""

from exactfs.limits.branching.limit import BranchingLimit
from exactfs.limits.branching.process import BranchingProcess

__all__ = ["BranchingLimit", "BranchingProcess"]
