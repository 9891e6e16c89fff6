"""What may stand beside a number in its cell: the sign of a laboratory limit, and a unit."""

import re

import pandas as pd

from bmcm_core.question.units import UNIT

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
_BEFORE, _AFTER = ({word: sign for sign in signs for word in signs[sign]} for signs in (_SIGNS, _CLOSING_SIGNS))
_SIGN_OF = _BEFORE | _AFTER
# Sifting is quicker for each text than extracting, but pandas parses the whole pattern anew for it.
_WORTH_SIFTING = 2000
_WORD = r"[a-zµμ][a-zµμ/²³^0-9]{0,19}"
_PATTERN = (
    (
        rf"'?(?P<before>{'|'.join(map(re.escape, _BEFORE))})? ?"
        r"(?P<number>[+−–-]?[0-9０-９.,．](?:[0-9０-９.,．'’ ]*[0-9０-９])?(?:e[+-]?[0-9]+)?(?: ?[%％])?)"
        rf"(?P<unit> ?{UNIT}| {_WORD}| ?[(\[]{UNIT}[)\]])? ?(?P<after>{'|'.join(map(re.escape, _AFTER))})?"
    )
    .replace("\\ ", " ")
    .replace("\\&", "&")
)


def split_measurements(texts: "pd.Series[str]") -> pd.DataFrame:
    """The ``sign``, ``number`` and ``unit`` of those texts that read like ``< 0.5 mg/L``. A unit may be any word."""
    # Compiling the pattern takes longer than reading most tables, and dates and patients' numbers do without it.
    texts = texts[~texts.str.fullmatch(r"[0-9.,:/ -]*|[0-9-]{10}T[0-9.:+Z-]+|[A-FH-KM-Z][A-Z]*[-_]?[0-9]+")]
    if texts.empty:
        return pd.DataFrame(dict.fromkeys(("number", "unit", "after", "sign"), texts))
    fitting = texts[texts.str.fullmatch(_PATTERN, case=False)] if len(texts) > _WORTH_SIFTING else texts
    parts = fitting.str.extract(f"^{_PATTERN}$", re.IGNORECASE).dropna(subset="number").fillna("")
    signs = [_SIGN_OF.get((before or after).lower(), "") for before, after in parts[["before", "after"]].to_numpy()]
    return parts.assign(sign=pd.array(signs, "str"), unit=parts["unit"].str.strip(" ()[]"))
