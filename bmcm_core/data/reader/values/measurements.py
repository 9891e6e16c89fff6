"""What may stand beside a number in its cell: the sign of a laboratory limit, and a unit."""

import re

import pandas as pd

from bmcm_core.question.words import folded

_SIGNS = {
    "<=": ("<=", "=<", "< =", "≤", "≦", "⩽", "＜＝", "at most", "up to", "or less", "or below", "or under", "以下"),
    ">=": (">=", "=>", "> =", "≥", "≧", "⩾", "＞＝", "at least", "or more", "or above", "or over", "以上", "+"),
    "<": ("<", "＜", "﹤", "&lt;", "less than", "below", "under", "未満"),
    ">": (">", "＞", "﹥", "&gt;", "greater than", "more than", "above", "over", "超"),
}
_SIGN_OF = {word: sign for sign, words in _SIGNS.items() for word in words}
_AFTER = [word for word in _SIGN_OF if word.startswith("or ") or word in ("以下", "以上", "未満", "超", "+")]
_BEFORE = [word for word in _SIGN_OF if word not in _AFTER]
_ATOM = (
    r"(?:(?:[kdcmµμunpf](?:g|l|m|mol|eq|u|iu|pa|gy|osm|kat)|ms|mol|iu|ie|u|gy|hz|mv|mcg|gm|kgs|(?:kilo)?grams?|lbs?"
    r"|pounds?|oz|in|inch(?:es)?|ft|mm ?hg|cm ?h2o|bpm|beats|breaths|years?(?: old)?|yrs?|yo|y\.o|months?|mos?|weeks?"
    r"|wks?|days?|hrs?|hours?|mins?|minutes?|secs?|seconds?|[°º] ?[cf]?|℃|℉|‰|kcal|cc|cells|copies|units?|points?"
    r"|jahre?|tage?|ans?|jours?|años?|días?|anos|anni|лет|кг|см|歳|才|岁|日|年|[glmydhs])[²³23]?)"
)
_POWER = r"(?:[x×*] ?10(?:\^|\*|e)?[0-9⁰¹²³⁴-⁹]+)"
_UNIT = rf"(?:{_ATOM}|(?:{_ATOM}|{_POWER}|k)?(?: ?/ ?[0-9.]* ?(?:{_ATOM}|hpf|lpf))+)\.?(?: feu| ddu)?"
_WORD = r"[a-zµμ][a-zµμ/²³^0-9]*"
_PATTERN = (
    (
        rf"(?P<before>{'|'.join(map(re.escape, _BEFORE))})? ?"
        r"(?P<number>[+−–-]?[0-9０-９.,．](?:[0-9０-９.,．'’ ]*[0-9０-９])?(?:e[+-]?[0-9]+)?(?: ?[%％])?)"
        rf"(?P<unit> ?{_UNIT}| {_WORD})? ?(?P<after>{'|'.join(map(re.escape, _AFTER))})?"
    )
    .replace("\\ ", " ")
    .replace("\\&", "&")
)
_SAME_UNITS = {"y": "year", "yr": "year", "yo": "year", "yearsold": "year", "d": "day", "h": "hour", "hr": "hour"}


def split_measurements(texts: "pd.Series[str]") -> pd.DataFrame:
    """The ``sign``, ``number`` and ``unit`` of those texts that read like ``< 0.5 mg/L``. A unit may be any word."""
    fitting = texts[texts.str.fullmatch(_PATTERN, case=False)]
    parts = fitting.str.extract(f"^{_PATTERN}$", re.IGNORECASE).dropna(subset="number").fillna("")
    signs = [_SIGN_OF.get((before or after).lower(), "") for before, after in parts[["before", "after"]].to_numpy()]
    return parts.assign(sign=pd.array(signs, "str"), unit=parts["unit"].str.strip())


def is_unit(text: str) -> bool:
    """A lone capital, as in 34M, is more often something else."""
    return text in ("%", "L") or (bool(re.fullmatch(_UNIT, text, re.IGNORECASE)) and not re.fullmatch("[A-Z]", text))


def unit_key(unit: str) -> str:
    """The same for each spelling of one unit: kg, Kg and kgs."""
    key = re.sub("[ .]", "", folded(unit)).replace("μ", "u").replace("mcg", "ug")
    key = key.removesuffix("s") if len(key) > 2 else key
    return _SAME_UNITS.get(key, key)
