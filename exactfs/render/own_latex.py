"""The user's own LaTeX, and the nearest that other media come to it."""

import re
import unicodedata
from collections import deque
from dataclasses import dataclass

from exactfs.arithmetic.inputs import refusal
from exactfs.render.media import TEXT, Medium
from exactfs.render.signs import ACCENTS, COMMANDS, GREEK

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|---?|``|''|\s+|.", re.DOTALL)
_DEEPEST = 50

_WORDS = (
    {f"\\{name}": sign for sign, name in COMMANDS.items()}
    | {f"\\{name}": letter for name, letter in GREEK.items()}
    | {r"\leq": "≤", r"\geq": "≥", r"\neq": "≠", r"\rightarrow": "→", r"\mid": "|", r"\sum": "∑"}
    | {r"\prod": "∏", r"\int": "∫", r"\ast": "*", r"\prime": "′", r"\ss": "ß", r"\o": "ø"}
    | {"--": "–", "---": "—", "``": "“", "''": "”", r"\i": "i", r"\textbackslash": "\\"}
    | dict.fromkeys([r"\dots", r"\ldots", r"\cdots"], "…")
    | dict.fromkeys(["~", r"\ ", r"\,", r"\;", r"\:", r"\\", r"\quad", r"\qquad"], " ")
    | dict.fromkeys([r"\!", r"\-", r"\/", r"\@"], "")
)
_ACCENTS = {f"\\{command}": mark for mark, command in ACCENTS.items()} | {
    r"\hat": "\u0302",
    r"\widehat": "\u0302",
    r"\tilde": "\u0303",
    r"\bar": "\u0304",
    r"\overline": "\u0304",
}
_IS_BOLD = {r"\emph": False, r"\textit": False, r"\textbf": True, r"\mathbf": True}
_FONT = re.compile(r"\\(text(..)?|math[a-z]+|operatorname|mbox|ensuremath|boldsymbol|url)")
_REFERENCE = re.compile(r"\\([a-z]*cite[a-z]*|[a-zC]*ref)")
_LAYOUT = re.compile(
    r"\\(left|right|[bB]igg?[lr]?|[a-z]+(style|series|shape|family|size)|small|large|tiny"
    r"|bf|it|em|rm|protect|centering|allowbreak|newline)"
)


@dataclass(frozen=True, repr=False)
class Latex:
    r"""Your own LaTeX, for a caption, a note, a heading, a cell or a label.

    LaTeX output holds it as you wrote it. Markdown and plots keep the mathematics between its
    dollar signs. HTML and plain text get the nearest letters and signs, and `\cite{key}` becomes
    [key]. A plain string is always text, whatever it holds.

    Args:
        source: LaTeX in text mode, so that mathematics stands between dollar signs.

    Raises:
        InputError: If its braces or dollar signs do not pair up, or it holds a comment.

    >>> print(fs.Latex(r"$R_0 \le \lambda^2$, after \cite{bailey}"))
    R₀ ≤ λ², after [bailey]
    """

    source: str

    def __post_init__(self) -> None:
        if not isinstance(self.source, str):
            raise refusal("source", self.source, 'give a string, as in Latex(r"$R_0$")')
        if fault := _fault(self.source):
            raise refusal("source", self.source, fault)

    def __str__(self) -> str:
        return transcribe(self.source, TEXT)

    def __repr__(self) -> str:
        return f"Latex({self.source!r})"


def _fault(source: str) -> str | None:
    """Find what would derail LaTeX far from its cause."""
    tokens, depth = _TOKEN.findall(source), 0
    if re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f]|\t(ext|heta|au|imes)|\r(ho|ef|ight)", source):
        return 'Python has read a backslash as its own; put r before the quote, as in r"$\\beta$"'
    for token in tokens:
        depth += (token == "{") - (token == "}")
        if not 0 <= depth <= _DEEPEST:
            break
    if depth:
        return "its braces are nested too deeply" if depth > _DEEPEST else "its braces must pair up"
    if tokens.count("$") % 2:
        return r"its dollar signs must pair up; write \$ for the sign itself"
    if "%" in tokens:
        return r"% would start a comment; write \% for the sign itself"
    return "it ends in a backslash" if tokens[-1:] == ["\\"] else None


def transcribe(source: str, medium: Medium, is_math: bool = False) -> str:
    """Write LaTeX in another medium. An unknown command shows as its name."""
    return _Reader(medium, deque(_TOKEN.findall(source)), is_math).read()


@dataclass
class _Reader:
    medium: Medium
    tokens: deque[str]
    is_math: bool

    def read(self) -> str:
        written = []
        while self.tokens:
            written.append(self._write(self.tokens.popleft()))
        return re.sub(" +", " ", "".join(written))

    def _until(self, closing: str) -> str:
        taken, depth = [], 0
        while self.tokens and ((token := self.tokens.popleft()) != closing or depth):
            depth += (token == "{") - (token == "}")
            taken.append(token)
        return "".join(taken)

    def _argument(self) -> str:
        while self.tokens and self.tokens[0].isspace():
            self.tokens.popleft()
        token = self.tokens.popleft() if self.tokens else ""
        return self._until("}") if token == "{" else token

    def _inner(self, source: str) -> str:
        return transcribe(source, self.medium, self.is_math)

    def _is_at_a_factor(self) -> bool:
        token = next((token for token in self.tokens if not token.isspace()), "")
        return token[1:] in (*GREEK, "left", "sqrt", "frac") or bool(
            re.match(r"[^\W_]|[(^]", token)
        )

    def _operand(self) -> str:
        source = self._argument()
        is_one_piece = re.fullmatch(r"[0-9.]+|\\?[A-Za-z](_\w)?|\\[A-Za-z]+", source.strip())
        return self._inner(source) if is_one_piece else f"({self._inner(source)})"

    def _write(self, token: str) -> str:
        medium = self.medium
        if token in ("$", r"\("):
            latex = self._until(r"\)" if token == r"\(" else token)
            return medium.math(latex) or transcribe(latex, medium, True).strip()
        if token == "{":
            return self._inner(self._until("}"))
        if self.is_math and token in "^_":
            return medium.script(self._inner(self._argument()).strip(), token == "^")
        if self.is_math and token == "-":
            return medium.minus
        if token[1:] in GREEK and self._is_at_a_factor() and self.tokens[0].isspace():
            self.tokens.popleft()  # This space only ends the command.
        if token in _WORDS:
            return medium.text(_WORDS[token])
        return self._command(token) if token[0] == "\\" else medium.text(token)

    def _command(self, command: str) -> str:
        medium = self.medium
        if command in _ACCENTS:
            letter = transcribe(self._argument(), TEXT)
            return medium.text(unicodedata.normalize("NFC", letter + _ACCENTS[command]))
        if command in _IS_BOLD:
            return medium.emphasis(self._inner(self._argument()), _IS_BOLD[command])
        if command in (r"\frac", r"\tfrac", r"\dfrac"):
            quotient = f"{self._operand()}/{self._operand()}"
            is_factor = self._is_at_a_factor()
            return f"({quotient})" if is_factor else quotient
        if command == r"\sqrt":
            return medium.text("√") + self._operand()
        if command == r"\binom":
            return f"C({self._inner(self._argument())}, {self._inner(self._argument())})"
        if _REFERENCE.fullmatch(command):
            places = []
            while self.tokens and self.tokens[0] in "[*":
                places += [self._until("]")] if self.tokens.popleft() == "[" else []
            remarks = "".join(f", {self._inner(place)}" for place in places if place)
            return medium.text(f"[{self._argument()}") + remarks + medium.text("]")
        if command in (r"\label", r"\textcolor", r"\hspace", r"\phantom"):
            self._argument()
            return ""
        if _LAYOUT.fullmatch(command):
            return ""
        if _FONT.fullmatch(command):
            is_math = command == r"\ensuremath" or (self.is_math and "text" not in command)
            return transcribe(self._argument(), medium, is_math)
        has_argument = command[1:].isalpha() and self.tokens and self.tokens[0] == "{"
        return medium.text(command[1:]) + (" " if has_argument else "")
