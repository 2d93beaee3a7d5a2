"""The shapes that a name with no definition could have, the likeliest first."""

from __future__ import annotations

from typing import Literal

from derivgen.proofread.judging.readings import Reading
from derivgen.proofread.judging.setting.setting import Setting
from derivgen.proofread.judging.setting.survey import is_capital

Kind = Literal["scalar", "column", "row", "matrix"]
_VECTORS: list[Kind] = ["column", "row"]
_MATRIX_LETTERS = frozenset([*"ABUVWXY", "Sigma", "Theta", "Phi", "Lambda"])
_SCALAR_LETTERS = frozenset(
    [*"LJCENTKMDfltnmkc", "mathcal L", "ell", "lambda", "alpha", "eta", "gamma", "epsilon", "sigma", "tau", "rho"]
)


def shape_options(
    setting: Setting, reading: Reading, name: tuple[str, bool, int, int], like: Kind | None
) -> list[Kind]:
    """`name` is a letter, whether it is bold, and how many scripts it has, in all and as indices below.

    `like` is the shape of what it is added to. What is evidently an array is never taken for a scalar.
    """
    letter, is_bold, scripts, indices = name
    survey, declared = setting.survey, setting.declared.get(letter)
    arrays: list[Kind] = ["matrix", *_VECTORS] if is_capital(letter) else [*_VECTORS, "matrix"]
    is_evident = is_bold or (letter, scripts) in survey.arrays or (letter, scripts) in survey.matrices
    if declared:
        sizes = declared.sizes[max(0, min(indices, scripts - declared.scripts)) :]
        kinds: list[Kind] = ["matrix"] if len(sizes) > 1 and "1" not in sizes else _VECTORS if sizes else ["scalar"]
        kinds = kinds[::-1] if sizes[:1] == ("1",) else kinds
        is_labelled = scripts > declared.scripts and is_evident and not sizes
        if not is_labelled and (declared.is_certain or sizes or not is_evident):
            return kinds if declared.is_certain or not sizes else _once([*kinds, *arrays])
    if is_evident:
        if indices > 1 and (letter, scripts) not in survey.arrays:
            return ["scalar", *arrays]
        may_be_entry = indices and (letter, scripts) not in survey.arrays and 0 in survey.counts[letter]
        return _once([*[like] * (like in arrays), *arrays, *["scalar"] * bool(may_be_entry)])  # type: ignore[list-item]
    longer = [
        count - scripts
        for count in sorted(survey.counts[letter])
        if count > scripts and _has_entries(setting, letter, count)
    ]
    if longer and not indices:
        return _once(["matrix" if longer[0] > 1 else "column", "scalar", *arrays])
    if not survey.has_arrays:
        return ["scalar"]
    if letter in _MATRIX_LETTERS and not indices and not survey.bold:
        return _once([*[like] * (like in arrays), *arrays])  # type: ignore[list-item]
    if like:
        return _once([like, "scalar", *arrays[:1]])
    is_likely = letter not in _SCALAR_LETTERS and indices < 2 and (not indices or letter in ("x", "w", "h", "mu"))
    if is_likely and reading.allows("arrays", usually=not survey.bold or is_capital(letter)):
        return [arrays[0], "scalar", *arrays[1:]]
    return ["scalar", *arrays[:1]]


def _has_entries(setting: Setting, letter: str, count: int) -> bool:
    return (
        bool(setting.survey.scripts.get(((letter, count), count - 1), set()) & setting.indices)
        or setting.survey.has_dots
    )


def _once(kinds: list[Kind]) -> list[Kind]:
    return list(dict.fromkeys(kinds))
