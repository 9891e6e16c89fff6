"""Whether the rule is better than one test, and what each of its variables adds."""

from markupsafe import Markup

from bmcm_core.evidence.assessment import Assessment
from bmcm_core.evidence.rivals import Rival
from dashboard.cards.differences import difference_cells
from dashboard.parts.glossary import term
from dashboard.parts.layout import card, note, row, scrolling, table, verdict
from dashboard.parts.markup import Child, tag


def one_test_card(assessment: Assessment) -> Child:
    if not assessment.without:
        return None

    def line(rival: Rival) -> Markup:
        harms = assessment.findings.scenario.judged_by.floored is None and rival.paired.lead() < 0
        badge = tag("span.badge", "better without" if harms else "no clear gain")
        idle = rival.adds_nothing and [" ", badge]
        return row([rival.text, idle], *difference_cells(rival.paired))

    def heading(text: str) -> Markup:
        return tag("tr.group", tag("th", text, colspan=4, scope="colgroup"))

    single, is_found = assessment.single, assessment.cross_validated is not None
    rows = [
        heading("The rule’s lead over its best single test" + ", cross-validated" * is_found),
        row(single.text, *difference_cells(single.paired)),
        heading("What each adds to the others" + ", apparent" * is_found),
        *map(line, assessment.without),
    ]
    is_tuned = assessment.luck.fixed in ("nothing", "variables")
    return card(
        "Is it better than one test?",
        verdict(assessment.verdicts["single"]),
        scrolling(
            "Gains", table(["", *map(term, ("Sensitivity", "Specificity", "Youden’s J"))], rows, "gains"), kind="tall"
        ),
        note(
            f"Differences on the same patients{', within sites' * bool(assessment.findings.sampling.within_sites)}, ",
            ["each with its ", term("95% interval"), ". "],
            is_tuned
            and f"{'The apparent ones' if is_found else 'They'} flatter a rule that was tuned on these patients. ",
            not assessment.findings.slots
            and "When a finding is dropped, the number needed falls too if that does better. ",
        ),
    )
