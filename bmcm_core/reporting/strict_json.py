"""Findings as strict JSON: an undefined value is null, an infinite one "inf"."""

import math
from dataclasses import asdict
from typing import Any

import pandas as pd

from bmcm_core.method.findings import Findings, JudgedRule
from bmcm_core.method.measures import Measure
from bmcm_core.method.slots import Slot
from bmcm_core.reporting.cautions import cautions
from bmcm_core.reporting.levels import levels_to_list

FORMAT = 1


def strict(value: Any) -> Any:
    """The value with NaN and infinity, at any depth, in their JSON forms."""
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [strict(row) for row in table.to_dict("records")]


def findings_to_dict(findings: Findings) -> dict[str, Any]:
    step_one = findings.null_rows
    return {
        "format": FORMAT,
        "scenario": findings.scenario.to_dict(),
        "rows": {
            "used": findings.used,
            "missing": findings.missing,
            "missing_by_column": dict(findings.missing_by_column),
            "lacking_by_column": {column: table.flagged for column, table in findings.lacking.items()},
        },
        "variables": [
            {"text": str(variable), "passing": table.flagged, "table": asdict(table)}
            for variable, table in zip(findings.scenario.variables, findings.singles, strict=True)
        ],
        "levels": levels_to_list(findings),
        "null_rows": {
            "table": step_one.table.cells,
            "chi2": step_one.chi2,
            "fisher_p": step_one.fisher_p,
            "rough_trend": step_one.rough_trend,
        },
        "coverage": findings.coverage,
        "slots": [_slot(slot) for slot in findings.slots],
        "rule": rule_to_dict(findings.leading) if findings.rule else None,
        "provisional": None if findings.rule else rule_to_dict(findings.leading),
        "everyone": findings.everyone.to_dict(),
        "sensitivity_analysis": findings.everyone.policies_to_dict(),
        "design": strict(findings.sampling.to_dict()),
        "warnings": [caution.text for caution in cautions(findings)],
    }


def _slot(slot: Slot) -> dict[str, Any]:
    return {
        "and": slot.and_count,
        "or": slot.or_count,
        "chi2": slot.chi2,
        "p": slot.p,
        "trend": slot.trend,
        "published_trend": slot.published_trend,
        "expected": {"and": slot.expected_and, "or": slot.expected_or},
        "adjusted": asdict(slot.adjusted),
        "flip": slot.flip._asdict(),
    }


def rule_to_dict(rule: JudgedRule) -> dict[str, Any]:
    return {
        "text": rule.text,
        "operators": list(rule.operators),
        "table": asdict(rule.table),
        "chi2": rule.chi2,
        "p": rule.p,
        "metrics": metrics_to_dict(rule.metrics),
    }


def metrics_to_dict(metrics: dict[str, Measure]) -> dict[str, Any]:
    return {name: strict({"value": each.value, "low": each.low, "high": each.high}) for name, each in metrics.items()}
