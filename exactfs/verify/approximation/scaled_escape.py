"""q and ĝ on one scale, where k = M(1 − z)."""

import itertools
from collections.abc import Callable, Sequence

import sympy
from flint import arb
from gmpy2 import mpq

from exactfs import symbols
from exactfs.arithmetic.series.cube import plain_pgf, value_at
from exactfs.arithmetic.signs import is_zero
from exactfs.epidemic import Epidemic
from exactfs.models.rules import Vector
from exactfs.verify.claims import varied
from exactfs.verify.conditions import model_at
from exactfs.verify.cube.surface import Surface
from exactfs.verify.judging.equality import compare
from exactfs.verify.judging.periodic import limits_by_residue
from exactfs.verify.judging.region import Region
from exactfs.verify.mechanism import escape_at_z

# From k to a ball for each group or type of infective.
Escape = Callable[[Sequence[int]], Sequence[arb]]

_NEAR_ONE = sympy.Rational(9, 10)
_JUMP = (
    "The limit of q in n, found by series, jumps at z = 1, so no continuous ĝ can serve. To mend "
    "that, let the parameters scale with n, as in (1 - 2/fs.n)**fs.k."
)
_OSCILLATION = "By series, q has different limits along two classes of sizes, so it has none."


def is_own_limit(model: Epidemic, limits: Vector) -> bool:
    """Whether q(k) is proven to equal its limit at 1 − k/M, for every n and k."""
    scaled = escape_at_z(model)
    is_plain = not sympy.Tuple(*scaled).has(sympy.Sum, sympy.Piecewise, sympy.binomial)
    return is_plain and all(
        limit == q or is_zero(limit - q) for limit, q in zip(limits, scaled, strict=True)
    )


def why_no_limit(model: Epidemic) -> tuple[str, dict[str, object]] | None:
    """A proof that q tends uniformly to no continuous function, and its witness."""
    region, z = Region(model), model.population.per_group(symbols.z)
    # Without replacement q is a sum, of which no series is found. It is smaller than with it.
    is_bound = bool(model.rule.picks and not model.rule.picks.with_replacement)
    model = varied(model, replace=True) if is_bound else model
    name = "limit of q for z < 1" + ", with replacement" * is_bound
    for point in itertools.islice(region.points(), 3):
        values = {x: value for x, value in point.items() if x != symbols.n}
        named = {str(x): value for x, value in values.items()}
        for q in escape_at_z(model_at(model, values) or model):
            limits = {when: plain_pgf(x) for when, x in limits_by_residue(q).items()}
            for when, limit in limits.items():
                if compare(end := value_at(limit, dict.fromkeys(z, 1)), 1).is_equal is False:
                    found = {name: limit, "its value as z → 1": end, "q(0)": 1}
                    return _JUMP, named | ({"sizes": when} if when else {}) | found
            near = {when: value_at(x, dict.fromkeys(z, _NEAR_ONE)) for when, x in limits.items()}
            for (one, a), (other, b) in () if is_bound else itertools.combinations(near.items(), 2):
                if compare(a, b).is_equal is False:
                    found = {f"limit for {one}": a, f"limit for {other}": b}
                    return _OSCILLATION, named | {str(x): _NEAR_ONE for x in z} | found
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
