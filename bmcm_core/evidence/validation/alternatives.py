"""The rule beside what could be used in its place, on the same patients: paired differences and net benefit."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from bmcm_core.evidence.validation.regression import Regression
from bmcm_core.evidence.validation.sides import Answered
from bmcm_core.method.exact import Floats
from bmcm_core.method.paired import Paired, paired
from bmcm_core.method.patterns import patients_in
from bmcm_core.method.table import Table
from bmcm_core.question.conditions import Condition, leaves
from bmcm_core.question.evaluation import answers, evaluate
from bmcm_core.question.passing import Mask
from bmcm_core.question.rules import Rule

_RARE = 0.05


@dataclass(frozen=True)
class Alternative:
    """``rule`` is None for the regression. ``difference`` is the tested rule's rates minus this alternative's."""

    rule: Rule | None
    table: Table
    difference: Paired

    def to_dict(self) -> dict[str, Any]:
        text = {"text": self.rule.text} if self.rule else {}
        return text | {"table": asdict(self.table), "difference": self.difference.to_dict()}


@dataclass(frozen=True, eq=False)
class Alternatives:
    """``table`` is the tested rule's, in the patients whom all can answer. ``single`` is None if the rule is one test.

    ``net_benefit`` has a row a threshold. There the regression flags whoever's risk reaches the threshold.
    """

    table: Table
    single: Alternative | None
    regression: Alternative
    pins: list[Alternative]
    net_benefit: pd.DataFrame

    @property
    def worthwhile(self) -> tuple[float, float] | None:
        """The thresholds between which the rule beats treating everyone and treating no one."""
        cells = self.table
        return (cells.fn / cells.cleared, cells.tp / cells.flagged) if (cells.youden or 0) > 0 else None


def _table(flagged: Mask, is_case: Mask, weights: Any) -> Table:
    tn, fn, fp, tp = np.bincount(np.uint8(2) * flagged + is_case, weights, 4).astype(np.int64).tolist()
    return Table(tp=tp, fp=fp, fn=fn, tn=tn)


def best_single(first: Answered) -> Condition | None:
    """Of the rule's conditions on one column, the best by the rule's aim; None if there is only one."""
    if len(tests := list(dict.fromkeys(leaves(*first.scenario.variables)))) < 2:
        return None
    is_case, is_control = (side & first.complete for side in first.outcome)
    cases, controls = (patients_in(side, first.weights) for side in (is_case, is_control))

    def score(test: Condition) -> float:
        passed = evaluate(test, first.frame).passed
        found, alarms = (patients_in(passed & side, first.weights) for side in (is_case, is_control))
        return float(first.scenario.judged_by.score(found, alarms, cases, controls))

    return max(tests, key=score)


def alternatives(
    tested: Answered, single: Condition | None, model: Regression, pins: list[Rule]
) -> Alternatives | None:
    """None unless patients with and without the outcome have every value that is needed."""
    pinned = [answers(pin.condition, tested.frame) for pin in pins]
    rows = np.logical_and.reduce([tested.complete, *(~said.undecided for said in pinned)])
    weights = None if tested.weights is None else tested.weights[rows]
    is_case, flagged = tested.outcome.yes[rows], tested.said.yes[rows]
    own = _table(flagged, is_case, weights)
    if not (own.cases and own.controls):
        return None

    def alternative(rule: Rule | None, flags: Mask) -> Alternative:
        return Alternative(rule, _table(flags, is_case, weights), paired(flagged, flags, is_case, weights))

    risk = model.risk(tested.frame, rows)
    alone = alternative(Rule((single,), ()), evaluate(single, tested.frame).passed[rows]) if single else None
    others = [alternative(pin, said.yes[rows]) for pin, said in zip(pins, pinned, strict=True)]

    thousandths = np.arange(10, 1000, 10)
    if own.cases / own.total < _RARE:
        thousandths = np.union1d(thousandths, np.arange(1, 100))
    thresholds = thousandths / 1000

    def benefit(tp: Any, fp: Any) -> Floats:
        return np.asarray((tp - fp * thresholds / (1 - thresholds)) / own.total)

    at_each_risk = np.bincount(2 * (1000 * risk).astype(np.intp) + is_case, weights, 2 * 1001).reshape(-1, 2)
    alarms, caught = at_each_risk[::-1].cumsum(axis=0)[::-1][thousandths].T
    fixed = {"rule": own} | ({"single": alone.table} if alone else {})
    fixed |= {f"pin_{place}": other.table for place, other in enumerate(others, 1)}
    curves = {name: benefit(table.tp, table.fp) for name, table in fixed.items()}
    curves |= {"regression": benefit(caught, alarms), "everyone": benefit(own.cases, own.controls)}
    net_benefit = pd.DataFrame({"threshold": thresholds, **curves, "no_one": 0.0})
    return Alternatives(own, alone, alternative(None, risk >= model.cutoff), others, net_benefit)
