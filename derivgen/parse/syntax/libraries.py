"""The functions of each library that take other arguments than the built-in one of their name, or mean another thing.

A name without a row takes just the arguments of the built-in function, and means the same.
"""

from __future__ import annotations

from derivgen.deferred import NamedTuple


class Signature(NamedTuple):
    function: str  # a built-in one, or one that `library_calls` adds; empty for that of the same name
    operands: tuple[str, ...]
    settings: tuple[str, ...]  # in the order in which they may follow without a keyword
    defaults: dict[str, str]


class Refusal(NamedTuple):
    cause: str
    fix: str


Table = dict[str, Signature | Refusal]


def _table(rows: dict[str, str | Refusal]) -> Table:
    """A row reads `function(operands; settings)`, where a setting may have a default."""
    table: Table = {}
    for names, row in rows.items():
        if isinstance(row, Refusal):
            table |= dict.fromkeys(names.split(), row)
            continue
        function, _, parameters = row.removesuffix(")").partition("(")
        operands, _, rest = parameters.partition(";")
        settings = [setting.partition("=") for setting in rest.split()]
        defaults = {name: value for name, _, value in settings if value}
        signature = Signature(function, tuple(operands.split()), tuple(name for name, _, _ in settings), defaults)
        table |= dict.fromkeys(names.split(), signature)
    return table


OVER_ENTRIES = Refusal(
    "could compare two arrays, or give the largest or smallest entries together with their places",
    "Write `maximum(a, b)` to compare entry by entry, and `np.max(X, axis=1)` or `torch.amax(X, dim=1)` along an axis",
)
_COMMON = _table(
    {
        "amax amin reduce_max reduce_min": OVER_ENTRIES,
        "expm logm sqrtm matrix_exp": Refusal(
            "is a function of a whole matrix, which is not supported", "Write a polynomial with `matpow(A, k)`"
        ),
        "diff partial differential delta": Refusal(
            "is not supported", "Ask for a derivative in a statement of its own, such as `dy/dx`"
        ),
        "reshape view squeeze unsqueeze expand_dims expand_as flatten ravel": Refusal(
            "changes the axes of an array, which is not supported",
            "Declare the shape that you want, as in `y in R^(n x 1)`, or keep an axis with `keepdims=True`",
        ),
        "negative neg": "negative(x)",
        "true_divide": "divide(a b)",
    }
)
_NUMPY = _COMMON | _table(
    {
        "log": "(x; out)",
        "maximum minimum fmax fmin": "(x1 x2; out)",
        "max min": "extreme_entry(a; axis out keepdims)",
        "clip": "(a; a_min a_max out)",
        "sum mean": "(a; axis dtype out keepdims)",
        "average": "(a; axis weights)",
        "var std": "(a; axis dtype out ddof=0 keepdims)",
        "norm": "matrix_norm(x; ord axis keepdims)",
        "dot": "(a b; out)",
        "inner": "last_axes_product(a b)",
        "outer": "flat_outer(a b; out)",
        "diag": "diag_by_axes(v; k)",
        "diagonal": "diagonal(a; offset)",
        "trace": "(a; offset)",
        "transpose": "permute(a; axes)",
        "ones zeros": "(shape; dtype)",
    }
)
_SCIPY = _NUMPY | _table(
    {
        "softmax": "softmax_of_all(x; axis)",
        "log_softmax": "log_softmax_of_all(x; axis)",
        "logsumexp": "(a; axis b keepdims)",
    }
)
_JAX = _SCIPY | _table(
    {
        "softmax log_softmax": "(x; axis=-1 where)",
        "leaky_relu": "(x; negative_slope=0.01)",
        "gelu": Refusal("is an approximation of GELU", "Write `gelu(x)` for the exact one, or write the formula out"),
    }
)
_TORCH = _COMMON | _table(
    {
        "log": "(input; out)",
        "maximum minimum fmax fmin": "(input other; out)",
        "max min": "extreme_of_tensors(input; other)",
        "clip clamp": "(input; min max)",
        "sum mean logsumexp": "(input; dim keepdim)",
        "var std": "(input; dim unbiased=1 keepdim)",
        "softmax log_softmax": "(input; dim=-1 dtype)",
        "norm": "entry_norm(input; p dim keepdim)",
        "leaky_relu": "(input; negative_slope=0.01 inplace)",
        "dot": "(input tensor)",
        "inner": "last_axes_product(input other)",
        "outer": "flat_outer(input vec2)",
        "diag": "diag_by_axes(input; diagonal)",
        "diagonal": "diagonal(input; offset)",
        "transpose": "swap(input; dim0 dim1)",
        "t": "transpose(input)",
    }
)
_TENSORFLOW = _COMMON | _table(
    {
        "log": "(x; name)",
        "maximum minimum": "(x y; name)",
        "reduce_sum reduce_mean": "(input_tensor; axis keepdims)",
        "softmax log_softmax": "(logits; axis=-1)",
        "norm": "entry_norm(tensor; ord axis keepdims)",
        "leaky_relu": "(features; alpha=0.2)",
        "transpose": "permute(a; perm)",
        "ones zeros": "(shape; dtype)",
        "diag identity": Refusal("is not supported", "Write `diag(v)` or `eye(n)`, without the module"),
    }
)
_SYMPY = _table(
    {
        "det trace transpose eye": "(a)",
        "ones zeros diag var solve sum array": Refusal("is not supported", "Write it in the plain syntax"),
    }
)
LIBRARIES: dict[str, Table] = {
    "numpy": _NUMPY,
    "scipy": _SCIPY,
    "jax": _JAX,
    "torch": _TORCH,
    "torch.linalg": _TORCH | _table({"norm": "matrix_norm(input; ord dim keepdim)"}),
    "tensorflow": _TENSORFLOW,
    "math": {},
    "sympy": _SYMPY,
}
# The object of a method is its first operand.
METHODS: dict[str, Table] = {
    "numpy": {name: _NUMPY[name] for name in "sum mean var std max min clip dot trace diagonal".split()}
    | _table({"transpose": "permute(a; axes second_axis)"}),
    "torch": _TORCH | _table({"where": "where_of_method(input condition other)"}),
}
KNOWN_NAMES = frozenset(name for table in LIBRARIES.values() for name in table)

_BY_FIRST_WORD = {
    **dict.fromkeys(("np", "numpy", "jnp", "LA", "linalg"), "numpy"),
    **dict.fromkeys(("scipy", "special"), "scipy"),
    **dict.fromkeys(("jax", "nn"), "jax"),
    **dict.fromkeys(("torch", "F", "functional"), "torch"),
    **dict.fromkeys(("sympy", "sp"), "sympy"),
    "tf": "tensorflow",
    "math": "math",
}
_BY_TWO_WORDS = {
    **dict.fromkeys(("sp.special", "sp.linalg", "jax.scipy"), "scipy"),
    "nn.functional": "torch",
    "torch.linalg": "torch.linalg",
}


def library_of(module: str) -> str:
    """The key in LIBRARIES of a path such as `torch.nn.functional`."""
    words = module.split(".")
    return _BY_TWO_WORDS.get(".".join(words[:2])) or _BY_FIRST_WORD[words[0]]
