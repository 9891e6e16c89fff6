"""All that one visitor's page depends on, and which session the running code works on."""

import itertools
import threading
from collections import deque
from collections.abc import Collection, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import streamlit as st

from bmcm_core.data.codebook.entries import NO_CODEBOOK, Codebook
from bmcm_core.data.dataset import Dataset
from bmcm_core.data.reader.raw import ReadOptions
from bmcm_core.data.simulated import Simulation
from bmcm_core.errors import InputError
from bmcm_core.evidence.claims import fixed_of, recorded
from bmcm_core.formatting import plain
from bmcm_core.question.conditions import Condition, leaves
from bmcm_core.question.options import Option
from bmcm_core.question.parsing import parse_number
from bmcm_core.question.provenance import Record
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.selection import SECOND_FILE
from bmcm_core.question.settings import AIMS, Aim
from bmcm_core.question.vocabulary import folded
from bmcm_core.saved.work import Focus, Headline, OwnFile, Source, Work, bundled
from bmcm_core.search.suggestions import Offers
from dashboard.parts.wording import Names

DEFAULT_EXAMPLE = "diabetes"
# Enough to draw every pair of the paper's example, and so to give the paper's tables.
DEFAULT_ITERATIONS = 100
# Each step can keep a table alive, so more steps may take more memory.
_UNDO_STEPS = 50
# Fifty readings of this many cells take 100 MB.
_SMALL_TABLE = 250_000
_START = "The start"
_USUAL_MINIMUM = 0.9


class Notice(NamedTuple):
    tone: Literal["good", "mixed", "bad"]
    text: str


class Upload(NamedTuple):
    """A file's bytes, kept so that it can be read again with other options."""

    name: str
    data: bytes
    options: ReadOptions


class Search(NamedTuple):
    """What was ``asked``, why each other column was ``left_out``, and what was ``found``."""

    asked: Scenario
    left_out: dict[str, str]
    found: Offers


@dataclass(frozen=True)
class Workspace:
    """The data and the work on it. ``scenario`` is None until an outcome is chosen; Reset returns to ``start``.

    ``applied`` is the rule that was last opened or applied. ``second`` is a second file, of held-out patients.
    ``focus`` is that of the work as it was opened. A corrected file has the ``study`` of the one that it replaced.
    """

    dataset: Dataset
    source: Source
    scenario: Scenario | None = None
    start: Scenario | None = None
    options: tuple[Option, ...] = ()
    upload: Upload | None = None
    second: "Workspace | None" = None
    applied: Scenario | None = None
    headline: Headline = field(default_factory=Headline)
    focus: Focus = field(default_factory=Focus)
    study: Hashable = None

    @staticmethod
    def of_bundled(source: str | Simulation) -> "Workspace":
        dataset, scenario = bundled(source)
        return Workspace(dataset, source, scenario, scenario)

    @staticmethod
    def of_upload(upload: Upload, codebook: Codebook = NO_CODEBOOK) -> "Workspace":
        dataset = Dataset.from_file(*upload, codebook)
        return Workspace(dataset, OwnFile(upload.options, dataset.digest, dataset.file_digest), upload=upload)

    def with_codebook(self, codebook: Codebook) -> "Workspace":
        """The codebook applies to the second file too."""
        dataset, source = self.dataset.with_codebook(codebook), self.source
        source = replace(source, digest=dataset.digest) if isinstance(source, OwnFile) else source
        return replace(self, dataset=dataset, source=source, second=self.second and self.second.with_codebook(codebook))

    def with_work(self, work: Work) -> tuple["Workspace", Work]:
        """The workspace with saved work in it, and that work as fitted to the data. Raises if a column is missing."""
        workspace = self.with_codebook(work.codebook)
        work = work.fitted(workspace.dataset)
        scenario, start = work.scenario, self.start or work.scenario
        workspace = replace(workspace, scenario=scenario, start=start, applied=scenario)
        return replace(workspace, options=work.options, headline=work.headline, focus=work.focus), work

    @property
    def baseline(self) -> Option | None:
        if self.options:
            return self.options[0]
        scenario = self.applied or self.start
        return Option(_START, scenario) if scenario and scenario.variables else None

    def with_scenario(self, scenario: Scenario) -> "Workspace":
        """A rule that is built by hand becomes the baseline at the first change that adds no variable to it."""
        old = self.scenario
        is_built = old and old.variables != scenario.variables and len(scenario.variables) <= len(old.variables)
        return replace(self, scenario=scenario, applied=old if is_built and not self.baseline else self.applied)

    @property
    def work(self) -> Work | None:
        if self.scenario is None:
            return None
        return Work(self.source, self.scenario, self.options, self.dataset.codebook, self.headline, self.focus)

    @property
    def record_key(self) -> Hashable:
        """Files with the same columns may hold the same patients, and so share a record."""
        if isinstance(self.source, Simulation):
            return self.source.kind, self.source.seed
        return self.study or (frozenset(map(folded, self.dataset.cells.columns)) if self.upload else self.source)

    @property
    def read_options(self) -> ReadOptions:
        return self.upload.options if self.upload else ReadOptions()

    @property
    def uploaded(self) -> set[int]:
        """The identities of the tables that came from files. All readings of a small file count as one."""
        return {
            id(workspace.upload.data if workspace.dataset.cells.size < _SMALL_TABLE else workspace.dataset.cells)
            for workspace in (self, self.second)
            if workspace and workspace.upload
        }

    def differs_only_in_codebook(self, other: "Workspace") -> bool:
        is_same_file = bool(self.upload) and self.shares_data(other) and self.read_options == other.read_options
        return is_same_file or self.dataset.cells is other.dataset.cells

    def shares_data(self, other: "Workspace") -> bool:
        """A file that is read with other options is the same data, and so is a simulation with other settings."""
        if self.upload and other.upload:
            return self.upload.data is other.upload.data
        return self.source == other.source or all(
            isinstance(workspace.source, Simulation) for workspace in (self, other)
        )


@dataclass
class Session:
    """One visitor's work, its history, and the state of their pages."""

    workspace: Workspace = field(default_factory=lambda: Workspace.of_bundled(DEFAULT_EXAMPLE))
    history: deque[Workspace] = field(default_factory=lambda: deque(maxlen=_UNDO_STEPS))
    future: list[Workspace] = field(default_factory=list)
    last_control: str | None = None
    is_dragging: bool = False
    # Set only in the copy that draws a frame: the titles of the open cards, and the key of the dragged condition if
    # the drag leaves the other conditions' controls as they are.
    open_folds: Collection[str] = ()
    only_moved: str | None = None
    # What the pages show, as the browser sent it. It never changes an analysis.
    view: dict[str, str] = field(default_factory=dict)
    # The moves on each page of the course, as a dial's name and its value.
    lessons: dict[str, tuple[tuple[str, str], ...]] = field(default_factory=dict)
    notice: Notice | None = None
    # Saved work that waits for its file; and a file that could not be read, with the reason.
    awaited: Work | None = None
    refused: tuple[Upload, str] | None = None
    long_runs: deque[Scenario] = field(default_factory=lambda: deque(maxlen=_UNDO_STEPS))
    searches: dict[str, Search] = field(default_factory=dict)
    # What was seen of each study. Undo must not take it back, so no workspace's scenario has a record.
    records: dict[Hashable, Record] = field(default_factory=dict)
    next_page: str | None = None
    uploads: int = 0
    caches: dict[str, Any] = field(default_factory=dict)
    answered: tuple[str, int] = ("", 0)
    counter: Iterator[int] = field(default_factory=itertools.count)
    lock: threading.Lock = field(default_factory=threading.Lock)
    # The browser's names for the outcome and the variables. By them an action finds its variable after a move, and
    # finds nothing once it has gone. The outcome's key changes whenever the scenario is replaced.
    outcome_key: str = ""
    keys: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not self.records:
            self.workspace = self.taken_in(self.workspace)
            self.look_at(self.workspace.focus)
        self._assign_keys({})

    def is_drag_of_another(self, *keys: str) -> bool:
        """Whether this frame is for the drag of a cutoff that belongs to none of these keys."""
        return self.only_moved is not None and self.only_moved not in keys

    @property
    def dataset(self) -> Dataset:
        return self.workspace.dataset

    @property
    def names(self) -> Names:
        return Names(self.dataset)

    @property
    def scenario(self) -> Scenario:
        if self.workspace.scenario is None:
            raise InputError("Choose the outcome first.")
        return self.workspace.scenario

    @property
    def second(self) -> Dataset | None:
        """The file of held-out patients, if one is open."""
        return self.workspace.second.dataset if self.workspace.second else None

    @property
    def record(self) -> Record:
        return self.records.get(self.workspace.record_key, Record())

    @property
    def recorded(self) -> Scenario:
        return replace(self.scenario, record=self.record)

    def note(self, more: Record) -> None:
        self.records[self.workspace.record_key] = self.record | more

    @property
    def work(self) -> Work | None:
        if self.awaited or (work := self.workspace.work) is None:
            return self.awaited
        focus = Focus(self.view.get("by") or None, self.aim if "aim" in self.view else None)
        return replace(work, scenario=self.recorded, focus=focus)

    def taken_in(self, workspace: Workspace) -> Workspace:
        """Moves the record of newly opened work into ``records``, and returns the workspace without it."""
        if (work := workspace.work) is None:
            return workspace
        scenario = work.scenario
        if scenario.record is None and scenario.testing and scenario.held_out == SECOND_FILE:
            # Up to format 3, nothing tells which file the test was made on, so its result is never shown unasked.
            scenario = replace(scenario, testing=replace(scenario.testing, done=False))
        opened = recorded(workspace.dataset.frame, scenario, work.options).record or Record()
        record = self.records[workspace.record_key] = self.records.get(workspace.record_key, Record()) | opened
        work = work.with_comparator_as_option()
        scenario = replace(work.scenario, record=None, testing=None)
        if (fixed := fixed_of(replace(scenario, record=record))) != fixed_of(scenario):
            scenario = replace(scenario, fixed=fixed)
        options = tuple(replace(each, scenario=replace(each.scenario, testing=None)) for each in work.options)
        start = scenario if workspace.start == workspace.scenario else workspace.start
        return replace(
            workspace, scenario=scenario, start=start, applied=workspace.applied and scenario, options=options
        )

    def look_at(self, focus: Focus) -> None:
        """Shows the subgroups and the aim that were saved. Work that names no aim gets that of its search."""
        search = self.workspace.scenario.search if self.workspace.scenario else None
        if aim := focus.aim or (search.aim if search and search.aim != Aim() else None):
            minimum = _USUAL_MINIMUM if aim.minimum is None else aim.minimum
            self.view |= {"aim": aim.by, "minimum": plain(round(100 * minimum, 6))}
        if focus.by:
            self.view["by"] = focus.by

    @property
    def moves_outcome(self) -> bool:
        """Whether the latest drag changes who has the outcome, and with it the luck line and the columns' ranks."""
        return (self.last_control or "").startswith(f"{self.outcome_key}/")

    def remember(self, control: str | None) -> None:
        """Adds a step to Undo. A run of changes from one ``control``, as in a drag, is one step.

        Redo is emptied, except for the step that reopens a file or options that Undo has closed.
        """
        closed = [
            workspace
            for workspace in self.future
            if (workspace.upload or workspace.options) and not workspace.shares_data(self.workspace)
        ]
        self.future = [workspace for workspace in closed if workspace.shares_data(closed[-1])][:1]
        if control is None or control != self.last_control:
            if len(self.history) == _UNDO_STEPS:
                # The oldest step within one data set makes room, so that work on closed data stays within reach.
                pairs = enumerate(itertools.pairwise(self.history))
                within_one = (place for place, (old, new) in pairs if old.dataset.cells is new.dataset.cells)
                del self.history[next(within_one, 0)]
            self.history.append(self.workspace)
        self.last_control = control

    def edit(self, scenario: Scenario, keys: list[str] | None = None, control: str | None = None) -> None:
        """A change by hand. ``keys`` are needed when the variables move, come or go."""
        if scenario != self.workspace.scenario:
            self.remember(control)
        self.workspace = self.workspace.with_scenario(scenario)
        self.keys = self.keys if keys is None else keys

    def jump(self, workspace: Workspace) -> None:
        """Replaces the workspace, as one step of Undo. Of the closed files, only the last stays in memory."""
        if self.workspace.uploaded - workspace.uploaded:
            kept = [earlier for earlier in self.history if earlier.uploaded <= self.workspace.uploaded]
            self.history = deque(kept, _UNDO_STEPS)
        if workspace.uploaded - self.workspace.uploaded:
            self.future = []
        self.remember(None)
        self.show(workspace)

    def jump_to(self, scenario: Scenario) -> None:
        self.jump(self.workspace.with_scenario(scenario))

    def show(self, workspace: Workspace) -> None:
        if workspace.dataset is not self.dataset:
            self.caches = {}
            self.searches = self.searches if workspace.dataset.frame.equals(self.dataset.frame) else {}
            self.long_runs.clear()
        if not workspace.differs_only_in_codebook(self.workspace):
            self.view = {name: value for name, value in self.view.items() if name == "lesson"}
            self.lessons = {}
        is_same_data = workspace.dataset is self.dataset and self.workspace.scenario is not None
        earlier = dict(zip(self.keys, self.scenario.variables, strict=True)) if is_same_data else {}
        self.workspace, self.last_control = workspace, None
        self._assign_keys(earlier)

    def new_key(self) -> str:
        return f"k{next(self.counter)}"

    def _assign_keys(self, earlier: dict[str, Condition]) -> None:
        """A variable on the same columns as an earlier one gets its key, so its card keeps the focus and any drag."""
        columns = {key: [leaf.column for leaf in leaves(variable)] for key, variable in earlier.items()}
        self.outcome_key, self.keys = self.new_key(), []
        for variable in self.workspace.scenario.variables if self.workspace.scenario else ():
            own = [leaf.column for leaf in leaves(variable)]
            same = (key for key in columns if columns[key] == own and key not in self.keys)
            self.keys.append(next(same, None) or self.new_key())

    def leaf_place(self, target: str) -> int | None:
        """The place in the scenario's ``leaves`` of a control's ``key/place`` target; None for any other target."""
        key, _, member = target.partition("/")
        keys = [self.outcome_key, *self.keys]
        return self.scenario.leaf_places(keys.index(key))[int(member)] if member and key in keys else None

    def choice(self, name: str, options: Collection[int], default: int | None = None) -> int:
        """The chosen option if it is still on offer; else the default, or the first."""
        fallback = next(iter(options)) if default is None else default
        return next((option for option in options if str(option) == self.view.get(name)), fallback)

    def number(self, name: str, low: float, high: float, default: float) -> float:
        value = parse_number(self.view.get(name, ""))
        return default if value is None else min(max(value, low), high)

    @property
    def aim(self) -> Aim:
        by = self.view["aim"] if self.view.get("aim") in AIMS else "youden"
        if by in ("youden", "accuracy"):
            return Aim(by)
        return Aim(by, self.number("minimum", 0, 100, 100 * _USUAL_MINIMUM) / 100)


_trial: ContextVar[Session | None] = ContextVar("trial", default=None)


def current_session() -> Session:
    """The visitor's own, or the copy of it on which a slider's stop is being tried."""
    session: Session = _trial.get() or st.session_state["session"]
    return session


@contextmanager
def trying(copy: Session) -> Iterator[None]:
    token = _trial.set(copy)
    try:
        yield
    finally:
        _trial.reset(token)
