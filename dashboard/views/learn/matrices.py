"""Lesson 4: the paper's matrices."""

from collections.abc import Collection, Hashable
from typing import Any

import pandas as pd
from markupsafe import Markup

from bmcm_core.errors import InputError
from bmcm_core.method.matrices import Matrices, build_matrices, result_of
from bmcm_core.question.conditions import OPERATORS, other
from bmcm_core.question.rules import operator_row, operators_of
from dashboard.cards.deferred import deferred
from dashboard.cards.rule import operator_word
from dashboard.parts.glossary import term
from dashboard.parts.layout import marked, note, scrolling
from dashboard.parts.markup import Child, tag
from dashboard.parts.widgets import button, field, slider
from dashboard.parts.wording import shortened
from dashboard.state import cache
from dashboard.state.current import Current
from dashboard.views.learn.frame import lesson

# Every pair of a patient and an operator row is written out, and more are too many to read.
_MOST_PATIENTS = 25
_MOST_PAIRS = 400
# A larger picture would slow a drag, so it waits for the whole run.
_LIVE_PAIRS = 60
# With more, a projector has no room for the last matrix, which only repeats the ticked rows.
_SLOTS_WITH_ROOM = 2
# Headings with more letters side by side would push a matrix off the row, so they are turned.
_LETTERS_WITH_ROOM = 24


def faithful_rows(now: Current) -> Markup:
    session, findings, names = now
    scenario = session.scenario
    shown = int(session.number("patients", 1, _MOST_PATIENTS, 6))
    a = cache.first_patients(session.dataset, scenario, _MOST_PATIENTS).head(shown)
    is_null = a.iloc[:, :-1].nunique(axis=1) == 1
    patient = session.choice("patient", a.index.tolist(), int(is_null.argmin()) + 1)
    variables = len(scenario.variables)
    row = int(session.number("operators", 0, (1 << variables - 1) - 1, operator_row(findings.leading.operators)))
    operators = operators_of(row, variables)
    *bits, outcome = a.to_numpy()[patient - 1].tolist()
    result = result_of(bits, operators)

    expression: list[Child] = []
    for place, (variable, bit) in enumerate(zip(scenario.variables, bits, strict=True)):
        expression.append(tag("span.chip", tag("small", names.subject(variable)), f" {bit}"))
        if place < len(operators):
            operator, hint = (
                operators[place],
                f"Slot {place + 1} is {operators[place].upper()}: flip to {other(operators[place]).upper()}",
            )
            expression.append(
                button(operator.upper(), "set_view", "operators", row ^ 1 << place, f"op.{operator}", aria_label=hint)
            )
    if is_null[patient]:
        judgement = marked("mixed", "A null row: no operator changes the result.")
    else:
        judgement = (
            marked("good", "Faithful: this pair counts.") if result == outcome else marked("bad", "Not faithful.")
        )
    titles = dict(zip(a.columns, [*map(names.subject, scenario.variables), "Outcome"], strict=True))
    matrix_a = _matrix("A", "patients", a, titles, patient, a.index[is_null], "null")

    def picture() -> Markup:
        try:
            return _matrices(matrix_a, build_matrices(a, most_rows=_MOST_PAIRS), titles, patient, operators)
        except InputError as error:
            return tag("div.matrices", matrix_a, note(str(error)))

    patients = field(
        "Patients",
        slider("Patients shown", shown, (1, _MOST_PATIENTS, 1), "set_view", "patients"),
        tag("b", str(len(a))),
    )
    answer = ["gives ", tag("b", f"{result:d}", data_result=True), ", and the outcome is ", tag("b", str(outcome)), "."]
    example = tag(
        "div.tile.example",
        tag("div.chips.small", tag("b", f"Patient {patient}"), expression),
        tag("div.toolbar", tag("p", answer), judgement),
    )
    return lesson(
        "Try every operator on every patient",
        [
            "Pair each patient with each ",
            term("operator row"),
            ". The pair is ",
            term("faithful", "Faithful pair"),
            " when the result equals the outcome. Pick a patient in A, and flip an operator.",
        ],
        None,
        [
            tag(
                "div.lesson-body",
                tag(
                    "div",
                    patients,
                    note("1 is yes, and 0 is no. Each row starts with its patient’s number, except in B."),
                ),
                example,
            ),
            deferred(session, "matrices", picture, len(a) << variables - 1 > _LIVE_PAIRS),
        ],
    )


def _matrices(
    matrix_a: Markup, found: Matrices, titles: dict[str, str], patient: int, operators: tuple[str, ...]
) -> Markup:
    number = 1 + [tuple(line) for line in found.b.to_numpy().tolist()].index(operators)
    tallies = (
        f" Slot {place}: "
        + ", ".join(f"{operator.upper()} {(found.faithful[slot] == operator).sum()}" for operator in OPERATORS)
        + "."
        for place, slot in enumerate(found.b.columns, 1)
    )
    return tag(
        "div",
        tag(
            "div.matrices",
            matrix_a,
            _matrix("A⁻", "no null rows", found.a_minus, titles, patient),
            _matrix("B", "operator rows", found.b, titles, number),
            _matrix("A⁻⊗B", "every pair", found.product, titles, (patient, number), found.faithful.index, "✓"),
            len(operators) <= _SLOTS_WITH_ROOM
            and _matrix("Faithful", "the ✓ rows", found.faithful, titles, (patient, number)),
        ),
        tag("p", tag("b", f"{len(found.faithful)} of {len(found.product)} pairs are faithful."), tallies),
    )


def _matrix(
    name: str,
    meaning: str,
    matrix: pd.DataFrame,
    titles: dict[str, str],
    chosen: Hashable,
    marks: Collection[Any] = (),
    mark: str = "",
) -> Markup:
    def line(key: Any, cells: list[Any]) -> Markup:
        number = str(key[0] if isinstance(key, tuple) else key)
        head = (
            button(number, "set_view", "patient", key, "pick", aria_label=f"Patient {key}") if name == "A" else number
        )
        return tag(
            f"tr.{'current' * (key == chosen)}.{'null' * (mark == 'null' and key in marks)}",
            tag("th", head, scope="row"),
            (tag("td", operator_word(cell) if cell in OPERATORS else str(cell)) for cell in cells),
            bool(mark) and tag("td.flag", mark * (key in marks)),
        )

    def heading(column: str) -> Markup:
        title = titles.get(column)
        return tag("th", tag("span", shortened(title, 14)), scope="col", title=title) if title else tag("td")

    heads = name != "B" and tag("thead", tag("tr", tag("td"), map(heading, matrix.columns), bool(mark) and tag("td")))
    rows = map(line, matrix.index, matrix.to_numpy().tolist())
    kind = "" if name == "B" else "marks" if mark else "plain"
    letters = sum(max(map(len, title.split()), default=0) for title in titles.values())
    return tag(
        f"div.{'turned' * (letters > _LETTERS_WITH_ROOM)}",
        tag("p", tag("b", name), " ", tag("small", meaning)),
        scrolling(f"Matrix {name}", tag(f"table.matrix.{kind}", heads, tag("tbody", rows))),
    )
