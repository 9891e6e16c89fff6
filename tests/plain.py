"""The method by plain brute force, sharing no code with the product, and the cases that tests share."""

import itertools
import math
import statistics
from fractions import Fraction

import numpy as np
import pandas as pd
from hypothesis import strategies as st

PAPER = {"outcome": "y > 210", "variables": ["age > 45", "bmi > 25", "map > 90"]}


def expression(bits, operators):
    runs = [[bits[0]]]
    for operator, bit in zip(operators, bits[1:], strict=True):
        if operator == "or":
            runs.append([])
        runs[-1].append(bit)
    return any(all(run) for run in runs)


def operator_rows(variables):
    return list(itertools.product(["and", "or"], repeat=variables - 1))


def slot_counts(patients):
    """[AND, OR] for each slot. A patient is (bits, outcome)."""
    variables = len(patients[0][0])
    counts = [[0, 0] for _ in range(variables - 1)]
    for bits, outcome in patients:
        for row in operator_rows(variables):
            if len(set(bits)) > 1 and expression(bits, row) == outcome:
                for slot, operator in enumerate(row):
                    counts[slot][operator == "or"] += 1
    return counts


def published_rule(patients, critical=3.841458820694124):
    """The operators with a trend at the 5% level, or None."""
    counts = slot_counts(patients)
    if any((a - o) ** 2 <= critical * (a + o) for a, o in counts):
        return None
    return tuple("and" if a > o else "or" for a, o in counts)


def adjusted_z(patients, slot):
    rows = [row for row in operator_rows(len(patients[0][0])) if row[slot] == "and"]

    def turns(bits, row):
        return expression(bits, (*row[:slot], "or", *row[slot + 1 :])) - expression(bits, row)

    w = [statistics.mean(turns(bits, row) for row in rows) for bits, _ in patients]
    cases = [value for value, (_, outcome) in zip(w, patients, strict=True) if outcome]
    controls = [value for value, (_, outcome) in zip(w, patients, strict=True) if not outcome]
    if not cases or not controls or len(set(w)) == 1:
        return None
    gain = statistics.mean(controls) - statistics.mean(cases)
    return gain / math.sqrt(statistics.variance(w) * (1 / len(cases) + 1 / len(controls)))


def adjusted_rule(patients, critical=1.959963984540054):
    """The operators with a trend by the chance-adjusted test, or None."""
    zs = [adjusted_z(patients, slot) for slot in range(len(patients[0][0]) - 1)]
    return tuple("and" if z > 0 else "or" for z in zs) if all(z and abs(z) > critical for z in zs) else None


def table(flags, outcomes):
    pairs = [(bool(flag), bool(outcome)) for flag, outcome in zip(flags, outcomes, strict=True)]
    cells = {"tp": (True, True), "fp": (True, False), "fn": (False, True), "tn": (False, False)}
    return {name: pairs.count(pair) for name, pair in cells.items()}


def question(patients):
    """The keywords of ``analyze`` for these patients."""
    names = [f"x{place}" for place in range(len(patients[0][0]))]
    frame = pd.DataFrame([[*bits, outcome] for bits, outcome in patients], columns=[*names, "y"]).astype(int)
    return {"frame": frame, "outcome": "y", "variables": names}


def random_patients(seed, patients, variables, prevalence=0.5):
    rng = np.random.default_rng(seed)
    bits = (rng.random((patients, variables)) < 0.5).tolist()
    return list(zip(bits, (rng.random(patients) < prevalence).tolist(), strict=True))


def cohorts(most_variables=6):
    def of(variables):
        patient = st.tuples(st.lists(st.booleans(), min_size=variables, max_size=variables), st.booleans())
        return st.lists(patient, min_size=1, max_size=40)

    return st.integers(1, most_variables).flatmap(of)


CELLS = ["tp", "fp", "fn", "tn"]


def runs_of(text):
    return frozenset(frozenset(int(name[1:]) for name in run.split(" AND ")) for run in text.split(" OR "))


def table_of(runs, patients):
    flags = [any(all(bits[place] for place in run) for run in runs) for bits, _ in patients]
    return table(flags, [outcome for _, outcome in patients])


def three_valued(rule, row):
    """True, False or None: what ``rule`` gives however the row's unknown findings turn out."""
    gaps = [[False, True] if value is None else [value] for value in row]
    results = {bool(rule(*filled)) for filled in itertools.product(*gaps)}
    return results.pop() if len(results) == 1 else None


def youden(patients, operators):
    cells = table([expression(bits, operators) for bits, _ in patients], [outcome for _, outcome in patients])
    cases, controls = cells["tp"] + cells["fn"], cells["fp"] + cells["tn"]
    return Fraction(cells["tp"], cases) - Fraction(cells["fp"], controls) if cases and controls else 0


def best_row(patients, by_hand=None):
    """The highest Youden's J; in a tie the fewest ORs, and then the earliest."""
    rows = operator_rows(len(patients[0][0]))
    allowed = [row for row in rows if all(hand in (None, own) for hand, own in zip(by_hand or (), row, strict=False))]
    return min(allowed, key=lambda row: (-youden(patients, row), row.count("or"), row[::-1]))
