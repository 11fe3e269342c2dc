"""Models and laws in words: what a table shows, and the conventions behind it."""

from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias

from exactfs import deferred, symbols
from exactfs.laws.base import symbols_in
from exactfs.render.cells import Caption, Math, Phrase, bound_text, sentences
from exactfs.render.parameters import settings, with_symbols
from exactfs.results.origin import FINAL_SIZE

Counts: TypeAlias = tuple[int, ...]
AnyDistribution: TypeAlias = "deferred.BaseDistribution[int] | deferred.BaseDistribution[Counts]"

_ALL_CASES = (FINAL_SIZE, "total progeny", "total progeny of the branching limit")
# What a letter stands for, where the model's own conventions do not say.
_MEANINGS = {
    "period": "`period` is the infectious period",
    "removal_rate": "`removal_rate` is the rate of removal",
    "carrier_share": "a new case is a carrier with probability `carrier_share`",
    "shares": "`shares` gives the chance that a new case is of each type",
    "contacts": "each infective makes `contacts` contacts",
    "escape": "`escape` is the chance of escaping one infective",
    "susceptibility": "`susceptibility` is the susceptibility",
    "outside": "`outside` is the risk from outside",
}
_MOST_LABELS = 6


def _clauses(model: "deferred.Model", keywords: Collection[str]) -> list[str]:
    """Say what some arguments of a model mean, with their keywords in backticks."""
    population, own = model.population, model.conventions
    by = f", by {population.counted_by}" * population.is_joint
    unexplained = (x for x in keywords if not any(f"`{x}`" in clause for clause in own))
    clauses = [f"there are `n` susceptibles and `m` infectives at first{by}", *own]
    clauses += [_MEANINGS[name] for name in unexplained if name in _MEANINGS]
    if any("`N`" in clause for clause in own):
        clauses.append("`N` is the sum of `n`")
    values = model.arguments.values()
    if population.has_groups and any(
        isinstance(x, tuple) and isinstance(x[0], tuple) for x in values
    ):
        clauses.append("a matrix has a row for each group of infectives")
    return clauses


def conventions(models: Sequence["deferred.Model"], arguments: Mapping[str, object]) -> Phrase:
    """Say what the `arguments` mean, as far as some models agree on that."""
    first, *others = (_clauses(model, arguments) for model in models)
    words = "; ".join(clause for clause in first if all(clause in each for each in others))
    labels = {model.population.labels for model in models}
    order = Phrase()
    if len(labels) == 1 and 0 < len(names := labels.pop()) <= _MOST_LABELS:
        listed = Phrase.joined(" and ", filter(None, [Phrase.joined(", ", names[:-1]), names[-1]]))
        order = Phrase(f"The {kind_of_count(models[0])}s are ", listed, ".")
    return sentences(with_symbols(words and f"{words[0].upper()}{words[1:]}.", arguments), order)


def described(
    models: Sequence["deferred.Model | None"], swept: "deferred.Model | None" = None
) -> tuple[Phrase, Phrase]:
    """Give what some models share, as in ", for the SIR model with ...", and their conventions.

    If they came from values for the symbols of a model, `swept`, its formulas are shown too.
    """
    alike = [model for model in models if model is not None]
    if len(alike) < len(models):
        return Phrase(), Phrase()
    first = alike[0].arguments
    formulas = {x: y for x, y in (swept.arguments if swept else {}).items() if symbols_in(y)}
    gone = symbols_in(formulas) - symbols_in(first) - {symbols.n}
    formulas = {x: y for x, y in formulas.items() if symbols_in(y) & gone and str(y) != x}
    arguments = {x: formulas.get(x, y) for x, y in first.items() if x != "labels"}
    shared = {
        name: value
        for name, value in arguments.items()
        if name in formulas or all(model.arguments.get(name) == value for model in alike)
    }
    is_one_model = len({model.constructor for model in alike}) == 1
    about = Phrase(", for the ", alike[0].title) if is_one_model else Phrase()
    values = settings(shared, arguments)
    opening = " with " if is_one_model else ", for "
    meaning = conventions(alike, arguments if is_one_model else shared)
    return Phrase(about, opening * bool(values), values), meaning


def _common(phrases: Sequence[Phrase]) -> Phrase:
    return phrases[0] if all(phrase == phrases[0] for phrase in phrases) else Phrase()


def kind_of_count(model: "deferred.Model | None") -> str:
    """What the counts of a joint law are counted by."""
    return "type" if model is None else model.population.counted_by


def _by(law: AnyDistribution) -> str:
    return "" if law.origin.names else f" by {kind_of_count(law.model)}"


def count_title(law: AnyDistribution, place: int) -> Phrase:
    """Name a count for the eye: "survivors2" is "survivors (adults)" if the groups have labels."""
    name, labels = law.origin.names[place], law.model.population.labels if law.model else ()
    word = name.rstrip("0123456789")
    numbered = {f"{word}{j + 1}": label for j, label in enumerate(labels)}
    return Phrase(word, " (", numbered[name], ")") if name in numbered else Phrase(name)


def subject(law: AnyDistribution, article: str = "the ") -> Phrase:
    """Say what a law is the law of, such as "the final size in group 2 alone"."""
    words: list[object] = [article, law.origin.quantity]
    group, names = kind_of_count(law.model), law.origin.names
    labels = law.model.population.labels if law.model else ()
    for step in law.origin.steps:
        if step[0] == "marginal" and (names or labels):
            words += [", ", count_title(law, step[1]) if names else labels[step[1]], " alone"]
        elif step[0] == "marginal":
            words.append(f" in {group} {step[1] + 1} alone")
        elif step[0] == "total":
            words.append(", summed" if names else f" summed over the {group}s")
    return Phrase(*words)


def title(law: AnyDistribution, noun: str = "law", is_capital: bool = True) -> Phrase:
    """Name a law, as in "Joint law of the final size by group"."""
    methods = {method for method, *_ in law.origin.steps}
    words = ["conditional"] * ("given" in methods) + ["marginal"] * ("marginal" in methods)
    is_joint = isinstance(law.outcomes[0], tuple)
    noun = " ".join([*words, *["joint"] * is_joint, noun])
    return Phrase(
        noun.capitalize() if is_capital else noun, " of ", subject(law), _by(law) * is_joint
    )


def _conditions(law: AnyDistribution, counts_initial: bool) -> Phrase:
    remarks, steps = [], law.origin.steps
    for index, step in enumerate(steps):
        if step[0] == "given":
            is_merged = any(later[0] != "given" for later in steps[index:])
            is_joint = isinstance(step[1][0], tuple)
            count = f"the counts{_by(law) * is_merged}" if is_joint else "the count"
            without = ", without the initial infectives," * counts_initial
            remarks.append(f"It is conditional on {count}{without} being {_event(step[1])}.")
    return sentences(*remarks)


def _event(outcomes: Sequence[int | Counts]) -> str:
    if isinstance(outcomes[0], tuple):
        runs = list(map(str, outcomes))
    else:
        members = dict.fromkeys(x for x in outcomes if not isinstance(x, tuple))
        starts = [x for x in members if x - 1 not in members]
        stops = [x for x in members if x + 1 not in members]
        runs = [str(a) if a == b else f"{a} to {b}" for a, b in zip(starts, stops, strict=True)]
    if len(runs) > 6:
        return f"one of the {len(outcomes)} outcomes {', '.join(runs[:3])}, ..., {runs[-1]}"
    return " or ".join(runs)


def _cut(law: AnyDistribution) -> Phrase:
    unit = f" new case{'s' * (law.upto != 1)}" * counts_cases(law)
    in_all = " in all" * isinstance(law.outcomes[0], tuple)
    words = f"The law is cut at {law.upto}{unit}{in_all}."
    return Phrase("" if law.upto is None else words)


def _accuracy(laws: Sequence[AnyDistribution]) -> Phrase:
    if bounds := [law.error_bound for law in laws if law.error_bound]:
        bound = bound_text(max(bounds))
        mantissa, exponent = bound.split("e")
        typeset = Math(bound, rf"{mantissa} \times 10^{{{exponent}}}".removeprefix(r"1 \times "))
        return Phrase("The absolute errors of a law sum to at most ", typeset, ".")
    return Phrase("Every digit shown is proven." * all(law.kind == "certified" for law in laws))


def caption(
    laws: Sequence[AnyDistribution],
    *,
    include_initial: bool = False,
    names: Sequence[object] = (),
    noun: str = "law",
    swept: "deferred.Model | None" = None,
) -> Caption:
    """Say what some laws have in common, with a note of whatever limits any of them."""
    models, meaning = described([law.model for law in laws], swept)
    heading = _common([title(law, noun) for law in laws]) or Phrase(f"{noun.capitalize()}s")
    note: list[object] = []
    for remarks in ([_conditions(law, include_initial) for law in laws], list(map(_cut, laws))):
        if _common(remarks) or not names:
            note.append(remarks[0])
        else:
            named = zip(names, remarks, strict=True)
            note += [Phrase("Column ", name, ": ", text) for name, text in named if text]
    if any(counts_cases(law) for law in laws):
        first = "Ancestors" if all(law.model is None for law in laws) else "Initial infectives"
        note.append(f"{first} are {'not ' * (not include_initial)}counted.")
    return Caption(heading, models, ".", note=sentences(*note, meaning, _accuracy(laws)))


def counts_cases(law: AnyDistribution) -> bool:
    """Whether a law is of all the cases that the initial infectives lead to."""
    return law.origin.quantity in _ALL_CASES
