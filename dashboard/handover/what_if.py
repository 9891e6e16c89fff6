"""The report's what-if, with a slider for each cutoff. Python writes it at every stop, and the browser shows one."""

import itertools
import operator
import re
from dataclasses import replace
from functools import cache

from markupsafe import Markup

from bmcm_core.method.findings import Findings, judge_rule
from bmcm_core.method.table import Table
from bmcm_core.question.rules import Rule
from bmcm_core.what_if.stops import FEWEST
from dashboard.cards.rule import rule_in_words
from dashboard.cards.steps import table_card
from dashboard.cards.summary import thousand_card
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, columns, note
from dashboard.parts.markup import Child, join, tag
from dashboard.parts.pieces import Pieces
from dashboard.parts.wording import Names, performance

# Dots in a row. Each number divides 1,000, so that the last row is full.
_DOTS_ACROSS = (50, 25)


def movable_summary(findings: Findings, stops: dict[int, dict[float, Table]], names: Names, remark: Child) -> Markup:
    """A stop's frame has the HTML of each ``data-moves`` element. The reported cutoff needs none."""
    rule, scenario, pieces = findings.leading, findings.scenario, Pieces()

    def results(found: Findings, mark: Child = None) -> Markup:
        people = thousand_card(found.leading.table, found.sampling, scenario.prevalence is None, _DOTS_ACROSS)
        return columns(people, table_card(found, names, [term("2×2 table"), mark]), kind="summary")

    @cache
    def results_with(table: Table) -> Markup:
        moved = replace(findings, leading=judge_rule(rule, table, scenario.interval, findings.sampling), missing=0)
        return results(moved, [" ", tag("span.badge.what-if", "What if")])

    def stop(place: int, cutoff: float) -> dict[str, object]:
        leaf, table = scenario.thresholds[place], stops[place][cutoff]
        moved = scenario.with_cutoffs({place: cutoff})
        said = names(replace(leaf, cutoff=cutoff))
        sentence = names.sentence(Rule(moved.variables, rule.operators), scenario.where)
        words = join(
            tag("h3", _marked(f"Predicting {names(moved.outcome)}", f"Predicting {names(scenario.outcome)}")),
            tag("p.lead", _marked(sentence, names.sentence(rule, scenario.where)), tag("br"), performance(table)),
        )
        question = join(tag("b", f"What if {said}, not {leaf.cutoff_text}?"), tag("p", _change(table, rule.table)))
        panels = {"words": words, "question": question, "results": results_with(table)}
        return {"text": said, "frame": None if cutoff == leaf.cutoff else pieces.frame(panels)}

    # The correction for unverified outcomes holds only for the rule that decided who was verified.
    stops = {} if findings.sampling.unverified else stops
    sliders = {place: [stop(place, cutoff) for cutoff in tables] for place, tables in stops.items() if len(tables) > 1}
    data, title = pieces.json(sliders), tag("h3", f"Predicting {names(scenario.outcome)}")
    lead = tag("p.lead", rule_in_words(findings, names), tag("br"), performance(rule.table))
    return tag(
        "div.movable",
        tag("div.judged", remark, bool(sliders) and _banner()),
        tag("div.hero", title, lead, data_moves="words"),
        bool(sliders) and _controls(findings, stops, names),
        tag("div", results(findings), data_moves="results"),
        tag("script", Markup(data.replace("<", "\\u003c")), type="application/json", id="stops"),
    )


def _marked(text: str, reported: str) -> Markup:
    """One cutoff differs, and a level's name may have any number of words."""
    words, was = (re.split(r"([ ;)]+|\.$)", each) for each in (text, reported))
    if words == was:
        return join(text)
    start = _shared(words, was)
    end = len(words) - _shared(words[start:][::-1], was[start:][::-1])
    return join(words[:start], tag("mark", words[start:end]), words[end:])


def _shared(words: list[str], others: list[str]) -> int:
    return sum(itertools.takewhile(bool, map(operator.eq, words, others)))


def _change(table: Table, reported: Table) -> str:
    def more(now: int, was: int) -> str:
        return f"{abs(now - was):,} {'more' if now > was else 'fewer'}" if now != was else "as many"

    if table == reported:
        return "No patient changes sides."
    if table.cases != reported.cases:
        return f"Then {table.cases:,} have the outcome, not {reported.cases:,}. The rule is the same."
    alarms = "false alarm" if abs(table.fp - reported.fp) == 1 else "false alarms"
    return f"It finds {more(table.tp, reported.tp)}, with {more(table.fp, reported.fp)} {alarms}."


def _banner() -> Markup:
    return tag(
        "div.banner",
        tag("div", data_moves="question", role="status"),
        note("No verdict covers this. A cutoff found by sliding flatters the rule."),
        tag("button", "Back to the reported rule", type="button"),
    )


def _controls(findings: Findings, stops: dict[int, dict[float, Table]], names: Names) -> Markup:
    """Hidden until the script runs, which it does not in a mail program's preview."""
    scenario = findings.scenario
    of_outcome = [place for place in stops if place in scenario.leaf_places(0)]

    def control(place: int) -> Markup:
        leaf, cutoffs = scenario.thresholds[place], list(stops[place])
        label, own, last = names.label(leaf.column), cutoffs.index(leaf.cutoff), len(cutoffs) - 1
        title = tag("b", names(leaf))
        if not last:
            return tag("li", title, note("Too few patients to move it."))
        named = {"role": "slider", "aria_label": f"{names.spoken(leaf.column)} cutoff", "aria_valuetext": names(leaf)}
        return tag(
            f"li.{'outcome' * (place in of_outcome)}",
            title,
            tag(
                "div.rail",
                tag("small", leaf.text_of(cutoffs[0])),
                tag("input", type="range", min=0, max=last, value=own, autocomplete="off", data_place=place, **named),
                tag("small", "the outcome" if place in of_outcome else label.unit),
                tag("small", leaf.text_of(cutoffs[-1])),
                style=f"--own:{own / last:.4f};--steps:{last}",
            ),
        )

    body = card(
        "Move one cutoff",
        note("The other cutoffs, the operators and the patients stay as reported."),
        tag("ul.scroll", map(control, sorted(stops, key=lambda place: place in of_outcome))),
        note(f"A step moves no one, or at least {FEWEST} patients, so that none is singled out."),
    )
    return tag("div.sliders", body, hidden=True)
