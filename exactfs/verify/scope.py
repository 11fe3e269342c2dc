"""The words by which a statement names the sizes and the values of symbols that it covers."""

import sympy

from exactfs import symbols
from exactfs.epidemic import Epidemic
from exactfs.render.cells import Math, Phrase
from exactfs.verify.judging.region import Region
from exactfs.verify.report import Claim


def claim_about(model: Epidemic, title: str, statement: Phrase, *scope: Phrase | str) -> Claim:
    """Make a claim whose statement ends with its scope, and then with its symbols' range."""
    region = Region(model)
    every = [Phrase("every function ", function) for function in region.functions]
    parts = [part for part in (*scope, region.words, *every) if part]
    ending = Phrase.joined(" and ", filter(None, [Phrase.joined(", ", parts[:-1]), *parts[-1:]]))
    return Claim(title, Phrase(statement, ", for " * bool(parts), ending), model)


def setting(name: str, value: object) -> Phrase:
    """Write "m = 2", or "every m" where the value is a symbol."""
    formula = sympy.Tuple(*value) if isinstance(value, tuple) else sympy.S(value, strict=True)
    if not formula.free_symbols or (name != "n" and formula.has(symbols.n)):
        return Phrase(Math.of(f"{name} ="), " ", formula)
    every = [Phrase("large " * (x == symbols.n), x) for x in sorted(formula.free_symbols, key=str)]
    given = "" if formula.is_Symbol else Phrase(Math.of(f"{name} ="), " ", formula, " with ")
    return Phrase(given, "every ", Phrase.joined(" and ", every))


def population_of(model: Epidemic) -> tuple[Phrase, Phrase]:
    """Name the n and the m of one population."""
    return setting("n", model.n), setting("m", model.m)


def cases_text(count: int) -> str:
    return f"at most {count} case{'s' * (count != 1)}"
