"""Tables for a terminal."""

import itertools
import re
import textwrap
import unicodedata
from collections.abc import Sequence

from gmpy2 import mpq

from exactfs.arithmetic.text import abbreviate, to_text
from exactfs.render.cells import EXACT, Math, Numeral, Phrase
from exactfs.render.media import printable as printable
from exactfs.render.sheet import Sheet, panels

LINE = 100
_WIDEST_FRACTION = 60
_WIDEST_CELL = 80
_LONGEST_PREVIEW = 200
_UNBROKEN = re.compile(r"\([^()]{1,16}\)| = ")
_GUTTER = "  "


def fraction_text(number: mpq) -> str:
    """A fraction in full or, if it is too wide, its first and last digits and its value."""
    text = str(number)
    if len(text) <= _WIDEST_FRACTION:
        return text
    ends = "/".join(abbreviate(part, 15) for part in text.split("/"))
    return f"{ends} ~ {EXACT.spell(number, number)}"


def cell_text(cell: object, is_preview: bool) -> str:
    """A cell, or a part of a phrase, as it is shown on a screen."""
    if isinstance(cell, mpq):
        return fraction_text(cell)
    if isinstance(cell, Phrase):
        return "".join(cell_text(part, is_preview) for part in cell.parts)
    if isinstance(cell, Math):
        return cell.text
    if isinstance(cell, str) and not isinstance(cell, Numeral):
        return printable(cell)
    text = printable(to_text(cell))
    return _cut_short(text) if is_preview and len(text) > _LONGEST_PREVIEW else text


def _cut_short(text: str) -> str:
    """The ends of a long cell, cut between terms where it has any."""
    kept = _LONGEST_PREVIEW // 2 - 15
    head, tail = text[:kept], text[-kept:]
    if " + " in head and " + " in tail:
        head, tail = head[: head.rindex(" + ") + 3], tail[tail.index(" + ") :]
    return f"{head}[... {len(text) - len(head) - len(tail)} characters ...]{tail}"


def _wrap(text: str, width: int) -> list[str]:
    """Lines that do not break inside a short bracket, such as (1 - p), or round an equals sign."""
    bound = _UNBROKEN.sub(lambda match: match[0].replace(" ", "\0"), text)
    return [line.replace("\0", " ") for line in textwrap.wrap(bound, width, break_on_hyphens=False)]


def as_text(sheet: Sheet) -> str:
    """The caption and the aligned columns. What is too wide for a line continues below."""
    header = [printable(column.name) for column in sheet.columns]
    body = [[cell_text(cell, sheet.is_preview) for cell in row] for row in sheet.rows]
    widths = [
        min(max(map(_width, column)), _WIDEST_CELL) for column in zip(header, *body, strict=True)
    ]
    blocks = ["\n".join(_wrap(cell_text(sheet.caption, sheet.is_preview), LINE))]
    right = [sheet.is_flush_right(index) for index in range(len(header))]
    for panel in panels([width + len(_GUTTER) for width in widths], sheet.keys, LINE + 2):
        layout = [(index, widths[index], right[index]) for index in panel]
        shown = [body[index] for index in sheet.rows_of(panel)]
        rule = _GUTTER.join("-" * widths[index] for index in panel)
        lines = [_row(header, layout), rule, *(_row(row, layout) for row in shown)]
        if sheet.totals:
            lines.insert(-sheet.totals, rule)
        blocks.append("\n".join(lines))
    return "\n\n".join(filter(None, blocks)) + "\n"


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
