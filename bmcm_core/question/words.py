"""What a cell's word says: yes or no, a dipstick grade, the same as another, or nothing at all."""

import re
import unicodedata
from collections.abc import Sequence

_YES = ("1", "yes", "y", "true", "positive", "pos", "+", "(+)", "checked")
_NO = ("0", "no", "n", "false", "negative", "neg", "-", "−", "–", "(-)", "(−)", "unchecked")
_TRUTH = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
_NON_ANSWER = re.compile(
    r"unk(?:nown|own|n)?|ukn|n ?[adkr]|dk|missing(?: data| value)?|null|nan|\?+|invalid|pending|awaited|refus(?:ed|al)"
    r"|indeterminate|inconclusive|equivocal|uncertain|unclear|unsure|declined(?: to \w+)?|prefer not to \w+"
    r"|un(?:determined|available|specified|recorded|tested|reported|answered|evaluable|interpretable)"
    r"|not (?:known|sure|done|tested|performed|assessed|assessable|available|applicable|recorded|reported|documented"
    r"|stated|specified|measured|evaluated|evaluable|examined|asked|answered|determined|collected|obtained|given)"
    r"|(?:dont|do not|doesnt|does not) know|no (?:data|answer|response|information|info|result|record|sample)"
    r"|los[st] to follow ?up|ltfu|unbekannt|keine angabe|nicht (?:bekannt|durchgeführt|erhoben)|inconnue?|non fait"
    r"|desconocido|no realizado|desconhecido|ignorado|sconosciuto|onbekend|неизвестно|不明|不詳|未実施|未検|未知"
)
_PLUSES = re.compile(r"(\+{1,4})|([1-4])\+|\+([1-4])")
_TRACE = ("±", "+-", "+/-", "-/+", "-+", "trace", "traces", "tr")
_NO_GRADE = ("-", "--", "0", "neg", "negative", "nil", "none", "absent", "normal")
_DASHES = str.maketrans("−–—‐ー", "-----", "() ")
# Pairs of alleles, such as Aa or AaBb; Rh types; and any short word with a capital after a small letter.
_GENOTYPE = re.compile(r"(?i:(?:([a-z])[/|]?\1+ ?)+|[cde/]+|[a-z])|[A-Za-z]?[a-z][A-Z][A-Za-z]?")
_ABSENCE = re.compile(
    r"(?:no|not|never|without)\b.*|non.*|un\w+ed|absent|alive|surviv.*|control.*|normal|healthy|benign|censored"
)
_MOST_WORDS = 200


def folded(text: str) -> str:
    """The form in which names and levels are compared: without regard to case, spacing or width."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def truth(level: str) -> bool | None:
    """Whether a level says yes or no; None when it says neither."""
    return _TRUTH.get(folded(level))


def is_non_answer(level: str) -> bool:
    """Such as “Unknown”, “not done”, or “Don't know / refused”."""
    text = re.sub(r"[.'’()\[\]]|(?<=^n)/", "", folded(level))
    return all(_NON_ANSWER.fullmatch(part.strip()) for part in re.split("/|,| or ", re.sub("[-_]", " ", text)))


def is_yes_no(levels: Sequence[str]) -> bool:
    """Levels that give no answer may stand beside the others."""
    others = (level for level in levels if truth(level) is None)
    return all(map(is_non_answer, others)) and (not levels or any(truth(level) is not None for level in levels))


def grade(level: str) -> float | None:
    """A dipstick's reading: 0 for “-”, 0.5 for “±”, and 2 for “2+” or “++”."""
    text = folded(level).translate(_DASHES)
    if pluses := _PLUSES.fullmatch(text):
        return len(pluses[1]) if pluses[1] else int(pluses[2] or pluses[3])
    return 0.5 if text in _TRACE else 0 if text in _NO_GRADE else None


def is_graded(levels: Sequence[str]) -> bool:
    others = (level for level in levels if grade(level) is None)
    return all(map(is_non_answer, others)) and any(map(grade, levels))


def unanswered(levels: Sequence[str]) -> list[str]:
    """The levels that give no answer, where the others are two sides or grades.

    Beside one other level, “refused” is the other side. Among three or more, “unknown” may be a level like the
    rest, as it is among causes of death.
    """
    if len(levels) > _MOST_WORDS or not (found := list(filter(is_non_answer, levels))):
        return []
    answers = {folded(level) for level in levels if level not in found}
    return found if len(answers) in (0, 2) or is_yes_no(levels) or is_graded(levels) else []


def spellings(level: str, levels: Sequence[str]) -> list[str]:
    """The levels that are this word in any letter case. Case tells genotypes apart, so each is its own."""
    alike = [other for other in levels if folded(other) == folded(level)]
    if len(alike) < 2:
        return alike
    answers = {folded(other) for other in levels if not is_non_answer(other)}
    is_roman = len(answers) > 1 and all(re.fullmatch("0|[iv]+[abc]?", answer) for answer in answers)
    if is_roman or answers <= set("mfwdux") or is_yes_no(levels):
        return alike
    return [level] if any(map(_GENOTYPE.fullmatch, alike)) else alike


def likely_positive(levels: Sequence[str]) -> str | None:
    """A level for a hint to propose: never one that says no, or nothing."""
    fitting = [
        level
        for level in levels
        if truth(level) is not False
        and grade(level) != 0
        and not (is_non_answer(level) or _ABSENCE.fullmatch(folded(level)))
    ]
    return next(filter(truth, fitting), fitting[-1] if fitting else None)
