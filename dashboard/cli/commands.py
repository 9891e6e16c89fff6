"""The commands that print or write a result."""

import inspect
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from bmcm_core import analyze, bootstrap, compare_orders, rank_rules, shuffle_outcome, suggest_rule, sweep_cutoff
from bmcm_core.errors import InputError, quoted
from bmcm_core.formatting import UNDEFINED
from bmcm_core.limits import share
from bmcm_core.saved.work import Work
from bmcm_core.telling.strict_json import FORMAT, records
from dashboard.cli.inputs import load, say
from dashboard.handover.exports import as_csv, as_json
from dashboard.handover.report import report_html
from dashboard.state.session import Desk

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "analyze": analyze,
    "orders": compare_orders,
    "rank": rank_rules,
    "sweep": sweep_cutoff,
    "suggest": suggest_rule,
    "bootstrap": bootstrap,
    "shuffle": shuffle_outcome,
}


def run(flags: Namespace) -> None:
    """Notes wait for success, so that bad input gives one message."""
    desk, notes = load(flags)
    if (work := desk.work) is None:
        raise InputError("Give --outcome and at least one --var, or --scenario.")
    if unreadable := desk.dataset.unreadable(work.scenario):
        raise InputError(f"{unreadable} Correct them, or add --unreadable-as-missing.")
    if flags.command == "report":
        _write_report(flags, desk, work)
    else:
        result = _result(flags, desk.dataset.frame, work.scenario.to_dict())
        if isinstance(result, pd.DataFrame):
            notes += filter(None, [result.attrs.get("note")])
            print(_table_text(flags, result), end="")
        else:
            print(as_json(result.to_dict()) if flags.json else f"{result}\n", end="")
    for note in notes:
        say(note)


def _result(flags: Namespace, frame: pd.DataFrame, scenario: dict[str, Any]) -> Any:
    """A function gets those of the settings and the flags that it has a keyword for."""
    function = _FUNCTIONS[flags.command]
    given = vars(flags) | {"top": getattr(flags, "top", None) or None} | scenario
    return function(frame, **{name: given[name] for name in inspect.signature(function).parameters if name in given})


def _table_text(flags: Namespace, table: pd.DataFrame) -> str:
    if flags.json:
        return as_json({"format": FORMAT, "rows": records(table), "note": table.attrs.get("note") or None})
    if flags.csv:
        return as_csv(table)
    rounded = {name: "{:.4g}".format for name in table.select_dtypes("float").columns if name != "cutoff"}
    return table.fillna({"rule": UNDEFINED}).to_string(index=False, na_rep=UNDEFINED, formatters=rounded) + "\n"


def _write_report(flags: Namespace, desk: Desk, work: Work) -> None:
    output = Path(flags.output).expanduser()
    prevalence = None if flags.prevalence is None else share("The prevalence", flags.prevalence)
    try:
        for source in filter(None, (flags.file, flags.scenario)):
            if output.exists() and output.samefile(Path(source).expanduser()):
                raise InputError(f"The report would overwrite {quoted(source, 200)}. Choose another name after -o.")
        output.write_bytes(report_html(desk.dataset, work, prevalence).encode(errors="replace"))
    except OSError as error:
        raise InputError(f"Cannot write {quoted(output, 200)}: {str(error.strerror).lower()}.") from None
