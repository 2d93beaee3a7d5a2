"""A convention is said once on a page, and again only when another has taken its place."""

from __future__ import annotations

from collections.abc import Iterable

from derivgen.expr import Expr
from derivgen.printing import plain
from derivgen.records import Derivation, Phrase

# A record stores no roles, so the kinds of sentence are told by their keys.
_CONDITION = "holds-"
_LAYOUTS = {"layout-numerator": "numerator", "layout-denominator": "denominator", "gradient-shape": "denominator"}


def _facts(sentence: Phrase) -> list[str]:
    """Each is `topic=value`. A condition of a result has none, and so is never left out."""
    slots = dict(sentence.slots)
    if layout := _LAYOUTS.get(sentence.key):
        # The shape of a gradient does not tell that of a Jacobian.
        return [f"layout={layout}", *[f"layout by name={layout}"] * bool(slots)]
    if sentence.key.startswith(_CONDITION):
        return []
    if sentence.key == "softmax-axis":
        return [f"{sentence.key}={slots.get('axis')}"]
    words = [slot for slot in slots.values() if isinstance(slot, str)]
    subject = slots.get("subject")
    words += [plain(subject)] if isinstance(subject, Expr) else []
    return [f"{' '.join([sentence.key, *words])}="]


def says(derivation: Derivation) -> tuple[str, ...]:
    """A solution that may stay closed says nothing."""
    sentences = () if derivation.problem.options.exercise else derivation.conventions
    return tuple(fact for sentence in sentences for fact in _facts(sentence))


def still_to_say(derivation: Derivation, said: Iterable[str]) -> list[Phrase]:
    in_force: dict[str, str] = {}
    for fact in said:
        topic = fact.partition("=")[0]
        if topic == "layout" and in_force.get(topic) != fact:
            in_force = {key: each for key, each in in_force.items() if not key.startswith(topic)}
        in_force[topic] = fact
    known = set(in_force.values())
    return [each for each in derivation.conventions if not (_facts(each) and known.issuperset(_facts(each)))]
