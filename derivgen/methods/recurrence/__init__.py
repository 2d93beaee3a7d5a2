"""Networks of any depth: the gradient goes back through the last step, and then through one general step."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.deferred import replace
from derivgen.errors import DerivgenError
from derivgen.expr.layouts import gradient_fits_variable
from derivgen.expr.nodes import Eye, RepeatedProduct, Row, Size, Symbol, UnknownMap
from derivgen.expr.traverse import free_indices, nodes_of, unapplied, walk
from derivgen.methods.naming.namer import Namer
from derivgen.methods.naming.relettering import with_distinct_letters
from derivgen.methods.notes.conventions import conventions_of
from derivgen.methods.notes.lookalikes import lookalikes_in
from derivgen.methods.recurrence.algebra import Window
from derivgen.methods.recurrence.arrays import Arrays, is_mixed
from derivgen.methods.recurrence.backward import Backward
from derivgen.methods.recurrence.figure import step_graph
from derivgen.methods.recurrence.functions import with_functions_by_step
from derivgen.methods.recurrence.logarithms import with_logarithms_apart
from derivgen.methods.recurrence.naming import Names, carriers
from derivgen.methods.recurrence.network import Network, is_gradient_name
from derivgen.methods.recurrence.products import Jacobians
from derivgen.methods.recurrence.telling import Telling
from derivgen.methods.recurrence.variables import as_used
from derivgen.records import Chain, Definition, Derivation, Phrase, Problem, Role, Section, phrase

_LAYER_LETTERS = ("l", "ell")


def work(problem: Problem) -> Derivation:
    _require_suitable(problem)
    problem = with_functions_by_step(problem)
    names = Names(problem)
    written = [replace(each, body=unapplied(each.body)) for each in problem.definitions if not is_gradient_name(each)]
    network = Network(problem, with_logarithms_apart(written), Namer(problem))
    unit = "layer" if network.own.letter in _LAYER_LETTERS else "step"
    opening: list[Section] = []
    if is_mixed(network) and (arrays := Arrays(network, written, names.namer)).gather():
        written, opening = arrays.definitions, arrays.sections()
        network = Network(arrays.question(), with_logarithms_apart(written), names.namer)
    sections, definitions = Jacobians(network, unit).sections(), written
    if sections is None:
        definitions = names.with_scores(names.with_pieces(written, network), network)
        opening += _pieces(written, definitions)
        network = Network(network.problem, with_logarithms_apart(definitions), names.namer)
        network.variables = tuple(as_used(network, each) for each in network.variables)
        backward = Backward(network, names)
        sections = Telling(backward, unit).sections()
        definitions = [*definitions, *backward.definitions]
    if problem.options.graph:
        opening.append(Section(None, figures=(step_graph(network),)))
    sections = [replace(each, chains=tuple(_late_enough(network, c) for c in each.chains)) for each in sections]
    sections = with_distinct_letters([*opening, *sections], network.namer)
    defined = {each.head.name for each in definitions}
    authors = [each for each in problem.definitions if is_gradient_name(each) and each.head.name not in defined]
    return Derivation(
        problem,
        "recurrence",
        definitions=(*definitions, *authors),
        sections=tuple(sections),
        notation=replace(names.notation(), total="partial"),
        conventions=_conventions(network, sections),
        remarks=problem.remarks + lookalikes_in(problem),
    )


def _late_enough(network: Network, chain: Chain) -> Chain:
    """A derivative of h[t] by h[1] may need t ≥ 2."""
    late = [each for each in network.timeline.least_depths() if free_indices(each)]
    is_about_step = chain.answers is None and any(free_indices(arg) for arg in chain.start.args[1:])
    return chain if is_about_step else replace(chain, case=tuple(dict.fromkeys((*chain.case, *late))))


def _pieces(before: Sequence[Definition], after: Sequence[Definition]) -> list[Section]:
    shown = tuple(each for each in after if each not in before)
    note = phrase("steps-pieces", count=len(after) - len(before))
    return [Section(phrase("name-pieces"), (note,), shown)] if shown else []


def _require_suitable(problem: Problem) -> None:
    options = problem.options
    if options.method not in ("auto", "backprop", "chain"):
        cause = f"method: {options.method} does not suit this problem: it cannot follow a recurrence"
        raise DerivgenError(cause, problem.span_of("method:"), fix="Use method: backprop")
    if options.order > 1:
        cause = "through a recurrence, derivgen finds only first derivatives"
        raise DerivgenError(cause, problem.span_of("?"), fix="Write a few steps out, each with a name of its own")


def _conventions(network: Network, sections: Sequence[Section]) -> tuple[Phrase, ...]:
    window = Window(network, [(rule, network.letter) for rule in network.steps])
    varying = [window.flat(use) for rule in network.rules for uses in rule.uses.values() for use in uses]
    said = [window.worded(each) for each in conventions_of(window.space, varying, sections)]
    lines = [step.value for section in sections for chain in section.chains for step in chain.steps]
    for unit in [node for node in nodes_of(Row, *lines) if isinstance(node.array, Eye)][:1]:
        said.append(phrase("steps-unit-vector", vector=unit, place=unit.index))
    carried = {rule.name for rule in carriers(network)}
    if any(isinstance(of, Symbol) and of.name in carried for of, _ in network.problem.given):
        said.append(phrase("steps-given"))
    maps = [node for rule in network.steps for node in nodes_of(UnknownMap, rule.body)]
    if maps:
        rows = "input" if gradient_fits_variable(network.problem.options.layout) else "output"
        said.append(phrase("steps-unknown", f=Symbol(maps[0].name), rows="" if maps[0].is_scalar else rows))
    powers = [node.times for node in nodes_of(RepeatedProduct, *lines) if not node.is_scalar]
    for exponent in [times for times in powers if Size("T") in walk(times)][:1]:
        said.append(phrase("steps-not-transposed", exponent=exponent))
    if least := tuple(each for each in network.timeline.least_depths() if not free_indices(each)):
        said.append(phrase("steps-least", Role.CONDITIONS, conditions=least))
    return tuple(said)
