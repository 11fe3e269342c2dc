"""Models and laws in words: what a table shows, and the conventions behind it."""

from collections.abc import Sequence
from typing import Any

import sympy

from exactfs.render.cells import Math, Phrase, bound_text
from exactfs.render.parameters import argument_name, settings
from exactfs.results.origin import FINAL_SIZE

_TITLES = {
    "reed_frost": "Reed-Frost model",
    "sir": "SIR model",
    "randomised_reed_frost": "randomised Reed-Frost model",
    "sampling": "sampling model",
    "collective": "collective Reed-Frost model",
    "ball_clancy": "Ball-Clancy model",
    "pettigrew_weiss": "Pettigrew-Weiss model",
    "downton": "Downton model",
    "weiss": "Weiss model",
}
_ALL_CASES = (FINAL_SIZE, "total progeny", "total progeny of the branching limit")


def model_title(model: Any) -> str:
    """The name of a model, such as "SIR model"."""
    name = model.constructor.__name__
    return _TITLES.get(name, f"{name} model")


def conventions(model: Any) -> Phrase:
    """What the arguments of a model mean, where other tools differ."""
    n, m, p, r0 = map(argument_name, ("n", "m", "p", "r0"))
    has_groups, arguments = model.population.has_groups, model.arguments
    size = argument_name("N") if has_groups else n
    words = ["There are ", n, " initial susceptibles and ", m, " initial infectives"]
    if has_groups:
        words += [" in each group, and ", size, " is the sum of ", n]
    elif model.population.is_joint:
        words = ["There are ", n, " initial susceptibles, and ", m]
        words += [" gives the initial infectives by type"]
    if "rate" in arguments:
        words += ["; each pair meets at the rate divided by ", size]
    if "pair_rate" in arguments:
        words += ["; each pair meets at pair_rate, undivided"]
    if "r0" in arguments:
        words += ["; ", p, " is ", r0, " divided by ", size]
    if has_groups:
        words += ["; a matrix runs from the infective's group (row) to the susceptible's (column)"]
    return Phrase(*words, ".")


def described(models: Sequence[Any]) -> tuple[Phrase, Phrase]:
    """What some models share: ", for the SIR model with ...", and their conventions."""
    first = models[0]
    if any(model is None or model.constructor != first.constructor for model in models):
        return Phrase(), Phrase()
    shared = {
        name: value
        for name, value in first.arguments.items()
        if all(model.arguments.get(name) == value for model in models)
        and not (isinstance(value, sympy.Symbol) and value.name == name)
    }
    words = Phrase(", for the ", model_title(first), " with " * bool(shared), settings(shared))
    return words, _common([conventions(model) for model in models])


def _common(phrases: Sequence[Phrase]) -> Phrase:
    return phrases[0] if all(phrase == phrases[0] for phrase in phrases) else Phrase()


def kind_of_count(model: Any) -> str:
    """What the counts of a joint law are counted by."""
    return "group" if model is not None and model.population.has_groups else "type"


def own_names(law: Any) -> tuple[str, ...]:
    """The names of a law's counts, or () if they are cases, in all or by group or type."""
    return tuple(law.origin.names)


def _by(law: Any) -> str:
    return "" if own_names(law) else f" by {kind_of_count(law.model)}"


def subject(law: Any) -> str:
    """What a law is the law of, such as "the final size in group 2 alone"."""
    words, kind = f"the {law.origin.quantity}", kind_of_count(law.model)
    for method, *arguments in law.origin.steps:
        if method == "marginal":
            words += (
                f", {own_names(law)[arguments[0]]}"
                if own_names(law)
                else f" in {kind} {arguments[0] + 1}"
            )
            words += " alone"
        elif method == "total":
            words += ", summed" if own_names(law) else f" summed over the {kind}s"
    return words


def title(law: Any) -> Phrase:
    """The name of a law, such as "Joint law of the final size by group"."""
    methods = {method for method, *_ in law.origin.steps}
    words = ["conditional"] * ("given" in methods) + ["marginal"] * ("marginal" in methods)
    is_joint = isinstance(law.outcomes[0], tuple)
    kind = " ".join([*words, *["joint"] * is_joint, "law"]).capitalize()
    return Phrase(f"{kind} of {subject(law)}", _by(law) * is_joint)


def _conditions(law: Any, counts_initial: bool) -> Phrase:
    sentences, steps = [], law.origin.steps
    for index, (method, *arguments) in enumerate(steps):
        if method == "given":
            count = "the counts"
            if not isinstance(arguments[0][0], tuple):
                count = "the count"
            elif any(step[0] != "given" for step in steps[index:]):
                count = f"the counts{_by(law)}"
            without = ", without the initial infectives," * counts_initial
            sentences.append(f"It is conditional on {count}{without} being {_event(arguments[0])}.")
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


def _cut(law: Any) -> Phrase:
    if law.upto is None:
        return Phrase()
    return Phrase(f"The law is cut at upto = {law.upto}, so larger outcomes are left out.")


def _accuracy(laws: Sequence[Any]) -> Phrase:
    if bounds := [law.error_bound for law in laws if law.error_bound]:
        bound = bound_text(max(bounds))
        mantissa, exponent = bound.split("e")
        typeset = Math(bound, rf"{mantissa} \times 10^{{{exponent}}}".removeprefix(r"1 \times "))
        return Phrase("The absolute errors of a law sum to at most ", typeset, ".")
    return Phrase("Every digit shown is proven." * all(law.kind == "certified" for law in laws))


def caption(laws: Sequence[Any], *, include_initial: bool = False, names: Any = None) -> Phrase:
    """What some laws show: all that they have in common, and whatever limits any of them."""
    models, meaning = described([law.model for law in laws])
    heading = _common(list(map(title, laws))) or Phrase("Probabilities")
    sentences = [Phrase(heading, models, ".")]
    for remark in (lambda law: _conditions(law, include_initial), _cut):
        remarks = list(map(remark, laws))
        if _common(remarks) or names is None:
            sentences.append(remarks[0])
        else:
            named = zip(names, remarks, strict=True)
            sentences += [Phrase("Column ", name, ": ", text) for name, text in named if text]
    if any(counts_cases(law) for law in laws):
        first = "Ancestors" if all(law.model is None for law in laws) else "Initial infectives"
        sentences.append(Phrase(f"{first} are {'not ' * (not include_initial)}counted."))
    return Phrase.joined(" ", filter(None, [*sentences, meaning, _accuracy(laws)]))


def counts_cases(law: Any) -> bool:
    """Whether a law is of all the cases that the initial infectives lead to."""
    return bool(law.origin.quantity in _ALL_CASES)
