"""Where the user says what was fixed before these patients were seen."""

from dataclasses import replace

from bmcm_core.evidence.max_statistic.permutation import claim
from bmcm_core.question.scenario import FIXED, Scenario
from dashboard.parts.glossary import term
from dashboard.parts.markup import Child
from dashboard.parts.widgets import field, select


def claim_control(scenario: Scenario) -> Child:
    """A scenario that was tuned here is offered no claim that this belies."""
    strongest = list(FIXED).index(claim(replace(scenario, fixed="rule")))
    options = list(FIXED.items())[: strongest + 1]
    return len(options) > 1 and field(
        term("Fixed beforehand"), select("Fixed beforehand", options, claim(scenario), "set_fixed")
    )
