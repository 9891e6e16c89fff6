"""Carrying the work over to a corrected file, or to another reading of the same one."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from bmcm_core.data.codebook.entries import Codebook
from bmcm_core.data.dataset import Dataset
from bmcm_core.data.relabelling import has_same_values
from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.question.revising import on_other_values, revised
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.words import folded
from dashboard.state.session import Desk, Notice, Session

# More would fill the screen.
_MOST_SAID = 6
_NAMING_COLUMNS = ("where", "held_out", "count", "patient", "site")


def is_correction(old: Desk, new: Desk) -> bool:
    """Whether a file shares most of its columns with the one that is open."""
    before, now = ({*map(folded, desk.dataset.cells.columns)} for desk in (old, new))
    return old.upload is not None and 2 * len(before & now) > len(before | now)


def take_over(session: Session, desk: Desk, kept: str) -> None:
    """``desk`` gets as much of the work as fits it. The notice says what is ``kept``, and all that is not."""
    old = session.desk
    desk, misfits = _with_codebook(desk, old.dataset.codebook)
    present = {*map(folded, desk.dataset.frame.columns)}
    lost = [quoted(column) for column in old.dataset.frame.columns if folded(column) not in present]
    misfits = [f"The data no longer has {listed(lost)}.", *misfits] if lost else misfits
    scenario = old.scenario and _fitted(old.scenario, desk.dataset, misfits)
    options = tuple(
        replace(each, scenario=desk.dataset.fit(each.scenario)[0])
        for each in old.options
        if scenario and _fits(desk.dataset, misfits, f"The option {quoted(each.name)}", each.scenario)
    )
    if second := old.second and old.second.upload:
        try:
            second = second._replace(options=desk.read_options.for_another_file())
            desk = replace(desk, second=Desk.of_upload(second, desk.dataset.codebook))
        except InputError as error:
            misfits.append(f"The second file cannot be read so, and was closed. {error}")
    desk = replace(
        desk, scenario=scenario, start=scenario, options=options, headline=old.headline, study=old.record_key
    )
    session.jump(carried_over(session, desk))
    if misfits:
        more = [f"{len(misfits) - _MOST_SAID:,} more do not fit."] if len(misfits) > _MOST_SAID else []
        session.notice = Notice(
            "mixed", " ".join(["Some of your work no longer fits.", *misfits[:_MOST_SAID], *more, "Undo goes back."])
        )
    elif kept:
        session.notice = Notice("good", kept)


def _with_codebook(desk: Desk, codebook: Codebook) -> tuple[Desk, list[str]]:
    """Only an order or a way to read a column can be refused. An entry for a lost column waits for its return."""
    misfits = []
    with suppress(InputError):
        return desk.with_codebook(codebook), []
    for column, entry in codebook.entries.items():
        try:
            if entry.order or entry.read_as:
                desk.with_codebook(Codebook({column: entry}))
        except InputError as error:
            misfits.append(f"The order and the reading of {quoted(column)} are reset. {error}")
            codebook = codebook.with_entry(column, replace(entry, order=None, read_as=None))
    return desk.with_codebook(codebook), misfits


def _fits(dataset: Dataset, misfits: list[str], name: str, part: Scenario) -> bool:
    """If not, ``misfits`` gets a sentence, with the reason unless that is a lost column."""
    try:
        return bool(dataset.fit(part))
    except InputError as error:
        has_columns = all(column in dataset.frame for column in part.columns)
        misfits.append(f"{name} is gone. {error}" if has_columns else f"{name} is gone.")
        return False


def _fitted(scenario: Scenario, dataset: Dataset, misfits: list[str]) -> Scenario | None:
    """Without each part that does not fit, for which ``misfits`` gets a sentence. None without the outcome."""
    bare, fits = Scenario(scenario.outcome, (), ()), partial(_fits, dataset, misfits)
    if not fits("The outcome, and with it the rule,", bare):
        return None
    lost: dict[str, Any] = {}
    for name in _NAMING_COLUMNS:
        setting: dict[str, Any] = {name: getattr(scenario, name)}
        if setting[name] is not None and not fits(f"The setting {quoted(setting[name])}", replace(bare, **setting)):
            lost[name] = None
    variables = [
        each for each in scenario.variables if fits(f"The variable {quoted(each)}", bare.with_variables([each]))
    ]
    if (drawn_by := scenario.split_outcome) and not fits(
        f"The split by {quoted(drawn_by)}", Scenario(drawn_by, (), ())
    ):
        lost["split_outcome"] = None
    kept = scenario if len(variables) == len(scenario.variables) else scenario.with_variables(variables)
    return dataset.fit(revised(scenario, replace(kept, **lost)))[0]


def carried_over(session: Session, desk: Desk) -> Desk:
    """Without the figures that belonged to the values as they were read before."""
    old, new = session.dataset.frame, desk.dataset.frame

    def is_same(columns: list[str]) -> bool:
        return all(column in old and has_same_values(old[column], new[column]) for column in columns)

    def carried(scenario: Scenario) -> Scenario:
        return scenario if is_same(scenario.columns) else on_other_values(scenario)

    options = tuple(replace(each, scenario=carried(each.scenario)) for each in desk.options)
    return replace(desk, scenario=desk.scenario and carried(desk.scenario), options=options)
