"""Tables of the ways to write one thing."""

from __future__ import annotations


def _table(groups: dict[str, str]) -> dict[str, str]:
    return {spelling: meaning for meaning, spellings in groups.items() for spelling in spellings.split()}


_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma tau upsilon phi chi "
    "psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
LETTERS = {
    **dict(zip("αβγδεζηθικλμνξοπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK_NAMES.split(), strict=True)),
    **_table({"epsilon": "ϵ", "phi": "ϕ", "theta": "ϑ", "mu": "µ", "Delta": "∆", "ell": "ℓ", "hbar": "ℏ"}),
}
GREEK = frozenset(LETTERS.values())
VARIANT_LETTERS = frozenset({"varepsilon", "varphi", "vartheta", "varrho", "varsigma", "varpi", "varkappa"})

SIGNS = _table(
    {
        "-": "− – — ‐ ‑ ‒",
        "*": r"∗ \ast \star ⋆",
        "·": r"⋅ ∙ • \cdot \cdotp \bullet",
        "×": r"✕ ⨯ \times",
        "/": r"÷ ∕ ⁄ \div",
        ".*": r"⊙ \odot",
        "∘": r"◦ \circ",
        "⊗": r"\otimes",
        "./": r"⊘ \oslash",
        "^": "ˆ",
        "=": r":= ≔ ≝ ≜ ≡ \coloneqq \triangleq \equiv \doteq",
        "<": r"\lt",
        ">": r"\gt",
        "<=": r"≤ ⩽ \le \leq \leqslant",
        ">=": r"≥ ⩾ \ge \geq \geqslant",
        "!=": r"≠ ~= \ne \neq",
        "≻": r"\succ",
        "'": r"’ ‘ ′ ´ ʹ .' \prime",
        '"': "“ ” „",
        "|": r"∣ \vert \mid",
        "‖": r"∥ \| \Vert \parallel",
        "⟨": r"〈 〈 \langle",
        "⟩": r"〉 〉 \rangle",
        "[": r"\lbrack",
        "]": r"\rbrack",
        r"\{": r"\{ \lbrace",
        r"\}": r"\} \rbrace",
        "_": r"\_",
        "⊤": r"\top \intercal ⊺",
        "∂": r"\partial",
        "∇": r"\nabla",
        "∈": r"\in ∊",
        "∑": r"\sum",
        "∏": r"\prod",
        "∀": r"\forall",
        "∼": r"\sim",
        "∉": r"\notin",
        ":": r"\colon",
        "∞": r"\infty",
        "->": r"→ \to \rightarrow \mapsto",
        "...": r"… ⋯ .. \dots \dotsc \ldots \cdots \vdots \ddots",
        r"\\": r"\\ \cr \newline",
        "gap": r"\quad \qquad \hfill \eqno",
        "$": r"$$ \[ \] \( \)",
    }
)
SIDED_BARS = {r"\lvert": ("|", "left"), r"\rvert": ("|", "right"), r"\lVert": ("‖", "left"), r"\rVert": ("‖", "right")}
COMPARISONS = frozenset({"<", "<=", ">", ">=", "==", "!="})
SPACING = frozenset(
    r"\, \; \: \! \> \thinspace \medspace \thickspace \enspace \displaystyle \textstyle \scriptstyle \limits "
    r"\middle \nolimits \nonumber \notag \mathstrut \strut \allowbreak \relax \xspace".split()
)
SIZES = frozenset(
    [r"\left", r"\right", r"\mleft", r"\mright"]
    + [rf"\{size}{side}" for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r", "m")]
)
FONTS = _table(
    {
        "bold": r"\mathbf \bm \boldsymbol \pmb \textbf \bold \mathbfit \symbf \vb",
        "arrow": r"\vec \overrightarrow",
        "upright": r"\mathrm \text \textrm \textit \textsf \texttt \mathsf \mathtt \mathit \operatorname \mbox "
        r"\textnormal",
        "mathcal": r"\mathcal \mathscr",
        "mathbb": r"\mathbb \mathds \Bbb \mathbbm",
        "mathfrak": r"\mathfrak",
    }
)
FONT_SWITCHES = {r"\bf": r"\mathbf", r"\rm": r"\mathrm", r"\cal": r"\mathcal", r"\it": r"\mathit", r"\sf": r"\mathsf"}
ACCENTS = _table(
    {
        "hat": "\\hat \\widehat \u0302",
        "bar": "\\bar \\overline \u0304 \u0305",
        "tilde": "\\tilde \\widetilde \u0303",
        "dot": "\\dot \u0307",
        "ddot": "\\ddot \u0308",
        "check": "\\check \u030c",
    }
)
FRACTIONS = frozenset({r"\frac", r"\dfrac", r"\tfrac", r"\cfrac", r"\nicefrac", r"\sfrac"})
BINOMIALS = frozenset({r"\binom", r"\dbinom", r"\tbinom"})
EQUATION_ENVIRONMENTS = frozenset(
    "equation align aligned alignat gather gathered multline split eqnarray displaymath math flalign".split()
)
MODULES = frozenset("np numpy jnp jax math torch F tf nn functional linalg scipy special sp sympy LA".split())

# Other names of the built-in functions, in lower case.
FUNCTION_ALIASES = {
    **{
        f"{prefix}{name}": f"a{name}"
        for name in ("sin", "cos", "tan", "sec", "csc", "cot", "sinh", "cosh", "tanh")
        for prefix in ("arc", "ar")
        if prefix == "arc" or name.endswith("h")
    },
    **_table(
        {
            "abs": "fabs absolute",
            "csc": "cosec",
            "binom": "comb",
            "lgamma": "gammaln loggamma",
            "sign": "sgn",
            "sigmoid": "expit logistic",
            "max": "maximum fmax",
            "min": "minimum fmin",
            "pow": "power",
            "tr": "trace",
            "inv": "inverse",
            "matpow": "matrix_power",
            "matmul": "mm mv bmm",
            "concat": "cat concatenate",
            "max_pool1d": "maxpool1d",
            "max_pool2d": "maxpool2d",
            "avg_pool1d": "avgpool1d",
            "avg_pool2d": "avgpool2d",
            "multiply": "mul",
            "divide": "div",
            "subtract": "sub",
            "inner": "vdot",
            "diag": "diagonal",
            "eye": "identity",
            "clip": "clamp",
            "logsumexp": "lse",
            "log_softmax": "logsoftmax",
            "array": "asarray tensor",
            "mean": "average reduce_mean",
            "sum": "reduce_sum",
        }
    ),
}

OPTION_KEYS = [
    *(
        "wrt method layout functions assume given order expect at digits update solve form substitute title id detail "
        "graph exercise code display width file macros uses number model steps note"
    ).split(),
    "subject to",
]
CHAIN_OPTIONS = ("expect:", "steps:")
FLAGS = {**dict.fromkeys(["true", "yes", "on", "1"], True), **dict.fromkeys(["false", "no", "off", "0"], False)}
# Problems also name a value `code`. Where the word could be either, it is the option only before one of these.
CODE_VALUES = {
    "numpy": "numpy",
    **dict.fromkeys(["torch", "pytorch"], "torch"),
    **dict.fromkeys(["false", "none", "no", "off"], None),
}
