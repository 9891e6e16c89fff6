"""The search that a scenario records, run again: its cross-validation is the evidence for a found rule."""

from contextlib import suppress
from dataclasses import replace

import pandas as pd

from bmcm_core.errors import InputError
from bmcm_core.progress import Progress, part, silent
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.values import numbers
from bmcm_core.search.cross_validation import CrossValidated, cross_validated_rules
from bmcm_core.search.offers import rules_of
from bmcm_core.search.plans import labelled_codes, plan_again


def can_repeat(scenario: Scenario) -> bool:
    return scenario.search is not None and bool(scenario.search.candidates)


def repeat_search(frame: pd.DataFrame, scenario: Scenario, progress: Progress = silent) -> CrossValidated | None:
    """None unless that search gives the scenario's rule, whose operators are all set, in these patients.

    The search is the one that was run. Its folds follow the design as it is known now.
    """
    record, rule = scenario.search, Rule(scenario.variables, tuple(filter(None, scenario.operators)))
    assert record is not None
    asked = replace(scenario, patient=None, site=record.site, seed=record.seed)
    labelled = [] if record.labelled is None else labelled_codes(frame, record.candidates)
    as_searched = {name: numbers(frame[name]) for name in labelled if name not in (record.labelled or ())}
    with suppress(InputError):
        if ready := plan_again(frame.assign(**as_searched), asked, part(progress, 0, 4)):
            rules, preferred = rules_of(ready)
            if rungs := [rung for rung, found in rules.items() if found.text == rule.text]:
                results, _ = cross_validated_rules(
                    ready, frame, scenario, rules, preferred, lambda share: progress((1 + 3 * share) / 4)
                )
                return results[record.rung if record.rung in rungs else rungs[0]]
    return None
