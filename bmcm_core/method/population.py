"""What a rule would do in a population with another prevalence, if its sensitivity and specificity held there."""

from typing import NamedTuple

from bmcm_core.method.table import Table

# Results are told as natural frequencies: “of 1,000 people”.
PEOPLE = 1000


class PerThousand(NamedTuple):
    found: float
    missed: float
    false_alarms: float
    cleared: float


def per_thousand(table: Table, prevalence: float) -> PerThousand:
    case, control = PEOPLE * prevalence / max(table.cases, 1), PEOPLE * (1 - prevalence) / max(table.controls, 1)
    return PerThousand(table.tp * case, table.fn * case, table.fp * control, table.tn * control)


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
    found, missed, alarms, cleared = per_thousand(table, prevalence)
    # The cleared, who are usually the most, take up what rounding leaves over.
    tp, fn = round(found), round(missed)
    fp = min(round(alarms), PEOPLE - tp - fn)
    return Population(
        prevalence,
        Table(tp=tp, fp=fp, fn=fn, tn=PEOPLE - tp - fn - fp),
        found / (found + alarms) if found + alarms else None,
        cleared / (cleared + missed) if cleared + missed else None,
    )
