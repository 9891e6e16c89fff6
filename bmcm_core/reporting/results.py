"""How a result of the library shows itself: as text on any console, and as tables in a notebook."""

import sys
from collections.abc import Mapping

import pandas as pd
from markupsafe import escape

from bmcm_core.formatting import DIRECTION_MARKS, isolated
from bmcm_core.method.measures import MEASURE_NAMES, Measure
from bmcm_core.method.table import Table

Section = str | pd.DataFrame
_PLAIN = {"χ": "chi", "²": "^2", "−": "-", "≥": ">=", "≤": "<=", "α": "alpha", "’": "'", "“": '"', "”": '"', "×": "x"}
_PLAIN |= dict.fromkeys(DIRECTION_MARKS, "")


class Result:
    def _text(self) -> str:
        raise NotImplementedError

    def _blocks(self) -> list[Section]:
        """Sentences and tables, for a notebook."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return printable(isolated(self._text()))

    def _repr_html_(self) -> str:
        shown = (f"<p>{escape(block)}</p>" if isinstance(block, str) else block.to_html() for block in self._blocks())
        # Otherwise a notebook takes two dollar signs in a column's name for mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{isolated("".join(shown))}</div>'


def printable(text: str) -> str:
    """With plain stand-ins for what the console cannot write. Redirected on Windows, its code page has no χ."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    lacking = {sign: plain for sign, plain in _PLAIN.items() if not sign.encode(encoding, "ignore")}
    return text.translate(str.maketrans(lacking)).encode(encoding, "replace").decode(encoding)


def cells_frame(table: Table) -> pd.DataFrame:
    return pd.DataFrame(table.cells, index=["Rule yes", "Rule no"], columns=["Outcome", "No outcome"])


def measures_frame(sides: Mapping[str, Mapping[str, Measure]]) -> pd.DataFrame:
    """A column for each set of patients, with each measure and its 95% interval."""
    return pd.DataFrame(
        {
            title: {MEASURE_NAMES[name]: f"{each.value_text} ({each.interval_text})" for name, each in measures.items()}
            for title, measures in sides.items()
        }
    )
