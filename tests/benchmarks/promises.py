"""What a suggestion promises about new patients, against what its rule then does in simulated ones."""

import itertools

import numpy as np
import pandas as pd

from bmcm_core import analyze, suggest_rule
from bmcm_core.question.conditions import leaves
from bmcm_core.question.evaluation import answers
from bmcm_core.question.scenario import TEST_NAMES, Scenario
from bmcm_core.question.settings import Aim
from bmcm_core.search.ladder import Request
from bmcm_core.search.suggestions import find_rules
from tests import plain

MARKERS = (1.2, 0.9, 0.6, 0.3, 0, 0, 0, 0)
NOISE = (0,) * 20
GIVEN = [f"x{place} > 0" for place in range(4)]
SEARCHES = {"4 given variables": GIVEN, "all 8 columns": []}


def study(cases, controls, seed, shifts=MARKERS):
    """Normal columns with a correlation of 0.2, which the outcome shifts."""
    rng, case = np.random.default_rng(seed), np.arange(cases + controls) < cases
    values = 0.8**0.5 * rng.normal(size=(len(case), len(shifts))) + 0.2**0.5 * rng.normal(size=(len(case), 1))
    return pd.DataFrame(values + np.outer(case, shifts)).add_prefix("x").assign(case=case)


NEW = study(20_000, 20_000, 10**6)


def in_new_patients(rule):
    flagged, case = answers(rule.condition, NEW).yes, NEW.case.to_numpy()
    sensitivity, specificity = flagged[case].mean(), 1 - flagged[~case].mean()
    return {"sensitivity": sensitivity, "specificity": specificity, "youden": sensitivity + specificity - 1}


def found(frame, variables, aim):
    asked = Scenario.parse("case", variables, if_missing="not_met").resolved(frame)
    return find_rules(frame, asked, Request(aim)).default.rule


def reached(variables, aim, cases, controls, runs):
    """Each run's rates in new patients."""
    return pd.DataFrame([in_new_patients(found(study(cases, controls, seed), variables, aim)) for seed in range(runs)])


def coverage(variables, patients, runs):
    """How often each interval holds the suggested rule's rate in new patients, and the width of that for J."""
    rows = []
    for seed in range(runs):
        cases = patients * 3 // 10
        result = suggest_rule(study(cases, patients - cases, seed), "case", variables, seed=seed)
        truth, ends = in_new_patients(result.rule), result.intervals
        rows.append({name: ends[name][0] <= rate <= ends[name][1] for name, rate in truth.items()})
        rows[-1]["width"] = np.ptp(ends["youden"])
    return pd.DataFrame(rows).mean()


def on_noise(patients, runs, shifts=NOISE):
    """Each run's number of conditions, and whether it says that it did not beat guessing."""
    results = [suggest_rule(study(patients // 2, patients // 2, seed, shifts), "case") for seed in range(runs)]
    return pd.DataFrame(
        {"conditions": len([*leaves(result.rule.condition)]), "says so": "guessing" in " ".join(result.notes)}
        for result in results
    )


def margins(runs=40):
    for name, variables in SEARCHES.items():
        for aim, cases, controls in (
            (Aim("specificity", 0.95), 200, 400),
            (Aim("specificity", 0.9), 50, 150),
            (Aim("specificity", 0.8), 30, 300),
            (Aim("specificity", 0.99), 500, 500),
            (Aim("sensitivity", 0.9), 100, 200),
        ):
            rates = reached(variables, aim, cases, controls, runs)
            kept = rates[aim.floored]
            print(
                f"  {name}, {cases} + {controls} patients, {aim}: {aim.floored} {kept.mean():.2%} ± {kept.sem():.2%}, "
                f"reached in {(kept >= aim.minimum).mean():.0%} of runs; {aim.by} {rates[aim.by].mean():.1%}",
                flush=True,
            )


def intervals(runs=40):
    for name, variables in SEARCHES.items():
        for patients in (100, 400):
            print(f"  {name}, {patients} patients, coverage: {coverage(variables, patients, runs).round(3).to_dict()}")


def guessing(runs=50):
    for name, shifts in (("20 columns of noise", NOISE), ("8 columns with markers", MARKERS)):
        results = on_noise(200, runs, shifts)
        print(
            f"  {name}, 200 patients: at most 2 conditions in {(results.conditions <= 2).mean():.0%} of runs, "
            f"“did not clearly beat guessing” in {results['says so'].mean():.0%}"
        )


def planted_operators(variables, passing, runs=192):
    """Each operator row in turn is the truth in 2,000 patients, of whom a tenth have their outcome flipped."""
    names, rows, results = list("abcdef")[:variables], plain.operator_rows(variables), []
    for seed in range(runs):
        rng, row = np.random.default_rng(seed), rows[seed % len(rows)]
        frame = pd.DataFrame(rng.random((2000, variables)) < passing, columns=names)
        truth = np.array([plain.expression(bits, row) for bits in frame.to_numpy().tolist()])
        frame["y"] = truth ^ (rng.random(2000) < 0.1)
        results.append({test: analyze(frame, "y", names, decide=test).operators == row for test in TEST_NAMES})
        results[-1]["holds for 10% to 90%"] = 0.1 <= truth.mean() <= 0.9
    table = pd.DataFrame(results)
    usual = table.pop("holds for 10% to 90%")
    print(f"  {variables} variables that hold for {passing:.0%}, rule recovered: {table.mean().round(3).to_dict()}")
    print(f"    where it holds for 10% to 90% of the patients: {table[usual].mean().round(3).to_dict()}")


def main():
    margins()
    intervals()
    guessing()
    for variables, passing in itertools.product((4, 6), (0.5, 0.3)):
        planted_operators(variables, passing)
