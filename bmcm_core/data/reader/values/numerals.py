"""Numbers as people write them: with either decimal mark, grouped thousands, percent signs, odd spaces."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
_PLAIN_FORMS = str.maketrans("−–‐‑－＋．，％０１２３４５６７８９’", "-----+.,%0123456789'")


def _pattern(decimal: str, thousands: str) -> str:
    in_threes = rf"[1-9][0-9]{{0,2}}(?:[{thousands} '][0-9]{{3}})+"
    in_lakhs = rf"[1-9][0-9]?(?:[{thousands}][0-9]{{2}})+[{thousands}][0-9]{{3}}"
    grouped = f"{in_threes}|{in_lakhs}"
    return rf"[+-]?(?:(?:{grouped}|[0-9]+)(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?"


@dataclass(frozen=True, eq=False)
class Numerals:
    """Each text's value if the decimal mark is a point, and if it is a comma; NaN where that gives no number."""

    with_point: Floats
    with_comma: Floats

    @property
    def ambiguous(self) -> NDArray[np.bool_]:
        """Such as ``1,234``."""
        differs: NDArray[np.bool_] = np.abs(self.with_point - self.with_comma) > 0
        return differs

    @property
    def marks(self) -> set[str]:
        """The decimal marks that at least one text proves."""
        point, comma = ~np.isnan(self.with_point), ~np.isnan(self.with_comma)
        return {name for name, proof in (("point", point & ~comma), ("comma", comma & ~point)) if proof.any()}

    def values(self, mark: str) -> Floats:
        """``mark`` settles the ambiguous texts only."""
        first, second = (self.with_point, self.with_comma)[:: 1 if mark == "point" else -1]
        return np.where(np.isnan(first), second, first)


def read_numerals(texts: "pd.Series[str]") -> Numerals:
    """``texts`` are stripped, with plain spaces."""
    if texts.empty:
        return Numerals(np.empty(0), np.empty(0))
    if (unusual := ~texts.str.isascii()).any():
        texts = texts.mask(unusual, texts[unusual].str.translate(_PLAIN_FORMS))
    texts = texts.str.removesuffix("%").str.rstrip()
    return Numerals(_values(texts, ".", ","), _values(texts, ",", "."))


def _values(texts: "pd.Series[str]", decimal: str, thousands: str) -> Floats:
    fits = texts.str.fullmatch(_pattern(decimal, thousands)).to_numpy(bool)
    digits = texts[fits].str.replace(f"[{thousands} ']", "", regex=True).str.replace(decimal, ".", regex=False)
    values = np.full(len(texts), np.nan)
    values[fits] = digits.astype(np.float64)
    values[np.isinf(values)] = np.nan
    return values
