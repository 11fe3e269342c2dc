"""The sentences of a fit's report."""

from collections.abc import Iterator, Mapping

from exactfs.households.estimates import ProfileEstimate, p_value_text
from exactfs.households.model import Model, Rates
from exactfs.results.pearson import GoodnessOfFit


def title(model: Model, is_reed_frost: bool) -> str:
    """Describe a model."""
    names = [covariate.name for covariate in model.design.covariates]
    effects = {
        f"{'pairs' if x.role == 'pair' else x.role} by {names[x.covariate]}": None
        for x in model.design.terms
    }
    power = "a power of the size" if model.size_power is None else f"(size/2)^{model.size_power:g}"
    test = f"a test of sensitivity {model.sensitivity:g} and specificity {model.specificity:g}"
    clauses = [
        *["infection from outside"] * model.outside,
        *effects,
        *[f"rates divided by {power}"] * (model.size_power != 0),
        *[test] * (min(model.sensitivity, model.specificity) < 1),
    ]
    words = "Reed-Frost model" if is_reed_frost else f"SIR model with {model.period.words}"
    words += f", with {', '.join(clauses)}" * bool(clauses)
    return words + ", given at least one case" * model.conditioned


def references(model: Model) -> Iterator[str]:
    """Say whom p and `outside` are for."""
    bases = [*model.design.references(), *["a household of two"] * (model.size_power != 0)]
    if bases:
        yield f"Here {'p and outside are' if model.outside else 'p is'} for {', '.join(bases)}."
    if model.design.terms:
        per_unit = any(term.level is None for term in model.design.terms)
        yield f"Covariates have relative rates{', per unit if numeric' * per_unit}."


def by_level(model: Model, rates: Rates, estimates: Mapping[str, ProfileEstimate]) -> Iterator[str]:
    """Give the probability that the relative rate of each level amounts to."""
    for term in model.design.terms:
        base = "outside" if term.role == "exposure" else "p"
        if not term.level or None in (estimates[base].value, estimates[term.name].value):
            continue
        if base == "outside":
            log_rate = rates.coefficients[[1, model.names.index(term.name)]].sum()
            chance = model.value(base, log_rate)
        else:
            chance = rates.period.chance(model.rate(rates, *model.design.example(term), 2))
        yield f"With {term.name}, {base} becomes {chance:.4f}."


def verdict(test: GoodnessOfFit | None) -> str:
    """Give the outcome of Pearson's test."""
    if test is None:
        return "The data are too few, or too alike, for a test of goodness of fit."
    statistic = f"chi-square {test.statistic:.2f} on {test.degrees_of_freedom} d.f."
    return f"Goodness of fit: {statistic}, p-value {p_value_text(test.p_value)}."
