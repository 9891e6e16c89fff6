"""What is saved: where the data came from, its codebook, the scenario and the options. It holds no patient's values."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, TypeVar

from bmcm_core.data.codebook.entries import NO_CODEBOOK, Codebook
from bmcm_core.data.dataset import Dataset
from bmcm_core.data.examples import example_dataset, find_example
from bmcm_core.data.reader.raw import ReadOptions
from bmcm_core.data.simulated import SCENARIO, Simulation
from bmcm_core.errors import InputError, quoted
from bmcm_core.question.options import Option, as_typed, unused_name, with_option
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.selection import SECOND_FILE
from bmcm_core.question.settings import Aim

FORMAT = 4
# A longer title or line would push the report's options off a phone's first screen.
_LONGEST = {"title": 80, "line": 140}
_Entry = TypeVar("_Entry")


@dataclass(frozen=True)
class OwnFile:
    """A user's file, which they must supply again. The digests, of the table and of the bytes, may be unknown."""

    options: ReadOptions
    digest: str = ""
    file_digest: str = ""

    def differs_from(self, dataset: Dataset) -> bool:
        """The same table in another file is the same data, and so is a better reading of the same file."""
        if self.digest in ("", dataset.digest):
            return False
        if not self.file_digest:
            return self.digest != dataset.format_1_digest
        is_read_alike = dataset.reading is not None and self.options == dataset.reading.options
        return self.file_digest != dataset.file_digest or not is_read_alike


Source = str | Simulation | OwnFile
"""A bundled example is given by its name."""


@dataclass(frozen=True)
class Headline:
    """The sender's own title and line for the report. Where one is empty, the report has its usual words."""

    title: str = ""
    line: str = ""

    def __post_init__(self) -> None:
        for name, longest in _LONGEST.items():
            if not isinstance(text := getattr(self, name), str) or len(text := " ".join(text.split())) > longest:
                raise InputError(f"The report’s {name} must be text of at most {longest} characters.")
            object.__setattr__(self, name, text)

    def to_dict(self) -> dict[str, str]:
        return {name: text for name, text in asdict(self).items() if text}

    @staticmethod
    def among(saved: Mapping[str, Any]) -> "Headline":
        return Headline(saved.get("title", ""), saved.get("line", ""))


@dataclass(frozen=True)
class Focus:
    """The column of subgroups and the search's aim, where the user has chosen them."""

    by: str | None = None
    aim: Aim | None = None

    def to_dict(self) -> dict[str, Any]:
        chosen = {"by": self.by, "aim": self.aim and self.aim.by, "minimum": self.aim and self.aim.minimum}
        return {name: value for name, value in chosen.items() if value is not None}

    @staticmethod
    def among(saved: Mapping[str, Any]) -> "Focus":
        if not isinstance(by := saved.get("by"), str | None):
            raise InputError(f"Subgroups are given by the name of a column, not by {quoted(by)}.")
        return Focus(by, Aim(saved["aim"], saved.get("minimum")) if "aim" in saved else None)


@dataclass(frozen=True)
class Work:
    """``problems`` says why each option that could not be opened is left out."""

    source: Source
    scenario: Scenario
    options: tuple[Option, ...] = ()
    codebook: Codebook = NO_CODEBOOK
    headline: Headline = field(default_factory=Headline)
    focus: Focus = field(default_factory=Focus)
    problems: tuple[str, ...] = field(default=(), compare=False)

    def with_options(self, entries: Iterable[_Entry], read: Callable[[_Entry], Option]) -> "Work":
        """With the options that ``read`` makes of the entries. Each that fails is left out, and adds a problem."""
        options, problems = tuple[Option, ...](), list(self.problems)
        for place, entry in enumerate(entries, 1):
            try:
                options = with_option(options, read(entry))
            except InputError as error:
                name = quoted(entry.name) if isinstance(entry, Option) else place
                problems.append(f"Option {name} is left out. {error}")
        return replace(self, options=options, problems=tuple(problems))

    def fitted(self, dataset: Dataset) -> "Work":
        """With its columns spelled as in the data. An error if the scenario itself does not fit."""
        scenario = dataset.fit(self.scenario)[0]
        if scenario.record is None and scenario.testing and self.differs_from(dataset):
            # Up to format 3, nothing tells which patients the test was made on.
            is_seen = scenario.testing.seen or scenario.held_out != SECOND_FILE
            scenario = replace(scenario, testing=replace(scenario.testing, seen=is_seen, done=False))
        work = replace(self, scenario=scenario)
        return work.with_options(self.options, lambda each: replace(each, scenario=dataset.fit(each.scenario)[0]))

    def with_comparator_as_option(self) -> "Work":
        """The comparator becomes the first option. Make the record before this, as a comparator counts in a test."""
        if (comparator := self.scenario.comparator) is None:
            return self
        scenario = replace(self.scenario, comparator=None)
        name = unused_name(comparator.name, [each.name for each in self.options])
        first = Option.of(name, as_typed(comparator.rule), scenario)
        return replace(self, scenario=scenario).with_options([first, *self.options], lambda each: each)

    def differs_from(self, dataset: Dataset) -> bool:
        """Whether the work is known to have been made on other data."""
        if isinstance(self.source, OwnFile):
            return self.source.differs_from(dataset)
        return bundled(self.source)[0] != (dataset.origin or dataset)


def bundled(source: str | Simulation) -> tuple[Dataset, Scenario]:
    """The data, and the scenario that it opens on."""
    if isinstance(source, Simulation):
        return source.dataset(), SCENARIO
    return example_dataset(source), find_example(source).scenario


def parse_json(text: str | bytes) -> Any:
    """Raises ValueError or RecursionError."""
    value = json.loads(text)
    json.dumps(value, ensure_ascii=False).encode()  # Half a surrogate pair parses, but cannot be shown.
    return value
