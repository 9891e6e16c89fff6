"""A rule: variables joined by AND and OR, where AND binds tighter."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.question.conditions import Condition, Group, Namer, Operator
from bmcm_core.question.evaluation import answers, evaluate
from bmcm_core.question.leaf_evaluation import Mask
from bmcm_core.question.settings import IF_MISSING


def operator_row(operators: Sequence[Operator]) -> int:
    """The operators as one word, in which bit j is set when slot j is OR."""
    return sum(1 << slot for slot, operator in enumerate(operators) if operator == "or")


def operators_of(row: int, variables: int) -> tuple[Operator, ...]:
    return tuple("or" if int(row) >> slot & 1 else "and" for slot in range(variables - 1))


def holds(patterns: NDArray[np.uint32], rows: NDArray[np.uint32] | int, variables: int) -> Mask:
    """Whether each pattern satisfies the expression of each operator row; the two broadcast.

    Adding 1 at the first bit of an AND-run carries up to its last bit only when all bits between are set.
    """
    last = rows | (1 << (variables - 1))
    first = rows + rows + 1
    carried: NDArray[Any] = ((patterns & (last ^ 0xFFFFFFFF)) + first) & patterns & last
    return carried.astype(bool)


@dataclass(frozen=True)
class Rule:
    variables: tuple[Condition, ...]
    operators: tuple[Operator, ...]

    @staticmethod
    def from_runs(runs: Sequence[Sequence[Condition]]) -> "Rule":
        operators: list[Operator] = ["or" if place == 0 else "and" for run in runs for place in range(len(run))]
        return Rule(tuple(variable for run in runs for variable in run), tuple(operators[1:]))

    @staticmethod
    def of(condition: Condition) -> "Rule":
        """A rule as it is typed: its outer ORs and ANDs become slots, and deeper groups stay whole."""

        def members(whole: Condition, operator: Operator) -> Sequence[Condition]:
            return whole.members if isinstance(whole, Group) and whole.operator == operator else [whole]

        return Rule.from_runs([members(run, "and") for run in members(condition, "or")])

    @property
    def runs(self) -> list[list[Condition]]:
        """The AND-runs. The rule says yes when all the variables of any one run do."""
        runs = [[self.variables[0]]]
        for operator, variable in zip(self.operators, self.variables[1:], strict=True):
            if operator == "or":
                runs.append([])
            runs[-1].append(variable)
        return runs

    @property
    def condition(self) -> Group:
        return Group("or", tuple(Group("and", tuple(run)) for run in self.runs))

    @property
    def text(self) -> str:
        return " OR ".join(" AND ".join(map(str, run)) for run in self.runs)

    def written(self, name: Namer) -> str:
        """For a reader: where AND and OR mix, brackets show that AND binds tighter."""
        runs, texts = self.runs, []
        for run in runs:
            text = " AND ".join(map(name, run))
            texts.append(f"[{text}]" if len(run) > 1 and len(runs) > 1 else text)
        return " OR ".join(texts)

    def predict(
        self, frame: pd.DataFrame, *, complete_only: bool = True, if_missing: str = "leave_out"
    ) -> "pd.Series[bool]":
        """Apply the rule to each row.

        Parameters
        ----------
        frame : DataFrame
            Any patients, with the rule's columns.
        complete_only : bool, default=True
            Whether to leave the answer missing wherever one of the rule's values is. With False, it is missing only
            where that value would decide: "yes OR missing" is yes, and "no AND missing" is no.
        if_missing : {"leave_out", "not_met"}, default="leave_out"
            With "not_met", a condition whose value is missing is not met, so every row has an answer.

        Returns
        -------
        Series of boolean
            The answers, with the frame's index.

        Examples
        --------
        >>> from bmcm_core import analyze, load_example
        >>> rule = analyze(load_example("diabetes"), "y > 210", ["bmi > 30", "ltg > 5"], operators=["or"]).rule
        >>> patient = pd.DataFrame({"bmi": [35, 25], "ltg": [None, 4.0]})
        >>> rule.predict(patient).tolist(), rule.predict(patient, complete_only=False).tolist()
        ([<NA>, False], [True, False])
        >>> rule.predict(patient.assign(bmi=None), if_missing="not_met").tolist()
        [False, False]
        """
        if IF_MISSING.check(if_missing) == "not_met":
            passed, missing = answers(self.condition, frame).yes, None
        elif complete_only:
            passed, missing = evaluate(self.condition, frame)
        else:
            said = answers(self.condition, frame)
            passed, missing = said.yes, said.undecided
        flags = pd.arrays.BooleanArray(passed, np.zeros_like(passed) if missing is None else missing)
        return pd.Series(flags, index=frame.index, name="rule")

    def __str__(self) -> str:
        return self.text
