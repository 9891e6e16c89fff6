"""The rule in each subgroup and at each site, and where it does clearly worse than in all patients."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bmcm_core.data.profile import profile_column
from bmcm_core.errors import InputError, listed, quoted
from bmcm_core.evidence.sides import Side
from bmcm_core.evidence.validation.trials import Trial
from bmcm_core.evidence.validation.verdict import NOTABLE_FALL, rates
from bmcm_core.evidence.verdicts import LEVEL
from bmcm_core.formatting import percent
from bmcm_core.question.columns import find_column
from bmcm_core.question.conditions import negate
from bmcm_core.question.design import sites_of
from bmcm_core.question.evaluation import Answers
from bmcm_core.question.level_split import MOST_LEVELS
from bmcm_core.question.values import coded_levels
from bmcm_core.question.words import one_spelling

NO_LEVEL = "(missing)"


def subgroups(test: Trial, column: str) -> dict[str, Side]:
    """A column of measurements is halved at a round value near its median."""
    values = find_column(test.cohort.frame, column)
    profile = profile_column(values)
    if profile.kind == "text":
        raise InputError(f"Column {quoted(column)} has more than {MOST_LEVELS} levels: too many for subgroups.")
    if profile.levels or profile.kind == "empty":
        codes, names = coded_levels(values)
        usual = one_spelling(names)
        codes = np.array([*(names.index(usual[name]) for name in names), -1])[codes]
        order = [names.index(level) for level in profile.levels if level in names]
    else:
        upper = profile.starting_conditions[0]
        above = test.cohort.answers(upper)
        codes, names, order = 2 * above.yes + above.no - 1, [str(negate(upper)), str(upper)], [0, 1]
    return _sides(test, codes, [*names, NO_LEVEL], [*order, -1])


def by_site(test: Trial) -> dict[str, Side]:
    if (sites := sites_of(test.cohort.frame, test.cohort.scenario.site)) is None:
        return {}
    return _sides(test, sites.numbers, sites.names, range(len(sites.names)))


def _sides(test: Trial, codes: NDArray[Any], names: list[str], order: Sequence[int]) -> dict[str, Side]:
    groups, found = test.cohort.split(codes, test.side.sampling.unverified is not None), {}
    for code in filter(groups.__contains__, order):
        rows, group = groups[code]
        found[names[code]] = Side.of(group, Answers(test.said.yes[rows], test.said.no[rows]))
    return {name: side for name, side in found.items() if side.everyone.worst.total}


def unmeasured_sites(test: Trial) -> list[str]:
    """What there is to say of the sites at which no one has one of the rule's values."""
    scenario, said = test.cohort.scenario, []
    if (sites := sites_of(test.cohort.frame, scenario.site)) is None:
        return []
    effect = "they are left out" if scenario.if_missing == "leave_out" else "it counts as not met there"
    for column, lacks in test.cohort.lacking(scenario.variables).items():
        if names := [quoted(sites.names[site]) for site in np.setdiff1d(sites.numbers, sites.numbers[~lacks])]:
            said.append(f"No patients at {listed(names)} have a value of {quoted(column)}, so {effect}.")
    return said


def one_class_sites(sites: Mapping[str, Side]) -> list[str]:
    """What there is to say of the sites that lack patients with the outcome, or without."""
    said = []
    for side, lacking, rate in (("with", "cases", "sensitivity"), ("without", "controls", "specificity")):
        if names := [
            quoted(name) for name, site in sites.items() if site.table.total and not getattr(site.table, lacking)
        ]:
            said.append(
                f"At {listed(names)} no patient {side} the outcome is counted, so the {rate} there is unknown. "
                f"{'Those sites have' if names[1:] else 'That site has'} no weight in the mean of the sites."
            )
    return said


class Shortfall(NamedTuple):
    group: str
    rate: str
    text: str


def shortfalls(groups: Mapping[str, Side], overall: Side) -> list[Shortfall]:
    """By a one-sided binomial test. Each rate of each group is one more chance to stray, so they share the level."""
    usual = {
        rate: hits / people
        for rate, (hits, people) in rates(overall.sampling.effective(overall.table)).items()
        if people
    }
    return [
        Shortfall(group, rate, f"{percent(hits / people)} ({side.metrics[rate].people_text})")
        for group, side in groups.items()
        for rate, (hits, people) in rates(side.effective).items()
        if people
        and hits / people < usual.get(rate, 0) - NOTABLE_FALL
        and special.betainc(people - hits, hits + 1, 1 - usual[rate]) <= LEVEL / (2 * len(groups))
    ]


def shortfall_text(found: list[Shortfall]) -> str:
    return listed((f"{rate} is only {text} for {quoted(group)}" for group, rate, text in found), 3)
