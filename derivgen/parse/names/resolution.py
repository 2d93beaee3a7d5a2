"""Sorts the names of a problem into definitions, declared inputs and sizes."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.deferred import replace
from derivgen.expr.sizes import names_in, product_of, size_at
from derivgen.parse.names.families import (
    as_member,
    find_recurrence,
    name_widths,
    note_stacked_matrices,
    note_undeclared_families,
    settle_members,
)
from derivgen.parse.names.name_table import Formula, NameTable, member_key
from derivgen.parse.statements.declarations import Declaration
from derivgen.parse.statements.index_letters import fully_indexed, indexed, script_letters
from derivgen.parse.statements.outline import Outline
from derivgen.parse.statements.paraphrases import LISTED
from derivgen.parse.statements.positions import holds_index, is_computed, letters_in
from derivgen.parse.statements.vocabulary import WINDOW_FUNCTIONS
from derivgen.parse.statements.written_sizes import size
from derivgen.parse.syntax.dialect import Dialect
from derivgen.parse.syntax.grammar import parse_whole
from derivgen.parse.syntax.parser import Parser
from derivgen.parse.syntax.tree import (
    Application,
    Items,
    Keyword,
    MeanOver,
    Membership,
    NameUse,
    Negation,
    Node,
    Numeral,
    Product,
    Subscripted,
    Summation,
    Terms,
    is_built_in,
    names_used,
)
from derivgen.parse.text.faults import Fault
from derivgen.parse.tokens.decorated_names import Name, read_name
from derivgen.parse.tokens.spellings import GREEK
from derivgen.parse.tokens.token import Cursor, spelling


def resolve_names(outline: Outline, parser: Parser, bodies: list[Node], variables: list[Node]) -> NameTable:
    """Parses the definitions. `bodies` are the other expressions of the problem, and `variables` those asked by."""
    table = NameTable()
    table.indices = outline.vocabulary.indices
    for equation in outline.equations:
        assert equation.name
        step = int(equation.indices[0]) if equation.indices and equation.indices[0].isdigit() else None
        indices = equation.indices if step is None else ()
        key = member_key(equation.name, step) if step is not None else equation.name.key + "[]" * bool(indices)
        earlier = table.formulas.get(key)
        if equation.shared and (earlier or _is_own_declaration(outline, equation.name)):
            continue
        if earlier:
            fix = "Give each value a name of its own"
            raise Fault(f"`{equation.name.identifier}` is defined twice", equation.place, fix)
        body = parse_whole(parser, equation.right, equation.place)
        if equation.parameters and is_built_in(body, "normal") and len(body.arguments) == 2:  # q(z | x) = 𝒩(μ, σ²)
            body = replace(body, arguments=[NameUse(body, equation.parameters[0]), *body.arguments])
        head = equation.parameters, indices, equation.shared, equation.given, equation.written, step
        table.formulas[key] = Formula(equation.name, body, equation.place, *head)
    nodes = [node for root in [*(formula.body for formula in table.formulas.values()), *bodies] for node in root.walk()]
    own = [formula.body for formula in table.formulas.values() if not formula.shared]
    table.dialect = Dialect([*own, *bodies], [formula.body for formula in table.formulas.values() if formula.shared])
    uses = [node for node in nodes if isinstance(node, NameUse)]
    asked = [node for root in variables for node in root.walk() if isinstance(node, NameUse)]
    find_recurrence(table, {key for key, d in outline.declarations.items() if _is_declared_whole(d, outline)})
    for formula in table.formulas.values():
        if formula.step is not None and formula.name.key not in table.steps:
            fix = "Define all the entries at once, as in `x[i] = ...`, or write a list, as in `x = [a, b]`"
            raise Fault("only a recurrence can have one member defined by itself", formula.place, fix)
    _find_dimensions(table, outline, nodes)
    if table.step_letter:
        settle_members(table, nodes)
        note_undeclared_families(table, uses)
    note_stacked_matrices(table, [*uses, *asked])
    _note_whole_labels(table, nodes)
    _note_subsets(table, nodes)
    heads = [name for formula in table.formulas.values() for name in (formula.name, *formula.parameters)]
    names = [*(d.name for d in outline.declarations.values()), *heads, *(node.name for node in [*uses, *asked])]
    whole = [name for name in names if not table.indices or not indexed(name, table.indices)[1]]
    whole = [
        name for name in whole if name.key in table.declarations or not as_member(name, {*table.steps, *table.families})
    ]
    table.identifiers.reserve(name for name in whole if name.identifier not in table.dimensions)
    table.bold = {name.key for name in whole if name.is_bold}
    table.has_two_pi = any(name.letters == "pi" and name.subscript for name in names)
    table.has_arrows = any(name.style == "arrow" for name in names)
    for node in asked:
        if node.name.key in ("e", "pi"):
            table.implied[node.name.key] = ()
    table.uses = [*uses, *asked]
    for name in names:
        if name.style == LISTED and name.key not in table.declarations and f"{name.key}[]" not in table.formulas:
            table.implied.setdefault(name.key, (None,))
    table.asked_letters = {letter for node in asked for letter in script_letters(node.name)}
    table.variables = {*table.declarations, *(node.name.key for node in asked)}
    means = [node for node in nodes if isinstance(node, MeanOver)]
    table.densities = {node.density.name.key for node in means if isinstance(node.density, Application)}
    table.words = {*outline.vocabulary.lone, *outline.vocabulary.own, *[name.letters for name in names]}
    table.has_high_rank = (
        any(len(declaration.dims) > 2 for declaration in table.declarations.values())
        or any(len(formula.indices) > 2 for formula in table.formulas.values())
        or any(is_built_in(node, "einsum", "embedding") for node in nodes)
    )
    table.padded = _padded(outline)
    return table


def _note_whole_labels(table: NameTable, nodes: list[Node]) -> None:
    """Beside `E[t]`, the declaration of `t_i` is that of a whole array of labels."""
    positions = {position for node in nodes if isinstance(node, Subscripted) for position in node.positions}
    for key, declaration in list(table.declarations.items()):
        base, letters = fully_indexed(declaration.name)
        if declaration.labels and letters and base.key in positions and base.key not in table.declarations:
            del table.declarations[key]
            table.labels[base.key], table.implied[base.key] = table.labels.pop(key), (None,) * len(letters)


def _note_subsets(table: NameTable, nodes: list[Node]) -> None:
    """A set is a vector of ones and zeros, and a family of sets a matrix with one in each row."""
    for node in nodes:
        if (
            isinstance(node, Membership)
            and not isinstance(node.position, Items)
            and isinstance(node.subset.bare, NameUse)
        ):
            base, positions = indexed(node.subset.bare.name, table.indices)
            if (
                not {base.key, f"{base.key}[]"} & {*table.declarations, *table.formulas, *table.dimensions}
                and not positions[1:]
            ):
                table.subsets.add(base.key)
                table.implied[base.key] = (None,) * (1 + len(positions))


def _padded(outline: Outline) -> set[str]:
    """The names in `assume: x, w zero-padded`."""
    found: set[str] = set()
    waiting: list[str] = []
    for item in outline.items("assume"):
        if item[0].is_name:
            cursor = Cursor(item, item[0])
            waiting.append(read_name(cursor).key)
            if cursor:
                found.update(waiting if "padded" in spelling(cursor.rest()) else ())
                waiting.clear()
    return found


def _is_own_declaration(outline: Outline, name: Name) -> bool:
    return name.key in outline.declarations and not outline.declarations[name.key].shared


def _stated_sizes(node: Node) -> Sequence[Node]:
    if isinstance(node, Summation):
        return list(filter(None, (node.first, node.last)))
    if is_built_in(node, *WINDOW_FUNCTIONS):
        skipped = 1 if "pool" in node.function else 3 if node.module else 2
        named = [each.value for each in node.arguments if isinstance(each, Keyword) and each.name != "bias"]
        sizes = [*named, *[each for each in node.arguments[skipped:] if not isinstance(each, Keyword)]]
        return [
            each
            for each in sizes
            if not isinstance(each, NameUse) or each.name.key not in ("None", "same", "valid", "full")
        ]
    return node.arguments if is_built_in(node, "eye", "ones", "zeros") else []


def _find_dimensions(table: NameTable, outline: Outline, nodes: list[Node]) -> None:
    """The letters that are sizes. `n = 3` fixes one, and one that also names a value is renamed."""
    used = {node.name.identifier for node in nodes if isinstance(node, NameUse)} | set(table.formulas)
    own = [d for d in outline.declarations.values() if not d.shared or d.name.identifier in used or d.name.key in used]
    stated = [dim for d in own for dim in (*d.dims, d.labels)] + [dim for r in outline.ranges.values() for dim in r[:2]]
    stated += [dim for function in outline.functions.values() for dim in function.sizes]
    letters = [name for dim in stated for name in names_in(dim)]
    for node in nodes:
        letters += [use.name.identifier for argument in _stated_sizes(node) for use in _size_names(argument, table)]
        letters += [
            c for c in _strides(node, table.indices) if c not in outline.declarations and c not in table.indices
        ]
    renamed = table.renamed
    for letter in dict.fromkeys(letters):
        formula, declaration = table.formulas.get(letter), outline.declarations.get(letter)
        if formula and isinstance(formula.body, Numeral) and isinstance(formula.body.value, int):
            renamed[letter] = table.dimensions[letter] = size(str(formula.body.value), formula.body)
            del table.formulas[letter]
        elif formula and is_built_in(formula.body, "len"):
            continue
        elif letter[1:] and letter.isalpha() and len(letter) < 4 and set(letter) <= set(letters):  # HW
            renamed[letter] = product_of(*letter)
        elif formula or (declaration and declaration in own):
            spare = [c for c in "NMKD" if c not in {*letters, *used, *outline.declarations}]
            is_depth = table.step_letter in outline.ranges and outline.ranges[table.step_letter].last == letter
            other = spare[0] if is_depth and spare else f"n_{letter}"
            renamed[letter] = table.dimensions[other] = other
        else:
            table.dimensions[letter] = letter
    limits = [use.name for node in nodes for limit in _stated_sizes(node) for use in names_used(limit)]
    if table.step_letter:
        name_widths(table, [*outline.size_names.values(), *limits])
        table.dimensions = {name: dim for name, dim in table.dimensions.items() if renamed.get(name, dim) == dim}
    for key, function in outline.functions.items():
        gives, *takes = (tuple(size_at(dim, renamed) for dim in shape) for shape in (function.gives, *function.takes))
        table.functions[key] = function._replace(takes=tuple(takes), gives=gives)
    for letter, (first, last, _) in outline.ranges.items():
        table.ranges[letter] = size_at(first, renamed), size_at(last, renamed)
    for declaration in sorted(outline.declarations.values(), key=lambda d: not _is_declared_whole(d, outline)):
        dims = tuple(size_at(dim, renamed) for dim in declaration.dims)
        if any(isinstance(dim, int) and dim < 1 for dim in dims):
            raise Fault("with the sizes that are defined, this array has no entries", declaration.place)
        _declare(table, declaration._replace(dims=dims, labels=size_at(declaration.labels, renamed)), outline)


def _size_names(node: Node, table: NameTable) -> list[NameUse]:
    """The names in a limit or a shape that is arithmetic on them."""
    node = node.bare
    if isinstance(node, NameUse):
        return [] if node.name.key in table.indices or indexed(node.name, table.indices)[1] else [node]
    parts = node.children() if isinstance(node, (Items, Terms, Negation, Product)) else ()
    return [use for part in parts for use in _size_names(part, table)]


def _strides(node: Node, indices: set[str]) -> list[str]:
    """The letters that stand beside an index in a computed subscript, as the s of `x_{s(i-1)+k}` does."""
    positions = node.positions if isinstance(node, Subscripted) else ()
    if isinstance(node, NameUse) and node.name.subscript:
        positions = indexed(node.name, indices)[1]
    computed = [p for p in positions if is_computed(p) and holds_index(p, indices) and not {"_", "["} & set(p)]
    return [letter for position in computed for letter in letters_in(position, indices)]


def _is_declared_whole(declaration: Declaration, outline: Outline) -> bool:
    """A declared `h_{t-1}` is one name, unless t has a range."""
    positions = indexed(declaration.name, outline.vocabulary.indices)[1]
    return not positions or any(is_computed(p) and outline.ranges.keys().isdisjoint(letters_in(p)) for p in positions)


def _is_family(declaration: Declaration, base: Name, table: NameTable) -> bool:
    """Whether what is declared for each step is more than the entries or rows of an array."""
    is_whole = base.key in table.declarations or base.capital.key in table.declarations
    return base.key in table.steps or not (declaration.labels or (is_whole and declaration.name.label == base.label))


def _declare(table: NameTable, declaration: Declaration, outline: Outline) -> None:
    """`x_i in R^d`, where i is summed over, declares the rows of a matrix X."""
    base, indices = indexed(declaration.name, outline.vocabulary.indices)
    if declaration.labels:
        table.labels[base.key] = declaration.labels
    if _is_declared_whole(declaration, outline):
        table.declarations[declaration.name.key] = declaration
    elif indices == (indices[0],) and table.step_letter in indices[0].split() and _is_family(declaration, base, table):
        table.families[base.key] = declaration._replace(name=base), indices
    elif f"{base.key}[]" in table.formulas or base.key in outline.declarations:
        return
    elif not declaration.dims:
        table.implied[base.key] = (None,) * len(indices)
    elif len(indices) + len(declaration.dims) > 2:
        if len(indices) > 1 or len(declaration.dims) > 2 or " " in indices[0]:
            fix = "Declare one array with an axis for each index, and write its entries"
            raise Fault("a family of inputs has one index, and holds vectors or matrices", declaration.place, fix)
        table.families[base.key] = declaration._replace(name=base), indices
    elif base.letters in GREEK:
        table.implied[base.key] = (None, declaration.dims[0])
    elif (upper := base.capital).key not in outline.declarations:
        table.implied[upper.key] = (None, declaration.dims[0])
