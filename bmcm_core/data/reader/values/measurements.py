"""What may stand beside a number in its cell: the sign of a laboratory limit, and a unit."""

import re

import pandas as pd

from bmcm_core.question.words import folded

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
_ATOM = (
    r"(?:(?:[kdcmµμunpf](?:g|l|m|mol|eq|u|iu|pa|gy|osm|kat|sv)|ms|mol|iu|ie|u|gy|hz|mv|mcg|gm|kgs|(?:kilo)?grams?|lbs?"
    r"|kilos?|db|mg%|g%|y/o|pack[ -]?years?|[㎎㎏㎜㎝㎖]"
    r"|pounds?|oz|in|inch(?:es)?|ft|mm ?hg|cm ?h2o|bpm|beats|breaths|years?(?: old)?|yrs?|yo|y\.o|months?|mos?|weeks?"
    r"|wks?|days?|hrs?|hours?|mins?|minutes?|secs?|seconds?|[°º] ?[cf]?|℃|℉|‰|kcal|cc|cells|copies|units?|points?"
    r"|jahre?|tage?|ans?|jours?|años?|días?|anos|anni|лет|кг|см|歳|才|岁|日|年|[glmydhs])(?:\^?[23]|[²³])?)"
)
_POWER = r"(?:[x×*] ?10[\^*e]?[0-9⁰¹²³⁴-⁹]+|10[\^*][0-9]+|10[⁰¹²³⁴-⁹]+)"
_UNIT = rf"(?:{_ATOM}|(?:{_ATOM}|{_POWER}|k)?(?:(?: ?/| ?per) ?[0-9.]* ?(?:{_ATOM}|hpf|lpf))+)\.?(?: feu| ddu| cr)?"
_WORD = r"[a-zµμ][a-zµμ/²³^0-9]{0,19}"
_PATTERN = (
    (
        rf"'?(?P<before>{'|'.join(map(re.escape, _BEFORE))})? ?"
        r"(?P<number>[+−–-]?[0-9０-９.,．](?:[0-9０-９.,．'’ ]*[0-9０-９])?(?:e[+-]?[0-9]+)?(?: ?[%％])?)"
        rf"(?P<unit> ?{_UNIT}| {_WORD}| ?[(\[]{_UNIT}[)\]])? ?(?P<after>{'|'.join(map(re.escape, _AFTER))})?"
    )
    .replace("\\ ", " ")
    .replace("\\&", "&")
)
_SPELLINGS = {
    "year": "y yr yo y/o yearsold",
    "month": "mo",
    "week": "wk",
    "day": "d",
    "hour": "h hr",
    "minute": "min",
    "second": "s sec",
    "kg": "kilo kilogram",
    "g": "gm gram",
    "lb": "pound",
    "in": "inch inche",
    "ml": "cc",
}
_SAME_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}


def split_measurements(texts: "pd.Series[str]") -> pd.DataFrame:
    """The ``sign``, ``number`` and ``unit`` of those texts that read like ``< 0.5 mg/L``. A unit may be any word."""
    # Compiling the pattern takes longer than reading most tables, and dates and patients' numbers do without it.
    texts = texts[~texts.str.fullmatch(r"[0-9.,:/ -]*|[0-9-]{10}T[0-9.:+Z-]+|[A-FH-KM-Z][A-Z]*[-_]?[0-9]+")]
    if texts.empty:
        return pd.DataFrame(dict.fromkeys(("number", "unit", "after", "sign"), texts))
    fitting = texts[texts.str.fullmatch(_PATTERN, case=False)]
    parts = fitting.str.extract(f"^{_PATTERN}$", re.IGNORECASE).dropna(subset="number").fillna("")
    signs = [_SIGN_OF.get((before or after).lower(), "") for before, after in parts[["before", "after"]].to_numpy()]
    return parts.assign(sign=pd.array(signs, "str"), unit=parts["unit"].str.strip(" ()[]"))


def is_unit(text: str) -> bool:
    """A lone capital, as in 34M, is more often something else."""
    return text in ("%", "L", "Y") or (
        bool(re.fullmatch(_UNIT, text, re.IGNORECASE)) and not re.fullmatch("[A-Z]", text)
    )


def unit_key(unit: str) -> str:
    """The same for each spelling of one unit: kg, Kg and kgs."""
    key = re.sub("[ .]", "", folded(unit)).replace("μ", "u").replace("mcg", "ug")
    key = key.removesuffix("s") if len(key) > 2 else key
    return _SAME_UNITS.get(key, key)
