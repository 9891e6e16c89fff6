"""Leaving out the rows that are no patients: totals, means and other summaries, and remarks below the table."""

import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from bmcm_core.data.reader.header import filled_places, text_rows, value_places
from bmcm_core.data.reader.raw import Notes, Remark
from bmcm_core.errors import listed, quoted
from bmcm_core.question.vocabulary import folded, is_non_answer

# Notes and totals under a table are short. Higher limits would catch longer ones, and risk dropping patients.
_MOST_FOOTER_ROWS = 12
_MOST_CLOSING_ROWS = 30
# Enough rows to show what a patient's row looks like, and few enough to be quick.
_COMPARED_ROWS = 200
_PATIENT_NUMBER = r"[A-Za-z]*[-_ ]?[0-9]+(?:[-_/][0-9]+)*"
_TOTAL = re.compile(r"(?:grand )?(?:totals?|sum|mean|average|median|sd|合計|平均):?")
# In a column of patients' names or numbers, the sure words can only mark a summary. The possible ones may not.
_SURE = (
    "(?:sub-?|grand )?totals?|means?|average|avg|median|st(?:an)?d(?:ard)?[ ._]*(?:dev(?:iation)?|err(?:or)?)|stdevp?"
    "|minimum|maximum|variance|summary|mittelwert|durchschnitt|standardabweichung|summe|gesamt|moyenne|médiane"
    "|[ée]cart[ -]type|promedio|mediana|totale|totaal|gemiddelde|итого|всего|среднее"
    "|gesamtergebnis|desvio padrão|desviación (?:estándar|típica)|geomean|skewness|kurtosis"
    "|number of (?:patients|cases)|合計|総計|小計|平均[値值]?|中央値|標準偏差|合计|总计"
)
_POSSIBLE = (
    r"sum|s\.? ?d|std|s\.?e\.?m?|min|max|n|count|range|iqr|q[13]|mode|var|cv|overall|all|missing|valid|%"
    r"|percent(?:age)?|[0-9]+(?:th)? ?(?:%|percentile)(?: ci)?|(?:lower|upper) quartile|p[ -]?value"
    r"|highest|lowest|largest|smallest|mw|σ|ø|m[eé]dia|somme|anzahl|最[大小]値?"
)
_LABEL = rf"(?:.* )?(?:{_SURE})(?:[ .:(\[±/,].*)?|(?:{_POSSIBLE})(?:[.:]|(?: ?[(\[=±/–-].*)| values?)?"


def without_footer(cells: pd.DataFrame) -> pd.DataFrame:
    """Drop closing rows that are a remark in a single cell, or start with a word such as “Total”."""
    rows = text_rows(cells.tail(_MOST_FOOTER_ROWS + 20))
    end = len(rows)
    while end > 1 and len(rows) - end < _MOST_FOOTER_ROWS and (filled := sorted(filled_places(rows[end - 1]))):
        row = rows[end - 1]
        label = row[filled[0]]
        is_remark = len(filled) == 1 < len(row) and filled[0] not in value_places(row) and " " in label
        if not (is_remark or _TOTAL.fullmatch(folded(label))):
            break
        if (cells.iloc[: len(cells) - len(rows) + end - 1, filled[0]] == label).any():
            break
        end -= 1
    return cells.iloc[: len(cells) - len(rows) + end]


def without_summaries(cells: pd.DataFrame) -> tuple[pd.DataFrame, Notes]:
    """``cells`` has no empty rows, so a gap in its index shows where the file had one."""
    dropped = _labelled_summaries(cells)
    kept = without_footer(cells[~dropped] if dropped.any() else cells)
    kept = kept.iloc[: len(kept) - _computed_at_end(kept)]
    if kept.empty:
        return cells, []
    # Below a summary, a row whose first cell is unlike the patients' is a summary too.
    closing = cells.index[len(cells) - _unlike_at_end(cells) :]
    if (summaries := closing.difference(kept.index)).size:
        kept = kept[kept.index < summaries[0]]
    if len(kept) == len(cells):
        return cells, _stray_row_remarks(cells)
    gone = cells.index.difference(kept.index)
    labels = [row[min(filled_places(row), default=0)] for row in text_rows(cells.loc[gone[:5]])]
    rows = [f"row {number:,} ({quoted(label, 30)})" for number, label in zip(gone, labels, strict=False)]
    if len(gone) > 5:
        rows.append(f"{len(gone) - 5:,} more")
    remark = Remark(f"Left out, as they are summaries or remarks and no patients: {listed(rows)}.")
    return kept, [remark, *_stray_row_remarks(kept)]


def _first_cells(cells: pd.DataFrame) -> list[str]:
    return [row[0].strip() for row in text_rows(cells.iloc[-_COMPARED_ROWS:, :1])]


def _unlike_at_end(cells: pd.DataFrame) -> int:
    """How many closing rows open with a word of their own, where the others have a number or one of a few levels."""
    if cells.shape[1] < 2 or cells.iloc[:, 0].dtype.kind != "O":
        return 0
    shapes = [re.sub(r"\d+", "0", text) for text in _first_cells(cells)]
    uses = Counter(shapes)
    size = next((size for size, shape in enumerate(reversed(shapes)) if uses[shape] > 1), 0)
    other_rows, other_shapes = len(shapes) - size, len(uses) - size
    return size if size <= _MOST_CLOSING_ROWS and size < other_rows and 3 * other_shapes <= other_rows else 0


def _stray_row_remarks(cells: pd.DataFrame) -> Notes:
    """Rows at either end with a word in place of the patient's number. They stay, as only the user can tell."""
    found: dict[int, str] = {}
    for ordered in (cells.head(_COMPARED_ROWS).iloc[::-1], cells):
        if size := _unlike_at_end(ordered):
            texts = _first_cells(ordered)
            if len(set(texts)) == len(texts) and all(re.fullmatch(_PATIENT_NUMBER, text) for text in texts[:-size]):
                found |= dict(zip(ordered.index[-size:], texts[-size:], strict=True))
    rows = [
        f"row {number:,} ({quoted(text, 30)})"
        for number, text in sorted(found.items())
        if re.fullmatch(r"\D{4,}", text) and not is_non_answer(text)
    ]
    text = f"Counted as patients, although they have a word where the others have a number: {listed(rows, 5)}."
    return [Remark(f"{text} Delete any that is an example or a summary.")] if rows else []


def _labelled_summaries(cells: pd.DataFrame) -> Any:
    """Rows that open with a word such as “Mean”, where that is no level of its column."""
    dropped, opens = np.zeros(len(cells), bool), np.ones(len(cells), bool)
    for place in cells.columns[:4]:
        column = cells[place]
        if column.dtype.kind == "O":
            texts = column if isinstance(column.dtype, pd.StringDtype | pd.CategoricalDtype) else column.astype("str")
            if (found := _fullmatch(texts, rf" *(?:{_LABEL}) *") & opens).any():
                dropped |= _confirmed_summaries(cells, column, found, _fullmatch(texts, rf"(?:.* )?(?:{_SURE}).*"))
        if not (opens := opens & column.isna().to_numpy()).any():
            break
    return dropped


def _fullmatch(texts: "pd.Series[Any]", pattern: str) -> Any:
    if isinstance(texts.dtype, pd.CategoricalDtype):
        return np.append(_fullmatch(pd.Series(texts.cat.categories, dtype="str"), pattern), False)[texts.cat.codes]
    return texts.str.fullmatch(pattern, case=False, na=False).to_numpy(bool)


def _confirmed_summaries(cells: pd.DataFrame, column: "pd.Series[Any]", found: Any, is_sure: Any) -> Any:
    """Which of the ``found`` rows are summaries. A block needs a sure word, two different words, or a gap above."""
    others = column[~found].dropna().iloc[:1000]
    if len(others) < 2 or 2 * found.sum() > len(cells):
        return np.zeros_like(found)
    is_numbers = pd.to_numeric(others, errors="coerce").notna().mean() > 0.9
    is_numbers = is_numbers or (others.is_unique and others.astype("str").str.fullmatch(_PATIENT_NUMBER).all())
    # A column that is filled and distinct in the other rows identifies patients, and is blank in a subtotal.
    lacks_identifier = np.zeros_like(found)
    for _, other in cells.iloc[:, :4].items():
        if other[~found].notna().all() and other[~found].is_unique:
            lacks_identifier |= other.isna().to_numpy()
    confirmed, places = np.zeros_like(found), np.flatnonzero(found)
    for block in np.split(places, np.flatnonzero(np.diff(places) > 1) + 1):
        words = column.iloc[block]
        follows_gap = block[0] > 0 and cells.index[block[0]] > cells.index[block[0] - 1] + 1
        is_last = len(cells) - block[-1] <= _MOST_FOOTER_ROWS and block[-1] >= len(without_footer(cells)) - 1
        is_apart = is_last and words.is_unique and len(block) == column.isin(words).sum()
        is_no_level = is_numbers or lacks_identifier[block].all() or (is_apart and (follows_gap or len(block) > 1))
        is_no_level = is_no_level or (others.is_unique and words.str.fullmatch(f"(?:{_SURE})[.:]?", case=False).any())
        is_evident = is_sure[block].any() or words.nunique() > 1 or follows_gap or (is_numbers and is_last)
        confirmed[block] = is_no_level and is_evident
    return confirmed


def _computed_at_end(cells: pd.DataFrame) -> int:
    """How many closing rows, set apart by a gap or by their first cell, hold sums, means or counts of those above."""
    tail = cells.tail(_MOST_CLOSING_ROWS)
    if len(tail) < 4 or cells.shape[1] < 2:
        return 0
    lacks_number = pd.to_numeric(tail.iloc[:, 0], errors="coerce").isna().to_numpy()
    lacks_first = lacks_number if not lacks_number[0] else tail.iloc[:, 0].isna().to_numpy()
    gaps = np.flatnonzero(np.diff(tail.index) > 1)
    sizes = {int(np.argmin(lacks_first[::-1])), *(len(tail) - 1 - gaps[-1:]).tolist(), _unlike_at_end(cells)} - {0}
    for size in sorted(sizes):
        if len(cells) - size > max(size, 2):
            numbers = cells.apply(_as_numbers).astype(np.float64).replace([np.inf, -np.inf], np.nan)
            above, closing = numbers.iloc[:-size], numbers.iloc[-size:].to_numpy()
            # A patient may well have a column's median or maximum, so those alone do not show a summary.
            telling = _is_statistic(closing, above.agg(["sum", "mean", "std", "sem", "var"]).to_numpy(), above)
            common = _is_statistic(closing, above.agg(["median", "min", "max", "count"]).to_numpy(), above.iloc[:0])
            explained = ((telling | common) == ~np.isnan(closing)).all(axis=1)
            if (explained & telling.any(axis=1)).any() and 2 * explained.sum() >= size:
                return size
            tallies = (_is_tally(cells[place], above[place], numbers[place].iloc[-size:]) for place in cells)
            if not any(re.search("[0-9]", first) for first in _first_cells(cells)[-size:]) and any(tallies):
                return size
    return 0


def _is_tally(column: "pd.Series[Any]", above: "pd.Series[float]", closing: "pd.Series[float]") -> bool:
    """Whether a column of words ends in numbers alone, of which one says how often a word occurs."""
    if above.notna().any() or not closing.count() or column.loc[closing.index].count() > closing.count():
        return False
    uses = column.loc[above.index].value_counts()
    return bool(closing.isin([*uses[uses > 1], uses.sum()]).any())


def _as_numbers(column: "pd.Series[Any]") -> "pd.Series[Any]":
    if column.dtype.kind in "iuf":
        return column
    return pd.to_numeric(column.astype("str").str.replace(",", "."), errors="coerce")


def _is_statistic(rows: Any, statistics: Any, ordinary: pd.DataFrame) -> Any:
    """Which cells are one of their column's statistics, rounded, and not a value that a patient has too."""
    exact = np.isclose(rows[:, None], statistics).any(axis=1)
    rounded = [(rows[:, None] == statistics.round(places)).any(axis=1) & (rows % 1 != 0) for places in range(1, 6)]
    is_ordinary = np.array([(ordinary == row).any().to_numpy() for row in rows])
    return (exact | np.any(rounded, axis=0)) & ~is_ordinary
