"""Options: rules with a name, kept to be compared. The first is the baseline."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from bmcm_core.errors import InputError, quoted
from bmcm_core.question.conditions import Bands, Condition
from bmcm_core.question.evaluation import resolve
from bmcm_core.question.parsing import parse_condition
from bmcm_core.question.phrases import in_signs
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import Scenario, on_the_same_split, revised

# A longer fact box is no longer taken in at a glance.
MAX_OPTIONS = 5


@dataclass(frozen=True)
class Option:
    """A named scenario: a rule, how it came about, and the outcome and patients that it was kept for.

    A rule ``is_adjusted`` if it was set by hand with these patients' results in view.
    """

    name: str
    scenario: Scenario
    is_adjusted: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"An option needs a name, such as “Today”, not {quoted(self.name)}.")
        object.__setattr__(self, "name", " ".join(self.name.split()))
        if not self.scenario.variables:
            raise InputError(f"The option {quoted(self.name)} has no rule.")

    @staticmethod
    def of(name: str, rule: Rule, beside: Scenario) -> "Option":
        """The rule with the outcome, patients and settings of ``beside``, but with none of its history."""
        settings = beside.only("iterations", "seed", "alpha", "interval", "decide", "prevalence", "candidates")
        return Option(name, settings.with_rule(rule))

    @staticmethod
    def read(name: str, rule: object, beside: Scenario, frame: pd.DataFrame) -> "Option":
        """``rule`` is text, or the rule of an earlier result."""
        try:
            if not isinstance(rule, Rule):
                rule = as_typed(resolve(parse_condition(in_signs(rule, frame)), frame))
            return Option(name, Option.of(name, rule, beside).scenario.resolved(frame))
        except InputError as error:
            raise InputError(f"The option {quoted(name)} cannot be read. {error}") from None

    def on_the_split_of(self, scenario: Scenario) -> "Option":
        """An option from before the split must not see the held-out patients either."""
        return replace(self, scenario=on_the_same_split(self.scenario, scenario))

    def for_question(self, rule: Rule, scenario: Scenario) -> "Option":
        """The option, with ``rule`` set by hand, applied to the outcome and the patients of ``scenario``."""
        own = on_the_same_split(self.scenario, scenario).with_rule(rule)
        asked = replace(own, outcome=scenario.outcome, where=scenario.where, count=scenario.count)
        return replace(self, scenario=on_the_same_split(revised(own, asked), scenario))


def as_typed(condition: Condition) -> Rule:
    """As ``Rule.of``, but a cutoff for each band stays one variable, since its operators are not in question."""
    return Rule((condition,), ()) if Bands.of(condition) else Rule.of(condition)


def with_option(options: Sequence[Option], option: Option) -> tuple[Option, ...]:
    if any(each.name.casefold() == option.name.casefold() for each in options):
        raise InputError(f"There is already an option called {quoted(option.name)}. Choose another name.")
    if len(options) >= MAX_OPTIONS:
        raise InputError(f"At most {MAX_OPTIONS} options can be compared. Remove one to add {quoted(option.name)}.")
    return (*options, option)


def unused_name(name: str, taken: Collection[str]) -> str:
    """The name, with a number after it if it is taken."""
    folded = {each.casefold() for each in taken}
    names = (name, *(f"{name} ({number})" for number in range(2, len(taken) + 2)))
    return next(each for each in names if each.casefold() not in folded)


def with_own_rule(rules: Mapping[str, Rule], name: str, own: Rule) -> dict[str, Rule]:
    """The options' rules, followed by ``own`` under that name unless it is among them."""
    if any(rule.text == own.text for rule in rules.values()):
        return dict(rules)
    return {**rules, unused_name(name, rules): Rule(own.variables, own.operators)}
