"""The commands that print or write a result."""

import errno
import inspect
import os
import secrets
import shutil
from argparse import Namespace
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

import bmcm_core
from bmcm_core.data.dataset import Dataset
from bmcm_core.data.remarks import condition_remarks
from bmcm_core.errors import InputError, quoted
from bmcm_core.evidence.claims import for_validation, shown, with_test
from bmcm_core.evidence.validation import validate
from bmcm_core.formatting import UNDEFINED, isolated, without_direction_marks
from bmcm_core.library.files import typed_path
from bmcm_core.library.suggestion import Suggestion
from bmcm_core.method.steps import bearing_on
from bmcm_core.question.columns import lacking_columns, sites_of
from bmcm_core.question.conditions import Group, leaves
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.selection import SECOND_FILE, selected
from bmcm_core.question.settings import Aim
from bmcm_core.reporting.analysis import FORMAT, records
from bmcm_core.reporting.grids import as_text
from bmcm_core.saved.work import Work, bundled
from bmcm_core.search.ladder import Request
from bmcm_core.search.suggestions import find_rules
from bmcm_core.what_if.comparison import compare, rule_of, rules_beside
from bmcm_core.what_if.exercises import Exercises
from dashboard.cards.fact_box import circularity, judged_anew, options_grid, trade_lines, whose_figures
from dashboard.cli.inputs import load, say
from dashboard.course.file import NOT_OWN_DATA, course_html, lesson_frames
from dashboard.course.lesson import Classroom
from dashboard.handover.exports import as_csv, as_json
from dashboard.handover.forms import report_file
from dashboard.handover.study import Extras, Study
from dashboard.parts.wording import Names
from dashboard.state.session import Workspace

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "analyze": bmcm_core.analyze,
    "screen": bmcm_core.screen_columns,
    "assess": bmcm_core.assess_rule,
    "orders": bmcm_core.compare_orders,
    "rank": bmcm_core.rank_rules,
    "sweep": bmcm_core.sweep_cutoff,
    "bootstrap": bmcm_core.bootstrap,
    "shuffle": bmcm_core.shuffle_outcome,
}


def run(flags: Namespace) -> None:
    if flags.command == "course":
        _write_course(flags)
        return
    workspace, notes = load(flags)
    work, dataset = _required_work(flags, workspace), workspace.dataset
    second = workspace.second.dataset if workspace.second else None
    if flags.command in ("validate", "report") and flags.by is None and (by := work.focus.by):
        if lacking_columns((second or dataset).frame, [by]):
            notes.append(f"The saved subgroups are left out, because the patients have no column {quoted(by)}.")
        else:
            flags.by = by
    if flags.command == "report":
        _write_report(flags, dataset, work, second)
    elif flags.command == "compare":
        notes += _print_comparison(flags, dataset, work)
    else:
        notes += _print_result(flags, dataset, work, second)
    for note in notes:
        say(note)


def _required_work(flags: Namespace, workspace: Workspace) -> Work:
    work, needs_variables = workspace.work, flags.command not in ("screen", "suggest")
    if flags.command == "compare" and not (work and work.options):
        raise InputError(
            "Give --outcome and at least one --option, such as “Today: bmi > 30”; or a --scenario with options."
        )
    if work is None or (needs_variables and not work.scenario.variables):
        needed = "--outcome and at least one --var" if needs_variables else "--outcome"
        raise InputError(f"Give {needed}, or --scenario.")
    for each in filter(None, (workspace, workspace.second)):
        if unreadable := each.dataset.unreadable(work.scenario, *(option.scenario for option in work.options)):
            raise InputError(f"{unreadable} Correct them, or add --unreadable-as-missing.")
    return work


def _print_result(flags: Namespace, dataset: Dataset, work: Work, second: Dataset | None) -> list[str]:
    """Returns the notes that the printed text does not already contain."""
    result = _result(flags, dataset, work, second.frame if second else None)
    is_table = isinstance(result, pd.DataFrame)
    notes = [result.attrs["note"]] if is_table and result.attrs.get("note") else []
    patients = selected(dataset.frame, work.scenario.selection)
    if flags.json:
        print(as_json(_with_remarks(result, patients, work.scenario)), end="")
        return notes
    text = _table_text(flags, result) if is_table else f"{result}\n"
    print(text, end="")
    has_words = work.codebook or any(entry.labels for entry in dataset.proposal.entries.values())
    if has_words and flags.command in ("analyze", "suggest") and result.rule:
        print(isolated(f"\nIn words: {Names(dataset).sentence(result.rule, result.scenario)}"))
    printed = " ".join(without_direction_marks(text).split())
    remarks = (" ".join(remark.text.split()) for remark in condition_remarks(patients, work.scenario))
    return notes + [remark for remark in remarks if remark not in printed]


def _result(flags: Namespace, dataset: Dataset, work: Work, second: pd.DataFrame | None) -> Any:
    """Calls the command's function with each setting and flag that it has a keyword for."""
    frame, scenario = dataset.frame, work.scenario
    if flags.command in ("rank", "suggest") and flags.by is None:
        aim = work.focus.aim or Aim()
        flags.by = aim.by
        if flags.minimum is None:
            flags.minimum = aim.minimum
    if flags.command == "suggest":
        request = Request(Aim(flags.by, flags.minimum), flags.columns, flags.max_conditions, dataset.whole_codebook)
        scenario = shown(frame, replace(scenario, iterations=None, if_missing=flags.if_missing or "not_met"))
        return Suggestion(find_rules(selected(frame, scenario.selection), scenario, request))
    if flags.command == "validate":
        scenario = for_validation(frame, scenario, work.options, second)
        return validate(frame, scenario, work.options, second, flags.by)
    function = _FUNCTIONS[flags.command]
    keywords = inspect.signature(function).parameters
    if "settings" in keywords:
        return function(frame, **scenario.to_dict())
    given = vars(flags) | {"top": getattr(flags, "top", None) or None} | scenario.to_dict()
    patients = frame if "held_out" in keywords or scenario.held_out is None else selected(frame, scenario.selection)
    if sites_of(patients, scenario.site) is None:
        given["site"] = None  # All other sites are set aside.
    return function(patients, **{name: given[name] for name in keywords if name in given})


def _with_remarks(result: Any, frame: pd.DataFrame, scenario: Scenario) -> dict[str, Any]:
    """The result for JSON, with a warning of anything in the data that changes who is counted."""
    if isinstance(result, pd.DataFrame):
        written: dict[str, Any] = {"format": FORMAT, "rows": records(result), "note": result.attrs.get("note") or None}
    else:
        written = result.to_dict()
    columns = scenario.columns if scenario.variables else list(frame.columns)
    remarks = [remark.text for remark in bearing_on(frame, scenario, columns)]
    warnings = list(dict.fromkeys([*written.get("warnings", []), *remarks]))
    return written | {"warnings": warnings} if warnings else written


def _table_text(flags: Namespace, table: pd.DataFrame) -> str:
    if flags.csv:
        return as_csv(table)
    rounded = {name: "{:.4g}".format for name in table.select_dtypes("float").columns if name != "cutoff"}
    text = table.fillna({"rule": UNDEFINED}).to_string(index=False, na_rep=UNDEFINED, formatters=rounded)
    return f"{isolated(text)}\n"


def _print_comparison(flags: Namespace, dataset: Dataset, work: Work) -> list[str]:
    """Returns the notes that the printed text does not already contain."""
    frame, scenario, names = dataset.frame, work.scenario, Names(dataset)
    patients, options = selected(frame, scenario.selection), [each.on_the_split_of(scenario) for each in work.options]
    rules = rules_beside(frame, options, rule_of(frame, scenario))
    compared = compare(patients, scenario, rules)
    table = compared.to_frame().reset_index()
    tests = tuple(dict.fromkeys(leaves(*(rule.condition for rule in rules.values()))))
    every_test = scenario.with_variables([Group("or", tests)])
    if flags.json:
        basis = {"prevalence": compared.baseline.prevalence, "left_out": compared.left_out}
        print(as_json(_with_remarks(table, patients, every_test) | basis), end="")
    elif flags.csv:
        needed = pd.DataFrame([*table["tests"]]).fillna(0).add_prefix("tests.")
        print(as_csv(table.drop(columns="tests").join(needed)), end="")
    else:
        whose = whose_figures(compared, scenario)
        print(as_text([whose, "", options_grid(compared, names), "", *trade_lines(compared)]).rstrip())
    notes = [] if flags.json else [remark.text for remark in condition_remarks(patients, every_test)]
    for option in options:
        notes += filter(None, [circularity(option, scenario), judged_anew(option, scenario, names)])
    return notes


def _write_report(flags: Namespace, dataset: Dataset, work: Work, second: Dataset | None) -> None:
    suffix, extras = Path(flags.output).suffix, Extras(second, flags.by)
    scenario, summary = work.scenario, work.scenario.testing
    # Saved work that is still untested stays so. A test on a second file must be given that file.
    is_asked = flags.held_out or summary is None or (summary.done and scenario.held_out == SECOND_FILE)
    if scenario.record and is_asked:
        scenario = with_test(dataset.frame, scenario, work.options, second.frame if second else None)
    sources = filter(None, (flags.file, flags.scenario, flags.codebook, flags.second_file))

    def made() -> bytes:
        study = Study.of(dataset, replace(work, scenario=scenario), extras)
        if study.trouble:
            raise InputError(study.trouble)
        return report_file(study, suffix)

    write_whole(flags.output, made, sources)
    if suffix.lower() in (".pdf", ".doc", ".odt", ".rtf", ".svg"):
        say(f"{quoted(flags.output, 200)} holds HTML. End the name in .docx for Word, or print the HTML for a PDF.")


def _write_course(flags: Namespace) -> None:
    if flags.file:
        raise InputError(f"{NOT_OWN_DATA} Leave out {quoted(flags.file, 200)}, or use --example.")
    room, numbers = Classroom(*bundled(flags.example)), Exercises.of_class(flags.seed)
    told = set()

    def progress(share: float) -> None:
        if (tenths := int(10 * share)) not in told:
            told.add(tenths)
            say(f"Writing the course: {10 * tenths}%")

    write_whole(flags.output, lambda: course_html(room, lesson_frames(room, progress), numbers, flags.answers).encode())


def write_whole(name: str, make: Callable[[], bytes], sources: Iterable[str] = ()) -> None:
    """Writes all of the file or none. A bad path, or one of the ``sources``, is refused before ``make`` is called."""
    try:
        path = typed_path(name)
        for source in sources:
            if os.path.isfile(own := typed_path(source)) and path.exists() and path.samefile(own):  # noqa: PTH113
                raise InputError(f"The report would overwrite {quoted(source, 200)}. Choose another name after -o.")
        if path.exists() and not path.is_file():
            # A pipe or a device cannot be replaced, and a folder fails here.
            with path.open("wb") as stream:
                stream.write(make())
        else:
            _replace_file(path.resolve(), make)
    except OSError as error:
        advice = " If it is open in another program, close it." if isinstance(error, PermissionError) else ""
        raise InputError(f"Cannot write {quoted(name, 200)}: {str(error.strerror).lower()}.{advice}") from None


def _replace_file(path: Path, make: Callable[[], bytes]) -> None:
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    draft = path.with_name(f".bmcm-{secrets.token_hex(6)}.tmp")
    file = draft.open("xb")
    try:
        with file:
            if path.exists():
                shutil.copymode(path, draft)
            file.write(make())
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
