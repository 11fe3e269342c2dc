"""The letters, signs and accents that both Unicode and LaTeX have."""

_GREEK_NAMES = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma "
    "tau upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK_NAMES.split(), strict=True))

GREEK = {name: letter for letter, name in _GREEK.items()} | {
    "epsilon": "ε",
    "phi": "φ",
    "vartheta": "ϑ",
    "varrho": "ϱ",
}
"""The letter for each name that is a command of LaTeX."""

COMMANDS = (
    _GREEK
    | {"≤": "le", "≥": "ge", "≠": "ne", "≈": "approx", "±": "pm", "×": "times", "·": "cdot"}
    | {"→": "to", "∞": "infty", "√": "surd", "∈": "in", "∑": "Sigma", "∂": "partial", "µ": "mu"}
    | {"∼": "sim", "ℓ": "ell", "∏": "Pi", "∝": "propto", "†": "dagger"}
)
"""The command that sets each sign in mathematics."""

RAISED = dict(zip("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹", strict=True))
LOWERED = dict(zip("0123456789", "₀₁₂₃₄₅₆₇₈₉", strict=True))

ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
"""The command for each accent that LaTeX's default fonts can put on any letter."""
