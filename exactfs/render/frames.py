"""A table as a numpy array and as a data frame."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from exactfs.arithmetic.inputs import read_flag
from exactfs.errors import UnknownValueError
from exactfs.extras import require
from exactfs.render.cells import as_float, as_value
from exactfs.render.contents import Contents

if TYPE_CHECKING:
    from pandas import DataFrame


def as_array(contents: Contents, exact: bool) -> NDArray[np.float64]:
    """Convert the cells, without the key columns, to doubles or to objects."""
    exact = read_flag(exact, "exact")
    names = [column.name for column in contents.columns]
    array = np.empty((len(contents.rows), len(contents.columns) - contents.keys), object)
    for index, name in enumerate(names[contents.keys :]):
        cells = [row[contents.keys + index] for row in contents.rows]
        values = list(map(as_value, cells)) if exact else _floats(cells)
        if values is None:
            raise UnknownValueError(
                f"the column {name!r} holds symbols or text, so it has no doubles; "
                "use subs first, or exact=True"
            )
        array[:, index] = np.fromiter(values, object, len(cells))
    return array if exact else array.astype(float)


def as_frame(contents: Contents, exact: bool) -> "DataFrame":
    """Convert the table to a frame that is indexed by its key columns."""
    exact = read_flag(exact, "exact")
    names = [column.name for column in contents.columns]
    pandas = require("pandas", "fit")
    series = []
    for index, name in enumerate(names):
        cells = [row[index] for row in contents.rows]
        are_counts = all(type(cell) is int and abs(cell) < 2**63 for cell in cells)
        floats = None if exact or are_counts else _floats(cells)
        dtype = "int64" if are_counts else object if floats is None else float
        series.append(pandas.Series(floats or map(as_value, cells), name=name, dtype=dtype))
    keys, values = series[: contents.keys], series[contents.keys :]
    frame = pandas.concat(values, axis=1) if values else keys[0].to_frame().iloc[:, :0]
    if keys:
        frame = frame.set_index(keys)
    frame.attrs["caption"] = contents.caption_of_data()
    return frame


def _floats(cells: Sequence[object]) -> list[float | None] | None:
    floats = list(map(as_float, cells))
    return None if None in floats or any(isinstance(cell, bool) for cell in cells) else floats
