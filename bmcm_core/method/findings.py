"""What the three steps found, as plain values."""

from dataclasses import dataclass, field, replace

from bmcm_core.data.reader.raw import Remark
from bmcm_core.data.remarks import KNOWN_LATER
from bmcm_core.method.measures import Measure
from bmcm_core.method.null_rows import NullRows
from bmcm_core.method.sampling import RANDOM_SAMPLE, Sampling
from bmcm_core.method.slots import Slot
from bmcm_core.method.table import Table, best_of
from bmcm_core.method.three_way_table import ThreeWayTable
from bmcm_core.question.aims import Aim
from bmcm_core.question.conditions import Operator, columns_of
from bmcm_core.question.level_split import LevelSplit
from bmcm_core.question.rules import Rule
from bmcm_core.question.scenario import IntervalMethod, Scenario


@dataclass(frozen=True, repr=False)
class JudgedRule(Rule):
    """A rule, with how it does in the patients at hand. Every function takes it in place of ``variables``.

    Attributes
    ----------
    text : str
        The rule, as in ``age > 45 AND bmi > 25``. AND binds tighter than OR.
    variables, operators : tuple
        Its conditions, and "and" or "or" for each slot between them.
    table : Table
        The 2×2 table, with the counts ``tp``, ``fp``, ``fn`` and ``tn``.
    chi2, p : float or None
        Yates' χ² test of that table.
    metrics : dict
        Sensitivity, specificity and the other measures, each with ``value``, ``low`` and ``high``.
    origin : Scenario or None
        The settings that it came from.

    Examples
    --------
    >>> from bmcm_core import analyze, load_example
    >>> frame = load_example("diabetes")
    >>> rule = analyze(frame, "y > 210", ["bmi > 25"]).rule
    >>> round(rule.metrics["sensitivity"].value, 2)
    0.91
    """

    table: Table
    chi2: float | None
    p: float | None
    metrics: dict[str, Measure]
    origin: Scenario | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        return f"<Rule {self.text}: {self.table}>"


def judge_rule(rule: Rule, table: Table, interval: IntervalMethod, sampling: Sampling = RANDOM_SAMPLE) -> JudgedRule:
    return JudgedRule(rule.variables, rule.operators, table, *sampling.yates(table), sampling.measures(table, interval))


@dataclass(frozen=True)
class Findings:
    """``leading`` fills each slot without a trend with its leader; it is the rule when there is none such.

    ``singles`` holds each variable's own table. ``coverage`` is 1 when the counting is exact. ``missing`` patients
    are left out, for the gaps in ``missing_by_column``. For each variable's column with gaps, ``lacking`` has the table
    of a test that flags the patients without a value.
    """

    scenario: Scenario
    missing: int
    missing_by_column: dict[str, int]
    null_rows: NullRows
    slots: tuple[Slot, ...]
    coverage: float
    leading: JudgedRule
    everyone: ThreeWayTable
    remarks: tuple[Remark, ...]
    singles: tuple[Table, ...]
    sampling: Sampling
    levels: tuple[LevelSplit, ...]
    lacking: dict[str, Table]

    @property
    def used(self) -> int:
        return self.leading.table.total

    @property
    def unknown_outcome(self) -> int:
        return self.used + self.missing - self.everyone.worst.total

    @property
    def is_enriched(self) -> bool:
        """Whether the outcome is at least twice as common in the study as where the rule will be used."""
        given = self.scenario.prevalence
        return given is not None and self.leading.table.cases >= 2 * given * self.used

    @property
    def operators(self) -> tuple[Operator | None, ...]:
        """For each slot, the operator set by hand, or else its trend."""
        return tuple(hand or slot.trend for hand, slot in zip(self.scenario.operators, self.slots, strict=True))

    @property
    def undecided(self) -> list[int]:
        """The places of the slots that have no operator."""
        return [place for place, operator in enumerate(self.operators) if operator is None]

    @property
    def rule(self) -> JudgedRule | None:
        return None if self.undecided else self.leading

    @property
    def portable_rule(self) -> JudgedRule:
        """With the settings that it came from, for the next function to take over."""
        return replace(self.leading, origin=self.scenario)

    @property
    def unnamed_patient(self) -> str | None:
        """A column that seems to name patients and has repeats, while the scenario names none."""
        return next((remark.column for remark in self.remarks if remark.option == "keep"), None)

    @property
    def known_later(self) -> list[str]:
        """The rule's columns that are marked as not known when the decision is made."""
        marked = {remark.column for remark in self.remarks if remark.option == KNOWN_LATER}
        return [column for column in columns_of(*self.scenario.variables) if column in marked]

    @property
    def best_single(self) -> int:
        """The place of the variable with the highest Youden's J; the first in a tie."""
        return best_of(self.singles, Aim())
