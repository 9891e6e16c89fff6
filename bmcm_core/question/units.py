"""Units of measurement, and their spellings."""

import re

from bmcm_core.question.words import folded

_ATOM = (
    r"(?:(?:[kdcmµμunpf](?:g|l|m|mol|eq|u|iu|pa|gy|osm|kat|sv)|ms|mol|iu|ie|u|gy|hz|mv|mcg|gm|kgs|(?:kilo)?grams?|lbs?"
    r"|kilos?|db|mg%|g%|y/o|pack[ -]?years?|[㎎㎏㎜㎝㎖]"
    r"|pounds?|oz|in|inch(?:es)?|ft|mm ?hg|cm ?h2o|bpm|beats|breaths|years?(?: old)?|yrs?|yo|y\.o|months?|mos?|weeks?"
    r"|wks?|days?|hrs?|hours?|mins?|minutes?|secs?|seconds?|[°º] ?[cf]?|℃|℉|‰|kcal|cc|cells|copies|units?|points?"
    r"|jahre?|tage?|ans?|jours?|años?|días?|anos|anni|лет|кг|см|歳|才|岁|日|年|[glmydhs])(?:\^?[23]|[²³])?)"
)
_POWER = r"(?:[x×*] ?10[\^*e]?[0-9⁰¹²³⁴-⁹]+|10[\^*][0-9]+|10[⁰¹²³⁴-⁹]+)"
UNIT = rf"(?:{_ATOM}|(?:{_ATOM}|{_POWER}|k)?(?:(?: ?/| ?per) ?[0-9.]* ?(?:{_ATOM}|hpf|lpf))+)\.?(?: feu| ddu| cr)?"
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


def is_unit(text: str) -> bool:
    """A lone capital, as in 34M, is more often something else."""
    return text in ("%", "L", "Y") or (
        bool(re.fullmatch(UNIT, text, re.IGNORECASE)) and not re.fullmatch("[A-Z]", text)
    )


def unit_key(unit: str) -> str:
    """The same for each spelling of one unit: kg, Kg and kgs."""
    key = re.sub("[ .]", "", folded(unit)).replace("μ", "u").replace("mcg", "ug")
    key = key.removesuffix("s") if len(key) > 2 else key
    return _SAME_UNITS.get(key, key)
