"""Everything that a report tells, worked out once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from bmcm_core.data.dataset import Dataset
from bmcm_core.errors import InputError
from bmcm_core.evidence.alternatives import against
from bmcm_core.evidence.assessment import Assessment, assess
from bmcm_core.evidence.claims import Claim, as_asked, claim_of, first_source, is_prespecified
from bmcm_core.evidence.participants import Characteristics, Flow, characteristics, flow
from bmcm_core.evidence.recommendation import Choice, choice_of, next_step
from bmcm_core.evidence.third_verdict import Evidence, untested_verdict
from bmcm_core.evidence.validation import Validation, validate
from bmcm_core.evidence.verdicts import EvidenceSource, Performance, Verdict
from bmcm_core.method.steps import Findings, run_scenario
from bmcm_core.question.conditions import columns_of, leaves
from bmcm_core.question.options import Option
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.selection import SECOND_FILE, held_out_patients, selected
from bmcm_core.saved.work import Work
from bmcm_core.screening.leakage import left_out
from dashboard.parts.wording import Names

# This many columns, with their levels, fill a page or two. The rule's own columns are always described.
_MOST_DESCRIBED = 30


class Extras(NamedTuple):
    """What a report takes besides the work: the held-out file, and a column of subgroups."""

    second: Dataset | None = None
    by: str | None = None


class Description(NamedTuple):
    """The patients' characteristics. ``others`` counts the usable columns for which there was no room.

    ``unsearched`` gives the reason for each column that a search would leave out.
    """

    unsearched: dict[str, str]
    first: Characteristics
    held_out: Characteristics | None
    others: int


def _assess(dataset: Dataset, scenario: Scenario) -> Assessment:
    patients = selected(dataset.frame, scenario.selection)
    return assess(patients, run_scenario(patients, scenario), Names(dataset))


@dataclass(frozen=True, eq=False)
class Study:
    """``saved`` is the work as it came. ``scenario`` and ``options`` are what the report judges.

    ``validation`` is None if every patient has the outcome, or none. ``trouble`` says why the test in held-out
    patients could not be run; the study is then that of an untested rule. ``problems`` are those of the options.
    """

    dataset: Dataset
    saved: Work
    extras: Extras
    scenario: Scenario
    options: tuple[Option, ...]
    assessment: Assessment
    validation: Validation | None
    choice: Choice | None
    problems: list[str]
    trouble: str = ""

    @classmethod
    def of(
        cls, dataset: Dataset, saved: Work, extras: Extras, assess: Callable[[Dataset, Scenario], Assessment] = _assess
    ) -> "Study":
        """The dashboard passes its cached ``assess``."""
        frame = dataset.frame
        second = extras.second.frame if extras.second else None
        scenario = as_asked(frame, saved.scenario, saved.options, second)
        work = replace(saved, scenario=scenario).with_comparator_as_option()
        assessment, options = assess(dataset, work.scenario), work.options
        table = assessment.findings.leading.table
        if not (table.cases and table.controls):
            return cls(dataset, saved, extras, work.scenario, options, assessment, None, None, [])

        def judged(scenario: Scenario, extras: Extras, trouble: str = "") -> "Study":
            claim = claim_of(frame, scenario, assessment.findings.leading, second)
            problems = list(work.problems)
            try:
                choice = choice_of(frame, scenario, claim, assessment, options, second)
            except InputError as error:
                choice = None
                problems.append(f"The options are not shown. {error}")
            shown = [each for each in options if choice and each.name not in choice.twins]
            found = validate(frame, scenario, shown, second, extras.by, assessed=lambda: assessment)
            return cls(dataset, saved, extras, scenario, options, assessment, found, choice, problems, trouble)

        try:
            return judged(work.scenario, extras)
        except InputError as error:
            record = work.scenario.record
            if not (record and record.tests):
                raise
            untested = replace(work.scenario, record=replace(record, tests=()))
            return judged(untested, Extras(by=extras.by), str(error))

    @property
    def claim(self) -> Claim:
        return self.validation.claim if self.validation else Claim()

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
    def _second_frame(self) -> pd.DataFrame | None:
        return self.second.frame if self.second else None

    @property
    def unit(self) -> str:
        """The counts are of rows where a patient can have several."""
        return "row" if self.findings.sampling.patients else "patient"

    @property
    def is_prespecified(self) -> bool:
        return is_prespecified(self.scenario)

    @property
    def shows_the_steps(self) -> bool:
        """Whether the report tells how the operators were chosen. Those of a prespecified rule were not."""
        return bool(self.findings.slots) and not self.is_prespecified

    def duration(self, time: float) -> str:
        """A time with the unit of the outcome's follow-up, such as ``365 days``."""
        within = self.scenario.timed
        assert within is not None
        return f"{time:,.6g} {self.names.units(within)}"

    @cached_property
    def patients(self) -> pd.DataFrame:
        return selected(self.dataset.frame, self.scenario.selection)

    @cached_property
    def held_out(self) -> pd.DataFrame:
        return held_out_patients(self.dataset.frame, self.scenario.selection, self._second_frame)

    @cached_property
    def flow(self) -> Flow:
        tested = self.validation.held_out if self.validation else None
        return flow(self.dataset.frame, self.findings, self._second_frame, tested)

    @property
    def figures(self) -> dict[EvidenceSource, Performance]:
        """The rule's performance by source of evidence, the strongest source first."""
        return self.validation.figures if self.validation else {self.first_source: self.flow.first}

    @property
    def own(self) -> str:
        """The name of the report's rule. If options are kept but give no choice, they all are that rule."""
        if self.choice:
            return self.choice.own
        return self.options[0].name if self.options and not self.problems else "This rule"

    @property
    def first_source(self) -> EvidenceSource:
        return first_source(self.scenario)

    @property
    def source(self) -> EvidenceSource:
        """The source of the figures on the first screen."""
        return self.choice.source if self.choice else self.evidence.source

    @property
    def evidence(self) -> Evidence:
        return self.validation.evidence if self.validation else Evidence(self.first_source, self.flow.first, {})

    @cached_property
    def description(self) -> Description:
        """The rule's columns come first, then other usable ones. Held-out patients stay unseen until the test."""
        scenario, everything = self.scenario, self.dataset.frame.columns
        asked = replace(scenario.only("patient", "site"), variables=(), operators=())
        used = dict.fromkeys([*(leaf.column for leaf in leaves(*scenario.variables)), *columns_of(*scenario.variables)])
        try:
            unsearched = left_out(self.patients, asked, self.dataset.whole_codebook)
        except InputError:
            unsearched = dict.fromkeys(everything, "")
        usable = [column for column in everything if column not in unsearched and column not in used]
        room = max(_MOST_DESCRIBED - len(used), 0)
        site = [scenario.site] if scenario.site else []
        columns = [*dict.fromkeys([*used, *usable[:room], *site])]
        held_out = characteristics(self.held_out, asked, columns) if self.flow.tested else None
        return Description(unsearched, characteristics(self.patients, asked, columns), held_out, len(usable[room:]))

    @cached_property
    def verdicts(self) -> dict[str, Verdict]:
        """The verdict on each question, the next step first. After a held-out test, the comparisons rest on that."""
        findings, validation, evidence = self.findings, self.validation, self.evidence
        luck, single = self.assessment.verdicts["luck"], self.assessment.verdicts["single"]
        found = validation.alternatives if validation else None
        if self.flow.tested:
            luck = luck._replace(reason=f"In the patients that the rule was made on: {luck.reason}")
            if found and found.single and found.single.rule:
                alone = replace(found.single, name=f"{found.single.rule.written(self.names)} alone")
                single = against(alone, "one test", findings, evidence)
        answers = {"What is the next step?": next_step(self.assessment, validation, single)}
        # A fair test in other patients answers for luck too, and does so better.
        if evidence.source != "held_out":
            answers["Is the rule better than luck?"] = luck
        if self.scenario.has_several_tests:
            answers["Is it better than one test?"] = single
        if found and (rival := found.incumbent):
            answers[f"Is it better than {rival.name}?"] = against(rival, rival.name, findings, evidence)
        if found:
            model = replace(found.regression, name="the regression")
            answers["Is it better than a regression?"] = against(model, model.name, findings, evidence)
        holds = validation.verdict if validation else untested_verdict(self.scenario, self.claim)
        if self.trouble:
            holds = Verdict("mixed", "The test could not be run.", self.trouble)
        return answers | {"Does it hold in other patients?": holds}
