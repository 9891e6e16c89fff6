"""The first two verdicts: is the rule better than luck, and is it better than one test?

A rule that the search found is judged by the cross-validation of the whole search.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bmcm_core.evidence.claims import fixed_of
from bmcm_core.evidence.max_statistic import MaxStatisticNull, SearchSpace, max_statistic_null, search_space
from bmcm_core.evidence.verdicts import LEVEL, Performance, Verdict, withheld
from bmcm_core.formatting import decimal, p_value, percent, plain
from bmcm_core.limits import MAX_VARIABLES
from bmcm_core.method.cohort import Cohort, count_patterns
from bmcm_core.method.counts import PatternCounts, Table, best_of
from bmcm_core.method.measures import MEASURE_NAMES, Z_95, measures
from bmcm_core.method.paired import DIFFERENCES, Paired
from bmcm_core.method.steps import Findings
from bmcm_core.question.conditions import Condition, Group, Namer, leaves
from bmcm_core.question.leaf_evaluation import Mask
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Fixed, Scenario
from bmcm_core.reporting.analysis import FORMAT, level_lines, levels_to_list
from bmcm_core.reporting.cautions import NO_MIXED_SITE, unknown_outcomes_text
from bmcm_core.reporting.grids import Cell, Grid, Result, Row, Section
from bmcm_core.search.cross_validation import CrossValidated
from bmcm_core.search.suggestions import can_repeat, repeat_search

_BEST_SINGLE = "the best single condition"
_NO_GAIN = "No clear gain over one test."
_FREEDOM: dict[Fixed, str] = {
    "nothing": "a free choice of columns, cutoffs and operators",
    "variables": "a free choice of cutoffs and operators",
    "cutoffs": "a free choice of operators",
    "rule": "a rule fixed beforehand",
}
_EDITED = "The rule or its patients have changed since the search, so its cross-validation no longer counts."
_NOT_REPEATED = (
    "The recorded search does not give this rule now, so its cross-validation does not count. The patients, or "
    "BMCM’s release, have changed."
)


class Rival(NamedTuple):
    """A simpler ``rule``: one test alone, or all but one. ``place`` and ``text`` are those of that one test.

    ``paired`` is the assessed rule minus this one.
    """

    place: int
    text: str
    rule: Rule
    paired: Paired
    adds_nothing: bool = False

    @property
    def table(self) -> Table:
        return self.paired.tables[1]


def taken_apart(scenario: Scenario) -> Scenario:
    """The scenario whose variables are the rule's tests: for a rule that is one group, its members."""
    group = scenario.variables[0] if len(scenario.variables) == 1 else None
    if isinstance(group, Group) and len(group.members) <= MAX_VARIABLES:
        return scenario.with_variables(group.members)
    return scenario


def rivals(
    frame: pd.DataFrame, findings: Findings, name: Namer, counts: PatternCounts | None = None
) -> tuple[list[Rival], list[Rival]]:
    """The single conditions, and the shorter rules. The ``counts`` of the scenario ``taken_apart`` can spare a pass."""
    scenario = taken_apart(findings.scenario)
    rule, tests = findings.leading, scenario.variables
    if scenario.patient or scenario.site or scenario.timed or any(isinstance(test, Group) for test in tests):
        cohort = Cohort.of(frame, scenario)
    else:
        cohort = Cohort.of_counts(counts or count_patterns(frame, scenario), scenario)
    group = rule.variables[0] if tests != rule.variables else None

    def flags(rule: Rule) -> Mask:
        return cohort.answers(rule.condition).yes

    def without(place: int) -> Rule:
        if isinstance(group, Group):
            # Try one fewer of the rest too. Otherwise even a finding that everyone has would seem to matter.
            kept = tests[:place] + tests[place + 1 :]
            needed = range(min(group.needed, len(kept)), max(group.needed - 1, 1) - 1, -1)
            rules = [Rule((_at_least(each, kept),), ()) for each in needed]
            return rules[best_of([cohort.estimated(flags(each)) for each in rules], scenario.judged_by)]
        places = iter(range(len(tests)))
        return Rule.from_runs([[test for test in run if next(places) != place] for run in rule.runs])

    own = flags(rule)

    def rival(place: int, test: Condition, other: Rule) -> Rival:
        return Rival(place, name(test), other, cohort.paired(own, flags(other)))

    alone = list(dict.fromkeys(leaves(*tests))) if any(isinstance(test, Group) for test in tests) else tests
    singles = [rival(place, test, Rule((test,), ())) for place, test in enumerate(alone)]
    return singles, [rival(place, test, without(place)) for place, test in enumerate(tests) if len(tests) > 1]


def _at_least(needed: int, members: tuple[Condition, ...]) -> Condition:
    if len(members) == 1:
        return members[0]
    if needed == 1:
        return Group("or", members)
    return Group("and" if needed == len(members) else needed, members)


def gains_grid(single: Rival, without: Iterable[Rival], is_cross_validated: bool) -> Grid:
    """What the rule gains over its best single test, and over itself without each test."""
    fair, apparent = ("cross-validated", "apparent") if is_cross_validated else ("", "")
    rivals = [(Cell(f"{single.text} alone", fair), single)]
    rivals += [(Cell(f"itself without {rival.text}", apparent), rival) for rival in without]
    rows = [Row([label, *(Cell(*rival.paired.texts(measure)) for measure in DIFFERENCES)]) for label, rival in rivals]
    heads = ["The rule’s lead over", *(MEASURE_NAMES[name] for name in DIFFERENCES)]
    return Grid(heads, rows, "What each test adds, in the patients who are not held out.")


def shuffled_youden(findings: Findings) -> float | None:
    """The J that is held against shuffled outcomes: with sites, the mean of their own."""
    sites = findings.sampling.within_sites
    return (sites.mean if sites else findings.leading.table).youden


class Judge:
    """Gives both verdicts on a rule that was made by hand or fixed beforehand. Shuffled outcomes measure luck."""

    def __init__(self, findings: Findings, luck: MaxStatisticNull, singles: list[Rival]) -> None:
        self.findings, self.scenario, self.luck, self.singles = findings, findings.scenario, luck, singles
        self.table, self.sampling = findings.leading.table, findings.sampling
        if self.sampling.censored:
            self.table = self.sampling.estimated(self.table)
        self.aim = findings.scenario.judged_by
        self.has_both_classes = bool(self.table.cases and self.table.controls)
        self.best_single = singles[best_of([*map(self._table_of, singles)], self.aim)]
        self.is_one_test = len(singles) == 1

    @property
    def youden(self) -> float | None:
        return shuffled_youden(self.findings)

    @property
    def beats_luck(self) -> bool:
        return self._against_luck().tone == "good"

    @property
    def verdicts(self) -> dict[str, Verdict]:
        found = {"luck": self._against_luck(), "single": self._against_one_test()}
        return {question: withheld(verdict, self.findings) for question, verdict in found.items()}

    def _table_of(self, rival: Rival) -> Table:
        return rival.paired.estimates[1] if self.sampling.censored else rival.table

    def _obstacle(self) -> Verdict | None:
        """The verdict if there is nothing to hold against luck."""
        table = self.findings.leading.table
        if not self.has_both_classes:
            return Verdict("bad", "Nothing to test.", self._one_class_text())
        if not self.findings.sampling.is_estimable(table):
            return Verdict("mixed", "Cannot be tested.", unknown_outcomes_text(self.findings.sampling, table))
        if table.has_empty_margin:
            headline = "Flags everyone." if table.flagged else "Flags no one."
            return Verdict("bad", headline, "So it tells no patients apart.")
        return Verdict("bad", "Nothing to test.", NO_MIXED_SITE) if self.youden is None else None

    def _against_luck(self) -> Verdict:
        if obstacle := self._obstacle():
            return obstacle
        youden, p = self.youden or 0, self.luck.p(self.youden)
        if p is None:
            return Verdict("bad", "Nothing to test.", NO_MIXED_SITE)
        if not self.luck.is_sound:
            reason = (
                "The outcome varies within patients, and too few of them have equally many rows to exchange their "
                "outcomes. Fix the rule and test it on other patients, or let BMCM find one."
            )
            return Verdict("mixed", "No sound shuffle exists.", reason)
        if youden < 0 and (self.findings.leading.metrics["youden"].high or 0) < 0:
            reason = f"Flagged patients have the outcome less often than the others: Youden’s J is {decimal(youden)}."
            return Verdict("bad", "Points the wrong way.", reason)
        places = 3 if decimal(youden) == decimal(self.luck.youden) else 2
        reason = (
            f"{self._whose()}Youden’s J is {decimal(youden, places)}. With {_FREEDOM[self.luck.fixed]}, luck reaches "
            f"{decimal(self.luck.youden, places)} on shuffled outcomes ({p_value(p)})."
        )
        if (search := self.scenario.search) and (search.folds or search.is_edited):
            reason = f"{_EDITED if search.is_edited else _NOT_REPEATED} {reason}"
        if self.sampling.censored and (p <= LEVEL) != self._clears_luck_with_the_censored():
            estimated = self.findings.leading.metrics["youden"]
            reason += f" But allowing for the censored, J is {estimated.value_text} ({estimated.interval_text})."
            if p <= LEVEL:
                return Verdict("bad", "Could be luck.", reason)
            return Verdict("mixed", "Censoring leaves it open.", reason)
        if p <= LEVEL:
            return Verdict("good", "Better than luck.", reason)
        return Verdict("bad", "Could be luck.", reason + self._warning_of_table_p())

    def _clears_luck_with_the_censored(self) -> bool:
        """Shuffles see only the known outcomes, which a rule can predict merely by flagging whoever leaves early."""
        known, estimated = self.findings.leading.table.youden, self.findings.leading.metrics["youden"]
        corrected = (self.youden or 0) + (estimated.value or 0) - (known or 0)
        return (self.luck.p(corrected) or 1) <= LEVEL and (estimated.low or 0) > 0

    def _whose(self) -> str:
        if self.sampling.censored:
            return f"Among those with a known outcome{', within sites' if self.sampling.within_sites else ''}, "
        if self.sampling.within_sites:
            return "Within sites, "
        return "Among the verified, " if self.sampling.unverified else ""

    def _warning_of_table_p(self) -> str:
        if (self.findings.leading.p or 0) >= LEVEL:
            return ""
        ignored = "the sites" if self.sampling.within_sites else "how the rule was chosen"
        return f" Believe this, not the 2×2 table’s own p-value, which ignores {ignored}."

    def _against_one_test(self) -> Verdict:
        best = self.best_single
        if not self.has_both_classes:
            return Verdict("mixed", "Nothing to compare.", self._one_class_text())
        if self.sampling.censored and not self.findings.sampling.is_estimable(self.findings.leading.table):
            return Verdict("mixed", "Nothing to compare.", "Follow-up is too short to estimate the rule’s rates.")
        if self._misses(self.table):
            return self._missed_minimum()
        if self.is_one_test:
            return Verdict("mixed", "A single test.", "The rule combines nothing, so there is nothing to compare.")
        reason = self._comparison_text(best)
        if not self._misses(self._table_of(best)) and self._lead(best) < 0:
            return Verdict("bad", "One test does better.", reason)
        if close := next((single for single in (best, *self.singles) if self._lead(single) < 1), None):
            ahead = "" if close is best else f"The rule is clearly ahead of {best.text}, but not of every test. "
            loosened = " Loosening that test at random could do as well." if self._misses(self._table_of(close)) else ""
            return Verdict("mixed", _NO_GAIN, ahead + self._comparison_text(close) + loosened)
        if self._is_flattered():
            flattered = "But the cutoffs were not fixed beforehand, and tuning them on these patients flatters it."
            return Verdict("mixed", "Ahead of one test, but tuned.", f"{reason} {flattered}")
        if not self.beats_luck:
            return Verdict("mixed", _NO_GAIN, f"{reason} But the rule is not clear of luck.")
        if any(self._lead(single, self._z_after_choosing()) < 1 for single in self.singles):
            picked = "But the best of the rules that these variables allow could gain as much by chance."
            return Verdict("mixed", _NO_GAIN, f"{reason} {picked}")
        return Verdict("good", "Better than one test.", reason)

    def _missed_minimum(self) -> Verdict:
        reason = f"It is {percent(getattr(self.table, str(self.aim.floored)))}, and the aim is {self._minimum_text()}."
        return Verdict("bad", f"Misses its minimum {self.aim.floored}.", reason)

    def _is_flattered(self) -> bool:
        return self.luck.fixed in ("nothing", "variables")

    def would_do(self, shorter: Rival) -> bool:
        """Whether the rule shows no clear gain over a shorter one, which keeps the minimum if there is one."""
        shown = getattr(shorter.paired, self.aim.by)
        is_unclear = self._lead(shorter) < 1 and (shown.low or 0) <= 0
        return self.has_both_classes and not self._misses(self._table_of(shorter)) and is_unclear

    def _misses(self, table: Table) -> bool:
        return self.aim.floored is not None and (getattr(table, self.aim.floored) or 0) < (self.aim.minimum or 0)

    def _lead(self, rival: Rival, z: float = Z_95) -> int:
        """1 if the rule is clearly ahead of the rival by the aim, −1 if it is clearly behind, and else 0.

        A rival that misses the minimum could reach it by changing some answers at random. ``price`` is what that
        would cost it in the other rate.
        """
        if self.aim.floored is None:
            return rival.paired.lead(z)
        table = self._table_of(rival)
        kept, gained = getattr(table, self.aim.floored), getattr(table, self.aim.by)
        price = gained / (1 - kept) if self._misses(table) else 0
        return rival.paired.lead(z, (price, 1) if self.aim.by == "specificity" else (1, price))

    def _z_after_choosing(self) -> float:
        """Bonferroni's bound over the rules that the data could have picked."""
        variables = len(self.scenario.variables)
        if self.luck.fixed == "cutoffs":
            rules = _number_of_rules(variables) - variables
        else:
            rules = 2 ** self.scenario.operators.count(None)
        return max(Z_95, -float(special.ndtri(LEVEL / max(rules, 1))))

    def _comparison_text(self, single: Rival) -> str:
        by, floored = self.aim.by, self.aim.floored
        if not floored:
            return self._lead_text(single, by)
        if self._misses(self._table_of(single)):
            kept = percent(getattr(self._table_of(single), floored))
            reached = f"The rule reaches {self._minimum_text()}, and {single.text} alone has {kept}."
            return f"{reached} {self._lead_text(single, by)}"
        own, other = (percent(getattr(table, floored)) for table in (self.table, self._table_of(single)))
        return f"Both reach {self._minimum_text()}, with {own} and {other}. {self._lead_text(single, by)}"

    def _lead_text(self, single: Rival, measure: str) -> str:
        label, written = ("Youden’s J", decimal) if measure == "youden" else (measure.capitalize(), percent)
        if self.sampling.within_sites:
            return f"Within sites, its lead in {label} over {single.text} alone is {single.paired.written(measure)}."
        own, other = (written(getattr(table, measure)) for table in (self.table, self._table_of(single)))
        return f"{label} is {own}, against {other} for {single.text} alone: {single.paired.written(measure)}."

    def _minimum_text(self) -> str:
        return f"a {self.aim.floored} of {plain(round(100 * (self.aim.minimum or 0), 6))}%"

    def _one_class_text(self) -> str:
        return f"{'Every' if self.table.cases else 'No'} patient has the outcome."


def _number_of_rules(variables: int) -> int:
    """How many rules some order, operators and subset give: the next Bell number, less the empty rule."""
    row = [1]
    for _ in range(variables):
        row = list(itertools.accumulate(row, initial=row[-1]))
    return row[-1] - 1


def variables_were_picked(scenario: Scenario) -> bool:
    """Whether the search was given variables that may have been picked on these patients, which no fold repeats."""
    return scenario.search is not None and not scenario.search.columns and fixed_of(scenario) == "nothing"


class FoundRuleJudge(Judge):
    """Judges a found rule by its out-of-fold answers. Its one rival is chosen afresh in each fold."""

    def __init__(self, findings: Findings, luck: MaxStatisticNull, found: CrossValidated) -> None:
        single, flagged = found.ladder[0]
        pair = found.cohort.paired(found.flagged, flagged)
        super().__init__(findings, luck, [Rival(0, _BEST_SINGLE, single, pair)])
        self.side, self.how = Performance.of(found.cohort, found.said), found.how
        self.sampling = self.side.sampling
        self.table = self.sampling.estimated(self.side.table) if self.sampling.censored else self.side.table
        self.is_one_test = len({*leaves(*findings.scenario.variables)}) == 1

    @property
    def youden(self) -> float | None:
        return self.side.youden.value

    def _against_luck(self) -> Verdict:
        if obstacle := self._obstacle():
            return obstacle
        youden, apparent = self.side.youden, shuffled_youden(self.findings)
        whose = "Within sites, " if self.sampling.within_sites else ""
        reason = f"{whose}Youden’s J is {youden.value_text} ({youden.interval_text}) {self.how}."
        if (youden.low or 0) <= 0:
            return Verdict("bad", "Could be luck.", reason)
        verdict = Verdict("good", "Better than luck.", reason)
        if self.luck.shuffles and not (self.luck.is_sound and (self.luck.p(apparent) or 1) <= LEVEL):
            why = "Picking them on these patients could explain it. Search all columns, or say that they were fixed."
            return verdict.but("only if its variables were fixed beforehand", why)
        return verdict

    def _against_one_test(self) -> Verdict:
        verdict = super()._against_one_test()
        if self.is_one_test:
            return verdict
        verdict = verdict._replace(reason=f"{verdict.reason} These figures are cross-validated.")
        return verdict.but("its variables were picked by hand", "That flatters it.") if self.luck.shuffles else verdict

    def _missed_minimum(self) -> Verdict:
        rate = measures(self.side.effective, "wilson")[str(self.aim.floored)]
        if (rate.high or 0) < (self.aim.minimum or 0):
            return super()._missed_minimum()
        reason = f"It is {percent(rate.value)} ({rate.interval_text}), and the aim is {self._minimum_text()}."
        return Verdict("mixed", f"May miss its minimum {self.aim.floored}.", reason)

    def _is_flattered(self) -> bool:
        return False

    def _z_after_choosing(self) -> float:
        return Z_95


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Result):
    """The result of `assess_rule`.

    Attributes
    ----------
    verdicts : dict
        Under "luck" and "single", a verdict with a ``tone`` (good, mixed or bad), a ``headline`` and a ``reason``.
    luck : MaxStatisticNull
        The best Youden's J of each shuffle, and the luck line ``youden``. A found rule needs no shuffles.
    cross_validated : CrossValidated or None
        For a found rule, the out-of-fold answers that it is judged by.
    beats_luck : bool
        The first test's own result, before a flaw of the study withholds its green.
    single : Rival
        The best single test, with the rule's paired lead over it. A rule of one test is its own.
    without : list of Rival
        The rule without each of its tests in turn.
    findings : Findings
        The three steps of the rule.

    Examples
    --------
    >>> from bmcm_core import assess_rule, load_example
    >>> frame = load_example("diabetes")
    >>> assess_rule(frame, "y > 210", ["age > 45", "bmi > 25", "map > 90"]).single.text
    'bmi > 25'
    """

    findings: Findings
    verdicts: dict[str, Verdict]
    luck: MaxStatisticNull
    single: Rival
    without: list[Rival]
    cross_validated: CrossValidated | None
    beats_luck: bool

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "scenario": self.findings.scenario.to_dict(),
            "levels": levels_to_list(self.findings),
            "verdicts": {question: verdict._asdict() for question, verdict in self.verdicts.items()},
            "luck": {"youden": self.luck.youden, "p": self.luck.p(shuffled_youden(self.findings))},
            "cross_validated": self.cross_validated
            and Performance.of(self.cross_validated.cohort, self.cross_validated.said).to_dict(),
            "single": _rival_to_dict(self.single),
            "without": list(map(_rival_to_dict, self.without)),
        }

    def _sections(self) -> Iterator[Section]:
        yield from (f"Rule: {self.findings.leading}", *level_lines(self.findings))
        yield from (f"{verdict.headline} {verdict.reason}" for verdict in self.verdicts.values())
        if self.without:
            yield from ("", gains_grid(self.single, self.without, self.cross_validated is not None))


def _rival_to_dict(rival: Rival) -> dict[str, Any]:
    return {"text": rival.text, **rival.paired.to_dict()}


def assess(
    frame: pd.DataFrame,
    findings: Findings,
    name: Namer = str,
    luck: Callable[[SearchSpace], MaxStatisticNull] | None = None,
    repeated: Callable[[Scenario], CrossValidated | None] | None = None,
    counts: PatternCounts | None = None,
) -> Assessment:
    """``frame`` holds the patients of the ``findings``.

    A caller with a cache can pass what is slow: the shuffles, the repeated search, and the ``counts`` of the scenario
    ``taken_apart``.
    """
    scenario = findings.scenario
    found = None
    if can_repeat(scenario):
        repeated = repeated or partial(repeat_search, frame)
        found = repeated(scenario.with_rule(findings.leading))
    null = MaxStatisticNull(fixed_of(scenario), np.empty(0))
    if found is None or variables_were_picked(scenario):
        luck = luck or partial(max_statistic_null, frame)
        null = luck(search_space(scenario))
    singles, without = rivals(frame, findings, name, counts)
    by_shuffles = Judge(findings, null, singles)
    judge = FoundRuleJudge(findings, null, found) if found else by_shuffles
    without = [rival._replace(adds_nothing=by_shuffles.would_do(rival)) for rival in without]
    return Assessment(findings, judge.verdicts, null, judge.best_single, without, found, judge.beats_luck)
