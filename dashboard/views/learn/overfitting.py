"""Lessons 8 and 9: what tuning finds in noise, and what other patients make of it."""

from collections import Counter
from collections.abc import Iterator

from markupsafe import Markup

from bmcm_core.evidence.max_statistic.permutation import MaxStatisticNull
from bmcm_core.evidence.sides import Side
from bmcm_core.evidence.validation.result import Validation
from bmcm_core.evidence.verdicts import Verdict
from bmcm_core.formatting import decimal, plain
from bmcm_core.method.table import Table
from bmcm_core.question.conditions import SYMBOLS, other
from bmcm_core.question.rules import operator_row
from bmcm_core.question.scenario import Scenario
from dashboard.cards.rule import inline_rule
from dashboard.parts.dots import cells_of, dots
from dashboard.parts.glossary import term
from dashboard.parts.layout import note, verdict
from dashboard.parts.markup import tag
from dashboard.parts.silhouettes import stacked
from dashboard.parts.widgets import button, select, slider
from dashboard.parts.wording import Names
from dashboard.state import classroom
from dashboard.state.classroom import SCALE, START
from dashboard.state.session import Session
from dashboard.views.learn.frame import lesson, over

# In units of J: the axis leaves room for a rule that does worse than guessing, a bar this long holds its own label, and
# shuffles this close share a pile.
_LOWEST_J = -0.2
_ROOM_FOR_A_LABEL = 0.36
_PILE_WIDTH = 0.025
_FRESH = (button("New patients", "new_class_patients"), note("Made-up patients. Your own work stays as it is."))


def tuning(session: Session) -> Markup:
    seed, rule = classroom.sample(session), classroom.class_rule(session)
    names = Names(classroom.class_study("noise", seed).dataset)
    found, start = (classroom.class_findings(seed, each).leading for each in (rule, START))
    cells, shows_luck = found.table, session.view.get("class luck") == "shown"
    luck = classroom.class_luck(seed) if shows_luck else None
    return lesson(
        "Tuning finds something in noise",
        [
            f"Four tests that say nothing about the disease, in {cells.total} patients. Drag the cutoffs until ",
            term("Youden’s J"),
            " is as high as you can get it. You may turn a test or flip an operator too.",
        ],
        tag("div.tile.class-rule", _tests(rule, seed, names)),
        [
            tag(
                "div.halves",
                _flagged(cells, "tp", "fn", f"Finds {cells.tp} of {cells.cases} with the disease"),
                _flagged(cells, "fp", "tn", f"Flags {cells.fp} of {cells.controls} without"),
            ),
            tag(
                "div.gauge.tall",
                _shuffles(luck, cells) if luck else _before_the_line(cells),
                _bar(cells.youden, start.table.youden),
                _axis(),
            ),
            luck is not None and tag("div.luck-verdict", _against(luck, cells, classroom.class_verdict(seed, rule))),
            tag("div.toolbar", button("Tune it for me", "tune_class_rule"), _FRESH),
        ],
    )


def _tests(rule: Scenario, seed: int, names: Names) -> Iterator[Markup]:
    row, signs = operator_row([*filter(None, rule.operators)]), [(sign, SYMBOLS[sign]) for sign in (">", "<=")]
    for slot, ((place, leaf), operator) in enumerate(
        zip(rule.thresholds.items(), (*rule.operators, None), strict=True)
    ):
        name, span = names.column(leaf.column), (SCALE.low, SCALE.high, SCALE.step)
        sign = select(f"{name} comparison", signs, leaf.comparison, "set_view", f"class sign {place}")
        yield tag(
            "div.control",
            tag("div.line", tag("span.name", name), sign, tag("b", plain(leaf.cutoff))),
            tag(
                "div.track",
                stacked(classroom.class_histograms(seed)[leaf.column]),
                tag(f"div.shade.{'above' if leaf.passes_above else 'below'}"),
                slider(f"{name} cutoff", leaf.cutoff, span, "set_view", f"class cutoff {place}"),
            ),
        )
        if operator:
            hint = f"Slot {slot + 1} is {operator.upper()}: flip to {other(operator).upper()}"
            yield button(
                operator.upper(), "set_view", "class operators", row ^ 1 << slot, f"op.{operator}", aria_label=hint
            )


def _flagged(cells: Table, flagged: str, cleared: str, words: str) -> Markup:
    return tag("div.category", tag("p", words), dots(cells_of(cells, flagged, cleared), 20))


def _at(youden: float | None) -> str:
    """The place on the axis of J."""
    return f"{100 * (max(youden or 0, _LOWEST_J) - _LOWEST_J) / (1 - _LOWEST_J):.1f}%"


def _axis() -> Markup:
    ticks = {0: "0 guessing", 0.5: "0.5", 1: "1 perfect"}
    return tag("div.j-axis", (tag("span", text, style=f"left:{_at(value)}") for value, text in ticks.items()))


def _bar(youden: float | None, start: float | None = None) -> Markup:
    ends = f"--zero:{_at(0)};--at:{_at(youden)}"
    was = start not in (None, youden) and tag("small", f" from {decimal(start)}")
    label = tag("p", "J ", tag("b", "?" if youden is None else decimal(youden), data_youden=True), was)
    return tag(f"div.j-bar.{'long' * ((youden or 0) > _ROOM_FOR_A_LABEL)}", tag("i"), label, style=ends)


def _before_the_line(cells: Table) -> Markup:
    found, alarms = over(str(cells.tp), str(cells.cases)), over(str(cells.fp), str(cells.controls))
    show = button("Show the luck line", "set_view", "class luck", "shown", "primary")
    return tag(
        "div.piles.covered",
        tag("p.formula", "J = ", found, " − ", alarms, " = ", tag("b", decimal(cells.youden))),
        tag("div.toolbar", "How high could luck alone take it?", show),
    )


def _shuffles(luck: MaxStatisticNull, cells: Table) -> Markup:
    piles = Counter(round(best / _PILE_WIDTH) for best in luck.best.tolist())
    tallest = max(piles.values())
    return tag(
        "div.piles",
        tag("small", f"The best J in each of {luck.shuffles} shuffles of the disease"),
        (
            tag("i", style=f"left:{_at(pile * _PILE_WIDTH)};height:{80 * shuffles / tallest:.0f}%")
            for pile, shuffles in sorted(piles.items())
        ),
        tag("span.luck-line", term("Luck line"), " ", tag("b", decimal(luck.youden)), style=f"left:{_at(luck.youden)}"),
        tag("span.own-line", style=f"left:{_at(cells.youden)}"),
    )


def _against(luck: MaxStatisticNull, cells: Table, found: Verdict) -> Markup:
    """The verdict's own reason speaks of a 2×2 table, which this lesson does not show."""
    reason = f"Your J is {decimal(cells.youden)}. The same tuning takes luck alone up to {decimal(luck.youden)}."
    return verdict(found._replace(reason=reason))


def testing(session: Session) -> Markup:
    seed, own = classroom.sample(session), classroom.class_rule(session)
    is_own, is_tested = own != START, session.view.get("class test") == str(seed)
    noise = classroom.class_test("noise", seed, own if is_own else classroom.class_tuned("noise", seed))
    real = classroom.class_test("planted", seed, classroom.class_tuned("planted", seed))
    names, others = Names(classroom.class_study("noise", seed).dataset), noise.judged.patients
    test = button(f"Test both on {others} others", "set_view", "class test", seed, "primary", disabled=is_tested)
    return lesson(
        "Test it on others",
        [
            f"Two rules, each tuned on {noise.derivation.patients} patients. Another {others} were ",
            term("set aside"),
            " before anyone looked. What was luck stays behind, and what is real comes along.",
        ],
        None,
        [
            tag(
                "div.halves.trials",
                _trial("Your rule on noise" if is_own else "A rule tuned on noise", noise, names, is_tested),
                _trial("A rule tuned on a real effect", real, names, is_tested),
            ),
            tag("div.toolbar", test, _FRESH),
        ],
    )


def _trial(title: str, found: Validation, names: Names, is_tested: bool) -> Markup:
    def result(who: str, side: Side | None) -> Markup:
        if side is None:
            return tag("div", tag("p", tag("b", who)), _bar(None))
        cells = side.table
        counts = f" finds {cells.tp} of {cells.cases}, flags {cells.fp} of {cells.controls} without"
        return tag("div", tag("p", tag("b", who), tag("small", counts)), _bar(cells.youden))

    return tag(
        "div.tile.trial",
        tag("h2", title),
        tag("p", inline_rule(found.rule, names)),
        tag(
            "div.gauge",
            result("First patients", found.derivation),
            result("Others", found.held_out if is_tested else None),
            _axis(),
        ),
        tag("div.luck-verdict", verdict(found.verdict) if is_tested else note("What do you expect?")),
    )
