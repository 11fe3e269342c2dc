"""How a model shows itself in a notebook."""

import sympy

from exactfs.models.model import Model
from exactfs.render.cells import Caption, Phrase
from exactfs.render.parameters import argument_name, notation
from exactfs.render.table import Table
from exactfs.results.captions import conventions


def _named(model: Model, keyword: str) -> Phrase:
    """Give a keyword, with the letter that the note has for it."""
    letter = Phrase(argument_name(keyword, model.arguments))
    return Phrase(keyword) if str(letter) == keyword else Phrase(keyword, ", ", letter)


def model_html(model: Model) -> str:
    """Show the arguments, the escape function and the conventions. Nothing is solved."""
    rows = [(_named(model, name), notation(value)) for name, value in model.arguments.items()]
    if model.rule.has_q and "q" not in model.arguments:
        k = Phrase.joined(", ", model.k if isinstance(model.k, tuple) else [model.k])
        for j, q in enumerate(model.evaluator.formulas):
            kind = Phrase(" of ", model.population.name_of(j)) if model.population.is_joint else ""
            shown = "a sum over the number of contacts; see .q" if q.has(sympy.Sum) else q
            rows.append((Phrase("q(", k, ")", kind), Phrase(shown)))
    caption = Caption(f"The {model.title}.", note=conventions([model], model.arguments))
    return Table(["quantity", "value"], rows, caption, complement="")._repr_html_()
