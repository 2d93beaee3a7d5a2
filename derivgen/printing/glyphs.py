"""Short pieces of LaTeX, such as names, in Unicode."""

from __future__ import annotations

import re
import unicodedata

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi pi varpi rho varrho "
    "sigma varsigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδϵεζηθϑικλμνξπϖρϱσςτυϕφχψωΓΔΘΛΞΠΣΥΦΨΩ", strict=True))
_SIGN_NAMES = (
    "ell top prime partial nabla times cdot odot oslash otimes circ le leq ge geq ne neq approx in sum prod infty to "
    "leftarrow gets pm ast star dagger dots ldots cdots lvert rvert lVert rVert hbar int mid sim langle rangle "
    "rightarrow Rightarrow forall exists equiv propto subset cup cap Vert vert"
)
SIGNS = dict(zip(_SIGN_NAMES.split(), "ℓ⊤′∂∇×·⊙⊘⊗∘≤≤≥≥≠≠≈∈Σ∏∞→←←±*⋆†……⋯||‖‖ℏ∫|∼⟨⟩→⇒∀∃≡∝⊂∪∩‖|", strict=True))
ACCENTS = {
    **dict.fromkeys(["hat", "widehat"], "\u0302"),
    **dict.fromkeys(["bar", "overline"], "\u0304"),
    **dict.fromkeys(["tilde", "widetilde"], "\u0303"),
    "dot": "\u0307",
    "ddot": "\u0308",
    "check": "\u030c",
    "vec": "\u20d7",
}
FONTS = frozenset(
    {"mathbf", "boldsymbol", "bm", "mathrm", "mathit", "mathsf", "mathtt", "mathcal", "mathbb", "mathfrak"}
    | {"text", "textrm", "textbf", "textit", "operatorname"}
)
_RAISED = dict(
    zip(
        "0123456789+−=()abcdefghijklmnoprstuvwxyzT⊤′*∘",
        "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻᵀᵀ′*°",
        strict=True,
    )
)
_LOWERED = dict(zip("0123456789+−=()aehijklmnoprstuvx,", "₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ,", strict=True))
_SPACES = {r"\,": " ", r"\;": " ", r"\ ": " ", r"\!": "", r"\quad": " ", r"\|": "‖", "-": "−", "'": "′"}
TOKEN = re.compile(r"\\[A-Za-z]+|\\.|.", re.DOTALL)


def _scripted(text: str, small: dict[str, str], mark: str) -> str:
    tight = text.replace(" ", "")
    if all(character in small for character in tight):
        return "".join(small[character] for character in tight)
    is_enclosed = (text[0], text[-1]) in (("[", "]"), ("⟨", "⟩")) or re.fullmatch(r"\([^()]*\)", text)
    return f"{mark}{text}" if len(text) == 1 or is_enclosed else f"{mark}({text})"


def raised(text: str) -> str:
    return _scripted(text, _RAISED, "^")


def lowered(text: str) -> str:
    return _scripted(text, _LOWERED, "_")


def take_group(tokens: list[str]) -> list[str]:
    """Removes one argument from the front of the tokens, and returns it without its braces."""
    while tokens and tokens[0] == " ":
        del tokens[0]
    if not tokens or tokens[0] != "{":
        first = [tokens.pop(0)] if tokens else []
        takes_argument = first and first[0][0] == "\\" and (first[0][1:] in FONTS or first[0][1:] in ACCENTS)
        return [*first, "{", *take_group(tokens), "}"] if takes_argument else first
    depth = 0
    for end, token in enumerate(tokens):  # noqa: B007
        depth += (token == "{") - (token == "}")
        if not depth:
            break
    group = tokens[1:end]
    del tokens[: end + 1]
    return group


def _whole(tokens: list[str], *, is_below: bool = False) -> str:
    """In brackets, where a slash or a root would take only a part of it."""
    text = _read(tokens).strip()
    letters = sum(unicodedata.category(each) in ("Ll", "Lu") for each in re.sub(r"\A[d∂](?=.)", "", text))
    is_product = is_below and letters + text[:1].isdigit() > 1
    return f"({text})" if is_product or re.search(r"[+−/]", re.sub(r"\([^()]*\)", "", text)) else text


def _read(tokens: list[str]) -> str:
    text = ""
    while tokens:
        token = tokens.pop(0)
        command = token[1:] if token[0] == "\\" else ""
        if token in ("^", "_"):
            text += (raised if token == "^" else lowered)(_read(take_group(tokens)))
        elif command in ACCENTS:
            text += unicodedata.normalize("NFC", _read(take_group(tokens)) + ACCENTS[command])
        elif command in FONTS:
            inner = _read(take_group(tokens))
            text += "ℝ" if (command, inner) == ("mathbb", "R") else inner
        elif command in ("frac", "dfrac", "tfrac"):
            fraction = f"{_whole(take_group(tokens))}/{_whole(take_group(tokens), is_below=True)}"
            is_factor = re.match(r"\s*(?:[\w(]|\\(?:\||left|lVert|sum|math))", "".join(tokens[:3]))
            text += f"({fraction})" if is_factor else fraction
        elif command == "sqrt" and tokens[:1] != ["["]:
            text += f"√{_whole(take_group(tokens), is_below=True)}"
        elif token in _SPACES:
            text += _SPACES[token]
        elif token not in ("{", "}", r"\left", r"\right"):
            text += GREEK.get(command) or SIGNS.get(command) or command or token
            if (command in GREEK or command in ("partial", "nabla")) and tokens[:1] == [" "] and tokens[1:]:
                del tokens[: tokens[1].isalpha() or tokens[1][1:] in FONTS]  # the space only ended the command
    return text


def to_unicode(tex: str) -> str:
    return _read(TOKEN.findall(tex))
