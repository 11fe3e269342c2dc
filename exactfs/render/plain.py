"""Tables for a terminal."""

import itertools
import re
import textwrap
import unicodedata
from collections.abc import Sequence

from exactfs.progress import track
from exactfs.render.media import TEXT, Medium
from exactfs.render.media import printable as printable
from exactfs.render.sheet import Sheet, panels
from exactfs.render.writing import cell_text as cell_text
from exactfs.render.writing import write

LINE = 100
_WIDEST_CELL = 80
_UNBROKEN = re.compile(r"\([^()]{1,16}\)| [=∼≈] ")
_GUTTER = "  "


def _wrap(text: str, width: int) -> list[str]:
    """Lines that do not break inside a short bracket, such as (1 - p), or round an equals sign."""
    bound = _UNBROKEN.sub(lambda match: match[0].replace(" ", "\0"), text)
    return [line.replace("\0", " ") for line in textwrap.wrap(bound, width, break_on_hyphens=False)]


def as_text(sheet: Sheet, medium: Medium = TEXT) -> str:
    """Write the caption, the aligned columns and the note. What is too wide continues below."""
    header = [write(column.in_one_line, medium) for column in sheet.columns]
    body = [
        [write(x, medium, sheet.is_preview, sheet.letters) for x in row]
        for row in track(sheet.rows, "table")
    ]
    right = [sheet.is_flush_right(index) for index in range(len(header))]
    for index in (index for index, is_right in enumerate(right) if not is_right):
        for row, padding in zip(body, sheet.padding(index), strict=True):
            row[index] = " " * len(padding) + row[index]
    widths = [
        min(max(map(_width, column)), _WIDEST_CELL) for column in zip(header, *body, strict=True)
    ]
    caption, note = (
        "\n".join(_wrap(write(words, medium, sheet.is_preview), LINE))
        for words in (sheet.caption, sheet.note)
    )
    blocks = []
    for panel in panels([width + len(_GUTTER) for width in widths], sheet.keys, LINE + 2):
        layout = [(index, widths[index], right[index]) for index in panel]
        shown = [body[index] for index in sheet.rows_of(panel)]
        rule = _GUTTER.join("-" * widths[index] for index in panel)
        lines = [_row(header, layout), rule, *(_row(row, layout) for row in shown)]
        if sheet.totals:
            lines.insert(-sheet.totals, rule)
        blocks.append("\n".join(lines))
    return "\n\n".join(filter(None, [caption, *blocks, note])) + "\n"


def _row(cells: Sequence[str], layout: Sequence[tuple[int, int, bool]]) -> str:
    stacks = [
        [cells[i]] if len(cells[i]) <= width else _wrap(cells[i], width) for i, width, _ in layout
    ]
    lines = []
    for line in itertools.zip_longest(*stacks, fillvalue=""):
        padded = []
        for text, (_, width, right) in zip(line, layout, strict=True):
            padding = " " * (width - _width(text))
            padded.append(padding + text if right else text + padding)
        lines.append(_GUTTER.join(padded).rstrip())
    return "\n".join(lines)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    spacing = (c for c in text if not unicodedata.combining(c))
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in spacing)
