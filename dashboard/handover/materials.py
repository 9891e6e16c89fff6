"""The first half of the Methods: the patients, the outcome, the columns, and what was done to their values."""

from collections import Counter
from collections.abc import Iterator

from bmcm_core.data.codebook.entries import READ_AS
from bmcm_core.data.profile import profile_column
from bmcm_core.data.reader.options import KEEP
from bmcm_core.errors import listed
from bmcm_core.formatting import counted
from bmcm_core.question.columns import find_column
from bmcm_core.question.conditions import Flag, columns_of, first_of
from bmcm_core.question.records import SearchRecord
from bmcm_core.question.selection import eligible
from bmcm_core.screening.eligibility import NOT_CHOSEN, SUSPECT
from bmcm_core.screening.usable import OUTCOME as IS_THE_OUTCOME
from dashboard.handover.document import Blank, Block, Heading, paragraph
from dashboard.handover.study import Study

PARTICIPANTS, OUTCOME, PREDICTORS, MISSING = "Data and participants", "Outcome", "Predictors", "Missing values"
# The settings at the report's end list every candidate, however many.
_MOST_LISTED = 60


def materials(study: Study) -> Iterator[Block]:
    yield Heading(PARTICIPANTS)
    yield paragraph(*_participants(study))
    yield Blank("The design, the setting and the dates; how patients were found and recruited; ethics and consent.")
    if study.scenario.prevalence:
        yield Blank("Whether cases and controls were sampled apart, and the source of the prevalence that is assumed.")
    yield Heading(OUTCOME)
    yield paragraph(*_outcome(study))
    yield Blank("How, when and by whom the outcome was established, and whether they knew the predictors.")
    if (within := study.scenario.timed) and not study.names.time_unit(within):
        yield Blank(f"The unit of {study.names.column(within.time)}, which the codebook does not give.")
    yield Heading(PREDICTORS)
    yield paragraph(*_candidates(study))
    if prepared := paragraph(*_preparation(study)):
        yield prepared
    used = listed(map(study.names.column, columns_of(*study.scenario.variables)), _MOST_LISTED)
    yield Blank(
        "How, when and by whom the predictors were measured, and whether they knew the outcome. Confirm that the "
        f"decision is made only after these are known, which BMCM cannot check: {used}."
    )
    yield Heading(MISSING)
    yield paragraph(*_missing(study))


def _participants(study: Study) -> Iterator[str]:
    scenario, flow, reading = study.scenario, study.flow, study.dataset.reading
    options = reading.options if reading else None
    yield f"The data, “{study.dataset.title}”, held {counted(flow.in_file, study.unit)}."
    yield study.dataset.credit
    if scenario.count:
        yield f"They came as a table of counts, in which {study.names.column(scenario.count)} gave each row’s patients."
    if options:
        layout = {"sheet": options.sheet, "header row": options.header_row, "separator": options.separator}
        layout |= {"decimal mark": options.decimal, "encoding": options.encoding}
        if chosen := [f"{name} “{value}”" for name, value in layout.items() if value is not None]:
            yield f"The file was read with {listed(chosen)}."
    if reading and options and options.keep:
        yield f"Of the rows with the same {reading.patient}, the {KEEP[options.keep]} was kept."
    yield from (remark.text for remark in study.findings.remarks if remark.column is None and remark.option is None)
    if scenario.where:
        yield f"The {flow.eligible:,} in whom {study.names.clause(scenario.where)} were eligible."
        if lacking := flow.lacking[0]:
            yield f"Of the other {flow.in_file - flow.eligible:,}, {lacking:,} lacked the value that decides this."
    if (within := scenario.timed) and within.until:
        starts = find_column(eligible(study.dataset.frame, scenario.where), within.time)
        yield f"Their dates of entry ran from {profile_column(starts).extent_text}."


def _outcome(study: Study) -> Iterator[str]:
    names = study.names
    outcome = study.scenario.outcome
    yield f"The outcome was “{names(outcome) if isinstance(outcome, Flag) else names.clause(outcome)}”."
    if (within := study.scenario.timed) is None:
        return
    if names.holds_dates(within.event.column):
        dates = listed(map(names.column, first_of(within.event.column)), _MOST_LISTED)
        yield f"The event’s date was the earliest in {dates}; a patient with no such date had no event."
    if within.until:
        end = "the event, or else to " * names.holds_dates(within.event.column) + names.column(within.until)
        yield f"Follow-up ran from {names.column(within.time)} to {end}."
    else:
        yield f"The time to the event, or else to the last contact, was {names.with_unit(within.time)}."
    yield (
        f"A patient had the event if it happened within {study.duration(within.horizon)}, and did not if followed "
        "that long without it. Patients who were censored earlier are not in the 2×2 tables, but count in the rates. "
        "That assumes that, among those with the same answer, censoring was unrelated to risk. Competing events "
        "counted as censoring."
    )


def _candidates(study: Study) -> Iterator[str]:
    names, record = study.names, study.scenario.search or SearchRecord()
    if not (record.columns and record.candidates):
        used = [names.with_unit(column) for column in columns_of(*study.scenario.variables)]
        yield f"The rule used {listed(used, _MOST_LISTED)}."
        if record.candidates:
            yield f"Its search started from {listed(record.candidates, _MOST_LISTED)}."
        return
    columns, unsearched = study.dataset.frame.columns, study.description.unsearched
    searched = [column for column in columns if column in record.candidates]
    candidates = listed(map(names.with_unit, searched), _MOST_LISTED)
    yield f"The search chose from {counted(len(searched), 'column')}: {candidates}."
    by_reason: dict[str, list[str]] = {}
    for column in columns:
        if column not in searched and (reason := unsearched.get(column, NOT_CHOSEN)) != IS_THE_OUTCOME:
            by_reason.setdefault(reason, []).append(names.column(column))
    for reason, named in by_reason.items():
        yield f"It left out {listed(named, _MOST_LISTED)}, {'which' if len(named) == 1 else 'each of which'} {reason}."
    for column in searched:
        if unsearched.get(column) in SUSPECT:
            yield f"The analyst kept {names.column(column)} in, although it {unsearched[column]}."


def _in_play(study: Study) -> list[str]:
    """A formula may use any column that the user has described."""
    record, dataset = study.scenario.search or SearchRecord(), study.dataset
    wanted = {*study.scenario.columns, *record.candidates, *dataset.codebook.entries}
    return [column for column in dataset.frame.columns if column in wanted]


def _preparation(study: Study) -> Iterator[str]:
    for column in _in_play(study):
        entry, done = study.dataset.entry(column), []
        if entry.formula:
            done.append(f"calculated as {entry.formula}")
        if entry.read_as and entry.read_as != "date":
            done.append(f"read as {READ_AS[entry.read_as][0].lower()}{READ_AS[entry.read_as][1:]}")
        labels = entry.labels or {}
        if labels and (column in study.scenario.columns or max(Counter(labels.values()).values()) > 1):
            done.append(f"coded {', '.join(f'{value} = {label}' for value, label in labels.items())}")
        if entry.order:
            done.append(f"ordered {' < '.join(entry.order)}")
        if done:
            yield f"The column {_both_names(study, column)} was {'; and '.join(done)}."


def _both_names(study: Study, column: str) -> str:
    return column if (name := study.names.column(column)) == column else f"{column} ({name})"


def _missing(study: Study) -> Iterator[str]:
    findings, reading = study.findings, study.dataset.reading
    if reading and (codes := [*reading.options.missing, *reading.options.missing_in]):
        yield f"These codes counted as missing: {listed(codes, _MOST_LISTED)}."
    if reading and reading.options.unreadable_as_missing:
        yield "Cells that could not be read as numbers counted as missing."
    for column in _in_play(study):
        entry = study.dataset.entry(column)
        if entry.missing:
            yield f"In {study.names.column(column)}, {listed(entry.missing, _MOST_LISTED)} counted as missing."
        if entry.blank_means_no:
            yield f"In {study.names.column(column)}, a blank counted as no."
    sides = [*filter(None, (study.flow.first, study.flow.tested))]
    if not any(side.patients > side.everyone.complete.total for side in sides):
        yield "Neither the outcome nor any value that the rule used was missing in those analysed."
        return
    needed, policy = "complete data", "Nothing was imputed for the rule."
    if study.scenario.if_missing == "not_met":
        needed, policy = "a known outcome", "A condition whose value was missing counted as not met."
    yield (
        f"{policy} The rule’s own 2×2 table counts the {counted(findings.used, study.unit)} with {needed}, and leaves "
        f"out {findings.missing:,}."
    )
    if tested := study.flow.tested:
        left_out = tested.patients - tested.table.total
        yield f"The held-out table counts the {tested.table.total:,} with {needed}, and leaves out {left_out:,}."
    if any(side.everyone.complete.total < side.everyone.worst.total for side in sides):
        yield (
            "A sensitivity analysis set leaving such patients out against counting the condition as not met, and gave "
            "the worst case, in which every answer that a missing value could change was wrong."
        )
