"""q and ĝ on one scale, where k = M(1 − z)."""

from collections.abc import Callable, Sequence

import sympy
from flint import arb
from gmpy2 import mpq

from exactfs import symbols
from exactfs.arithmetic.large_n import limit_in_n
from exactfs.arithmetic.series.cube import plain_pgf, value_at
from exactfs.arithmetic.signs import proven_sign
from exactfs.epidemic import Epidemic
from exactfs.models.rules import Vector
from exactfs.verify.cube.surface import Surface
from exactfs.verify.judging.agreement import are_equal

# From k to a ball for each group or type of infective.
Escape = Callable[[Sequence[int]], Sequence[arb]]


def scales_of(model: Epidemic) -> Vector:
    """M for each group, as a formula in `fs.n`."""
    shapes = model.population.sizes_in_n
    return shapes if model.rule.scales_by_group else (symbols.n,) * len(shapes)


def escape_at_z(model: Epidemic) -> Vector:
    """q_j(M(1 − z)), for the model as it is scaled for the limits."""
    population = model.population
    pairs = zip(scales_of(model), population.per_group(symbols.z), strict=True)
    k = tuple(scale * (1 - z) for scale, z in pairs)
    return model.rule.rescaled(population.total).escape(k, population.sizes_in_n)


def is_own_limit(model: Epidemic) -> bool:
    """Whether q(k) is proven to equal ĝ(1 − k/M) for every n and k."""
    scaled = escape_at_z(model)
    is_plain = not sympy.Tuple(*scaled).has(sympy.Sum, sympy.Piecewise, sympy.binomial)
    return is_plain and all(map(are_equal, scaled, model.evaluator.limits))


def find_jump(model: Epidemic) -> dict[str, object] | None:
    """A witness that the limit of q inside the cube does not tend to q(0) = 1 at z = 1."""
    corner = dict.fromkeys(model.population.per_group(symbols.z), 1)
    for q in escape_at_z(model):
        limit = plain_pgf(limit_in_n(q))
        if proven_sign((end := value_at(limit, corner)) - 1):
            return {"limit of q for z < 1": limit, "its value as z → 1": end, "q(0)": 1}
    return None


def limit_at_k(sized: Epidemic, limits: Vector) -> Escape:
    """k ↦ (ĝ_j(1 − k/M)) for a model whose sizes are numbers."""
    surfaces = [Surface(limit, sized.population.per_group(symbols.z)) for limit in limits]
    sizes = sized.population.counts
    scales = sizes if sized.rule.scales_by_group else [sum(sizes)] * len(sizes)

    def values(k: Sequence[int]) -> list[arb]:
        z = [1 - mpq(count, scale or 1) for count, scale in zip(k, scales, strict=True)]
        return [surface.at(z) for surface in surfaces]

    return values
