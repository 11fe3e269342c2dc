"""The sizes at which a check looks at a model as it grows."""

import math
from collections.abc import Iterable, Sequence

import sympy

from exactfs import symbols
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.inputs import as_list, read_count, refusal
from exactfs.arithmetic.proven import floor
from exactfs.epidemic import Epidemic
from exactfs.errors import InputError

# The defaults stay within this many values of q, and use the largest few sizes that do.
_USUAL_POINTS, _USUAL_SIZE, _USUAL_COUNT = 5000, 512, 7
_FEWEST = 4
_LARGEST_STEP = 12
_LAST_START = 4096


def read_sizes(value: object, name: str = "sizes") -> tuple[int, ...]:
    """The sizes of a check, in increasing order."""
    entries = as_list(value)
    if not entries:
        raise refusal(name, value, "list some growing sizes, such as (100, 200, 400, 800)")
    return tuple(sorted({read_count(entry, name, least=1) for entry in entries}))


def whole_step(model: Epidemic) -> int:
    """The least N whose multiples split into whole groups, and give a whole m if that grows."""
    population = model.population
    counts = (m for m in population.infectives_in_n if m.is_polynomial(symbols.n))
    numbers = sympy.Tuple(*population.sizes_in_n, *counts).atoms(sympy.Rational)
    return math.lcm(*(number.q for number in numbers))


def whole_sizes(model: Epidemic, sizes: Iterable[int]) -> tuple[int, ...]:
    """Each size, rounded up to one that splits into whole groups."""
    step = whole_step(model)
    return tuple(sorted({-(-size // step) * step for size in sizes}))


def at_sizes(model: Epidemic, sizes: object, least: int = 2) -> dict[int, Epidemic]:
    """The model, scaled as for the limits, at each total size N.

    By default the sizes double, from the first at which the model is valid and no group that
    grows has fewer than `least` members.
    """
    if sizes is not None:
        return {size: at_size(model, size) for size in read_sizes(sizes)}
    size, models = _first_size(model, least), dict[int, Epidemic]()
    fewest = _FEWEST - (len(model.population.sizes) > 2)
    while len(models) < fewest or _is_cheap(model, size):
        models[size] = at_size(model, size)
        size *= 2
    return dict(list(models.items())[-_USUAL_COUNT:])


def reference(model: Epidemic, sized: Epidemic) -> Epidemic:
    """The model whose limit `sized` is held against: `sized` itself, if its groups were rounded.

    Its shares tend to the model's, but so unevenly that their error would hide all the rest.
    """
    total = sized.population.total
    exact = tuple(size.subs(symbols.n, total) for size in model.population.sizes_in_n)
    return model if exact == sized.population.sizes else sized


def rounding_note(model: Epidemic, models: Iterable[Epidemic]) -> str:
    """A sentence for a caption, if `reference` is ever not the model."""
    is_rounded = any(reference(model, sized) is not model for sized in models)
    return "Groups are rounded to whole sizes, and the limit has their shares." * is_rounded


def require_few_points(degrees: Sequence[int]) -> None:
    """Refuse a grid that would take minutes, or all the memory."""
    Cap.CHECKED_POINTS.require(math.prod(degree + 1 for degree in degrees), "smaller sizes=")


def _shared_out(model: Epidemic, total: int) -> list[int]:
    """The sizes of the groups, rounded where their shares do not divide the total."""
    exact = [size.subs(symbols.n, total) for size in model.population.sizes_in_n]
    sizes = [floor(size + sympy.S.Half) for size in exact]
    sizes[sizes.index(max(sizes))] += total - sum(sizes)
    return sizes


def at_size(model: Epidemic, total: int) -> Epidemic:
    """The model, scaled as for the limits, at one total size."""
    return model.rescale(_shared_out(model, total) if model.population.has_groups else total)


def _first_size(model: Epidemic, least: int) -> int:
    shapes = model.population.sizes_in_n
    step = whole_step(model)
    size = step if step <= _LARGEST_STEP else len(shapes)
    while size < _LAST_START:
        pairs = zip(_shared_out(model, size), shapes, strict=True)
        if all(count >= least for count, shape in pairs if shape.has(symbols.n)):
            try:
                at_size(model, size)
                break
            except InputError:
                pass  # A parameter such as p = 5/n needs a larger n.
        size *= 2
    return size


def _is_cheap(model: Epidemic, total: int) -> bool:
    sizes = _shared_out(model, total)
    terms = max(sizes) / 8 if any(q.has(sympy.Sum) for q in model.evaluator.formulas) else 1
    return total <= _USUAL_SIZE and terms * math.prod(x + 1 for x in sizes) <= _USUAL_POINTS
