"""The transition matrix of the removal chain, built tile by tile where there is mass."""

import math
from typing import NamedTuple

import numpy as np

from exactfs.solvers.banded.band import UNIT, Band, Doubles
from exactfs.solvers.banded.rows import thinned

TILE = 128  # states

# Beyond so many tiles, a jump in balls is quicker than the recurrence.
LONGEST_WALK = 16

# Tiles are kept for reuse up to this size in all, and beyond it are built each time.
MAX_KEPT_BYTES = 400 * 2**20

# More than the underflows of one product of a band with the matrix can add up to.
UNDERFLOW = 2.0**-900


class Truncation(NamedTuple):
    """How hard to work. The bound holds whatever these are; they decide how small it is."""

    cut: float  # the mass that one truncation may drop
    drift: float  # the excess that the recurrence may add to a row before it is restarted


class _Tile(NamedTuple):
    start: int  # the state of the first column
    matrix: Doubles
    beyond: Doubles  # minus the mass of a row from each column on, roughly; it increases
    excesses: Doubles  # of each row
    terms: int  # the most entries of one column that are not zero


class Kernel:
    """The matrix that takes c cases to c + j with probability K(n − c, j), given K(n, ·)."""

    def __init__(self, n: int, row: Band, truncation: Truncation, *, keep: bool = True) -> None:
        self._n, self._row, self._truncation = n, row, truncation
        self._row_cut = truncation.cut * TILE / (n + TILE)
        self._first_rows = {0: row}
        self._tiles: dict[int, _Tile] = {}
        self._room = MAX_KEPT_BYTES if keep else 0

    def apply(self, band: Band) -> Band:
        """The masses after one more step."""
        if not len(band.masses):
            return band
        indices = range(band.start // TILE, (band.stop - 1) // TILE + 1)
        cut = self._truncation.cut / max(len(indices) / 16, 1)
        moved = np.zeros(min(band.stop + self._row.stop + TILE, self._n + 1) - band.start)
        excess, reach = band.excess + UNDERFLOW, 0
        for index in indices:
            offset = index * TILE - band.start
            masses = band.masses[max(offset, 0) : offset + TILE]
            mass = float(masses.sum())
            if mass <= cut:
                continue
            tile = self._tiles.get(index) or self._build(index)
            top = max(-offset, 0)
            left = max(band.start - tile.start, 0)
            right = max(int(tile.beyond.searchsorted(-cut / mass)), left)
            at = tile.start - band.start
            block = tile.matrix[top : top + len(masses), left:right]
            moved[at + left : at + right] += masses @ block
            reach = max(reach, at + right)
            # A term is rounded within its tile, and again as each later tile is added.
            later = min(indices[-1] - index, (tile.start + right) // TILE - index)
            roundings = min(tile.terms, len(masses)) + later + 1
            inherited = float(masses @ tile.excesses[top : top + len(masses)])
            excess += inherited + roundings * UNIT * (mass + inherited)
        return Band(band.start, moved[:reach], excess).trimmed(self._truncation.cut)

    def forget_below(self, cases: int) -> None:
        """Free the tiles of the states with fewer cases, to which the chain never returns."""
        for index in [index for index in self._tiles if index < cases // TILE]:
            self._room += self._tiles.pop(index).matrix.nbytes
        for index in [index for index in self._first_rows if index < cases // TILE - LONGEST_WALK]:
            del self._first_rows[index]

    def _build(self, index: int) -> _Tile:
        tile, following = _tile_from(self._first_row(index), index * TILE, self._n)
        self._first_rows.setdefault(index + 1, following.trimmed(self._row_cut))
        if tile.matrix.nbytes <= self._room:
            self._tiles[index] = tile
            self._room -= tile.matrix.nbytes
        return tile

    def _first_row(self, index: int) -> Band:
        known = max((i for i in self._first_rows if i <= index), default=-math.inf)
        if index - known <= LONGEST_WALK:
            for earlier in range(int(known), index):
                self._build(earlier)
            row = self._first_rows[index]
            if row.excess <= self._row.excess + self._truncation.drift + 3 * UNIT:
                return row
        row = thinned(self._row, self._n, self._n - index * TILE, self._row_cut)
        self._first_rows[index] = row
        return row


def _tile_from(row: Band, cases: int, n: int) -> tuple[_Tile, Band]:
    """The tile whose first row is `row`, and the row that follows its last.

    K(s−1, j) = ((s − j) K(s,j) + (j + 1) K(s,j+1)) / s rounds each term three times.
    """
    s = n - cases
    height = min(TILE, s + 1)
    slide = height * row.stop / max(s, 1)  # how far the row moves towards 0, on average
    start = max(row.start - min(height, int(slide + 10 * math.sqrt(slide)) + 12), 0)
    width = row.stop - start
    padded = np.zeros((height + 1, width + height))
    rows = padded[:, :width]
    rows[0, row.start - start :] = row.masses
    counts = np.arange(start + 1.0, row.stop + 1)
    others = np.arange(s - start, s - row.stop - height, -1.0)
    spare = np.empty(width)
    steps = zip(range(min(height, s)), rows, padded[:, 1 : width + 1], rows[1:], strict=False)
    for i, current, shifted, following in steps:
        np.multiply(current, others[i : i + width], following)
        np.multiply(shifted, counts, spare)
        np.add(following, spare, following)
        np.divide(following, s - i, following)
    # Read with rows one shorter, row i is shifted right by i, so that a column is one state.
    columns = width + height - 1
    matrix = padded.ravel()[: height * columns].reshape(height, columns)
    matrix = matrix[:, : s + 1 - start]
    beyond = -np.maximum(matrix[0, ::-1].cumsum(), matrix[-1, ::-1].cumsum())[::-1]
    excesses = row.excess + 3 * UNIT * (1 + row.excess) * np.arange(height + 1)
    tile = _Tile(cases + start, matrix, beyond, excesses, width)
    return tile, Band(start, rows[height].copy(), float(excesses[height]))


def composed(n: int, first: Band, second: Band, truncation: Truncation) -> Band:
    """The row of two infectives together, whose escape function is the product of theirs."""
    return Kernel(n, second, truncation, keep=False).apply(first)


def power(n: int, row: Band, count: int, truncation: Truncation) -> Band:
    """The row of `count` ≥ 1 infectives together, by repeated squaring."""
    result = row
    for bit in f"{count:b}"[1:]:
        result = composed(n, result, result, truncation)
        if bit == "1":
            result = composed(n, result, row, truncation)
    return result
