"""The method under every order of the variables."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bmcm_core.method.counts import Counts, PatternCounts, tables
from bmcm_core.method.operator_rows import Codes, Youdens, adjusted_z, choose_operators, flags, slot_sums, youdens_in
from bmcm_core.method.steps import published_test
from bmcm_core.progress import Progress, silent
from bmcm_core.question.rules import Rule, operators_of
from bmcm_core.question.scenario import Decide, Scenario

# 7 variables have 2,520 orders, not counting reverses, and 8 have 20,160.
_MOST_VARIABLES_IN_FULL = 7
# A sample of orders is as large as orders × patterns × variables allows, within these bounds: more orders show the
# spread better, and take longer.
_MOST_SAMPLED_ORDERS = 500
_FEWEST_SAMPLED_ORDERS = 20
_SAMPLE_WORK = 200_000_000
# Cells that are worked on at once, which bounds the memory.
_BLOCK = 1 << 16


@dataclass(frozen=True, eq=False)
class Orders:
    """``table`` has a row an order, the scenario's own first, and the orders of one rule next to each other.

    ``places`` holds each row's order. ``rules`` holds its rule, written the same way for every order, or None.
    """

    table: pd.DataFrame
    places: list[tuple[int, ...]]
    rules: list[Rule | None]
    possible: int

    @property
    def note(self) -> str:
        if len(self.places) == self.possible:
            return ""
        return f"A seeded sample of {len(self.places):,} of the {self.possible:,} distinct orders."


def all_orders(counts: PatternCounts, scenario: Scenario, progress: Progress = silent) -> Orders:
    """Operators set by hand belong to one order, so they play no part."""
    variables = counts.variables
    codes, people = counts.cells
    orders = _distinct_orders(variables, scenario.seed, len(codes))
    cases, controls = np.where(codes & 1, people, 0), np.where(codes & 1, 0, people)
    step = max(_BLOCK // len(codes), 1)
    parts = []
    for start in range(0, len(orders), step):
        moved = _reordered(codes, orders[start : start + step])
        faithful = _sums(moved, people, variables, "published")
        sums = faithful if scenario.decide == "published" else _sums(moved, people, variables, scenario.decide)
        rows, is_rule = choose_operators(sums, _youdens(moved, people, variables), scenario)
        flagged = flags(moved, rows[:, None], variables)
        parts.append((faithful, sums, rows, is_rule, flagged @ cases, flagged @ controls))
        progress((start + len(moved)) / len(orders))
    faithful, sums, rows, is_rule, tp, fp = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))

    places = [tuple(order) for order in orders.tolist()]
    rules = [
        _sorted_rule(scenario, order, row) if found else None
        for order, row, found in zip(places, rows.tolist(), is_rule, strict=True)
    ]
    names = [str(variable) for variable in scenario.variables]
    texts = {rule: rule.text for rule in set(rules) if rule}
    columns = {
        "order": [", ".join(names[place] for place in order) for order in places],
        "rule": [texts[rule] if rule else None for rule in rules],
        "provisional": ~is_rule,
        **tables(tp, fp, counts.cases, counts.controls),
    }
    chi2, p = published_test(*faithful)
    for slot in range(variables - 1):
        by_slot = {"and": faithful[0, slot], "or": faithful[1, slot], "chi2": chi2[slot], "p": p[slot]}
        if scenario.decide == "adjusted":
            by_slot["z"] = adjusted_z(sums[:, slot])
        columns |= {f"{name}_{slot + 1}": values for name, values in by_slot.items()}
    table = pd.DataFrame(columns)
    grouped = np.argsort(pd.factorize(table["rule"], use_na_sentinel=False)[0], kind="stable")
    return Orders(
        table.iloc[grouped].reset_index(drop=True),
        [places[row] for row in grouped],
        [rules[row] for row in grouped],
        max(math.factorial(variables) // 2, 1),
    )


def _distinct_orders(variables: int, seed: int, cells: int) -> NDArray[np.uint32]:
    """All orders or a sample. An order equals its reverse, so only the one that starts earlier is listed."""
    if variables <= _MOST_VARIABLES_IN_FULL:
        orders = [order for order in itertools.permutations(range(variables)) if order[0] <= order[-1]]
        return np.array(orders, np.uint32)
    wanted = min(max(_SAMPLE_WORK // (cells * variables), _FEWEST_SAMPLED_ORDERS), _MOST_SAMPLED_ORDERS)
    rng = np.random.default_rng(seed)
    sample = {tuple(range(variables))}
    while len(sample) < wanted:
        order = tuple(rng.permutation(variables).tolist())
        sample.add(min(order, order[::-1]))
    return np.array(sorted(sample), np.uint32)


def _reordered(codes: Codes, orders: NDArray[np.uint32]) -> NDArray[np.uint32]:
    """The codes with their variables in each order, indexed [order, cell]."""
    moved = np.tile(codes & 1, (len(orders), 1))
    for place, variable in enumerate(orders.T):
        moved |= (codes >> (variable[:, None] + 1) & 1) << (place + 1)
    return moved


def _sums(codes: Codes, people: Counts, variables: int, decide: Decide) -> NDArray[Any]:
    total: Any = 0
    for start in range(0, len(people), _BLOCK):
        part = codes[:, start : start + _BLOCK]
        each = slot_sums(part.ravel(), variables, decide)
        total += each.reshape(*each.shape[:2], *part.shape) @ people[start : start + _BLOCK]
    return np.asarray(total)


def _youdens(codes: Codes, people: Counts, variables: int) -> Youdens:
    """``codes`` is indexed [order, cell]."""
    return lambda rows, among: np.hstack(
        [youdens_in(own, people[None], variables)(rows, np.zeros(1, np.intp)) for own in codes[among]]
    )


def _sorted_rule(scenario: Scenario, order: tuple[int, ...], row: int) -> Rule:
    """With its AND-runs and their members sorted, so that equal rules from different orders compare equal."""
    runs = [[order[0]]]
    for operator, place in zip(operators_of(row, len(order)), order[1:], strict=True):
        if operator == "or":
            runs.append([])
        runs[-1].append(place)
    return Rule.from_runs([[scenario.variables[place] for place in run] for run in sorted(map(sorted, runs))])
