"""Estimates of how wide TeX will set something, in ems of Computer Modern. They err upwards.

TeX breaks the lines. We need widths only to choose a layout: which columns go side by side, which
must wrap, and which fractions can be stacked.
"""

import re

from exactfs.render.escaping import escape

_TEXT = (
    dict.fromkeys("il.,:;!'", 0.28)
    | dict.fromkeys(" fj-", 0.34)
    | dict.fromkeys("rst()[]I", 0.395)
    | dict.fromkeys("cez", 0.445)
    | dict.fromkeys("0123456789ago/–₀₁₂₃₄₅₆₇₈₉⁰¹²³⁴⁵⁶⁷⁸⁹", 0.5)
    | dict.fromkeys("bdhknpquvxyJS", 0.556)
    | dict.fromkeys("wABCDEFGHKLNOPQRTUVXYZ", 0.785)
    | dict.fromkeys("mM%", 0.92)
)
_MATH = (
    dict.fromkeys("abcdefghijklnopqrstuvxyz", 0.58)
    | dict.fromkeys("(),[]|", 0.45)
    | dict.fromkeys(["/", r"\lambda", r"\mu", r"\beta", r"\pi", r"\rho"], 0.61)
    | dict.fromkeys(["=", "<", ">", r"\sim", r"\approx", r"\le", r"\ge"], 1.34)
    | dict.fromkeys(["+", "-", r"\times"], 1.23)
    | dict.fromkeys([" ", r"\allowbreak", r"\*", r"\text", r"\mathrm", r"\mathit"], 0)
    | dict.fromkeys([r"\left", r"\right", r"\,", r"\operatorname"], 0.2)
    | {".": 0.278, "m": 0.88, r"\cdot": 0.73}
)
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|[0-9]+|.", re.DOTALL)
_SCRIPT = 0.82


def text_width(text: str) -> float:
    """Estimate the width of `escape(text)`."""
    return sum(_TEXT.get(c) or (5.4 if "U+" in escape(c) else 1.25) for c in text)


def math_width(latex: str) -> float:
    """Estimate the width of a formula in display style."""
    if latex.replace(".", "", 1).isdigit():  # Most cells are, and a table may have a million.
        return len(latex) / 2 + (_MATH["."] - 0.5) * ("." in latex)
    tokens = iter(_TOKEN.findall(latex))

    def width_of(token: str) -> float:
        if token == "{":
            return sum(map(width_of, iter(lambda: next(tokens, "}"), "}")))
        if token in ("^", "_"):
            return _SCRIPT * width_of(next(tokens)) + 0.05
        if token in (r"\frac", r"\binom"):
            margins = 0.24 if token == r"\frac" else 1.5
            return max(width_of(next(tokens)), width_of(next(tokens))) + margins
        if token.isdigit():
            return len(token) / 2
        return _MATH.get(token, 1.8 if len(token) > 1 else 1.0)

    return sum(map(width_of, tokens))
