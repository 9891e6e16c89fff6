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
    sentences = {"trade": brief.trade, "trust": brief.trust, "recommended": brief.recommended}
    return findings_to_dict(study.findings) | {
        "brief": {"title": brief.title, "prevalence": brief.prevalence, "options": box, **sentences},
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
    """The data with the rule's answers. Untested held-out patients get none, as that would be an unrecorded test."""
    first, held_out = (frame.index.isin(side.index) for side in both_sides(frame, findings.scenario.selection))
    said = findings.leading.predict(frame, complete_only=False, if_missing=findings.scenario.if_missing)
    flags = said.astype("Int8").mask(held_out & ~first & (not is_tested))
    added: dict[str, Any] = {"rule_flag" if findings.rule else "provisional_flag": flags}
    if held_out.any() or not first.all():
        part = pd.Series("not eligible", frame.index).mask(first, "first").mask(held_out, "set aside")
        # Only a row of counts can lie on both sides.
        added["part"] = part.mask(first & held_out, "split")
    return _for_excel(frame.assign(**{_free_name(name, frame): values for name, values in added.items()}))


def changes_csv(patients: pd.DataFrame, changes: "pd.Series[str]") -> bytes:
    """The patients whose answer changes: how it changes, their row in the table counted from 1, and their values."""
    added = pd.DataFrame({_free_name("change", patients): changes, _free_name("row", patients): changes.index + 1})
    return _for_excel(added.join(patients))


def _free_name(name: str, frame: pd.DataFrame) -> str:
    return _free_name(f"bmcm_{name}", frame) if name in frame.columns else name
