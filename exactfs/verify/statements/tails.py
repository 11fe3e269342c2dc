"""The tails P(T ≥ t) of a model's total final size, for statements about all its parameters."""

from functools import cached_property

import sympy

from exactfs.analysis.decide import point_text
from exactfs.analysis.ranges import Box, Point, read_over
from exactfs.arithmetic.convert import as_sympy
from exactfs.arithmetic.values import Value
from exactfs.epidemic import Epidemic
from exactfs.errors import InputError, PrecisionError
from exactfs.render.cells import Math
from exactfs.results import Distribution
from exactfs.verify.claims import require_size
from exactfs.verify.conditions import conditions, model_at
from exactfs.verify.statements.findings import sign_decision

TAIL = Math("P(T ≥ t)", r"\mathrm{P}(T \ge t)")


class Tails:
    """The tails of one model. Each kind of its law is computed when it is first needed."""

    def __init__(self, model: Epidemic) -> None:
        require_size(model)
        self.model, self.size = model, int(model.population.total)
        # Many tails fail at the same point, and one law there serves them all.
        self._at_points: dict[frozenset[tuple[sympy.Symbol, sympy.Expr]], Tails] = {}

    @cached_property
    def _exact(self) -> Distribution:
        return self.model.final_size().total()

    @cached_property
    def certified(self) -> Distribution:
        return self.model.final_size(digits=30).total()

    def formula(self, t: int) -> sympy.Expr:
        """P(T ≥ t), exactly."""
        return as_sympy(self._exact.ccdf(t - 1))

    def at(self, point: Point, t: int) -> Value:
        """P(T ≥ t) at a point, from the model that is built there and not from `formula`."""
        values = {symbol: as_sympy(value) for symbol, value in point.items()}
        if (key := frozenset(values.items())) not in self._at_points:
            if (model := model_at(self.model, values)) is None:
                raise PrecisionError(f"there is no model at {point_text(point)}")
            self._at_points[key] = Tails(model)
        return self._at_points[key].formula(t)

    def require_inside(self, box: Box) -> None:
        """Refuse ranges that leave the model."""
        for condition in conditions(self.model):
            try:
                found = sign_decision(condition.formula, box, condition.is_strict)
            except PrecisionError:
                continue  # A proof over too wide a range stands, and `at` tests any witness.
            if found.witness is not None:
                raise InputError(
                    f"the range leaves the model, which needs {condition} because "
                    f"{condition.reason}: narrow the range"
                )


def read_model_ranges(over: object, *models: Epidemic) -> Box:
    """A range for each symbol of some models. A number of initial infectives is whole."""
    counts = {x for model in models for m in model.population.initial for x in m.free_symbols}
    return read_over(over, {symbol for model in models for symbol in model.free_symbols}, counts)


def final_size_words(*models: Epidemic) -> str:
    """What T is, and for which sizes."""
    total = "total " * any(model.population.kinds > 1 for model in models)
    sizes = " and ".join(dict.fromkeys(str(model.population.total) for model in models))
    return f"the {total}final size T among {sizes} susceptibles"
