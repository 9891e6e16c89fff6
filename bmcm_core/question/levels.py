"""Levels that stand for numbers, such as laboratory limits, and levels that have an order, such as stages.

Each ordered level allows a span of values. So does the level that a cutoff names, and a level that lies on both sides
of a cutoff is unknown: the band 40-59 at 50, or a bare stage III at IIIB.
"""

import itertools
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from bmcm_core.formatting import plain
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.vocabulary import (
    folded,
    grade,
    is_graded,
    is_non_answer,
    is_unit,
    is_yes_no,
    truth,
    unanswered,
    unit_key,
)

Span = tuple[float, float]
_Reader = Callable[[str], Span | None]
_LIMIT = re.compile(r"(<=?|>=?|≤|≥) ?(.+)")
# More than a laboratory reports. Values with more were computed.
_MOST_DECIMALS = 6


class Code(NamedTuple):
    """The number that a level stands for, if any, and the other ``names`` by which a condition may call it.

    ``values`` are what its cells held before it got its label.
    """

    number: float | None
    names: tuple[str, ...] = ()
    values: tuple[str, ...] = ()


class Coded(str):
    """A level with its code. It is the value of a cell, so it goes wherever the column does."""

    code: Code

    @classmethod
    def of(cls, level: str, code: Code) -> Self:
        coded = cls(level)
        coded.code = code
        return coded


class CodedNumber(float):
    """A number with a label, in a column whose other numbers have none."""

    level: Coded

    @classmethod
    def of(cls, number: float, label: str) -> Self:
        coded = cls(number)
        coded.level = Coded.of(plain(number), Code(None, (label,)))
        return coded


def code_of(level: str) -> Code:
    return level.code if isinstance(level, Coded) else Code(None)


class Spans(NamedTuple):
    """For each level, the lowest and the highest value that it allows, and one that stands in for it.

    All are NaN for a level without a number, whose place is in ``unreadable``, and in a last entry for missing rows.
    """

    low: NDArray[np.float64]
    high: NDArray[np.float64]
    stand_in: NDArray[np.float64]
    unreadable: list[int]


def span(level: str) -> Span | None:
    """``<0.2`` allows every value below 0.2, and ``5`` only itself."""
    if (number := parse_number(level)) is not None:
        return number, number
    if not (limit := _LIMIT.fullmatch(level)) or (number := parse_number(limit[2])) is None:
        return None
    beyond = -math.inf if limit[1][0] in "<≤" else math.inf
    nearest = math.nextafter(number, beyond) if limit[1] in "<>" else number
    return min(nearest, beyond), max(nearest, beyond)


def edge_of(allowed: Span, is_top: bool) -> float:
    low, high = allowed
    return high if is_top else low


def spans(levels: Sequence[str]) -> Spans:
    if numbers := _level_numbers(levels):
        unknown = unanswered(levels)
        known = [None if level in unknown else number for level, number in zip(levels, numbers, strict=True)]
        values = np.array([*known, None], np.float64)
        return Spans(values, values, values, [])
    low, high = np.array([*(span(level) or (math.nan,) * 2 for level in levels), (math.nan,) * 2]).T
    return Spans(low, high, _stand_ins(low, high), np.flatnonzero(np.isnan(low[:-1])).tolist())


def _level_numbers(levels: Sequence[str]) -> list[float | None]:
    """The number of each code, of yes and no, or of each grade. Empty for any other levels."""
    codes = [code_of(level).number for level in levels]
    if None not in codes:
        return codes
    if is_yes_no(levels):
        return [truth(level) for level in levels]
    return [grade(level) for level in levels] if is_graded(levels) else []


def _stand_ins(low: NDArray[np.float64], high: NDArray[np.float64]) -> NDArray[np.float64]:
    """The nearest value at the column's own precision: 0.1 for ``<0.2``, and 70 for ``≥70``."""
    values = np.where(np.isinf(low), high, low)
    usual = values[np.abs(values) < 1e9]
    decimals = next(
        (places for places in range(_MOST_DECIMALS) if np.allclose(usual.round(places), usual, 1e-14, 1e-300)),
        _MOST_DECIMALS,
    )
    for place in np.flatnonzero(low < high):
        nearest = round(float(values[place]), decimals)
        if not low[place] <= nearest <= high[place]:
            nearest = round(nearest + 10.0**-decimals * (-1 if np.isinf(low[place]) else 1), decimals)
        values[place] = min(max(nearest, low[place]), high[place])
    return values


# A column with more levels is a measurement, even if some of its cells look like bands.
_MOST_LEVELS = 40
_NUMBER = r"(-?[0-9]+(?:\.[0-9]+)?)"
_UNIT = r" ?(%|[^\W\d][\w/²%. ]*?)?"
_RANGE = re.compile(rf"([\[(])?{_NUMBER} ?(?:[-–—~]|to|(?(1),|(?!))) ?(<)? ?{_NUMBER}([\])])?{_UNIT}")
_OPEN_ENDS = {
    "<": rf"(?:<|under|below|less than|younger than) ?{_NUMBER}{_UNIT}",
    "<=": rf"(?:<=|≤|up to) ?{_NUMBER}{_UNIT}|{_NUMBER}{_UNIT} (?:and|or) (?:under|below|less|younger|fewer)",
    ">": rf"(?:>|over|above|more than|older than) ?{_NUMBER}{_UNIT}",
    ">=": rf"(?:>=|≥) ?{_NUMBER}{_UNIT}|{_NUMBER} ?\+{_UNIT}|{_NUMBER}{_UNIT} (?:and|or) (?:over|above|more|older)",
}
# The number is followed by words, or by a sign and then anything: “2 often”, “2 = 3 to 4 times”.
_NUMBERED = re.compile(rf"{_NUMBER}(?:[ ._-]*(?=[^\W\d_]\D*$)| ?[=:)] ?(?=.*[^\W\d_]))(.+)")
# ``stray_levels`` tries every pair of levels, which is quick up to so many.
_MOST_TO_MEND = 20
_ROMAN = ("0", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
_STAGE = re.compile(
    r"(?:(stage|stadium|stade|grade?|class|level|nyha|asa|figo|ckd|ecog|killip|gold|[bplt]i-?rads)[ _-]?"
    rf"|y?[cp]?([tnmgf]))?(?:([0-9]{{1,2}}|{'|'.join(_ROMAN)}) ?(mic?|[a-e])?([1-9])?(?: ?\(i[+-]\))?|(x|is|a))"
)
_GRADES = ("mi", "a", "b", "c", "d", "e")
# Grades lie so close above their stage that no typed number falls among them.
_GRADE_STEP = 2.0**-20
# Ta and Tis lie between T0 and T1, in that order.
_BEFORE_T1 = {"a": 0.25, "is": 0.5}
_WORD_SCALES = (
    "none|no|absent|normal|asymptomatic, minimal|very mild, mild|slight|light, moderate, moderately severe,"
    " severe|marked|heavy, very severe, critical|extreme|life-threatening",
    "none|no, very low, low, medium|intermediate|moderate|middle|normal|average, high, very high",
    "never, rarely|seldom, sometimes|occasionally, often|frequently, very often|usually, always",
    "very poor|very bad, poor|bad, fair, good, very good, excellent",
    "strongly disagree, disagree, neutral|neither agree nor disagree, agree, strongly agree",
    "underweight, normal|normal weight, overweight, obese|obesity, morbidly obese",
    "none, small, medium|moderate, large",
    "well differentiated, moderately differentiated, poorly differentiated, undifferentiated",
)


@dataclass(frozen=True, eq=False)
class Order:
    """The span of each level that gives an answer. ``read`` finds the span of a cutoff that is none of the levels."""

    spans: dict[str, Span]
    read: _Reader = lambda _: None
    is_bands: bool = False

    def span_of(self, name: str) -> Span | None:
        own = (found for level, found in self.spans.items() if folded(level) == folded(name))
        return self.spans.get(name) or next(own, None) or self.read(folded(name))

    @cached_property
    def steps(self) -> list[list[str]]:
        """The levels from the lowest up. Those that overlap share a step, as III does with IIIA and IIIB."""
        steps: list[list[str]] = []
        top = -math.inf
        for level, (low, high) in sorted(self.spans.items(), key=lambda item: (item[1][0], -item[1][1])):
            if low > top or not steps:
                steps.append([])
            steps[-1].append(level)
            top = max(top, high)
        return steps

    def rising(self, levels: Sequence[str]) -> list[str]:
        """The levels from the lowest up, and then those that give no answer."""
        return [*(level for step in self.steps for level in step), *(each for each in levels if each not in self.spans)]

    def names(self, is_top: bool) -> list[str]:
        """What a cutoff at the top, or at the bottom, of each step is called: 79 or 60 for the band 60-79."""
        names = []
        for step in self.steps:
            level = max(step, key=lambda level: self.spans[level][1]) if is_top else step[0]
            edge = edge_of(self.spans[level], is_top)
            is_included = math.isfinite(edge) and round(edge, 9) == edge
            names.append(plain(edge) if self.is_bands and is_included else level)
        return names


def natural_order(levels: Sequence[str]) -> list[str] | None:
    """The levels from the lowest up, if their words say so."""
    if (order := order_in_words(levels)) is None or len(order.steps) < 2:
        return None
    return order.rising(levels)


def order_in_words(levels: Sequence[str], cutoff: str | None = None) -> Order | None:
    """An order with a place for every level and for the ``cutoff``. Without a cutoff, plain numbers get none."""
    if len(levels) > _MOST_LEVELS:
        return None
    words = {level: folded(level) for level in levels if not _gives_no_answer(level)}
    if cutoff is None and all(map(span, words)):
        return None
    for read, is_bands in _readers(list(words.values())):
        spans = {level: found for level, word in words.items() if (found := read(word))}
        order = Order(_without_shared_ends(spans) if is_bands else spans, read, is_bands)
        if len(spans) == len(words) and (cutoff is None or order.span_of(cutoff)):
            return order
    return None


def given_order(levels: Sequence[str]) -> Order:
    """The levels rise as they are listed. Where their words agree, a cutoff can also be ``60`` or ``4``."""
    if order := order_in_words(levels):
        ranks = {level: rank for rank, step in enumerate(order.steps) for level in step}
        if (listed := [ranks[level] for level in levels if level in ranks]) == sorted(listed):
            return order
    return Order({level: (place, place) for place, level in enumerate(levels) if not _gives_no_answer(level)})


def _gives_no_answer(level: str) -> bool:
    stage = _STAGE.fullmatch(folded(level))
    return is_non_answer(level) or bool(stage and stage[6] == "x" and (stage[1] or stage[2]))


def _readers(words: list[str]) -> Iterator[tuple[_Reader, bool]]:
    """Each way to read the words, and whether it reads bands. All must share their unit, or their kind of stage."""
    if len({band[1] for word in words if (band := _band(word))} - {""}) <= 1:
        yield (lambda word: found[0] if (found := _band(word)) else None), True
    kinds = {stage[1] or stage[2] for word in words if (stage := _STAGE.fullmatch(word))} - {None}
    if len(kinds) <= 1:
        yield partial(_stage, kinds), False
    for scale in _WORD_SCALES:
        ranks = {word: rank for rank, alike in enumerate(scale.split(", ")) for word in alike.split("|")}
        yield partial(_on_scale, ranks), False
    starts = [parts for word in words if (parts := _NUMBERED.fullmatch(word))]
    if len(starts) == len(words) and not _mixes_units(starts):
        yield partial(_by_first_number, Counter(float(parts[1]) for parts in starts)), False


def _mixes_units(starts: list[re.Match[str]]) -> bool:
    """Whether the numbers have different units, as in “3 days”, “5 days” and “2 weeks”.

    In any language, a word that follows several numbers is taken for a unit. Bands with round numbers may have one such
    word and others beside it.
    """
    uses = Counter(parts[2] for parts in starts)
    repeated = [word for word, times in uses.items() if times > 1]
    are_bands = all(float(parts[1]) % 5 == 0 for parts in starts) and len(repeated) == 1
    is_mixed = bool(repeated) and len(uses) > 1 and not are_bands
    return is_mixed or len({unit_key(word) for word in uses if is_unit(word)}) > 1


def _by_first_number(uses: Counter[float], word: str) -> Span | None:
    """“2 often” is 2. Levels that begin with the same number may lie on either side of it."""
    if not (parts := _NUMBERED.fullmatch(word)):
        return _plain_number(word)
    number = float(parts[1])
    doubt = _GRADE_STEP if uses[number] > 1 else 0
    return number - doubt, number + doubt


def _plain_number(word: str) -> Span | None:
    return None if _LIMIT.fullmatch(word) else span(word)


def stray_levels(levels: Sequence[str]) -> list[str]:
    """The one or two levels without which the others have an order."""
    few = (itertools.combinations(levels, size) for size in (1, 2) if 2 * size < len(levels) <= _MOST_TO_MEND)
    for strays in itertools.chain(*few):
        if natural_order([level for level in levels if level not in strays]):
            return list(strays)
    return []


def _band(word: str) -> tuple[Span, str] | None:
    """The span and the unit of a band such as ``40-59 years`` or ``under 18``."""
    if found := span(word):
        return found, ""
    if parts := _RANGE.fullmatch(word):
        low, high = float(parts[2]), float(parts[4])
        low = math.nextafter(low, math.inf) if parts[1] == "(" and parts[5] == "]" else low
        high = math.nextafter(high, -math.inf) if parts[3] or (parts[1], parts[5]) == ("[", ")") else high
        return ((low, high), parts[6] or "") if low <= high else None
    for sign, pattern in _OPEN_ENDS.items():
        if parts := re.fullmatch(pattern, word):
            number, unit, *_ = (*filter(None, parts.groups()), "")
            return (found, unit) if (found := span(sign + number)) else None
    return None


def _without_shared_ends(bands: dict[str, Span]) -> dict[str, Span]:
    """In 40-50 and 50-60, 50 belongs to the upper band; but to the lower if the first band is ``≤40``."""
    lows, highs = ({band[end] for band in bands.values() if band[0] < band[1]} for end in (0, 1))
    if any(low == -math.inf and high in lows for low, high in bands.values()):
        return {
            level: (math.nextafter(low, high) if low in highs else low, high) for level, (low, high) in bands.items()
        }
    return {level: (low, math.nextafter(high, low) if high in lows else high) for level, (low, high) in bands.items()}


def _stage(kinds: set[str], word: str) -> Span | None:
    if not (parts := _STAGE.fullmatch(word)):
        return _plain_number(word)
    name, letter, stage, grade, subgrade, early = parts.groups()
    if kinds and (name or letter) not in (None, *kinds):
        return None
    if early:
        return (_BEFORE_T1[early],) * 2 if letter == "t" and early in _BEFORE_T1 else None
    number = int(stage) if stage.isdigit() else _ROMAN.index(stage)
    if grade is None:
        return None if subgrade else (number, number + 100 * _GRADE_STEP)
    first = 10 * (1 + _GRADES.index(grade[:2]))
    low, high = (first + int(subgrade),) * 2 if subgrade else (first, first + 9)
    return number + low * _GRADE_STEP, number + high * _GRADE_STEP


def _on_scale(ranks: dict[str, int], word: str) -> Span | None:
    """“Mild to moderate” lies between the two."""
    word = re.sub(r"[ -](?:risk|pain|grade|disease|symptoms)$", "", word.replace("_", " "))
    parts = [word] if word in ranks else re.split(r" to |-to-|[-/]", word)
    places = [ranks[part] for part in parts if part in ranks]
    if len(places) < len(parts) or max(places) - min(places) > 1:
        return None
    return (sum(places) / len(places),) * 2
