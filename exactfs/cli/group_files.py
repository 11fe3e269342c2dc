"""The files that a command's parameters name, all read in one order of the groups."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from exactfs.arithmetic.inputs import refusal
from exactfs.cli.exit_codes import note
from exactfs.cli.lists import read_listing, require_no_thousands
from exactfs.cli.matrices import Labels, order_of, read_matrix
from exactfs.cli.values import Argument, split_sheet
from exactfs.errors import InputError
from exactfs.files.grid import Row, choose_grid, read_grids

# These take a number for each group. Any other parameter that names a file takes a matrix.
_LISTS = ("n", "m", "outside", "susceptibility", "shares")


@dataclass
class GroupFiles:
    """The order is that of `labels`, or else of the first labels that a file gives."""

    labels: Labels
    sheet: str | None
    """The sheet to take from a workbook whose name is not followed by one."""
    groups: int = 0
    paths: list[Path] = field(default_factory=list)
    numbering: Labels = ()
    """The numbers or ages beside the sizes, which name the groups if nothing else does."""
    is_ordered_by_matrix: bool = False
    _has_used_sheet: bool = False

    def read(self, key: str, value: Argument) -> Argument:
        """What the file holds that `value` names, or `value` itself if it is no file."""
        if isinstance(value, Path):
            if key not in _LISTS and not self.groups:
                raise refusal(key, str(value), "a matrix needs groups; give n one size for each")
            with _naming(key, value):
                rows = self._rows(value)
                value = self._list(key, rows) if key in _LISTS else self._matrix(rows, value)
        if key == "n" and not self.groups and isinstance(value, list):
            self.groups = len(value)
        return value

    def require_sheet_used(self) -> None:
        if self.sheet is not None and not self._has_used_sheet:
            raise refusal("--sheet", self.sheet, "no workbook here has a sheet of that name")

    def _rows(self, value: Path) -> list[Row]:
        path, sheet = split_sheet(value)
        grids = read_grids(path)
        names = {grid.sheet.casefold() for grid in grids if grid.sheet}
        if sheet is None and self.sheet and (len(grids) > 1 or self.sheet.casefold() in names):
            sheet, self._has_used_sheet = self.sheet, True
        grid = choose_grid(grids, sheet, str(path), f"--sheet, or write '{path}#{grids[0].sheet}'")
        for remark in grid.notes:
            note(f"exactfs: note: {path}: {remark}")
        self.paths.append(path)
        return grid.rows

    def _list(self, key: str, rows: list[Row]) -> Argument:
        listing = read_listing(rows)
        if key in ("n", "m"):
            require_no_thousands(listing.entries)
        if listing.is_numbered or not listing.labels:
            self.numbering = self.numbering or listing.labels
            return list(listing.entries)
        self.labels = self.labels or listing.labels
        return [listing.entries[i] for i in order_of(listing.labels, self.labels, "entries")]

    def _matrix(self, rows: list[Row], path: Path) -> Argument:
        if self.labels and len(self.labels) != self.groups:
            rule = f"it needs one name for each group, {self.groups} in all"
            raise refusal("labels", list(self.labels), rule)
        entries, labels, remark = read_matrix(rows, self.groups, self.labels)
        if remark:
            note(f"exactfs: note: {path}: {remark}")
        self.is_ordered_by_matrix |= labels != self.labels
        self.labels = labels
        return [list(row) for row in entries]


@contextmanager
def _naming(key: str, path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        place = "" if str(split_sheet(path)[0]) in str(error) else f"{path}: "
        raise InputError(f"{key}: {place}{error}") from None
