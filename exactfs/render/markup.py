"""HTML and Markdown, in which a label can never become a tag, a link or mathematics."""

import html
import re
from collections.abc import Iterable

import sympy
from gmpy2 import mpq

from exactfs.arithmetic.text import to_text
from exactfs.render.cells import Numeral, Phrase, Settled
from exactfs.render.media import HTML
from exactfs.render.own_latex import Latex, transcribe
from exactfs.render.plain import cell_text, printable
from exactfs.render.sheet import Sheet, spans
from exactfs.render.tex import formula_latex, is_plain_symbol

# These classes keep MathJax, old and new, away from dollar signs in labels.
NO_MATHJAX = 'class="tex2jax_ignore mathjax_ignore"'
_EXPONENT = re.compile(r"\*\*(?:\(([^()]*)\)|([\w.]+)(?![\w.(]))")
_MARKDOWN_MARKS = re.compile(r"[\\`*_\[\]|$~^@{}]|:(?=\S)|(?<=www)\.", re.IGNORECASE)
_ALIGN = {True: ' style="text-align:right"', False: ' style="text-align:left"'}


def escape_html(text: str) -> str:
    """HTML that shows `text` as it stands, in ASCII so that a fragment needs no charset."""
    return html.escape(printable(text)).encode("ascii", "xmlcharrefreplace").decode()


def cell_html(cell: object, is_preview: bool = False) -> str:
    """A cell or a phrase in HTML. Formulas need no script, and wrap like text."""
    if isinstance(cell, Phrase):
        return "".join(cell_html(part, is_preview) for part in cell.parts)
    if isinstance(cell, Latex):
        return transcribe(cell.source, HTML)
    text = escape_html(cell_text(cell, is_preview))
    if isinstance(cell, Numeral):
        return text.replace("-inf", "&minus;inf").replace("inf", "&infin;")
    if not isinstance(cell, sympy.Basic):
        return text.replace(" ~ ", " &asymp; ") if isinstance(cell, mpq) else text
    if cell.has(sympy.oo, -sympy.oo):
        text = re.sub(r"\boo\b", "&infin;", text)
    text = _EXPONENT.sub(lambda power: f"<sup>{power[1] or power[2]}</sup>", text)
    return text.replace("**", "^").replace("*", "&middot;").replace("-", "&minus;")


def as_html(sheet: Sheet) -> str:
    """A figure that holds the caption and the table, with no script and no style sheet."""
    alignments = [_ALIGN[sheet.is_flush_right(index)] for index in range(len(sheet.columns))]

    def row(cells: Iterable[Settled], tag: str) -> str:
        contents = (cell_html(cell, sheet.is_preview) for cell in cells)
        pairs = zip(alignments, contents, strict=True)
        return "<tr>" + "".join(f"<{tag}{style}>{text}</{tag}>" for style, text in pairs) + "</tr>"

    lines = ['<table style="border-spacing:1.2em 0.2em;margin-left:0">']
    lines += ["<thead>", *_headings_over(sheet)]
    lines += [row((column.heading for column in sheet.columns), "th"), "</thead>"]
    split = len(sheet.rows) - sheet.totals
    lines += ["<tbody>", *(row(cells, "td") for cells in sheet.rows[:split]), "</tbody>"]
    if sheet.totals:
        lines += ["<tfoot>", *(row(cells, "td") for cells in sheet.rows[split:]), "</tfoot>"]
    # Inside the table, a caption would wrap to its width, or else stretch its columns.
    text = cell_html(sheet.caption, sheet.is_preview)
    caption = [f'<figcaption style="text-align:left">{text}</figcaption>'] if sheet.caption else []
    anchor = f' id="{sheet.label}"' if sheet.label else ""
    opening = f'<figure {NO_MATHJAX}{anchor} style="margin:0.5em 0">'
    return "\n".join([opening, *caption, *lines, "</table>", "</figure>"]) + "\n"


def _headings_over(sheet: Sheet) -> list[str]:
    if all(column.over is None for column in sheet.columns):
        return []
    cells = (
        f'<th colspan="{count}" style="text-align:center">{cell_html(Phrase(over or ""))}</th>'
        for over, count in spans(sheet.columns)
    )
    return [f"<tr>{''.join(cells)}</tr>"]


def _escape_markdown(text: str) -> str:
    return html.escape(_MARKDOWN_MARKS.sub(r"\\\g<0>", printable(text)), quote=False)


def _markdown(cell: Settled) -> str:
    if isinstance(cell, Numeral):
        return cell
    if isinstance(cell, Phrase):
        return _escape_markdown(str(cell))
    if not isinstance(cell, sympy.Basic):
        return cell_text(cell, False).replace(" ~ ", " &asymp; ")
    if all(map(is_plain_symbol, cell.atoms(sympy.Symbol))):
        latex = formula_latex(cell)
        if not re.search(r"[<>&*$]|\\\\", latex):
            return "$" + latex.replace("|", r"\vert ").strip() + "$"
    return _escape_markdown(to_text(cell))


def as_markdown(sheet: Sheet) -> str:
    """A pipe table with formulas between dollar signs, and a caption in pandoc's form."""
    header = [_escape_markdown(column.name) for column in sheet.columns]
    rule = ["---:" if sheet.is_flush_right(index) else ":---" for index in range(len(header))]
    rows = [header, rule, *(map(_markdown, row) for row in sheet.rows)]
    lines = [f"| {' | '.join(row)} |" for row in rows]
    caption = [f"Table: {_markdown(sheet.caption)}", ""] if sheet.caption else []
    return "\n".join(caption + lines) + "\n"
