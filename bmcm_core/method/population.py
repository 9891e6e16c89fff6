"""What a rule would do in a population with another prevalence, if its sensitivity and specificity held there."""

from typing import NamedTuple

from bmcm_core.method.table import Table


class Population(NamedTuple):
    """``people`` is rounded to whole people; the predictive values are not."""

    prevalence: float
    people: Table
    ppv: float | None
    npv: float | None


def population(table: Table, prevalence: float | None = None, size: int = 1000) -> Population:
    """None keeps the table's own prevalence, and so does a table with an empty class."""
    if prevalence is None or not (table.cases and table.controls):
        prevalence = table.cases / table.total
    sensitivity, alarm_rate = table.tp / max(table.cases, 1), table.fp / max(table.controls, 1)
    cases = round(size * prevalence)
    tp, fp = round(cases * sensitivity), round((size - cases) * alarm_rate)
    caught, alarms = prevalence * sensitivity, (1 - prevalence) * alarm_rate
    missed, cleared = prevalence * (1 - sensitivity), (1 - prevalence) * (1 - alarm_rate)
    return Population(
        prevalence,
        Table(tp=tp, fp=fp, fn=cases - tp, tn=size - cases - fp),
        caught / (caught + alarms) if caught + alarms else None,
        cleared / (cleared + missed) if cleared + missed else None,
    )
