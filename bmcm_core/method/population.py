"""What a rule would do in a population with another prevalence, if its sensitivity and specificity held there."""

from typing import NamedTuple

from bmcm_core.method.table import Table

# Results are told as natural frequencies: “of 1,000 people”.
_PEOPLE = 1000


class Population(NamedTuple):
    """``people`` is rounded to whole people; the predictive values are not."""

    prevalence: float
    people: Table
    ppv: float | None
    npv: float | None


def population(table: Table, prevalence: float | None = None) -> Population:
    """None keeps the table's own prevalence, and so does a table with an empty class."""
    if prevalence is None or not (table.cases and table.controls):
        prevalence = table.cases / table.total
    sensitivity, alarm_rate = table.tp / max(table.cases, 1), table.fp / max(table.controls, 1)
    cases = round(_PEOPLE * prevalence)
    tp, fp = round(cases * sensitivity), round((_PEOPLE - cases) * alarm_rate)
    caught, alarms = prevalence * sensitivity, (1 - prevalence) * alarm_rate
    missed, cleared = prevalence * (1 - sensitivity), (1 - prevalence) * (1 - alarm_rate)
    return Population(
        prevalence,
        Table(tp=tp, fp=fp, fn=cases - tp, tn=_PEOPLE - cases - fp),
        caught / (caught + alarms) if caught + alarms else None,
        cleared / (cleared + missed) if cleared + missed else None,
    )
