r"""The commands of the usual packages (physics, derivative, diffcoeff, esdiff, commath) in plain TeX."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache, partial

from derivgen.render.tex.macros import Macros
from derivgen.render.tex.tokens import argument, joined, optional, peek, skip, tokens_of

_PLAIN = r"""
\def\grad{\nabla}\def\gradient{\nabla}\def\laplacian{\nabla^2}\def\vdot{\cdot}\def\cross{\times}
\def\dd{\mathrm{d}}\def\dif{\mathrm{d}}\def\differential{\mathrm{d}}\def\d{\mathrm{d}}
\def\Tr{\operatorname{tr}}\def\tr{\operatorname{tr}}\def\trace{\operatorname{tr}}\def\diag{\operatorname{diag}}
\def\T{\top}\def\transpose{\top}\def\R{\mathbb{R}}\def\RR{\mathbb{R}}\def\reals{\mathbb{R}}\def\Reals{\mathbb{R}}
\def\part{\partial}\def\qq{\quad\text}\def\qand{\quad\text{ and }}\def\qif{\quad\text{ if }}\def\qc{,\quad}
\NewDocumentCommand\vb{sm}{\mathbf{#2}}\NewDocumentCommand\va{sm}{\vec{#2}}\NewDocumentCommand\vu{sm}{\hat{#2}}
\def\flatfrac#1#2{{#1}/{#2}}\def\pqty#1{(#1)}\def\bqty#1{[#1]}\def\Bqty#1{(#1)}\def\vqty#1{\left|#1\right|}
\def\qty{}\def\del#1{(#1)}\def\sbr#1{[#1]}\def\eval#1{#1|}\def\ip#1#2{\langle #1,#2\rangle}
\def\pmqty#1{\begin{pmatrix}#1\end{pmatrix}}\def\bmqty#1{\begin{bmatrix}#1\end{bmatrix}}
\def\pmatrix#1{\begin{pmatrix}#1\end{pmatrix}}\def\cases#1{\begin{cases}#1\end{cases}}
\def\array#1{\begin{matrix}#1\end{matrix}}\def\matrix#1{\begin{matrix}#1\end{matrix}}
\def\eqalign#1{\begin{aligned}#1\end{aligned}}\def\displaylines#1{\begin{aligned}#1\end{aligned}}
"""
_VARIABLE = re.compile(r"\{\\?[a-zA-Z]+(?:_\w|_\{\w+\})?\}")


@cache
def _plain() -> Macros:
    return Macros(_PLAIN)


def expand_package_command(pending: list[str]) -> bool:
    """Writes out the command on top of the stack, if a package has it. The author's own macros have come first."""
    if write := _DERIVATIVES.get(pending[-1]):
        pending.pop()
        pending += reversed(tokens_of(write(pending)))
        return True
    return _plain().step(pending)


def _derivative(sign: str, pending: list[str]) -> str:
    r"""\pdv{x}, \pdv{f}{x}, \pdv[2]{f}{x}, \pdv{f}{x}{y} and \pdv{f}{x,y}."""
    skip(pending, "*")
    orders = re.sub(r"order\s*=|[{}]", "", joined(optional(pending) or [])).split(",")
    groups = [joined(argument(pending))]
    if peek(pending) == "{":
        groups.append(joined(argument(pending)))
        if sign == r"\partial" and _VARIABLE.match("".join(pending[:-16:-1])):
            groups.append(joined(argument(pending)))
    operand, *variables = groups if groups[1:] else ["", *groups]
    variables = [name for group in variables for name in re.split(r",(?![^{(]*[})])", group)]
    orders = [order.strip() or "1" for order in orders] + ["1"] * len(variables)
    pairs = list(zip(variables, orders, strict=False))
    counts = [order for _, order in pairs]
    total = str(sum(map(int, counts))) if all(map(str.isdecimal, counts)) else "+".join(counts)
    below = " ".join(f"{sign} {variable}{_raised(order)}" for variable, order in pairs)
    return rf"\frac{{{sign}{_raised(total)} {operand}}}{{{below}}}"


def _raised(order: str) -> str:
    return "" if order == "1" else f"^{{{order}}}"


_DERIVATIVES: dict[str, Callable[[list[str]], str]] = {
    f"\\{name}": partial(_derivative, sign)
    for sign, names in {
        "d": "dv derivative odv od dod tod diff",
        r"\partial": "pdv partialderivative pderivative pd dpd tpd diffp",
    }.items()
    for name in names.split()
}
