"""Everything that a report tells, worked out once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from bmcm_core.data.dataset import Dataset
from bmcm_core.errors import InputError
from bmcm_core.evidence.assessment import Assessment, assess
from bmcm_core.evidence.characteristics import Characteristics, characteristics
from bmcm_core.evidence.validation.flow import Flow, flow
from bmcm_core.evidence.validation.result import Validation
from bmcm_core.evidence.validation.running import is_due, validate
from bmcm_core.evidence.validation.verdict import is_prespecified
from bmcm_core.method.findings import Findings
from bmcm_core.method.steps import run_scenario
from bmcm_core.question.cohort import SECOND_FILE, cohort, held_out_patients
from bmcm_core.question.conditions import columns_of, leaves
from bmcm_core.question.scenario import Scenario
from bmcm_core.saved.work import Work
from bmcm_core.screening.eligibility import left_out
from dashboard.cards.decision import Decision, decision
from dashboard.parts.wording import Names

# With their levels, so many fill a page or two. The rule's own columns are always described.
_MOST_DESCRIBED = 30


class Extras(NamedTuple):
    """What a report takes besides the work: the held-out file, and a column of subgroups."""

    second: Dataset | None = None
    by: str | None = None


class Description(NamedTuple):
    """``unsearched`` gives the reason for each column that BMCM would not search. ``others`` are not described."""

    unsearched: dict[str, str]
    first: Characteristics
    held_out: Characteristics | None
    others: int


def describe(
    dataset: Dataset, scenario: Scenario, used: tuple[str, ...], second: Dataset | None, is_tested: bool
) -> Description:
    """The ``used`` columns, and then those that could have been. Held-out patients stay unseen until the test."""
    patients = cohort(dataset.frame, scenario.selection)
    try:
        unsearched = left_out(patients, scenario, dataset.whole_codebook)
    except InputError:
        unsearched = dict.fromkeys(dataset.frame.columns, "")
    usable = [column for column in dataset.frame.columns if column not in unsearched and column not in used]
    room = max(_MOST_DESCRIBED - len(used), 0)
    columns = [*dict.fromkeys([*used, *usable[:room], *filter(None, [scenario.site])])]
    held_out = None
    if is_tested:
        others = held_out_patients(dataset.frame, scenario.selection, second.frame if second else None)
        held_out = characteristics(others, scenario, columns)
    return Description(unsearched, characteristics(patients, scenario, columns), held_out, len(usable[room:]))


@dataclass(frozen=True, eq=False)
class Study:
    """``validation`` is None if every patient has the outcome, or none. A caller may cache the ``describer``."""

    dataset: Dataset
    work: Work
    extras: Extras
    assessment: Assessment
    validation: Validation | None
    describer: Callable[[Dataset, Scenario, tuple[str, ...], Dataset | None, bool], Description] = describe

    @classmethod
    def of(cls, dataset: Dataset, work: Work, extras: Extras) -> "Study":
        scenario, second = work.scenario, extras.second.frame if extras.second else None
        patients = cohort(dataset.frame, scenario.selection)
        assessment = assess(patients, findings := run_scenario(patients, scenario), Names(dataset))
        validation = None
        if is_due(scenario) or (findings.leading.table.cases and findings.leading.table.controls):
            validation = validate(dataset.frame, scenario, work.options, second, extras.by, assessed=lambda: assessment)
        return cls(dataset, work, extras, assessment, validation)

    @property
    def scenario(self) -> Scenario:
        return self.work.scenario

    @property
    def findings(self) -> Findings:
        return self.assessment.findings

    @property
    def names(self) -> Names:
        return Names(self.dataset)

    @property
    def second(self) -> Dataset | None:
        return self.extras.second if self.scenario.held_out == SECOND_FILE else None

    @property
    def unit(self) -> str:
        """What the counts are of."""
        return "row" if self.findings.sampling.patients else "patient"

    @property
    def is_prespecified(self) -> bool:
        return is_prespecified(self.scenario)

    @property
    def shows_the_steps(self) -> bool:
        """A published rule's operators are not in question."""
        return bool(self.findings.slots) and not self.is_prespecified

    def duration(self, time: float) -> str:
        """In the unit of the outcome's follow-up."""
        within = self.scenario.timed
        assert within is not None
        return f"{time:,.6g} {self.names.time_unit(within) or f'units of {self.names.column(within.time)}'}"

    @cached_property
    def patients(self) -> pd.DataFrame:
        return cohort(self.dataset.frame, self.scenario.selection)

    @cached_property
    def flow(self) -> Flow:
        tested = self.validation.held_out if self.validation else None
        return flow(self.dataset.frame, self.findings, self.second.frame if self.second else None, tested)

    @cached_property
    def description(self) -> Description:
        asked = replace(self.scenario.only("patient", "site"), variables=(), operators=())
        variables = self.scenario.variables
        used = tuple(dict.fromkeys([*(leaf.column for leaf in leaves(*variables)), *columns_of(*variables)]))
        return self.describer(self.dataset, asked, used, self.second, self.flow.tested is not None)

    @cached_property
    def decision(self) -> Decision:
        return decision(self.assessment, self.validation, self.names)
