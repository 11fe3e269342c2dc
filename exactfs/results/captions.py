"""Models and laws in words: what a table shows, and the conventions behind it."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import sympy

from exactfs import deferred
from exactfs.render.cells import Math, Phrase, bound_text
from exactfs.render.parameters import settings, with_symbols
from exactfs.results.origin import FINAL_SIZE

Counts: TypeAlias = tuple[int, ...]
AnyDistribution: TypeAlias = "deferred.BaseDistribution[int] | deferred.BaseDistribution[Counts]"

_ALL_CASES = (FINAL_SIZE, "total progeny", "total progeny of the branching limit")


def model_title(model: "deferred.Model") -> str:
    """The name of a model, such as "SIR model"."""
    return model.title


def conventions(model: "deferred.Model") -> Phrase:
    """What the arguments of a model mean, where other tools differ."""
    start, clauses = " and `m` initial infectives", model.conventions
    if model.population.has_groups:
        start += " in each group, and `N` is the sum of `n`"
        clauses += ("a matrix runs from the infective's group (row) to the susceptible's (column)",)
    elif model.population.is_joint:
        start = ", and `m` gives the initial infectives by type"
    return with_symbols("; ".join([f"There are `n` initial susceptibles{start}", *clauses]) + ".")


def described(models: Sequence["deferred.Model | None"]) -> tuple[Phrase, Phrase]:
    """What some models share: ", for the SIR model with ...", and their conventions."""
    alike = [model for model in models if model is not None]
    if len(alike) < len(models) or len({model.constructor for model in alike}) > 1:
        return Phrase(), Phrase()
    shared = {
        name: value
        for name, value in alike[0].arguments.items()
        if all(model.arguments.get(name) == value for model in alike)
        and not (isinstance(value, sympy.Symbol) and value.name == name)
    }
    words = Phrase(", for the ", alike[0].title, " with " * bool(shared), settings(shared))
    return words, _common(list(map(conventions, alike)))


def _common(phrases: Sequence[Phrase]) -> Phrase:
    return phrases[0] if all(phrase == phrases[0] for phrase in phrases) else Phrase()


def kind_of_count(model: "deferred.Model | None") -> str:
    """What the counts of a joint law are counted by."""
    return "type" if model is None else model.population.counted_by


def _by(law: AnyDistribution) -> str:
    return "" if law.origin.names else f" by {kind_of_count(law.model)}"


def subject(law: AnyDistribution) -> str:
    """What a law is the law of, such as "the final size in group 2 alone"."""
    words, group, names = f"the {law.origin.quantity}", kind_of_count(law.model), law.origin.names
    for step in law.origin.steps:
        if step[0] == "marginal":
            j = step[1]
            words += f", {names[j]} alone" if names else f" in {group} {j + 1} alone"
        elif step[0] == "total":
            words += ", summed" if names else f" summed over the {group}s"
    return words


def title(law: AnyDistribution) -> Phrase:
    """The name of a law, such as "Joint law of the final size by group"."""
    methods = {method for method, *_ in law.origin.steps}
    words = ["conditional"] * ("given" in methods) + ["marginal"] * ("marginal" in methods)
    is_joint = isinstance(law.outcomes[0], tuple)
    noun = " ".join([*words, *["joint"] * is_joint, "law"]).capitalize()
    return Phrase(f"{noun} of {subject(law)}", _by(law) * is_joint)


def _conditions(law: AnyDistribution, counts_initial: bool) -> Phrase:
    sentences, steps = [], law.origin.steps
    for index, step in enumerate(steps):
        if step[0] == "given":
            is_merged = any(later[0] != "given" for later in steps[index:])
            is_joint = isinstance(step[1][0], tuple)
            count = f"the counts{_by(law) * is_merged}" if is_joint else "the count"
            without = ", without the initial infectives," * counts_initial
            sentences.append(f"It is conditional on {count}{without} being {_event(step[1])}.")
    return Phrase.joined(" ", sentences)


def _event(outcomes: Sequence[Any]) -> str:
    if isinstance(outcomes[0], tuple):
        runs = list(map(str, outcomes))
    else:
        members = set(outcomes)
        starts = [x for x in outcomes if x - 1 not in members]
        stops = [x for x in outcomes if x + 1 not in members]
        runs = [str(a) if a == b else f"{a} to {b}" for a, b in zip(starts, stops, strict=True)]
    if len(runs) > 6:
        return f"one of the {len(outcomes)} outcomes {', '.join(runs[:3])}, ..., {runs[-1]}"
    return " or ".join(runs)


def _cut(law: AnyDistribution) -> Phrase:
    words = f"The law is cut at upto = {law.upto}, so larger outcomes are left out."
    return Phrase("" if law.upto is None else words)


def _accuracy(laws: Sequence[AnyDistribution]) -> Phrase:
    if bounds := [law.error_bound for law in laws if law.error_bound]:
        bound = bound_text(max(bounds))
        mantissa, exponent = bound.split("e")
        typeset = Math(bound, rf"{mantissa} \times 10^{{{exponent}}}".removeprefix(r"1 \times "))
        return Phrase("The absolute errors of a law sum to at most ", typeset, ".")
    return Phrase("Every digit shown is proven." * all(law.kind == "certified" for law in laws))


def caption(
    laws: Sequence[AnyDistribution], *, include_initial: bool = False, names: Sequence[object] = ()
) -> Phrase:
    """What some laws show: all that they have in common, and whatever limits any of them."""
    models, meaning = described([law.model for law in laws])
    heading = _common(list(map(title, laws))) or Phrase("Probabilities")
    sentences = [Phrase(heading, models, ".")]
    for remarks in ([_conditions(law, include_initial) for law in laws], list(map(_cut, laws))):
        if _common(remarks) or not names:
            sentences.append(remarks[0])
        else:
            named = zip(names, remarks, strict=True)
            sentences += [Phrase("Column ", name, ": ", text) for name, text in named if text]
    if any(counts_cases(law) for law in laws):
        first = "Ancestors" if all(law.model is None for law in laws) else "Initial infectives"
        sentences.append(Phrase(f"{first} are {'not ' * (not include_initial)}counted."))
    return Phrase.joined(" ", filter(None, [*sentences, meaning, _accuracy(laws)]))


def counts_cases(law: AnyDistribution) -> bool:
    """Whether a law is of all the cases that the initial infectives lead to."""
    return law.origin.quantity in _ALL_CASES
