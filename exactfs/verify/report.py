"""A claim, and the report of its check."""

import json
import textwrap
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, cast, get_args

from exactfs.annotations import Parameter
from exactfs.arithmetic.enclosure import Enclosure
from exactfs.arithmetic.text import to_text
from exactfs.arithmetic.values import Value
from exactfs.epidemic import Epidemic
from exactfs.errors import LimitWarning, PrecisionError, TooLargeError
from exactfs.render.cells import Math, Phrase
from exactfs.render.markup import NO_MATHJAX, cell_html, escape_html
from exactfs.render.plain import LINE, cell_text
from exactfs.render.table import Table
from exactfs.render.tex import escape, formula_latex
from exactfs.verify.claims import short_text
from exactfs.verify.time_limit import read_seconds, within

Verdict = Literal["proved", "refuted", "supported", "unsupported", "undecided"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
DEFAULT_SECONDS = 60

_SHOWN_DIGITS, _SHOWN_ENTRIES = 12, 16
_INDENT = 10
_NO_WITNESS = cast(Mapping[str, Value], None)


@dataclass(frozen=True, repr=False, eq=False)
class Report:
    """What a check of `fs.verify` found.

    "proved" and "refuted" rest on exact or symbolic computation, or on disjoint enclosures.
    "supported" and "unsupported" rest on certified errors at growing sizes, and prove nothing.
    "undecided" means that the computation could not tell.

    >>> report = fs.verify.entries("psi-equation")[0].run()
    >>> report.verdict, report.witness is None
    ('refuted', False)
    """

    title: str
    """The result that was checked, and its source."""
    statement: Phrase
    """The claim. `str` gives it as plain text."""
    model: Epidemic | None
    """The `Epidemic`, or None if the claim is about none."""
    verdict: Verdict
    shown: str
    """What exactly was shown or, if nothing was, why."""
    table: Table
    evidence: Mapping[str, Value] = field(default_factory=dict)
    """The values behind the verdict, by name."""
    # It is not typed as optional, so that those who have seen the verdict need no second test.
    witness: Mapping[str, Value] = _NO_WITNESS
    """Where a refuted claim fails, and its two sides there. For any other verdict it is None."""

    def __post_init__(self) -> None:
        if self.verdict not in VERDICTS or (self.verdict == "refuted") != bool(self.witness):
            raise ValueError(f"the verdict {self.verdict!r} does not go with {self.witness = }")

    @property
    def claim(self) -> str:
        """The claim in LaTeX, without dollar signs."""
        return " ".join(map(_part_latex, self.statement.parts))

    def to_dict(self) -> dict[str, object]:
        """Give the whole report as plain values.

        Returns:
            A dict for `json.dumps`. Numbers other than counts become text.

        >>> report = fs.verify.entries("psi-equation")[0].run()
        >>> report.to_dict()["verdict"]
        'refuted'
        """
        return {
            "title": self.title,
            "claim": self.claim,
            "statement": str(self.statement),
            "model": None if self.model is None else repr(self.model),
            "verdict": self.verdict,
            "shown": self.shown,
            "witness": _plain(self.witness),
            "evidence": _plain(self.evidence),
            "table": json.loads(self.table.render("json")),
        }

    def __bool__(self) -> bool:
        # Otherwise `assert report` would pass on a refutation.
        return self.verdict in ("proved", "supported")

    def _entries(self) -> list[tuple[str, list[Phrase]]]:
        entries = [
            ("Model", [] if self.model is None else [Phrase(repr(self.model))]),
            ("Shown", [Phrase(self.shown)]),
            ("Witness", _named(self.witness or {})),
            ("Evidence", _named(self.evidence)),
        ]
        return [(label, lines) for label, lines in entries if lines]

    def __str__(self) -> str:
        lines = [f"{self.title}: {self.verdict.upper()}", ""]
        for label, phrases in [("Claim", [self.statement]), *self._entries()]:
            wrapped = [line for phrase in phrases for line in _wrapped(phrase)]
            lines += [f"{label * (i == 0):{_INDENT}}{line}" for i, line in enumerate(wrapped)]
        return "\n".join([*lines, "", repr(self.table)] if self.table.rows else lines)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        entries = "".join(
            f"<dt><b>{label}</b></dt><dd>{'<br>'.join(cell_html(x, True) for x in phrases)}</dd>"
            for label, phrases in self._entries()
        )
        return (
            f"<div>\n<p {NO_MATHJAX}>{escape_html(self.title)}: <b>{self.verdict}</b></p>\n"
            f'<p class="mathjax_process">\\[{escape_html(self.claim)}\\]</p>\n'
            f"<dl {NO_MATHJAX}>{entries}</dl>\n"
            f"{self.table._repr_html_() if self.table.rows else ''}</div>\n"
        )


@dataclass(frozen=True)
class Claim:
    """What a check puts to the test. Its fields are those of `Report`."""

    title: str
    statement: Phrase
    model: Epidemic | None = None

    @property
    def scaling(self) -> dict[str, object]:
        """How the model grows, as evidence."""
        return {} if self.model is None else {"scaling": self.model.scaling}

    def report(
        self,
        verdict: Verdict,
        shown: str,
        table: Table | None = None,
        evidence: Mapping[str, object] | None = None,
        witness: Mapping[str, object] | None = None,
    ) -> Report:
        table = Table(["n", "error", "order"], []) if table is None else table
        table = table.replace(complement="")  # Here q is the escape function, and never 1 − p.
        about = self.title, self.statement, self.model
        return Report(*about, verdict, shown, table, evidence or {}, witness or _NO_WITNESS)

    def settle(self, work: Callable[[], Report], seconds: Parameter = DEFAULT_SECONDS) -> Report:
        """The report of `work`, or "undecided" if it runs out of time, room or precision."""
        limit = read_seconds(seconds)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter(
                    "ignore", LimitWarning
                )  # It is about one n, and n varies here.
                return within(limit, work, "Checking, in seconds")
        except (TooLargeError, PrecisionError) as error:
            return self.report("undecided", f"Nothing was shown: {error}.")


def _part_latex(part: object) -> str:
    if isinstance(part, Math):
        return part.latex
    return rf"\text{{{escape(part)}}}" if isinstance(part, str) else formula_latex(part)


def _named(values: Mapping[str, object]) -> list[Phrase]:
    return [Phrase(name, ": ", _phrase(value)) for name, value in values.items()]


def _phrase(value: object) -> Phrase:
    if isinstance(value, tuple) and len(value) > _SHOWN_ENTRIES:
        return _phrase((*value[: _SHOWN_ENTRIES - 2], "...", value[-1]))
    if isinstance(value, Enclosure):
        return Phrase(short_text(value))
    if isinstance(value, float):
        return Phrase(f"{value:.{_SHOWN_DIGITS}g}")
    if isinstance(value, (tuple, list)):
        return Phrase("(", Phrase.joined(", ", map(_phrase, value)), ")")
    return Phrase(value)


def _wrapped(phrase: Phrase) -> list[str]:
    return textwrap.wrap(cell_text(phrase, True), LINE - _INDENT, break_on_hyphens=False)


def _plain(value: object) -> object:
    if value is None or isinstance(value, (str, bool)):
        return value
    if isinstance(value, Mapping):
        return {str(name): _plain(entry) for name, entry in value.items()}
    if isinstance(value, (tuple, list)):
        return list(map(_plain, value))
    # A reader of JSON would round any longer number to a double.
    return value if type(value) is int and abs(value) < 2**53 else to_text(value)
