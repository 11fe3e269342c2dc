"""HTML and Markdown, in which a label can never become a tag, a link or mathematics."""

from collections.abc import Iterable

from exactfs.progress import track
from exactfs.render.cells import Phrase
from exactfs.render.media import HTML, MARKDOWN
from exactfs.render.sheet import Sheet, spans
from exactfs.render.writing import cell_html as cell_html
from exactfs.render.writing import write

# These classes keep MathJax, old and new, away from dollar signs in labels.
NO_MATHJAX = 'class="tex2jax_ignore mathjax_ignore"'
_ALIGN = {True: ' style="text-align:right"', False: ' style="text-align:left"'}

escape_html = HTML.text


def as_html(sheet: Sheet) -> str:
    """Write a figure with the caption, the table and the note. It needs no script or style."""
    indices = range(len(sheet.columns))
    are_right = [sheet.is_flush_right(index) for index in indices]
    paddings = [[""] * len(sheet.rows) if are_right[j] else sheet.padding(j) for j in indices]

    def row(contents: Iterable[str], tag: str) -> str:
        pairs = zip(are_right, contents, strict=True)
        return "<tr>" + "".join(f"<{tag}{_ALIGN[x]}>{text}</{tag}>" for x, text in pairs) + "</tr>"

    # A figure space is as wide as a digit.
    rows = [
        row(
            (
                "&#8199;" * len(padding[i]) + write(cell, HTML, sheet.is_preview, sheet.letters)
                for cell, padding in zip(cells, paddings, strict=True)
            ),
            "td",
        )
        for i, cells in enumerate(track(sheet.rows, "table"))
    ]
    lines = ['<table style="border-spacing:1.2em 0.2em;margin-left:0">']
    lines += ["<thead>", *_headings_over(sheet)]
    lines += [row((cell_html(column.heading) for column in sheet.columns), "th"), "</thead>"]
    split = len(rows) - sheet.totals
    lines += ["<tbody>", *rows[:split], "</tbody>"]
    if sheet.totals:
        lines += ["<tfoot>", *rows[split:], "</tfoot>"]
    # Inside the table, a caption would wrap to its width, or else stretch its columns.
    caption, note = (cell_html(text, sheet.is_preview) for text in (sheet.caption, sheet.note))
    above = [f'<figcaption style="text-align:left">{caption}</figcaption>'] * bool(caption)
    below = [f"<small>{note}</small>"] * bool(note)
    anchor = f' id="{sheet.label}"' if sheet.label else ""
    opening = f'<figure {NO_MATHJAX}{anchor} style="margin:0.5em 0">'
    return "\n".join([opening, *above, *lines, "</table>", *below, "</figure>"]) + "\n"


def _headings_over(sheet: Sheet) -> list[str]:
    if all(column.over is None for column in sheet.columns):
        return []
    cells = (
        f'<th colspan="{count}" style="text-align:center">{cell_html(Phrase(over or ""))}</th>'
        for over, count in spans(sheet.columns)
    )
    return [f"<tr>{''.join(cells)}</tr>"]


def as_markdown(sheet: Sheet) -> str:
    """Write a pipe table with formulas between dollar signs, and a caption in pandoc's form."""
    header = [write(column.in_one_line, MARKDOWN) for column in sheet.columns]
    rule = ["---:" if sheet.is_flush_right(index) else ":---" for index in range(len(header))]
    body = (
        [write(x, MARKDOWN, letters=sheet.letters) for x in row]
        for row in track(sheet.rows, "table")
    )
    table = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *body))
    caption, note = (write(text, MARKDOWN).strip() for text in (sheet.caption, sheet.note))
    blocks = [caption and f"Table: {caption}", table, note and f"Note: {note}"]
    return "\n\n".join(filter(None, blocks)) + "\n"
