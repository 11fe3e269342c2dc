"""LaTeX fragments that need only amsmath, booktabs and longtable."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from exactfs.arithmetic.inputs import refusal
from exactfs.render.cells import Math, Phrase, sentences
from exactfs.render.layout import (
    Line,
    count_rounded,
    lay_out,
)
from exactfs.render.panel import ONE_OF_TWO_COLUMNS, Panel, Tabular, lines_of
from exactfs.render.sheet import Sheet
from exactfs.render.suffixes import ENVIRONMENTS
from exactfs.render.tex import phrase_latex

# In lines. A page of the standard classes has 37 at 12 pt, and 45 at 10 pt.
_TALLEST_BLOCK, _TALLEST_FLOAT = 37, 44
# In ems. A narrower line is taken for one of two columns, where longtable refuses to work.
_NARROWEST_PAGE = 27
_FOOTNOTE_SIZE = 0.85
# A caption holds much mathematics, which must neither stick out nor be broken at an equals sign.
_LOOSELY = r"\sloppy\relpenalty=10000"
_AS_A_TABLE = r"\expandafter\def\csname @captype\endcsname{table}"
_SAME_NUMBER, _CONTINUED = r"\addtocounter{table}{-1}", r"\caption[]{(continued)}"
_ROUNDED = Phrase(Math("~", r"\approx"), " marks a fraction too wide to set.")


@dataclass(frozen=True)
class _Words:
    """The caption and the note, as lines of LaTeX, and the lines that they take on the page."""

    caption: list[str]
    note: list[str]
    height: float

    @classmethod
    def of(cls, sheet: Sheet, line: Line, is_wide: bool) -> "_Words":
        room = line.room(1)
        unbroken = min(room, ONE_OF_TWO_COLUMNS) * 0.75
        caption, note = (phrase_latex(words, unbroken) for words in (sheet.caption, sheet.note))
        label = rf"\label{{{sheet.label}}}" if sheet.label else ""
        note_lines = _FOOTNOTE_SIZE * note.width / room
        box = line.latex if is_wide else r"\linewidth"
        # Like a caption, a note is centred if it is one line, and is otherwise a paragraph.
        notes = [
            rf"\par\medskip{{\centering\footnotesize\sbox0{{{note.latex}}}%",
            rf"\ifdim\wd0>{box} \parbox{{{box}}}{{\unhbox0}}\else\usebox0\fi\par}}",
        ]
        return cls(
            [rf"\caption{{{caption.latex}}}{label}"] * bool(caption.latex or label),
            notes * bool(note.latex),
            sum(math.ceil(x) + 0.6 for x in (caption.width / room, note_lines) if x),
        )


def as_latex(sheet: Sheet, environment: object = None, width: object = None) -> str:
    """Write a table in an environment. With none it stays in place, and may run over pages."""
    if environment is not None and environment not in ENVIRONMENTS:
        raise refusal("environment", environment, f"use one of {', '.join(ENVIRONMENTS)}")
    is_wide = environment == "table*"
    line = Line.read(width, is_wide)
    columns = lay_out(sheet, line)
    if any(map(count_rounded, columns)):
        sheet = replace(sheet, note=sentences(sheet.note, _ROUNDED))
    parts, words = [Panel(sheet, each, line) for each in columns], _Words.of(sheet, line, is_wide)

    def tabulars(tallest: float) -> list[Tabular]:
        return [x for part in parts for x in part.tabulars(max(tallest - words.height, 12))]

    is_page = line.room(1) >= _NARROWEST_PAGE
    if environment is None and is_page and len(tabulars(_TALLEST_BLOCK)) > len(parts):
        environment = "longtable"
    if environment == "longtable":
        lines = _longtables(parts, words)
    elif environment == "tabular":
        lines = _joined([tabular.lines for tabular in tabulars(math.inf)])
    elif environment is None:
        lines = _in_place(tabulars(_TALLEST_BLOCK), words)
    else:
        lines = _floats(str(environment), tabulars(_TALLEST_FLOAT), words)
    packages = "amsmath,booktabs" + ",longtable" * (environment == "longtable")
    return "\n".join([rf"% Needs \usepackage{{{packages}}}", *lines]) + "\n"


def _joined(blocks: Sequence[list[str]]) -> list[str]:
    return [line for block in blocks for line in (r"\par\bigskip", *block)][1:]


def _titled(caption: Sequence[str], body: Sequence[str], note: Sequence[str]) -> list[str]:
    return [rf"\centering{_LOOSELY}", *caption, *[r"\medskip"] * bool(caption), *body, *note]


def _in_place(tabulars: Sequence[Tabular], words: _Words) -> list[str]:
    """It does not float: on a page with a float, a longtable can run off the foot unreported."""
    blocks = []
    for tabular in tabulars:
        block = tabular.lines
        caption = words.caption * (tabular is tabulars[0])
        note = words.note * (tabular is tabulars[-1])
        if caption or note:
            opening = [r"\begin{minipage}{\linewidth}", _AS_A_TABLE]
            block = [*opening, *_titled(caption, block, note), r"\end{minipage}"]
        blocks.append(block)
    return [r"\begin{center}", *_joined(blocks), r"\end{center}"]


def _floats(environment: str, tabulars: Sequence[Tabular], words: _Words) -> list[str]:
    """Write one float or, where that would run off the page, several with the same number."""
    pages: list[list[Tabular]] = [[]]
    for tabular in tabulars:
        height = words.height + tabular.height + sum(x.height + 1 for x in pages[-1])
        if pages[-1] and height > _TALLEST_FLOAT:
            pages.append([])
        pages[-1].append(tabular)
    lines = []
    for page in pages:
        caption = (
            words.caption if page is pages[0] else [_SAME_NUMBER + _CONTINUED] * len(words.caption)
        )
        body = _titled(caption, _joined([x.lines for x in page]), words.note * (page is pages[-1]))
        lines += [rf"\begin{{{environment}}}", *body, rf"\end{{{environment}}}"]
    return lines


def _longtables(parts: Sequence[Panel], words: _Words) -> list[str]:
    caption = [rf"{x} \\" for x in words.caption]
    continued = [rf"{_CONTINUED} \\"] * bool(caption)
    lines = [r"\begingroup", _LOOSELY, r"\setlength{\LTcapwidth}{\linewidth}"]
    for part in parts:
        is_new = bool(caption) and part is parts[0]
        # Every longtable takes a number, whether it shows one or not.
        lines += [_SAME_NUMBER] * (not is_new)
        lines += [r"\setlength{\LTpost}{0pt}"] * bool(words.note and part is parts[-1])
        lines += [rf"\begin{{longtable}}{part.preamble}", *(caption if is_new else continued)]
        lines += [*part.head, r"\endfirsthead", *continued, *part.head, r"\endhead"]
        lines += [r"\bottomrule", r"\endfoot", *lines_of(part.body), r"\end{longtable}"]
    return [*lines, *words.note, *[r"\par\bigskip"] * bool(words.note), r"\endgroup"]
