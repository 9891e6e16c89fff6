"""The search that a scenario records, run again: its cross-validation is the evidence for a found rule."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from bmcm_core.errors import InputError
from bmcm_core.progress import Progress, part, silent
from bmcm_core.question.conditions import columns_of
from bmcm_core.question.readings import code_of
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.values import coded_levels, is_listed_in_order, numbers
from bmcm_core.search.cross_validation import CrossValidated, cross_validated_rules
from bmcm_core.search.offers import rules_of
from bmcm_core.search.plans import plan_again


def can_repeat(scenario: Scenario) -> bool:
    return scenario.search is not None and bool(scenario.search.candidates)


def repeat_search(frame: pd.DataFrame, scenario: Scenario, progress: Progress = silent) -> CrossValidated | None:
    """None unless that search gives the scenario's rule, whose operators are all set, in these patients.

    The search is the one that was run. Its folds follow the design as it is known now.
    """
    record, rule = scenario.search, Rule(scenario.variables, tuple(filter(None, scenario.operators)))
    assert record is not None
    asked = replace(scenario, patient=None, site=record.site, seed=record.seed)
    for table in _as_it_may_have_been(frame, columns_of(rule.condition), record.candidates):
        with suppress(InputError):
            if (ready := plan_again(table, asked, part(progress, 0, 4))) is None:
                return None
            ready = ready._replace(patients=frame.iloc[ready.rows])
            rules, preferred = rules_of(ready, frame)
            if rungs := [rung for rung, found in rules.items() if found.text == rule.text]:
                results, _ = cross_validated_rules(
                    ready, frame, scenario, rules, preferred, lambda share: progress((1 + 3 * share) / 4)
                )
                return results[record.rung if record.rung in rungs else rungs[0]]
    return None


def _as_it_may_have_been(frame: pd.DataFrame, used: Sequence[str], searched: Sequence[str]) -> Iterator[pd.DataFrame]:
    """Labels turn codes into categories, which are searched another way, and they may have come after the search."""
    labelled = [name for name in searched if name in frame and _has_labelled_codes(frame[name])]
    own = [name for name in labelled if name in used]
    for bare in dict.fromkeys(map(tuple, (own, [], labelled))):
        yield frame.assign(**{name: numbers(frame[name]) for name in bare}) if bare else frame


def _has_labelled_codes(column: "pd.Series[Any]") -> bool:
    is_category = isinstance(column.dtype, pd.CategoricalDtype) and not is_listed_in_order(column)
    return is_category and all(code_of(level).number is not None for level in coded_levels(column)[1])
