"""The copy of a study that the lessons work on."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import pandas as pd
from markupsafe import Markup

from bmcm_core.data.dataset import Dataset
from bmcm_core.data.histograms import Bins, bin_column, histogram
from bmcm_core.data.profile import profile_column
from bmcm_core.data.scales import Scale
from bmcm_core.errors import InputError
from bmcm_core.evidence.rivals import taken_apart
from bmcm_core.formatting import counted
from bmcm_core.limits import LIVE_DRAWS
from bmcm_core.method.cohort import count_patterns
from bmcm_core.method.findings import Findings
from bmcm_core.method.steps import run_scenario
from bmcm_core.method.table import require_both_classes
from bmcm_core.question.columns import find_column
from bmcm_core.question.conditions import Condition, Leaf, Threshold
from bmcm_core.question.scenario import Scenario
from bmcm_core.question.selection import selected
from bmcm_core.reporting.design import NOT_MET
from bmcm_core.screening.usable import each_column, known_patients
from bmcm_core.what_if.convergence import stops_until_exact
from dashboard.course.lesson import Dials
from dashboard.parts.markup import Child, tag
from dashboard.parts.silhouettes import stacked
from dashboard.parts.wording import Names

# The bars and the matrices of more variables would not fit a projector's screen.
_MOST_VARIABLES = 4
# Each further test doubles the categories, and more than 64 are too small to see.
_MOST_TESTS = 6
# About one for each two pixels of a lesson's slider.
_FINE_STOPS = 130


class Classroom:
    """The method is taught as published, on two to four ``variables``. Where the study has too few, columns stand in.

    The ``patients`` are chosen once, so that no lesson can reach those who are set aside.
    """

    def __init__(self, dataset: Dataset, scenario: Scenario) -> None:
        self.names, self.patients = Names(dataset), selected(dataset.frame, scenario.selection)
        self._given = scenario.only("seed", "alpha")
        every = taken_apart(self._given).variables
        self._own, self._is_cut_short = every[:_MOST_VARIABLES], len(every) > _MOST_VARIABLES
        variables = self._own if len(self._own) > 1 else self.tests[:3]
        if len(variables) < 2:
            raise InputError("The lessons need two tests, and these data have no further complete column.")
        self.scenario = self._given.with_variables(variables)
        self.counts = count_patterns(self.patients, self.scenario)
        require_both_classes(self.counts.cases, self.counts.controls)
        self._rulers: dict[tuple[Threshold, int], tuple[list[float], Bins] | None] = {}

    @cached_property
    def tests(self) -> tuple[Condition, ...]:
        return tuple(itertools.islice(itertools.chain(self._own, self._stand_ins()), _MOST_TESTS))

    def _stand_ins(self) -> Iterator[Leaf]:
        """Other complete columns, cut near their medians."""
        for name, column in each_column(known_patients(self.patients, self._given)):
            if isinstance(column, str) or column.is_identifier or name in self._given.columns:
                continue
            if column.start and not pd.isna(column.values).any():
                yield column.start

    @cached_property
    def findings(self) -> Findings:
        return run_scenario(self.patients, self.scenario, self.counts)

    @cached_property
    def stops_until_exact(self) -> list[int]:
        return stops_until_exact(self.counts, self.scenario.seed, LIVE_DRAWS)

    def source(self, scenario: Scenario | None = None, patients: int | None = None) -> str:
        """Of the lesson's ``scenario`` and its number of ``patients``, if those are not the classroom's own."""
        scenario, names = scenario or self.scenario, self.names
        said = [f"A copy of {names.dataset.title}: {counted(patients or self.counts.patients, 'patient')}."]
        if self.counts.missing:
            said.append(f"{self.counts.missing:,} more lack a value.")
        if self.counts.has_gaps and scenario.if_missing == "not_met":
            said.append(NOT_MET)
        said.append(f"Outcome: {names(scenario.outcome)}.")
        if scenario.where:
            said.append(f"Only patients whose {names.clause(scenario.where)}.")
        if scenario.held_out is not None:
            said.append("Other patients are set aside.")
        if len(scenario.variables) > len(self._own):
            said.append("Other columns stand in as further tests.")
        if self._is_cut_short:
            said.append(f"Only your first {_MOST_VARIABLES} variables are used.")
        return " ".join(said)

    def cutoff(self, dials: Dials, condition: Condition, coarse: int = 16, key: str = "") -> tuple[Condition, Child]:
        """The condition at its dial's cutoff, and the slider over a histogram. A file has at most ``coarse`` stops."""
        most = coarse if dials.is_coarse else _FINE_STOPS
        if not isinstance(condition, Threshold) or (ruler := self._ruler(condition, most)) is None:
            return condition, None
        stops, bins = ruler
        dial = dials(f"{key}{condition}", stops, condition.cutoff)
        leaf = replace(condition, cutoff=dial.value)
        outcome = leaf if condition == self.scenario.outcome else self.scenario.outcome
        track = tag(
            "div.track",
            stacked(histogram(self.patients, bins, outcome, self.scenario.count)),
            _shade(leaf, stops.index(dial.value) / (len(stops) - 1)),
            dial.slider(f"{self.names.spoken(leaf.column)} cutoff", self.names(leaf)),
        )
        return leaf, tag("div.control.dial", tag("p", tag("b", self.names(leaf))), track)

    def _ruler(self, leaf: Threshold, most: int) -> tuple[list[float], Bins] | None:
        """Evenly spaced stops that include the leaf's own, and the histogram's bins between the outer two."""
        if (leaf, most) not in self._rulers:
            self._rulers[leaf, most] = None
            if scale := profile_column(find_column(self.patients, leaf.column)).scale:
                even = (round(scale.low + step * scale.step, -scale.exponent) for step in range(scale.steps + 1))
                every = sorted({*(scale.stops or even), leaf.cutoff})
                step = _round_step(len(every) / most)
                places = range(every.index(leaf.cutoff) % step, len(every), step)
                shown = tuple(every[places[0] : places[-1] + 1])
                bins = bin_column(self.patients, leaf.column, Scale(shown[0], shown[-1], stops=shown))
                self._rulers[leaf, most] = [every[place] for place in places], bins
        return self._rulers[leaf, most]


def _round_step(least: float) -> int:
    steps = (int(each * 10**power) for power in itertools.count() for each in (1, 1.5, 2, 2.5, 5))
    return next(step for step in steps if step >= least)


def _shade(leaf: Threshold, share: float) -> Markup:
    return tag("div.shade.above" if leaf.passes_above else "div.shade.below", style=f"--at:{share:.3f}")
