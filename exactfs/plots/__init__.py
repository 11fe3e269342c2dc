"""Figures, drawn with matplotlib, which comes with the extra `plot`.

Each function draws on `ax`, or on a new figure, and returns the axes. Curves differ in grey scale
too, and legends cover no data. matplotlib's settings and backend are left as they were.
"""

from exactfs.plots.course import paths
from exactfs.plots.errors import convergence
from exactfs.plots.files import save
from exactfs.plots.laws import joint, law

__all__ = ["convergence", "joint", "law", "paths", "save"]
