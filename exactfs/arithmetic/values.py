"""The type of the numbers that users get."""

from typing import TypeAlias

import sympy
from gmpy2 import mpq

from exactfs.arithmetic.enclosure import Enclosure

Value: TypeAlias = mpq | sympy.Expr | Enclosure | float
"""A rational, a formula, an enclosure under `digits=`, or a double under `tolerance=`."""
