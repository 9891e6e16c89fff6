"""The paper's matrices, for the first patients."""

from collections.abc import Callable, Collection, Hashable
from typing import Any

import pandas as pd
from markupsafe import Markup

from bmcm_core.method.matrices import Matrices, build_matrices, first_patients, result_of
from bmcm_core.question.conditions import OPERATORS
from bmcm_core.question.rules import operator_row, operators_of
from dashboard.cards.rule import operator_word
from dashboard.course.classroom import Classroom
from dashboard.course.lesson import Dial, Dials, Lesson
from dashboard.course.method import operator_switches
from dashboard.parts.glossary import term
from dashboard.parts.layout import marked, note, scrolling
from dashboard.parts.markup import Child, tag
from dashboard.parts.wording import shortened

# The paper writes out this many. Its tenth patient is the first with the outcome.
_MOST_PATIENTS, _FIRST_PATIENTS = 25, 10
# With more, a projector has no room for the last matrix, which only repeats the ticked rows.
_SLOTS_WITH_ROOM = 2
# Headings with more letters side by side would push a matrix off the row, so they are turned.
_LETTERS_WITH_ROOM = 24


def faithful_rows(room: Classroom, dials: Dials) -> Lesson:
    variables, a = room.scenario.variables, first_patients(room.patients, room.scenario, _MOST_PATIENTS)
    shown = dials("patients", range(1, len(a) + 1), min(_FIRST_PATIENTS, len(a)), coarse=(1, len(a) // 4 + 1, len(a)))
    a = a.head(shown.value)
    is_null = a.iloc[:, :-1].nunique(axis=1) == 1
    patient = dials("patient", range(1, len(a) + 1), int(is_null.argmin()) + 1)
    row = dials("operators", range(1 << len(variables) - 1), operator_row(room.findings.leading.operators))
    operators = operators_of(row.value, len(variables))
    *bits, outcome = a.to_numpy()[patient.value - 1].tolist()
    result = result_of(bits, operators)

    judgement = marked("good", "Faithful: this pair counts.") if result == outcome else marked("bad", "Not faithful.")
    if is_null[patient.value]:
        judgement = marked("mixed", "A null row: no operator changes the result.")
    subjects = [room.names.subject(each) for each in variables]
    chips: list[Child] = [
        tag("span.chip", tag("small", subject), f" {bit}") for subject, bit in zip(subjects, bits, strict=True)
    ]
    answer = ["gives ", tag("b", f"{result:d}", data_result=True), ", and the outcome is ", tag("b", str(outcome)), "."]
    example = tag(
        "div.tile.example",
        tag("div.toolbar", tag("b", f"Patient {patient.value}"), operator_switches(row, chips)),
        tag("div.toolbar", tag("p", answer), judgement, role="status"),
    )
    titles = dict(zip(a.columns, [*subjects, "Outcome"], strict=True))
    found, size = build_matrices(a), shown.labelled_slider("Patients shown", str(shown.value))
    return Lesson(
        "Try every operator on every patient",
        [
            "Try one choice of operators on one patient. If the answer is right, the two are a ",
            term("faithful pair"),
            ". Will the answer for this patient change if you flip an operator?",
        ],
        None,
        [
            tag("div.lesson-body", tag("div", size, note("1 is yes, and 0 is no. Click a patient’s number.")), example),
            _matrices(found, titles, patient, operators),
        ],
        "In each slot between two tests, the method counts how often AND gave a right answer, and how often OR.",
        room.source(),
    )


def _matrices(found: Matrices, titles: dict[str, str], dial: Dial[int], operators: tuple[str, ...]) -> Markup:
    def pick(patient: int) -> Markup:
        return dial.button(str(patient), patient, "pick", aria_label=f"Patient {patient}")

    patient, null_rows = dial.value, found.a.index.difference(found.a_minus.index)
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
            _matrix("A", "patients", found.a, titles, patient, null_rows, "null", pick),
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
    head: Callable[[int], Child] = str,
) -> Markup:
    def line(key: Any, cells: list[Any]) -> Markup:
        return tag(
            f"tr.{'current' * (key == chosen)}.{'null' * (mark == 'null' and key in marks)}",
            tag("th", head(key[0] if isinstance(key, tuple) else key), scope="row"),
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
