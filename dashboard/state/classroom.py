"""The simulated studies of lessons 8 and 9. Their rule lives in the session's view, apart from the user's work."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from bmcm_core.data.dataset import Dataset
from bmcm_core.data.histograms import Histogram, bin_column, histogram
from bmcm_core.data.scales import Scale
from bmcm_core.data.simulated import PLANTED_RULE, SCENARIO, Simulation
from bmcm_core.evidence.assessment import assess
from bmcm_core.evidence.max_statistic.permutation import MaxStatisticNull, max_statistic_null, search_space
from bmcm_core.evidence.validation.result import Validation
from bmcm_core.evidence.validation.running import validate
from bmcm_core.evidence.verdicts import Verdict
from bmcm_core.method.findings import Findings
from bmcm_core.method.steps import run_scenario
from bmcm_core.question.cohort import cohort
from bmcm_core.question.conditions import Threshold
from bmcm_core.question.rules import operator_row, operators_of
from bmcm_core.question.scenario import Scenario
from bmcm_core.what_if.coordinate_ascent import coordinate_ascent
from dashboard.state import cache
from dashboard.state.session import Session

# Few patients to tune on, so that luck has room, and so many others that their verdict is clear.
_PATIENTS, _HELD_OUT = 1000, 0.92
START = replace(SCENARIO.with_rule(PLANTED_RULE), iterations=None, fixed="variables", held_out=_HELD_OUT)
SCALE = Scale(0, 100)


class SimulatedStudy(NamedTuple):
    """``first`` are the patients who are not held out."""

    dataset: Dataset
    first: pd.DataFrame


def sample(session: Session) -> int:
    return int(session.number("class sample", 1, 1e9, 1))


def simulated_study(kind: str, seed: int) -> SimulatedStudy:
    dataset = Simulation(kind, _PATIENTS, seed=seed).dataset()
    return SimulatedStudy(dataset, cohort(dataset.frame, START.selection))


# A study is quick to simulate again, so only the last few are kept.
class_study = cache.cached(4)(simulated_study)


def class_rule(session: Session) -> Scenario:
    tests = {
        place: Threshold(
            leaf.column,
            "<=" if session.view.get(f"class sign {place}") == "<=" else ">",
            session.number(f"class cutoff {place}", SCALE.low, SCALE.high, leaf.cutoff),
        )
        for place, leaf in START.thresholds.items()
    }
    row = session.choice("class operators", range(1 << len(START.operators)), operator_row(PLANTED_RULE.operators))
    return replace(START.with_leaves(tests), operators=operators_of(row, len(tests)))


def as_views(rule: Scenario) -> dict[str, str]:
    """What makes this the class's rule."""
    views = {"class operators": str(operator_row([*filter(None, rule.operators)]))}
    for place, leaf in rule.thresholds.items():
        views |= {f"class sign {place}": leaf.comparison, f"class cutoff {place}": str(leaf.cutoff)}
    return views


@cache.cached(4)
def class_histograms(seed: int) -> dict[str, Histogram]:
    first, coarse = class_study("noise", seed).first, Scale(SCALE.low, SCALE.high, 1)
    columns = (leaf.column for leaf in START.thresholds.values())
    return {column: histogram(first, bin_column(first, column, coarse), START.outcome, None) for column in columns}


@cache.cached(64)
def class_findings(seed: int, rule: Scenario) -> Findings:
    return run_scenario(class_study("noise", seed).first, rule)


def tuned(kind: str, seed: int) -> Scenario:
    """On noise the operators are tried too. The real rule keeps the planted ones, which spares a second's wait."""
    return coordinate_ascent(
        simulated_study(kind, seed).first, START.with_variables(START.variables) if kind == "noise" else START
    )


class_tuned = cache.cached(4)(tuned)


@cache.cached(4)
def class_luck(seed: int) -> MaxStatisticNull:
    return max_statistic_null(class_study("noise", seed).first, search_space(START))


def class_verdict(seed: int, rule: Scenario) -> Verdict:
    frame = class_study("noise", seed).first
    return assess(frame, class_findings(seed, rule), luck=lambda _: class_luck(seed)).verdicts["luck"]


@cache.cached(4)
def class_test(kind: str, seed: int, rule: Scenario) -> Validation:
    return validate(class_study(kind, seed).dataset.frame, rule)
