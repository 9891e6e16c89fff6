"""A methods paragraph for a manuscript."""

from importlib.metadata import version

from bmcm_core.errors import listed
from bmcm_core.evidence.resamples import RESAMPLES
from bmcm_core.evidence.shuffles import SHUFFLES
from bmcm_core.formatting import counted, percent, plain
from bmcm_core.method.findings import Findings
from bmcm_core.question.scenario import INTERVAL_NAMES
from bmcm_core.telling.cautions import held_out_text, slots_named
from dashboard.parts.wording import Names

VERSION = version("bmcm")
CITATION = (
    "Usuzaki T, Shimoyama M, Chiba S, Mori N, Mugikura S. A method obtaining trends of boolean operators and "
    "constructing 2 by 2 contingency table in multivariate case: Boolean Monte Carlo method."
)


def methods_paragraph(findings: Findings, names: Names) -> str:
    scenario = findings.scenario
    excluded = f", after excluding {findings.missing:,} with missing values" * (findings.missing > 0)
    sentences = [
        f"We analysed {counted(findings.used, 'patient')}{excluded}, with the Boolean Monte Carlo method "
        f"(Usuzaki et al.) as implemented in BMCM {VERSION}.",
        f"The outcome was {names(scenario.outcome)}, and the variables, in order, were "
        f"{listed(map(names, scenario.variables), 30)}.",
        "Patients in whom all variables were present or all were absent were compared by Fisher’s exact test.",
        *(_operator_sentences(findings) if findings.slots else []),
        *(["The cutoffs or the rule were selected for their performance in these patients."] * scenario.tuned),
        *filter(None, [held_out_text(findings)]),
        f"The significance level was {plain(scenario.alpha)}, without correction for multiple tests.",
        f"Proportions are given with 95% {INTERVAL_NAMES[scenario.interval]} intervals, ratios with intervals by the "
        "log method, and Youden’s J with Newcombe’s interval.",
        "All measures were estimated in the patients from whom the rule was derived.",
    ]
    return " ".join(sentences)


def _operator_sentences(findings: Findings) -> list[str]:
    scenario = findings.scenario
    pairing = "every combination of AND and OR"
    if scenario.iterations is not None:
        pairing = (
            f"{scenario.iterations:,} random combinations of AND and OR (seed {scenario.seed}; repeats counted once; "
            f"{percent(findings.coverage)} of all pairs reached)"
        )
    sentences = [
        f"Each other patient was paired with {pairing}, with AND binding tighter.",
        "Among the pairs that reproduced the outcome, the frequencies of AND and OR in each slot between variables "
        "were tested against equality by a χ² test.",
        "Because that test favours one operator whenever the outcome is unbalanced, each difference was also "
        "standardised by its exact mean and variance under permutation of the outcome. The share of AND was "
        f"compared with {SHUFFLES:,} permutations. The stability of the operators was assessed in {RESAMPLES:,} "
        "bootstrap resamples.",
    ]
    if by_hand := [place for place, operator in enumerate(scenario.operators) if operator]:
        sentences.append(f"In {slots_named(by_hand)} the operator was fixed, and not left to the test of its trend.")
    if undecided := findings.undecided:
        sentences.append(
            f"With no trend in {slots_named(undecided)}, the method gave no rule; the table is provisional."
        )
    return sentences
