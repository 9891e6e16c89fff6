"""The methods paragraph for a manuscript, written from what was done."""

from collections.abc import Iterator
from importlib.metadata import version

from bmcm_core.errors import listed
from bmcm_core.evidence.assessment import Assessment
from bmcm_core.evidence.resamples import RESAMPLES
from bmcm_core.evidence.shuffles import SHUFFLES
from bmcm_core.evidence.validation.flow import Flow
from bmcm_core.formatting import counted, percent, plain
from bmcm_core.method.findings import Findings
from bmcm_core.question.cohort import SECOND_FILE
from bmcm_core.question.records import HeldOutRecord
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import FIXED, INTERVAL_NAMES, Fixed, Scenario
from bmcm_core.reporting.cautions import held_out_text, slots_named
from dashboard.parts.wording import Names

VERSION = version("bmcm")
CITATION = (
    "Usuzaki T, Shimoyama M, Chiba S, Mori N, Mugikura S. A method obtaining trends of boolean operators and "
    "constructing 2 by 2 contingency table in multivariate case: Boolean Monte Carlo method."
)
_MOST_PATTERNS = 20_000
_FREEDOM: dict[Fixed, str] = {
    "nothing": "the best rule of as many conditions, from any usable column,",
    "variables": "the best rule on the same columns, with any cutoffs,",
    "cutoffs": "the best rule of any order, operators and subset of the variables",
    "rule": "the same rule",
}


def used_the_method(scenario: Scenario) -> bool:
    """Whether the Boolean Monte Carlo method chose any operator."""
    return not all(scenario.operators)


def can_resample(findings: Findings) -> bool:
    """Shuffles and resamples take about a second for each 2,000 patterns, and a download cannot be interrupted."""
    return min(1 << len(findings.singles), findings.used) <= _MOST_PATTERNS


def methods_paragraphs(assessment: Assessment, flow: Flow, names: Names, pinned: list[Rule]) -> list[str]:
    """``pinned`` are the rules that were tested beside this one."""
    findings, fixed = assessment.findings, assessment.luck.fixed
    if fixed == "rule" and used_the_method(findings.scenario):
        fixed = "cutoffs"
    parts = (
        _patients(findings, flow, names),
        _origin(findings, fixed, names),
        _statistics(assessment),
        _validation(findings.scenario, flow, fixed, [f"the rule {rule.written(names)}" for rule in pinned]),
    )
    return [" ".join(sentences) for sentences in parts]


def _patients(findings: Findings, flow: Flow, names: Names) -> Iterator[str]:
    scenario = findings.scenario
    yield f"The data held {counted(flow.in_file, 'patient')}, and the outcome was “{names(scenario.outcome)}”."
    yield from (remark.text for remark in findings.remarks if remark.column is None and remark.option is None)
    if scenario.where:
        yield f"The {flow.eligible:,} in whom {names.clause(scenario.where)} were eligible."
    if scenario.held_out not in (None, SECOND_FILE):
        when = " only after cutoffs had been tuned on them" * (scenario.testing or HeldOutRecord()).seen
        yield f"Of these, {flow.set_aside:,} were set aside{when} ({names.held_out(scenario)})."
    if findings.missing:
        yield (
            f"The 2×2 table counts the {findings.used:,} with complete data, and leaves out {findings.missing:,}; "
            "nothing was imputed. Ranges for all patients count those whom the rule could not answer as all wrong, "
            "and as all right."
        )
    else:
        who = "who were analysed" if scenario.held_out is None else "first patients"
        yield f"All {findings.used:,} {who} had every value that was needed."


def _origin(findings: Findings, fixed: Fixed, names: Names) -> Iterator[str]:
    scenario, search = findings.scenario, findings.scenario.search
    binding = ", with AND binding tighter" * (len({*findings.leading.operators}) > 1)
    yield f"The rule was {findings.leading.written(names)}{binding}."
    if search and search.folds:
        among = counted(search.columns, "column") + ", in both directions," if search.columns else "given variables"
        yield f"A beam search over {among} chose it and its cutoffs in these patients, for the highest {search.aim}."
        yield f"The whole search was repeated in each of {search.folds} stratified folds. {held_out_text(findings)}"
    elif scenario.tuned:
        aim = f", aiming at the highest {search.aim}" if search else ""
        yield f"The cutoffs or the rule were selected for their performance in these patients{aim}."
        yield from filter(None, [held_out_text(findings)])
    if used_the_method(scenario):
        yield from _method(findings, names)
    elif findings.slots and not scenario.tuned and fixed != "rule":
        yield "Its operators were set by hand."
    if fixed == "nothing":
        yield "Nothing is claimed to have been fixed before these patients were seen."
    else:
        yield f"By the analyst’s account, {FIXED[fixed]} had been fixed before these patients were seen."


def _method(findings: Findings, names: Names) -> Iterator[str]:
    scenario = findings.scenario
    yield (
        "Its operators were chosen by the Boolean Monte Carlo method (Usuzaki et al.), from the variables "
        f"{listed(map(names, scenario.variables), 30)}, in that order."
    )
    yield "Patients in whom all variables were present or all were absent were compared by Fisher’s exact test."
    pairing = "every combination of AND and OR"
    if scenario.iterations is not None:
        pairing = (
            f"{scenario.iterations:,} random combinations of AND and OR (seed {scenario.seed}; repeats counted once; "
            f"{percent(findings.coverage)} of all pairs reached)"
        )
    yield (
        f"Each other patient was paired with {pairing}. Among the pairs that reproduced the outcome, the frequencies "
        "of AND and OR in each slot between variables were tested against equality by a χ² test, as published. "
        "Because that test favours one operator whenever the outcome is unbalanced, each difference was also "
        "standardised by its exact mean and variance under permutation of the outcome."
    )
    if scenario.decide == "best":
        yield "The operators were chosen together, as the combination with the highest Youden’s J."
    else:
        yield (
            f"The {'standardised' if scenario.decide == 'adjusted' else 'published'} test picked the operators, at a "
            f"significance level of {plain(scenario.alpha)} without correction for multiple tests."
        )
    if can_resample(findings):
        yield (
            f"The share of AND was compared with {SHUFFLES:,} permutations, and the choice was repeated in "
            f"{RESAMPLES:,} bootstrap resamples."
        )
    if by_hand := [place for place, operator in enumerate(scenario.operators) if operator]:
        yield f"In {slots_named(by_hand)} the operator was set by hand."
    if undecided := findings.undecided:
        yield f"With no trend in {slots_named(undecided)}, the method gave no rule; the table is provisional."


def _statistics(assessment: Assessment) -> Iterator[str]:
    luck, scenario = assessment.luck, assessment.findings.scenario
    if luck.shuffles:
        yield (
            f"Youden’s J was compared with that of {_FREEDOM[luck.fixed]} in each of {luck.shuffles:,} permutations "
            "of the outcome."
        )
    if assessment.without:
        yield "Paired differences compared the rule with its best single test, and with itself less each variable."
    yield (
        f"Proportions have 95% {INTERVAL_NAMES[scenario.interval]} intervals; ratios have intervals by the log "
        "method, or a score interval where a cell is 0; Youden’s J and paired rates have Newcombe’s. "
        f"The software was BMCM {VERSION}."
    )


def _validation(scenario: Scenario, flow: Flow, fixed: Fixed, rivals: list[str]) -> Iterator[str]:
    tries = (scenario.testing or HeldOutRecord()).tries
    if flow.tested is None:
        if fixed == "rule":
            yield "The rule was applied unchanged, so these patients are a test of it and not its source."
        else:
            yield "All measures were estimated in the patients in whom the rule was chosen, and in no others."
        if tries:
            yield f"The held-out patients had already tested {counted(tries, 'rule')}; those results are not reported."
        return
    who = "patients of a second file" if scenario.held_out == SECOND_FILE else "patients who had been set aside"
    yield f"The rule was then frozen, and applied to the {flow.tested.patients:,} {who}."
    if left_out := flow.tested.patients - flow.tested.table.total:
        yield f"Its table there counts the {flow.tested.table.total:,} with complete data, and leaves out {left_out:,}."
    if tries > 1:
        yield f"It was one of {tries:,} rules tried on them."
    if not (flow.tested.table.cases and flow.tested.table.controls):
        return
    yield (
        "There it was compared, by paired differences and by net benefit, with a logistic regression on the same "
        "columns, which had a ridge penalty and was fitted in the first patients. For the differences it was cut at "
        "the rule’s sensitivity there, and for net benefit at each threshold."
    )
    if rivals:
        yield f"It was compared in the same way with {listed(rivals)}."
