"""The report's sliders, and the operators and 2×2 table below. Python writes every stop, and the browser shows one."""

import hashlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

from markupsafe import Markup

from bmcm_core.errors import quoted
from bmcm_core.evidence.assessment import taken_apart
from bmcm_core.evidence.verdicts import LABELS
from bmcm_core.formatting import UNDEFINED, counted, prevalence_text
from bmcm_core.method.cohort import count_patterns
from bmcm_core.method.counts import Table
from bmcm_core.question.conditions import GreyZone, Group
from bmcm_core.question.options import unused_name
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.reporting.grids import Grid, Row
from bmcm_core.what_if.comparison import Trade, shared_patients
from bmcm_core.what_if.stops import MIN_CELL_SIZE, tables_at, tables_at_stops
from dashboard.cards.fact_box import COUNTS
from dashboard.cards.rule import provisional_badge
from dashboard.cards.steps import by_chance, findings_card, operator_frequencies, table_test, two_by_two
from dashboard.handover.brief import caption_text
from dashboard.handover.study import Study
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, columns, grid_table, note
from dashboard.parts.markup import Child, join, tag
from dashboard.parts.pieces import Pieces
from dashboard.parts.wording import figures, trade_text

# From screening to a specialist's clinic. The reader is offered those nearest to the study's own prevalence.
_PREVALENCES, _OFFERED = (0.001, 0.01, 0.05, 0.2, 0.5), 3
# One within this factor of the study's own would show nothing new.
_ALIKE = 1.3
# A stop takes about 1 kB, and the file should fit in an email. Beyond this, every slider skips stops evenly.
_MOST_STOPS = 200
_MOVED = "What if"


class _WhatIf:
    """Counts in the patients whom every option can answer, never the held-out ones, whom a slider would tune on."""

    def __init__(self, study: Study) -> None:
        choice, leading = study.choice, study.findings.leading
        self.study, self.names, self.own = study, study.names, study.own
        self.own_in_prose = quoted(study.own) if choice else "the rule"
        self.scenario = study.scenario.with_rule(leading)
        self.moved = unused_name(_MOVED, choice.rules if choice else ())
        self.rules: dict[str, Rule] = {self.own: leading}
        self.tables, self.patients = {self.own: leading.table}, study.patients
        if choice:
            self.rules = {name: rule for name, rule in choice.rules.items() if name not in choice.twins}
            self.tables = {name: choice.apparent.options[name].table for name in self.rules}
            self.patients = shared_patients(study.patients, self.scenario, choice.rules.values())

    @cached_property
    def stops(self) -> dict[int, dict[float, Table]]:
        """For each threshold, by its place in the scenario: the rule's table at each cutoff of its slider."""
        others = [rule for name, rule in self.rules.items() if name != self.own]
        found = tables_at_stops(self.patients, self.scenario, self.rules[self.own].operators, others)
        step = math.ceil(sum(map(len, found.values())) / _MOST_STOPS)
        for place, tables in found.items():
            own = list(tables).index(self.scenario.thresholds[place].cutoff)
            found[place] = dict(list(tables.items())[own % step :: step])
        return found

    @cached_property
    def prevalences(self) -> list[float | None]:
        """Those that the reader can choose. None stands for the study's own."""
        own = self._share(self.tables[self.own], None)
        distances = {each: abs(math.log(each / own)) for each in _PREVALENCES}
        unlike = (each for each in sorted(distances, key=distances.__getitem__) if distances[each] > math.log(_ALIKE))
        return [None, *sorted(list(unlike)[:_OFFERED])]

    def _share(self, table: Table, prevalence: float | None) -> float:
        return prevalence or self.study.findings.sampling.prevalence or table.cases / table.total

    def result(self, tables: Mapping[str, Table], prevalence: float | None, question: str = "") -> Markup:
        """The fact box, and the trade against the baseline: of the moved rule if there is one, else of the report's."""
        share, baseline = self._share(tables[self.own], prevalence), next(iter(tables))
        subject = self.moved if self.moved in tables else self.own
        start = "Against" if subject == self.moved else f"{quoted(subject)} against"
        trade = subject != baseline and [
            f"{start} {quoted(baseline) if self.study.choice else 'the reported rule'}, per 1,000: ",
            tag("b", trade_text(Trade.of(tables[subject], tables[baseline], share), share)),
        ]
        change = [question, trade] if question or trade else "Move a cutoff to see what it changes."
        rows = [
            Row([name, *figures(table, share)], "chosen" if name == subject else "") for name, table in tables.items()
        ]
        if self.moved not in tables:
            rows.append(Row([self.moved, *[UNDEFINED] * len(COUNTS)]))
        return join(
            tag("p.change", change, data_change=True, role="status"),
            tag("b", caption_text(share, self.study, bool(prevalence or self.scenario.prevalence))),
            grid_table(Grid(["", *COUNTS], rows), "choices.small"),
        )

    def frames(self, place: int) -> Iterator[tuple[str, dict[str, str]]]:
        """The condition in words and the frame for each stop of one slider. The reported cutoff's frame is empty."""
        stops = self.stops[place]
        leaf, moves_outcome = self.scenario.thresholds[place], place in self.scenario.leaf_places(0)
        by_option = {
            name: tables_at(self.patients, self.scenario.with_rule(rule), place, list(stops))
            for name, rule in self.rules.items()
            if moves_outcome
        }
        for stop, (cutoff, table) in enumerate(stops.items()):
            said, tables = self.names(replace(leaf, cutoff=cutoff)), self.tables | {self.moved: table}
            question = f"What if {said}, not {leaf.cutoff_text}? "
            if moves_outcome:
                tables = {name: each[stop] for name, each in by_option.items()}
                question += f"Then {table.cases:,} of the {counted(table.total, self.study.unit)} have the outcome. "
            yield said, {} if cutoff == leaf.cutoff else self.frame(tables, question, table)

    def frame(self, tables: Mapping[str, Table], question: str = "", moved: Table | None = None) -> dict[str, str]:
        results = {str(place): self.result(tables, each, question) for place, each in enumerate(self.prevalences)}
        return {**results, "table": self.table_card(moved)}

    def table_card(self, moved: Table | None = None) -> Markup:
        findings, label = self.study.findings, LABELS[self.study.first_source]
        badge, who = tag("span.badge", term(label)), "with every value that the rule uses"
        if moved:
            chi2, p = findings.sampling.yates(moved)
            judged = replace(findings.leading, table=moved, chi2=chi2, p=p)
            findings, badge = replace(findings, leading=judged), tag("span.badge.moved", _MOVED)
            who = "with every value that the options use" if self.study.choice else who
        if findings.scenario.if_missing == "not_met":
            who = "with a known outcome"
        table, everyone = findings.leading.table, self.study.flow.first.patients
        return card(
            [term("2×2 table"), " ", badge, " ", provisional_badge(findings)],
            two_by_two(table),
            tag("p.test", table_test(findings)),
            table.total < everyone and note(f"It counts the {table.total:,} of {everyone:,} {who}."),
        )


def what_if_section(study: Study, waits_for_script: bool) -> Markup:
    """A mail program's preview runs no script, so in a file the controls are hidden until one does."""
    what_if, pieces = _WhatIf(study), Pieces()
    table = tag("div.stack", what_if.table_card(), data_moves="table")
    method = columns(_operators_card(study), table, kind="steps.uneven")
    heading = tag("h2.part", f"How {what_if.own_in_prose} decides")
    sentence = tag("p.lead", study.names.sentence(study.findings.leading, study.scenario))
    # The sliders' tables are plain counts, which unknown outcomes would bias.
    if study.validation is None or study.findings.sampling.unverified or study.findings.sampling.censored:
        why = study.validation is not None and note("It has no sliders, because many outcomes are not known.")
        return tag("section.what-if", heading, sentence, why, method, id="what-if")
    sliders = {
        place: [{"text": text, "frame": pieces.frame(frame)} for text, frame in what_if.frames(place)]
        for place in what_if.stops
    }
    data = pieces.json({"reported": pieces.frame(what_if.frame(what_if.tables)), "sliders": sliders})
    return tag(
        "section.what-if",
        tag("h2.part", "What if?"),
        waits_for_script and tag("p.note.without-script", "Open this file in a browser to move the cutoffs."),
        tag("form", _controls(what_if), _result_card(what_if), hidden=waits_for_script, autocomplete="off"),
        heading,
        sentence,
        method,
        tag("script", Markup(data.replace("<", "\\u003c")), type="application/json"),
        id="what-if",
        # When the frames change, the new key makes the page replace the section, which resets its controls.
        data_key=hashlib.sha256(data.encode(errors="replace")).hexdigest()[:12],
    )


def _operators_card(study: Study) -> Child:
    findings, scenario = study.findings, study.scenario
    if findings.slots:
        bars = operator_frequencies(findings, study.names)
        body: Child = card("Operator frequencies", bars, by_chance(findings))
    elif isinstance(group := scenario.variables[0], Group) and (apart := taken_apart(scenario)) != scenario:
        body = findings_card(count_patterns(study.patients, apart), group, findings.sampling)
    else:
        return None
    return tag("div.stack.as-reported", body, note("These are for the reported cutoffs, and do not follow a slider."))


def _result_card(what_if: _WhatIf) -> Markup:
    study, patients = what_if.study, counted(what_if.tables[what_if.own].total, what_if.study.unit)
    return tag(
        "div.card.result",
        tag("div.stack", what_if.result(what_if.tables, None), data_moves="result"),
        note(
            f"From {patients}." if study.scenario.held_out is None else f"From {patients} who were not set aside.",
            study.source != study.first_source
            and f" The first screen differs, as it is {LABELS[study.source].lower()}.",
            " Sliding changes nothing in the report, and a cutoff found so tends to do worse elsewhere.",
        ),
    )


def _grey_zone_roles(scenario: Scenario) -> dict[int, str]:
    """What tells apart the two sliders of each grey zone, by their places."""
    roles: dict[int, str] = {}
    for number, variable in enumerate(scenario.variables, 1):
        if GreyZone.of(variable):
            sure, possible, *_ = scenario.leaf_places(number)
            roles |= {sure: "yes", possible: "grey zone"}
    return roles


def _controls(what_if: _WhatIf) -> Markup:
    scenario, names, stops = what_if.scenario, what_if.names, what_if.stops
    of_outcome, roles = scenario.leaf_places(0), _grey_zone_roles(scenario)

    def slider(place: int) -> Markup:
        leaf, cutoffs = scenario.thresholds[place], list(stops[place])
        own, last = cutoffs.index(leaf.cutoff), len(cutoffs) - 1
        title = tag("b", names(leaf))
        if not last:
            return tag("li", title, note("Too few patients to move it."))
        spoken = " ".join(filter(None, [names.spoken(leaf.column), roles.get(place), "cutoff"]))
        named = {"role": "slider", "aria_label": spoken, "aria_valuetext": names(leaf)}
        rail = tag(
            "div.rail",
            tag("small", leaf.text_of(cutoffs[0])),
            tag("input", type="range", min=0, max=last, value=own, data_place=place, **named),
            tag("small", "the outcome" if place in of_outcome else roles.get(place, names.label(leaf.column).unit)),
            tag("small", leaf.text_of(cutoffs[-1])),
            style=f"--own:{own / last:.4f};--steps:{last}",
        )
        return tag("li.outcome" if place in of_outcome else "li", title, rail)

    def prevalence(place: int, share: float | None) -> Markup:
        radio = tag("input", type="radio", name="prevalence", value=place, checked=share is None)
        return tag("label", radio, prevalence_text(share) if share else "As reported")

    shares = (prevalence(*each) for each in enumerate(what_if.prevalences))
    return tag(
        "div.card.sliders",
        bool(stops) and tag("h3", f"Move one cutoff of {what_if.own_in_prose}"),
        bool(stops) and tag("ul", map(slider, sorted(stops, key=lambda place: place in of_outcome))),
        tag("fieldset", tag("legend", "How common is the outcome? (prevalence)"), shares),
        tag("button", "Back to the reported rule", type="reset"),
        note(
            "At another prevalence, each rule is assumed to find and to clear the same shares. ",
            bool(stops) and f"A step moves no one, or at least {MIN_CELL_SIZE} patients, so that none is singled out.",
        ),
    )
