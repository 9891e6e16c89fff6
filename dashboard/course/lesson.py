"""What a page of the course is made of. It depends on nothing but its dials, so it can be written out in advance."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from markupsafe import Markup

from bmcm_core.method.table import Table
from bmcm_core.question.parsing import parse_number
from bmcm_core.reporting.tables import Grid, Row
from bmcm_core.what_if.comparison import Trade
from dashboard.cards.fact_box import COUNTS
from dashboard.parts.dots import dot
from dashboard.parts.layout import grid_table
from dashboard.parts.markup import Child, tag
from dashboard.parts.trades import counts_text
from dashboard.parts.widgets import button, stepped_slider

Number = TypeVar("Number", bound=float)
Settings = Mapping[str, Mapping[str, str]]
"""By the key of a page, and then by the name of a dial."""


@dataclass(frozen=True)
class Dial(Generic[Number]):
    """One setting of a page, with the controls that can change it."""

    target: str
    stops: Sequence[Number]
    start: Number
    value: Number

    def slider(self, name: str, said: str) -> Markup:
        return stepped_slider(name, self.value, self.stops, "set_dial", self.target, aria_valuetext=said)

    def labelled_slider(self, name: str, said: str, label: Child = None) -> Markup:
        return tag("div.control.dial", tag("p", tag("span", label or name), tag("b", said)), self.slider(name, said))

    def button(self, label: Child, value: Number, kind: str = "", **more: Any) -> Markup:
        return button(label, "set_dial", self.target, value, kind, **more)

    def choices(self, name: str, labels: Iterable[str]) -> Markup:
        """Buttons and no list: an open list would take the keys of a presenter's clicker."""
        buttons = (
            self.button(label, stop, aria_pressed=str(stop == self.value).lower())
            for stop, label in zip(self.stops, labels, strict=True)
        )
        return tag("div.one-of", buttons, role="group", aria_label=name)


class Dials:
    """Those of one page. ``used`` gathers them by name while the page is drawn."""

    def __init__(self, page: str, settings: Settings, is_coarse: bool = False) -> None:
        self.page, self.settings, self.is_coarse = page, settings, is_coarse
        self.used: dict[str, Dial[Any]] = {}

    def __call__(
        self, name: str, stops: Sequence[Number], start: Number | None = None, coarse: Sequence[Number] = ()
    ) -> Dial[Number]:
        """A file holds every combination of the dials, so it gets only the ``coarse`` stops, and the start."""
        start = stops[0] if start is None else start
        if self.is_coarse and coarse:
            stops = sorted({*coarse, start})
        given = parse_number(self.settings.get(self.page, {}).get(name, ""))
        value = next((stop for stop in stops if stop == given), start)
        self.used[name] = dial = Dial(f"{self.page}/{name}", stops, start, value)
        return dial

    @property
    def is_moved(self) -> bool:
        return any(dial.value != dial.start for dial in self.used.values())


class Lesson(NamedTuple):
    """The ``question`` is asked before a control moves. ``source`` says whose patients these are.

    The ``conclusion`` appears with the first move, unless the picture does not bear it out yet.
    """

    title: str
    question: Child
    controls: Child
    picture: Child
    conclusion: Child = None
    source: str = ""
    is_borne_out: bool = True


def lesson_html(lesson: Lesson, dials: Dials) -> Markup:
    # Never ``disabled``, which would take the focus from the button just used.
    has_no_moves, is_open = dials.page not in dials.settings and "true", dials.is_moved and lesson.is_borne_out
    back = [
        button("Undo", "undo_dial", dials.page, kind="quiet", aria_disabled=has_no_moves, data_each_click=True),
        button("Reset", "reset_dials", dials.page, kind="quiet", aria_disabled=not dials.is_moved and "true"),
    ]
    conclusion = lesson.conclusion and tag(
        "details.conclusion",
        tag("summary", "In one sentence"),
        tag("p", lesson.conclusion),
        open=is_open,
        data_key=str(is_open),
    )
    controls = lesson.controls and tag("div.stack.lesson-controls", lesson.controls)
    return tag(
        "section.card.lesson",
        tag("header", tag("h1", lesson.title), tag("p.note", lesson.source), bool(dials.used) and tag("div", back)),
        lesson.question and tag("p.lead", lesson.question),
        tag("div.lesson-body", controls, tag("div.stack", lesson.picture)),
        conclusion,
        lesson.source and tag("button.primary.read-on", "Next", type="button", data_turn=1),
        data_key=dials.page,
    )


def reading(*text: Child, kind: str = "", **more: Any) -> Markup:
    """What the picture shows now. A screen reader says it after each move."""
    return tag(f"p.reading.{kind}", text, role="status", **more)


class Facts(NamedTuple):
    """A row of a fact box. Its ``cells`` begin with the found, the missed and the false alarms."""

    name: str
    cells: list[str]
    rule: Child = None


def plain_fact_box(whose: str, rows: Sequence[Facts], *heads: str) -> Markup:
    """Without the intervals of Compare's, which are no part of a lesson's idea."""
    named = {each.name: [tag("b", each.name), each.rule and tag("div.rule", each.rule)] for each in rows}
    grid = Grid([whose, *COUNTS, *heads], [Row([each.name, *each.cells], key=each.name) for each in rows])
    return grid_table(grid, "fact-box", lambda row: named[row.key], keyed="data_option", is_labelled=True)


def change_in_patients(table: Table, baseline: Table) -> str:
    """``14 more found and 118 more false alarms``, in the study's own patients."""
    return counts_text(Trade(table.tp - baseline.tp, table.fp - baseline.fp), prevalence=0.5)


def dot_legend(per_dot: int, with_rings: bool = False) -> Markup:
    return tag(
        "p.legend",
        tag("span", "One dot, one patient" if per_dot == 1 else f"One dot, about {per_dot:,} patients"),
        tag("span", dot("tp"), "outcome"),
        tag("span", dot("fp"), "no outcome"),
        with_rings and tag("span", dot("tn"), "a ring: not flagged"),
    )


def fraction(above: Child, below: Child) -> Markup:
    return tag("span.over", tag("span", above), tag("span.unseen", " divided by "), tag("span", below))
