"""When a rule counts as better than luck and better than one test, and how that is said."""

import itertools
from functools import cache

from scipy import special

from bmcm_core.evidence.max_statistic.permutation import MaxStatisticNull
from bmcm_core.evidence.rivals import Rival
from bmcm_core.evidence.verdicts import LEVEL, Verdict, withheld
from bmcm_core.formatting import decimal, p_value, percent, plain
from bmcm_core.method.findings import Findings
from bmcm_core.method.measures import Z_95
from bmcm_core.method.table import Table, best_of
from bmcm_core.question.scenario import Fixed
from bmcm_core.reporting.design import NO_MIXED_SITE, unknown_outcomes_text

_NO_GAIN = "No clear gain over one test."
_FREEDOM: dict[Fixed, str] = {
    "nothing": "a free choice of columns, cutoffs and operators",
    "variables": "a free choice of cutoffs and operators",
    "cutoffs": "a free choice of operators",
    "rule": "a rule fixed beforehand",
}

_NOT_THE_FOUND_RULE = {
    True: "The rule or its patients have changed since the search, so its cross-validation no longer counts.",
    False: "The recorded search does not give this rule now, so its cross-validation does not count. The patients, or "
    "BMCM’s release, have changed.",
}


def shuffled_youden(findings: Findings) -> float | None:
    """The J that is held against shuffled outcomes: with sites, the mean of their own."""
    sites = findings.sampling.within_sites
    return (sites.mean if sites else findings.leading.table).youden


class Judge:
    """For a rule that was made by hand or fixed beforehand: it is held against shuffled outcomes."""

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

    def _without_a_test(self) -> Verdict | None:
        table = self.findings.leading.table
        if not self.has_both_classes:
            return Verdict("bad", "Nothing to test.", self._one_class())
        if not self.findings.sampling.is_estimable(table):
            return Verdict("mixed", "Cannot be tested.", unknown_outcomes_text(self.findings.sampling, table))
        if table.has_empty_margin:
            return Verdict(
                "bad", f"Flags {'everyone' if table.flagged else 'no one'}.", "So it tells no patients apart."
            )
        return Verdict("bad", "Nothing to test.", NO_MIXED_SITE) if self.youden is None else None

    def _against_luck(self) -> Verdict:
        if obstacle := self._without_a_test():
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
        places = 2 + (decimal(youden) == decimal(self.luck.youden))
        reason = (
            f"{self._whose()}Youden’s J is {decimal(youden, places)}. With {_FREEDOM[self.luck.fixed]}, luck reaches "
            f"{decimal(self.luck.youden, places)} on shuffled outcomes ({p_value(p)})."
        )
        if (search := self.scenario.search) and (search.folds or search.is_edited):
            reason = f"{_NOT_THE_FOUND_RULE[search.is_edited]} {reason}"
        if p <= LEVEL:
            return Verdict("good", "Better than luck.", reason)
        return Verdict("bad", "Could be luck.", reason + self._not_the_tables_p())

    def _whose(self) -> str:
        if self.sampling.censored:
            return f"Among those with a known outcome{', within sites' if self.sampling.within_sites else ''}, "
        if self.sampling.within_sites:
            return "Within sites, "
        return "Among the verified, " if self.sampling.unverified else ""

    def _not_the_tables_p(self) -> str:
        if (self.findings.leading.p or 0) >= LEVEL:
            return ""
        ignored = "the sites" if self.sampling.within_sites else "how the rule was chosen"
        return f" Believe this, not the 2×2 table’s own p-value, which ignores {ignored}."

    def _against_one_test(self) -> Verdict:
        best = self.best_single
        if not self.has_both_classes:
            return Verdict("mixed", "Nothing to compare.", self._one_class())
        if self.sampling.censored and not self.findings.sampling.is_estimable(self.findings.leading.table):
            return Verdict("mixed", "Nothing to compare.", "Follow-up is too short to estimate the rule’s rates.")
        if self._misses(self.table):
            return self._missed_minimum()
        if self.is_one_test:
            return Verdict("mixed", "A single test.", "The rule combines nothing, so there is nothing to compare.")
        reason = self._comparison(best)
        if not self._misses(self._table_of(best)) and self._lead(best) < 0:
            return Verdict("bad", "One test does better.", reason)
        if close := next((single for single in (best, *self.singles) if self._lead(single) < 1), None):
            ahead = "" if close is best else f"The rule is clearly ahead of {best.text}, but not of every test. "
            loosened = " Loosening that test at random could do as well." if self._misses(self._table_of(close)) else ""
            return Verdict("mixed", _NO_GAIN, ahead + self._comparison(close) + loosened)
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
        reason = f"It is {percent(getattr(self.table, str(self.aim.floored)))}, and the aim is {self._minimum()}."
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
        """A test that misses the minimum could reach it by tossing a coin for some patients, at a known price."""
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
            rules = _rules(variables) - variables
        else:
            rules = 2 ** self.scenario.operators.count(None)
        return max(Z_95, -float(special.ndtri(LEVEL / max(rules, 1))))

    def _comparison(self, single: Rival) -> str:
        by, floored = self.aim.by, self.aim.floored
        if floored and self._misses(self._table_of(single)):
            kept = percent(getattr(self._table_of(single), floored))
            return f"The rule reaches {self._minimum()}, and {single.text} alone has {kept}. {self._both(single, by)}"
        if not floored:
            return self._both(single, by)
        own, other = (percent(getattr(table, floored)) for table in (self.table, self._table_of(single)))
        return f"Both reach {self._minimum()}, with {own} and {other}. {self._both(single, by)}"

    def _both(self, single: Rival, measure: str) -> str:
        label, written = ("Youden’s J", decimal) if measure == "youden" else (measure.capitalize(), percent)
        if self.sampling.within_sites:
            return f"Within sites, its lead in {label} over {single.text} alone is {single.paired.written(measure)}."
        own, other = (written(getattr(table, measure)) for table in (self.table, self._table_of(single)))
        return f"{label} is {own}, against {other} for {single.text} alone: {single.paired.written(measure)}."

    def _minimum(self) -> str:
        return f"a {self.aim.floored} of {plain(round(100 * (self.aim.minimum or 0), 6))}%"

    def _one_class(self) -> str:
        return f"{'Every' if self.table.cases else 'No'} patient has the outcome."


@cache
def _rules(variables: int) -> int:
    """How many rules some order, operators and subset give: the next Bell number, less the empty rule."""
    row = [1]
    for _ in range(variables):
        row = list(itertools.accumulate(row, initial=row[-1]))
    return row[-1] - 1
