"""What the words in a cell say: yes or no, a dipstick grade, a unit, several answers, or nothing at all."""

import itertools
import re
import unicodedata
from collections.abc import Sequence

from bmcm_core.formatting import DIRECTION_MARKS

_YES = ("1", "yes", "y", "true", "positive", "pos", "+", "(+)", "checked")
_NO = ("0", "no", "n", "false", "negative", "neg", "-", "−", "–", "(-)", "(−)", "unchecked", "not checked")
_TRUTH = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
# Each word for yes, with its word for no. Alone, “si” or “ne” may be anything, so they count only as a pair.
_PAIRS = re.findall(
    r"(\S+)/(\S+)",
    "ja/nein ja/nee ja/nej ja/nei j/n oui/non sí/no si/no sì/no sim/não sim/nao tak/nie ano/ne да/нет evet/hayir "
    "kyllä/ei igen/nem 是/否 有/无 有/無 はい/いいえ あり/なし 阳性/阴性 陽性/陰性 예/아니오 vrai/faux wahr/falsch "
    "verdadero/falso verdadeiro/falso vero/falso waar/onwaar sant/falskt истина/ложь positiv/negativ "
    "positif/négatif positivo/negativo",
)
_FOUND = {"present", "detected", "reactive"}
_NOT_FOUND = {
    "absent",
    *(f"{no}{gap}{word}" for no in ("not", "non", "un") for gap in ("", " ", "-", "_") for word in _FOUND),
}
_PAIRS += itertools.product(sorted(_FOUND), sorted(_NOT_FOUND))
_ANY_TRUTH = {word: side == 0 for pair in _PAIRS for side, word in enumerate(pair)} | _TRUTH
_TICKS = ("x", "✓", "✔", "√", "☑", "○")
_NON_ANSWER = re.compile(
    r"(?:(?:test|result|status|data|sample|specimen) )?(?:"
    r"unk(?:nown?|own|n|won)?|ukn|n ?[adkr]|dk|missing|null|nan|\?+|invalid|pending|awaited|refus(?:ed|al)|tb[cd]|qns"
    r"|indeterminate|inconclusive|equivocal|uncertain|unclear|unsure|declined(?: to \w+)?|prefer not to \w+"
    r"|un(?:determined|available|specified|recorded|tested|reported|answered|evaluable|interpretable|defined)"
    r"|not ?(?:yet )?(?:known|sure|done|tested|performed|assessed|assessable|available|applicable|recorded|reported"
    r"|documented|stated|specified|measured|evaluated|evaluable|examined|asked|answered|determined|collected|obtained"
    r"|given|provided|interpretable)|(?:unable to|cannot|cant) (?:say|tell|assess|determine|be assessed|be determined)"
    r"|(?:i )?(?:dont|do not|doesnt|does not) know|no ?(?:data|answer|response|information|info|result|record|sample)"
    r"|insufficient (?:sample|specimen|data)|los[st] to (?:follow ?up|fu)|ltfu|unbekannt|keine angabe|k ?a|ungültig"
    r"|nicht (?:bekannt|durchgeführt|erhoben)|inconnue?|non (?:fait|réalisé|renseigné)|desconocido|no realizado"
    r"|no sabe|desconhecido|ignorado|sconosciuto|onbekend"
    r"|неизвестно|нет данных|不明|不詳|未実施|未施行|未検査?|未知|未检测|未查"
    r")(?: (?:data|value|result|status|sample|specimen))?"
)
# Beside yes and no these give no answer. Elsewhere U may be “upper”, and “failed” an outcome.
_NO_SIDE = re.compile(r"u|ne|lost|withdr[ae]wn?|error|fail(?:ed)?|cancell?ed|void|\(?blank\)?|ha?emoly[sz]ed|_+")
_NO_SAMPLE = re.compile(r"(?:sample |specimen )?(?:ha?emoly[sz](?:ed|is)|clotted|insufficient|rejected|not received)")
# HL7's null flavours and REDCap's missing data codes. Those of the second set also mean other things.
DATABASE_CODES = {"NASK", "ASKU", "NAVU"}
BESIDE_DATABASE_CODES = {"NI", "MSK", "NAV", "NP", "INV", "OTH", "UNC", "DER", "UNK", "QS", "TRC", "NINF", "PINF"}
_OPPOSITE_SIDES = (
    ({"dead", "died", "death", "deceased", "expired"}, {"alive", "survived", "survival", "living"}),
    (_FOUND, _NOT_FOUND),
)
_PLUSES = re.compile(r"(\+{1,4})|([1-4])\+|\+([1-4])")
_TRACE = ("±", "+-", "+/-", "-/+", "-+", "trace", "traces", "tr")
_NO_GRADE = ("-", "--", "0", "neg", "negative", "nil", "none", "absent", "normal")
_DASHES = str.maketrans("−–—‐ー", "-----", "() ")
# Pairs of alleles, such as Aa or AaBb; Rh types; and single alleles.
_GENOTYPE = re.compile(r"(?i:(?:([a-z])[/|]?\1+ ?)+|[cde/]+|[a-z])")
_HETEROZYGOUS = re.compile(r"(?=.*[a-z])(?=.*[A-Z])(?i:(?:([a-z])[/|]?\1 ?)+)|[a-z][A-Z]")
_ABSENCE = re.compile(
    r"(?:\d+\W+)?(?:(?:no|not|never|without|neg|negativ[eo]?|nein|não|nee|нет|false)\b.*|non.*|un\w+ed|absent|alive"
    r"|living|surviv.*|control.*|normal|healthy|benign|censored|[無无否]|なし|いいえ|[陰阴]性)"
)
# In Turkish the capital I belongs to a letter without a dot, so the dot cannot tell two words apart.
_UNMARKED = str.maketrans("ı", "i", DIRECTION_MARKS)
# A column with more levels is free text, and too slow to look through.
_MOST_WORDS = 200


def folded(text: str) -> str:
    """The form in which names and levels are compared: without regard to case, spacing, width or direction."""
    lowered = unicodedata.normalize("NFKC", text).casefold()
    return " ".join((lowered if lowered.isascii() else lowered.translate(_UNMARKED).replace("i\u0307", "i")).split())


def truth(level: str) -> bool | None:
    """Whether a level says yes or no; None when it says neither."""
    return _ANY_TRUTH.get(folded(level))


def is_truth_word(cell: str) -> bool:
    """Whether a cell says yes or no, whatever stands in the other cells of its column."""
    return folded(cell) in _TRUTH


def is_tick(level: str) -> bool:
    return bool(truth(level)) or folded(level) in _TICKS


def no_beside(levels: Sequence[str]) -> str:
    """The column's own word for no, or the one that goes with its word for yes."""
    own = (level for level in levels if truth(level) is False)
    paired = (no.capitalize() for yes, no in _PAIRS if yes in map(folded, levels))
    return next(own, None) or next(paired, "No")


def is_non_answer(level: str) -> bool:
    """Whether a level gives no answer, such as “Unknown”, “not done”, or “Don't know / refused”."""
    text = re.sub(r"[.'’`()\[\]]|(?<=^n)/", "", folded(level))
    return all(_NON_ANSWER.fullmatch(part.strip()) for part in re.split("/|,| or ", re.sub("[-_]", " ", text)))


def is_no_result(word: str) -> bool:
    """Among numbers, “failed” and “haemolysed” give no answer either."""
    return is_non_answer(word) or bool(_NO_SIDE.fullmatch(folded(word)) or _NO_SAMPLE.fullmatch(folded(word)))


def stands_for_nothing(word: str) -> bool:
    """The reader may have made such a word missing, and ``nodes != NX`` must then still be a condition."""
    return (
        is_no_result(word)
        or word in DATABASE_CODES | BESIDE_DATABASE_CODES
        or bool(re.fullmatch("y?[cp]?[tnmg]x", folded(word)))
    )


def sideless(levels: Sequence[str]) -> list[str]:
    """In a column with two opposite sides, such as yes and no or dead and alive, the levels that are on neither."""
    words = set(map(folded, levels))
    for yes, no in ((set(_YES), set(_NO)), *_OPPOSITE_SIDES):
        if words & yes and words & no:
            return [level for level in levels if folded(level) not in yes | no]
    return []


def _non_answers(levels: Sequence[str]) -> list[str]:
    doubtful = [level for level in levels if _NO_SIDE.fullmatch(folded(level))]
    beside_sides = set(doubtful) & set(sideless(levels)) if doubtful else set()
    return [level for level in levels if level in beside_sides or is_non_answer(level)]


def is_yes_no(levels: Sequence[str]) -> bool:
    """Whether every level says yes or no, apart from those that give no answer."""
    others = (level for level in levels if not is_truth_word(level))
    if not all(is_non_answer(level) or _NO_SIDE.fullmatch(folded(level)) for level in others):
        return _is_pair(levels)
    answers = len(levels) - len(_non_answers(levels))
    return not levels or 0 < answers == sum(map(is_truth_word, levels))


def _is_pair(levels: Sequence[str]) -> bool:
    if not all(truth(level) is not None or is_non_answer(level) for level in levels):
        return False
    return {folded(level) for level in levels if truth(level) is not None} in map(set, _PAIRS)


def grade(level: str) -> float | None:
    """A dipstick's reading: 0 for “-”, 0.5 for “±”, and 2 for “2+” or “++”."""
    text = folded(level).translate(_DASHES)
    if pluses := _PLUSES.fullmatch(text):
        return len(pluses[1]) if pluses[1] else int(pluses[2] or pluses[3])
    if text in _TRACE:
        return 0.5
    return 0 if text in _NO_GRADE or truth(level) is False else None


def is_graded(levels: Sequence[str]) -> bool:
    others = (level for level in levels if grade(level) is None)
    return all(map(is_non_answer, others)) and any(map(grade, levels))


def unanswered(levels: Sequence[str]) -> list[str]:
    """The levels that give no answer, where the others are two sides or grades.

    Beside one other level, “refused” is the other side. Among three or more, “unknown” may be a level like the
    rest, as it is among causes of death.
    """
    if len(levels) > _MOST_WORDS or not (found := _non_answers(levels)):
        return []
    answers = {folded(level) for level in levels if level not in found}
    return found if len(answers) in (0, 2) or is_yes_no(levels) or is_graded(levels) else []


def spellings(level: str, levels: Sequence[str]) -> list[str]:
    """The levels that are this word in any letter case. Case tells genotypes apart, so each is its own."""
    alike = [other for other in levels if folded(other) == folded(level)]
    if len(alike) < 2:
        return alike
    answers = {folded(other) for other in levels if not is_non_answer(other)}
    # Stages, and letters that stand for words or grades.
    is_plain = len(answers) > 1 and all(re.fullmatch("0|[iv]+[abc]?|[a-z]", answer) for answer in answers)
    if is_plain or answers <= set("mf") or is_yes_no(levels):
        return alike
    is_genotype = all(map(_GENOTYPE.fullmatch, answers)) or any(map(_HETEROZYGOUS.fullmatch, levels))
    return [level] if is_genotype and (_GENOTYPE.fullmatch(level) or len(level) == 2) else alike


def one_spelling(levels: Sequence[str]) -> dict[str, str]:
    """For each level, the one that stands for it: “No” for “no”, in a column of yes and no."""
    if not is_yes_no(levels):
        return {level: level for level in levels}
    first: dict[object, str] = {}
    return {level: first.setdefault(level if truth(level) is None else truth(level), level) for level in sorted(levels)}


def likely_positive(levels: Sequence[str]) -> str | None:
    """A level for a hint to propose: never one that says no, or nothing."""
    unknown = {*_non_answers(levels), *(("F", "f") if {"T", "t"} & set(levels) else ())}
    fitting = [
        level
        for level in levels
        if truth(level) is not False
        and grade(level) != 0
        and not (level in unknown or _ABSENCE.fullmatch(folded(level).replace("_", " ")))
    ]
    return next(filter(truth, fitting), fitting[-1] if fitting else None)


_ATOM = (
    r"(?:(?:[kdcmµμunpf](?:g|l|m|mol|eq|u|iu|pa|gy|osm|kat|sv)|ms|mol|iu|ie|u|gy|hz|mv|mcg|gm|kgs|(?:kilo)?grams?|lbs?"
    r"|kilos?|db|mg%|g%|y/o|pack[ -]?years?|[㎎㎏㎜㎝㎖]"
    r"|pounds?|oz|in|inch(?:es)?|ft|mm ?hg|cm ?h2o|bpm|beats|breaths|years?(?: old)?|yrs?|yo|y\.o|months?|mos?|weeks?"
    r"|wks?|days?|hrs?|hours?|mins?|minutes?|secs?|seconds?|[°º] ?[cf]?|℃|℉|‰|kcal|cc|cells|copies|units?|points?"
    r"|jahre?|tage?|ans?|jours?|años?|días?|anos|anni|лет|кг|см|歳|才|岁|日|年|[glmydhs])(?:\^?[23]|[²³])?)"
)
_POWER = r"(?:[x×*] ?10[\^*e]?[0-9⁰¹²³⁴-⁹]+|10[\^*][0-9]+|10[⁰¹²³⁴-⁹]+)"
UNIT = rf"(?:{_ATOM}|(?:{_ATOM}|{_POWER}|k)?(?:(?: ?/| ?per) ?[0-9.]* ?(?:{_ATOM}|hpf|lpf))+)\.?(?: feu| ddu| cr)?"
_UNIT_SPELLINGS = {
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
_SAME_UNITS = {spelling: unit for unit, spellings in _UNIT_SPELLINGS.items() for spelling in spellings.split()}


def is_unit(text: str) -> bool:
    """A lone capital other than L and Y is no unit: the M in 34M is more often a sex."""
    return text in ("%", "L", "Y") or (
        bool(re.fullmatch(UNIT, text, re.IGNORECASE)) and not re.fullmatch("[A-Z]", text)
    )


def unit_key(unit: str) -> str:
    """A key that is the same for each spelling of one unit: kg, Kg and kgs."""
    key = re.sub("[ .]", "", folded(unit)).replace("μ", "u").replace("mcg", "ug")
    key = key.removesuffix("s") if len(key) > 2 else key
    return _SAME_UNITS.get(key, key)


# A column with more different answers holds names or free text.
_MOST_ANSWERS = 60
_SEPARATOR = re.compile(r"(?:[,;|\n、，；]| [+/] )(?![^()]*\))")


def split_answers(level: str) -> list[str]:
    """A comma within parentheses separates nothing."""
    return [answer for part in _SEPARATOR.split(level) if (answer := part.strip())]


def holds_answer(level: str, answer: str) -> bool | None:
    """Whether the cell lists the answer. None for a cell such as “unknown”, unless such a word is asked for."""
    if folded(answer) in map(folded, split_answers(level)):
        return True
    return None if not level or (is_non_answer(level) and not is_non_answer(answer)) else False


def answers_in(levels: Sequence[str]) -> tuple[str, ...]:
    """The single answers, sorted; none unless the cells combine them.

    Some answer must come first in one cell and later in another, which “Carcinoma, NOS” and “Smith, Ann” never do.
    """
    spelled: dict[str, str] = {}
    firsts: set[str] = set()
    laters: set[str] = set()
    for level in levels:
        if is_non_answer(level) or not (answers := split_answers(level)):
            continue
        first, *others = (spelled.setdefault(folded(answer), answer) for answer in answers)
        firsts.add(first)
        laters.update(others)
        if len(spelled) > _MOST_ANSWERS:
            return ()
    return tuple(sorted(spelled.values(), key=folded)) if laters & firsts else ()
