"""Whether to believe a rule, in plain words."""

from typing import Literal, NamedTuple

from bmcm_core.evidence.resamples import Stability
from bmcm_core.formatting import decimal, p_value, percent
from bmcm_core.method.findings import Findings
from bmcm_core.question.conditions import Namer
from bmcm_core.telling.cautions import held_out_text, slots_named

STABLE_SHARE = 0.8
UNSTABLE_SHARE = 0.5
WORTHWHILE_YOUDEN = 0.02


class Verdict(NamedTuple):
    tone: Literal["good", "mixed", "bad"]
    headline: str
    reason: str


def chance_verdict(findings: Findings) -> Verdict:
    rule, alpha = findings.leading, findings.scenario.alpha
    if rule.p is None:
        cells = rule.table
        if not (cells.cases and cells.controls):
            return Verdict("bad", "There is nothing to test.", "That takes patients with and without the outcome.")
        return Verdict(
            "bad", f"The rule flags {'everyone' if cells.flagged else 'no one'}.", "A row of its 2×2 table is empty."
        )
    table = f"2×2 table: {p_value(rule.p)}."
    if rule.p >= alpha:
        return Verdict("bad", "Chance can explain this result.", f"Flagged patients do not clearly differ. {table}")
    if (rule.table.youden or 0) < 0:
        return Verdict(
            "bad", "The rule points the wrong way.", f"Flagged patients have the outcome less often. {table}"
        )
    if findings.scenario.tuned:
        reason = "Tests against chance flatter a rule that was picked on the same patients. It needs new ones."
        held_out = findings.scenario.cross_validated
        if held_out is not None and held_out < WORTHWHILE_YOUDEN:
            return Verdict(
                "bad", "Tuned on these patients, and no better than guessing on others.", held_out_text(findings)
            )
        return Verdict(
            "mixed", "Tuned on these patients, so it looks better than it is.", held_out_text(findings) or reason
        )
    pairs = list(enumerate(zip(findings.slots, rule.operators, strict=True)))
    if against := [place for place, (slot, used) in pairs if slot.adjusted.trend not in (None, used)]:
        reason = f"The chance-adjusted test favours the other operator there. {table}"
        return Verdict("bad", f"The data speak against the operator in {slots_named(against)}.", reason)
    if unsupported := [place for place, (slot, _) in pairs if slot.adjusted.trend is None]:
        reason = f"The flags go with the outcome, but the other operator could do as well there. {table}"
        return Verdict("mixed", f"Chance can explain the operator in {slots_named(unsupported)}.", reason)
    if not pairs:
        return Verdict("good", "The test holds up against chance.", table)
    if findings.rule is None:
        reason = "The published test finds no trend in a slot, so the method itself gives no rule."
        return Verdict("mixed", "Only the chance-adjusted test supports all these operators.", reason)
    which = {1: "The operator holds", 2: "Both operators hold"}.get(len(pairs), "Every operator holds")
    weakest = max(slot.adjusted.p or 0 for slot in findings.slots)
    return Verdict("good", f"{which} up against chance.", f"Chance-adjusted test, weakest slot: {p_value(weakest)}.")


def stability_verdict(findings: Findings, stability: Stability) -> Verdict:
    if not findings.slots:
        return Verdict("mixed", "One variable leaves nothing to choose.", "Its intervals show how much it may vary.")
    if findings.rule is None:
        share = 1 - sum(stability.chosen.values()) / stability.resamples
        reason = f"The method gives no rule in {percent(share)} of {stability.resamples:,} resamples."
        answer = "would probably give no rule either" if share >= UNSTABLE_SHARE else "might give a rule"
        return Verdict("mixed", f"Another sample {answer}.", reason)
    share = stability.share_of(findings.leading)
    reason = (
        f"The method chooses these operators in {percent(share)} of {stability.resamples:,} resamples, "
        "with the cutoffs held fixed."
    )
    if share >= STABLE_SHARE and (findings.scenario.tuned or chance_verdict(findings).tone == "bad"):
        return Verdict("mixed", "The operators repeat, which does not make them right.", reason)
    if share >= STABLE_SHARE:
        return Verdict("good", "Another sample would probably agree.", reason)
    if share >= UNSTABLE_SHARE:
        return Verdict("mixed", "Another sample might not agree.", reason)
    return Verdict("bad", "The method would seldom choose these operators.", reason)


def single_verdict(findings: Findings, name: Namer = str) -> Verdict:
    best = name(findings.scenario.variables[findings.best_single])
    alone, together = findings.singles[findings.best_single].youden, findings.leading.table.youden
    if alone is None or together is None:
        return Verdict("mixed", "Single tests cannot be compared.", "That takes patients with and without the outcome.")
    if not findings.slots:
        return Verdict("mixed", "The rule is a single test.", f"Its Youden’s J is {decimal(alone)}.")
    reason = f"Youden’s J is {decimal(together)} for the rule, and {decimal(alone)} for {best}."
    if abs(together - alone) < WORTHWHILE_YOUDEN:
        return Verdict("mixed", f"{best} alone does about as well.", reason)
    if alone > together:
        return Verdict("bad", f"{best} alone separates better.", reason)
    if findings.scenario.tuned:
        return Verdict("mixed", "The rule beats its single tests here, but was tuned to.", reason)
    return Verdict("good", "The rule beats each of its tests alone.", reason)
