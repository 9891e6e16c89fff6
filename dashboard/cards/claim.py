"""Where the user says what was fixed before these patients were seen."""

from bmcm_core.evidence.claims import fixed_of, limit_of
from bmcm_core.question.scenario import FIXED, Scenario
from dashboard.parts.glossary import term
from dashboard.parts.markup import Child
from dashboard.parts.widgets import field, select


def claim_control(scenario: Scenario) -> Child:
    """It offers no claim that the scenario's record belies."""
    options = list(FIXED.items())[: list(FIXED).index(limit_of(scenario).fixed) + 1]
    return len(options) > 1 and field(
        term("Fixed beforehand"), select("Fixed beforehand", options, fixed_of(scenario), "set_fixed")
    )
