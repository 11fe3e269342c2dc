"""How a model shows itself in a notebook."""

import sympy

from exactfs.models.model import Model
from exactfs.render.cells import Phrase
from exactfs.render.parameters import argument_phrase
from exactfs.render.table import Table
from exactfs.results.captions import conventions


def model_html(model: Model) -> str:
    """Show the arguments, the escape function and the conventions. Nothing is solved."""
    rows = [(Phrase(name), argument_phrase(value)) for name, value in model.arguments.items()]
    if model.rule.has_q and "q" not in model.arguments:
        k = Phrase.joined(", ", model.k if isinstance(model.k, tuple) else [model.k])
        for j, q in enumerate(model.evaluator.formulas):
            kind = f" of {model.population.counted_by} {j + 1}" * model.population.is_joint
            shown = "a sum over the number of contacts; see .q" if q.has(sympy.Sum) else q
            rows.append((Phrase("q(", k, ")", kind), Phrase(shown)))
    caption = Phrase(f"The {model.title}. ", conventions(model))
    return Table(["quantity", "value"], rows, caption)._repr_html_()
