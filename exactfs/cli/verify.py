"""`exactfs verify`: run the catalogue of checks."""

import json
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from exactfs.cli.exit_codes import CHECK_FAILED, note
from exactfs.cli.output import chosen_format, emit, output_options
from exactfs.errors import ExactFSError
from exactfs.progress import track

if TYPE_CHECKING:
    from exactfs.verify import Entry, Report

    Result = tuple[Entry, Report]


@click.command()
@click.argument("names", nargs=-1, metavar="[NAME]...")
@click.option("--list", "only_list", is_flag=True, help="List the checks, and run none.")
@click.option(
    "--details/--brief",
    default=None,
    help="In text, print whole reports or one line each. Whole for one or two checks by default.",
)
@output_options
def verify(
    names: tuple[str, ...],
    only_list: bool,
    details: bool | None,
    format: str | None,
    output: Path | None,
) -> None:
    """Check the identities and limit theorems of the papers, and catch their misprints.

    With no NAME it runs the whole catalogue. The first or last words of a name select all the
    checks that share them. Each verdict is computed, then compared with the one expected: a
    statement as printed should be refuted. Each line ends with the statement that was checked,
    which names the sizes and the values that it covers. The exit code is 1 if any check ends
    otherwise than expected.

    \b
    Examples:
      exactfs verify
      exactfs verify --list
      exactfs verify psi-equation
      exactfs verify printed --format json
    """
    from exactfs.verify import entries

    chosen, form = entries(*names), chosen_format(format, output)
    if only_list:
        emit(_listing(chosen, form), output)
        return
    is_whole = len(chosen) <= 2 if details is None else details
    is_live, results = form == "text" and output is None, []
    for index, entry in enumerate(chosen if is_live else track(chosen, "Checking")):
        results.append((entry, _run(entry)))
        if is_live:
            emit(_text(results[-1], index, chosen, is_whole), None)
    if not is_live:
        emit(_rendered(results, form, is_whole), output)
    surprises = [entry.name for entry, report in results if report.verdict != entry.expected]
    if surprises:
        note(f"{len(surprises)} of {len(results)} did not end as expected: {', '.join(surprises)}")
        sys.exit(CHECK_FAILED)
    if form == "text":
        note(f"{len(results)} of {len(results)} ended as expected.")


def _run(entry: "Entry") -> "Report":
    """An error here is no fault of the user's input, and must not stop the other checks."""
    from exactfs.render.cells import Phrase
    from exactfs.verify.report import Claim

    try:
        return entry.run()
    except ExactFSError as error:
        return Claim(entry.about, Phrase(entry.name)).report("undecided", f"It failed: {error}.")


def _text(result: "Result", index: int, chosen: Sequence["Entry"], is_whole: bool) -> str:
    entry, report = result
    count, width = str(len(chosen)), max(len(each.name) for each in chosen)
    line = f"[{index + 1:{len(count)}}/{count}] {entry.name:{width}}  {report.verdict}"
    if report.verdict != entry.expected:
        line += f", BUT EXPECTED {entry.expected}"
    if is_whole or report.verdict != entry.expected:
        return f"{line}\n\n{report}\n\n"
    return f"{line}{' ' * (len('unsupported') - len(report.verdict))}{report.statement}"


def _rendered(results: Sequence["Result"], form: str, is_whole: bool) -> str:
    if form == "text":
        chosen = [entry for entry, _ in results]
        return "\n".join(_text(each, i, chosen, is_whole) for i, each in enumerate(results))
    if form == "json":
        return _json({**_fields(entry), **report.to_dict()} for entry, report in results)
    rows = [(entry.name, report.verdict, entry.expected, entry.about) for entry, report in results]
    return _table(["name", "verdict", "expected", "about"], rows, form)


def _listing(chosen: Sequence["Entry"], form: str) -> str:
    if form == "json":
        return _json(map(_fields, chosen))
    if form == "text":
        width = max(len(entry.name) for entry in chosen)
        return "\n".join(f"{entry.name:{width}}  {entry.about}" for entry in chosen)
    return _table(["name", "expected", "about"], [tuple(_fields(x).values()) for x in chosen], form)


def _fields(entry: "Entry") -> dict[str, str]:
    return {"name": entry.name, "expected": entry.expected, "about": entry.about}


def _json(objects: Iterable[object]) -> str:
    return json.dumps(list(objects), indent=2, ensure_ascii=False)


def _table(columns: Sequence[str], rows: Sequence[tuple[str, ...]], form: str) -> str:
    from exactfs.render.table import Table

    return Table(columns, rows).render(form)
