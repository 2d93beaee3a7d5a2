"""The Python interface: parse, derive, check."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self

from derivgen import records
from derivgen.check import check_derivation, check_problem
from derivgen.deferred import replace
from derivgen.errors import DerivgenError, LimitError
from derivgen.expr.nodes import Named
from derivgen.methods import work
from derivgen.methods.finishing.detail import shortened
from derivgen.parse import parse_problem
from derivgen.parse.limits import deep_stack
from derivgen.render import render
from derivgen.render.view.listing import listing_of
from derivgen.render.view.own_words import doubts_about_words

Part = Literal["both", "question", "solution"]
Folder = str | PathLike[str] | None


class Derivation(records.Derivation):
    """A checked derivation. In each method, `templates` is a folder whose files take the place of derivgen's."""

    @classmethod
    def _of(cls, record: records.Derivation) -> Self:
        return cls(*[getattr(record, name) for name in record.__match_args__])

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """The derivation that `to_json` wrote."""
        import json

        from derivgen.render.record import from_dict

        try:
            data = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise DerivgenError(f"this is not JSON: {error}") from None
        return cls._of(from_dict(data))

    def to_text(self, *, part: Part = "both", columns: int | None = None, templates: Folder = None) -> str:
        """Unicode text, at most `columns` wide."""
        return self._render("text", templates, part=part, columns=columns)

    def to_latex(
        self, *, part: Part = "both", width: float | None = None, label: str | None = None, templates: Folder = None
    ) -> str:
        r"""A snippet for \input, for a line of `width` points."""
        return self._render("latex", templates, part=part, width=width, label=label)

    def to_markdown(
        self,
        *,
        part: Part = "both",
        width: float | None = None,
        math: Literal["dollars", "github"] = "dollars",
        templates: Folder = None,
    ) -> str:
        """Markdown with $$ blocks, or with GitHub's math fences."""
        return self._render("markdown", templates, part=part, width=width, math=math)

    def to_html(self, *, styles: bool = False, standalone: bool = False, templates: Folder = None) -> str:
        """HTML with MathML: an element, the element with its styles, or a whole page."""
        return self._render("html", templates, styles=styles, standalone=standalone)

    def to_json(self, *, templates: Folder = None) -> str:
        return self._render("json", templates)

    def to_dict(self, *, templates: Folder = None) -> dict[str, Any]:
        from derivgen.render.record import to_dict

        return to_dict(self, templates=_path(templates))

    def to_sympy(self) -> tuple[Any, ...]:
        """Each result as a SymPy expression in the problem's inputs, ready for `lambdify`."""
        from derivgen.symbolic.results import results_of

        with deep_stack():
            return results_of(self, getattr(self, "_originals", {})) if self.results else ()

    def to_code(self, library: Literal["numpy", "torch"] = "numpy") -> str:
        """The source of a module with `forward` and `gradients`, which checks them when it is run."""
        from derivgen.code import module_source

        if not self.problem.variables:
            raise DerivgenError("a model has no gradients to write as code", fix="Ask for one, as in `wrt: w`")
        with deep_stack():
            return module_source(self, library)

    def _render(self, format: str, templates: Folder, **settings: object) -> str:
        stated = {name: value for name, value in settings.items() if value is not None}
        return render(self, format, templates=_path(templates), **stated)

    def _repr_html_(self) -> str:
        return self._render("html", None, notebook=True)

    def _repr_latex_(self) -> str:
        """Without figures, as the document that a notebook is exported to may lack TikZ."""
        sections = tuple(replace(section, figures=()) for section in self.sections)
        return replace(self, sections=sections).to_latex(label="")

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(self.to_text().rstrip("\n"))

    def __str__(self) -> str:
        return self.to_text()

    def __repr__(self) -> str:
        return f"<Derivation of {self.problem.source!r}>"


def _path(folder: Folder) -> Path | None:
    return None if folder is None else Path(folder)


def derive(
    source: object, /, *, folder: Folder = None, uses: object = (), unseen: object = (), **defaults: object
) -> Derivation:
    """Works a problem and checks every step. The problem is text, or a SymPy expression.

    Keyword arguments are defaults for the problem's options. `file:` looks in `folder`. `uses` holds earlier
    derivations, each with an id: the problem takes those that its `uses:` names, or else all of them. Nothing is cited
    from those whose ids are in `unseen`, because the reader will not see them.
    """
    known = _known(uses)
    originals: dict[str, object] = {}
    if isinstance(source, str):
        problem = parse_problem(source, defaults, _path(folder), [each.problem for each in known], _deltas(known))
    elif known:
        raise DerivgenError("a SymPy expression cannot use other derivations", fix="Write the problem as text")
    else:
        problem, originals = _from_sympy(source, defaults, _path(folder))
    try:
        with deep_stack():
            checked = Derivation._of(_derived(problem, known, unseen))
            listing_of(checked)  # so that code which cannot be written fails here, and not in printing
    except RecursionError:
        raise LimitError("the problem is nested too deeply", problem.span_of("?"), source=problem.source) from None
    except DerivgenError as error:
        error.source = error.source or problem.source
        raise
    object.__setattr__(checked, "_originals", originals)
    object.__setattr__(checked, "_known", _ancestors(problem, known))
    return checked


def _known(uses: object) -> list[records.Derivation]:
    """A derivation remembers those that it used, so that a chain of them needs only its last link."""
    found: dict[int, records.Derivation] = {}
    for last in uses if isinstance(uses, Iterable) else [uses]:
        if not isinstance(last, records.Derivation):
            raise DerivgenError("the argument `uses` takes derivations", fix="An id belongs in the text: `uses: model`")
        found |= {id(each): each for each in (*getattr(last, "_known", ()), last)}
    return list(found.values())


def _deltas(known: Sequence[records.Derivation]) -> Callable[[str], Mapping[str, Named]]:
    def of(name: str) -> Mapping[str, Named]:
        from derivgen.reuse import printed_deltas

        return printed_deltas(next(each for each in known if each.problem.options.id == name))

    return of


def _ancestors(problem: records.Problem, known: Sequence[records.Derivation]) -> list[records.Derivation]:
    """Those that it uses, directly or not, each after those that it uses."""
    by_id, found = {each.problem.options.id: each for each in known}, dict[str, records.Derivation]()

    def visit(user: records.Problem) -> None:
        for name in user.options.uses:
            if name not in found:
                visit(by_id[name].problem)
                found[name] = by_id[name]

    visit(problem)
    return list(found.values())


def _derived(problem: records.Problem, known: Sequence[records.Derivation], unseen: object) -> records.Derivation:
    if not problem.options.uses:
        whole = _checked(problem, lambda it: _finished(work(it)))
        return _with_notes(whole, shortened(whole))
    from derivgen.reuse import cited, worked_after

    left_out = list(unseen) if isinstance(unseen, Iterable) and not isinstance(unseen, str) else [unseen]
    earlier = [each for each in _ancestors(problem, known) if each.problem.options.id not in left_out]
    whole = _checked(problem, lambda it: worked_after(it, earlier, _finished))
    return _with_notes(whole, cited(shortened(whole), earlier))


def _checked(problem: records.Problem, worker: Callable[[records.Problem], records.Derivation]) -> records.Derivation:
    if not problem.variables:
        return worker(problem)
    check_problem(problem)
    derivation = check_derivation(worker(problem))
    if derivation.problem.options.expect:
        from derivgen.check.expectations import check_expectations

        check_expectations(derivation)
    return derivation


def _from_sympy(
    source: object, defaults: dict[str, object], folder: Path | None
) -> tuple[records.Problem, dict[str, object]]:
    sympy = sys.modules.get("sympy")  # whoever holds one of its expressions has imported it
    if sympy is None or not isinstance(source, sympy.Basic | sympy.MatrixBase):
        raise DerivgenError(f"a problem is text or a SymPy expression, and this is {type(source).__name__}")
    from derivgen.symbolic.problems import problem_of

    return problem_of(source, defaults, folder)


def _with_own_steps(derivation: records.Derivation) -> records.Derivation:
    if not derivation.problem.options.steps:
        return derivation
    from derivgen.authored.steps import with_own_steps

    return with_own_steps(derivation)


def _with_notes(whole: records.Derivation, shown: records.Derivation) -> records.Derivation:
    shown = replace(shown, remarks=(*shown.remarks, *doubts_about_words(whole.problem)))
    if not whole.problem.options.notes:
        return shown
    from derivgen.authored.notes import with_notes

    return with_notes(whole, shown)


def _finished(worked: records.Derivation) -> records.Derivation:
    derivation, options = _with_own_steps(worked), worked.problem.options
    asked = options.at or options.update or options.solve or options.form or options.write_out
    if not (asked or derivation.problem.constraints or options.order == 2):  # a Hessian may show convexity
        return derivation
    from derivgen.lesson import with_lesson

    return with_lesson(derivation)
