"""How a model shows itself in a notebook."""

from typing import Any

import sympy

from exactfs.render.cells import Phrase
from exactfs.render.parameters import argument_phrase
from exactfs.render.table import Table
from exactfs.results.captions import conventions, kind_of_count, model_title


def model_html(model: Any) -> str:
    """The arguments, the escape function and the conventions. Nothing is solved."""
    rows = [(name, argument_phrase(value)) for name, value in model.arguments.items()]
    if "q" not in model.arguments:
        k = Phrase.joined(", ", model.k if isinstance(model.k, tuple) else [model.k])
        for j, q in enumerate(model.evaluator.formulas):
            kind = f" of {kind_of_count(model)} {j + 1}" * model.population.is_joint
            shown = "a sum over the number of contacts; see .q" if q.has(sympy.Sum) else q
            rows.append((Phrase("q(", k, ")", kind), Phrase(shown)))
    title = model_title(model)
    caption = Phrase(f"The {title}. ", conventions(model))
    return Table(["quantity", "value"], rows, caption)._repr_html_()
