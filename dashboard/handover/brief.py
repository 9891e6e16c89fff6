"""The words of a report's first screen: the question, the options per 1,000, the trade, and how far to trust it."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from bmcm_core.errors import quoted
from bmcm_core.evidence.recommendation import Choice, is_clearly_as_good
from bmcm_core.evidence.third_verdict import Flaw
from bmcm_core.evidence.verdicts import IN_FOLDS
from bmcm_core.formatting import counted, percent
from bmcm_core.method.counts import PEOPLE, Table
from bmcm_core.question.conditions import columns_of
from bmcm_core.reporting.cautions import SMALL_CLASS
from bmcm_core.reporting.grids import Cell, Grid, Row
from bmcm_core.screening.leakage import DATE, REASONS
from bmcm_core.what_if.comparison import Trade
from bmcm_core.what_if.stops import MIN_CELL_SIZE
from dashboard.cards.fact_box import COUNTS
from dashboard.handover.study import Study
from dashboard.parts.wording import alarms_text, condition_text, figures, gain_texts, places_at

TUNED = "tuned here"
# A longer name would push the two sentences off a phone's first screen.
LONGEST_NAME = 30
WITHHELD = "Too like {} to show"
_FLAWS: dict[Flaw, str] = {
    "mismatch": "that file may not match the first",
    "unverified": "many outcomes were never checked, which distorts them",
    "repeats": "some patients are counted more than once",
    "sites": "they mix sites that differ",
}


class Entry(NamedTuple):
    """A row of the fact box. Its ``table`` is withheld if it differs from its ``twin`` option in too few patients."""

    name: str
    rule: str
    table: Table | None
    is_tuned: bool = False
    twin: str = ""


class Brief(NamedTuple):
    """``trade`` and ``trust`` are the two sentences. ``entries`` is empty if every patient has the outcome, or none."""

    title: str
    line: str
    caption: str
    entries: list[Entry]
    prevalence: float
    trade: str
    trust: str
    recommended: str | None = None

    @property
    def grid(self) -> Grid:
        rows, notes = [], []
        for name, rule, table, is_tuned, twin in self.entries:
            if table:
                heading = Cell(name, f"{rule}; {TUNED}" if is_tuned else rule)
                cells: list[str | Cell] = [heading, *figures(table, self.prevalence)]
                rows.append(Row(cells, "chosen" if name == self.recommended else ""))
            else:
                notes.append(twins_text(name, twin))
        return Grid(["Per 1,000", *COUNTS], rows, self.caption, " ".join(notes), (4, 1, 1, 1))


class _Doubt(NamedTuple):
    """If it is ``about`` one option, the ``text`` follows that option's name. Otherwise it is a whole clause."""

    text: str
    about: str | None = None


def _named(name: str) -> str:
    return quoted(name, LONGEST_NAME)


def twins_text(name: str, other: str) -> str:
    return f"{quoted(name)} and {quoted(other)} differ in fewer than {MIN_CELL_SIZE} patients, too few to show apart."


def caption_text(prevalence: float, study: Study, is_assumed: bool, outcome: str = "") -> str:
    who = f" whose {study.names.clause(study.scenario.where)}" if study.scenario.where else ""
    cases = f"{round(PEOPLE * prevalence, places_at(prevalence)):g}"
    named = f" ({outcome})" if outcome else ""
    return f"Of 1,000 {study.unit}s{who}, {'suppose ' if is_assumed else ''}{cases} have the outcome{named}."


def brief_of(study: Study) -> Brief:
    outcome, headline, choice = study.names(study.scenario.outcome), study.saved.headline, study.choice
    question = "Which rule should we use" if choice else "Should we use this rule"
    title = headline.title or f"{question} to predict {outcome}?"
    line = headline.line or f"Data: {study.dataset.title}"
    if study.validation is None:
        who = "Every" if study.findings.leading.table.cases else "No"
        return Brief(title, line, "", [], 0, f"{who} patient has the outcome, so there is nothing to choose.", "")
    if choice:
        table, prevalence = choice.comparison.baseline.table, choice.comparison.baseline.prevalence
        entries = list(_option_entries(choice, study))
    else:
        table = study.evidence.side.table
        prevalence = study.evidence.side.sampling.prevalence_of(table)
        entries = _single_rule_entries(study)
    doubts = list(_doubts(study, table))
    recommended = choice.winner if choice else None
    if any(each.about in (None, recommended) for each in doubts):
        recommended = None
    trade = _options_trade(choice, recommended) if choice else _single_rule_trade(entries, prevalence)
    trust = _trust(study, table, [each.name for each in entries if each.is_tuned], doubts)
    caption = caption_text(prevalence, study, bool(study.scenario.prevalence), outcome if headline.title else "")
    return Brief(title, line, caption, entries, prevalence, trade, trust, recommended)


def _option_entries(choice: Choice, study: Study) -> Iterator[Entry]:
    for name, rule in choice.rules.items():
        table = None if name in choice.twins else choice.comparison.options[name].estimated
        yield Entry(name, rule.written(study.names), table, name in choice.tuned, choice.twins.get(name, ""))


def _single_rule_entries(study: Study) -> list[Entry]:
    evidence, side = study.evidence, study.evidence.side
    cells = side.sampling.estimated(side.table)
    is_typed = any(not each.is_adjusted for each in study.options) and not study.scenario.tuned
    is_tuned = evidence.kind not in ("external", "held_out") and not is_typed
    return [
        Entry("Flag no one", "", Table(tp=0, fp=0, fn=cells.cases, tn=cells.controls)),
        Entry(study.own, study.findings.leading.written(study.names), cells, is_tuned),
        Entry("Flag everyone", "", Table(tp=cells.cases, fp=cells.controls, fn=0, tn=0)),
    ]


def _single_rule_trade(entries: list[Entry], prevalence: float) -> str:
    no_one, cells, everyone = (each.table for each in entries if each.table)
    if (cells.youden or 0) <= 0:
        return "This rule does no better than flagging patients at random."
    per_case = Trade.of(cells, no_one, prevalence).exchange
    per_further_case = Trade.of(everyone, cells, prevalence).exchange
    own = f"{alarms_text(per_case)} for each case that it finds" if per_case else "no false alarms here"
    rest = "it misses no one"
    if per_further_case:
        rest = f"flagging everyone would raise {alarms_text(per_further_case)} for each further case"
    return f"This rule raises {own}; {rest}."


def _options_trade(choice: Choice, recommended: str | None) -> str:
    baseline, *others = choice.rules
    if recommended:
        verb, beaten = ("Keep", others[0]) if recommended == baseline else ("Choose", baseline)
        rival = _named(beaten) if len(others) == 1 else "any other option"
        return f"{verb} {_named(recommended)}: it clearly finds more cases than {rival}, with fewer false alarms."
    # The sentence is about the report's own rule, unless only another option is clearly better than the baseline.
    others.sort(key=lambda name: (is_clearly_as_good(choice.comparison.between(name, baseline)), name == choice.own))
    proposal = others[-1]
    for name in (baseline, proposal):
        if name in choice.twins:
            return twins_text(name, choice.twins[name])
    pair, prevalence = choice.comparison.between(proposal, baseline), choice.comparison.baseline.prevalence
    trade = Trade.of(*pair.estimates, prevalence)
    found, alarms = gain_texts(trade, prevalence)
    if pair.sensitivity.could_be_chance and pair.specificity.could_be_chance:
        alarms += " (both could be chance)"
    elif pair.sensitivity.could_be_chance:
        found += " (could be chance)"
    elif pair.specificity.could_be_chance:
        alarms += " (the latter could be chance)"
    worth = "" if trade.exchange is None else f": worth it {condition_text(trade, trade.exchange)}"
    return f"Against {_named(baseline)}, {_named(proposal)} finds {found}, with {alarms}{worth}."


def _doubts(study: Study, table: Table) -> Iterator[_Doubt]:
    """Reasons to distrust the figures, the gravest first. An option that one of them concerns is not recommended."""
    validation, evidence, own, source = study.validation, study.evidence, study.own, study.source
    assert validation is not None
    if "too_late" in evidence.flaws:
        yield _Doubt("needs results that come too late to act on", own)
    rules = study.choice.rules if study.choice else {own: study.findings.leading}
    leaks = {column for column, why in study.description.unsearched.items() if why in REASONS and why != DATE}
    leaks.update(columns_of(study.scenario.outcome))
    for name, rule in rules.items():
        if used := leaks.intersection(columns_of(rule.condition)):
            yield _Doubt(f"uses {_named(study.names.column(min(used)))}, which may give the outcome away", name)
    cells, sampling = study.findings.leading.table, study.findings.sampling
    if sampling.censored and not sampling.is_estimable(cells):
        yield _Doubt("they leave out the censored, which biases them")
    if study.trouble:
        yield _Doubt("the planned test in other patients could not be run")
    if cells.has_empty_margin and not sampling.unverified:
        yield _Doubt("flags everyone" if cells.flagged else "flags no one", own)
    elif validation.verdict.tone == "bad":
        yield _Doubt("failed its test", own)
    elif evidence.source != "held_out" and study.assessment.verdicts["luck"].tone == "bad":
        yield _Doubt("may be no better than luck", own)
    # Cross-validation judges the search's other rules, not this one.
    worse, about = (
        ("rules from the same search did clearly worse", None)
        if evidence.source in IN_FOLDS
        else ("did clearly worse", own)
    )
    if weak := validation.weak_sites:
        yield _Doubt(f"{worse} at {_named(weak[0]) if len(weak) == 1 else counted(len(weak), 'site')}", about)
    elif validation.shortfalls:
        column, group = study.names.column(str(study.extras.by)), validation.shortfalls[0].group
        yield _Doubt(f"{worse} in {_named(group)} of {_named(column)}", about)
    if source == "held_out" and study.claim.tries > len(rules):
        yield _Doubt("other rules had been tried on them")
    if source != evidence.source:
        yield _Doubt("the later test did not cover every option")
    yield from (_Doubt(text) for flaw, text in _FLAWS.items() if flaw in evidence.flaws)
    if (fewer := min(table.cases, table.controls)) < SMALL_CLASS:
        yield _Doubt(f"only {fewer} {'had' if fewer == table.cases else 'did not have'} the outcome")
    for remark in study.findings.remarks:
        if remark.column and (remark.option or remark.offers) and not remark.is_quiet:
            yield _Doubt(f"rests on values of {_named(study.names.column(remark.column))} that need checking", own)
    if study.problems:
        yield _Doubt("not every option could be counted")


def _whose_figures(study: Study, table: Table) -> str:
    source, patients = study.source, counted(table.total, study.unit)
    side = study.figures[source]
    if table.total < side.patients:
        needed = "enough follow-up and data" if study.scenario.timed else "complete data"
        if study.scenario.if_missing == "not_met":
            needed = "enough follow-up" if study.scenario.timed else "a known outcome"
        patients = f"the {table.total:,} of {counted(side.patients, study.unit)} with {needed}"
    if (censored := side.sampling.censored) and side.sampling.is_corrected(side.table):
        patients += f", allowing for {censored.patients:,} who left too soon"
    if source == "held_out":
        patients += " in a second file" if study.second else ", set aside for this test"
    elif source == "seen":
        patients += ", some of them already seen"
    elif source == "external" and not study.choice:
        patients += ", who had no part in making the rule"
    return patients


def _trust(study: Study, table: Table, tuned: list[str], doubts: list[_Doubt]) -> str:
    """The sentence on where the figures come from, with at most two reservations."""
    said = doubts[:1]
    if len(tuned) > 1:
        said.append(_Doubt("they flatter the rules tuned here"))
    elif tuned == [study.own] and study.source in IN_FOLDS and "picked" not in study.evidence.flaws:
        said.append(_Doubt("was tuned here, but its figures are corrected for that", study.own))
    elif tuned:
        said.append(_Doubt("was tuned here, which flatters it", tuned[0]))
    if study.scenario.prevalence:
        said.append(_Doubt(f"the counts are rescaled from {percent(table.cases / table.total)} with the outcome"))
    if study.source == "apparent":
        usual = "they have not been checked in others"
    elif study.validation and study.validation.verdict.tone == "good":
        usual = "elsewhere they may differ"
    else:
        usual = "the test left doubt"
    reservations = ", and ".join(_clauses(said[:2], study))
    return f"These figures come from {_whose_figures(study, table)}; {reservations or usual}."


def _clauses(doubts: list[_Doubt], study: Study) -> Iterator[str]:
    """Doubts in a row about the same option share one subject."""
    for about, run in groupby(doubts, lambda each: each.about):
        text = ", and ".join(each.text for each in run)
        if about is None:
            yield text
        else:
            yield f"{_named(about) if study.choice else 'the rule'} {text}"
