"""The options as the pages compare them with the rule on screen."""

from dataclasses import replace

from bmcm_core.method.steps import Findings
from bmcm_core.question.conditions import Operator, Threshold
from bmcm_core.question.options import Option, with_own_rule
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from dashboard.state import cache
from dashboard.state.session import Session

ON_SCREEN = "On screen"


def kept(session: Session) -> tuple[Option, ...]:
    return tuple(option.on_the_split_of(session.scenario) for option in session.workspace.options)


def baseline(session: Session) -> Option | None:
    option = session.workspace.baseline
    return option and option.on_the_split_of(session.scenario)


def rule_of(session: Session, option: Option) -> Rule:
    return cache.option_rule(session.dataset, cache.as_counted(session.dataset, option.scenario))


def shown(session: Session) -> tuple[Option, ...]:
    """The kept options, or the starting rule while there are none."""
    return kept(session) or tuple(filter(None, [baseline(session)]))


def side_by_side(session: Session, findings: Findings) -> dict[str, Rule]:
    """The baseline first, and the rule on screen last unless it is one of the others."""
    rules = {option.name: rule_of(session, option) for option in shown(session)}
    return with_own_rule(rules, ON_SCREEN, findings.leading)


def baseline_cutoff(session: Session, target: str) -> float | None:
    """The baseline's cutoff for the condition of a slider; None if the baseline has no such condition."""
    option, place = session.workspace.baseline, session.leaf_place(target)
    if option is None or place is None:
        return None
    leaf, is_outcome = session.scenario.thresholds[place], place in session.scenario.leaf_places(0)

    def alike(scenario: Scenario) -> dict[int, Threshold]:
        return {
            at: each
            for at, each in scenario.thresholds.items()
            if (each.column, each.passes_above) == (leaf.column, leaf.passes_above)
            and (at in scenario.leaf_places(0)) == is_outcome
        }

    now, before = alike(session.scenario), [each.cutoff for each in alike(option.scenario).values()]
    if len(before) == len(now):
        return before[list(now).index(place)]
    # The cutoff has been split, or several have become one.
    return min(before, key=lambda cutoff: abs(cutoff - leaf.cutoff), default=None)


@cache.cached(64)
def _without_cutoffs(scenario: Scenario) -> Scenario:
    shape = scenario.with_cutoffs(dict.fromkeys(scenario.thresholds, 0)).only("operators", "decide")
    return replace(shape, split_outcome=None)


def turned_operators(session: Session, findings: Findings) -> dict[int, Operator]:
    """What each operator was, by its slot, if it has turned since the user began to move cutoffs."""
    first = now = session.scenario
    if all(now.operators):
        return {}
    shape = _without_cutoffs(now)
    for workspace in reversed(session.history):
        earlier = workspace.scenario
        if workspace.dataset is not session.dataset or earlier is None or _without_cutoffs(earlier) != shape:
            break
        first = earlier
    before = cache.live_analysis(session.dataset, first).leading.operators
    pairs = enumerate(zip(before, findings.leading.operators, strict=True))
    return {slot: was for slot, (was, operator) in pairs if was != operator}
