"""The first two verdicts for a rule that the search found: by the cross-validation of the whole search."""

from bmcm_core.evidence.claims import fixed_of
from bmcm_core.evidence.judging import Judge, shuffled_youden
from bmcm_core.evidence.max_statistic.permutation import MaxStatisticNull
from bmcm_core.evidence.rivals import Rival
from bmcm_core.evidence.sides import Side
from bmcm_core.evidence.verdicts import LEVEL, Verdict
from bmcm_core.formatting import percent
from bmcm_core.method.findings import Findings
from bmcm_core.method.measures import Z_95, measures
from bmcm_core.question.conditions import leaves
from bmcm_core.question.scenario import Scenario
from bmcm_core.search.cross_validation import CrossValidated

BEST_SINGLE = "the best single condition"


def variables_were_picked(scenario: Scenario) -> bool:
    """Whether the search was given variables that may have been picked on these patients, which no fold repeats."""
    return scenario.search is not None and not scenario.search.columns and fixed_of(scenario) == "nothing"


class FoundRuleJudge(Judge):
    """Every figure is that of the out-of-fold answers, and the one rival is chosen afresh in each fold."""

    def __init__(self, findings: Findings, luck: MaxStatisticNull, found: CrossValidated) -> None:
        single, flagged = found.ladder[0]
        pair = found.cohort.paired(found.flagged, flagged)
        super().__init__(findings, luck, [Rival(0, BEST_SINGLE, single, pair)])
        self.side, self.how = Side.of(found.cohort, found.said), found.how
        self.sampling = self.side.sampling
        self.table = self.sampling.estimated(self.side.table) if self.sampling.censored else self.side.table
        self.is_one_test = len({*leaves(*findings.scenario.variables)}) == 1

    @property
    def youden(self) -> float | None:
        return self.side.youden.value

    def _against_luck(self) -> Verdict:
        if obstacle := self._without_a_test():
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
        reason = f"It is {percent(rate.value)} ({rate.interval_text}), and the aim is {self._minimum()}."
        return Verdict("mixed", f"May miss its minimum {self.aim.floored}.", reason)

    def _is_flattered(self) -> bool:
        return False

    def _z_after_choosing(self) -> float:
        return Z_95
