"""The equation for the generating functions ψ of the total progeny."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import sympy

from exactfs.annotations import Count, Parameter
from exactfs.arithmetic.caps import Cap
from exactfs.arithmetic.convert import as_sympy
from exactfs.arithmetic.inputs import as_tuple, read_count
from exactfs.arithmetic.series import monomials
from exactfs.arithmetic.series.taylor import Expressions, expand
from exactfs.epidemic import Epidemic
from exactfs.errors import TooLargeError
from exactfs.limits.branching.from_model import offspring_limit
from exactfs.render.cells import Math, Phrase
from exactfs.verify.annotations import Formulas
from exactfs.verify.claims import new_symbol, read_formulas, require_model, variables_for, varied
from exactfs.verify.judging.equality import Equation, identity_report
from exactfs.verify.mechanism import require_sound_limit, require_sound_q
from exactfs.verify.outbreaks.final_size import series_in_n
from exactfs.verify.report import DEFAULT_SECONDS, Report
from exactfs.verify.scope import claim_about


def progeny_equation(
    model: Epidemic,
    upto: Count = 3,
    claim: Formulas | None = None,
    *,
    seconds: Parameter = DEFAULT_SECONDS,
) -> Report:
    """ψ_j(z) = f_j(z_1 ψ_1(z), ..., z_J ψ_J(z)), where f_j generates the offspring of type j.

    ψ_j is not solved for. Its coefficients are the limits of P(T_n = t) in the epidemic that one
    infective of group or type j starts. See Eseghir et al. (2022), Proposition 3.1.

    Args:
        model: The epidemic.
        upto: The highest degree that is checked.
        claim: Your own right side for each j, in z and psi, or in z1, z2, ... and psi1, psi2, ...
        seconds: The processor time after which the verdict is "undecided".

    Returns:
        The report.

    Raises:
        InputError: The claim cannot be read.
        NoLimitError: The model has no branching limit.

    >>> fs.verify.progeny_equation(fs.sir(n=100, rate=2), claim="1/(3 - 2*z*psi)").verdict
    'proved'
    """
    require_model(model)
    last, offspring = read_count(upto, "upto"), offspring_limit(model)
    z, psi = offspring.variables, variables_for(new_symbol("psi", model), model.m)
    if claim is None:
        marked = {z_j: z_j * psi_j for z_j, psi_j in zip(z, psi, strict=True)}
        sides = tuple(pgf.xreplace(marked) for pgf in offspring.pgfs)
    else:
        sides = read_formulas(model, claim, (*z, *psi))
    lines = (Phrase(psi_j, Math(" = ", "="), side) for psi_j, side in zip(psi, sides, strict=True))
    title = "The equation for the total progeny (Eseghir et al. 2022)"
    statement = Phrase(Phrase.joined(" and ", lines), f", up to degree {last}")
    subject = claim_about(model, title, statement)
    shown = (
        "With the limits of the final-size probabilities as the coefficients of ψ, the two sides "
        f"agree up to degree {last}. This is no proof for higher degrees."
    )
    columns = ["ψ", "t", "limit of P(T_n = t)", "right side"]
    equations = partial(_equations, last=last, z=z, psi=psi, sides=sides)
    return subject.settle(lambda: identity_report(subject, columns, equations, shown), seconds)


def _limits_from_one(
    model: Epidemic, ancestor: int, last: int
) -> dict[tuple[int, ...], sympy.Expr]:
    population = model.population
    one = tuple(int(j == ancestor) for j in range(population.kinds)) if population.is_joint else 1
    series = series_in_n(varied(model, m=one, outside=0), last, False)
    if any(terms.limit is None for terms in series.values()):
        raise TooLargeError("the limit of a final-size probability was not found")
    return {as_tuple(t): as_sympy(terms.limit) for t, terms in series.items()}


def _equations(
    model: Epidemic,
    last: int,
    z: Sequence[sympy.Symbol],
    psi: Sequence[sympy.Symbol],
    sides: Sequence[sympy.Expr],
) -> Iterator[Equation]:
    Cap.CHECKED_OUTCOMES.require(math.comb(last + len(z), last), "a smaller upto=")
    require_sound_q(model)
    require_sound_limit(model)
    coefficients = Expressions(last)
    ring = coefficients.ring(len(z))
    limits = [_limits_from_one(model, ancestor, last) for ancestor in range(len(z))]
    series = [ring.series({ring.index(t): x for t, x in law.items()}) for law in limits]
    values = dict(zip((*z, *psi), (*ring.generators(), *series), strict=True))
    for name, law, side in zip(psi, limits, expand(sides, values, ring, coefficients), strict=True):
        terms = ring.terms(side)
        for t in sorted(monomials(len(z), last), key=sum):
            where = name, t if model.population.is_joint else t[0]
            yield Equation(where, law.get(t, 0), terms.get(ring.index(t), 0))
