"""The types of what users pass in. `Value`, the type of what they get, is in `arithmetic.values`.

sympy and gmpy2 ship no types, so a union that named them would accept anything. Their numbers and
formulas all have `__float__`, as Python's and numpy's do, and that is what these types ask for.
"""

from collections.abc import Sequence
from os import PathLike
from typing import SupportsFloat, SupportsIndex, TypeAlias

Parameter: TypeAlias = SupportsFloat | str
"""A number of any library, a sympy formula, or text such as "3/2" or "2/n"."""

VectorLike: TypeAlias = Parameter | Sequence[Parameter]
"""One parameter for each group or type, in a list or an array, or one for all."""

MatrixLike: TypeAlias = Parameter | Sequence[VectorLike]
"""A parameter for each pair of groups, or one for all."""

Labels: TypeAlias = Sequence[object]
"""A name for each group or type: plain text, a whole number or `fs.Latex`."""

Count: TypeAlias = SupportsIndex
"""A whole number, such as `digits` or `upto`."""

FilePath: TypeAlias = str | PathLike[str]
