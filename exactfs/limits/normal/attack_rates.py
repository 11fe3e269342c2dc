"""The table of the fractions that a major outbreak infects, by group or by type."""

from collections.abc import Callable, Sequence

from exactfs.arithmetic.values import Value
from exactfs.models.model import Model
from exactfs.render.cells import Caption, Column, Style, sentences
from exactfs.render.table import Table
from exactfs.results import captions
from exactfs.results.result import TableOptions, captioned, digits_to_prove

Fractions = Callable[[int | None], tuple[Sequence[Value], Value]]
"""From a number of digits to the fraction for each group or type, and that of all."""


def attack_rate_table(
    model: Model, fractions: Fractions, has_symbols: bool, options: TableOptions
) -> Table:
    """Lay out a row for each group or type, and one for the total."""
    population = model.population
    shown = digits_to_prove(options)
    if options.get("places") is None and not has_symbols:
        options = {**options, "digits": shown}
    # The cases are rounded to whole people, which may take more digits than the rates show.
    proven = max(shown, len(str(population.total)) + 2)
    each, total = fractions(None if has_symbols else proven)
    names = population.labels or tuple(str(j + 1) for j in range(population.kinds))
    sizes = population.sizes if population.has_groups else population.sizes * population.kinds
    entries = list(zip(names, sizes, each, strict=True)) if population.is_joint else []
    entries.append(("total", population.total, total))
    columns: list[str | Column]
    rows: list[tuple[object, ...]]
    if population.total.free_symbols:
        columns = [population.counted_by, "attack rate"]
        rows = [(name, rate) for name, _, rate in entries]
    else:
        cases = Column("cases", style=None if has_symbols else Style(places=0))
        columns = [population.counted_by, "susceptibles", "attack rate", cases]
        rows = [(name, int(size), rate, rate * int(size)) for name, size, rate in entries]
    about, conventions = captions.described([model])
    note = sentences(
        "These are limits for a large population, and leave out the initial infectives.",
        f"Scaling: {model.scaling}.",
        conventions,
    )
    caption = Caption("Attack rates in a major outbreak", about, ".", note=note)
    return Table(columns, rows, totals=int(population.is_joint), **captioned(options, caption))
