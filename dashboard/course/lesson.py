"""What a page of the course is made of: its dials, and a copy of a study.

A page never sees the session, so the course file can draw it in advance.
"""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any, Generic, NamedTuple, TypeVar

import pandas as pd
from markupsafe import Markup

from bmcm_core.data.dataset import Dataset
from bmcm_core.data.profiles import Bins, bin_column, histogram, profile_column
from bmcm_core.data.scales import Scale
from bmcm_core.errors import InputError
from bmcm_core.evidence.assessment import taken_apart
from bmcm_core.formatting import counted
from bmcm_core.limits import LIVE_DRAWS
from bmcm_core.method.cohort import count_patterns
from bmcm_core.method.counts import Table, require_both_classes
from bmcm_core.method.steps import Findings, run_scenario
from bmcm_core.question.columns import find_column
from bmcm_core.question.conditions import Condition, Leaf, Threshold
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.selection import selected
from bmcm_core.reporting.cautions import NOT_MET
from bmcm_core.reporting.grids import Grid, Row
from bmcm_core.screening.columns import each_column, known_patients
from bmcm_core.what_if.comparison import Trade
from bmcm_core.what_if.illustrations import stops_until_exact
from dashboard.parts.layout import grid_table
from dashboard.parts.markup import Child, button, stepped_slider, tag
from dashboard.parts.pictures import dot, stacked
from dashboard.parts.wording import Names, counts_text

Number = TypeVar("Number", bound=float)
Settings = Mapping[str, Mapping[str, str]]
"""The values that dials have been moved to, by the key of a page and then by the name of a dial."""
# The bars and the matrices of more variables would not fit a projector's screen.
_MOST_VARIABLES = 4
# Each further test doubles the categories, and more than 64 are too small to see.
_MOST_TESTS = 6
# About one for each two pixels of a lesson's slider.
_FINE_STOPS = 130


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
        """A button for each stop. A drop-down list would capture the keys of a presenter's clicker."""
        buttons = (
            self.button(label, stop, aria_pressed=str(stop == self.value).lower())
            for stop, label in zip(self.stops, labels, strict=True)
        )
        return tag("div.one-of", buttons, role="group", aria_label=name)


class Dials:
    """Call it to get a dial of one page. ``used`` gathers the dials by name while the page is drawn."""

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
    has_no_moves = dials.page not in dials.settings and "true"
    back = [
        button("Undo", "undo_dial", dials.page, kind="quiet", aria_disabled=has_no_moves, data_each_click=True),
        button("Reset", "reset_dials", dials.page, kind="quiet", aria_disabled=not dials.is_moved and "true"),
    ]
    is_open = dials.is_moved and lesson.is_borne_out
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


def plain_fact_box(heads: list[str], rows: dict[str, list[str]], rules: dict[str, Markup] | None = None) -> Markup:
    """A fact box without intervals. ``rows`` has the cells, and ``rules`` any rule to show, by the row's name."""

    def heading(row: Row) -> Child:
        return [tag("b", row.key), tag("div.rule", rules[row.key]) if rules else None]

    grid = Grid(heads, [Row([name, *cells], key=name) for name, cells in rows.items()])
    return grid_table(grid, "fact-box", heading, keyed="data_option", is_labelled=True)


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


class Classroom:
    """A copy of the study with two to four variables and default settings. If it has fewer, other columns stand in.

    The ``patients`` are chosen once, so that no lesson can reach those who are set aside.
    """

    def __init__(self, dataset: Dataset, scenario: Scenario) -> None:
        self.names, self.patients = Names(dataset), selected(dataset.frame, scenario.selection)
        self._given = scenario.only("seed", "alpha")
        every = taken_apart(self._given).variables
        self._own = every[:_MOST_VARIABLES]
        self._is_cut_short = len(every) > _MOST_VARIABLES
        variables = self._own if len(self._own) > 1 else self.tests[:3]
        if len(variables) < 2:
            raise InputError("The lessons need two tests, and these data have no further complete column.")
        self.scenario = self._given.with_variables(variables)
        self.counts = count_patterns(self.patients, self.scenario)
        require_both_classes(self.counts.cases, self.counts.controls)
        self._ruler = cache(partial(_ruler, self.patients))

    @cached_property
    def tests(self) -> tuple[Condition, ...]:
        return tuple(itertools.islice(itertools.chain(self._own, self._stand_ins()), _MOST_TESTS))

    def _stand_ins(self) -> Iterator[Leaf]:
        """Other complete columns, cut near their medians."""
        for name, column in each_column(known_patients(self.patients, self._given)):
            if isinstance(column, str) or column.is_identifier or name in self._given.columns:
                continue
            if column.start and not pd.isna(column.values).any():
                yield column.start

    @cached_property
    def findings(self) -> Findings:
        return run_scenario(self.patients, self.scenario, self.counts)

    @cached_property
    def stops_until_exact(self) -> list[int]:
        return stops_until_exact(self.counts, self.scenario.seed, LIVE_DRAWS)

    def source(self, scenario: Scenario | None = None, patients: int | None = None) -> str:
        """The note on whose data a lesson shows. A lesson with its own scenario or number of patients passes them."""
        scenario, names = scenario or self.scenario, self.names
        said = [f"A copy of {names.dataset.title}: {counted(patients or self.counts.patients, 'patient')}."]
        if self.counts.missing:
            said.append(f"{self.counts.missing:,} more lack a value.")
        if self.counts.has_gaps and scenario.if_missing == "not_met":
            said.append(NOT_MET)
        said.append(f"Outcome: {names(scenario.outcome)}.")
        if scenario.where:
            said.append(f"Only patients whose {names.clause(scenario.where)}.")
        if scenario.held_out is not None:
            said.append("Other patients are set aside.")
        if len(scenario.variables) > len(self._own):
            said.append("Other columns stand in as further tests.")
        if self._is_cut_short:
            said.append(f"Only your first {_MOST_VARIABLES} variables are used.")
        return " ".join(said)

    def cutoff(self, dials: Dials, condition: Condition, coarse: int = 16, key: str = "") -> tuple[Condition, Child]:
        """The condition at its dial's cutoff, and the slider over a histogram. A file has at most ``coarse`` stops."""
        most = coarse if dials.is_coarse else _FINE_STOPS
        if not isinstance(condition, Threshold) or (ruler := self._ruler(condition, most)) is None:
            return condition, None
        stops, bins = ruler
        dial = dials(f"{key}{condition}", stops, condition.cutoff)
        leaf = replace(condition, cutoff=dial.value)
        outcome = leaf if condition == self.scenario.outcome else self.scenario.outcome
        share = stops.index(dial.value) / (len(stops) - 1)
        track = tag(
            "div.track",
            stacked(histogram(self.patients, bins, outcome, self.scenario.count)),
            tag("div.shade.above" if leaf.passes_above else "div.shade.below", style=f"--at:{share:.3f}"),
            dial.slider(f"{self.names.spoken(leaf.column)} cutoff", self.names(leaf)),
        )
        return leaf, tag("div.control.dial", tag("p", tag("b", self.names(leaf))), track)


def _ruler(patients: pd.DataFrame, leaf: Threshold, most: int) -> tuple[list[float], Bins] | None:
    """At most ``most`` even stops that include the leaf's cutoff, and the histogram's bins between the outer two."""
    scale = profile_column(find_column(patients, leaf.column)).scale
    if not scale:
        return None
    even = (round(scale.low + step * scale.step, -scale.exponent) for step in range(scale.steps + 1))
    every = sorted({*(scale.stops or even), leaf.cutoff})
    step = _round_step(len(every) / most)
    places = range(every.index(leaf.cutoff) % step, len(every), step)
    shown = tuple(every[places[0] : places[-1] + 1])
    bins = bin_column(patients, leaf.column, Scale(shown[0], shown[-1], stops=shown))
    return [every[place] for place in places], bins


def _round_step(least: float) -> int:
    steps = (int(each * 10**power) for power in itertools.count() for each in (1, 1.5, 2, 2.5, 5))
    return next(step for step in steps if step >= least)
