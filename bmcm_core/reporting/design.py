"""What a reader must know about the study's design to read a table rightly."""

from bmcm_core.formatting import counted, decimal, percent
from bmcm_core.method.sampling import Sampling
from bmcm_core.method.table import Table
from bmcm_core.method.three_way_table import ThreeWayTable
from bmcm_core.reporting.tables import rate_cells

# The pooled J and the sites' mean differ by a few hundredths for no reason at all.
_NOTABLE_GAP = 0.05
NO_MIXED_SITE = "No site has patients both with the outcome and without, so the outcome cannot be told from the site."
NOT_MET = "A value that was not measured counts as not met."
NO_KAPLAN_MEIER = (
    "Some patients are censored, and this outcome has no Kaplan–Meier estimate. Use one event within a time, its "
    "absence, or events with the same horizon that are joined by OR."
)


def design_notes(sampling: Sampling, table: Table) -> dict[str, str]:
    """By their kind, the gravest first."""
    found = {
        "censored" if sampling.censored else "unverified": unknown_outcomes_text(sampling, table),
        "sites": _sites_text(sampling, table),
        "repeats": _repeats_text(sampling, table),
    }
    return {kind: text for kind, text in found.items() if text}


def unknown_outcomes_text(sampling: Sampling, table: Table) -> str:
    if sampling.censored:
        return _censored_text(sampling, table)
    if (unknown := sampling.unverified) is None:
        return ""
    text = (
        f"The outcome is unknown for {unknown.cleared:,} of the {unknown.cleared + table.cleared:,} whom the rule "
        f"clears, and for {unknown.flagged:,} of the {unknown.flagged + table.flagged:,} whom it flags."
    )
    if not sampling.is_estimable(table):
        return f"{text} So its sensitivity and specificity cannot be estimated."
    if not sampling.is_corrected(table):
        return (
            f"{text} So its sensitivity and specificity are biased. They cannot be corrected, because a rule that was "
            "found afterwards did not decide who was verified."
        )
    whole = unknown.corrected(table)
    return (
        f"{text} That biases the table’s sensitivity of {percent(table.sensitivity)} and specificity of "
        f"{percent(table.specificity)}. If this very rule decided who was verified, they are "
        f"{percent(whole.sensitivity)} and {percent(whole.specificity)} (Begg–Greenes); if not, those are biased too."
    )


def _censored_text(sampling: Sampling, table: Table) -> str:
    if sampling.censored and sampling.censored.equivalent is None:
        return NO_KAPLAN_MEIER
    if not sampling.is_estimable(table):
        return (
            f"All whom the rule {'clears' if table.flagged else 'flags'} were censored, so its rates cannot be "
            "estimated. Choose a shorter horizon."
        )
    return (
        "The table counts the known outcomes, and the rates also allow for the censored patients (Kaplan–Meier). A "
        "competing event, such as death from another cause, counts as censoring, which overstates the event’s risk."
    )


def _sites_text(sampling: Sampling, table: Table) -> str:
    if sampling.within_sites is None or not sampling.is_estimable(table):
        return ""
    pooled, mean = sampling.estimated(table).youden, sampling.judged(table).youden
    if pooled is None or mean is None:
        return NO_MIXED_SITE
    if abs(pooled - mean) < _NOTABLE_GAP:
        return ""
    return (
        f"Youden’s J is {decimal(pooled)} with the sites pooled, and {decimal(mean)} within sites. Believe the second: "
        "the pooled figure also measures how the sites differ."
    )


def _repeats_text(sampling: Sampling, table: Table) -> str:
    if sampling.patients is None:
        return ""
    return (
        f"The counts are of {table.total:,} rows from {counted(sampling.patients.total, 'patient')}. Intervals and "
        "verdicts allow for that; Fisher’s test and the χ² tests of the operators do not."
    )


def why_not_ranked(sampling: Sampling) -> str:
    """Why the Youden's J of plain counts would mislead in this study. Empty if it would not."""
    if sampling.censored:
        return "plain counts leave out the censored patients"
    if sampling.unverified:
        return "unverified outcomes bias plain counts"
    return "plain counts pool the sites" if sampling.within_sites else ""


def gaps_text(table: Table, everyone: ThreeWayTable, name: str = "the table") -> str:
    """A sensitivity analysis: the other policy for missing values, and the worst case. Empty if no value is missing."""
    worst = everyone.worst
    if not (lacking := worst.total - everyone.complete.total):
        return ""

    def rates(cells: Table) -> str:
        sensitivity, specificity = (f"{cell.text} ({cell.detail})" for cell in rate_cells(cells))
        return f"{sensitivity} and {specificity}"

    start = f"Of the {worst.total:,} with a known outcome, {lacking:,} {'lacks' if lacking == 1 else 'lack'} a value"
    if table.total < worst.total:
        text = f"{start}, and {name} leaves them out. With a missing value counted as not met"
        other = everyone.not_met
    else:
        text, other = f"{start}, which counts as not met in {name}. With those patients left out", everyone.complete
    text += f", sensitivity and specificity are {rates(other)}."
    if not everyone.undecided:
        return f"{text} No missing value could change an answer."
    answers = counted(everyone.undecided, "answer")
    return f"{text} Missing values could change {answers}. If all were wrong, the rates would be {rates(worst)}."
