"""Results and flagged data, as JSON and CSV."""

import csv
import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from bmcm_core.method.counts import per_thousand
from bmcm_core.method.steps import Findings
from bmcm_core.question.selection import both_sides
from bmcm_core.reporting.analysis import findings_to_dict, records
from dashboard.handover.brief import brief_of
from dashboard.handover.study import Study

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def as_json(value: object) -> str:
    return json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def results_of(study: Study) -> dict[str, Any]:
    """What ``bmcm analyze`` gives, and then every figure that the report rests on."""
    brief, choice = brief_of(study), study.choice
    box = [
        {"name": each.name, "rule": each.rule, "tuned": each.is_tuned}
        | (per_thousand(each.table, brief.prevalence)._asdict() if each.table else {})
        for each in brief.entries
    ]
    said = {"trade": brief.trade, "trust": brief.trust, "recommended": brief.recommended}
    return findings_to_dict(study.findings) | {
        "brief": {"title": brief.title, "prevalence": brief.prevalence, "options": box, **said},
        "comparison": choice and {"kind": choice.source, "rows": records(choice.shown.to_frame().reset_index())},
        "verdicts": [{"question": question} | verdict._asdict() for question, verdict in study.verdicts.items()],
        "validation": study.validation and study.validation.to_dict(),
    }


def _as_text(cell: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running the cell as a formula."""
    is_risky = isinstance(cell, str) and (cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r")))
    return f"'{cell}" if is_risky else cell


def as_csv(table: pd.DataFrame) -> str:
    safe = table.apply(lambda column: column if column.dtype.kind in "biuf" else column.astype(object).map(_as_text))
    headers = [_as_text(name) for name in table.columns]
    # Quoting keeps a cell whole in a spreadsheet that splits at semicolons.
    return str(safe.to_csv(index=False, header=headers, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n"))


def _for_excel(table: pd.DataFrame) -> bytes:
    """Excel takes a file for UTF-8 only if it has a byte-order mark."""
    return as_csv(table).encode("utf-8-sig")


def _flattened(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _flattened(item, f"{path}.{key}" if path else str(key))
    else:
        yield path, value


def results_csv(study: Study) -> bytes:
    """A row for each value of the JSON, named by its path. Lists count from 1."""
    return _for_excel(pd.DataFrame(_flattened(results_of(study)), columns=["item", "value"], dtype=object))


def flagged_csv(frame: pd.DataFrame, findings: Findings, is_tested: bool = False) -> bytes:
    """Answers for the held-out patients would be a test that nobody counts, so they wait for the test."""
    first, held_out = (frame.index.isin(side.index) for side in both_sides(frame, findings.scenario.selection))
    said = findings.leading.predict(frame, complete_only=False, if_missing=findings.scenario.if_missing)
    flags = said.astype("Int8").mask(held_out & ~first & (not is_tested))
    added: dict[str, Any] = {"rule_flag" if findings.rule else "provisional_flag": flags}
    if held_out.any() or not first.all():
        # Only a row of counts can lie on both sides.
        added["part"] = pd.Index(["not eligible", "first", "set aside", "split"]).take(first + 2 * held_out)
    return _for_excel(frame.assign(**{_unused(name, frame): values for name, values in added.items()}))


def changes_csv(patients: pd.DataFrame, changes: "pd.Series[str]") -> bytes:
    """How each of these patients changes sides, their row in the table counted from 1, and all their values."""
    added = pd.DataFrame({_unused("change", patients): changes, _unused("row", patients): changes.index + 1})
    return _for_excel(added.join(patients))


def _unused(name: str, frame: pd.DataFrame) -> str:
    return _unused(f"bmcm_{name}", frame) if name in frame.columns else name
