"""What a report is made of. The HTML page and the Word file both render these blocks, so they cannot disagree."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

PictureName = Literal["thousand", "flow", "operators", "decision-curve", "sites", "subgroups"]


class Heading(NamedTuple):
    text: str
    level: int = 2


class Point(NamedTuple):
    """An item of a list, which may begin with some words in bold."""

    text: str
    lead: str = ""


class Blank(NamedTuple):
    """What only the author knows. The Word file marks it, and the HTML page leaves it out."""

    text: str


class Row(NamedTuple):
    """A ``parent`` heads the ``member`` rows below it."""

    cells: Sequence[str | Blank]
    kind: Literal["", "parent", "member", "chosen"] = ""


class Grid(NamedTuple):
    """``widths`` are in proportion. By default the first column is wide, and the others hold figures."""

    label: str
    caption: str
    heads: Sequence[str]
    rows: Sequence[Row]
    note: str = ""
    widths: Sequence[float] = ()


class Picture(NamedTuple):
    """The HTML page shows the dashboard's own card of this name, and the Word file a drawing."""

    name: PictureName
    label: str
    caption: str


Block = str | Heading | Point | Blank | Grid | Picture


@dataclass
class Numbering:
    """Tables and figures are numbered in the order in which the text first mentions them."""

    labels: dict[str, str] = field(default_factory=dict)

    def table(self, name: str) -> str:
        return self._label("Table", name)

    def figure(self, name: PictureName) -> str:
        return self._label("Figure", name)

    def _label(self, kind: str, name: str) -> str:
        earlier = sum(label.startswith(kind) for label in self.labels.values())
        return self.labels.setdefault(name, f"{kind}\N{NO-BREAK SPACE}{earlier + 1}")


def paragraph(*sentences: object) -> str:
    """All but text is left out, so ``condition and "text"`` is an optional sentence."""
    return " ".join(each for each in sentences if isinstance(each, str) and each)
