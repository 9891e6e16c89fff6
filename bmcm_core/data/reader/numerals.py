"""Numbers as people write them: with either decimal mark, grouped thousands, a laboratory limit's sign, or a unit."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.question.vocabulary import UNIT

Floats = NDArray[np.float64]
_PLAIN_FORMS = str.maketrans("−–‐‑－＋．，％０１２３４５６７８９’", "-----+.,%0123456789'")
# The ways to write a limit's sign before its number, and after it.
_SIGNS = {
    "<=": ("<=", "=<", "< =", "≤", "≦", "⩽", "＜＝", "</=", "< or =", "at most", "up to"),
    ">=": (">=", "=>", "> =", "≥", "≧", "⩾", "＞＝", ">/=", "> or =", "at least"),
    "<": ("<", "＜", "﹤", "˂", "&lt;", "lt", "less than", "below", "under", "unter"),
    ">": (">", "＞", "﹥", "˃", "&gt;", "gt", "greater than", "more than", "above", "over", "über"),
}
_CLOSING_SIGNS = {
    "<=": ("以下", *(f"{word} {way}" for word in ("or", "and") for way in ("less", "below", "under", "younger"))),
    ">=": ("以上", "+", *(f"{word} {way}" for word in ("or", "and") for way in ("more", "above", "over", "older"))),
    "<": ("未満",),
    ">": ("超",),
}
_BEFORE = {word: sign for sign, words in _SIGNS.items() for word in words}
_AFTER = {word: sign for sign, words in _CLOSING_SIGNS.items() for word in words}
_SIGN_OF = _BEFORE | _AFTER
# Matching is quicker than extracting, but compiles the pattern again. With this many texts, it pays to match first.
_WORTH_MATCHING_FIRST = 2000
_WORD = r"[a-zµμ][a-zµμ/²³^0-9]{0,19}"
_MEASUREMENT = (
    (
        rf"'?(?P<before>{'|'.join(map(re.escape, _BEFORE))})? ?"
        r"(?P<number>[+−–-]?[0-9０-９.,．](?:[0-9０-９.,．'’ ]*[0-9０-９])?(?:e[+-]?[0-9]+)?(?: ?[%％])?)"
        rf"(?P<unit> ?{UNIT}| {_WORD}| ?[(\[]{UNIT}[)\]])? ?(?P<after>{'|'.join(map(re.escape, _AFTER))})?"
    )
    .replace("\\ ", " ")
    .replace("\\&", "&")
)


@dataclass(frozen=True, eq=False)
class Numerals:
    """Each text's value if the decimal mark is a point, and if it is a comma; NaN where that gives no number."""

    with_point: Floats
    with_comma: Floats

    @property
    def ambiguous(self) -> NDArray[np.bool_]:
        """Which texts have another value under each mark, as ``1,234`` has."""
        differs: NDArray[np.bool_] = np.abs(self.with_point - self.with_comma) > 0
        return differs

    @property
    def marks(self) -> set[str]:
        """The decimal marks under which some text is a number that is none under the other."""
        point, comma = ~np.isnan(self.with_point), ~np.isnan(self.with_comma)
        return {name for name, proof in (("point", point & ~comma), ("comma", comma & ~point)) if proof.any()}

    def values(self, mark: str) -> Floats:
        """``mark`` settles the ambiguous texts only."""
        if mark == "point":
            return np.where(np.isnan(self.with_point), self.with_comma, self.with_point)
        return np.where(np.isnan(self.with_comma), self.with_point, self.with_comma)


def read_numerals(texts: "pd.Series[str]") -> Numerals:
    """``texts`` must be stripped, and have no spaces but plain ones."""
    if texts.empty:
        return Numerals(np.empty(0), np.empty(0))
    if (unusual := ~texts.str.isascii()).any():
        texts = texts.mask(unusual, texts[unusual].str.translate(_PLAIN_FORMS))
    texts = texts.str.removesuffix("%").str.rstrip()
    return Numerals(_values(texts, ".", ","), _values(texts, ",", "."))


def _values(texts: "pd.Series[str]", decimal: str, thousands: str) -> Floats:
    fits = texts.str.fullmatch(_number_pattern(decimal, thousands)).to_numpy(bool)
    digits = texts[fits].str.replace(f"[{thousands} ']", "", regex=True).str.replace(decimal, ".", regex=False)
    values = np.full(len(texts), np.nan)
    values[fits] = digits.astype(np.float64)
    values[np.isinf(values)] = np.nan
    return values


def _number_pattern(decimal: str, thousands: str) -> str:
    in_threes = rf"[1-9][0-9]{{0,2}}(?:[{thousands} '][0-9]{{3}})+"
    in_lakhs = rf"[1-9][0-9]?(?:[{thousands}][0-9]{{2}})+[{thousands}][0-9]{{3}}"
    return rf"[+-]?(?:(?:{in_threes}|{in_lakhs}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?"


def split_measurements(texts: "pd.Series[str]") -> pd.DataFrame:
    """The ``sign``, ``number`` and ``unit`` of those texts that read like ``< 0.5 mg/L``. A unit may be any word."""
    # Compiling the pattern takes longer than reading most tables, and dates and patients' numbers do without it.
    texts = texts[~texts.str.fullmatch(r"[0-9.,:/ -]*|[0-9-]{10}T[0-9.:+Z-]+|[A-FH-KM-Z][A-Z]*[-_]?[0-9]+")]
    if texts.empty:
        return pd.DataFrame(dict.fromkeys(("number", "unit", "after", "sign"), texts))
    if len(texts) > _WORTH_MATCHING_FIRST:
        texts = texts[texts.str.fullmatch(_MEASUREMENT, case=False)]
    parts = texts.str.extract(f"^{_MEASUREMENT}$", re.IGNORECASE).dropna(subset="number").fillna("")
    signs = [_SIGN_OF.get((before or after).lower(), "") for before, after in parts[["before", "after"]].to_numpy()]
    return parts.assign(sign=pd.array(signs, "str"), unit=parts["unit"].str.strip(" ()[]"))
